"""The quick ways, which only long arrays take, give what the plain ways do."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from swellmark_models.corrections.transfer_functions.power_law import PowerLaw
from swellmark_models.corrections.transfer_functions.quantile_map import QuantileMap
from swellmark_models.quantiles import hazen_quantiles, unsorted_quantiles

RANDOM = np.random.default_rng(0)
HEIGHTS = RANDOM.lognormal(0.6, 0.5, 40_000)
SAMPLES = {
    "smooth": HEIGHTS,
    "rounded": HEIGHTS.round(1),
    "single precision": HEIGHTS.astype("f4"),
    "both signs": HEIGHTS - 3,
    "constant": np.ones(HEIGHTS.size),
    "a fill value": np.append(HEIGHTS, 1e20),
    "a gap": np.append(HEIGHTS, np.nan),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_quantiles_are_exactly_those_of_the_sorted_values(name):
    values, probabilities = SAMPLES[name], np.linspace(0, 1, 50)
    expected = hazen_quantiles(np.sort(values), probabilities)
    np.testing.assert_array_equal(unsorted_quantiles(values, probabilities), expected)


@pytest.mark.parametrize("kind", ["f4", "f8"])
@pytest.mark.parametrize("model", [[2.0], [1e-6, 1, 1 + 1e-15, 1.0001, 3], np.geomspace(0.3, 7, 50)])
def test_a_long_series_is_mapped_as_its_short_parts_are(model, kind):
    law = QuantileMap(tuple(model), tuple(RANDOM.uniform(0.1, 1, len(model)).cumsum()))
    edges = [*model, *np.nextafter(model, 0), *np.nextafter(model, 99), 0, -1, 1e20, np.inf, -np.inf, np.nan]
    values = np.append(HEIGHTS, edges).astype(kind)
    expected = np.concatenate([law(part) for part in np.array_split(values, 100)])
    np.testing.assert_allclose(law(values), expected, rtol=1e-11)
    np.testing.assert_allclose(law(values[:, None]), expected[:, None], rtol=1e-11)


@pytest.mark.parametrize("count", [1, 2, 3, 7, 16])
def test_the_coefficients_lie_on_scipys_periodic_spline(count):
    knots, places = RANDOM.uniform(1, 1.5, (count, 2)), np.linspace(0, 360, count + 1)
    law = PowerLaw(3, 4, 9, *map(tuple, knots.T))
    direction = np.concatenate([RANDOM.uniform(-400, 800, 500), places, np.nextafter(places, -1)])
    expected = CubicSpline(places, np.vstack([knots, knots[:1]]), bc_type="periodic")(direction)
    found = np.column_stack(law.coefficients(np.append(direction, np.nan)))
    np.testing.assert_allclose(found, np.vstack([expected, [3, 4]]), rtol=1e-12)
