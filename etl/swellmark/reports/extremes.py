"""The section on return levels in a site's report."""

from functools import partial

from markupsafe import Markup

from swellmark.reports import extremes_figures
from swellmark.reports.figure_style import render_data_url
from swellmark.reports.pages import render_page
from swellmark.reports.rows import Row
from swellmark_models.extremes.results import Extremes
from swellmark_models.extremes.tail_laws import LAW_NAMES

_DPI = 120


def render_extremes_section(summary: Row, analysis: Extremes) -> Markup:
    """Return the section as HTML. `summary` is the JSON object `extremes` that was made from `analysis`."""
    pictures = {}
    if any(level.estimate for level in analysis.levels):
        draw = partial(extremes_figures.draw_return_levels, summary=summary, analysis=analysis)
        pictures["levels"] = render_data_url(draw, 4.6, _DPI)
        pictures["groups"] = render_data_url(
            partial(extremes_figures.draw_groups, summary=summary), 3.5, _DPI
        )
        if summary["stability"]:
            draw = partial(extremes_figures.draw_stability, summary=summary)
            pictures["stability"] = render_data_url(draw, 3.4, _DPI)
    elif summary["peaks"]:
        draw = partial(extremes_figures.draw_peaks, summary=summary)
        pictures["peaks"] = render_data_url(draw, 2.8, _DPI)
    section = render_page(
        "extremes.html",
        extremes=summary,
        pictures=pictures,
        periods=list(analysis.period_laws),
        law_names=LAW_NAMES,
    )
    return Markup(section)
