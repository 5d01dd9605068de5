"""Reduce the records near a place to one value per overpass."""

from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints, Times, find_runs

# Far longer than crossing any search circle takes, and far shorter than an orbit.
PASS_GAP_S = 600.0


@dataclass(frozen=True)
class PassGroups:
    """Consecutive groups of one mission's records."""

    starts: Ints
    points: Ints

    @classmethod
    def from_times(cls, time: Times) -> "PassGroups":
        starts, stops = find_runs(time, PASS_GAP_S)
        return cls(starts, stops - starts)

    def mean(self, values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values.astype(float), self.starts) / self.points)

    def minimum(self, values: Floats) -> Floats:
        return np.asarray(np.minimum.reduceat(values, self.starts))

    def mean_time(self, time: Times) -> Times:
        first = time[self.starts]
        elapsed = (time - np.repeat(first, self.points)).astype("timedelta64[us]").astype(float)
        return np.asarray(first + np.rint(self.mean(elapsed)).astype("timedelta64[us]"))

    def std(self, values: Floats) -> Floats:
        """The sample standard deviation."""
        squares = self.mean((values - np.repeat(self.mean(values), self.points)) ** 2) * self.points
        return np.asarray(np.sqrt(squares / np.maximum(self.points - 1, 1)))


def is_steady(points: Ints, mean: Floats, spread: Floats, min_points: int, max_variation: float) -> Bools:
    """Enough points, and σ/mean small enough (Ribal and Young 2019, matchup criteria c and d)."""
    return np.asarray((points >= min_points) & (mean > 0) & (spread <= max_variation * mean))
