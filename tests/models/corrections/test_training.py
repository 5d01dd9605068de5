from dataclasses import replace

import numpy as np
import pytest

from swellmark_models.corrections.fitting import FitOptions, select_and_fit
from swellmark_models.corrections.training import find_outliers
from swellmark_models.pairing.pairs import ALTIMETER, FILLED_GAP, Pairs
from tests.simulation import planted_pairs

POWER = FitOptions("power", bootstrap_samples=0)


def test_unresolved_cyclones_leave_the_training_are_listed_and_still_count_in_the_score():
    clean = planted_pairs(lambda h, d, t: 1.2 * h)
    hit = np.isin(np.arange(clean.size) // 6, [200, 700, 1100])
    clean_fit = select_and_fit(clean, "hs", POWER).fit
    fit = select_and_fit(replace(clean, observed=clean.observed + 12 * hit), "hs", POWER).fit
    cyclone_times = [f"{time}Z" for time in clean.model.time[hit].astype("M8[s]")]
    assert [outlier.time for outlier in fit.outliers] == cyclone_times
    assert (fit.law.a, fit.law.b) == pytest.approx((clean_fit.law.a, clean_fit.law.b), abs=0.01)
    assert fit.score.rmse > 1.4 * clean_fit.score.rmse


def test_a_large_bias_in_a_narrow_sector_is_no_outlier():
    pairs = planted_pairs(lambda h, d, t: h * (1 + 1.5 * np.exp(-(((d - 40) / 12) ** 2))), noise=0.03)
    assert find_outliers(pairs, "hs").sum() <= 2


def test_one_buoy_does_not_swamp_the_altimeters():
    buoy = planted_pairs(lambda h, d, t: h + 0.2, 24 * 1000, noise=0, step_hours=1)
    passes = planted_pairs(lambda h, d, t: h + 0.5, 500, noise=0, step_hours=48)
    pairs = Pairs.concatenate([buoy, replace(passes, source=np.full(500, ALTIMETER))])
    fit = select_and_fit(pairs, "hs", FitOptions("delta", bootstrap_samples=0)).fit
    assert fit.law.delta == pytest.approx(0.3, abs=0.005)
    assert (fit.scores[0].rmse_buoys, fit.scores[0].rmse_altimeters) == pytest.approx((0.2, 0.5))


def test_a_filled_gap_is_never_counted_or_scored():
    pairs = planted_pairs(lambda h, d, t: h + 0.2, noise=0)
    pairs.source[::10] = FILLED_GAP
    pairs.observed[::10] += 0.1
    fit = select_and_fit(pairs, "hs", POWER).fit
    assert fit.pairs == 7200
    assert fit.scores[0].rmse == pytest.approx(0.2)
