"""The report of a coastal study."""

from collections.abc import Iterator
from functools import partial

from swellmark.reports import coastal_figures
from swellmark.reports.coastal_figures import Drawn, Row
from swellmark.reports.figure_style import as_url, png
from swellmark.reports.pages import render_page

__all__ = ["Drawn", "pictures", "render"]
_DPI = 100


def pictures(summary: Row, drawn: Drawn, notice: str, most: int) -> Iterator[tuple[str, bytes]]:
    """Each with its file's name. Points with a buoy come first."""
    yield (
        "overview.png",
        png(partial(coastal_figures.overview, summary=summary, drawn=drawn), 7.4, _DPI, notice),
    )
    if drawn.cells:
        yield "statistics.png", png(partial(coastal_figures.statistics, drawn=drawn), 6.4, _DPI, notice)
    for point in sorted(summary["points"], key=lambda one: not one["validation"])[:most]:
        name = point["point"]
        yield (
            f"points/{name}_climate.png",
            png(partial(coastal_figures.climate, point=point), 3.6, _DPI, notice),
        )
        if point["validation"]:
            draw = partial(coastal_figures.validation, scores=point["validation"], pairs=drawn.pairs[name])
            yield f"points/{name}_validation.png", png(draw, 3.2, _DPI, notice)


def render(summary: Row, images: dict[str, bytes], notice: str) -> str:
    urls = {name: as_url(one) for name, one in images.items()}
    return render_page("coastal.html", study=summary, pictures=urls, notice=notice)
