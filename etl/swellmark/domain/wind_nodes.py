"""Which node of a wind grid serves a node of a wave grid."""

import numpy as np

from swellmark_models.arrays import Floats, Ints
from swellmark_models.circular import wrap_360

_MIN_REACH = 0.2
_REACH_OF_A_POINT = 0.4


def wind_reach_degrees(*axes: Floats) -> float:
    """Half a step, so that a tile of wind leaves its neighbours' nodes to them."""
    steps = [np.median(np.diff(one)) for axis in axes if (one := np.unique(axis.round(4))).size > 1]
    return max(_MIN_REACH, 0.501 * min(float(np.max(steps)), 3)) if steps else _REACH_OF_A_POINT


def find_nearest_wind_nodes(wind: tuple[Floats, Floats], waves: tuple[Floats, Floats]) -> Ints:
    """For each wave node the index of the nearest wind node, or -1 if none is within reach."""
    from scipy.spatial import KDTree

    theirs, ours = (np.column_stack([lat + 90, wrap_360(lon)]) for lat, lon in (wind, waves))
    _, nearest = KDTree(theirs, boxsize=np.array([720.0, 360.0])).query(ours)
    apart = np.abs((theirs[nearest] - ours + 180) % 360 - 180).max(axis=1)
    return np.where(apart <= wind_reach_degrees(*wind), nearest, -1)
