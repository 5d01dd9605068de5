"""How high the training data reached from each direction."""

import numpy as np

from swellmark_models.arrays import Floats, as_tuple
from swellmark_models.pairing.pairs import ModelSample

SECTORS = 16


def measure_envelope(states: ModelSample) -> tuple[float, ...]:
    """The largest value within a sector's width of each of 16 directions, or zero."""
    known = ~np.isnan(states.direction)
    between = np.zeros(SECTORS)
    np.maximum.at(
        between, (states.direction[known] * SECTORS // 360).astype(int) % SECTORS, states.value[known]
    )
    return as_tuple(np.maximum(between, np.roll(between, 1)))


def look_up_envelope(envelope: tuple[float, ...], direction: Floats) -> Floats:
    """Without a direction, the highest of all. `store.corrected_step` does the same."""
    sector = np.floor(np.nan_to_num(direction).astype(float) * len(envelope) / 360 + 0.5).astype(int) % len(
        envelope
    )
    return np.where(np.isnan(direction), max(envelope), np.array(envelope)[sector])
