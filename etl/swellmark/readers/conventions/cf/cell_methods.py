"""Read what stretch of time each value of a CF NetCDF file stands for (CF conventions, 7.1 and 7.3)."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from swellmark.readers.context import ReadContext
from swellmark.readers.conventions.cf.attributes import MAX_TEXT_LENGTH, get_attribute
from swellmark.readers.conventions.cf.time_axis import get_time_units
from swellmark.readers.conventions.time_units import TimeUnits, is_time_unit, parse_time_units
from swellmark.readers.conventions.variable_names import MEASURED_ROLES
from swellmark.readers.files import netcdf
from swellmark.util.errors import InputError
from swellmark_models.arrays import DAY_S, HOUR_S, Floats

if TYPE_CHECKING:
    import xarray as xr

_AVERAGES = ("mean", "median", "root_mean_square", "mode", "mid_range")
WINDOW_TOLERANCE = 0.15
"""The share of their length by which the windows of one file may differ, as months do."""


def find_time_method(data: "xr.Dataset", name: str) -> str | None:
    """Return the last statistic over time in a variable's `cell_methods`, such as `mean`, if it has one."""
    variable = data.variables[name]
    without_comments = re.sub(r"\(.*?\)", "", get_attribute(variable, "cell_methods")[:MAX_TEXT_LENGTH])
    methods = [
        method.lower()
        for axes, method in re.findall(r"((?:\b\w+ ?:\s*){1,4})(\w+)", without_comments)
        if any(_is_time_axis(data, axis) for axis in re.findall(r"\w+", axes))
    ]
    return methods[-1] if methods else None


def _is_time_axis(data: "xr.Dataset", name: str) -> bool:
    has_time_unit = name in data.variables and is_time_unit(get_attribute(data.variables[name], "units"))
    return has_time_unit or name.lower() == "time"


def is_other_statistic(method: str | None) -> bool:
    """Tell whether a method gives something other than a typical value, as a maximum or a variance does."""
    return method not in (None, "point", *_AVERAGES)


def read_averaging_window(
    data: "xr.Dataset", names: Mapping[str, str], context: ReadContext
) -> tuple[float, float] | None:
    """Return the start and end of the time that each value is a mean of, in seconds from its stamp.

    `names` has the file's variable for each role. None means that the values are of an instant, or that the
    file does not say. The wave height, or else the first variable that is read, speaks for all.
    """
    if "climatology" in data.variables[names["time"]].attrs:
        raise InputError("it is a climatology over several years, and no series; give the series behind it")
    name = next((names[role] for role in MEASURED_ROLES if role in names), None)
    method = find_time_method(data, name) if name else None
    if method == "point":
        return None
    time_units = get_time_units(context, get_attribute(data.variables[names["time"]], "calendar"))
    offsets_s = _read_bound_offsets(data, names["time"], time_units)
    if offsets_s is None:
        if method and _find_time_step_s(data, names["time"], time_units) > HOUR_S:
            context.warn(
                f"{name} is a {method} over time, but its times have no bounds; "
                "each is taken as the middle of its period"
            )
        return None

    start_s, end_s = np.median(offsets_s, axis=0).round().tolist()
    length_s = end_s - start_s
    if length_s == 0:
        return None
    if method is None:
        # To CF these are instants, but tools that average have long left the method out.
        if start_s == -end_s and length_s < DAY_S:
            return None
        if length_s > HOUR_S:
            context.warn("its times have bounds but no cell_methods; its values are taken as means over them")
    if (np.abs(offsets_s - (start_s, end_s)) > WINDOW_TOLERANCE * length_s).any():
        context.warn(
            "its time bounds differ from record to record; every value is taken as a mean from "
            f"{start_s / HOUR_S:+g} h to {end_s / HOUR_S:+g} h of its time"
        )
    return start_s, end_s


def _read_bound_offsets(data: "xr.Dataset", time_name: str, axis_units: TimeUnits) -> Floats | None:
    """Read the earlier and the later bound of each time, in seconds from it, or return None."""
    axis = data.variables[time_name]
    bounds_names = [str(axis.attrs.get("bounds")), f"{time_name}_bnds", f"{time_name}_bounds"]
    bounds = next((data.variables[name] for name in bounds_names if name in data.variables), None)
    if bounds is None or bounds.dtype.kind not in "fiu":
        return None
    if bounds.size != 2 * axis.size or not set(axis.dims) < set(bounds.dims):
        return None
    calendar = get_attribute(axis, "calendar")
    # The bounds should share the axis's unit, but xarray may give them another.
    bounds_unit = get_attribute(bounds, "units")
    has_own_unit = is_time_unit(bounds_unit) and bounds_unit != get_attribute(axis, "units")
    bounds_units = parse_time_units(bounds_unit, calendar) if has_own_unit else axis_units
    with netcdf.reporting_damage():
        stamps = axis_units.decode(axis.to_numpy().reshape(-1, 1), is_track=False)
        counts = bounds.transpose(*axis.dims, ...).to_numpy().reshape(-1, 2)
    offsets_s = (bounds_units.decode(counts, is_track=False) - stamps) / np.timedelta64(1, "s")
    offsets_s = offsets_s[~np.isnan(offsets_s).any(axis=1)]
    return np.sort(offsets_s, axis=1) if offsets_s.size else None


def _find_time_step_s(data: "xr.Dataset", time_name: str, units: TimeUnits) -> float:
    """Return the usual time between records in seconds, or 0 if there is only one."""
    axis = data.variables[time_name]
    with netcdf.reporting_damage():
        time = np.unique(units.decode(axis.to_numpy().ravel(), is_track=False))
    steps_s = np.diff(time[~np.isnat(time)]) / np.timedelta64(1, "s")
    return float(np.median(steps_s)) if steps_s.size else 0.0
