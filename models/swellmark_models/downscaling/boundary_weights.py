"""The weight of each boundary node's sea state along the perimeter of a grid."""

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints
from swellmark_models.downscaling.bathymetry import Bathymetry, BathymetryError, Locations

_METRES_PER_KM_WITH_MARGIN = 1001  # so that rounding cannot make half the perimeter count as more than half


def perimeter_indices(bathymetry: Bathymetry) -> tuple[Ints, Ints]:
    """Return the rows and columns of the grid's perimeter, anticlockwise from the south-west corner."""
    top, right = bathymetry.lat.size - 1, bathymetry.lon.size - 1
    up, across = np.arange(top), np.arange(right)
    rows = np.concatenate([np.zeros_like(across), up, np.full(right, top), top - up])
    columns = np.concatenate([across, np.full(top, right), right - across, np.zeros_like(up)])
    return rows, columns


def nearest_perimeter_index(bathymetry: Bathymetry, row: Floats, column: Floats) -> Ints:
    """Find the nearest entry of `perimeter_indices` to each position on the edge of the grid."""
    top, right = bathymetry.lat.size - 1, bathymetry.lon.size - 1
    # Both lists run south, east, north, west.
    side = np.argmin([row, right - column, top - row, column], axis=0)
    along = np.choose(side, [column, right + row, 2 * right + top - column, 2 * (right + top) - row])
    return np.asarray(np.rint(along).astype(np.intp) % (2 * (right + top)))


def find_shallow_inlets(bathymetry: Bathymetry, shallower_m: float) -> Locations:
    """Find where the edge of the grid cuts through a bay or an inlet.

    Land divides the perimeter into wet stretches. Each that is shallower than `shallower_m`, and than the
    deepest stretch, is an inlet, and is given by its deepest node.
    """
    rows, columns = perimeter_indices(bathymetry)
    depth = np.where(bathymetry.wet, bathymetry.depth, 0)[rows, columns]
    # Starting on land keeps a stretch that passes the south-west corner in one piece.
    from_land = np.roll(np.arange(depth.size), -depth.argmin())
    stretches = np.split(from_land, np.flatnonzero(depth[from_land] == 0)[1:])
    deepest = np.array([stretch[depth[stretch].argmax()] for stretch in stretches])
    inlets = deepest[(depth[deepest] > 0) & (depth[deepest] < min(shallower_m, depth.max()))]
    return Locations(bathymetry.lat[rows[inlets]], bathymetry.lon[columns[inlets]])


def compute_edge_weights(bathymetry: Bathymetry, nodes: Locations | None) -> Floats:
    """Compute each boundary node's weight along the perimeter, as `perimeter_indices` × nodes.

    Each row sums to 1. A node stands for its anchor, the nearest wet position on the perimeter, and the
    weights are linear between anchors. If `nodes` is None, a single sea state holds everywhere.
    """
    rows, columns = perimeter_indices(bathymetry)
    wet = bathymetry.wet[rows, columns]
    if not wet.any():
        raise BathymetryError("the grid's edge is all land, so no waves can enter: check the sign of depth")
    if nodes is None:
        return np.ones((rows.size, 1))
    if not len(nodes) or not np.isfinite(nodes.lat + nodes.lon).all():
        raise BathymetryError("the boundary needs one node or more, each with a latitude and a longitude")
    bathymetry.check_sign(nodes)

    north_m, east_m = bathymetry.cell_size_m
    node_row, node_column = bathymetry.fractional_indices(nodes.lat, nodes.lon)
    distance = np.hypot((rows[:, None] - node_row) * north_m, (columns[:, None] - node_column) * east_m)
    anchor = np.where(wet[:, None], distance, np.inf).argmin(axis=0)
    order = np.lexsort((distance[anchor, np.arange(len(nodes))], anchor))
    order = order[np.diff(anchor[order], prepend=-1) > 0]  # of nodes that share an anchor, the nearest

    weights = np.zeros((rows.size, len(nodes)))
    for node, next_node in zip(order, np.roll(order, -1), strict=True):
        step_count = (anchor[next_node] - anchor[node] - 1) % rows.size + 1  # a lone node goes right round
        path = (anchor[node] + np.arange(step_count + 1)) % rows.size
        step_m = np.hypot(np.diff(rows[path]) * north_m, np.diff(columns[path]) * east_m)
        next_share = _blend_along_path(bathymetry, step_m, wet[path])
        weights[path[:-1], node] += 1 - next_share[:-1]
        weights[path[:-1], next_node] += next_share[:-1]
    return weights


def _blend_along_path(bathymetry: Bathymetry, step_m: Floats, wet: Bools) -> Floats:
    """Return the second node's weight at each position between two anchors.

    Across land, or the long way round the grid, two nodes do not blend: each keeps its own side.
    """
    land = np.flatnonzero(~wet)
    if land.size:
        return np.asarray(np.arange(wet.size) > land[land.size // 2], dtype=float)
    distance_m = np.append(0, np.cumsum(step_m))
    share: Floats = distance_m / distance_m[-1]
    half_perimeter_m = _METRES_PER_KM_WITH_MARGIN * sum(bathymetry.extent_km)
    return share.round() if distance_m[-1] > half_perimeter_m else share
