"""Convert clock times to UTC, by the zone that an option, the file or each time gives."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, tzinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from swellmark.readers.context import ReadContext
from swellmark.readers.statements.statement import Topic
from swellmark.readers.statements.zones import OFFSETS
from swellmark.util.errors import InputError
from swellmark.util.timezones import find_timezone, parse_utc_offset
from swellmark_models.arrays import Ints, Times


def convert_to_utc(
    local_time: Times,
    zones: NDArray[np.object_],
    line_numbers: Sequence[int],
    header_zone: str,
    context: ReadContext,
) -> Times:
    """Convert the result of `parse_local_times`. `header_zone` is for the times that have no zone."""
    stated_zones = set(zones) - {""}
    lacks_zone = zones == ""
    has_default_zone = header_zone or context.options.timezone
    has_local_zone = any(parse_utc_offset(zone) != UTC for zone in stated_zones)
    if has_local_zone and lacks_zone.any() and not has_default_zone:
        line = line_numbers[int(lacks_zone.argmax())]
        raise InputError(f"line {line} has no UTC offset though others do; add it, or pass --timezone")

    zone_of_text = {text: resolve_zone(text or header_zone, context) for text in sorted(set(zones))}
    time = local_time.copy()
    for zone in set(zone_of_text.values()):
        rows = np.isin(zones, [text for text in zone_of_text if zone_of_text[text] == zone])
        time[rows] = _to_utc(local_time[rows], zone, np.asarray(line_numbers)[rows].tolist(), context.warn)
    return time


def move_to_stated_zone(time: Times, context: ReadContext, decoded_zone: str = "UTC") -> Times:
    """Correct times that were decoded in one zone, if the option or the file's statements give another."""
    zone = context.resolve(Topic.ZONE, "time", assumed=decoded_zone)
    if find_timezone(zone) == find_timezone(decoded_zone):
        return time
    # The account has warned of any override, so this context's warnings are let go.
    options = context.options.model_copy(update={"timezone": zone})
    return apply_timezone_option(time, replace(context, options=options, warnings=[]), decoded_zone)


def resolve_zone(stated_zone: str, context: ReadContext) -> tzinfo:
    """Return the zone of a file's times: from --timezone, or else the one that it states, or else UTC."""
    offset = OFFSETS.get(stated_zone, stated_zone)
    zone_in_file = find_timezone(stated_zone) if "/" in stated_zone else parse_utc_offset(offset)
    if option := context.options.timezone:
        zone = find_timezone(option)
        if zone_in_file is not None and zone_in_file != zone:
            context.warn(f"--timezone {option} overrides the file's {stated_zone}")
        return zone
    if stated_zone and zone_in_file is None:
        raise InputError(
            f"its times are marked {stated_zone!r}; say what that means with --timezone, as in UTC+10"
        )
    return zone_in_file or UTC


def apply_timezone_option(time: Times, context: ReadContext, stated_zone: str = "UTC") -> Times:
    """Correct UTC times if --timezone says that the file's clock was not in its `stated_zone`."""
    option = context.options.timezone
    if (Topic.ZONE, "time") not in context.account.conventions:
        context.account.record(
            Topic.ZONE, "time", option or stated_zone, "option" if option else "assumption"
        )
    if not option or not time.size:
        return time
    clock_time = time + np.timedelta64(find_timezone(stated_zone).utcoffset(None))
    return _to_utc(clock_time, resolve_zone(stated_zone, context), range(1, time.size + 1), context.warn)


def move_to_zone(
    time: Times, read_zone: str, true_zone: str, line_numbers: Sequence[int], context: ReadContext
) -> Times:
    """Correct UTC times that were worked out as if their clock kept `read_zone`, a fixed offset."""
    clock_time = time + np.timedelta64(find_timezone(read_zone).utcoffset(None))
    return _to_utc(clock_time, find_timezone(true_zone), line_numbers, context.warn)


def _to_utc(
    local_time: Times, zone: tzinfo, line_numbers: Sequence[int], warn: Callable[[str], None]
) -> Times:
    """Convert local times to UTC. The hour that comes twice in autumn is told apart by the rows around it."""
    fixed_offset = zone.utcoffset(None)
    if fixed_offset is not None:
        return np.asarray(local_time - np.timedelta64(fixed_offset))
    step = -1 if local_time[0] > local_time[-1] else 1  # oldest first
    lines = np.asarray(line_numbers)[::step]
    index = pd.DatetimeIndex(local_time[::step])
    readings = [
        index.tz_localize(zone, ambiguous=np.full(index.size, is_summer), nonexistent="NaT")
        .tz_convert(None)
        .to_numpy("datetime64[us]")
        for is_summer in (True, False)
    ]
    earlier, later = np.minimum(*readings), np.maximum(*readings)
    if np.isnat(earlier).any():
        raise _clock_change_error(lines[np.isnat(earlier).argmax()], zone)

    time = earlier.copy()
    twice = np.flatnonzero(earlier != later)
    starts_run = (np.diff(twice) > 1) | (np.abs(np.diff(earlier[twice])) > np.timedelta64(1, "D"))
    for rows in np.split(twice, np.flatnonzero(starts_run) + 1) if twice.size else []:
        steps_back = np.flatnonzero(np.diff(earlier[rows]) <= np.timedelta64(0))
        if steps_back.size > 1:
            raise _clock_change_error(lines[rows[0]], zone)
        first_later = steps_back[0] + 1 if steps_back.size else _find_clock_change(earlier, later, rows)
        if first_later is None:
            warn(f"the time on line {lines[rows[0]]} comes twice in {zone}, and is taken as the first")
        else:
            time[rows[first_later:]] = later[rows[first_later:]]
    return np.asarray(time[::step])


def _find_clock_change(earlier: Times, later: Times, rows: Ints) -> int | None:
    """Return how many of these rows come before the clocks go back, or None if their spacing does not show.

    The rows are in the hour that comes twice. The answer that leaves the most usual steps is taken.
    """
    if earlier.size < 2:
        return None
    steps, counts = np.unique(np.diff(earlier), return_counts=True)
    usual_step = steps[counts.argmax()]
    around = np.arange(max(rows[0] - 1, 0), min(rows[-1] + 2, earlier.size))
    usual_step_counts = [
        int(
            (np.diff(np.where(around < rows[0] + before, earlier[around], later[around])) == usual_step).sum()
        )
        for before in range(rows.size + 1)
    ]
    most = max(usual_step_counts)
    return usual_step_counts.index(most) if usual_step_counts.count(most) == 1 else None


def _clock_change_error(line: int, zone: tzinfo) -> InputError:
    return InputError(
        f"the time on line {line} is skipped or comes twice in {zone}; "
        "if the logger kept one time all year, pass its offset, as in --timezone UTC+10"
    )
