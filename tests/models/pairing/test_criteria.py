import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from swellmark_models.pairing import criteria

RANDOM = np.random.default_rng(0)
VECTORS, OTHERS = RANDOM.normal(size=(2, 5000)) + 1j * RANDOM.normal(size=(2, 5000))


def test_vector_correlation_runs_from_0_to_2():
    assert criteria.vector_correlation(VECTORS, (1 + 2j) * VECTORS + 3) == pytest.approx(2)
    assert criteria.vector_correlation(VECTORS, VECTORS + OTHERS) == pytest.approx(1, abs=0.03)
    assert criteria.vector_correlation(VECTORS, OTHERS) < 0.01
    assert np.isnan(criteria.vector_correlation(VECTORS, (1 + 1j) * VECTORS.real))


@given(st.floats(1, 500), st.floats(3, 20))
def test_relative_depth_follows_the_dispersion_relation(depth, period):
    number = brentq(lambda k: 9.81 * k * np.tanh(k * depth) - (2 * np.pi / period) ** 2, 1e-5, 10)
    exact = min(depth * number / (2 * np.pi), 0.5)
    assert criteria.relative_depth(np.array(depth), period) == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize(
    ("node", "observed", "objections"),
    [
        (8, 600, (False, True)),
        (600, 8, (True, False)),
        (100, 4000, (False, False)),
        (8, np.nan, (False, False)),
    ],
)
def test_depths_must_be_alike_to_the_waves(node, observed, objections):
    assert criteria.find_unlike_depths(node, np.array(observed), 10) == objections


def test_an_island_hides_only_what_is_behind_it():
    open_km = criteria.open_water_km(
        0, 179.9, 111, lambda lat, lon: (np.abs(lat) < 0.1) & (np.abs(lon + 179.6) < 0.1)
    )
    east, north = np.array([30.0, 90, 90, -90]), np.array([0.0, 0, 40, 0])
    assert criteria.is_behind_land(open_km, east, north).tolist() == [False, True, False, False]
