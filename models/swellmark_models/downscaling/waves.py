"""Sea states that go into a wave model, and the waves that come out."""

from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints

PERIOD_RANGE_S = (1.0, 30.0)
SPREAD_RANGE_DEGREES = (3.0, 80.0)


@dataclass(frozen=True)
class SeaStates:
    """JONSWAP seas offshore. The fields broadcast against each other."""

    hs: Floats
    tp: Floats
    direction: Floats
    spread: Floats | float = 25.0
    """The circular standard deviation of direction, in degrees."""
    peak_enhancement: Floats | float = 3.3

    def to_array(self) -> Floats:
        """The five fields, in order, along a new first axis."""
        fields = (self.hs, self.tp, self.direction, self.spread, self.peak_enhancement)
        return np.array(np.broadcast_arrays(*fields), dtype=float)

    def is_usable(self) -> Bools:
        """False for a gap, or a value that no sea has. A calm needs no period or direction."""
        hs, tp, _, spread, enhancement = fields = self.to_array()
        shaped = (tp >= PERIOD_RANGE_S[0]) & (tp <= PERIOD_RANGE_S[1]) & (enhancement >= 1)
        shaped &= (spread >= SPREAD_RANGE_DEGREES[0]) & (spread <= SPREAD_RANGE_DEGREES[1])
        return np.asarray((hs == 0) | ((hs > 0) & shaped & np.isfinite(fields).all(axis=0)))


@dataclass(frozen=True)
class WaveParameters:
    """Arrays of one shape, usually sea states × points."""

    hs: Floats
    tp: Floats
    direction: Floats
    tm: Floats | None = None
    """The mean period Tm01."""

    def __getitem__(self, index: Ints | slice | tuple[slice | int, ...] | int) -> "WaveParameters":
        tm = None if self.tm is None else self.tm[index]
        return WaveParameters(self.hs[index], self.tp[index], self.direction[index], tm)
