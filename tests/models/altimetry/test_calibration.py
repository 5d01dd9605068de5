import numpy as np
import pytest

from swellmark_models.altimetry.calibration import AcceptanceCriteria
from swellmark_models.altimetry.calibration import fit_and_validate as judge_pairs
from swellmark_models.altimetry.calibration_function import CalibrationModel, Matchups
from swellmark_models.arrays import YEAR_S

COUNT = 300
TRUE = np.random.default_rng(0).uniform(1, 6, COUNT)
NOISE = np.random.default_rng(1).normal(0, 0.05, COUNT)
BIASED = (TRUE + 0.1) / 1.1 + NOISE
NO_PROVIDER = np.full(COUNT, np.nan)
STATION = np.arange(COUNT) % 3
YEAR = 2000 + np.arange(COUNT) // 60


def judge(altimeter, provider, buoy, station, year, rule):
    seconds = (year - 1969.5) * YEAR_S
    return judge_pairs(
        Matchups(seconds, altimeter, NO_PROVIDER, provider, buoy, station), CalibrationModel(), rule
    )


def test_a_planted_bias_is_recovered_and_applied():
    verdict = judge(BIASED, NO_PROVIDER, TRUE, STATION, YEAR, AcceptanceCriteria())
    assert (verdict.applied, verdict.held_out) == (True, "stations")
    assert (verdict.function.slope, verdict.function.intercept) == pytest.approx((1.1, -0.1), abs=0.02)
    assert verdict.rmse_held_out == pytest.approx(0.055, abs=0.006)


def test_one_station_is_scored_on_years_and_needs_leave():
    one = np.zeros(COUNT, int)
    refused = judge(BIASED, NO_PROVIDER, TRUE, one, YEAR, AcceptanceCriteria())
    assert (refused.applied, refused.held_out) == (False, "years")
    assert "1 of the 3 stations" in refused.reason
    assert judge(BIASED, NO_PROVIDER, TRUE, one, YEAR, AcceptanceCriteria(min_stations=1)).applied


def test_a_better_provider_keeps_its_place():
    verdict = judge(BIASED, TRUE + NOISE / 2, TRUE, STATION, YEAR, AcceptanceCriteria())
    assert not verdict.applied
    assert "provider" in verdict.reason


def test_a_fit_that_only_learns_the_buoys_own_errors_is_refused():
    buoy = TRUE + np.array([0.3, -0.3, 0])[STATION]
    verdict = judge(TRUE + NOISE, NO_PROVIDER, buoy, STATION, YEAR, AcceptanceCriteria())
    assert not verdict.applied
    assert verdict.rmse_held_out > 1.3 * verdict.rmse_raw


def test_a_fit_that_cannot_be_tested_is_not_applied():
    same = np.zeros(COUNT, int)
    verdict = judge(BIASED, NO_PROVIDER, TRUE, same, same, AcceptanceCriteria(min_stations=1))
    assert (verdict.applied, verdict.rmse_held_out) == (False, None)
