"""A hindcast node in a MATLAB file, as GOW is given out: vectors in one struct, or at the top."""

from typing import Any

import numpy as np

from swellmark.domain.records import ParsedFile
from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions import sorting, timestamps, variable_names
from swellmark.readers.conventions.units import UnitConversion, derive_series_variables
from swellmark.readers.hindcast import grid as grids
from swellmark.readers.hindcast.grid import HindcastGrid
from swellmark.util.errors import InputError

SIGNATURE = b"MATLAB "
_DATENUM_OF_1970 = 719_529
_DATENUMS = (657_438, 803_535)  # the years 1800 to 2200


def read_matlab(request: ReadContext) -> ParsedFile:
    if request.options.station or request.options.mission:
        raise InputError("a MATLAB file is read only as a hindcast; save observations as a table")
    arrays = _arrays(request)
    chosen = request.options.columns
    if absent := [name for name in chosen.values() if name not in arrays]:
        raise InputError(f"it has no field {absent[0]!r} for --column; choose from {', '.join(arrays)}")
    names = variable_names.assign_roles(
        {name: variable_names.find_role(name) for name in arrays}, chosen, variable_names.ROLES
    )
    measured = {role: names[role] for role in variable_names.MEASURED_ROLES if role in names}
    if "time" not in names or not measured:
        raise InputError(
            f"its fields ({', '.join(list(arrays)[:12])}) are no series of time and hs; "
            "name them with --column time=NAME --column hs=NAME"
        )
    days = arrays[names["time"]]
    if days.ndim > 1 or days.dtype.itemsize < 4 or not ((days > _DATENUMS[0]) & (days < _DATENUMS[1])).all():
        raise InputError(f"its {names['time']} is no vector of datenums; save it as one")
    if days.dtype == np.float32:
        raise InputError(
            f"its {names['time']} is in single precision, which loses the hour; save it as double"
        )
    if uneven := [name for name in measured.values() if arrays[name].shape != days.shape]:
        raise InputError(f"its {uneven[0]} is not one value for each time; save one node in each file")
    # To the minute, as sums of 1/24 drift.
    time = np.rint((days.astype(float) - _DATENUM_OF_1970) * 1440).astype(int).astype("datetime64[m]")
    time = timestamps.apply_timezone_option(time.astype("datetime64[us]"), request)
    request.column_origins["time"] = ColumnOrigin(names["time"], "datenum")
    values = derive_series_variables(
        {
            role: UnitConversion.for_variable(role, name, "", request)(arrays[name].astype(float))
            for role, name in measured.items()
        }
    )
    rows = sorting.sort_by_time(time, values, request)
    lat, lon, depth = (
        np.array(float(arrays[name][0]) if name in arrays and arrays[name].size == 1 else np.nan)
        for name in (names.get("lat", ""), names.get("lon", ""), "bat" if "bat" in arrays else "depth")
    )
    grid = HindcastGrid(
        time[rows],
        rows,
        lat,
        grids.check_coordinates(lat, lon),
        np.abs(depth),
        lambda stretch, _: {role: column[stretch, None] for role, column in values.items()},
        has_waves=True,
    )
    name = "GOW" if "bat" in arrays else None
    return grids.build_parsed_file(
        "matlab", grid, variable_names.find_period_kind(names.get("tm", "")), request, name
    )


def _arrays(request: ReadContext) -> dict[str, Any]:
    from scipy.io import loadmat

    with request.path.open("rb") as file:
        if file.read(10).endswith(b"7.3"):
            raise InputError("it is a MATLAB 7.3 file; save it again with save(..., '-v7')")
    try:
        found = loadmat(str(request.path), appendmat=False, simplify_cells=True)
    except MemoryError:
        raise
    except Exception as error:  # the library has no error of its own for this
        raise InputError(f"it is a truncated or damaged MATLAB file ({error}); download it again") from None
    structs = [one for one in found.values() if isinstance(one, dict)]
    if len(structs) > 1:
        raise InputError("it holds several structs; save the one with the series alone")
    fields = {
        name: np.atleast_1d(np.asarray(one, object) if isinstance(one, list) else one)
        for name, one in (structs or [found])[0].items()
    }
    return {name: one for name, one in fields.items() if one.dtype.kind in "fiu" and one.size}
