"""The report of a correction of wave direction, and the page that joins the reports of several variables."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.reports.figure_style import COLOURS, draw_level, render_data_url
from swellmark.reports.pages import render_page
from swellmark.util.installation import software_version
from swellmark_models.circular import wrap_180
from swellmark_models.corrections.direction.fitting import DirectionResult
from swellmark_models.corrections.fit import Fit

_COMPASS = {"xlim": (0, 360), "xticks": range(0, 361, 45)}
_MAX_POINTS = 6000
_HEIGHT_CLASSES = 10


def render_direction_report(result: DirectionResult, model_name: str, observed_name: str, notice: str) -> str:
    """Return the report as HTML. The two names are those by which it calls the hindcast and the buoy.

    The `notice`, such as that the data is synthetic, heads the page and each figure.
    """
    render = partial(render_data_url, notice=notice)
    return render_page(
        "direction.html",
        fit=result.fit,
        names={"model": model_name, "observed": observed_name},
        period=result.pairs.model.time[[0, -1]].astype("datetime64[D]").tolist(),
        pictures={
            "errors": render(partial(_draw_errors, result=result), 3.4),
            "distributions": render(partial(_draw_distributions, result=result), 3.4),
        },
        notice=notice,
        version=software_version(),
    )


def join_reports(
    reports: Sequence[tuple[Fit, str]], not_fitted: Mapping[str, str], model_name: str, notice: str
) -> str:
    """Put the reports of several fits on one page, after a summary. `not_fitted` has reasons by variable."""
    sections = [
        (fit, SERIES_VARIABLES[fit.variable], page.partition("<body>")[2].rpartition("</body>")[0])
        for fit, page in reports
    ]
    return render_page(
        "sea_state.html", sections=sections, not_fitted=not_fitted, model_name=model_name, notice=notice
    )


def _draw_errors(figure: Figure, result: DirectionResult) -> None:
    """Draw the raw and the corrected errors against the hindcast's direction."""
    raw, observed = result.pairs.model.value, result.pairs.observed
    rows = slice(None, None, 1 + raw.size // _MAX_POINTS)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, name, values in zip(panels, ("raw", "corrected"), (raw, result.corrected), strict=True):
        error = wrap_180(values - observed)
        axes.plot(raw[rows], error[rows], ".", color=COLOURS[name], markersize=2, alpha=0.35)
        draw_level(axes, 0)
        axes.set(title=name.capitalize(), xlabel="hindcast direction, coming from (°)", **_COMPASS)
    panels[0].set(ylabel="error, clockwise (°)", ylim=(-180, 180), yticks=range(-180, 181, 60))


def _draw_distributions(figure: Figure, result: DirectionResult) -> None:
    """Draw how often the waves come from each direction, and the mean error against the wave height."""
    pairs = result.pairs
    estimates = {"raw": pairs.model.value, "corrected": result.corrected}
    height = pairs.model.context.get("hs", np.full(pairs.size, np.nan))
    has_height = ~np.isnan(height)
    by_direction, *others = figure.subplots(1, 2 if has_height.any() else 1, squeeze=False)[0]
    for name, values in ({"observed": pairs.observed} | estimates).items():
        counts, edges = np.histogram(values, 36, (0, 360))
        by_direction.stairs(100 * counts / pairs.size, edges, color=COLOURS[name], label=name, lw=1.4)
    by_direction.set(xlabel="direction, coming from (°)", ylabel="share in each 10° (%)", **_COMPASS)
    by_direction.legend()

    for by_height in others:
        classes = np.array_split(np.argsort(height)[: has_height.sum()], _HEIGHT_CLASSES)
        for name, values in estimates.items():
            error = np.abs(wrap_180(values - pairs.observed))
            means = np.array([(height[rows].mean(), error[rows].mean()) for rows in classes if rows.size])
            by_height.plot(*means.T, "o-", color=COLOURS[name], markersize=4)
        by_height.set(xlabel="hindcast wave height (m)", ylabel="mean absolute error (°)", ylim=(0, None))
