"""How much each boundary node counts along the edge of a grid."""

import numpy as np

from swellmark_models.arrays import Floats, Ints
from swellmark_models.downscaling.bathymetry import Bathymetry, BathymetryError, Locations


def perimeter_indices(bathymetry: Bathymetry) -> tuple[Ints, Ints]:
    """Rows and columns of the edge, anticlockwise from the south-west corner."""
    top, right = bathymetry.lat.size - 1, bathymetry.lon.size - 1
    up, across = np.arange(top), np.arange(right)
    rows = np.concatenate([np.zeros_like(across), up, np.full(right, top), top - up])
    return rows, np.concatenate([across, np.full(top, right), right - across, np.zeros_like(up)])


def nearest_perimeter_index(bathymetry: Bathymetry, row: Floats, column: Floats) -> Ints:
    """The nearest entry of `ring` to places on the edge."""
    top, right = bathymetry.lat.size - 1, bathymetry.lon.size - 1
    side = np.argmin([row, right - column, top - row, column], axis=0)
    along = np.choose(side, [column, right + row, 2 * right + top - column, 2 * (right + top) - row])
    return np.asarray(np.rint(along).astype(np.intp) % (2 * (right + top)))


def find_shallow_inlets(bathymetry: Bathymetry, shallower_m: float) -> Locations:
    """The deepest place of each shallow stretch of the edge that land parts from its deepest stretch."""
    rows, columns = perimeter_indices(bathymetry)
    depth = np.where(bathymetry.wet, bathymetry.depth, 0)[rows, columns]
    order = np.roll(np.arange(depth.size), -depth.argmin())
    stretches = np.split(order, np.flatnonzero(depth[order] == 0)[1:])
    deepest = np.array([one[depth[one].argmax()] for one in stretches])
    inlets = deepest[(depth[deepest] > 0) & (depth[deepest] < min(shallower_m, depth.max()))]
    return Locations(bathymetry.lat[rows[inlets]], bathymetry.lon[columns[inlets]])


def compute_edge_weights(bathymetry: Bathymetry, nodes: Locations | None) -> Floats:
    """`ring` × nodes, each row summing to 1.

    A node stands for the wet place on the edge that is nearest to it, and the weights are linear between
    those. Across land, or the long way round the grid, two nodes do not blend: each keeps its own side.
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
    north, east = bathymetry.cell_size_m
    row, column = bathymetry.fractional_indices(nodes.lat, nodes.lon)
    apart = np.hypot((rows[:, None] - row) * north, (columns[:, None] - column) * east)
    foot = np.where(wet[:, None], apart, np.inf).argmin(axis=0)
    order = np.lexsort((apart[foot, np.arange(len(nodes))], foot))
    order = order[np.diff(foot[order], prepend=-1) > 0]  # of nodes with one foot, the nearest

    weights = np.zeros((rows.size, len(nodes)))
    for first, second in zip(order, np.roll(order, -1), strict=True):
        count = (foot[second] - foot[first] - 1) % rows.size + 1
        path = (foot[first] + np.arange(count + 1)) % rows.size
        length = np.append(0, np.cumsum(np.hypot(np.diff(rows[path]) * north, np.diff(columns[path]) * east)))
        share = length / length[-1]
        if (land := np.flatnonzero(~wet[path])).size:
            share = (np.arange(count + 1) > land[land.size // 2]).astype(float)
        elif length[-1] > 1001 * sum(bathymetry.extent_km):
            share = share.round()
        weights[path[:-1], first] += 1 - share[:-1]
        weights[path[:-1], second] += share[:-1]
    return weights
