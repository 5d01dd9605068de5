"""The section on return levels in a site's report."""

from collections.abc import Callable
from functools import partial

from markupsafe import Markup

from swellmark.reports import extremes_figures
from swellmark.reports.figure_style import render_png, to_data_url
from swellmark.reports.pages import render_page
from swellmark.reports.rows import Row
from swellmark_models.extremes.results import Extremes
from swellmark_models.extremes.tail_laws import LAW_NAMES

_DPI = 120


def render_extremes_section(summary: Row, analysis: Extremes, notice: str = "") -> Markup:
    """Return the section as HTML. `summary` is the JSON object `extremes` that was made from `analysis`.

    The `notice`, such as that the data is synthetic, heads each figure.
    """

    def render(draw: Callable[..., None], height_in: float) -> str:
        return to_data_url(render_png(partial(draw, summary=summary), height_in, _DPI, notice))

    pictures = {}
    if any(level.estimate for level in analysis.levels):
        pictures["levels"] = render(partial(extremes_figures.draw_return_levels, analysis=analysis), 4.6)
        pictures["groups"] = render(extremes_figures.draw_groups, 3.6)
        if summary["stability"]:
            pictures["stability"] = render(extremes_figures.draw_stability, 3.6)
    elif summary["peaks"]:
        pictures["peaks"] = render(extremes_figures.draw_peaks, 2.8)
    section = render_page(
        "extremes.html",
        extremes=summary,
        pictures=pictures,
        periods=list(analysis.period_laws),
        law_names=LAW_NAMES,
    )
    return Markup(section)
