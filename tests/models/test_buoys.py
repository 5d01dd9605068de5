import numpy as np
import pytest

from swellmark_models.buoys import Range, flag_range, wind_factor


@pytest.mark.parametrize(("height", "factor"), [(4, 1.0866), (5, 1.0642), (10, 1)])
def test_wind_at_10_m(height, factor):
    assert wind_factor(height) == pytest.approx(factor, abs=5e-5)


def test_zero_is_a_failed_wave_sensor_but_a_calm_wind():
    values = np.array([0, 15, 31, np.nan, -1])
    assert flag_range(values, Range(30, zero_is_failure=True)).tolist() == [4, 1, 4, 9, 4]
    assert flag_range(values, Range(90)).tolist() == [1, 1, 1, 9, 4]


def test_a_producers_flag_is_never_improved():
    assert flag_range(np.array([1, 1, 50.0]), Range(30), np.array([4, 2, 1])).tolist() == [4, 2, 4]
