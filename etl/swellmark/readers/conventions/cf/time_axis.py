"""Read the time axis of a NetCDF file. That of a forecast is its reference time plus its period."""

import math
import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from swellmark.readers.context import ReadContext
from swellmark.readers.conventions.cf.attributes import get_attribute
from swellmark.readers.conventions.cf.statements import interpret_file_notes, interpret_own_notes, weaken
from swellmark.readers.conventions.time_units import (
    DATENUM_UNITS,
    TimeUnits,
    find_step_microseconds,
    is_time_unit,
    parse_time_units,
)
from swellmark.readers.conventions.time_zones import move_to_stated_zone
from swellmark.readers.files import limits, netcdf
from swellmark.readers.statements.epochs import MATLAB_DAYS, NAMED_UNITS
from swellmark.readers.statements.statement import Statement, Topic, Weight
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count
from swellmark_models.arrays import Times

if TYPE_CHECKING:
    import xarray as xr

VALID_TIME = "valid_time"
DERIVED_FROM = "derived_from"
"""The key, in the encoding of a coordinate that was computed here, of the file's variables behind it."""
_ANY_UNIT = "days since 1970-01-01"
_UNIT_AND_ZONE_WORDS = re.compile(r"(?P<unit>\w+ since \d{4}-\d\d?-\d\d?(?:[ T][\d:.]+)?) +\(?[^\W\d].*")
_REFERENCE_TIME_WORDS = re.compile(r"ref(erence)?.?time|(init\w*|analysis|base|run|issue).?(time|date)", re.I)
_PERIOD_WORDS = re.compile(
    r"step|lead(.?time)?|forecast.?(period|hour|step|time|offset)|time.?offset|prediction.timedelta|tau", re.I
)


def read_time_axis(
    data: "xr.Dataset", names: Mapping[str, str], context: ReadContext
) -> tuple[Times, Hashable]:
    """Return the times in UTC and in the file's order, and the name of their dimension."""
    if "time" not in names or data[names["time"]].ndim > 1:
        raise InputError("it has no single time axis; name one with --column time=NAME")
    axis = data[names["time"]].variable
    name = names["time"]
    if axis.dtype.kind not in "fiu":
        raise InputError(f"{name} does not hold numbers; name the right variable with --column")
    own_remarks = interpret_own_notes(data, name, "time")
    file_remarks = interpret_file_notes(data, name, "time")
    time_units = _resolve_time_units(name, axis, own_remarks + file_remarks, context)
    if time_units.states_zone:
        file_remarks = weaken(interpret_file_notes(data, name, "time", settled_topics=[Topic.ZONE]))
        unit = context.options.time_units or get_attribute(axis, "units")
        context.account.add([Statement(unit, f"the unit of {name}", Topic.ZONE, "time", time_units.zone)])
    for remark in own_remarks + file_remarks:
        # In IMOS's files, `local_time_zone` is that of the site and not of the times.
        is_of_site = remark.place.lower().endswith("local_time_zone")
        if remark.topic == Topic.ZONE and not (is_of_site and time_units.states_zone):
            context.account.add([replace(remark, weight=Weight.HINT) if is_of_site else remark])
    with netcdf.reporting_damage():
        counts = np.atleast_1d(axis.to_numpy())
    time = move_to_stated_zone(time_units.decode(counts, is_track=False), context, time_units.zone)
    dimension = axis.dims[0] if axis.dims else "time"
    return time, dimension


def _resolve_time_units(
    name: str, axis: "xr.Variable", remarks: list[Statement], context: ReadContext
) -> TimeUnits:
    """Return how the times are counted: by --time-units, their CF unit, or else what the file says."""
    unit, calendar = get_attribute(axis, "units"), get_attribute(axis, "calendar")
    place = f"the unit of {name}"
    epochs = [remark for remark in remarks if remark.topic == Topic.EPOCH]
    try:
        parse_time_units(unit, calendar)
    except InputError as error:
        parse_time_units(_ANY_UNIT, calendar)  # refuses a calendar, which no option mends
        match = _UNIT_AND_ZONE_WORDS.fullmatch(unit)
        if match and context.options.timezone:
            context.account.add([Statement(unit, place, Topic.EPOCH, "time", match["unit"])])
        elif context.options.time_units or (epochs and not is_time_unit(unit)):
            context.account.add(epochs)
        elif match:
            raise InputError(f"{error}, or pass --timezone with that zone's offset") from None
        else:
            raise
    else:
        # A remark is often left over from before the times were saved again in another unit.
        understood = [remark for remark in epochs if remark.meaning and remark.weight > Weight.GENERAL]
        context.account.add([Statement(unit, place, Topic.EPOCH, "time", unit), *weaken(understood)])
    if not context.resolve(Topic.EPOCH, "time"):
        raise InputError(f"it does not say how {name} is counted; pass --time-units")
    return get_time_units(context, calendar)


def get_time_units(context: ReadContext, calendar: str = "") -> TimeUnits:
    """Return how the file's times are counted, once its account has settled that."""
    unit = context.account.conventions[Topic.EPOCH, "time"].value
    if unit.lower() == MATLAB_DAYS:
        return DATENUM_UNITS
    return parse_time_units(NAMED_UNITS.get(unit.lower(), unit), calendar)


def is_reference_time(name: str, variable: "xr.Variable") -> bool:
    """Tell whether a time is that at which a forecast starts, and not that for which it holds."""
    if standard_name := get_attribute(variable, "standard_name"):
        return standard_name == "forecast_reference_time"
    return bool(_REFERENCE_TIME_WORDS.search(f"{name} {get_attribute(variable, 'long_name')}"))


def add_valid_times(data: "xr.Dataset", warn: Callable[[str], None]) -> "xr.Dataset":
    """Give a file of forecasts one axis of the times for which they hold. Return any other as it is."""
    times = {
        str(name): variable
        for name, variable in data.variables.items()
        if is_time_unit(get_attribute(variable, "units")) and variable.dtype.kind in "fiu"
    }
    reference = next((name for name in times if is_reference_time(name, times[name])), None)
    valid = VALID_TIME if VALID_TIME in times else None
    valid = valid or next((name for name in times if _is_valid_time(name, times[name], reference)), None)
    period = _find_period(data)
    if period and valid and not get_attribute(times[valid], "standard_name") and valid != VALID_TIME:
        if set(data.variables[period].dims) - set(times[valid].dims):
            reference, valid = valid, None  # values by time and step can only be forecasts
        elif not reference and data.variables[period].to_numpy().any():
            warn(f"its {valid} is taken to include the forecast's {period}; if not, give it a standard_name")

    if valid:
        axis, origin = times[valid], valid
        if axis.ndim != 2:
            return data
    elif reference and period:
        axis, origin = _add_period(data, reference, period), f"{reference} + {period}"
    else:
        return data

    axis = axis.copy(deep=False)
    axis.encoding = {DERIVED_FROM: origin}
    data = data.drop_vars([valid] if valid else []).assign_coords({VALID_TIME: axis})
    if axis.ndim != 2:
        return data
    if 1 in axis.shape:
        return data.isel({axis.dims[axis.shape.index(1)]: 0})
    step_dimensions = set(data.variables[period].dims) if period else set()
    run_dimensions = set(times[reference].dims) if reference else set(axis.dims) - step_dimensions
    if len(run_dimensions) != 1 or not run_dimensions <= set(axis.dims):
        return data  # it may be each station's own times
    return _join_runs(data, run_dimensions.pop(), reference, warn)


def _is_valid_time(name: str, variable: "xr.Variable", reference: str | None) -> bool:
    is_bound = name.lower().endswith(("_bnds", "_bounds"))
    says_time = (get_attribute(variable, "standard_name") or name.lower()) == "time"
    return says_time and not is_bound and name != reference


def _find_period(data: "xr.Dataset") -> str | None:
    """Return the name of the variable that gives the time from a forecast's start, if there is one."""
    for name, variable in data.variables.items():
        if variable.dtype.kind not in "fiu":
            continue
        if get_attribute(variable, "standard_name") == "forecast_period":
            return str(name)
        if _PERIOD_WORDS.fullmatch(str(name)) and find_step_microseconds(get_attribute(variable, "units")):
            return str(name)
    return None


def _add_period(data: "xr.Dataset", reference: str, period: str) -> "xr.Variable":
    """Return the reference time plus the forecast period, in the reference time's unit."""
    start, elapsed = (data.variables[name].to_base_variable() for name in (reference, period))
    limits.enforce(math.prod({**start.sizes, **elapsed.sizes}.values()), limits.MAX_ARRAY_SIZE, "times")
    step = find_step_microseconds(get_attribute(elapsed, "units"))
    if step is None:
        raise InputError(f"its forecast period {period} has no unit such as hours; add one")
    attributes = {name: start.attrs[name] for name in start.attrs if name not in ("bounds", "long_name")}
    start_units = parse_time_units(get_attribute(start, "units"), get_attribute(start, "calendar"))
    valid: xr.Variable = start.astype(float) + elapsed.astype(float) * (step / start_units.step_microseconds)
    valid.attrs = attributes | {"standard_name": "time"}
    return valid


def _join_runs(
    data: "xr.Dataset", run_dimension: Hashable, reference: str | None, warn: Callable[[str], None]
) -> "xr.Dataset":
    """Lay forecast runs end to end along one dimension. Of two that cover a time, the later is kept."""
    from swellmark.readers.conventions.cf.forecast_runs import select_steps  # imports xarray

    axis = data.variables[VALID_TIME].transpose(run_dimension, ...)
    limits.enforce(axis.size, limits.MAX_ARRAY_SIZE, "times")
    counts = axis.to_numpy()
    units = parse_time_units(get_attribute(axis, "units"), get_attribute(axis, "calendar"))
    time = units.decode(counts, is_track=False)
    starts = data.variables[reference].to_numpy() if reference else counts[:, 0]
    runs, steps = np.nonzero(~np.isnat(time))
    latest_first = np.argsort(-starts[runs].astype(float), kind="stable")
    _, first_of_each_time = np.unique(time[runs, steps][latest_first], return_index=True)
    kept = latest_first[first_of_each_time]
    if kept.size < runs.size:
        dropped = format_count(runs.size - kept.size, "step")
        warn(f"{dropped} dropped, as a later forecast run has the same time")
    return select_steps(data, (axis.dims[0], axis.dims[1]), runs[kept], steps[kept], VALID_TIME)
