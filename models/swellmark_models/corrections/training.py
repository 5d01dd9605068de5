"""Prepare pairs for fitting: leave out the outliers, and balance the altimeters against the buoys."""

import numpy as np

from swellmark_models.arrays import DAY_S, HOUR_S, Bools, Floats, Ints, Times, count_days, to_seconds
from swellmark_models.corrections.storm_peaks import VARIABLES_WITH_STORMS
from swellmark_models.corrections.transfer_functions.quantile_map import fit_qm
from swellmark_models.pairing.pairs import ALTIMETER, BUOY, Pairs
from swellmark_models.regression import MAD_TO_SIGMA

# An outlier misses its expected value by all three of these.
OUTLIER_DEVIATIONS = 4.5
OUTLIER_FACTOR = 1.8
OUTLIER_SIZE = 0.5  # of the median observation: a wrong calm harms no fit
MAX_OUTLIER_SHARE = 0.05  # more than this is the climate, and is kept
SECTOR_DEGREES = 15
MIN_IN_SECTOR = 30
# A miss that lasts between these is a storm. A briefer one is a spike, and a longer one a sensor's fault.
STORM_DURATION_S = (2 * HOUR_S, 5 * DAY_S)
SPELL_MISS = 0.5  # of an outlier's: a spell lasts while its misses exceed this
MAX_STEP_IN_STORM_S = 6.5 * HOUR_S
ROUGH_PROBABILITY = 0.9
MAX_ALTIMETER_TO_BUOY_WEIGHT = 4
MAX_MEAN_REPEATS = 3


def prepare_for_training(pairs: Pairs, variable: str) -> Pairs:
    """Drop the outliers, and repeat the altimeter passes so that the buoys do not swamp them."""
    inliers = pairs.take(~find_outliers(pairs, variable))
    return inliers.take(balance_instruments(inliers))


def find_outliers(pairs: Pairs, variable: str) -> Bools:
    """Mark the pairs that are faulty records, such as spikes. A storm that the hindcast misses is not.

    A pair's miss is log(observed / expected), where a quantile map gives the expected value. It is judged
    against the misses of its own direction sector, as a large bias there is what a correction looks for.
    """
    if variable not in VARIABLES_WITH_STORMS:  # a period jumps between sea and swell, so it often misses
        return np.zeros(pairs.size, bool)
    expected = fit_qm(pairs)(pairs.model.value)
    log_miss = np.log(pairs.observed / expected)

    overall_median, overall_std = _median_and_robust_std(log_miss)
    median = np.full(pairs.size, overall_median)
    std = np.full(pairs.size, overall_std)
    # The pairs without a direction make a sector of their own.
    sector_of_pair = np.nan_to_num(pairs.model.direction // SECTOR_DEGREES, nan=-1)
    for sector in np.unique(sector_of_pair):
        rows = sector_of_pair == sector
        if rows.sum() >= MIN_IN_SECTOR:
            median[rows], std[rows] = _median_and_robust_std(log_miss[rows])

    scaled_miss = (log_miss - median) / np.maximum(OUTLIER_DEVIATIONS * std, np.log(OUTLIER_FACTOR))
    is_large = np.abs(pairs.observed - expected * np.exp(median)) > OUTLIER_SIZE * np.median(pairs.observed)
    outliers: Bools = (np.abs(scaled_miss) > 1) & is_large
    if not outliers.any() or outliers.mean() > MAX_OUTLIER_SHARE:
        return np.zeros(pairs.size, bool)
    return outliers & ~_find_missed_storms(pairs, scaled_miss)


def _find_missed_storms(pairs: Pairs, scaled_miss: Floats) -> Bools:
    """Mark the misses that are real seas. `scaled_miss` is 1 or −1 at the limit of an outlier."""
    is_storm = np.zeros(pairs.size, bool)
    is_rough = pairs.observed > np.median(pairs.observed)  # a dead sensor reads low for hours too
    # A filled gap only copies its neighbours, and a pass cannot vouch for a buoy's record.
    for source in (BUOY, ALTIMETER):
        rows = np.flatnonzero(pairs.source == source)
        time, miss = pairs.model.time[rows], scaled_miss[rows]
        is_higher = _lasts_as_a_storm(time, miss > SPELL_MISS)
        is_lower = _lasts_as_a_storm(time, miss < -SPELL_MISS) & is_rough[rows]
        is_storm[rows] = (is_higher & ~_stands_above_neighbours(pairs.observed[rows])) | is_lower

    # A pass or a daily mean has no neighbours to show how long it lasted. The hindcast's own storm does.
    seconds = to_seconds(pairs.model.time)
    is_far_from_next = np.diff(seconds, prepend=-np.inf, append=np.inf) > MAX_STEP_IN_STORM_S
    is_alone = (is_far_from_next[:-1] & is_far_from_next[1:]) | (pairs.source == ALTIMETER)
    has_modelled_storm = pairs.model.value > np.quantile(pairs.model.value, ROUGH_PROBABILITY)
    return np.asarray(is_storm | (is_alone & has_modelled_storm & is_rough))


def _stands_above_neighbours(observed: Floats) -> Bools:
    """Mark the values that jump far above both the one before and the one after, as no storm does."""
    padded = np.pad(observed, 1)
    return observed > OUTLIER_FACTOR * np.maximum(padded[:-2], padded[2:])


def _lasts_as_a_storm(time: Times, is_missed: Bools) -> Bools:
    """Mark the misses that belong to an unbroken spell of a storm's duration."""
    rows = np.flatnonzero(is_missed)
    if not rows.size:
        return is_missed
    seconds = to_seconds(time[rows])
    is_new_spell = (np.diff(rows) > 1) | (np.diff(seconds) > MAX_STEP_IN_STORM_S)
    spell = np.cumsum([0, *is_new_spell])
    starts = np.flatnonzero([True, *is_new_spell])
    duration_s = np.maximum.reduceat(seconds, starts) - seconds[starts]
    shortest_s, longest_s = STORM_DURATION_S
    lasts = np.zeros(is_missed.size, bool)
    lasts[rows] = ((duration_s >= shortest_s) & (duration_s <= longest_s))[spell]
    return lasts


def _median_and_robust_std(values: Floats) -> tuple[float, float]:
    median = float(np.median(values))
    return median, MAD_TO_SIGMA * float(np.median(np.abs(values - median)))


def balance_instruments(pairs: Pairs) -> Ints:
    """Return row numbers in which each pair is repeated in proportion to its weight.

    An altimeter pass counts as much as a day of buoy records, until the altimeters are four fifths of the
    sample. The pairs' own weights multiply that.
    """
    repeats = np.where(pairs.source == ALTIMETER, _count_pass_repeats(pairs), 1)
    if pairs.weight is not None and pairs.size:
        # The lightest pair is kept once, unless that would swell the sample. Then the light ones are thinned.
        scale = 1 / max(pairs.weight.min(), pairs.weight.mean() / MAX_MEAN_REPEATS)
        repeats = np.diff(np.rint(np.cumsum(repeats * pairs.weight * scale)), prepend=0).astype(int)
    return np.repeat(np.arange(pairs.size), repeats)


def _count_pass_repeats(pairs: Pairs) -> int:
    is_pass = pairs.source == ALTIMETER
    if is_pass.all() or not is_pass.any():
        return 1
    buoy_records = int((~is_pass).sum())
    records_per_day = round(buoy_records / count_days(pairs.model.time[~is_pass]))
    max_repeats = MAX_ALTIMETER_TO_BUOY_WEIGHT * buoy_records // int(is_pass.sum())
    return max(1, min(records_per_day, max_repeats))
