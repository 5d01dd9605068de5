import numpy as np
import pytest
from scipy.optimize import brentq

from swellmark_models.site_climate.power import MEAN_TO_PEAK_PERIOD, compute_power, mean_energy_flux

G = 9.80665
FREQUENCY = np.arange(0.01, 2, 0.001)


def spectrum(tp):
    ratio = FREQUENCY * tp
    peak = np.exp(-((ratio - 1) ** 2) / (2 * np.where(ratio < 1, 0.07, 0.09) ** 2))
    density = ratio**-5 * np.exp(-1.25 * ratio**-4) * 3.3**peak
    return density / density.sum()


@pytest.mark.parametrize(("tp", "depth"), [(12, 8), (6, 8), (16, 3), (9, 60)])
def test_the_power_is_the_integral_over_the_spectrum(tp, depth):
    omega = 2 * np.pi * FREQUENCY
    k = np.array([brentq(lambda k, w=w: G * k * np.tanh(k * depth) - w**2, 1e-6, 100) for w in omega])
    group_speed = omega / k * (0.5 + k * depth / np.sinh(np.minimum(2 * k * depth, 100)))
    expected = 1025 * G * 2**2 / 16 * (spectrum(tp) @ group_speed) / 1000
    assert compute_power(np.array(2.0), np.array(tp), depth) == pytest.approx(expected, rel=0.001)


def test_the_ratios_of_the_periods_are_those_of_the_spectrum():
    moments = {order: spectrum(10) @ (10 * FREQUENCY) ** order for order in (-1, 1, 2)}
    expected = {"te": moments[-1], "tm01": 1 / moments[1], "tm02": moments[2] ** -0.5}
    assert pytest.approx(expected, abs=0.002) == MEAN_TO_PEAK_PERIOD


def test_the_flux_is_weighted_by_energy_and_slowed_in_the_shallows():
    hs, tp = np.array([2, 1, 0, np.nan]), np.array([10, 10, np.nan, 10])
    flux, direction = mean_energy_flux(hs, tp, np.array([0, 270, np.nan, 90]), np.inf)
    assert flux == pytest.approx(1025 * G * 5 / 16 * (G * 9.03 / (4 * np.pi)) / 3000, rel=0.001)
    assert direction == pytest.approx(360 - np.degrees(np.arctan(1 / 4)))
    flux, _ = mean_energy_flux(
        np.full((1, 2), 0.2), np.full((1, 2), 25), np.zeros((1, 2)), np.array([1, np.nan])
    )
    assert flux == pytest.approx([1025 * G * 0.04 / 16 * G**0.5 / 1000, np.nan], rel=0.01, nan_ok=True)
