import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swellmark_models.downscaling.bathymetry import Bathymetry, BathymetryError, Locations
from swellmark_models.downscaling.boundary_weights import compute_edge_weights, perimeter_indices
from swellmark_models.downscaling.rays import trace_spectral_transfer

LAT, LON = 43 + np.arange(11) / 100, -4 + np.arange(21) / 100
DEPTH = np.arange(-2.0, 9)[:, None] * np.full(21, 10)
COAST = Bathymetry(LAT, LON, DEPTH)


def place(lat, lon):
    return Locations(np.array([lat]), np.array([lon]), ("harbour",))


@pytest.mark.parametrize(
    ("depth", "point", "nodes", "cause"),
    [
        (DEPTH, place(43.02, -3.9), None, "harbour .* on land"),
        (np.where(DEPTH > 0, DEPTH, np.nan), place(43.0, -3.9), None, "on land, with no depth"),
        (DEPTH, place(43.2, -3.9), None, "harbour .* off the grid"),
        (DEPTH, place(np.nan, -3.9), None, "off the grid"),
        (-DEPTH, place(43.06, -3.9), None, "wrong sign"),
        (-DEPTH, place(43.0, -3.9), place(43.5, -3.9), "wrong sign"),
        (-np.abs(DEPTH), place(43.06, -3.9), None, "wrong sign"),
        (np.where(DEPTH > 0, DEPTH, 32767), place(43.06, -3.9), None, "fill value"),
        (DEPTH.T, place(43.06, -3.9), None, "latitudes × longitudes"),
    ],
)
def test_each_mistake_is_named(depth, point, nodes, cause):
    with pytest.raises(BathymetryError, match=cause):
        trace_spectral_transfer(Bathymetry(LAT, LON, depth), point, nodes)


@pytest.mark.parametrize(("lat", "cause"), [(LAT[::-1], "rising"), (43 + (LAT - 43) ** 2, "evenly")])
def test_the_grid_must_be_regular(lat, cause):
    with pytest.raises(BathymetryError, match=cause):
        Bathymetry(lat, LON, DEPTH)


def test_a_cut_has_the_same_sea_bed_in_either_convention_of_longitude():
    nest = COAST.resample_box(356.05, 43.01, -3.9, 43.05, (0.0025, 0.01))
    assert nest.lon == pytest.approx(LON[5:11])
    assert nest.depth[8:, 0] == pytest.approx(np.arange(10, 31, 2.5))
    assert not nest.wet[:6].any()
    with pytest.raises(BathymetryError, match="beyond"):
        COAST.resample_box(-4.1, 43.01, -3.9, 43.05, (0.01, 0.01))


@given(st.integers(0, 999), st.integers(1, 9))
def test_the_nodes_share_all_of_the_edge(seed, count):
    lat, lon = np.random.default_rng(seed).uniform([43.04, -4.1], [43.2, -3.7], (count, 2)).T
    weights = compute_edge_weights(COAST, Locations(lat, lon))
    assert weights.min() >= 0
    assert weights.sum(axis=1) == pytest.approx(1)


def test_nodes_blend_along_the_sea_but_not_across_the_land():
    rows, columns = perimeter_indices(COAST)
    east = compute_edge_weights(COAST, Locations(np.full(2, 43.3), np.array([-4.0, -3.8])))[:, 1]
    sea = COAST.wet[rows, columns]
    assert east[sea] == pytest.approx(columns[sea] / 20)
