import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swellmark_models.pairing.spatial_interpolation import NodeMesh

GRID = np.array([(x, y) for x in range(0, 200, 40) for y in range(0, 250, 50)], float)


def far_from_land(positions):
    return np.full(len(positions), 500.0)


def interpolate(nodes, values, place):
    corners, weights, _ = NodeMesh(nodes, far_from_land).locate(np.array([place], float))
    return (values[corners] * weights).sum()


def gap_km(nodes, place, coast_km=far_from_land):
    return NodeMesh(nodes, coast_km).locate(np.array([place], float))[2].item()


@given(st.floats(0, 160), st.floats(0, 200))
def test_a_plane_is_reproduced(x, y):
    assert interpolate(GRID, GRID @ [0.01, -0.02], (x, y)) == pytest.approx(0.01 * x - 0.02 * y, abs=0.002)


@pytest.mark.parametrize("nodes", [GRID[:1], GRID[:2], GRID[:5], GRID])
def test_off_the_grid_the_nearest_node_stands_in(nodes):
    assert interpolate(nodes, np.arange(len(nodes)) + 1.0, (-30, 10)) == 1


def test_no_triangle_spans_a_peninsula():
    nodes = np.array([(x, y) for x in (0, 40, 80, 240, 280, 320) for y in (0, 40, 80)], float)
    assert interpolate(nodes, nodes[:, 0], (110, 50)) == 80


def test_no_triangle_spans_a_missing_node():
    assert gap_km(GRID, (85, 100)) == 0
    assert gap_km(GRID[(GRID != (80, 100)).any(axis=1)], (85, 100)) == 35


def test_no_triangle_spans_an_island_between_nodes():
    def island(positions):
        return np.linalg.norm(positions - (100, 125), axis=1) - 10

    assert gap_km(GRID, (115, 110), island) > 0
    assert gap_km(GRID, (15, 10), island) == 0


def test_no_sliver_forms_along_a_curved_edge():
    bowed = GRID + np.outer(1 - (GRID[:, 0] / 80 - 1) ** 2, (0, 2))
    assert gap_km(bowed, (60, 0.5)) == pytest.approx(20, abs=0.1)


def test_a_mesh_that_grows_coarser_offshore_is_sound_throughout():
    radii = 20 * 1.25 ** np.arange(10)
    nodes = np.outer(radii, np.exp(0.25j * np.arange(8))).ravel()
    nodes = np.column_stack([nodes.real, nodes.imag])
    assert [gap_km(nodes, (x, x)) for x in (17, 50, 95)] == [0, 0, 0]
