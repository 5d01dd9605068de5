"""Open a NetCDF file through xarray, with its missing values masked and its coordinates completed."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

import netCDF4

from swellmark.readers.conventions.cf.missing_data import declare_missing_values
from swellmark.readers.conventions.cf.positions import add_true_positions
from swellmark.readers.conventions.cf.time_axis import add_valid_times
from swellmark.readers.files import netcdf

if TYPE_CHECKING:
    import xarray as xr


def open_dataset(file: netCDF4.Dataset, warn: Callable[[str], None] = lambda message: None) -> "xr.Dataset":
    """View an open file through xarray. Values are read on demand, and times are left as counts.

    A rotated or projected grid gains latitudes and longitudes, and forecasts gain one axis of valid times.
    """
    import xarray as xr  # slow to import, and altimeter files do not need it

    with netcdf.reporting_damage(), warnings.catch_warnings(action="ignore"):
        store = xr.backends.NetCDF4DataStore(file)  # type: ignore[no-untyped-call]
        packed = xr.open_dataset(store, decode_cf=False, cache=False)
        for name, variable in packed.variables.items():
            declare_missing_values(variable, is_axis=name in packed.dims)
        data = xr.decode_cf(packed, decode_times=False, decode_timedelta=False)
        return add_valid_times(add_true_positions(data), warn)
