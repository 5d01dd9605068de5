"""Take one station from a NetCDF file that has several (CF conventions, chapter 9 and appendix H.2)."""

import re
from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from swellmark.readers.context import ReadContext
from swellmark.readers.conventions.cf.attributes import get_attribute
from swellmark.readers.conventions.time_units import is_time_unit
from swellmark.readers.files import limits
from swellmark.util.errors import InputError
from swellmark_models.arrays import Ints

if TYPE_CHECKING:
    import xarray as xr

_ID_NAME = r"(station|site|buoy|platform|location|stn)s?_?(id|name|code|number|no)?|wmo_?(id|code)"
_MAX_LISTED = 5


def list_station_ids(data: "xr.Dataset") -> dict[str, tuple[Hashable, list[str]]]:
    """Return, for each variable that names more than one station, its dimension and its values as text."""
    station_ids = {}
    for name, variable in data.variables.items():
        is_id = (
            get_attribute(variable, "cf_role") == "timeseries_id"
            or get_attribute(variable, "standard_name") in ("platform_id", "platform_name")
            or re.fullmatch(_ID_NAME, str(name), re.I)
        )
        if is_id and variable.ndim == 1 and variable.size > 1:
            limits.enforce(variable.size, limits.MAX_ARRAY_SIZE, f"values of {name}")
            values = variable.to_numpy()
            is_letters = values.dtype == "S1" and re.search("str|char|len", str(variable.dims[0]), re.I)
            labels = [_format_id(value) for value in values.tolist()]
            if len(set(labels) - {""}) > 1 and not is_letters:
                station_ids[str(name)] = variable.dims[0], labels
    return station_ids


def _format_id(value: object) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.15g}"
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return text.strip("\0 ")


def describe_stations(name: str, labels: list[str]) -> str:
    """Say how many stations a variable names, and give the first few."""
    distinct = [label for label in dict.fromkeys(labels) if label]
    return f"it has {len(distinct):,} stations in {name}, such as {', '.join(distinct[:_MAX_LISTED])}"


def select_station(data: "xr.Dataset", context: ReadContext) -> "xr.Dataset":
    """Keep the station that --station names, if the file has several. Refuse the file if it names none."""
    station_ids = list_station_ids(data)
    if not station_ids:
        return data
    wanted = (context.options.station or "").casefold()
    for dimension, labels in station_ids.values():
        indices = np.flatnonzero([label.casefold() == wanted for label in labels])
        if wanted and indices.size:
            return data.isel(_find_records(data, dimension, indices))
    name, (_, labels) = next(iter(station_ids.items()))
    remedy = "save one of them in a file" if context.role else "pass --station with one of those names"
    raise InputError(f"{describe_stations(name, labels)}; {remedy}")


def _find_records(data: "xr.Dataset", dimension: Hashable, indices: Ints) -> dict[Hashable, Ints | int]:
    """Return the indices, by dimension, of one station and its records."""
    is_by_record = any(
        variable.dims == (dimension,) and is_time_unit(get_attribute(variable, "units"))
        for name, variable in data.variables.items()
        if "time" in f"{name} {get_attribute(variable, 'standard_name')}".lower()
    )
    if is_by_record:
        return {dimension: indices}
    station = int(indices[0])
    selection: dict[Hashable, Ints | int] = {dimension: station}
    for variable in data.variables.values():
        if record_dimension := get_attribute(variable, "sample_dimension"):
            # A contiguous ragged array: the variable has each station's count of records.
            ends = np.cumsum(np.nan_to_num(variable.to_numpy())).astype(int)
            if record_dimension not in data.dims or ends[-1] > data.sizes[record_dimension]:
                raise InputError("its counts of records do not match its stations; export it again")
            selection[record_dimension] = np.arange(ends[station - 1] if station else 0, ends[station])
        elif get_attribute(variable, "instance_dimension") == dimension:
            # An indexed ragged array: the variable has each record's station.
            selection[variable.dims[0]] = np.flatnonzero(variable.to_numpy() == station)
    return selection
