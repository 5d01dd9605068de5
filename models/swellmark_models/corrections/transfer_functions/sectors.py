"""Quantiles in a sector that moves round the compass (Mínguez et al. 2011, section 2b)."""

import numpy as np

from swellmark_models.arrays import Floats
from swellmark_models.circular import wrap_360
from swellmark_models.quantiles import MIN_SAMPLE, gumbel_probabilities, hazen_positions
from swellmark_models.regression import DegenerateFitError

CENTRES = np.arange(360.0)
# A sector needs this many pairs for each quantile, or this share of all the pairs if that is fewer.
POINTS_PER_QUANTILE = 5
SHARE_OF_PAIRS = 0.1


class MovingSectors:
    """The pairs that fall in the sector centred on each degree. `filled` marks the sectors with enough.

    The sectors are found once, and then serve the quantiles of any values of the same pairs.
    """

    def __init__(self, direction: Floats, quantile_count: int, width_degrees: float) -> None:
        if direction.size < MIN_SAMPLE:
            raise DegenerateFitError("the hindcast has no direction at these times")
        direction = wrap_360(direction)
        self._order = np.argsort(direction)
        # Three turns of the circle, so that a sector across north is one slice like any other.
        ring = np.concatenate([direction[self._order] + shift for shift in (-360, 0, 360)])
        starts = np.searchsorted(ring, CENTRES - width_degrees / 2, side="left")
        stops = np.searchsorted(ring, CENTRES + width_degrees / 2, side="right")
        min_pairs = min(POINTS_PER_QUANTILE * quantile_count, SHARE_OF_PAIRS * direction.size)
        self.filled = stops - starts >= min_pairs
        if not self.filled.any():
            raise DegenerateFitError("no direction sector holds enough pairs")
        self._ring_slices = list(map(slice, starts[self.filled].tolist(), stops[self.filled].tolist()))

        # The sectors are copied end to end into a buffer, as a call to copy and read each apart would cost
        # as much as its sort.
        sizes = (stops - starts)[self.filled]
        buffer_stops = sizes.cumsum()
        buffer_starts = buffer_stops - sizes
        self._buffer_slices = list(map(slice, buffer_starts.tolist(), buffer_stops.tolist()))
        probabilities = gumbel_probabilities(direction.size, quantile_count)
        below, above, self._weight = hazen_positions(sizes[:, None], probabilities)
        self._buffer_ranks = np.array([below, above]) + buffer_starts[:, None]

    def quantiles(self, values: Floats) -> Floats:
        """Return a row of quantiles for each degree. Sectors that are not filled are interpolated."""
        ring = np.tile(values[self._order].astype(np.float32), 3)  # sorts twice as fast as doubles
        buffer = np.concatenate([ring[sector] for sector in self._ring_slices])
        for sector in self._buffer_slices:
            buffer[sector].sort()
        below, above = buffer.take(self._buffer_ranks).astype(float)
        quantiles = below + self._weight * (above - below)
        if self.filled.all():
            return np.asarray(quantiles)
        filled_centres = CENTRES[self.filled]
        return np.column_stack(
            [np.interp(CENTRES, filled_centres, column, period=360) for column in quantiles.T]
        )
