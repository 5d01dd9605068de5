"""Quantiles in a sector that moves round the compass (Mínguez et al. 2011, section 2b)."""

import numpy as np

from swellmark_models.arrays import Floats
from swellmark_models.circular import wrap_360
from swellmark_models.quantiles import MIN_SAMPLE, gumbel_probabilities, hazen_positions
from swellmark_models.regression import DegenerateFitError

CENTRES = np.arange(360.0)
POINTS_PER_QUANTILE = 5
SHARE_OF_PAIRS = 0.1


class MovingSectors:
    """Which pairs fall in the sector centred on each degree."""

    def __init__(self, direction: Floats, count: int, width: float) -> None:
        if direction.size < MIN_SAMPLE:
            raise DegenerateFitError("the hindcast has no direction at these times")
        direction = wrap_360(direction)
        self._order = np.argsort(direction)
        # Three turns of the circle, so that a sector across north is one slice like any other.
        turns = np.concatenate([direction[self._order] + shift for shift in (-360, 0, 360)])
        starts = np.searchsorted(turns, CENTRES - width / 2, side="left")
        stops = np.searchsorted(turns, CENTRES + width / 2, side="right")
        self.filled = stops - starts >= min(POINTS_PER_QUANTILE * count, SHARE_OF_PAIRS * direction.size)
        if not self.filled.any():
            raise DegenerateFitError("no direction sector holds enough pairs")
        self._slices = list(map(slice, starts[self.filled].tolist(), stops[self.filled].tolist()))
        sizes = (stops - starts)[self.filled, None]
        below, above, self._weight = hazen_positions(sizes, gumbel_probabilities(direction.size, count))
        # The sectors are laid end to end, as a call to copy and read each would cost as much as its sort.
        ends = sizes.cumsum()
        self._laid = list(map(slice, [0, *ends[:-1].tolist()], ends.tolist()))
        self._ranks = np.array([below, above]) + (ends[:, None] - sizes)

    def quantiles(self, values: Floats) -> Floats:
        """One row per degree. Thin sectors are interpolated round the circle."""
        ring = np.tile(values[self._order].astype(np.float32), 3)  # sorts twice as fast as doubles
        laid = np.concatenate([ring[part] for part in self._slices])
        for part in self._laid:
            laid[part].sort()
        below, above = laid.take(self._ranks).astype(float)
        rows = below + self._weight * (above - below)
        if self.filled.all():
            return np.asarray(rows)
        return np.column_stack([np.interp(CENTRES, CENTRES[self.filled], row, period=360) for row in rows.T])
