"""Flags for altimeter records (Ribal and Young 2019, "Altimeter quality controls")."""

import numpy as np

from swellmark_models import flags
from swellmark_models.altimetry.spikes import SpikeTest, find_spikes
from swellmark_models.arrays import Bools, Floats, Ints, Times
from swellmark_models.flags import FlagReason

# By reason; a record with none is good.
_FLAG = np.array([flags.GOOD, flags.MISSING, *[flags.BAD] * 4, flags.SUSPECT], np.int8)


def flag_pass(
    time: Times,
    values: Floats,
    given: Ints,
    highest: float,
    noisy: Bools,
    coastal: Bools,
    spikes: SpikeTest | None,
) -> tuple[Ints, Ints]:
    """The flags and reasons of one variable of a pass over the sea, in time order.

    `given` is the agency's verdict, and `noisy` marks what fails test 3. Records that fail these or the
    range (test 1) take no part in the statistics of the spike tests.
    """
    tests = {
        FlagReason.MISSING: np.isnan(values),
        FlagReason.PRODUCER: given == flags.BAD,
        FlagReason.RANGE: (values < 0) | (values > highest),
        FlagReason.NOISE: noisy,
    }
    reason = np.select(list(tests.values()), list(tests)).astype(np.int8)
    if spikes is not None:
        usable = np.flatnonzero(reason == FlagReason.NONE)
        reason[usable[find_spikes(time[usable], values[usable], spikes)]] = FlagReason.SPIKE
    reason[(reason == FlagReason.NONE) & (given == flags.SUSPECT)] = FlagReason.MODE
    return np.where(
        coastal & (reason == FlagReason.NONE), np.int8(flags.PROBABLY_GOOD), _FLAG[reason]
    ), reason


def keep_provider_flags(values: Floats, given: Ints, highest: float) -> tuple[Ints, Ints]:
    """A provider's flags, except where it passed a missing value or one beyond test 1; and their reasons."""
    passed = given < flags.BAD
    tests = {
        FlagReason.MISSING: (given == flags.MISSING) | (passed & np.isnan(values)),
        FlagReason.PRODUCER: ~passed,
        FlagReason.RANGE: values > highest,
        FlagReason.MODE: given == flags.SUSPECT,
    }
    reason = np.select(list(tests.values()), list(tests)).astype(np.int8)
    return np.where(np.isin(reason, (FlagReason.NONE, FlagReason.PRODUCER)), given, _FLAG[reason]).astype(
        np.int8
    ), reason
