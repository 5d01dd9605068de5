"""Put records in time order, one for each time."""

from datetime import UTC, datetime, timedelta

import numpy as np

from swellmark.readers.context import ReadContext
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count
from swellmark_models.arrays import Bools, Floats, Ints, Times

EARLIEST_TIME = np.datetime64("1800-01-01", "us")
LATEST_TIME = np.datetime64("2200-01-01", "us")
FIRST_ALTIMETER = np.datetime64("1973-01-01", "us")
# More conflicts than this are no slip: the file mixes series, or its times lack the hour.
MAX_CONFLICTS = 0.2


def sort_by_time(time: Times, values: dict[str, Floats], request: ReadContext, joined: bool = False) -> Ints:
    """The rows to keep. Of rows that share a time, the fullest wins, wave height first, and then the last.

    Rows that are `joined` from several files are expected to repeat.
    """
    if not time.size:
        raise InputError("it has no records; fetch or export it again")
    if (odd := time[~((time >= EARLIEST_TIME) & (time < LATEST_TIME))]).size:
        raise InputError(f"it has the impossible time {odd[0]}; correct or remove that record")
    if (time[1:] > time[:-1]).all():
        return np.arange(time.size)

    table = np.column_stack(list(values.values()))
    height = values.get("hs", values.get("hs_raw", np.zeros(time.size)))
    order = np.lexsort((np.isfinite(table).sum(axis=1), height > 0, time))
    repeated = time[order[:-1]] == time[order[1:]]
    differs = np.abs(table[order[:-1]] - table[order[1:]]) > 0
    conflicts = order[:-1][repeated & differs.any(axis=1)]
    if conflicts.size:
        example = f"such as {time[conflicts[0]].astype('datetime64[s]')}Z"
        if conflicts.size > max(MAX_CONFLICTS * time.size, 2):
            raise InputError(
                f"{conflicts.size:,} of its {time.size:,} rows repeat a time with other values, {example}; "
                "give one series in each file, with the time of day in its time column"
            )
        request.warn(
            f"{format_count(conflicts.size, 'row')} dropped for repeating a time with other values, {example}"
        )
    if not joined and (copies := order[:-1][repeated & ~differs.any(axis=1)]).size:
        example = f"such as {time[copies[0]].astype('datetime64[s]')}Z"
        request.warn(f"{format_count(copies.size, 'row')} dropped for repeating another, {example}")
    return np.asarray(order[np.append(~repeated, True)])


def sort_track(
    time: Times, lat: Floats, lon: Floats, values: dict[str, Floats], request: ReadContext
) -> Ints:
    """As `time_order`, after dropping records that have no possible time or place."""
    tomorrow = np.datetime64(datetime.now(UTC).replace(tzinfo=None) + timedelta(days=1))
    placed: Bools = (np.abs(lat) <= 90) & (lon >= -180) & (lon <= 360)
    placed &= (time >= FIRST_ALTIMETER) & (time < tomorrow)
    rows = np.flatnonzero(placed)
    if rows.size < time.size:
        first = int(np.argmin(placed))
        example = f"such as record {first + 1} ({time[first]}, latitude {lat[first]}, longitude {lon[first]})"
        if rows.size < time.size / 2:
            raise InputError(f"most records have no possible time or place, {example}; check those columns")
        request.warn(
            f"{format_count(time.size - rows.size, 'record')} dropped for no possible time or place, {example}"
        )
    return rows[sort_by_time(time[rows], {name: column[rows] for name, column in values.items()}, request)]
