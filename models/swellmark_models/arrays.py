"""Array types, and the conversions of time that the methods share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Times = NDArray[np.datetime64]

HOUR_S = 3600.0
DAY_S = 86_400.0
YEAR_S = 365.25 * DAY_S


def to_seconds(time: Times) -> Floats:
    """Convert times to seconds since 1970. A double keeps the microseconds."""
    return time.astype("datetime64[us]").astype(np.int64) / 1e6


def calendar_years(time: Times) -> Ints:
    """Return the year of each time, such as 2024."""
    return time.astype("datetime64[Y]").astype(np.int64) + 1970


def find_runs(time: Times, max_gap_s: float) -> tuple[Ints, Ints]:
    """Split sorted times at every gap over `max_gap_s`, and return each run's start and stop index."""
    if not time.size:
        return np.empty(0, np.intp), np.empty(0, np.intp)
    breaks = np.flatnonzero(np.diff(to_seconds(time)) > max_gap_s) + 1
    return np.append(0, breaks), np.append(breaks, time.size)


def count_days(time: Times) -> int:
    """Count the different days among sorted times: roughly, the number of independent sea states."""
    if not time.size:
        return 0
    day = time.astype("datetime64[D]")
    return 1 + int(np.count_nonzero(day[1:] != day[:-1]))


def as_tuple(values: Floats) -> tuple[float, ...]:
    """Convert an array to plain Python floats, which can be compared, hashed and saved as JSON."""
    return tuple(values.tolist())
