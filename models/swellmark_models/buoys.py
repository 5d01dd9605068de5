"""Quality control of buoy records, and the conversion of their wind to a height of 10 m."""

from dataclasses import dataclass

import numpy as np
import scipy  # its parts load when first used, and not at every start

from swellmark_models import flags
from swellmark_models.arrays import Bools, Floats, Ints, Times, to_seconds

REFERENCE_HEIGHT_M = 10.0
VON_KARMAN = 0.4
DRAG_COEFFICIENT = 1.2e-3
ROUGHNESS_M = 9.7e-5

MIN_SPIKE_SHARE = 0.7  # of the mean of its two neighbours
MIN_SPIKE_CHANGES = 10.0  # times the usual change between records
_USUAL_CHANGE_RECORDS = 49  # the width of the running median that gives the usual change
MAX_DROPOUT_START_M = 0.1
MAX_NOISE_IN_DROPOUT_M = 0.3
MIN_SEA_BEFORE_DROPOUT_M = 0.75
_MAX_DROP_S = 1.5 * 3600
_MAX_STEP_S = 3 * 3600  # records further apart are not neighbours


def wind_factor_to_10m(anemometer_height_m: float) -> float:
    """Return the factor that converts wind speed at the anemometer's height z to wind speed at 10 m.

    U10/Uz = (κ/√Cd) / ln(z/z0) in a neutral logarithmic boundary layer, with von Kármán's constant κ, the
    drag coefficient Cd and the roughness length z0 (Ribal and Young 2019, eq. 1).
    """
    if anemometer_height_m == REFERENCE_HEIGHT_M:
        return 1.0  # the rounded constants would give 1.0003
    return float(VON_KARMAN / np.sqrt(DRAG_COEFFICIENT) / np.log(anemometer_height_m / ROUGHNESS_M))


@dataclass(frozen=True)
class ValidRange:
    """The values that a working sensor can give: from zero up to `highest`."""

    highest: float
    zero_is_failure: bool = False
    """Whether zero itself is impossible, as for a wave height. A wind speed of zero is a calm."""


def flag_out_of_range(values: Floats, allowed: ValidRange, producer_flags: Ints | None = None) -> Ints:
    """Flag missing and impossible values. The others keep the producer's flag, or else are good."""
    if producer_flags is None:
        flag: Ints = np.full(values.shape, flags.GOOD, np.int8)
    else:
        flag = producer_flags.copy()
    too_low = values <= 0 if allowed.zero_is_failure else values < 0
    flag[too_low | (values > allowed.highest)] = flags.BAD
    flag[np.isnan(values)] = flags.MISSING
    return flag


def find_flat_lines(time: Times, values: Floats, hours: float) -> Bools:
    """Mark runs of the same value that last at least `hours`, as a stuck sensor gives.

    The values must be finite and in time order. A gap in the record ends a run.
    """
    seconds = to_seconds(time)
    value_changes = np.diff(values, prepend=np.nan) != 0
    follows_gap = np.diff(seconds, prepend=-np.inf) > _MAX_STEP_S
    starts_run = value_changes | follows_gap
    ends_run = np.roll(starts_run, -1)
    duration_s = seconds[ends_run] - seconds[starts_run]
    run_of_record = np.cumsum(starts_run) - 1
    return np.asarray((duration_s >= 3600 * hours)[run_of_record])


def find_dropouts(time: Times, heights: Floats) -> Bools:
    """Mark runs of heights near zero that follow a real sea at once, as a failed sensor or a recovery gives.

    A true calm is reached gradually. The heights must be finite and in time order.
    """
    is_near_zero = heights < MAX_NOISE_IN_DROPOUT_M
    starts_run = np.diff(is_near_zero.astype(int), prepend=-1) != 0
    is_sudden = np.diff(to_seconds(time), prepend=-np.inf) <= _MAX_DROP_S
    is_drop = is_sudden & (np.roll(heights, 1) >= MIN_SEA_BEFORE_DROPOUT_M) & (heights < MAX_DROPOUT_START_M)
    run_of_record = np.cumsum(starts_run) - 1
    return np.asarray(is_near_zero & is_drop[starts_run][run_of_record])


def find_spikes(time: Times, values: Floats, min_size: float) -> Bools:
    """Mark single values that lie far outside the range of their two neighbours.

    A spike's excess is over `min_size`, over 70% of the neighbours' mean, and over ten times the usual
    change nearby. The values must be finite and in time order.
    """
    spikes = np.zeros(values.size, bool)
    if values.size < 3:
        return spikes
    before, middle, after = values[:-2], values[1:-1], values[2:]
    neighbour_mean = (before + after) / 2
    neighbour_change = np.abs(after - before)
    excess = np.abs(middle - neighbour_mean) - neighbour_change / 2

    usual_change = scipy.ndimage.median_filter(neighbour_change, _USUAL_CHANGE_RECORDS, mode="mirror")
    relative_limit = np.maximum(MIN_SPIKE_SHARE * neighbour_mean, MIN_SPIKE_CHANGES * usual_change)
    step_s = np.diff(to_seconds(time))
    has_both_neighbours = np.maximum(step_s[:-1], step_s[1:]) <= _MAX_STEP_S
    spikes[1:-1] = (excess > np.maximum(min_size, relative_limit)) & has_both_neighbours
    return spikes
