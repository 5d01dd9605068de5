"""Quality control of buoy records, and their wind at 10 m."""

from dataclasses import dataclass

import numpy as np

from swellmark_models import flags
from swellmark_models.arrays import Floats, Ints

REFERENCE_HEIGHT_M = 10.0
VON_KARMAN = 0.4
DRAG_COEFFICIENT = 1.2e-3
ROUGHNESS_M = 9.7e-5


def wind_factor(anemometer_height_m: float) -> float:
    """U10/Uz in a neutral logarithmic boundary layer (Ribal and Young 2019, eq. 1)."""
    if anemometer_height_m == REFERENCE_HEIGHT_M:
        return 1.0  # the rounded constants would give 1.0003
    return float(VON_KARMAN / np.sqrt(DRAG_COEFFICIENT) / np.log(anemometer_height_m / ROUGHNESS_M))


@dataclass(frozen=True)
class Range:
    """Values that a working sensor can give."""

    highest: float
    zero_is_failure: bool = False


def flag_range(values: Floats, allowed: Range, producer_flags: Ints | None = None) -> Ints:
    """Flag missing and impossible values. A producer's flag is never improved."""
    result = np.full(values.shape, flags.GOOD, np.int8) if producer_flags is None else producer_flags.copy()
    too_low = values <= 0 if allowed.zero_is_failure else values < 0
    result[too_low | (values > allowed.highest)] = flags.BAD
    result[np.isnan(values)] = flags.MISSING
    return result
