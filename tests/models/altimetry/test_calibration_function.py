import numpy as np
import pytest

from swellmark_models.altimetry.calibration_function import (
    AltimeterValues,
    CalibrationFunction,
    CalibrationModel,
    fit_calibration_function,
    fit_tail,
)
from swellmark_models.altimetry.wind import KU
from tests.simulation import START_S, matchups


def winds(raw):
    return AltimeterValues(*(np.asarray(raw, float),) * 4)


def test_the_offset_of_sigma0_is_recovered_before_the_line():
    function, _ = fit_calibration_function(matchups(lambda t: 0, 0, wind=True), CalibrationModel(KU), 0.1)
    assert function.sigma0_offset == pytest.approx(-2, abs=0.03)
    assert (function.slope, function.intercept) == pytest.approx((1, 0), abs=0.1)


def test_a_drift_holds_still_beyond_the_fitted_years():
    function, _ = fit_calibration_function(
        matchups(lambda t: 0.1 * t, 0), CalibrationModel(drift_degree=1), 0.1
    )
    assert function.drift_at(START_S + np.array([-1e9, 2e8, 1e9])) == pytest.approx([0, -0.5, -0.5], abs=0.03)


def test_the_quadratic_tail_is_continuous_and_follows_the_reference():
    line = np.random.default_rng(0).uniform(2, 18, 2000)
    bent = CalibrationFunction(tail_from=10, tail=fit_tail(line, line + 0.09 * np.maximum(line - 10, 0) ** 2))
    assert bent(winds([9, 10, 10.001, 16])) == pytest.approx([9, 10, 10.001, 19.24], abs=0.002)
    assert fit_tail(line[line < 10.1], line[line < 10.1]) is None


def test_the_tail_never_turns_over():
    line = np.linspace(2, 18, 500)
    bent = CalibrationFunction(tail_from=10, tail=fit_tail(line, np.minimum(line, 11)))
    assert (np.diff(bent(winds(np.arange(25)))) > 0).all()
