"""Quality flags for altimeter records (Ribal and Young 2019, "Altimeter quality controls")."""

import numpy as np

from swellmark_models import flags
from swellmark_models.altimetry.spikes import SpikeTest, find_spikes
from swellmark_models.arrays import Bools, Floats, Ints, Times
from swellmark_models.flags import FlagReason

_FLAGS_OTHER_THAN_BAD = {
    FlagReason.NONE: flags.GOOD,
    FlagReason.MISSING: flags.MISSING,
    FlagReason.MODE: flags.SUSPECT,
}
_FLAG_BY_REASON = np.array([_FLAGS_OTHER_THAN_BAD.get(reason, flags.BAD) for reason in FlagReason], np.int8)


def flag_pass(
    time: Times,
    values: Floats,
    given: Ints,
    highest: float,
    noisy: Bools,
    coastal: Bools,
    spikes: SpikeTest | None,
) -> tuple[Ints, Ints]:
    """Flag one variable of a pass over the sea.

    Records that fail an earlier test take no part in the statistics of the spike tests.

    Parameters
    ----------
    time, values : array
        The records, in time order. NaN is missing.
    given : array of int
        The agency's own flags, in the IMOS scheme.
    highest : float
        The largest possible value (the paper's test 1).
    noisy : array of bool
        The records whose 20 Hz measurements scatter too much (test 3).
    coastal : array of bool
        The records near land, which are at best probably good.
    spikes : SpikeTest or None
        The thresholds of tests 4 and 5, or None to skip them.

    Returns
    -------
    flag, reason : array of int
        Each record's IMOS flag and its `FlagReason`.
    """
    reason = _first_reason(
        {
            FlagReason.MISSING: np.isnan(values),
            FlagReason.PRODUCER: given == flags.BAD,
            FlagReason.RANGE: (values < 0) | (values > highest),
            FlagReason.NOISE: noisy,
        }
    )
    if spikes is not None:
        usable = np.flatnonzero(reason == FlagReason.NONE)
        is_spike = find_spikes(time[usable], values[usable], spikes)
        reason[usable[is_spike]] = FlagReason.SPIKE
    reason[(reason == FlagReason.NONE) & (given == flags.SUSPECT)] = FlagReason.MODE
    flag = _FLAG_BY_REASON[reason]
    flag[coastal & (reason == FlagReason.NONE)] = flags.PROBABLY_GOOD
    return flag, reason


def keep_provider_flags(values: Floats, given: Ints, highest: float) -> tuple[Ints, Ints]:
    """Return a provider's flags and their reasons, for records that it has already checked.

    A flag changes only where the provider passed a missing value or one above `highest`.
    """
    passed = given < flags.BAD
    reason = _first_reason(
        {
            FlagReason.MISSING: (given == flags.MISSING) | (passed & np.isnan(values)),
            FlagReason.PRODUCER: ~passed,
            FlagReason.RANGE: values > highest,
            FlagReason.MODE: given == flags.SUSPECT,
        }
    )
    keeps_flag = np.isin(reason, (FlagReason.NONE, FlagReason.PRODUCER))
    flag = np.where(keeps_flag, given, _FLAG_BY_REASON[reason]).astype(np.int8)
    return flag, reason


def _first_reason(failures: dict[FlagReason, Bools]) -> Ints:
    """Return the first test that each record fails, or `FlagReason.NONE`."""
    return np.select(list(failures.values()), list(failures), FlagReason.NONE).astype(np.int8)
