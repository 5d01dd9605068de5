"""Read a hindcast node from a MATLAB file, as GOW is given out: vectors in one struct, or at the top."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from swellmark.domain.records import ParsedFile
from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions import variable_names
from swellmark.readers.conventions.cf.statements import is_prose
from swellmark.readers.conventions.cf.time_axis import get_time_units
from swellmark.readers.conventions.sorting import sort_by_time
from swellmark.readers.conventions.time_units import DATENUM_UNITS
from swellmark.readers.conventions.time_zones import move_to_stated_zone
from swellmark.readers.conventions.units import UnitConversion, derive_series_variables
from swellmark.readers.hindcast.grid import (
    HindcastGrid,
    build_parsed_file,
    check_coordinates,
    reduce_wind_to_10_m,
)
from swellmark.readers.statements.account import Note, Remark
from swellmark.readers.statements.epochs import MATLAB_DAYS
from swellmark.readers.statements.interpretation import interpret_text
from swellmark.readers.statements.statement import Topic, Weight
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats, Times
from swellmark_models.buoys import REFERENCE_HEIGHT_M

SIGNATURE = b"MATLAB "
# A datenum is MATLAB's count of days.
_DATENUM_OF_1800 = 657_438
_DATENUM_OF_1970 = 719_529
_DATENUM_OF_2200 = 803_535
_MINUTES_PER_DAY = 1440
_GOW_DEPTH_FIELD = "bat"
_MAX_STRUCT_DEPTH = 3
_MAX_LINES = 200


def read_matlab(context: ReadContext) -> ParsedFile:
    """Read the series of one hindcast node, with its position and depth if the file has them."""
    if context.options.station or context.options.mission:
        raise InputError("a MATLAB file is read only as a hindcast; save observations as a table")
    fields, notes = _load_fields(context.path)
    chosen = context.options.choose_columns(lambda name: name in fields)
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

    roles_by_name = dict.fromkeys(fields) | {name: role for role, name in names.items()}
    for note in notes:
        context.account.add(interpret_text(*note, names=roles_by_name))
        context.account.remarks.append(Remark(*note))
    context.account.unread.extend(
        name for name in fields if not roles_by_name[name] and fields[name].size > 1
    )
    if "dir" in names:
        _refuse_other_north(context)

    time = _read_times(fields[names["time"]], names["time"], context)
    for name in measured.values():
        if fields[name].shape != time.shape:
            raise InputError(f"its {name} is not one value for each time; save one node in each file")
    values = _convert_values(fields, measured, chosen, context)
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


def _convert_values(
    fields: dict[str, Any], names: dict[str, str], chosen: dict[str, str], context: ReadContext
) -> dict[str, Floats]:
    """Convert the fields, named by role, to ours. Wind at another height is read only if `chosen`."""
    height_m = _find_wind_height(context)
    values = {}
    for role, name in names.items():
        if role.startswith("wind") and height_m not in (None, REFERENCE_HEIGHT_M) and role not in chosen:
            context.warn(f"{name} is not read, since it is given at {height_m:g} m and not at 10 m")
            continue
        convert = UnitConversion.for_variable(role, name, "", context)
        if role == "wind":
            convert = reduce_wind_to_10_m(convert, name, height_m, context)
        values[role] = convert(fields[name].astype(float))
    if not values:
        raise InputError("it has only wind, and not at 10 m; pass --column wind=NAME to read it all the same")
    return derive_series_variables(values)


def _find_wind_height(context: ReadContext) -> float | None:
    """Return the height in metres that the file's text gives its wind, if it gives one."""
    for statement in context.account.find(Topic.HEIGHT, "wind"):
        if statement.meaning and statement.weight > Weight.HINT:
            return float(statement.meaning)
    return None


def _refuse_other_north(context: ReadContext) -> None:
    """Refuse directions that are not from true north, unless --directions says how to take them."""
    for statement in context.account.find(Topic.NORTH, "dir"):
        if statement.weight > Weight.HINT and not context.options.directions:
            raise InputError(
                f"it says {statement.quote()}, so its directions are not from true north; "
                "turn them, or pass --directions to take them as they are"
            )


def _read_times(counts: Floats, name: str, context: ReadContext) -> Times:
    """Decode the times to UTC. They are datenums, unless an option or the file's text says otherwise."""
    unit = context.resolve(Topic.EPOCH, "time", assumed=MATLAB_DAYS)
    time_units = get_time_units(context)
    is_datenum = time_units is DATENUM_UNITS
    context.column_origins["time"] = ColumnOrigin(name, "datenum" if is_datenum else unit)
    if is_datenum or counts.ndim > 1:
        return move_to_stated_zone(_decode_datenums(counts, name), context)
    return move_to_stated_zone(time_units.decode(counts, is_track=False), context, time_units.zone)


def _decode_datenums(datenums: Floats, name: str) -> Times:
    """Turn datenums into times. They are rounded to the minute, as sums of 1/24 drift."""
    is_in_range = (datenums > _DATENUM_OF_1800) & (datenums < _DATENUM_OF_2200)
    if datenums.ndim > 1 or datenums.dtype.itemsize < 4 or not is_in_range.all():
        raise InputError(f"its {name} is no vector of datenums; if it is another count, pass --time-units")
    if datenums.dtype == np.float32:
        raise InputError(f"its {name} is in single precision, which loses the hour; save it as double")
    minutes = np.rint((datenums.astype(float) - _DATENUM_OF_1970) * _MINUTES_PER_DAY).astype(int)
    return np.asarray(minutes.astype("datetime64[m]").astype("datetime64[us]"))


def _get_scalar(fields: dict[str, Any], name: str | None) -> Floats:
    """Return a field's only value as an array of no dimensions, or NaN if it is absent or has several."""
    if name in fields and fields[name].size == 1:
        return np.array(float(fields[name][0]))
    return np.array(np.nan)


def _list_notes(struct: dict[str, Any], parents: tuple[str, ...] = ()) -> Iterator[Note]:
    """Yield each line of text in a struct, or in a struct within it, after the name of its field."""
    for name, value in struct.items():
        path = (*parents, name)
        if isinstance(value, dict) and len(path) <= _MAX_STRUCT_DEPTH:
            yield from _list_notes(value, path)
        elif not name.startswith("__"):
            label = " ".join(reversed(path[1:] or path))  # so that `units.hs` reads as `hs units`
            for line in _list_lines(value):
                yield Note(line if is_prose(name) else f"{label}: {line}", f"field {'.'.join(path)}")


def _list_lines(value: object) -> list[str]:
    """Return the lines of a text, or of a cell array of texts."""
    items = value.flat if isinstance(value, np.ndarray) else value if isinstance(value, list) else [value]
    texts = [item for item in islice(items, _MAX_LINES) if isinstance(item, str)]
    return [line for text in texts for line in text.splitlines()]


def _load_fields(path: Path) -> tuple[dict[str, Any], list[Note]]:
    """Load the arrays of numbers in the file's only struct, or else those at its top, and all its text."""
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
    return fields, list(islice(_list_notes(contents), _MAX_LINES))
