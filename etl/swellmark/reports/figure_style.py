"""The style that all figures share, and how a figure becomes a PNG file or part of a page."""

import base64
import io
import textwrap
import warnings
from collections.abc import Callable

import matplotlib
import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from swellmark_models.arrays import Floats
from swellmark_models.circular import direction_of, unit_vectors, wrap_180

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = {"observed": "#222222", "raw": "#D55E00", "corrected": "#0072B2"}
LAND_COLOUR = "#ddd6c8"
MONTH_INITIALS = "JFMAMJJASOND"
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
    """Let `draw` fill a new figure, and return it as a PNG file.

    The `notice`, such as that the data is synthetic, heads a figure that can travel without its page.
    """
    image = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        # The font lacks some scripts, such as Japanese. Another font would make a release's bytes depend on
        # the machine, and the page around the figure has the name in full.
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
        figure = Figure((WIDTH_IN, height_in), dpi=dpi, layout="constrained")
        draw(figure)
        if notice:
            figure.suptitle(textwrap.shorten(notice, 130), fontsize=8.5, color="#8a5a00", parse_math=False)
        # Without matplotlib's version in it, an unchanged figure keeps its bytes.
        figure.savefig(image, format="png", metadata={"Software": None})
    return image.getvalue()


def to_data_url(image: bytes) -> str:
    """Encode a PNG file as a URL, so that a page that shows it stands alone."""
    return "data:image/png;base64," + base64.b64encode(image).decode()


def render_data_url(
    draw: Callable[[Figure], None], height_in: float = 3.8, dpi: int = 150, notice: str = ""
) -> str:
    """Let `draw` fill a new figure, and return it as a data URL."""
    return to_data_url(render_png(draw, height_in, dpi, notice))


def draw_diagonal(axes: Axes, top: float) -> None:
    """Draw the 1:1 line, and make both axes run from 0 to `top` at the same scale."""
    axes.plot([0, top], [0, top], color="#555555", lw=0.8)
    axes.set(xlim=(0, top), ylim=(0, top), aspect="equal")


def draw_level(axes: Axes, value: float) -> None:
    """Draw a horizontal line of reference."""
    axes.axhline(value, color="#555555", lw=0.8)


def label_dates(axes: Axes) -> None:
    """Label the x axis with short dates."""
    formatter = dates.ConciseDateFormatter(axes.xaxis.get_major_locator())  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(formatter)


def label_degrees(axes: Axes) -> None:
    """Label a map's axes in degrees, with longitudes from −180 to 180."""
    axes.xaxis.set_major_formatter(lambda degrees, _: f"{wrap_180(np.array(degrees)):g}°")
    axes.yaxis.set_major_formatter("{x:g}°")


def central_longitude(lon: Floats) -> float:
    """Return the circular mean of longitudes, on which a map that crosses the date line can be centred."""
    resultant = np.array(unit_vectors(lon).sum())
    return float(wrap_180(direction_of(resultant)))
