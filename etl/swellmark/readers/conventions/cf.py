"""Interpret a CF NetCDF file: which variable is which, their units and conventions, and the time axis."""

import warnings
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import netCDF4
import numpy as np

from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions import units, variable_names
from swellmark.readers.conventions.time_units import parse_time_units
from swellmark.readers.conventions.timestamps import apply_timezone_option
from swellmark.readers.conventions.units import UnitConversion
from swellmark.readers.conventions.variable_names import NameMeaning, find_role
from swellmark.readers.files import netcdf
from swellmark.util.errors import InputError
from swellmark_models.arrays import Times

if TYPE_CHECKING:
    import xarray as xr

UNSUPPORTED_TRACK_MESSAGE = (
    "it is a track, in a NetCDF layout that is not read (the manual lists those that are); "
    "export it as a table of time,lat,lon,hs and pass --mission"
)


def open_dataset(file: netCDF4.Dataset) -> "xr.Dataset":
    """View an open file through xarray. Values are read on demand, and times are left as counts."""
    import xarray as xr  # slow to import, and altimeter files do not need it

    with netcdf.reporting_damage(), warnings.catch_warnings(action="ignore"):
        store = xr.backends.NetCDF4DataStore(file)  # type: ignore[no-untyped-call]
        return xr.open_dataset(store, decode_times=False, decode_timedelta=False, cache=False)


def get_attribute(variable: "xr.Variable", name: str) -> str:
    """Return a variable's attribute as text, or "" if it has none."""
    return str(variable.attrs.get(name, "")).strip()


def find_variables(
    data: "xr.Dataset", context: ReadContext, preferred: Mapping[str, str] | None = None
) -> dict[str, str]:
    """Find the name of the variable that fills each role, such as `time` or `hs`.

    The user's choice comes first, then the producer's (`preferred`), a known name, and a standard name.
    """
    chosen = {**(preferred or {}), **context.options.columns}
    for role, name in chosen.items():
        if name not in data.variables:
            raise InputError(
                f"it has no variable {name!r} for --column {role}; `ncdump -h` lists those it has"
            )
    all_names = [str(name) for name in data.variables]
    if not context.station and context.to_be_corrected:
        chosen |= variable_names.find_raw_names(all_names, chosen, context.warn)
    meanings = {name: _find_meaning(name, data) for name in all_names}
    names = variable_names.assign_roles(meanings, chosen, variable_names.ROLES)

    has_position = "lat" in names or "lon" in names
    if not has_position and _is_scalar_angle(data, "x", 360) and _is_scalar_angle(data, "y", 90):
        context.warn("its x and y are taken for a longitude and a latitude")
        names |= {"lon": "x", "lat": "y"}
    for role in ("time", "lat", "lon"):
        if role in names:
            unit = get_attribute(data.variables[names[role]], "units")
            context.column_origins[role] = ColumnOrigin(names[role], unit)
    return names


def _find_meaning(name: str, data: "xr.Dataset") -> NameMeaning | None:
    """Work out a variable's role from its name and its standard name. None means that it is not read."""
    variable = data.variables[name]
    standard_name = get_attribute(variable, "standard_name")
    by_standard_name = find_role(standard_name.replace(units.GOING_TO, units.COMING_FROM))
    by_name = find_role(name)
    if by_name and by_standard_name and by_name.role != by_standard_name.role:
        by_name = None  # a `dir` that says it is the wind's
    if name == "tp" and variable_names.is_unit_of("hs", get_attribute(variable, "units")):
        return None  # ERA5's total precipitation
    meaning = by_name or by_standard_name
    if meaning is None or "maximum_height" in standard_name:
        return None
    # A forecast's valid time outranks the time dimension, and that outranks any other time.
    if name == "valid_time":
        return NameMeaning("time", tier=-2)
    if name in data.dims and meaning.role == "time":
        return NameMeaning("time", tier=-1)
    if name in data.dims and meaning.role not in ("lat", "lon"):
        return None  # the directions of a spectrum
    # Each tier is split in two, so that a known name beats a standard name alone.
    return NameMeaning(meaning.role, 2 * meaning.tier + (0 if by_name else 1))


def _is_scalar_angle(data: "xr.Dataset", name: str, max_degrees: float) -> bool:
    variable = data.variables.get(name)
    if variable is None or variable.ndim or variable.dtype.kind != "f":
        return False
    unit = get_attribute(variable, "units")
    return (not unit or unit.startswith("deg")) and abs(float(variable)) <= max_degrees


def find_conversion(role: str, name: str, data: "xr.Dataset", context: ReadContext) -> UnitConversion:
    """Return the conversion of a variable to our unit and our convention for directions."""
    variable = data.variables[name]
    convention = units.convention_from_standard_name(get_attribute(variable, "standard_name"))
    if role == "dir" and convention is None:
        convention = units.infer_convention_from_name(name, list(map(str, data.variables)), context)
    return UnitConversion.for_variable(role, name, get_attribute(variable, "units"), context, convention)


def find_period_kind(data: "xr.Dataset", names: Mapping[str, str]) -> str | None:
    """Return which mean period the file's `tm` is, if it has one whose name or standard name says."""
    if "tm" not in names:
        return None
    standard_name = get_attribute(data.variables[names["tm"]], "standard_name")
    return variable_names.find_period_kind(names["tm"], standard_name)


def read_time_axis(
    data: "xr.Dataset", names: Mapping[str, str], context: ReadContext
) -> tuple[Times, Hashable]:
    """Return the times in UTC and in the file's order, and the name of their dimension."""
    if "time" not in names or data[names["time"]].ndim > 1:
        raise InputError("it has no single time axis; name one with --column time=NAME")
    axis = data[names["time"]].variable
    time_units = parse_time_units(get_attribute(axis, "units"), get_attribute(axis, "calendar"))
    if axis.dtype.kind not in "fiu":
        raise InputError(f"{names['time']} does not hold numbers; name the right variable with --column")
    with netcdf.reporting_damage():
        counts = np.atleast_1d(axis.to_numpy())
    time = apply_timezone_option(time_units.decode(counts, is_track=False), context, time_units.zone)
    dimension = axis.dims[0] if axis.dims else "time"
    return time, dimension
