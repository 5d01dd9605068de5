"""Average a series over windows of time, so that means are compared with means."""

from typing import NamedTuple

import numpy as np

from swellmark_models.arrays import HOUR_S, Floats
from swellmark_models.circular import direction_of, unit_vectors
from swellmark_models.time_interpolation import Timeline

MIN_COVER = 0.75  # of a window, for its mean to count
SEA_STATE_S = HOUR_S  # a mean over no longer than this is one sea state

Window = tuple[float, float]
"""The start and the end of the time that a value is the mean of, in seconds from its stamp."""


class StatedWindows(NamedTuple):
    """The windows that the files of a hindcast and of a buoy state. None is instants, or not stated."""

    model: Window | None = None
    observed: Window | None = None


def window_length_s(window: Window | None) -> float:
    """Return a window's length, which is zero for an instant."""
    return window[1] - window[0] if window else 0.0


def window_middle_s(window: Window | None) -> float:
    """Return the middle of a window, in seconds from its stamp."""
    return (window[0] + window[1]) / 2 if window else 0.0


class WindowMeans:
    """The means of a series' records over some windows, each of which includes its start and not its end."""

    def __init__(self, records: Timeline, start_s: Floats, end_s: Floats) -> None:
        self._records = records
        self._length_s = end_s - start_s
        self._starts, self._stops = np.searchsorted(records.seconds, [start_s, end_s])

    def _sum(self, column: Floats) -> Floats:
        running_sum = np.append(0, np.cumsum(np.nan_to_num(column), dtype=float))
        return np.asarray(running_sum[self._stops] - running_sum[self._starts])

    def linear(self, column: Floats, min_cover: float = MIN_COVER) -> Floats:
        """Return each window's mean, or NaN if its values cover less than this share of it."""
        has_value = ~np.isnan(column)
        count = self._sum(has_value.astype(float))
        covered_s = self._sum(has_value * self._records.local_step_s)
        is_covered = (count > 0) & (covered_s >= min_cover * self._length_s)
        return self._sum(column) / np.where(is_covered, count, np.nan)

    def circular(self, degrees: Floats, min_cover: float = MIN_COVER) -> Floats:
        """Return each window's mean direction."""
        vectors = unit_vectors(degrees)
        mean_vectors = self.linear(vectors.real, min_cover) + 1j * self.linear(vectors.imag, min_cover)
        return direction_of(mean_vectors)
