"""The report of a release: how each altimeter was calibrated, and how well they agree."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from swellmark.domain.missions import launch_order
from swellmark.reports import release_figures
from swellmark.reports.figure_style import render_data_url
from swellmark.reports.pages import render_page
from swellmark.reports.release_figures import UNITS, FittedPeriod
from swellmark.reports.rows import Row
from swellmark.util.progress import log_progress

MIN_CROSSOVERS_TO_DRAW = 25
_DPI = 100


@dataclass(frozen=True)
class ReleaseReportData:
    """All that a release's report shows. The template reads these fields by name."""

    notice: str
    """The release's comment, such as that its data is synthetic."""
    calibrations: list[Row]
    fitted: Iterable[list[FittedPeriod]]
    """The periods that have a fit, applied or not, a product and variable at a time."""
    cross_validations: list[Row]
    stations: list[Row]
    odd_buoys: list[str]
    """A sentence for each buoy that disagrees with the altimeters."""
    station_biases: list[Row]
    flags: list[Row]
    """For each mission and variable, the number of records by reason."""
    corrections: list[Row]
    far_observations: list[Row]
    """The number of `nodes` of each `hindcast` that were paired with far observations, as the user asked."""
    climates: dict[str, Row]
    """Their summaries, by hindcast."""
    studies: dict[str, Row]
    """Their summaries, by name."""


def render_release_report(data: ReleaseReportData) -> str:
    """Return the report as HTML. It names no version and no date, so the same data gives the same page."""
    products = []
    for periods in log_progress(data.fitted, "drawing the calibrations"):
        draw = partial(release_figures.draw_calibration, periods=periods)
        products.append(periods[0].row | {"picture": render_data_url(draw, 5.6, _DPI)})

    to_draw = [row for row in data.cross_validations if row["crossovers"] >= MIN_CROSSOVERS_TO_DRAW]
    mission_pairs = []
    for row in log_progress(to_draw, "drawing the crossovers", len(to_draw)):
        draw = partial(release_figures.draw_cross_validation, row=row)
        mission_pairs.append(row | {"picture": render_data_url(draw, 2.7, _DPI)})

    buoy_map = None
    if data.stations:
        buoy_map = render_data_url(partial(release_figures.draw_buoy_map, stations=data.stations), 4.2, _DPI)
    bias_map = None
    if data.station_biases:
        bias_map = render_data_url(
            partial(release_figures.draw_bias_map, biases=data.station_biases), 4.2, _DPI
        )
    return render_page(
        "release.html",
        facts=data,
        units=UNITS,
        map=buoy_map,
        bias_map=bias_map,
        products=products,
        pairs=mission_pairs,
        min_crossovers=MIN_CROSSOVERS_TO_DRAW,
        matrices=_build_matrices(data.cross_validations),
    )


def _build_matrices(cross_validations: list[Row]) -> dict[str, tuple[list[str], dict[tuple[str, str], Row]]]:
    """Return for each variable the missions in order of launch, and the scores by mission and reference."""
    scores_by_variable: dict[str, dict[tuple[str, str], Row]] = defaultdict(dict)
    for row in cross_validations:
        scores_by_variable[row["variable"]][row["mission"], row["reference"]] = row
    matrices = {}
    for variable, scores in scores_by_variable.items():
        missions = {mission for pair in scores for mission in pair}
        matrices[variable] = (sorted(missions, key=launch_order), scores)
    return matrices
