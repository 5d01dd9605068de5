"""The look of our figures, and their way into a page."""

import base64
import io
import textwrap
from collections.abc import Callable

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = {"observed": "#222222", "raw": "#D55E00", "corrected": "#0072B2"}
WIDTH_IN = 9.6
_STYLE = {
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
}


def render_png(draw: Callable[[Figure], None], height_in: float, dpi: int, notice: str = "") -> bytes:
    """The notice is for a figure that can travel without its page."""
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        figure, image = Figure((WIDTH_IN, height_in), dpi=dpi, layout="constrained"), io.BytesIO()
        draw(figure)
        if notice:
            figure.suptitle(textwrap.shorten(notice, 130), fontsize=8.5, color="#8a5a00", parse_math=False)
        figure.savefig(image, format="png", metadata={"Software": None})
    return image.getvalue()


def to_data_url(image: bytes) -> str:
    """So that the page stands alone."""
    return "data:image/png;base64," + base64.b64encode(image).decode()


def render_data_url(draw: Callable[[Figure], None], height_in: float = 3.8, dpi: int = 150) -> str:
    return to_data_url(render_png(draw, height_in, dpi))


def draw_diagonal(axes: Axes, top: float) -> None:
    axes.plot([0, top], [0, top], color="#555555", lw=0.8)
    axes.set(xlim=(0, top), ylim=(0, top), aspect="equal")
