"""The figures of a coastal study."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator, NullFormatter

from swellmark.reports.figure_style import COLOURS, draw_diagonal
from swellmark_models.arrays import Floats
from swellmark_models.circular import wrap_180
from swellmark_models.downscaling.bathymetry import Bathymetry

Row = dict[str, Any]
_LAND = "#ddd6c8"
_DEPTHS = [0, 5, 10, 20, 30, 50, 100, 200, 500]
_MAX_LABELS = 30
_ROSE_CLASSES = 5


@dataclass(frozen=True)
class StudyFigureData:
    """What the summary does not hold."""

    grids: tuple[Bathymetry, ...]
    cases: Floats
    forcing_sample: Floats
    """Like `cases`, Hs, Tp and direction at the first boundary node; a sample of it."""
    cells: dict[str, Floats] | None
    pairs: dict[str, Floats]


def _map(axes: Axes, grid: Bathymetry, values: Floats, title: str, units: str, **colours: Any) -> None:
    image = axes.pcolormesh(grid.lon, grid.lat, values, **colours)
    axes.set(title=title, facecolor=_LAND, aspect=1 / math.cos(math.radians(grid.lat.mean())))
    axes.grid(False)
    axes.locator_params(nbins=4)
    axes.xaxis.set_major_formatter(lambda degrees, _: f"{wrap_180(np.array(degrees)):g}°")
    axes.yaxis.set_major_formatter("{x:g}°")
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0.05, 0.03, 0.85))).ax.set_title(units, fontsize=9)


def _compass(axes: Any) -> None:
    axes.set(
        theta_zero_location="N", theta_direction=-1, xticks=np.radians([0, 90, 180, 270]), xticklabels="NESW"
    )
    axes.set_rlabel_position(157)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))


def draw_overview(figure: Figure, summary: Row, drawn: StudyFigureData) -> None:
    panels = figure.subplot_mosaic(
        "MMM;DPE", height_ratios=[3, 2], per_subplot_kw={"D": {"projection": "polar"}}
    )
    grid, chart = drawn.grids[0], panels["M"]
    levels = BoundaryNorm(_DEPTHS, 256, extend="max")
    _map(
        chart,
        grid,
        np.where(grid.wet, grid.depth, np.nan),
        "Depth, and the points",
        "m",
        cmap="Blues",
        norm=levels,
    )
    for nest in drawn.grids[1:]:
        width, height = float(np.ptp(nest.lon)), float(np.ptp(nest.lat))
        chart.add_patch(Rectangle((nest.lon[0], nest.lat[0]), width, height, fill=False))
    for one in summary["points"]:
        place = float(grid.to_grid_longitude(np.array(one["lon"]))), one["lat"]
        chart.plot(*place, "o", color=COLOURS["raw"], mec="white")
        if len(summary["points"]) <= _MAX_LABELS:
            box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.8}
            chart.annotate(
                one["point"], place, (5, 6), textcoords="offset points", bbox=box, parse_math=False
            )
    for (hs, tp, direction), colour, size, label in (
        (drawn.forcing_sample, "#b9c2c9", 2, "the forcing"),
        (drawn.cases, COLOURS["corrected"], 3, "the cases"),
    ):
        panels["D"].plot(np.radians(direction), hs, ".", color=colour, ms=size)
        panels["P"].plot(tp, hs, ".", color=colour, ms=size, label=label)
    _compass(panels["D"])
    panels["D"].set_title("Offshore Hs (m), by direction")
    panels["P"].set(xlabel="Offshore Tp (s)", ylabel="Offshore Hs (m)")
    panels["P"].legend(loc="upper left", markerscale=3)
    curve, axes = summary["error_curve"], panels["E"]
    for name, colour in (("worst", "raw"), ("mean", "corrected")):
        errors = np.maximum(np.array(curve[name], float), 1e-5)
        axes.semilogy(curve["cases"], errors, "o-", ms=3, color=COLOURS[colour], label=f"{name} of the sites")
    axes.set(xlabel="Cases", ylabel="Leave-one-out RMSE of Hs (m)")
    axes.yaxis.set_major_formatter("{x:g}")
    low, high = axes.get_ylim()
    axes.yaxis.set_minor_formatter("{x:g}" if high < 8 * low else NullFormatter())
    axes.legend()


def draw_statistics(figure: Figure, drawn: StudyFigureData) -> None:
    assert drawn.cells is not None
    shown = {
        "hs_mean": ("Mean Hs", "m"),
        "hs_p99": ("99th percentile of Hs", "m"),
        "flux_kw_m": ("Mean energy flux", "kW/m"),
        "hs_error": ("Leave-one-out RMSE of Hs", "m"),
    }
    grid, panels = drawn.grids[-1], figure.subplots(2, 2).ravel()
    for axes, (name, (title, units)) in zip(panels, shown.items(), strict=True):
        _map(axes, grid, drawn.cells[name], title, units, vmin=0)
    step = 1 + max(grid.depth.shape) // 14
    angle = np.radians(drawn.cells["flux_dir"][::step, ::step])
    panels[2].quiver(
        grid.lon[::step], grid.lat[::step], -np.sin(angle), -np.cos(angle), color="white", scale=26
    )


def _rose(axes: Axes, table: Row, title: str, top: float | None = None) -> None:
    share, angle = 100 * np.array(table["share"], float), np.radians(table["dir"])
    starts = np.arange(0, len(share), math.ceil(len(share) / _ROSE_CLASSES))
    below = np.zeros(angle.size)
    for number, (start, ring) in enumerate(zip(starts, np.add.reduceat(share, starts), strict=True)):
        colour = colormaps["viridis_r"](0.1 + 0.9 * number / max(starts.size - 1, 1))
        axes.bar(angle, ring, 0.9 * angle[1], below, color=colour, label=f"{table['hs_from'][start]:g}")
        below = below + ring
    _compass(axes)
    axes.yaxis.set_major_formatter("{x:g}%")
    axes.tick_params(axis="y", labelsize=7.5)
    axes.set(title=title, ylim=(0, top))


def _key(figure: Figure, axes: Axes, place: Literal["outside lower left", "outside lower right"]) -> None:
    figure.legend(
        *axes.get_legend_handles_labels(),
        loc=place,
        ncols=_ROSE_CLASSES,
        title="Hs from (m)",
        handlelength=1,
        columnspacing=1,
    )


def draw_point_climate(figure: Figure, point: Row) -> None:
    panels = figure.subplot_mosaic("RTM", per_subplot_kw={"R": {"projection": "polar"}})
    _rose(panels["R"], point["rose"], "Waves from")
    _key(figure, panels["R"], "outside lower left")
    table = point["hs_tp"]
    share = np.ma.masked_less_equal(100 * np.array(table["share"], float), 0)
    tp, hs = (
        np.append(one, one[-1] + (one[1] if len(one) > 1 else 0.05))
        for one in (table["tp_from"], table["hs_from"])
    )
    image = panels["T"].pcolormesh(tp, hs, share, norm=LogNorm(0.001, 100), cmap="YlGnBu")
    figure.colorbar(image, ax=panels["T"], format="{x:g}").ax.set_title("%", fontsize=9)
    panels["T"].set(title="Hs and Tp", xlabel="Tp (s)", ylabel="Hs (m)")
    for number, (name, values) in enumerate(point["monthly"].items()):
        panels["M"].plot(
            range(12), np.array(values, float), ".-", color=colormaps["viridis"](0.8 - number / 4), label=name
        )
    panels["M"].set(
        title="Monthly percentiles of Hs (m)", xticks=range(12), xticklabels="JFMAMJJASOND", ylim=(0, None)
    )
    panels["M"].set_ylim(top=1.25 * panels["M"].get_ylim()[1])
    panels["M"].legend(ncols=2, columnspacing=1, loc="upper center")


def draw_validation(figure: Figure, scores: Row, pairs: Floats) -> None:
    layout = "SQOB" if "roses" in scores else "SQ"
    panels = figure.subplot_mosaic(
        layout, per_subplot_kw={name: {"projection": "polar"} for name in layout[2:]}
    )
    some = pairs[:, :: 1 + pairs.shape[1] // 5000]
    panels["S"].plot(some[1], some[0], ".", ms=2, alpha=0.4, color=COLOURS["corrected"])
    panels["Q"].plot(scores["quantiles"][1], scores["quantiles"][0], "o", ms=3, color=COLOURS["corrected"])
    for name, title in (("S", "Hs (m)"), ("Q", "Quantiles of Hs (m)")):
        draw_diagonal(panels[name], 1.05 * pairs.max())
        panels[name].set(title=title, xlabel="Buoy", ylabel="Downscaled")
    if "roses" in scores:
        top = 105 * max(np.sum(one["share"], axis=0).max() for one in scores["roses"])
        for name, table, title in zip("OB", scores["roses"], ("Downscaled", "Buoy"), strict=True):
            _rose(panels[name], table, title, top)
        _key(figure, panels["B"], "outside lower right")
