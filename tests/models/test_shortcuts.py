"""The hand-written fast paths give what numpy and scipy do."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline, interp1d

from swellmark_models.corrections.transfer_functions.power_law import PowerLaw
from swellmark_models.corrections.transfer_functions.quantile_map import QuantileMap, fit_qm
from swellmark_models.corrections.transfer_functions.sectors import MovingSectors
from swellmark_models.quantiles import gumbel_probabilities
from tests.simulation import pairs_of

HEIGHTS = np.random.default_rng(0).lognormal(0.6, 0.5, 40_000)


def test_the_points_of_a_quantile_map_are_numpys_hazen_quantiles():
    observed = HEIGHTS * np.random.default_rng(1).lognormal(0.1, 0.1, HEIGHTS.size)
    quantile_map = fit_qm(pairs_of(HEIGHTS, observed))
    probabilities = np.linspace(0.01, 0.99, 50)
    assert quantile_map.model == pytest.approx(np.quantile(HEIGHTS, probabilities, method="hazen"))
    assert quantile_map.corrected == pytest.approx(np.quantile(observed, probabilities, method="hazen"))


@pytest.mark.parametrize("centre", [0, 5, 180, 359])
def test_the_quantiles_of_a_moving_sector_are_numpys(centre):
    direction = np.random.default_rng(1).uniform(0, 360, HEIGHTS.size)
    in_sector = np.abs((direction - centre + 180) % 360 - 180) <= 22.5 / 2
    expected = np.quantile(HEIGHTS[in_sector], gumbel_probabilities(HEIGHTS.size, 20), method="hazen")
    assert MovingSectors(direction, 20, 22.5).quantiles(HEIGHTS)[centre] == pytest.approx(expected, rel=1e-6)


def map_with_scipy(model, corrected, values):
    """A map by its definition: straight lines from the origin through its points, and then the last ratio."""
    values = values.astype(float)
    within = interp1d([0, *model], [0, *corrected], bounds_error=False)(values)
    below, above = values * (corrected[0] / model[0]), values * (corrected[-1] / model[-1])
    return np.select([values < 0, values > model[-1]], [below, above], within)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("model", [[2.0], [1e-6, 1, 1 + 1e-15, 1.0001, 3], np.geomspace(0.3, 7, 50)])
def test_long_and_short_series_are_mapped_as_scipy_does(model, dtype):
    corrected = np.random.default_rng(1).uniform(0.1, 1, len(model)).cumsum()
    quantile_map = QuantileMap(tuple(model), tuple(corrected))
    edges = [*model, *np.nextafter(model, 0), *np.nextafter(model, 99), 0, -1, 1e20, np.inf, -np.inf, np.nan]
    values = np.append(HEIGHTS, edges).astype(dtype)
    expected = map_with_scipy(model, corrected, values)

    np.testing.assert_allclose(quantile_map(values), expected, rtol=1e-11)
    np.testing.assert_allclose(quantile_map(values[:, None]), expected[:, None], rtol=1e-11)
    in_short_parts = np.concatenate([quantile_map(part) for part in np.array_split(values, 100)])
    np.testing.assert_allclose(in_short_parts, expected, rtol=1e-11)


@pytest.mark.parametrize("count", [1, 2, 3, 7, 16])
def test_the_coefficients_lie_on_scipys_periodic_spline(count):
    random = np.random.default_rng(0)
    knots = random.uniform(1, 1.5, (count, 2))
    knot_directions = np.linspace(0, 360, count + 1)
    power_law = PowerLaw(3, 4, 9, *map(tuple, knots.T))
    direction = np.concatenate(
        [random.uniform(-400, 800, 500), knot_directions, np.nextafter(knot_directions, -1)]
    )
    expected = CubicSpline(knot_directions, np.vstack([knots, knots[:1]]), bc_type="periodic")(direction)
    coefficients = np.column_stack(power_law.coefficients(np.append(direction, np.nan)))
    np.testing.assert_allclose(coefficients, np.vstack([expected, [3, 4]]), rtol=1e-12)
