"""The envelope of a training sample: the highest value that it reached from each direction."""

import numpy as np

from swellmark_models.arrays import Floats, as_tuple
from swellmark_models.pairing.pairs import ModelSample

SECTORS = 16


def measure_envelope(sample: ModelSample) -> tuple[float, ...]:
    """Return the largest value within 22.5° of each of 16 directions from north, or zero if there is none."""
    known = ~np.isnan(sample.direction)
    # Sector i lies between directions i and i + 1, so direction i touches sectors i − 1 and i.
    sector = (sample.direction[known] * SECTORS // 360).astype(int) % SECTORS
    sector_maximum = np.zeros(SECTORS)
    np.maximum.at(sector_maximum, sector, sample.value[known])
    return as_tuple(np.maximum(sector_maximum, np.roll(sector_maximum, 1)))


def look_up_envelope(envelope: tuple[float, ...], direction: Floats) -> Floats:
    """Return the envelope's value at its nearest direction or, where the direction is missing, its highest.

    The SQL function `store.is_extrapolated` does the same, and the two must be kept alike.
    """
    position = np.nan_to_num(direction).astype(float) * len(envelope) / 360
    nearest = np.floor(position + 0.5).astype(int) % len(envelope)
    return np.where(np.isnan(direction), max(envelope), np.array(envelope)[nearest])
