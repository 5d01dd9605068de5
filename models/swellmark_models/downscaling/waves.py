"""The sea states that go into a wave model, and the wave parameters that come out."""

from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints

PERIOD_RANGE_S = (1.0, 30.0)
SPREAD_RANGE_DEGREES = (3.0, 80.0)
CALM_PLACEHOLDER = 10.0
"""Stands in for a calm's period, direction, spread and peak enhancement, which may be missing."""


@dataclass(frozen=True)
class SeaStates:
    """Offshore seas with a JONSWAP spectrum. The fields broadcast against each other."""

    hs: Floats
    tp: Floats
    direction: Floats
    """Where the waves come from, in degrees clockwise from north."""
    spread: Floats | float = 25.0
    """The circular standard deviation of direction, in degrees."""
    peak_enhancement: Floats | float = 3.3

    def to_array(self) -> Floats:
        """Stack the five fields, in order, along a new first axis."""
        fields = (self.hs, self.tp, self.direction, self.spread, self.peak_enhancement)
        return np.array(np.broadcast_arrays(*fields), dtype=float)

    def is_usable(self) -> Bools:
        """Tell which sea states have no gap and no impossible value. A calm needs only its Hs of 0."""
        fields = self.to_array()
        hs, tp, _, spread, enhancement = fields
        period_in_range = (tp >= PERIOD_RANGE_S[0]) & (tp <= PERIOD_RANGE_S[1])
        spread_in_range = (spread >= SPREAD_RANGE_DEGREES[0]) & (spread <= SPREAD_RANGE_DEGREES[1])
        has_shape = period_in_range & spread_in_range & (enhancement >= 1)
        return np.asarray((hs == 0) | ((hs > 0) & has_shape & np.isfinite(fields).all(axis=0)))


@dataclass(frozen=True)
class WaveParameters:
    """Heights (m), periods (s) and directions (degrees) of one shape, usually sea states × points."""

    hs: Floats
    tp: Floats
    direction: Floats
    tm: Floats | None = None
    """The mean period Tm01, if the model gives it."""

    def __getitem__(self, index: Ints | slice | tuple[slice | int, ...] | int) -> "WaveParameters":
        tm = None if self.tm is None else self.tm[index]
        return WaveParameters(self.hs[index], self.tp[index], self.direction[index], tm)
