"""The figures of a spatial calibration: maps before and after, the leading modes, and annual cycles."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from swellmark.domain.coast_distance import distance_to_coast_km
from swellmark.domain.monthly_climate import CALIBRATED_STATISTICS, StoredClimate
from swellmark.reports.figure_style import COLOURS, render_png
from swellmark_models.arrays import Floats
from swellmark_models.circular import direction_of, unit_vectors, wrap_180

LEADING_MODES = 3
MAX_CYCLES = 24
_IN_A_ROW = 4
_PIXELS = 160
_MONTHS = np.arange(1, 13)


def draw_climate_figures(climate: StoredClimate, notice: str) -> Iterator[tuple[str, bytes]]:
    """Each with its file's name."""
    rows = math.ceil(len(_cycled(climate)) / _IN_A_ROW)
    for name, draw, height in (
        ("maps", maps, 5.6),
        ("modes", modes, 7.6),
        ("cycles", cycles, 0.6 + 2.1 * rows),
    ):
        yield f"{name}.png", render_png(partial(draw, climate=climate), height, 100, notice)


class _Chart:
    """Each pixel takes its nearest node's value, so that any layout of nodes can be drawn."""

    def __init__(self, climate: StoredClimate) -> None:
        lat, lon = np.array([(one.lat, one.lon) for one in climate.nodes]).T
        self._middle = float(wrap_180(direction_of(np.array(unit_vectors(lon).sum()))))
        self._targets, self._narrowing = (
            climate.summary["targets"],
            max(math.cos(math.radians(lat.mean())), 0.2),
        )
        east = self._east(lon)
        tree = KDTree(np.column_stack([east * self._narrowing, lat]))
        step = float(np.quantile(np.asarray(tree.query(tree.data, 2)[0])[:, 1], 0.9)) / self._narrowing
        self._x, self._y = (np.linspace(one.min() - step, one.max() + step, _PIXELS) for one in (east, lat))
        x, y = np.meshgrid(self._x, self._y.clip(-90, 90))
        away, nearest = tree.query(np.stack([x * self._narrowing, y], axis=-1))
        self._nearest = np.asarray(nearest)
        self._blank, self._inland = away > 0.72 * step, -distance_to_coast_km(y, x)

    def _east(self, lon: Floats) -> Floats:
        return self._middle + wrap_180(lon - self._middle)

    def draw(self, axes: Axes, values: Floats, title: str, units: str, **colours: Any) -> None:
        image = axes.pcolormesh(
            self._x, self._y, np.where(self._blank, np.nan, values[self._nearest]), **colours
        )
        axes.contourf(self._x, self._y, self._inland, [0, 1e5], colors="#ddd6c8")
        for one in (one for one in self._targets if one["kind"] == "buoy"):
            axes.plot(self._east(np.array(one["lon"])), one["lat"], "o", color="black", mfc="white", ms=4)
        axes.set(title=title, aspect=1 / self._narrowing)
        axes.grid(False)
        axes.locator_params(nbins=4)
        axes.xaxis.set_major_formatter(lambda degrees, _: f"{wrap_180(np.array(degrees)):g}°")
        axes.yaxis.set_major_formatter("{x:g}°")
        axes.figure.colorbar(image, cax=axes.inset_axes((1.04, 0.05, 0.05, 0.85))).ax.set_title(
            units, fontsize=9
        )


def _about_zero(values: Floats) -> dict[str, Any]:
    most = max(float(np.nanmax(np.abs(values))), 1e-3)
    return {"cmap": "RdBu_r", "vmin": -most, "vmax": most}


def maps(figure: Figure, climate: StoredClimate) -> None:
    chart = _Chart(climate)
    for panels, (name, words) in zip(figure.subplots(2, 3), CALIBRATED_STATISTICS.items(), strict=True):
        raw, after = (
            np.ma.masked_invalid(climate.values[name + end]).mean(axis=1).filled(np.nan)
            for end in ("_raw", "")
        )
        shared = {"cmap": "viridis", "vmin": np.nanmin([raw, after]), "vmax": np.nanmax([raw, after])}
        chart.draw(panels[0], raw, f"Raw {words}", "m", **shared)
        chart.draw(
            panels[1], after, "Calibrated" if climate.summary[name]["applied"] else "Kept raw", "m", **shared
        )
        change = 100 * (after / raw - 1)
        chart.draw(panels[2], change, "Change", "%", **_about_zero(change))


def modes(figure: Figure, climate: StoredClimate) -> None:
    shown = min(
        max(1, *(len(climate.summary[name]["explained"]) for name in CALIBRATED_STATISTICS)), LEADING_MODES
    )
    chart, panels = _Chart(climate), figure.subplots(3, shown, height_ratios=[3, 3, 2], squeeze=False)
    for row, (name, words) in enumerate(CALIBRATED_STATISTICS.items()):
        field = climate.summary[name]
        for number, share in enumerate(field["explained"][:LEADING_MODES]):
            pattern, title = (
                np.array(field["patterns"][number], float),
                f"{words.capitalize()} {number + 1}: {share:.1%}",
            )
            chart.draw(panels[row, number], pattern, title, "m", **_about_zero(pattern))
            panels[2, number].plot(
                _MONTHS,
                np.array(field["amplitudes"][number], float),
                "-" * (row + 1),
                color="black",
                label=words,
            )
            panels[2, number].set(title=f"Amplitude {number + 1}", xticks=_MONTHS, xticklabels="JFMAMJJASOND")
    panels[2, 0].legend()
    for axes in (one for one in panels.ravel() if not one.has_data()):
        axes.set_axis_off()


def _cycled(climate: StoredClimate) -> list[tuple[int, str]]:
    """The buoys, or where there are none, the cells."""
    targets = list(enumerate(climate.summary["targets"]))
    kind = min(one["kind"] for _, one in targets)
    return [(row, one["name"]) for row, one in targets if one["kind"] == kind][:MAX_CYCLES]


def cycles(figure: Figure, climate: StoredClimate) -> None:
    shown = _cycled(climate)
    panels = figure.subplots(
        math.ceil(len(shown) / _IN_A_ROW), min(len(shown), _IN_A_ROW), sharey=True, squeeze=False
    )
    looks = {
        "observed": ("observed", COLOURS["observed"]),
        "raw": ("raw", COLOURS["raw"]),
        "held_out": ("calibrated without it", COLOURS["corrected"]),
    }
    for axes, (row, title) in zip(panels.ravel(), shown, strict=False):
        for dashes, name in zip(("-", "--"), CALIBRATED_STATISTICS, strict=True):
            for key, (label, colour) in looks.items():
                values = np.array(climate.summary[name]["cycles"][key][row], float)
                axes.plot(_MONTHS, values, dashes, color=colour, label=label if name == "mean" else None)
        axes.set(xticks=_MONTHS, xticklabels="JFMAMJJASOND")
        axes.set_title(title, parse_math=False)
    for axes in panels.ravel()[len(shown) :]:
        axes.set_axis_off()
    panels[0, 0].set_ylim(bottom=0)
    figure.supylabel("Hs (m)", fontsize=9.5)
    title = "mean (solid) and standard deviation (dashed)"
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, title=title)
