"""The altimeters' climate as a CF NetCDF grid, with Sea State CCI's names where they apply."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from swellmark.config.settings import ReleaseSettings
from swellmark.products.netcdf.writer import (
    Attributes,
    NetcdfContent,
    NetcdfVariable,
    common_attributes,
    time_coverage_attributes,
)
from swellmark_models.altimetry.climatology import MIN_PASSES, MONTHS, WHOLE_YEAR
from swellmark_models.arrays import Floats, Times

CLIMATE_PATH = "altimeter_climate/altimeter_climate.nc"

_HEIGHT = "sea_surface_wave_significant_height"
_SUMMARY = (
    "Each pass of an altimeter over a cell gives one median of its good, calibrated wave heights. The "
    "statistics are of those medians, of all missions and years together. In the variables that end in "
    "_annual, each month is weighted by its length, and all twelve must have a pass."
)


class _Statistic(NamedTuple):
    """How the file holds one statistic."""

    name: str
    long_name: str
    units: str
    standard_name: str = ""


_STATISTICS = {
    "mean": _Statistic("swh_mean", "mean of the passes' median wave heights", "m", _HEIGHT),
    "standard_error": _Statistic(
        "swh_mean_standard_error", "sampling error of the mean", "m", f"{_HEIGHT} standard_error"
    ),
    "p90": _Statistic("swh_p90", f"90th percentile, given {MIN_PASSES[0.9]} independent passes", "m"),
    "p99": _Statistic("swh_p99", f"99th percentile, given {MIN_PASSES[0.99]} independent passes", "m"),
    "max": _Statistic("swh_max", "highest of the passes' median wave heights", "m"),
    "passes": _Statistic("swh_num", "number of passes", "1"),
    "years": _Statistic("swh_num_years", "number of calendar years with a pass", "1"),
}


def build_climate_content(
    statistics: NDArray[np.void], missions: Iterable[str], period: Times, settings: ReleaseSettings
) -> NetcdfContent:
    """Lay out the statistics on the smallest grid that holds them.

    `statistics` has a row for each cell and month, with the `lat` and `lon` of the cell's centre. `period`
    holds the times of the first and the last pass.
    """
    attributes = common_attributes(settings) | {
        "title": "Climate of significant wave height from calibrated altimeters, on 1 degree cells",
        "summary": _SUMMARY,
        "source": f"satellite altimeters: {', '.join(sorted(missions))}",
        **time_coverage_attributes(period),
    }
    lat = np.arange(statistics["lat"].min(), statistics["lat"].max() + 1)
    lon = np.arange(statistics["lon"].min(), statistics["lon"].max() + 1)
    months = np.arange(1, MONTHS + 1, dtype=np.int8)
    variables = [
        NetcdfVariable("month", ("month",), months, {"long_name": "calendar month, in UTC", "units": "1"}),
        *_build_axis("lat", lat, {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"}),
        *_build_axis("lon", lon, {"standard_name": "longitude", "units": "degrees_east", "axis": "X"}),
    ]
    places = (statistics["month"], lat.searchsorted(statistics["lat"]), lon.searchsorted(statistics["lon"]))
    for column, statistic in _STATISTICS.items():
        values = statistics[column]
        fill = np.float32(np.nan) if values.dtype.kind == "f" else None
        grid = np.full((1 + MONTHS, lat.size, lon.size), 0 if fill is None else fill, values.dtype)
        grid[places] = values
        monthly = _describe(statistic, "by calendar month")
        annual = _describe(statistic, "whole year")
        variables += [
            NetcdfVariable(statistic.name, ("month", "lat", "lon"), grid[months], monthly, fill),
            NetcdfVariable(f"{statistic.name}_annual", ("lat", "lon"), grid[WHOLE_YEAR], annual, fill),
        ]
    return NetcdfContent(attributes, variables)


def _build_axis(name: str, centres: Floats, attributes: Attributes) -> list[NetcdfVariable]:
    """Build the coordinate of the cells' centres, and its bounds."""
    bounds = f"{name}_bnds"
    described = {"long_name": f"{attributes['standard_name']} of the cell's centre", "bounds": bounds}
    return [
        NetcdfVariable(name, (name,), centres, attributes | described),
        NetcdfVariable(bounds, (name, "nv"), np.column_stack([centres - 0.5, centres + 0.5])),
    ]


def _describe(statistic: _Statistic, span: str) -> Attributes:
    attributes = {"long_name": f"{statistic.long_name}, {span}", "units": statistic.units}
    if statistic.standard_name:
        attributes["standard_name"] = statistic.standard_name
    return attributes
