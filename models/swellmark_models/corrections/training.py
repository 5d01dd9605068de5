"""Prepare pairs for fitting: leave out the outliers, and let each kind of instrument count."""

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints, count_days
from swellmark_models.corrections.transfer_functions.quantile_map import fit_qm
from swellmark_models.pairing.pairs import ALTIMETER, Pairs
from swellmark_models.regression import MAD_TO_SIGMA

OUTLIER_DEVIATIONS = 4.5
OUTLIER_FACTOR = 1.8
OUTLIER_SIZE = 0.5  # of the median observation: a wrong calm harms no fit
MAX_OUTLIERS = 0.05  # more than this share is the climate, and is kept
SECTOR_DEGREES = 15
MIN_IN_SECTOR = 30
# A period jumps between sea and swell, so a wide miss is ordinary.
HAS_OUTLIERS = ("hs", "wind")


def find_outliers(pairs: Pairs, variable: str) -> Bools:
    """Pairs that no correction could explain, such as a cyclone that the hindcast did not resolve.

    Each is judged against its own direction sector, as a large bias there is what we are looking for.
    """
    if variable not in HAS_OUTLIERS:
        return np.zeros(pairs.size, bool)
    expected = fit_qm(pairs)(pairs.model.value)
    miss = np.log(pairs.observed / expected)
    centre, scale = (np.full(pairs.size, value) for value in _centre_and_scale(miss))
    sector = np.nan_to_num(pairs.model.direction // SECTOR_DEGREES, nan=-1)
    for one in np.unique(sector):
        if (rows := sector == one).sum() >= MIN_IN_SECTOR:
            centre[rows], scale[rows] = _centre_and_scale(miss[rows])
    far = np.abs(miss - centre) > np.maximum(OUTLIER_DEVIATIONS * scale, np.log(OUTLIER_FACTOR))
    large = np.abs(pairs.observed - expected * np.exp(centre)) > OUTLIER_SIZE * np.median(pairs.observed)
    return np.asarray(far & large & (np.mean(far & large) <= MAX_OUTLIERS))


def _centre_and_scale(values: Floats) -> tuple[float, float]:
    centre = float(np.median(values))
    return centre, MAD_TO_SIGMA * float(np.median(np.abs(values - centre)))


def balance_instruments(pairs: Pairs) -> Ints:
    """Each pass repeated to weigh as much as a day of buoy records, until the altimeters weigh four
    fifths.
    """
    passes = pairs.source == ALTIMETER
    if passes.all() or not passes.any():
        return np.arange(pairs.size)
    records = int((~passes).sum())
    repeats = max(1, min(round(records / count_days(pairs.model.time[~passes])), 4 * records // passes.sum()))
    return np.repeat(np.arange(pairs.size), np.where(passes, repeats, 1))


def prepare_for_training(pairs: Pairs, variable: str) -> Pairs:
    kept = pairs.take(~find_outliers(pairs, variable))
    return kept.take(balance_instruments(kept))
