import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swellmark_models.circular import wrap_180
from swellmark_models.pairing.coverage import open_sea
from swellmark_models.spatial.targets import SpatialError, SpatialTarget, TargetSampler, find_stencil
from swellmark_models.spatial.validation import score_held_out, split_into_folds

NORTH, EAST = (axis.ravel() for axis in np.meshgrid(np.arange(9) / 4, np.arange(9) / 4))
SEA, ONES = np.ones(81, bool), np.ones(12)


def target(kind, lat, lon, fit=True):
    return SpatialTarget(kind, kind, lat, lon, ONES, ONES, fit=fit)


@given(
    st.floats(0.05, 1.95), st.floats(0.05, 1.95), st.sampled_from([-50, 0, 70]), st.sampled_from([-1, 179])
)
def test_a_buoy_is_interpolated_across_the_seams_of_longitude(north, east, south, west):
    buoy = target("buoy", south + north, (west + east) % 360)
    nodes, weights = find_stencil(buoy, south + NORTH, wrap_180(west + EAST), SEA, 1, 100, open_sea)
    assert (NORTH[nodes] @ weights, EAST[nodes] @ weights) == pytest.approx((north, east), abs=0.002)


def test_a_cell_averages_its_sea_nodes_and_halves_those_on_its_edge():
    nodes, weights = find_stencil(target("cell", 0.5, -179.5), NORTH, 179 + EAST, SEA, 1, 100, open_sea)
    assert sorted(set(weights * 16)) == [0.25, 0.5, 1]
    assert (NORTH[nodes] @ weights, EAST[nodes] @ weights) == pytest.approx((0.5, 1.5))
    assert (
        EAST[find_stencil(target("cell", 0.5, 0.5), NORTH, EAST, EAST > 0.5, 1, 100, open_sea)[0]] > 0.5
    ).all()


def test_a_buoy_just_off_the_edge_takes_the_nearest_node():
    nodes, weights = find_stencil(target("buoy", 1, -0.2), NORTH, EAST, SEA, 1, 100, open_sea)
    assert NORTH[nodes] @ weights == 1
    assert EAST[nodes] @ weights == 0


@pytest.mark.parametrize("kind", ["buoy", "cell"])
def test_a_target_beyond_the_edge_is_outside(kind):
    with pytest.raises(SpatialError, match="outside the grid, 56 km"):
        find_stencil(target(kind, 0.5, -0.5), NORTH, EAST, SEA, 1, 100, open_sea)


def test_a_month_is_sampled_from_open_nodes_if_they_are_most():
    field = np.array([[1, 1, np.nan], [5, np.nan, 5]])
    sample = TargetSampler([(np.arange(2), np.array([0.75, 0.25]))], ~np.isnan(field))
    assert sample(field)[0] == pytest.approx([2, 1, np.nan], nan_ok=True)


def test_a_buoy_is_held_out_with_its_twin_and_its_cell():
    places = [
        ("buoy", 0.2, 0.2),
        ("buoy", 0.21, 0.2),
        ("cell", 0.5, 0.5),
        ("buoy", 3, 3),
        ("buoy", 5, 5, False),
    ]
    training, scored = next(split_into_folds([target(*place) for place in places], 1))
    assert np.flatnonzero(training).tolist() == [3]
    assert np.flatnonzero(scored).tolist() == [0]


def test_cells_are_held_out_in_blocks():
    cells = [target("cell", lat, wrap_180(np.array(176.5 + east))) for east in range(8) for lat in (0.5, 1.5)]
    folds = list(split_into_folds(cells, 1))
    assert (
        sorted(np.flatnonzero(scored).tolist() for _, scored in folds) == np.arange(16).reshape(4, 4).tolist()
    )
    assert all((training == ~scored).all() for training, scored in folds)


def test_the_score_by_hand():
    errors = score_held_out(np.array([[1.0, 3, np.nan]]), np.array([[2.0, 4, 9]]), np.array([[1.2, 2.8, 9]]))
    assert list(vars(errors).values()) == pytest.approx([1, 0.5, 0.1, 0.5, 0])
