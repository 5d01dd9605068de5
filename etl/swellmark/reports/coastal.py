"""The report of a coastal study."""

from collections.abc import Iterator
from functools import partial

from swellmark.reports import coastal_figures
from swellmark.reports.coastal_figures import Row, StudyFigureData
from swellmark.reports.figure_style import render_png, to_data_url
from swellmark.reports.pages import render_page

__all__ = ["StudyFigureData", "draw_study_figures", "render_study_report"]
_DPI = 100


def draw_study_figures(
    summary: Row, drawn: StudyFigureData, notice: str, max_points: int
) -> Iterator[tuple[str, bytes]]:
    """Each with its file's name. Points with a buoy come first."""
    yield (
        "overview.png",
        render_png(partial(coastal_figures.draw_overview, summary=summary, drawn=drawn), 7.4, _DPI, notice),
    )
    if drawn.cells:
        yield (
            "statistics.png",
            render_png(partial(coastal_figures.draw_statistics, drawn=drawn), 6.4, _DPI, notice),
        )
    for point in sorted(summary["points"], key=lambda one: not one["validation"])[:max_points]:
        name = point["point"]
        yield (
            f"points/{name}_climate.png",
            render_png(partial(coastal_figures.draw_point_climate, point=point), 3.6, _DPI, notice),
        )
        if point["validation"]:
            draw = partial(
                coastal_figures.draw_validation, scores=point["validation"], pairs=drawn.pairs[name]
            )
            yield f"points/{name}_validation.png", render_png(draw, 3.2, _DPI, notice)


def render_study_report(summary: Row, images: dict[str, bytes], notice: str) -> str:
    urls = {name: to_data_url(one) for name, one in images.items()}
    return render_page("coastal.html", study=summary, pictures=urls, notice=notice)
