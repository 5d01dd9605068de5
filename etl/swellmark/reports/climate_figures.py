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
from swellmark.reports.figure_style import (
    COLOURS,
    LAND_COLOUR,
    MONTH_INITIALS,
    central_longitude,
    label_degrees,
    render_png,
)
from swellmark_models.arrays import Floats
from swellmark_models.circular import wrap_180

LEADING_MODES = 3
MAX_CYCLES = 24
_CYCLES_PER_ROW = 4
_PIXELS = 160
_DPI = 100
_MONTHS = np.arange(1, 13)
_LINE_STYLES = ("-", "--")  # of the mean and the standard deviation
# The label and colour of each annual cycle, by its key in the summary.
_CYCLES = {
    "observed": ("observed", COLOURS["observed"]),
    "raw": ("raw", COLOURS["raw"]),
    "held_out": ("calibrated without it", COLOURS["corrected"]),
}


def draw_climate_figures(climate: StoredClimate, notice: str) -> Iterator[tuple[str, bytes]]:
    """Yield the file name and PNG bytes of each figure of a climate."""
    cycle_rows = math.ceil(len(_select_cycle_targets(climate)) / _CYCLES_PER_ROW)
    figures = (
        ("maps", _draw_maps, 5.6),
        ("modes", _draw_modes, 7.6),
        ("cycles", _draw_cycles, 0.6 + 2.1 * cycle_rows),
    )
    for name, draw, height_in in figures:
        yield f"{name}.png", render_png(partial(draw, climate=climate), height_in, _DPI, notice)


class _NodeMap:
    """A map on which each pixel takes its nearest node's value, so that any layout of nodes can be drawn."""

    def __init__(self, climate: StoredClimate) -> None:
        lat, lon = np.array([(node.lat, node.lon) for node in climate.nodes]).T
        self._buoys = [target for target in climate.summary["targets"] if target["kind"] == "buoy"]
        self._central_lon = central_longitude(lon)
        self._cos_lat = max(math.cos(math.radians(lat.mean())), 0.2)
        lon = self._unwrap(lon)
        tree = KDTree(np.column_stack([lon * self._cos_lat, lat]))
        neighbour_distances = np.asarray(tree.query(tree.data, 2)[0])[:, 1]
        spacing = float(np.quantile(neighbour_distances, 0.9)) / self._cos_lat
        self._x = np.linspace(lon.min() - spacing, lon.max() + spacing, _PIXELS)
        self._y = np.linspace(lat.min() - spacing, lat.max() + spacing, _PIXELS)
        x, y = np.meshgrid(self._x, self._y.clip(-90, 90))
        distances, nearest_nodes = tree.query(np.stack([x * self._cos_lat, y], axis=-1))
        self._nearest_nodes = np.asarray(nearest_nodes)
        self._is_blank = distances > 0.72 * spacing  # just over half the diagonal of a square grid
        self._inland_km = -distance_to_coast_km(y, x)

    def _unwrap(self, lon: Floats) -> Floats:
        """Put longitudes within 180° of the centre, so that the date line does not split the map."""
        return self._central_lon + wrap_180(lon - self._central_lon)

    def draw(self, axes: Axes, values: Floats, title: str, units: str, **colours: Any) -> None:
        """Draw a value for each node, with the land, the buoys and a colour bar."""
        pixels = np.where(self._is_blank, np.nan, values[self._nearest_nodes])
        image = axes.pcolormesh(self._x, self._y, pixels, **colours)
        axes.contourf(self._x, self._y, self._inland_km, [0, 1e5], colors=LAND_COLOUR)
        for buoy in self._buoys:
            axes.plot(self._unwrap(np.array(buoy["lon"])), buoy["lat"], "o", color="black", mfc="white", ms=4)
        axes.set(title=title, aspect=1 / self._cos_lat)
        axes.grid(False)
        axes.locator_params(nbins=4)
        label_degrees(axes)
        colour_bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.04, 0.05, 0.05, 0.85)))
        colour_bar.ax.set_title(units, fontsize=9)


def _diverging_scale(values: Floats) -> dict[str, Any]:
    """Return the options of a colour scale that is symmetric about zero."""
    limit = max(float(np.nanmax(np.abs(values))), 1e-3)
    return {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}


def _average_months(values: Floats) -> Floats:
    return np.asarray(np.ma.masked_invalid(values).mean(axis=1).filled(np.nan))


def _draw_maps(figure: Figure, climate: StoredClimate) -> None:
    """Map each statistic's annual average before and after calibration, and its change."""
    node_map = _NodeMap(climate)
    for panels, (name, long_name) in zip(figure.subplots(2, 3), CALIBRATED_STATISTICS.items(), strict=True):
        raw = _average_months(climate.values[f"{name}_raw"])
        calibrated = _average_months(climate.values[name])
        scale = {
            "cmap": "viridis",
            "vmin": np.nanmin([raw, calibrated]),
            "vmax": np.nanmax([raw, calibrated]),
        }
        node_map.draw(panels[0], raw, f"Raw {long_name}", "m", **scale)
        title = "Calibrated" if climate.summary[name]["applied"] else "Kept raw"
        node_map.draw(panels[1], calibrated, title, "m", **scale)
        change = 100 * (calibrated / raw - 1)
        node_map.draw(panels[2], change, "Change", "%", **_diverging_scale(change))


def _draw_modes(figure: Figure, climate: StoredClimate) -> None:
    """Draw a column for each leading mode: its pattern in each statistic, and below them its amplitudes."""
    mode_counts = [len(climate.summary[name]["explained"]) for name in CALIBRATED_STATISTICS]
    columns = min(max(1, *mode_counts), LEADING_MODES)
    node_map = _NodeMap(climate)
    panels = figure.subplots(3, columns, height_ratios=[3, 3, 2], squeeze=False)
    amplitude_panels = panels[2]
    for row, (name, long_name) in enumerate(CALIBRATED_STATISTICS.items()):
        summary = climate.summary[name]
        for mode, explained in enumerate(summary["explained"][:LEADING_MODES]):
            pattern = np.array(summary["patterns"][mode], float)
            title = f"{long_name.capitalize()} {mode + 1}: {explained:.1%}"
            node_map.draw(panels[row, mode], pattern, title, "m", **_diverging_scale(pattern))
            amplitudes = np.array(summary["amplitudes"][mode], float)
            amplitude_panels[mode].plot(
                _MONTHS, amplitudes, _LINE_STYLES[row], color="black", label=long_name
            )
            amplitude_panels[mode].set(
                title=f"Amplitude {mode + 1}", xticks=_MONTHS, xticklabels=MONTH_INITIALS
            )
    amplitude_panels[0].legend()
    for axes in panels.ravel():
        if not axes.has_data():
            axes.set_axis_off()


def _select_cycle_targets(climate: StoredClimate) -> list[tuple[int, str]]:
    """Return the index and name of each target whose cycle is drawn: the buoys, or with none, the cells."""
    targets = climate.summary["targets"]
    kind = min(target["kind"] for target in targets)  # "buoy" sorts first
    selected = [(index, target["name"]) for index, target in enumerate(targets) if target["kind"] == kind]
    return selected[:MAX_CYCLES]


def _draw_cycles(figure: Figure, climate: StoredClimate) -> None:
    """Draw the observed, raw and held-out annual cycles at each target."""
    targets = _select_cycle_targets(climate)
    rows = math.ceil(len(targets) / _CYCLES_PER_ROW)
    columns = min(len(targets), _CYCLES_PER_ROW)
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for axes, (index, title) in zip(panels, targets, strict=False):
        for line_style, name in zip(_LINE_STYLES, CALIBRATED_STATISTICS, strict=True):
            for key, (label, colour) in _CYCLES.items():
                values = np.array(climate.summary[name]["cycles"][key][index], float)
                axes.plot(_MONTHS, values, line_style, color=colour, label=label if name == "mean" else None)
        axes.set(xticks=_MONTHS, xticklabels=MONTH_INITIALS)
        axes.set_title(title, parse_math=False)
    for axes in panels[len(targets) :]:
        axes.set_axis_off()
    panels[0].set_ylim(bottom=0)
    figure.supylabel("Hs (m)", fontsize=9.5)
    title = "mean (solid) and standard deviation (dashed)"
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, title=title)
