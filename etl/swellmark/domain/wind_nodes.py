"""Match the nodes of a wave grid with those of a separate wind grid."""

import numpy as np

from swellmark_models.arrays import Floats, Ints
from swellmark_models.circular import wrap_360

_REACH_IN_STEPS = 0.501  # a little over half, so that a wave node midway between two wind nodes is served
_MAX_STEP_DEGREES = 3
_MIN_REACH_DEGREES = 0.2
_SINGLE_NODE_REACH_DEGREES = 0.4


def wind_reach_degrees(*axes: Floats) -> float:
    """Return how far a node's wind may be used, given the coordinates of the wind grid.

    It is half the grid's step, so that a tile of wind leaves its neighbours' nodes to them.
    """
    steps = []
    for axis in axes:
        coordinates = np.unique(axis.round(4))
        if coordinates.size > 1:
            steps.append(np.median(np.diff(coordinates)))
    if not steps:
        return _SINGLE_NODE_REACH_DEGREES
    step = min(float(np.max(steps)), _MAX_STEP_DEGREES)
    return max(_MIN_REACH_DEGREES, _REACH_IN_STEPS * step)


def find_nearest_wind_nodes(wind: tuple[Floats, Floats], waves: tuple[Floats, Floats]) -> Ints:
    """Find the index of the wind node nearest each wave node, or -1 if none is within reach.

    `wind` and `waves` are the latitudes and longitudes of the nodes.
    """
    from scipy.spatial import KDTree

    wind_points = _to_tree_coordinates(*wind)
    wave_points = _to_tree_coordinates(*waves)
    # The tree wraps both axes. The period of latitude is so long that only longitude wraps in effect.
    tree = KDTree(wind_points, boxsize=np.array([720.0, 360.0]))
    _, nearest = tree.query(wave_points)
    offsets = (wind_points[nearest] - wave_points + 180) % 360 - 180
    is_within_reach = np.abs(offsets).max(axis=1) <= wind_reach_degrees(*wind)
    return np.where(is_within_reach, nearest, -1)


def _to_tree_coordinates(lat: Floats, lon: Floats) -> Floats:
    """Shift positions so that none is negative, as a periodic tree requires."""
    return np.column_stack([lat + 90, wrap_360(lon)])
