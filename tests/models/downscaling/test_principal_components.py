import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swellmark_models.circular import wrap_180
from swellmark_models.downscaling.principal_components import fit_principal_components
from swellmark_models.regression import DegenerateFitError

IS_DIRECTION = np.array([False, False, False, True, True])


def forcing(seed=0, size=400):
    """Two heights that nearly agree, a period, and two directions about north."""
    random = np.random.default_rng(seed)
    hs, direction = random.lognormal(0.5, 0.4, size), random.normal(0, 40, size)
    other = hs + random.normal(0, 0.05, size), (direction + random.normal(0, 2, size)) % 360
    return np.column_stack([hs, other[0], random.uniform(5, 15, size), direction % 360, other[1]])


def test_redundant_columns_are_dropped():
    pca = fit_principal_components(forcing(), IS_DIRECTION)
    assert pca.count == 4
    assert 0.99 <= pca.explained < 1
    assert np.all(pca.error < [0.04, 0.04, 0.01, 1.5, 1.5])


@given(st.integers(0, 99), st.floats(0.3, 1))
def test_the_reported_error_is_that_of_the_round_trip(seed, variance):
    rows = forcing(seed)
    pca = fit_principal_components(rows, IS_DIRECTION, variance)
    lost = pca.inverse_transform(pca.transform(rows)) - rows
    lost[:, 3:] = wrap_180(lost[:, 3:])
    assert pca.error == pytest.approx(np.sqrt(np.mean(lost**2, axis=0)), abs=1e-9)
    assert pca.explained >= variance - 1e-9


@given(st.floats(0.001, 1), st.floats(0.1, 40))
def test_an_error_limit_gives_the_fewest_components_that_meet_it(metres, degrees):
    rows, limit = forcing(), np.array([metres, np.nan, np.nan, degrees, np.nan])
    by_variance = (
        fit_principal_components(rows, IS_DIRECTION, share) for share in (0.1, 0.5, 0.7, 0.9, 0.997, 0.999, 1)
    )
    pca = fit_principal_components(rows, IS_DIRECTION, max_error=limit)
    assert not np.any(pca.error > limit)
    assert all(np.any(other.error > limit) for other in by_variance if other.count < pca.count)


def test_gaps_stay_gaps_and_leave_the_fit_alone():
    rows = forcing()
    holed = np.vstack([rows, [1, np.nan, 8, 0, 0], [1, 1, 8, np.inf, 0]])
    components = fit_principal_components(holed, IS_DIRECTION).transform(holed)
    assert np.isnan(components[-2:]).all()
    assert components[:-2] == pytest.approx(fit_principal_components(rows, IS_DIRECTION).transform(rows))


def test_new_rows_either_side_of_north_are_neighbours():
    new = np.array([[2, 2, 9, 359.9, 359.9], [2, 2, 9, 0.1, 0.1]])
    assert np.ptp(fit_principal_components(forcing(), IS_DIRECTION).transform(new), axis=0).max() < 0.02


def test_a_constant_column_makes_no_component():
    rows = forcing()
    rows[:, 2:] = 0.1, 33.3, 33.3
    assert fit_principal_components(rows, IS_DIRECTION, 1).count == 2


@pytest.mark.parametrize("value", [np.nan, 1.0])
def test_a_forcing_with_nothing_in_it_is_refused(value):
    with pytest.raises(DegenerateFitError):
        fit_principal_components(np.full((9, 5), value), IS_DIRECTION)
