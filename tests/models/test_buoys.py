import numpy as np
import pytest

from swellmark_models.buoys import (
    ValidRange,
    find_dropouts,
    find_flat_lines,
    find_spikes,
    flag_out_of_range,
    wind_factor_to_10m,
)
from tests.synthetic import sea_states, times


@pytest.mark.parametrize(("height", "factor"), [(4, 1.0866), (5, 1.0642), (10, 1)])
def test_wind_at_10_m(height, factor):
    assert wind_factor_to_10m(height) == pytest.approx(factor, abs=5e-5)


def test_zero_is_a_failed_wave_sensor_but_a_calm_wind():
    values = np.array([0, 15, 31, np.nan, -1])
    assert flag_out_of_range(values, ValidRange(30, zero_is_failure=True)).tolist() == [4, 1, 4, 9, 4]
    assert flag_out_of_range(values, ValidRange(90)).tolist() == [1, 1, 1, 9, 4]


def test_a_producers_flag_is_never_improved():
    flags = flag_out_of_range(np.array([1, 1, 50.0]), ValidRange(30), producer_flags=np.array([4, 2, 1]))
    assert flags.tolist() == [4, 2, 4]


def test_a_spike_is_found_and_a_storm_or_a_noisy_sea_has_none():
    hours = np.arange(200)
    storm = 2 + 10 * np.exp(-(((hours - 100) / 4) ** 2))
    spiked = np.where(hours == 30, 6, np.where(hours == 60, 0.1, storm))
    assert np.flatnonzero(find_spikes(times("2020-01-01", 200), spiked, 1)).tolist() == [30, 60]
    assert not find_spikes(times("2020-01-01", 200, 86400), spiked, 1).any()
    assert find_spikes(times("2020-01-01", 5000), sea_states(5000)[0], 1).sum() <= 2


def test_a_flat_line_is_one_value_for_long_without_a_gap():
    values = np.array([1.0] * 37 + [1.1] * 36 + [1.2])
    assert find_flat_lines(times("2020-01-01", 74), values, 36).tolist() == [True] * 37 + [False] * 37
    assert not find_flat_lines(times("2020-01-01", 74, 86400), values, 36).any()


def test_a_sudden_fall_to_near_zero_is_a_dropout_and_a_gradual_calm_is_not():
    failed = np.array([1.0, 1.2, 0.04, 0.02, 0.15, 0.03, 1.5])
    assert np.flatnonzero(find_dropouts(times("2020-01-01", 7), failed)).tolist() == [2, 3, 4, 5]
    calm_then_squall = np.array([0.9, 0.5, 0.2, 0.05, 0.02, 0.03, 0.9])
    assert not find_dropouts(times("2020-01-01", 7), calm_then_squall).any()
    assert not find_dropouts(times("2020-01-01", 7, 6 * 3600), failed).any()
