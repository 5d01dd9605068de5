"""The figures of a release's report, after those of Ribal and Young (2019)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from swellmark.domain.coast_distance import distance_to_coast_km
from swellmark.reports.figure_style import COLOURS, draw_diagonal
from swellmark_models.altimetry.calibration_function import AltimeterValues, CalibrationFunction
from swellmark_models.altimetry.wind import wind_speed
from swellmark_models.arrays import Floats, to_seconds
from swellmark_models.circular import direction_of, unit_vectors, wrap_180

Row = dict[str, Any]
UNITS = {"hs": "m", "wind": "m/s"}
_MAP_MARGIN = 4.0
_MAX_LABELS = 25
_MAX_DOTS = 4000


@dataclass(frozen=True)
class FittedPeriod:
    row: Row
    relation: CalibrationFunction
    pairs: NDArray[np.void]

    @property
    def side(self) -> AltimeterValues:
        return AltimeterValues(
            to_seconds(self.pairs["time"]), self.pairs["raw"], self.pairs["sigma0"], self.pairs["provider"]
        )


def buoy_map(figure: Figure, stations: list[Row]) -> None:
    lat, lon = (np.array([one[name] for one in stations]) for name in ("lat", "lon"))
    middle = float(wrap_180(direction_of(np.array(unit_vectors(lon).sum()))))
    lon = middle + wrap_180(lon - middle)
    north = np.linspace(max(lat.min() - _MAP_MARGIN, -89), min(lat.max() + _MAP_MARGIN, 89), 200)
    east = np.linspace(lon.min() - 2.5 * _MAP_MARGIN, lon.max() + 2.5 * _MAP_MARGIN, 400)
    axes = figure.subplots()
    inland = -distance_to_coast_km(*np.meshgrid(north, east, indexing="ij"))
    axes.contourf(east, north, inland, [0, 1e5], colors="#ddd6c8")
    used = np.array([one["matchups"] > 0 for one in stations])
    for rows, label, face in ((used, "with matchups", COLOURS["corrected"]), (~used, "without", "white")):
        if rows.any():
            axes.plot(lon[rows], lat[rows], "o", color=COLOURS["corrected"], mfc=face, label=label)
    for one, x, y in zip(stations, lon, lat, strict=True) if len(stations) <= _MAX_LABELS else ():
        axes.annotate(one["station"], (x, y), xytext=(5, 4), textcoords="offset points", parse_math=False)
    axes.xaxis.set_major_formatter(lambda degrees, _: f"{wrap_180(np.array(degrees)):g}°")
    axes.yaxis.set_major_formatter("{x:g}°")
    axes.set_aspect(1 / max(np.cos(np.radians(north.mean())), 0.3))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def calibration(figure: Figure, periods: list[FittedPeriod]) -> None:
    """σ0 against wind, density with the RMA line, Q–Q, and residuals over time, of one source and
    variable.
    """
    variable, pairs = periods[0].row["variable"], np.concatenate([one.pairs for one in periods])
    against, units = "reference" if periods[0].row["crossovers"] else "buoy", UNITS[variable]
    x = np.concatenate([one.relation.uncalibrated(one.side) for one in periods])
    fitted = np.concatenate([one.relation(one.side) for one in periods])
    upper = ["sigma0"] * any(one.relation.wind_model for one in periods) + ["density", "quantiles"]
    layout: Any = [upper, ["time"] * len(upper)]
    panels, top = (
        figure.subplot_mosaic(layout, height_ratios=[3, 2]),
        1.05 * max(x.max(), pairs["target"].max()),
    )
    if "sigma0" in panels:
        _backscatter(panels["sigma0"], periods, against)

    density = panels["density"]
    density.hexbin(
        x,
        pairs["target"],
        gridsize=40,
        extent=(0, top, 0, top),
        mincnt=1,
        bins="log",
        cmap="Blues",
        vmin=0.3,
        lw=0,
    )
    density.plot(x[pairs["outlier"]], pairs["target"][pairs["outlier"]], "x", color=COLOURS["raw"], ms=4)
    for one in periods:
        density.axline(
            (0, one.relation.intercept), slope=one.relation.slope, color=COLOURS["observed"], lw=1.3
        )
    draw_diagonal(density, top)
    density.set(
        title="Density, RMA line, outliers (×)",
        xlabel=f"{'from σ0 with its offset' if 'sigma0' in panels else 'uncalibrated'} ({units})",
        ylabel=f"{against} ({units})",
    )

    shares = np.linspace(0.005, 0.995, min(100, pairs.size))
    for name, values in (("raw", pairs["raw"]), ("corrected", fitted)):
        label = "fitted" if name == "corrected" else name
        panels["quantiles"].plot(
            np.quantile(pairs["target"], shares),
            np.quantile(values, shares),
            ".",
            color=COLOURS[name],
            label=label,
        )
    draw_diagonal(panels["quantiles"], top)
    panels["quantiles"].set(title="Q–Q", xlabel=f"{against} ({units})", ylabel=f"altimeter ({units})")
    panels["quantiles"].legend(loc="upper left")
    _residuals(panels["time"], periods, pairs, fitted)
    panels["time"].set_ylabel(f"altimeter − {against} ({units})")


def _backscatter(axes: Axes, periods: list[FittedPeriod], against: str) -> None:
    for one in periods:
        if one.relation.wind_model and one.relation.sigma0_offset is not None:
            some = one.pairs[:: 1 + one.pairs.size // _MAX_DOTS]
            axes.plot(some["sigma0"], some["target"], ".", color="#999999", ms=3)
            decibels = np.linspace(some["sigma0"].min(), some["sigma0"].max())
            curve = wind_speed(decibels + one.relation.sigma0_offset, one.relation.wind_model)
            axes.plot(
                decibels,
                curve,
                color=COLOURS["corrected"],
                label=f"offset {one.relation.sigma0_offset:+.2f} dB",
            )
    axes.set(
        title="σ0 against wind", xlabel="σ0 (dB)", ylabel=f"{against} (m/s)", box_aspect=1, ylim=(0, None)
    )
    axes.legend()


def _residuals(axes: Axes, periods: list[FittedPeriod], pairs: NDArray[np.void], fitted: Floats) -> None:
    """Beside them, the residuals of one line for the whole record, in which any step or drift shows."""
    main = max(periods, key=lambda one: one.pairs.size).relation
    one_line = np.concatenate([main.slope * main.uncalibrated(one.side) + main.intercept for one in periods])
    some, kept = slice(None, None, 1 + pairs.size // _MAX_DOTS), ~pairs["outlier"]
    axes.plot(pairs["time"][some], (fitted - pairs["target"])[some], ".", color="#bbbbbb", ms=2.5)
    quarter, place = np.unique(
        pairs["time"][kept].astype("datetime64[M]").astype(int) // 3, return_inverse=True
    )
    middle = (3 * quarter + 1).astype("datetime64[M]") + np.timedelta64(14, "D")
    lines = {"raw": (one_line, "by one line")} if len(periods) > 1 or main.drift else {}
    for name, (values, label) in (lines | {"corrected": (fitted, "fitted")}).items():
        means = np.bincount(place, (values - pairs["target"])[kept]) / np.bincount(place)
        axes.plot(middle, means, ".-", color=COLOURS[name], lw=1, label=f"{label}, quarterly mean")
    for one in periods[1:]:
        axes.axvline(
            one.row["start"],
            color=COLOURS["observed"],
            ls="--",
            lw=1,
            label="break" if one is periods[1] else None,
        )
    reach = 1.5 * np.quantile(np.abs(one_line - pairs["target"]), 0.98) + 1e-3
    axes.axhline(0, color="#555555", lw=0.8)
    axes.set_ylim(-reach, reach)
    axes.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
    _label_dates(axes)


def pair_of_missions(figure: Figure, row: Row) -> None:
    details, units = row["details"], UNITS[row["variable"]]
    spread, quantiles, over_time = figure.subplots(1, 3, width_ratios=[3, 2.4, 4])
    for name, counts, colour in zip(
        ("mission", "reference"), details["counts"], ("corrected", "observed"), strict=True
    ):
        spread.stairs(counts, details["edges"], color=COLOURS[colour], label=row[name])
    spread.set(title="Distributions", xlabel=units, ylabel="crossovers")
    spread.legend()
    quantiles.plot(details["quantiles"][1], details["quantiles"][0], ".", color=COLOURS["corrected"])
    draw_diagonal(quantiles, 1.05 * details["edges"][-1])
    quantiles.set(title="Q–Q", xlabel=f"{row['reference']} ({units})", ylabel=row["mission"])
    over_time.plot(
        np.array(details["months"], "datetime64[M]"), details["differences"], ".", color=COLOURS["corrected"]
    )
    over_time.axhline(0, color="#555555", lw=0.8)
    over_time.set(title="Monthly mean difference", ylabel=units)
    _label_dates(over_time)


def _label_dates(axes: Axes) -> None:
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
