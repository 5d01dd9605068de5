"""The figures of a coastal study."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import NullFormatter

from swellmark.reports.figure_style import COLOURS, LAND_COLOUR, draw_diagonal, label_degrees
from swellmark.reports.rows import Row
from swellmark.reports.site_climate.panels import (
    add_rose_legend,
    draw_joint_distribution,
    draw_monthly_percentiles,
    draw_rose,
    set_compass,
)
from swellmark_models.arrays import Floats
from swellmark_models.downscaling.bathymetry import Bathymetry

_DEPTH_LEVELS_M = [0, 5, 10, 20, 30, 50, 100, 200, 500]
_MAX_LABELS = 30
_MAX_DOTS = 5000
_MAX_ARROWS_ACROSS = 14
_POLAR = {"projection": "polar"}
# The title and the units of each statistic that is mapped.
_MAPPED_STATISTICS = {
    "hs_mean": ("Mean Hs", "m"),
    "hs_p99": ("99th percentile of Hs", "m"),
    "flux_kw_m": ("Mean energy flux", "kW/m"),
    "hs_error": ("Interpolation error of Hs, not the real error", "m"),
}


@dataclass(frozen=True)
class StudyFigureData:
    """What a study's figures need beyond its summary."""

    grids: tuple[Bathymetry, ...]
    """The outer grid, and then any nested ones."""
    cases: Floats
    """Rows of Hs, Tp and direction at the first boundary node, with a column for each case."""
    forcing_sample: Floats
    """The same for a sample of all the sea states."""
    cells: dict[str, Floats] | None
    """Each statistic on the last grid, or None if the study is only of points."""
    pairs: dict[str, Floats]
    """For each point that has a buoy, a row of downscaled Hs and a row of observed Hs."""


def draw_overview(figure: Figure, summary: Row, data: StudyFigureData) -> None:
    """Draw the sea bed with the points, the cases among the forcing, and the error by number of cases."""
    panels = figure.subplot_mosaic(
        [["map"] * 3, ["direction", "period", "error"]],
        height_ratios=[3, 2],
        per_subplot_kw={"direction": _POLAR},
    )
    _draw_sea_bed(panels["map"], data.grids, summary["points"])
    _draw_cases(panels["direction"], panels["period"], data)
    _draw_error_curve(panels["error"], summary["error_curve"])


def _draw_sea_bed(axes: Axes, grids: tuple[Bathymetry, ...], points: list[Row]) -> None:
    outer, *nests = grids
    depth = np.where(outer.wet, outer.depth, np.nan)
    levels = BoundaryNorm(_DEPTH_LEVELS_M, 256, extend="max")
    _draw_map(axes, outer, depth, "Depth, and the points", "m", cmap="Blues", norm=levels)
    for nest in nests:
        corner = (nest.lon[0], nest.lat[0])
        axes.add_patch(Rectangle(corner, float(np.ptp(nest.lon)), float(np.ptp(nest.lat)), fill=False))
    label_box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.8}
    for point in points:
        lon = float(outer.to_grid_longitude(np.array(point["lon"])))
        position = (lon, point["lat"])
        axes.plot(*position, "o", color=COLOURS["raw"], mec="white")
        if len(points) <= _MAX_LABELS:
            axes.annotate(
                point["point"], position, (5, 6), textcoords="offset points", bbox=label_box, parse_math=False
            )


def _draw_cases(by_direction: Axes, by_period: Axes, data: StudyFigureData) -> None:
    layers = (
        (data.forcing_sample, "#b9c2c9", 2, "the forcing"),
        (data.cases, COLOURS["corrected"], 3, "the cases"),
    )
    for (hs, tp, direction), colour, size, label in layers:
        by_direction.plot(np.radians(direction), hs, ".", color=colour, ms=size)
        by_period.plot(tp, hs, ".", color=colour, ms=size, label=label)
    set_compass(by_direction)
    by_direction.set_title("Offshore Hs (m), by direction")
    by_period.set(xlabel="Offshore Tp (s)", ylabel="Offshore Hs (m)")
    by_period.legend(loc="upper left", markerscale=3)


def _draw_error_curve(axes: Axes, curve: Row) -> None:
    for name, colour in (("worst", COLOURS["raw"]), ("mean", COLOURS["corrected"])):
        errors = np.maximum(np.array(curve[name], float), 1e-5)  # a logarithmic axis cannot show zero
        axes.semilogy(curve["cases"], errors, "o-", ms=3, color=colour, label=f"{name} of the sites")
    axes.set(xlabel="Cases", ylabel="Interpolation error of Hs (m)")
    axes.yaxis.set_major_formatter("{x:g}")
    # A range of less than a decade may have no major tick, so the minor ones are labelled.
    low, high = axes.get_ylim()
    axes.yaxis.set_minor_formatter("{x:g}" if high < 8 * low else NullFormatter())
    axes.legend()


def draw_statistics(figure: Figure, data: StudyFigureData) -> None:
    """Draw maps of the wave height, the energy flux with its direction, and the error."""
    assert data.cells is not None
    grid = data.grids[-1]
    panels = dict(zip(_MAPPED_STATISTICS, figure.subplots(2, 2).ravel(), strict=True))
    for name, (title, units) in _MAPPED_STATISTICS.items():
        _draw_map(panels[name], grid, data.cells[name], title, units, vmin=0)
    step = 1 + max(grid.depth.shape) // _MAX_ARROWS_ACROSS
    coming_from = np.radians(data.cells["flux_dir"][::step, ::step])
    eastward = -np.sin(coming_from)
    northward = -np.cos(coming_from)
    panels["flux_kw_m"].quiver(
        grid.lon[::step], grid.lat[::step], eastward, northward, color="white", scale=26
    )


def draw_point_climate(figure: Figure, point: Row) -> None:
    """Draw a point's wave rose, its joint distribution of Hs and Tp, and its monthly percentiles."""
    panels = figure.subplot_mosaic([["rose", "joint", "monthly"]], per_subplot_kw={"rose": _POLAR})
    draw_rose(panels["rose"], point["rose"], "Waves from")
    add_rose_legend(figure, panels["rose"], "outside lower left")
    draw_joint_distribution(figure, panels["joint"], point["hs_tp"])
    draw_monthly_percentiles(panels["monthly"], point["monthly"])


def draw_validation(figure: Figure, scores: Row, pairs: Floats) -> None:
    """Draw a point against its buoy: a scatter plot, a Q–Q plot and, given directions, two roses."""
    rose_titles = ["Downscaled", "Buoy"] if "roses" in scores else []
    layout: Any = [["scatter", "quantiles", *rose_titles]]
    panels = figure.subplot_mosaic(layout, per_subplot_kw=dict.fromkeys(rose_titles, _POLAR))
    step = 1 + pairs.shape[1] // _MAX_DOTS
    downscaled, observed = pairs[:, ::step]
    panels["scatter"].plot(observed, downscaled, ".", ms=2, alpha=0.4, color=COLOURS["corrected"])
    downscaled_quantiles, observed_quantiles = scores["quantiles"]
    panels["quantiles"].plot(observed_quantiles, downscaled_quantiles, "o", ms=3, color=COLOURS["corrected"])
    for name, title in (("scatter", "Hs (m)"), ("quantiles", "Quantiles of Hs (m)")):
        draw_diagonal(panels[name], 1.05 * pairs.max())
        panels[name].set(title=title, xlabel="Buoy", ylabel="Downscaled")
    if rose_titles:
        largest_share = max(np.sum(rose["share"], axis=0).max() for rose in scores["roses"])
        for title, rose in zip(rose_titles, scores["roses"], strict=True):
            draw_rose(panels[title], rose, title, top_percent=105 * largest_share)
        add_rose_legend(figure, panels["Buoy"], "outside lower right")


def _draw_map(axes: Axes, grid: Bathymetry, values: Floats, title: str, units: str, **colours: Any) -> None:
    """Draw values on a grid with a colour bar. Cells that are NaN show as land."""
    image = axes.pcolormesh(grid.lon, grid.lat, values, **colours)
    axes.set(title=title, facecolor=LAND_COLOUR, aspect=1 / math.cos(math.radians(grid.lat.mean())))
    axes.grid(False)
    axes.locator_params(nbins=4)
    label_degrees(axes)
    colour_bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0.05, 0.03, 0.85)))
    colour_bar.ax.set_title(units, fontsize=9)
