"""Interpolate a series in time, and never across a gap (Mínguez et al. 2011, section 2a, step v)."""

from dataclasses import dataclass

import numpy as np
import scipy  # its parts load when first used, and not at every start

from swellmark_models.arrays import Bools, Floats, Ints, Times, to_seconds
from swellmark_models.circular import wrap_180, wrap_360

# An interval this many times the local step has a record missing.
GAP_STEPS = 1.5
_LOCAL_STEP_INTERVALS = 21  # the width of the running median that gives the local step


@dataclass(frozen=True)
class TimeInterpolation:
    """Where some target times fall among a series' records. It serves every variable of that series."""

    before: Ints
    """The index of the record at or before each target time."""
    after: Ints
    weight: Floats
    """The weight of the record after, from 0 to 1."""
    covered: Bools
    """False outside the series and in its gaps, where the result is NaN."""

    def linear(self, values: Floats) -> Floats:
        """Interpolate a variable linearly to the target times."""
        return self._add_weighted_change(values, values[self.after] - values[self.before])

    def circular(self, degrees: Floats) -> Floats:
        """Interpolate directions along the shorter arc, so that 350° and 10° meet at north."""
        change = wrap_180(degrees[self.after] - degrees[self.before])
        return wrap_360(self._add_weighted_change(degrees, change))

    def _add_weighted_change(self, values: Floats, change: Floats) -> Floats:
        return np.where(self.covered, values[self.before] + self.weight * change, np.nan)


class Timeline:
    """The rising times of a series, and its time step.

    `step_s` is the median step of the whole series. `local_step_s` is the median around each record, as a
    series' step can change over the years.
    """

    def __init__(self, time: Times) -> None:
        self.time = time
        self.seconds = to_seconds(time)
        intervals = np.diff(self.seconds) if time.size > 1 else np.zeros(1)
        if np.ptp(intervals):
            local_step_s = scipy.ndimage.median_filter(intervals, _LOCAL_STEP_INTERVALS, mode="mirror")
        else:
            local_step_s = intervals
        self.local_step_s: Floats = np.append(local_step_s, local_step_s[-1])[: time.size]
        self.step_s = float(np.median(intervals))

    def interpolation_at(self, target_s: Floats, max_step_s: float) -> TimeInterpolation:
        """Prepare to interpolate to times in seconds since 1970, between records up to `max_step_s` apart.

        A target that is the time of a record is always covered.
        """
        record_s = self.seconds
        last = record_s.size - 1
        before = np.clip(np.searchsorted(record_s, target_s, side="right") - 1, 0, last)
        exact = record_s[before] == target_s
        after = np.where(exact, before, np.minimum(before + 1, last))
        interval = record_s[after] - record_s[before]
        unbroken = interval <= np.minimum(max_step_s, GAP_STEPS * self.local_step_s[before])
        between = (target_s > record_s[before]) & (target_s < record_s[after]) & unbroken
        weight = np.divide(target_s - record_s[before], interval, out=np.zeros_like(target_s), where=between)
        return TimeInterpolation(before, after, weight, exact | between)

    def nearest_index(self, target_s: Floats) -> Ints:
        """Return the index of the record nearest to each time in seconds since 1970."""
        midpoints = (self.seconds[1:] + self.seconds[:-1]) / 2
        return np.searchsorted(midpoints, target_s)
