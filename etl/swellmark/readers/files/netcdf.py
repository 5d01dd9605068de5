"""Open NetCDF files safely, and read their variables and attributes without xarray."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from swellmark.readers.conventions.time_units import parse_time_units
from swellmark.readers.files import limits
from swellmark.readers.files.netcdf_classic import read_declared_size
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats, Times

SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
"""The first bytes of the three classic formats, and of NetCDF-4."""
# The most trusted comes first.
_PRODUCTION_TIME_ATTRIBUTES = (
    "date_modified",
    "date_update",
    "date_created",
    "creation_time",
    "creation_date",
    "product_creation_time",
    "history",
)
_DATE_AND_TIME = r"(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d:\d\d))?"


def _damage_error(detail: object) -> InputError:
    return InputError(f"it is a truncated or damaged NetCDF file ({detail}); download it again")


@contextmanager
def reporting_damage() -> Iterator[None]:
    """Turn the NetCDF library's errors into an InputError.

    Wrap every read of values in this: the library notices a damaged chunk only when that chunk is read.
    """
    try:
        yield
    except (OSError, RuntimeError, UnicodeDecodeError) as error:
        raise _damage_error(getattr(error, "strerror", None) or error) from None


@contextmanager
def open_netcdf(path: Path) -> Iterator[netCDF4.Dataset]:
    """Open a NetCDF file, and refuse it if it is truncated or declares an absurd size."""
    # The library reads a cut classic file without complaint, and gives zeros for what is gone.
    size = path.stat().st_size
    declared_size = read_declared_size(path)
    if declared_size > size:
        raise _damage_error(f"{size:,} bytes of at least {declared_size:,}")
    with reporting_damage():
        file = netCDF4.Dataset(path)
    with file:
        for group in _walk_groups(file):
            for name, dimension in group.dimensions.items():
                limits.enforce(len(dimension), limits.MAX_ARRAY_SIZE, f"steps along {name}")
        yield file


def _walk_groups(group: netCDF4.Dataset) -> Iterator[netCDF4.Dataset]:
    yield group
    for subgroup in group.groups.values():
        yield from _walk_groups(subgroup)


def get_text_attribute(holder: Any, name: str) -> str:
    """Return an attribute of a file or a variable as text, whatever the case of its name, or else ""."""
    for spelling in holder.ncattrs():
        if spelling.lower() == name.lower():
            return str(holder.getncattr(spelling)).strip()
    return ""


def read_values(variable: Any) -> Floats:
    """Read a whole variable as physical values, with NaN for the fill value.

    Valid ranges are not applied, as producers get them wrong.
    """
    limits.enforce(math.prod(variable.shape), limits.MAX_ARRAY_SIZE, f"values of {variable.name}")
    variable.set_auto_maskandscale(False)
    with reporting_damage():
        packed = np.asarray(variable[:])
    attributes = variable.ncattrs()
    values = packed.astype(float)
    if "scale_factor" in attributes:
        values *= float(str(variable.scale_factor))  # through text, so that 0.001f is 0.001
    if "add_offset" in attributes:
        values += float(variable.add_offset)
    if "_FillValue" in attributes:
        fill_value = variable._FillValue
    else:
        type_code = packed.dtype.str[1:]  # without the byte order
        fill_value = netCDF4.default_fillvals[type_code]
    values[packed == fill_value] = np.nan
    return values


def read_times(variable: Any, *, is_track: bool = True) -> Times:
    """Read a time variable as UTC, with NaT where it is missing. See `TimeUnits.decode` for `is_track`."""
    units = parse_time_units(get_text_attribute(variable, "units"), get_text_attribute(variable, "calendar"))
    return units.decode(read_values(variable), is_track=is_track)


def find_production_time(file: netCDF4.Dataset) -> datetime | None:
    """Return the time at which the producer says that it made the file, if it says."""
    for name in _PRODUCTION_TIME_ATTRIBUTES:
        if match := re.match(_DATE_AND_TIME, get_text_attribute(file, name)):
            date, clock = match.groups("00:00")
            try:
                return datetime.fromisoformat(f"{date}T{clock}").replace(tzinfo=UTC)
            except ValueError:
                continue
    return None
