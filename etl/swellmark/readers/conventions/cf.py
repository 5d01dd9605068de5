"""What the variables of a CF NetCDF file mean, and its times."""

import warnings
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import netCDF4
import numpy as np

from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions import timestamps
from swellmark.readers.conventions import units as conversion
from swellmark.readers.conventions import variable_names as vocabulary
from swellmark.readers.conventions.units import UnitConversion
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
    import xarray as xr  # slow to import, and altimeter files do not need it

    with netcdf.reporting_damage(), warnings.catch_warnings(action="ignore"):
        store = xr.backends.NetCDF4DataStore(file)  # type: ignore[no-untyped-call]
        return xr.open_dataset(store, decode_times=False, decode_timedelta=False, cache=False)


def get_attribute(variable: "xr.Variable", name: str) -> str:
    return str(variable.attrs.get(name, "")).strip()


def find_variables(
    data: "xr.Dataset", request: ReadContext, preferred: Mapping[str, str] | None = None
) -> dict[str, str]:
    """By role: the user's choice, then the producer's, then a known name, then a standard name."""
    chosen = {**(preferred or {}), **request.options.columns}
    for role, name in chosen.items():
        if name not in data.variables:
            raise InputError(
                f"it has no variable {name!r} for --column {role}; `ncdump -h` lists those it has"
            )
    if not request.station and request.to_be_corrected:
        chosen |= vocabulary.find_raw_names(list(map(str, data.variables)), chosen, request.warn)
    meanings = {str(name): _meaning(str(name), data) for name in data.variables}
    names = vocabulary.assign_roles(meanings, chosen, vocabulary.ROLES)
    if not {"lat", "lon"} & set(names) and all(_is_angle(data, *one) for one in (("x", 360), ("y", 90))):
        request.warn("its x and y are taken for a longitude and a latitude")
        names |= {"lon": "x", "lat": "y"}
    request.column_origins.update(
        {
            role: ColumnOrigin(names[role], get_attribute(data.variables[names[role]], "units"))
            for role in ("time", "lat", "lon")
            if role in names
        }
    )
    return names


def _meaning(name: str, data: "xr.Dataset") -> tuple[str, int] | None:
    standard = get_attribute(data.variables[name], "standard_name")
    by_standard = vocabulary.find_role(standard.replace(conversion.GOING_TO, conversion.COMING_FROM))
    by_name = vocabulary.find_role(name)
    if by_name and by_standard and by_name[0] != by_standard[0]:
        by_name = None  # a `dir` that says it is the wind's
    if name == "tp" and vocabulary.is_unit_of("hs", get_attribute(data.variables[name], "units")):
        return None  # ERA5's total precipitation
    if "maximum_height" in standard or not (found := by_name or by_standard):
        return None
    if name == "valid_time" or (found[0] == "time" and name in data.dims):
        return "time", -1 - (name == "valid_time")
    if name in data.dims and found[0] not in ("lat", "lon"):
        return None  # the directions of a spectrum
    return found[0], 2 * found[1] + (by_name is None)


def _is_angle(data: "xr.Dataset", name: str, largest: float) -> bool:
    if name not in data.variables or (variable := data.variables[name]).ndim or variable.dtype.kind != "f":
        return False
    unit = get_attribute(variable, "units")
    return (not unit or unit.startswith("deg")) and abs(float(variable)) <= largest


def find_conversion(role: str, name: str, data: "xr.Dataset", request: ReadContext) -> UnitConversion:
    variable = data.variables[name]
    stated = conversion.convention_from_standard_name(get_attribute(variable, "standard_name"))
    if role == "dir" and stated is None:
        stated = conversion.infer_convention_from_name(name, list(map(str, data.variables)), request)
    return UnitConversion.for_variable(role, name, get_attribute(variable, "units"), request, stated)


def find_period_kind(data: "xr.Dataset", names: Mapping[str, str]) -> str | None:
    if "tm" not in names:
        return None
    return vocabulary.find_period_kind(
        names["tm"], get_attribute(data.variables[names["tm"]], "standard_name")
    )


def read_time_axis(
    data: "xr.Dataset", names: Mapping[str, str], request: ReadContext
) -> tuple[Times, Hashable]:
    """In the file's order, and their dimension."""
    import xarray as xr

    if "time" not in names or data[names["time"]].ndim > 1:
        raise InputError("it has no single time axis; name one with --column time=NAME")
    axis = data[names["time"]].variable
    try:
        with netcdf.reporting_damage(), warnings.catch_warnings(action="ignore"):
            time = np.atleast_1d(xr.coders.CFDatetimeCoder(use_cftime=False).decode(axis).to_numpy())
    except (ValueError, OverflowError, TypeError):
        time = np.zeros(1)
    if time.dtype.kind != "M":
        unit, calendar = axis.attrs.get("units"), axis.attrs.get("calendar", "standard")
        raise InputError(
            f"its times (unit {unit!r}, calendar {calendar!r}) are not real dates; "
            "save them on the standard calendar, in a unit like 'hours since 1950-01-01'"
        )
    # To the second: times in fractions of a day are never exact.
    time = (time + np.timedelta64(500, "ms")).astype("datetime64[s]").astype("datetime64[us]")
    return timestamps.apply_timezone_option(time, request), axis.dims[0] if axis.dims else "time"
