"""Open NetCDF files safely, and unpack their variables."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from swellmark.readers.files import limits
from swellmark.readers.files.netcdf_classic import read_declared_size
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats, Times

SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_MICROSECONDS = {"day": 86_400e6, "hour": 3_600e6, "minute": 60e6, "second": 1e6}
_PRODUCTION_TIMES = (
    "date_modified",
    "date_update",
    "date_created",
    "creation_time",
    "creation_date",
    "product_creation_time",
    "history",
)
_DATE_AND_TIME = r"(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d:\d\d))?"


def _damaged(detail: object) -> InputError:
    return InputError(f"it is a truncated or damaged NetCDF file ({detail}); download it again")


@contextmanager
def reporting_damage() -> Iterator[None]:
    """The library reports a damaged chunk only when that chunk is read."""
    try:
        yield
    except (OSError, RuntimeError, UnicodeDecodeError) as error:
        raise _damaged(getattr(error, "strerror", None) or error) from None


@contextmanager
def open_netcdf(path: Path) -> Iterator[netCDF4.Dataset]:
    # The library reads a cut classic file without complaint, and gives zeros for what is gone.
    size = path.stat().st_size
    if (declared := read_declared_size(path)) > size:
        raise _damaged(f"{size:,} bytes of at least {declared:,}")
    with reporting_damage():
        file = netCDF4.Dataset(path)
    with file:
        for group in _groups(file):
            for name, dimension in group.dimensions.items():
                limits.enforce(len(dimension), limits.MAX_ARRAY_SIZE, f"steps along {name}")
        yield file


def _groups(group: netCDF4.Dataset) -> Iterator[netCDF4.Dataset]:
    yield group
    for inner in group.groups.values():
        yield from _groups(inner)


def get_text_attribute(holder: Any, name: str) -> str:
    """Whatever the case of its name."""
    own = next((one for one in holder.ncattrs() if one.lower() == name.lower()), None)
    return str(holder.getncattr(own)).strip() if own else ""


def read_values(variable: Any) -> Floats:
    """Physical values, NaN at the fill value. Valid ranges are not applied: producers get them wrong."""
    limits.enforce(math.prod(variable.shape), limits.MAX_ARRAY_SIZE, f"values of {variable.name}")
    variable.set_auto_maskandscale(False)
    with reporting_damage():
        packed = np.asarray(variable[:])
    names = variable.ncattrs()
    values = packed.astype(float)
    if "scale_factor" in names:
        values *= float(str(variable.scale_factor))  # through text, so that 0.001f is 0.001
    if "add_offset" in names:
        values += float(variable.add_offset)
    fill = variable._FillValue if "_FillValue" in names else netCDF4.default_fillvals[packed.dtype.str[1:]]
    values[packed == fill] = np.nan
    return values


def read_times(variable: Any) -> Times:
    """To the microsecond, NaT where missing."""
    units = get_text_attribute(variable, "units")
    # HY-2's attributes end in binary junk.
    ending = r"(?:\.0+)? ?(?:UTC|Z|\+00:?00)?$|\.0.*[^ -~]"
    match = re.match(rf"(day|hour|minute|second)s? since {_DATE_AND_TIME}(?:{ending})", units)
    if not match:
        raise InputError(
            f"{variable.name} has the unit {units!r}; expected one like 'seconds since 2000-01-01'"
        )
    elapsed = np.rint(read_values(variable) * _MICROSECONDS[match[1]])
    elapsed[~(np.abs(elapsed) < 2**62)] = np.nan
    return np.asarray(
        np.datetime64(f"{match[2]}T{match[3] or '00:00'}", "us") + elapsed.astype("timedelta64[us]")
    )


def find_production_time(file: netCDF4.Dataset) -> datetime | None:
    """When the producer says that it made the file."""
    for name in _PRODUCTION_TIMES:
        if match := re.match(_DATE_AND_TIME, get_text_attribute(file, name)):
            try:
                return datetime.fromisoformat(f"{match[1]}T{match[2] or '00:00'}").replace(tzinfo=UTC)
            except ValueError:
                continue
    return None
