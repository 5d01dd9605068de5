"""Array types, and the grouping helper that the methods share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Times = NDArray[np.datetime64]

YEAR_S = 365.25 * 86_400


def to_seconds(time: Times) -> Floats:
    """Seconds since 1970; a double keeps the microseconds."""
    return time.astype("datetime64[us]").astype(np.int64) / 1e6


def calendar_years(time: Times) -> Ints:
    return time.astype("datetime64[Y]").astype(np.int64) + 1970


def find_runs(time: Times, max_gap_s: float) -> tuple[Ints, Ints]:
    """Start and stop indices of the runs of sorted times that have no longer gap."""
    if not time.size:
        return np.empty(0, np.intp), np.empty(0, np.intp)
    breaks = np.flatnonzero(np.diff(to_seconds(time)) > max_gap_s) + 1
    return np.append(0, breaks), np.append(breaks, time.size)


def count_days(time: Times) -> int:
    """Of times in order: a rough count of the independent sea states among them."""
    day = time.astype("datetime64[D]")
    return int(np.count_nonzero(day[1:] != day[:-1])) + bool(time.size)


def as_tuple(values: Floats) -> tuple[float, ...]:
    return tuple(values.tolist())
