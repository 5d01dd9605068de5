"""Interpolate a series in time, and never across a gap (Mínguez et al. 2011, section 2a, step v)."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from swellmark_models.arrays import Bools, Floats, Ints, Times, to_seconds
from swellmark_models.circular import wrap_180, wrap_360

HOUR_S = 3600.0
DAY_S = 86_400.0
# An interval this many times the usual step has a step missing.
GAP_STEPS = 1.5
_NEARBY_STEPS = 21


@dataclass(frozen=True)
class TimeInterpolation:
    """Linear, and NaN where it is not covered."""

    before: Ints
    after: Ints
    weight: Floats
    covered: Bools

    def linear(self, values: Floats) -> Floats:
        return self._advance(values, values[self.after] - values[self.before])

    def circular(self, degrees: Floats) -> Floats:
        """Along the shorter arc, so that 350° and 10° meet at north."""
        return wrap_360(self._advance(degrees, wrap_180(degrees[self.after] - degrees[self.before])))

    def _advance(self, values: Floats, change: Floats) -> Floats:
        return np.where(self.covered, values[self.before] + self.weight * change, np.nan)


class Timeline:
    """Rising times, with the usual step around each, as a record's step can change over the years."""

    def __init__(self, time: Times) -> None:
        self.time, self.seconds = time, to_seconds(time)
        intervals = np.diff(self.seconds) if time.size > 1 else np.zeros(1)
        usual = median_filter(intervals, _NEARBY_STEPS, mode="mirror") if np.ptp(intervals) else intervals
        self.local_step_s: Floats = np.append(usual, usual[-1])[: time.size]
        self.step_s = float(np.median(intervals))

    def interpolation_at(self, wanted: Floats, max_step_s: float) -> TimeInterpolation:
        """`wanted` is in seconds."""
        known = self.seconds
        before = np.clip(np.searchsorted(known, wanted, side="right") - 1, 0, known.size - 1)
        exact = known[before] == wanted
        after = np.where(exact, before, np.minimum(before + 1, known.size - 1))
        interval = known[after] - known[before]
        unbroken = interval <= np.minimum(max_step_s, GAP_STEPS * self.local_step_s[before])
        inside = (wanted > known[before]) & (wanted < known[after]) & unbroken
        weight = np.divide(wanted - known[before], interval, out=np.zeros_like(wanted), where=inside)
        return TimeInterpolation(before, after, weight, exact | inside)

    def nearest_index(self, wanted: Floats) -> Ints:
        return np.searchsorted((self.seconds[1:] + self.seconds[:-1]) / 2, wanted)
