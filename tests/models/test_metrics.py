import numpy as np
import pytest
from scipy import stats

from swellmark_models import metrics
from tests.synthetic import sea_states

HEIGHT = sea_states(20_000)[0]


def test_moments_agree_with_scipy():
    expected = [HEIGHT.mean(), HEIGHT.std(), stats.skew(HEIGHT), stats.kurtosis(HEIGHT, fisher=False)]
    assert list(metrics.moments(HEIGHT).values()) == pytest.approx(expected)


def test_the_pdf_score_is_the_shared_area():
    flat = np.linspace(0, 1, 100_000)
    assert [metrics.pdf_score(flat + shift, flat) for shift in (0, 0.25, 2)] == pytest.approx(
        [1, 0.75, 0], abs=1e-3
    )
    assert metrics.added_value(flat, flat + 0.5, flat) == pytest.approx(100, abs=0.1)
    assert metrics.added_value(flat, flat + 2, flat) is None


def test_dav_ore_sees_a_mended_tail_that_dav_hardly_does():
    raw = np.minimum(HEIGHT, np.quantile(HEIGHT, 0.992))
    assert metrics.added_value(HEIGHT, raw, HEIGHT) < 1
    assert metrics.added_value_ore(HEIGHT, raw, HEIGHT) > 20


def test_the_six_partitions():
    assert (np.bincount(metrics.assign_partitions(HEIGHT)) / 200).tolist() == [25, 25, 25, 15, 9, 1]


def test_direction_bias_is_taken_on_the_circle():
    bias, scatter = metrics.direction_error(np.array([5.0, 15, 1]), np.array([350.0, 10, np.nan]))
    assert (bias, scatter) == pytest.approx((10, 5), abs=0.01)


def test_power():
    assert metrics.wave_power(2, 10) == pytest.approx(17.64)
    assert metrics.wind_power(10) == pytest.approx(612.5)
