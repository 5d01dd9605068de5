"""Open a NetCDF file through xarray, with its missing values masked and its coordinates completed."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import netCDF4

from swellmark.readers.conventions.cf.attributes import parse_numbers
from swellmark.readers.conventions.cf.missing_data import declare_missing_values
from swellmark.readers.conventions.cf.positions import add_true_positions
from swellmark.readers.conventions.cf.time_axis import add_valid_times
from swellmark.readers.files import netcdf
from swellmark.util.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

_CF_ATTRIBUTES = ("units", "calendar", "standard_name", "long_name", "scale_factor", "add_offset")


def open_dataset(file: netCDF4.Dataset, warn: Callable[[str], None] = lambda message: None) -> "xr.Dataset":
    """View an open file through xarray. Values are read on demand, and times are left as counts.

    A rotated or projected grid gains latitudes and longitudes, and forecasts gain one axis of valid times.
    """
    import xarray as xr  # slow to import, and altimeter files do not need it

    class MaskingStore(xr.backends.NetCDF4DataStore):
        def open_store_variable(self, name: str, var: Any) -> xr.Variable:
            packed: xr.Variable = super().open_store_variable(name, var)
            _mend_attributes(packed)
            declare_missing_values(packed, is_axis=name in packed.dims)
            return packed

    with netcdf.reporting_damage(), warnings.catch_warnings(action="ignore"):
        store = MaskingStore(file)  # type: ignore[no-untyped-call]
        data = xr.open_dataset(store, decode_times=False, decode_timedelta=False, cache=False)
        return add_valid_times(add_true_positions(data), warn)


def _mend_attributes(packed: "xr.Variable") -> None:
    """Put CF's attributes into lower case, and read a scale or an offset that is written as text."""
    attributes = packed.attrs
    for name in list(attributes):
        if name.lower() in _CF_ATTRIBUTES and name.lower() not in attributes:
            attributes[name.lower()] = attributes.pop(name)
    for name in ("scale_factor", "add_offset"):
        if isinstance(text := attributes.get(name), str):
            if len(numbers := parse_numbers(text)) != 1:
                raise InputError(f"it has the {name} {text[:40]!r}, which is no number; correct it")
            attributes[name] = numbers[0]
