from dataclasses import replace

import numpy as np
import pytest

from swellmark_models.corrections.fitting import FitOptions, select_and_fit
from swellmark_models.corrections.training import find_outliers
from swellmark_models.pairing.pairs import ALTIMETER, FILLED_GAP, Pairs
from tests.simulation import planted_pairs

POWER = FitOptions("power", bootstrap_samples=0)


def test_spikes_leave_the_training_are_listed_and_still_count_in_the_score():
    clean = planted_pairs(lambda h, d, t: 1.2 * h)
    hit = np.isin(np.arange(clean.size), np.arange(18) * 400 + 200)
    clean_fit = select_and_fit(clean, "hs", POWER).fit
    fit = select_and_fit(replace(clean, observed=clean.observed + 12 * hit), "hs", POWER).fit
    spike_times = [f"{time}Z" for time in clean.model.time[hit].astype("M8[s]")]
    assert [outlier.time for outlier in fit.outliers] == spike_times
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


def test_weights_decide_how_much_each_pair_counts():
    near = planted_pairs(lambda h, d, t: h + 0.2, 2000, noise=0)
    far = planted_pairs(lambda h, d, t: h + 0.6, 2000, noise=0)
    pairs = Pairs.concatenate([near, replace(far, weight=np.full(far.size, 1 / 3))])
    fit = select_and_fit(pairs, "hs", FitOptions("delta", bootstrap_samples=0)).fit
    assert fit.law.delta == pytest.approx(0.3, abs=0.002)
    assert fit.scores[0].rmse == pytest.approx(np.sqrt(0.75 * 0.2**2 + 0.25 * 0.6**2), abs=0.002)


@pytest.mark.parametrize(
    ("hours", "factor", "is_left_out"),
    [
        pytest.param(1, 2.5, True, id="a spike"),
        pytest.param(3, 2.5, False, id="a squall"),
        pytest.param(30, 2.5, False, id="a hurricane"),
        pytest.param(10 * 24, 3.28, True, id="ten days in feet"),
        pytest.param(30, 0.02, True, id="a dead sensor"),
    ],
)
def test_a_miss_that_lasts_for_hours_is_a_storm(hours, factor, is_left_out):
    pairs = planted_pairs(lambda h, d, t: h, 12_000, noise=0.05, step_hours=1)
    peak = pairs.model.value[:-300].argmax()
    pairs.observed[peak : peak + hours] *= factor
    outliers = find_outliers(pairs, "hs")
    assert outliers[peak] == is_left_out
    assert outliers.any() == is_left_out


def test_a_pass_through_a_storm_that_the_hindcast_halves_is_kept_and_one_in_a_calm_is_not():
    pairs = planted_pairs(lambda h, d, t: h, 600, noise=0.05, step_hours=72)
    pairs.source[:] = ALTIMETER
    storm, calm = pairs.model.value.argmax(), np.argsort(pairs.model.value)[200]
    pairs.observed[[storm, calm]] *= 2.5
    assert np.flatnonzero(find_outliers(pairs, "hs")).tolist() == [calm]
