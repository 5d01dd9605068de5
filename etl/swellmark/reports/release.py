"""The report of a release: how each altimeter was calibrated, and how well they agree."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from swellmark.domain.missions import launch_order
from swellmark.reports import release_figures
from swellmark.reports.figure_style import render_data_url
from swellmark.reports.pages import render_page
from swellmark.reports.release_figures import UNITS, FittedPeriod, Row
from swellmark.util.progress import show_progress

MIN_TO_DRAW = 25  # crossovers


@dataclass(frozen=True)
class ReleaseReportData:
    notice: str
    calibrations: list[Row]
    fitted: Iterable[list[FittedPeriod]]
    """The periods that have a fit, applied or not, a source and variable at a time."""
    cross_validations: list[Row]
    stations: list[Row]
    odd_buoys: list[str]
    flags: list[Row]
    """For each mission and variable, the number of records by reason."""
    corrections: list[Row]
    climates: dict[str, Row]
    studies: dict[str, Row]
    """Their summaries, by name."""


def render_release_report(facts: ReleaseReportData) -> str:
    """It names no version and no date, so the same data gives the same page."""
    sources = [
        periods[0].row
        | {"picture": render_data_url(partial(release_figures.calibration, periods=periods), 5.6, 100)}
        for periods in show_progress(facts.fitted, "drawing the calibrations")
    ]
    drawn = [one for one in facts.cross_validations if one["crossovers"] >= MIN_TO_DRAW]
    pairs = [
        one | {"picture": render_data_url(partial(release_figures.pair_of_missions, row=one), 2.7, 100)}
        for one in show_progress(drawn, "drawing the crossovers", len(drawn))
    ]
    matrices: dict[str, dict[tuple[str, str], Row]] = defaultdict(dict)
    for one in facts.cross_validations:
        matrices[one["variable"]][one["mission"], one["reference"]] = one
    return render_page(
        "release.html",
        facts=facts,
        units=UNITS,
        map=render_data_url(partial(release_figures.buoy_map, stations=facts.stations), 4.2, 100)
        if facts.stations
        else None,
        sources=sources,
        pairs=pairs,
        few=MIN_TO_DRAW,
        matrices={
            variable: (sorted({name for pair in cells for name in pair}, key=launch_order), cells)
            for variable, cells in matrices.items()
        },
    )
