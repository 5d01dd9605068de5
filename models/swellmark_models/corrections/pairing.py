"""Interpolate a hindcast to the times of observations (Mínguez et al. 2011, section 2a, step v)."""

from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints, Times, seconds
from swellmark_models.circular import wrap_180, wrap_360

# An interval this many times the usual step has a step missing.
GAP_STEPS = 1.5


@dataclass(frozen=True)
class Interpolation:
    """Linear in time, and NaN outside the series or inside a gap."""

    before: Ints
    after: Ints
    weight: Floats
    covered: Bools

    @classmethod
    def between(cls, series: Times, wanted: Times, max_step_s: float) -> "Interpolation":
        known, at = seconds(series), seconds(wanted)
        before = np.clip(np.searchsorted(known, at, side="right") - 1, 0, known.size - 1)
        exact = known[before] == at
        after = np.where(exact, before, np.minimum(before + 1, known.size - 1))
        interval = known[after] - known[before]
        usual = float(np.median(np.diff(known))) if known.size > 1 else 0.0
        inside = (at > known[before]) & (at < known[after]) & (interval <= min(max_step_s, GAP_STEPS * usual))
        weight = np.divide(at - known[before], interval, out=np.zeros_like(at), where=inside)
        return cls(before, after, weight, exact | inside)

    def linear(self, values: Floats) -> Floats:
        return self._advance(values, values[self.after] - values[self.before])

    def circular(self, degrees: Floats) -> Floats:
        """Along the shorter arc, so that 350° and 10° meet at north."""
        return wrap_360(self._advance(degrees, wrap_180(degrees[self.after] - degrees[self.before])))

    def _advance(self, values: Floats, change: Floats) -> Floats:
        return np.where(self.covered, values[self.before] + self.weight * change, np.nan)
