"""Quality control of buoy records, and their wind at 10 m."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from swellmark_models import flags
from swellmark_models.arrays import Bools, Floats, Ints, Times, to_seconds

REFERENCE_HEIGHT_M = 10.0
VON_KARMAN = 0.4
DRAG_COEFFICIENT = 1.2e-3
ROUGHNESS_M = 9.7e-5
SPIKE_SHARE = 0.7
SPIKE_CHANGES = 10.0
_NEARBY = 49
_LONGEST_STEP_S = 3 * 3600


def wind_factor_to_10m(anemometer_height_m: float) -> float:
    """U10/Uz in a neutral logarithmic boundary layer (Ribal and Young 2019, eq. 1)."""
    if anemometer_height_m == REFERENCE_HEIGHT_M:
        return 1.0  # the rounded constants would give 1.0003
    return float(VON_KARMAN / np.sqrt(DRAG_COEFFICIENT) / np.log(anemometer_height_m / ROUGHNESS_M))


@dataclass(frozen=True)
class ValidRange:
    """Values that a working sensor can give."""

    highest: float
    zero_is_failure: bool = False


def flag_out_of_range(values: Floats, allowed: ValidRange, producer_flags: Ints | None = None) -> Ints:
    """Flag missing and impossible values. A producer's flag is never improved."""
    result = np.full(values.shape, flags.GOOD, np.int8) if producer_flags is None else producer_flags.copy()
    too_low = values <= 0 if allowed.zero_is_failure else values < 0
    result[too_low | (values > allowed.highest)] = flags.BAD
    result[np.isnan(values)] = flags.MISSING
    return result


def find_flat_lines(time: Times, values: Floats, hours: float) -> Bools:
    """Runs of one value that last this long, as a stuck sensor gives. The values are finite."""
    now = to_seconds(time)
    begins = (np.diff(values, prepend=np.nan) != 0) | (np.diff(now, prepend=-np.inf) > _LONGEST_STEP_S)
    run, first, last = np.cumsum(begins) - 1, np.flatnonzero(begins), np.flatnonzero(np.roll(begins, -1))
    return np.asarray((now[last] - now[first] >= 3600 * hours)[run])


def find_spikes(time: Times, values: Floats, min_size: float) -> Bools:
    """Single values that lie far beyond both neighbours. The values are finite.

    Far means by `least`, by most of the neighbours' level, and by many times the usual change nearby.
    """
    spikes = np.zeros(values.size, bool)
    if values.size >= 3:
        before, own, after = values[:-2], values[1:-1], values[2:]
        level, step = (before + after) / 2, np.diff(to_seconds(time))
        excess = np.abs(own - level) - np.abs(after - before) / 2
        usual = median_filter(np.abs(after - before), _NEARBY, mode="mirror")
        limit = np.maximum(min_size, np.maximum(SPIKE_SHARE * level, SPIKE_CHANGES * usual))
        spikes[1:-1] = (excess > limit) & (np.maximum(step[:-1], step[1:]) <= _LONGEST_STEP_S)
    return spikes
