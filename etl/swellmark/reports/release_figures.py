"""The figures of a release's report, after those of Ribal and Young (2019)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from swellmark.domain.coast_distance import distance_to_coast_km
from swellmark.reports.figure_style import (
    COLOURS,
    LAND_COLOUR,
    central_longitude,
    draw_diagonal,
    draw_level,
    label_dates,
    label_degrees,
)
from swellmark.reports.rows import Row
from swellmark_models.altimetry.calibration_function import AltimeterValues, CalibrationFunction
from swellmark_models.altimetry.wind import wind_speed
from swellmark_models.arrays import Floats, to_seconds
from swellmark_models.circular import wrap_180

UNITS = {"hs": "m", "wind": "m/s"}
_LAT_MARGIN = 4.0
_LON_MARGIN = 10.0
_MIN_BIAS_SCALE_M = 0.1  # so that millimetres are not coloured as if they mattered
_MAX_LABELS = 25
_MAX_DOTS = 4000


@dataclass(frozen=True)
class FittedPeriod:
    """One period's calibration, and the pairs that it was fitted to."""

    row: Row
    function: CalibrationFunction
    pairs: NDArray[np.void]
    """Matchups or crossovers. `target` is the value of the buoy or of the reference mission."""

    @property
    def measurements(self) -> AltimeterValues:
        """The altimeter's side of the pairs."""
        return AltimeterValues(
            to_seconds(self.pairs["time"]), self.pairs["raw"], self.pairs["sigma0"], self.pairs["provider"]
        )


def draw_buoy_map(figure: Figure, stations: list[Row]) -> None:
    """Map the buoys, and mark those that have matchups."""
    axes, lon, lat = _draw_base_map(figure, stations)
    has_matchups = np.array([station["matchups"] > 0 for station in stations])
    groups = ((has_matchups, "with matchups", COLOURS["corrected"]), (~has_matchups, "without", "white"))
    for rows, label, face_colour in groups:
        if rows.any():
            axes.plot(lon[rows], lat[rows], "o", color=COLOURS["corrected"], mfc=face_colour, label=label)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def draw_bias_map(figure: Figure, biases: list[Row]) -> None:
    """Map each station's bias against the altimeters."""
    axes, lon, lat = _draw_base_map(figure, biases)
    bias = np.array([station["bias"] for station in biases])
    limit = max(float(np.abs(bias).max()), _MIN_BIAS_SCALE_M)
    points = axes.scatter(lon, lat, 60, bias, cmap="RdBu_r", vmin=-limit, vmax=limit, edgecolors="#333333")
    figure.colorbar(points, ax=axes, label="buoy − altimeters (m)", shrink=0.8)


def _draw_base_map(figure: Figure, stations: list[Row]) -> tuple[Axes, Floats, Floats]:
    """Draw the land and the names around some stations. Return the axes, and the stations' places."""
    lat = np.array([station["lat"] for station in stations])
    lon = np.array([station["lon"] for station in stations])
    centre = central_longitude(lon)
    lon = centre + wrap_180(lon - centre)
    grid_lat = np.linspace(max(lat.min() - _LAT_MARGIN, -89), min(lat.max() + _LAT_MARGIN, 89), 200)
    grid_lon = np.linspace(lon.min() - _LON_MARGIN, lon.max() + _LON_MARGIN, 400)
    axes = figure.subplots()
    inland_km = -distance_to_coast_km(*np.meshgrid(grid_lat, grid_lon, indexing="ij"))
    axes.contourf(grid_lon, grid_lat, inland_km, [0, 1e5], colors=LAND_COLOUR)
    if len(stations) <= _MAX_LABELS:
        for station, x, y in zip(stations, lon, lat, strict=True):
            axes.annotate(station["station"], (x, y), (5, 4), textcoords="offset points", parse_math=False)
    label_degrees(axes)
    axes.set_aspect(1 / max(np.cos(np.radians(grid_lat.mean())), 0.3))
    return axes, lon, lat


def draw_calibration(figure: Figure, periods: list[FittedPeriod]) -> None:
    """Draw the calibration of one product and variable.

    The panels are σ0 against wind (for a fit through σ0), the density of the pairs with the line, a Q–Q
    plot, and the residuals over time.
    """
    units = UNITS[periods[0].row["variable"]]
    target_name = "reference" if periods[0].row["chain"] else "buoy"
    target_label = f"{target_name} ({units})"
    uses_sigma0 = any(period.function.wind_model for period in periods)
    pairs = np.concatenate([period.pairs for period in periods])
    uncalibrated = np.concatenate([period.function.uncalibrated(period.measurements) for period in periods])
    fitted = np.concatenate([period.function(period.measurements) for period in periods])
    top = 1.05 * max(uncalibrated.max(), pairs["target"].max())

    upper_row = ["sigma0", "density", "quantiles"] if uses_sigma0 else ["density", "quantiles"]
    layout: Any = [upper_row, ["time"] * len(upper_row)]
    panels = figure.subplot_mosaic(layout, height_ratios=[3, 2])
    if uses_sigma0:
        _draw_backscatter(panels["sigma0"], periods, target_name)
    _draw_density(panels["density"], periods, pairs, uncalibrated, top)
    x_name = "from σ0 with its offset" if uses_sigma0 else "uncalibrated"
    panels["density"].set(
        title="Density, fitted line, outliers (×)", xlabel=f"{x_name} ({units})", ylabel=target_label
    )
    _draw_quantiles(panels["quantiles"], pairs, fitted, top)
    panels["quantiles"].set(title="Q–Q", xlabel=target_label, ylabel=f"altimeter ({units})")
    _draw_residuals(panels["time"], periods, pairs, fitted)
    panels["time"].set_ylabel(f"altimeter − {target_label}")


def _draw_backscatter(axes: Axes, periods: list[FittedPeriod], target_name: str) -> None:
    """Draw the target's wind against σ0, with each period's wind model after its offset."""
    for period in periods:
        wind_model = period.function.wind_model
        offset = period.function.sigma0_offset
        if not wind_model or offset is None:
            continue
        sample = _thin(period.pairs)
        axes.plot(sample["sigma0"], sample["target"], ".", color="#999999", ms=3)
        sigma0 = np.linspace(sample["sigma0"].min(), sample["sigma0"].max())
        wind = wind_speed(sigma0 + offset, wind_model)
        axes.plot(sigma0, wind, color=COLOURS["corrected"], label=f"offset {offset:+.2f} dB")
    axes.set(
        title="σ0 against wind", xlabel="σ0 (dB)", ylabel=f"{target_name} (m/s)", box_aspect=1, ylim=(0, None)
    )
    axes.legend()


def _draw_density(
    axes: Axes, periods: list[FittedPeriod], pairs: NDArray[np.void], uncalibrated: Floats, top: float
) -> None:
    target = pairs["target"]
    extent = (0, top, 0, top)
    axes.hexbin(
        uncalibrated, target, gridsize=40, extent=extent, mincnt=1, bins="log", cmap="Blues", vmin=0.3, lw=0
    )
    outliers = pairs["outlier"]
    axes.plot(uncalibrated[outliers], target[outliers], "x", color=COLOURS["raw"], ms=4)
    for period in periods:
        line = period.function
        axes.axline((0, line.intercept), slope=line.slope, color=COLOURS["observed"], lw=1.3)
    draw_diagonal(axes, top)


def _draw_quantiles(axes: Axes, pairs: NDArray[np.void], fitted: Floats, top: float) -> None:
    probabilities = np.linspace(0.005, 0.995, min(100, pairs.size))
    target_quantiles = np.quantile(pairs["target"], probabilities)
    for label, values, colour in (
        ("raw", pairs["raw"], COLOURS["raw"]),
        ("fitted", fitted, COLOURS["corrected"]),
    ):
        axes.plot(target_quantiles, np.quantile(values, probabilities), ".", color=colour, label=label)
    draw_diagonal(axes, top)
    axes.legend(loc="upper left")


def _draw_residuals(axes: Axes, periods: list[FittedPeriod], pairs: NDArray[np.void], fitted: Floats) -> None:
    """Draw the residuals over time, with their quarterly means.

    Where the fit has a break or a drift, the means of one line for the whole record show why.
    """
    main_fit = max(periods, key=lambda period: period.pairs.size).function
    uncalibrated = np.concatenate([main_fit.uncalibrated(period.measurements) for period in periods])
    single_line_residuals = main_fit.slope * uncalibrated + main_fit.intercept - pairs["target"]
    residuals = fitted - pairs["target"]
    axes.plot(_thin(pairs["time"]), _thin(residuals), ".", color="#bbbbbb", ms=2.5)
    if len(periods) > 1 or main_fit.drift:
        _draw_quarterly_means(axes, pairs, single_line_residuals, COLOURS["raw"], "by one line")
    _draw_quarterly_means(axes, pairs, residuals, COLOURS["corrected"], "fitted")
    for index, period in enumerate(periods[1:]):
        label = "break" if index == 0 else None
        axes.axvline(period.row["start"], color=COLOURS["observed"], ls="--", lw=1, label=label)
    limit = 1.5 * np.quantile(np.abs(single_line_residuals), 0.98) + 1e-3
    draw_level(axes, 0)
    axes.set_ylim(-limit, limit)
    axes.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
    label_dates(axes)


def _draw_quarterly_means(
    axes: Axes, pairs: NDArray[np.void], residuals: Floats, colour: str, label: str
) -> None:
    """Draw the mean residual in each quarter of a year, without the outliers."""
    inliers = ~pairs["outlier"]
    months = pairs["time"][inliers].astype("datetime64[M]").astype(int)
    quarters, quarter_of_pair = np.unique(months // 3, return_inverse=True)
    midpoints = (3 * quarters + 1).astype("datetime64[M]") + np.timedelta64(14, "D")
    means = np.bincount(quarter_of_pair, residuals[inliers]) / np.bincount(quarter_of_pair)
    axes.plot(midpoints, means, ".-", color=colour, lw=1, label=f"{label}, quarterly mean")


def _thin(values: NDArray[Any]) -> NDArray[Any]:
    """Take every nth value, so that few enough are left to draw as dots."""
    return values[:: 1 + values.size // _MAX_DOTS]


def draw_cross_validation(figure: Figure, row: Row) -> None:
    """Draw two missions at their crossovers: distributions, a Q–Q plot and the monthly mean difference."""
    details = row["details"]
    units = UNITS[row["variable"]]
    # The margins and the titles' places are fixed. There is a figure for each pair of missions, and to fit
    # its layout would triple its time.
    figure.set_layout_engine(None)
    margins = {"left": 0.075, "right": 0.985, "bottom": 0.18, "top": 0.9, "wspace": 0.33}
    histograms, quantiles, over_time = figure.subplots(1, 3, width_ratios=[3, 2.4, 4], gridspec_kw=margins)

    mission_counts, reference_counts = details["counts"]
    histograms.stairs(mission_counts, details["edges"], color=COLOURS["corrected"], label=row["mission"])
    histograms.stairs(reference_counts, details["edges"], color=COLOURS["observed"], label=row["reference"])
    histograms.set(xlabel=units, ylabel="crossovers")
    histograms.set_title("Distributions", y=1)
    histograms.legend()

    mission_quantiles, reference_quantiles = details["quantiles"]
    quantiles.plot(reference_quantiles, mission_quantiles, ".", color=COLOURS["corrected"])
    draw_diagonal(quantiles, 1.05 * details["edges"][-1])
    quantiles.set(xlabel=f"{row['reference']} ({units})", ylabel=row["mission"])
    quantiles.set_title("Q–Q", y=1)

    months = np.array(details["months"], "datetime64[M]")
    over_time.plot(months, details["differences"], ".", color=COLOURS["corrected"])
    draw_level(over_time, 0)
    over_time.set_ylabel(units)
    over_time.set_title("Monthly mean difference", y=1)
    label_dates(over_time)
