"""Reduce an altimeter's records near a place to one value for each pass."""

from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints, Times, find_runs

# Far longer than crossing any search circle takes, and far shorter than an orbit.
PASS_GAP_S = 600.0


@dataclass(frozen=True)
class PassGroups:
    """How a mission's records, in time order, divide into passes."""

    starts: Ints
    """The index of each pass's first record."""
    points: Ints
    """The number of records in each pass."""

    @classmethod
    def from_times(cls, time: Times) -> "PassGroups":
        """Group sorted times into passes."""
        starts, stops = find_runs(time, PASS_GAP_S)
        return cls(starts, stops - starts)

    def mean(self, values: Floats) -> Floats:
        """Return each pass's mean."""
        return np.asarray(np.add.reduceat(values.astype(float), self.starts) / self.points)

    def median(self, values: Floats) -> Floats:
        """Return each pass's median."""
        pass_number = np.repeat(np.arange(self.points.size), self.points)
        ordered = values[np.lexsort((values, pass_number))].astype(float)
        lower = ordered[self.starts + (self.points - 1) // 2]
        upper = ordered[self.starts + self.points // 2]
        return np.asarray((lower + upper) / 2)

    def minimum(self, values: Floats) -> Floats:
        """Return each pass's smallest value."""
        return np.asarray(np.minimum.reduceat(values, self.starts))

    def mean_time(self, time: Times) -> Times:
        """Return each pass's mean time, to the microsecond."""
        start = time[self.starts]
        elapsed_us = (time - np.repeat(start, self.points)).astype("timedelta64[us]").astype(float)
        return np.asarray(start + np.rint(self.mean(elapsed_us)).astype("timedelta64[us]"))

    def std(self, values: Floats) -> Floats:
        """Return each pass's sample standard deviation, which is zero for a single record."""
        deviation = values - np.repeat(self.mean(values), self.points)
        sum_of_squares = self.mean(deviation**2) * self.points
        return np.asarray(np.sqrt(sum_of_squares / np.maximum(self.points - 1, 1)))


def is_steady(points: Ints, mean: Floats, std: Floats, min_points: int, max_variation: float) -> Bools:
    """Mark the passes with enough records and a small std/mean (Ribal and Young 2019, criteria c and d)."""
    return np.asarray((points >= min_points) & (mean > 0) & (std <= max_variation * mean))
