import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swellmark_models.pairing.spatial_interpolation import NodeMesh

GRID = np.array([(x, y) for x in range(0, 200, 40) for y in range(0, 250, 50)], float)


def interpolate(nodes, values, place):
    corners, weights = NodeMesh(nodes).weights(np.array([place], float))
    return (values[corners] * weights).sum()


@given(st.floats(0, 160), st.floats(0, 200))
def test_a_plane_is_reproduced(x, y):
    assert interpolate(GRID, GRID @ [0.01, -0.02], (x, y)) == pytest.approx(0.01 * x - 0.02 * y, abs=0.002)


@pytest.mark.parametrize("nodes", [GRID[:1], GRID[:2], GRID[:5], GRID])
def test_off_the_grid_the_nearest_node_stands_in(nodes):
    assert interpolate(nodes, np.arange(len(nodes)) + 1.0, (-30, 10)) == 1


def test_no_triangle_spans_a_peninsula():
    nodes = np.array([(x, y) for x in (0, 40, 80, 240, 280, 320) for y in (0, 40, 80)], float)
    assert interpolate(nodes, nodes[:, 0], (110, 50)) == 80
