import numpy as np
import pytest

from swellmark_models.altimetry.calibration import AcceptanceCriteria, fit_and_validate
from swellmark_models.altimetry.calibration_function import CalibrationModel, Matchups
from swellmark_models.arrays import YEAR_S

COUNT = 300
TRUE = np.random.default_rng(0).uniform(1, 6, COUNT)
NOISE = np.random.default_rng(1).normal(0, 0.05, COUNT)
BIASED = (TRUE + 0.1) / 1.1 + NOISE
NO_PROVIDER = np.full(COUNT, np.nan)
STATION = np.arange(COUNT) % 3
YEAR = 2000 + np.arange(COUNT) // 60


def validate(altimeter, provider, buoy, station, year, criteria):
    seconds = (year - 1969.5) * YEAR_S
    return fit_and_validate(
        Matchups(seconds, altimeter, NO_PROVIDER, provider, buoy, station), CalibrationModel(), criteria
    )


def test_a_planted_bias_is_recovered_and_applied():
    fit = validate(BIASED, NO_PROVIDER, TRUE, STATION, YEAR, AcceptanceCriteria())
    assert fit.applied
    assert fit.held_out == "stations"
    assert (fit.function.slope, fit.function.intercept) == pytest.approx((1.1, -0.1), abs=0.02)
    assert fit.rmse_held_out == pytest.approx(0.055, abs=0.006)


def test_one_station_is_scored_on_years_and_is_applied_only_if_allowed():
    same_station = np.zeros(COUNT, int)
    refused = validate(BIASED, NO_PROVIDER, TRUE, same_station, YEAR, AcceptanceCriteria())
    assert not refused.applied
    assert refused.held_out == "years"
    assert "1 of the 3 stations" in refused.reason
    assert validate(BIASED, NO_PROVIDER, TRUE, same_station, YEAR, AcceptanceCriteria(min_stations=1)).applied


def test_a_better_provider_keeps_its_place():
    fit = validate(BIASED, TRUE + NOISE / 2, TRUE, STATION, YEAR, AcceptanceCriteria())
    assert not fit.applied
    assert "provider" in fit.reason


def test_a_fit_that_only_learns_the_buoys_own_errors_is_refused():
    buoy = TRUE + np.array([0.3, -0.3, 0])[STATION]
    fit = validate(TRUE + NOISE, NO_PROVIDER, buoy, STATION, YEAR, AcceptanceCriteria())
    assert not fit.applied
    assert fit.rmse_held_out > 1.3 * fit.rmse_raw


def test_a_fit_that_cannot_be_tested_is_not_applied():
    same = np.zeros(COUNT, int)
    fit = validate(BIASED, NO_PROVIDER, TRUE, same, same, AcceptanceCriteria(min_stations=1))
    assert not fit.applied
    assert fit.rmse_held_out is None
