"""The report of a coastal study."""

from collections.abc import Iterator
from functools import partial

from swellmark.reports import coastal_figures
from swellmark.reports.coastal_figures import StudyFigureData
from swellmark.reports.figure_style import render_png, to_data_url
from swellmark.reports.pages import render_page
from swellmark.reports.rows import Row

__all__ = ["StudyFigureData", "draw_study_figures", "render_study_report"]
_DPI = 100


def draw_study_figures(
    summary: Row, data: StudyFigureData, notice: str, max_points: int
) -> Iterator[tuple[str, bytes]]:
    """Yield the path and PNG bytes of each of a study's figures.

    Only `max_points` points get figures of their own, and those with a buoy come first.
    """
    draw = partial(coastal_figures.draw_overview, summary=summary, data=data)
    yield "overview.png", render_png(draw, 7.4, _DPI, notice)
    if data.cells:
        draw = partial(coastal_figures.draw_statistics, data=data)
        yield "statistics.png", render_png(draw, 6.4, _DPI, notice)
    points = sorted(summary["points"], key=lambda point: not point["validation"])
    for point in points[:max_points]:
        name = point["point"]
        draw = partial(coastal_figures.draw_point_climate, point=point)
        yield f"points/{name}_climate.png", render_png(draw, 3.6, _DPI, notice)
        if point["validation"]:
            draw = partial(
                coastal_figures.draw_validation, scores=point["validation"], pairs=data.pairs[name]
            )
            yield f"points/{name}_validation.png", render_png(draw, 3.2, _DPI, notice)


def render_study_report(summary: Row, images: dict[str, bytes], notice: str) -> str:
    """Return a study's report as an HTML page that stands alone. `images` are its figures, by path."""
    urls = {path: to_data_url(image) for path, image in images.items()}
    return render_page("coastal.html", study=summary, pictures=urls, notice=notice)
