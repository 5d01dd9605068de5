"""Read a hindcast node from a MATLAB file, as GOW is given out: vectors in one struct, or at the top."""

from pathlib import Path
from typing import Any

import numpy as np

from swellmark.domain.records import ParsedFile
from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions import variable_names
from swellmark.readers.conventions.sorting import sort_by_time
from swellmark.readers.conventions.timestamps import apply_timezone_option
from swellmark.readers.conventions.units import UnitConversion, derive_series_variables
from swellmark.readers.hindcast.grid import HindcastGrid, build_parsed_file, check_coordinates
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats, Times

SIGNATURE = b"MATLAB "
# A datenum is MATLAB's count of days.
_DATENUM_OF_1800 = 657_438
_DATENUM_OF_1970 = 719_529
_DATENUM_OF_2200 = 803_535
_MINUTES_PER_DAY = 1440
_GOW_DEPTH_FIELD = "bat"


def read_matlab(context: ReadContext) -> ParsedFile:
    """Read the series of one hindcast node, with its position and depth if the file has them."""
    if context.options.station or context.options.mission:
        raise InputError("a MATLAB file is read only as a hindcast; save observations as a table")
    fields = _load_numeric_fields(context.path)
    chosen = context.options.columns
    for name in chosen.values():
        if name not in fields:
            raise InputError(f"it has no field {name!r} for --column; choose from {', '.join(fields)}")
    meanings = {name: variable_names.find_role(name) for name in fields}
    names = variable_names.assign_roles(meanings, chosen, variable_names.ROLES)
    measured = {role: names[role] for role in variable_names.MEASURED_ROLES if role in names}
    if "time" not in names or not measured:
        raise InputError(
            f"its fields ({', '.join(list(fields)[:12])}) are no series of time and hs; "
            "name them with --column time=NAME --column hs=NAME"
        )

    time = _decode_datenums(fields[names["time"]], names["time"])
    for name in measured.values():
        if fields[name].shape != time.shape:
            raise InputError(f"its {name} is not one value for each time; save one node in each file")
    time = apply_timezone_option(time, context)
    context.column_origins["time"] = ColumnOrigin(names["time"], "datenum")
    values = {}
    for role, name in measured.items():
        convert = UnitConversion.for_variable(role, name, "", context)
        values[role] = convert(fields[name].astype(float))
    values = derive_series_variables(values)
    rows = sort_by_time(time, values, context)

    is_gow = _GOW_DEPTH_FIELD in fields
    lat = _get_scalar(fields, names.get("lat"))
    lon = _get_scalar(fields, names.get("lon"))
    grid = HindcastGrid(
        time=time[rows],
        rows=rows,
        lat=lat,
        lon=check_coordinates(lat, lon),
        depth_m=np.abs(_get_scalar(fields, _GOW_DEPTH_FIELD if is_gow else "depth")),
        read_block=lambda block_rows, _: {role: column[block_rows, None] for role, column in values.items()},
        has_waves=True,
    )
    period_kind = variable_names.find_period_kind(names.get("tm", ""))
    return build_parsed_file("matlab", grid, period_kind, context, name_in_file="GOW" if is_gow else None)


def _decode_datenums(datenums: Floats, name: str) -> Times:
    """Turn datenums into times. They are rounded to the minute, as sums of 1/24 drift."""
    is_in_range = (datenums > _DATENUM_OF_1800) & (datenums < _DATENUM_OF_2200)
    if datenums.ndim > 1 or datenums.dtype.itemsize < 4 or not is_in_range.all():
        raise InputError(f"its {name} is no vector of datenums; save it as one")
    if datenums.dtype == np.float32:
        raise InputError(f"its {name} is in single precision, which loses the hour; save it as double")
    minutes = np.rint((datenums.astype(float) - _DATENUM_OF_1970) * _MINUTES_PER_DAY).astype(int)
    return np.asarray(minutes.astype("datetime64[m]").astype("datetime64[us]"))


def _get_scalar(fields: dict[str, Any], name: str | None) -> Floats:
    """Return a field's only value as an array of no dimensions, or NaN if it is absent or has several."""
    if name in fields and fields[name].size == 1:
        return np.array(float(fields[name][0]))
    return np.array(np.nan)


def _load_numeric_fields(path: Path) -> dict[str, Any]:
    """Load the arrays of numbers in the file's only struct, or else those at its top."""
    from scipy.io import loadmat

    with path.open("rb") as file:
        if file.read(len(SIGNATURE) + 3).endswith(b"7.3"):
            raise InputError("it is a MATLAB 7.3 file; save it again with save(..., '-v7')")
    try:
        contents = loadmat(str(path), appendmat=False, simplify_cells=True)
    except MemoryError:
        raise
    except Exception as error:  # the library has no error of its own for this
        raise InputError(f"it is a truncated or damaged MATLAB file ({error}); download it again") from None
    structs = [value for value in contents.values() if isinstance(value, dict)]
    if len(structs) > 1:
        raise InputError("it holds several structs; save the one with the series alone")

    fields = {}
    for name, value in (structs[0] if structs else contents).items():
        if isinstance(value, list):
            continue  # a cell array
        array = np.atleast_1d(value)
        if array.dtype.kind in "fiu" and array.size:
            fields[name] = array
    return fields
