"""Put a file's records in time order, and keep one for each time."""

from datetime import UTC, datetime, timedelta

import numpy as np

from swellmark.readers.context import ReadContext
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count
from swellmark_models.arrays import Bools, Floats, Ints, Times

EARLIEST_TIME = np.datetime64("1800-01-01", "us")
LATEST_TIME = np.datetime64("2200-01-01", "us")
FIRST_ALTIMETER_TIME = np.datetime64("1973-01-01", "us")
# More conflicting rows than both of these are no slip: the file mixes series, or its times lack the hour.
MAX_CONFLICT_SHARE = 0.2
ALWAYS_TOLERATED_CONFLICTS = 2


def sort_by_time(time: Times, values: dict[str, Floats], context: ReadContext, joined: bool = False) -> Ints:
    """Return the indices of the rows to keep, in time order.

    Of rows that share a time, one with a wave height wins, then the one with most values, then the last.
    Exact copies draw a warning, unless the rows are `joined` from several files and so expected to repeat.
    """
    if not time.size:
        raise InputError("it has no records; fetch or export it again")
    impossible_times = time[~((time >= EARLIEST_TIME) & (time < LATEST_TIME))]
    if impossible_times.size:
        raise InputError(f"it has the impossible time {impossible_times[0]}; correct or remove that record")
    if (time[1:] > time[:-1]).all():
        return np.arange(time.size)

    table = np.column_stack(list(values.values()))
    wave_height = values.get("hs", values.get("hs_raw", np.zeros(time.size)))
    value_count = np.isfinite(table).sum(axis=1)
    order = np.lexsort((value_count, wave_height > 0, time))  # the best row of each time comes last
    rows, next_rows = order[:-1], order[1:]
    is_dropped = time[rows] == time[next_rows]
    differs = (np.abs(table[rows] - table[next_rows]) > 0).any(axis=1)  # a gap conflicts with nothing

    conflicts = rows[is_dropped & differs]
    if conflicts.size:
        example = _format_example(time[conflicts[0]])
        if conflicts.size > max(MAX_CONFLICT_SHARE * time.size, ALWAYS_TOLERATED_CONFLICTS):
            raise InputError(
                f"{conflicts.size:,} of its {time.size:,} rows repeat a time with other values, {example}; "
                "give one series in each file, with the time of day in its time column"
            )
        context.warn(
            f"{format_count(conflicts.size, 'row')} dropped for repeating a time with other values, {example}"
        )
    copies = rows[is_dropped & ~differs]
    if copies.size and not joined:
        example = _format_example(time[copies[0]])
        context.warn(f"{format_count(copies.size, 'row')} dropped for repeating another, {example}")
    return np.asarray(order[np.append(~is_dropped, True)])


def _format_example(time: np.datetime64) -> str:
    return f"such as {time.astype('datetime64[s]')}Z"


def sort_track(
    time: Times, lat: Floats, lon: Floats, values: dict[str, Floats], context: ReadContext
) -> Ints:
    """Return the rows of a track to keep, as `sort_by_time` does, less those of no possible time or place."""
    tomorrow = np.datetime64(datetime.now(UTC).replace(tzinfo=None) + timedelta(days=1))
    is_possible: Bools = (np.abs(lat) <= 90) & (lon >= -180) & (lon <= 360)
    is_possible &= (time >= FIRST_ALTIMETER_TIME) & (time < tomorrow)
    rows = np.flatnonzero(is_possible)
    if rows.size < time.size:
        first = int(np.argmin(is_possible))
        example = f"such as record {first + 1} ({time[first]}, latitude {lat[first]}, longitude {lon[first]})"
        if rows.size < time.size / 2:
            raise InputError(f"most records have no possible time or place, {example}; check those columns")
        dropped = format_count(time.size - rows.size, "record")
        context.warn(f"{dropped} dropped for no possible time or place, {example}")
    possible_values = {name: column[rows] for name, column in values.items()}
    return rows[sort_by_time(time[rows], possible_values, context)]
