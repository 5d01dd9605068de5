import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swellmark_models.regression import DegenerateFitError, fit_reduced_major_axis, fit_robust_rma


def noisy_pair(seed, count=2000):
    random = np.random.default_rng(seed)
    true = random.uniform(1, 7, count)
    return true + random.normal(0, 0.3, count), true + random.normal(0, 0.3, count)


def test_errors_in_both_measures_do_not_flatten_the_slope():
    x, y = noisy_pair(0, 50_000)
    assert np.polyfit(x, y, 1)[0] < 0.98
    assert fit_reduced_major_axis(x, y).slope == pytest.approx(1, abs=0.004)


@given(st.integers(0, 999), st.floats(0.2, 5), st.floats(-3, 3))
def test_swapping_the_measures_inverts_the_line(seed, slope, intercept):
    x, y = noisy_pair(seed, 50)
    y = slope * y + intercept
    assert fit_reduced_major_axis(y, x)(fit_reduced_major_axis(x, y)(x)) == pytest.approx(x)


def test_gross_errors_are_found_and_left_out():
    x, y = noisy_pair(1)
    y[:60] += 6
    line, outlier = fit_robust_rma(x, y, 0.1)
    assert outlier[:60].all()
    assert outlier[60:].sum() <= 2
    assert (line.slope, line.intercept) == pytest.approx((1, 0), abs=0.04)


def test_an_exact_line_has_no_outliers():
    x = np.linspace(1, 5, 30)
    line, outlier = fit_robust_rma(x, 1.1 * x - 0.2, 0.1)
    assert not outlier.any()
    assert (line.slope, line.intercept) == pytest.approx((1.1, -0.2))


@pytest.mark.parametrize("y", [np.ones(9), -np.arange(9.0)])
def test_a_constant_or_falling_series_gives_no_line(y):
    with pytest.raises(DegenerateFitError):
        fit_reduced_major_axis(np.arange(9.0), y)
