"""Prepare pairs for fitting: leave out the outliers, and balance the altimeters against the buoys."""

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints, count_days
from swellmark_models.corrections.transfer_functions.quantile_map import fit_qm
from swellmark_models.pairing.pairs import ALTIMETER, Pairs
from swellmark_models.regression import MAD_TO_SIGMA

# An outlier misses its expected value by all three of these.
OUTLIER_DEVIATIONS = 4.5
OUTLIER_FACTOR = 1.8
OUTLIER_SIZE = 0.5  # of the median observation: a wrong calm harms no fit
MAX_OUTLIER_SHARE = 0.05  # more than this is the climate, and is kept
SECTOR_DEGREES = 15
MIN_IN_SECTOR = 30
# A period jumps between sea and swell, so a wide miss is ordinary.
VARIABLES_WITH_OUTLIERS = ("hs", "wind")
MAX_ALTIMETER_TO_BUOY_WEIGHT = 4


def prepare_for_training(pairs: Pairs, variable: str) -> Pairs:
    """Drop the outliers, and repeat the altimeter passes so that the buoys do not swamp them."""
    inliers = pairs.take(~find_outliers(pairs, variable))
    return inliers.take(balance_instruments(inliers))


def find_outliers(pairs: Pairs, variable: str) -> Bools:
    """Mark the pairs that no correction could explain, such as a cyclone that the hindcast did not resolve.

    A pair's miss is log(observed / expected), where a quantile map gives the expected value. It is judged
    against the misses of its own direction sector, as a large bias there is what a correction looks for.
    """
    if variable not in VARIABLES_WITH_OUTLIERS:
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

    is_far = np.abs(log_miss - median) > np.maximum(OUTLIER_DEVIATIONS * std, np.log(OUTLIER_FACTOR))
    is_large = np.abs(pairs.observed - expected * np.exp(median)) > OUTLIER_SIZE * np.median(pairs.observed)
    outliers: Bools = is_far & is_large
    if outliers.mean() > MAX_OUTLIER_SHARE:
        return np.zeros(pairs.size, bool)
    return outliers


def _median_and_robust_std(values: Floats) -> tuple[float, float]:
    median = float(np.median(values))
    return median, MAD_TO_SIGMA * float(np.median(np.abs(values - median)))


def balance_instruments(pairs: Pairs) -> Ints:
    """Return row numbers in which each altimeter pass is repeated to weigh as much as a day of buoy records.

    The repetition is capped where the altimeters would be over four fifths of the sample.
    """
    is_pass = pairs.source == ALTIMETER
    if is_pass.all() or not is_pass.any():
        return np.arange(pairs.size)
    buoy_records = int((~is_pass).sum())
    records_per_day = round(buoy_records / count_days(pairs.model.time[~is_pass]))
    max_repeats = MAX_ALTIMETER_TO_BUOY_WEIGHT * buoy_records // is_pass.sum()
    repeats = max(1, min(records_per_day, max_repeats))
    return np.repeat(np.arange(pairs.size), np.where(is_pass, repeats, 1))
