"""The panels that show a site's wave climate, in its own report and in that of a coastal study."""

import math
from typing import Any, Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from swellmark.reports.figure_style import MONTH_INITIALS
from swellmark.reports.rows import Row
from swellmark_models.arrays import Floats

_ROSE_CLASSES = 5
_COMMON_PERCENT = 99


def draw_joint_distribution(
    figure: Figure,
    axes: Axes,
    table: Row,
    period: str = "Tp",
    token_widths: tuple[float, float] = (0.05, 0.05),
) -> None:
    """Draw the joint distribution of Hs and a period. `token_widths` are for a variable with one class."""
    percent = np.ma.masked_less_equal(100 * np.array(table["share"], float), 0)
    tp_edges = _add_upper_edge(table["tp_from"], token_widths[1])
    hs_edges = _add_upper_edge(table["hs_from"], token_widths[0])
    image = axes.pcolormesh(tp_edges, hs_edges, percent, norm=LogNorm(0.001, 100), cmap="YlGnBu")
    figure.colorbar(image, ax=axes, format="{x:g}").ax.set_title("%", fontsize=9)
    axes.set(title=f"Hs and {period}", xlabel=f"{period} (s)", ylabel="Hs (m)")


def _add_upper_edge(lower_edges: list[float], token_width: float) -> Floats:
    """Close the last of some classes of equal width that start at 0."""
    width = lower_edges[1] if len(lower_edges) > 1 else token_width
    return np.append(lower_edges, lower_edges[-1] + width)


def draw_monthly_percentiles(axes: Axes, percentiles: Row) -> None:
    """Draw a line through the twelve months for each named percentile of Hs."""
    for index, (name, values) in enumerate(percentiles.items()):
        colour = colormaps["viridis"](0.8 - index / 4)
        axes.plot(range(12), np.array(values, float), ".-", color=colour, label=name)
    axes.set(
        title="Monthly percentiles of Hs (m)",
        xticks=range(12),
        xticklabels=MONTH_INITIALS,
        xlim=(-0.55, 11.55),
        ylim=(0, None),
    )
    axes.set_ylim(top=1.25 * axes.get_ylim()[1])  # room for the legend
    axes.legend(ncols=2, columnspacing=1, loc="upper center")


def set_compass(axes: Any) -> None:
    """Make polar axes run clockwise from north."""
    axes.set(
        theta_zero_location="N", theta_direction=-1, xticks=np.radians([0, 90, 180, 270]), xticklabels="NESW"
    )
    axes.set_rlabel_position(157)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))


def draw_rose(axes: Any, rose: Row, title: str, top_percent: float | None = None) -> None:
    """Draw a wave rose, with its classes of height merged into a few rings."""
    percent = 100 * np.array(rose["share"], float)
    angles = np.radians(rose["dir"])
    petal_width = 0.9 * angles[1]
    # The last ring takes in the rare storms, or it would be too thin to see.
    common_classes = min(
        int(np.searchsorted(percent.sum(axis=1).cumsum(), _COMMON_PERCENT)) + 1, len(percent)
    )
    classes_per_ring = math.ceil(common_classes / _ROSE_CLASSES)
    first_classes = np.arange(0, common_classes, classes_per_ring)
    rings = np.add.reduceat(percent, first_classes)
    inner_radii = np.zeros(angles.size)
    for index, (first_class, ring) in enumerate(zip(first_classes, rings, strict=True)):
        colour = colormaps["viridis_r"](0.1 + 0.9 * index / max(first_classes.size - 1, 1))
        axes.bar(
            angles, ring, petal_width, inner_radii, color=colour, label=f"{rose['hs_from'][first_class]:g}"
        )
        inner_radii = inner_radii + ring
    set_compass(axes)
    # The scale stands where the petals are shortest, and between two points of the compass.
    places = np.arange(22.5, 360, 45)
    petals_near = np.maximum(np.cos(np.radians(places)[:, None] - angles), 0) ** 4 @ inner_radii
    axes.set_rlabel_position(places[petals_near.argmin()])
    axes.yaxis.set_major_formatter("{x:g}%")
    axes.tick_params(axis="y", labelsize=7.5)
    axes.set(title=title, ylim=(0, top_percent))


def add_rose_legend(
    figure: Figure, axes: Axes, location: Literal["outside lower left", "outside lower right"]
) -> None:
    """Add the legend of a rose's rings below the figure."""
    figure.legend(
        *axes.get_legend_handles_labels(),
        loc=location,
        ncols=_ROSE_CLASSES,
        title="Hs from (m)",
        handlelength=1,
        columnspacing=1,
    )
