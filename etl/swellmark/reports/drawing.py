"""The look of our figures, and their way into a page."""

import base64
import io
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


def picture(draw: Callable[[Figure], None], height_in: float = 3.8, dpi: int = 150) -> str:
    """A data URL, so that the page stands alone."""
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        figure, png = Figure((WIDTH_IN, height_in), dpi=dpi, layout="constrained"), io.BytesIO()
        draw(figure)
        figure.savefig(png, format="png", metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()


def diagonal(axes: Axes, top: float) -> None:
    axes.plot([0, top], [0, top], color="#555555", lw=0.8)
    axes.set(xlim=(0, top), ylim=(0, top), aspect="equal")
