"""Flags for altimeter records (Ribal and Young 2019, "Altimeter quality controls")."""

import numpy as np

from swellmark_models import flags
from swellmark_models.altimetry.spikes import SpikeTest, find_spikes
from swellmark_models.arrays import Bools, Floats, Ints, Times


def flag_pass(
    time: Times, values: Floats, *, highest: float, rejected: Bools, coastal: Bools, spikes: SpikeTest | None
) -> Ints:
    """Flag one variable of a pass over the sea, in time order.

    `rejected` marks what failed test 3 or the agency's own checks. Such records, and those out of range
    (test 1), take no part in the statistics of the spike tests.
    """
    result = np.where(coastal, flags.PROBABLY_GOOD, flags.GOOD).astype(np.int8)
    result[rejected | (values < 0) | (values > highest)] = flags.BAD
    result[np.isnan(values)] = flags.MISSING
    if spikes is not None:
        usable = np.flatnonzero(result <= flags.PROBABLY_GOOD)
        result[usable[find_spikes(time[usable], values[usable], spikes)]] = flags.BAD
    return result


def enforce_limit(values: Floats, provider_flags: Ints, highest: float) -> Ints:
    """Keep a provider's flags, except where it passed a missing value or one beyond test 1."""
    result = provider_flags.copy()
    passed = result < flags.BAD
    result[passed & (values > highest)] = flags.BAD
    result[passed & np.isnan(values)] = flags.MISSING
    return result
