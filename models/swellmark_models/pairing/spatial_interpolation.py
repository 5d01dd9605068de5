"""Interpolate a hindcast between its nodes (Mínguez et al. 2011, section 2a, step v)."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np
import scipy  # its parts load when first used, and not at every start

from swellmark_models.arrays import Bools, Floats, Ints, Times
from swellmark_models.circular import direction_of, unit_vectors
from swellmark_models.pairing.pairs import ModelSample

# A triangle that is this much larger than those at its corners spans land or a hole in the grid.
MAX_SIDE_RATIO = 1.5
MAX_AREA_RATIO = 1.8  # one missing node of a regular grid doubles the area
MIN_HEIGHT_TO_SIDE = 0.08  # of a sliver, as forms along a curved edge
# A longer side cannot follow the sea near a coast. This is the diagonal of a 0.5° grid.
MAX_COASTAL_SIDE_KM = 80.0
# Smaller weights are dropped, so that a gap at a node that hardly counts loses no pair.
_MIN_WEIGHT = 1e-3
# A slight shear gives every square of a regular grid the same diagonal, and changes no weight.
_SHEAR = np.array([[1, 0], [0.05, 1]])
# The middles of a triangle's sides and its centre, as weights of its corners.
_INNER_POINTS = np.array([[0.5, 0.5, 0], [0, 0.5, 0.5], [0.5, 0, 0.5], [1 / 3, 1 / 3, 1 / 3]])


class NodeMesh:
    """A triangulation of a hindcast's nodes. Positions are n × 2 arrays of km east and north.

    Interpolation is linear within a sound triangle: one that is no sliver, and spans neither land nor a hole.
    `coast_km` gives the distance from the coast at some positions, which is negative over land.
    """

    def __init__(self, nodes: Floats, coast_km: Callable[[Floats], Floats]) -> None:
        self._tree = scipy.spatial.KDTree(nodes)
        self._triangles: scipy.spatial.Delaunay | None = None
        self.spacing_km = np.full(len(nodes), np.nan)
        """The grid's spacing at each node, or NaN for a lone node, which is in no sound triangle."""
        with suppress(scipy.spatial.QhullError):  # under three nodes, or all in a line
            self._triangles = scipy.spatial.Delaunay(nodes @ _SHEAR)
        if self._triangles is not None:
            triangles = self._triangles.simplices
            corners = nodes[triangles]
            sides = np.sort(np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2), axis=1)
            longest_side = sides[:, 2]
            area = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 2
            is_compact = _is_compact(triangles, longest_side, area)
            self._is_sound = is_compact & _follows_the_coast(corners, longest_side, coast_km)
            # On a regular grid the middle side is the longer of the two steps.
            np.fmin.at(self.spacing_km, triangles[self._is_sound], sides[self._is_sound, 1:2])

    def locate(self, places: Floats) -> tuple[Ints, Floats, Floats]:
        """Return three nodes for each place, their weights, which sum to 1, and the gap to them in km.

        The gap is zero in a sound triangle. Elsewhere all three are the nearest node, at that distance.
        """
        distance_km, nearest = self._tree.query(places)
        gap_km = np.array(distance_km, float)
        nodes = np.repeat(np.reshape(nearest, (-1, 1)), 3, axis=1)
        weights = np.tile([1.0, 0, 0], (len(places), 1))
        if self._triangles is not None:
            sheared = places @ _SHEAR
            triangle = self._triangles.find_simplex(sheared)
            inside = (triangle >= 0) & self._is_sound[triangle]
            # The weights are barycentric coordinates. scipy's transform gives two, and the three sum to 1.
            transform = self._triangles.transform[triangle[inside]]
            first_two = np.einsum("nij,nj->ni", transform[:, :2], sheared[inside] - transform[:, 2])
            weights[inside] = np.column_stack([first_two, 1 - first_two.sum(axis=1)])
            nodes[inside] = self._triangles.simplices[triangle[inside]]
            gap_km[inside] = 0
        weights[weights < _MIN_WEIGHT] = 0
        return nodes, weights / weights.sum(axis=1, keepdims=True), gap_km


def _is_compact(triangles: Ints, longest_side: Floats, area: Floats) -> Bools:
    """Mark the triangles that are no slivers, and not much larger than the smallest at their corners.

    The comparison is local, as an unstructured mesh grows coarser offshore.
    """
    is_compact = 2 * area >= MIN_HEIGHT_TO_SIDE * longest_side**2
    shapely = np.flatnonzero(is_compact)
    for size, max_ratio in ((longest_side, MAX_SIDE_RATIO), (area, MAX_AREA_RATIO)):
        smallest_at_node = np.full(triangles.max() + 1, np.inf)
        np.minimum.at(smallest_at_node, triangles[shapely], size[shapely, None])
        is_compact &= size <= max_ratio * np.median(smallest_at_node[triangles], axis=1)
    return np.asarray(is_compact)


def _follows_the_coast(corners: Floats, longest_side: Floats, coast_km: Callable[[Floats], Floats]) -> Bools:
    """Mark the triangles that span no land, and are small enough for their distance from it."""
    nearest_corner_km = coast_km(corners.reshape(-1, 2)).reshape(-1, 3).min(axis=1)
    inner_km = coast_km((_INNER_POINTS @ corners).reshape(-1, 2)).reshape(len(corners), -1)
    # A corner that seems to be on land is in a lake, or in a bay that the coastline is too coarse to show.
    spans_land = (inner_km.min(axis=1) < 0) & (nearest_corner_km >= 0)
    return np.asarray(
        ~spans_land & (longest_side <= np.maximum(MAX_COASTAL_SIDE_KM, 2 * np.abs(nearest_corner_km)))
    )


class WeightedSampleSum:
    """A running weighted sum of the sea states of several nodes, which are read one at a time."""

    def __init__(self, time: Times, context: list[str]) -> None:
        self.context = context
        self._time = time
        self._value = np.zeros(time.size)
        self._direction_vectors = np.zeros(time.size, complex)
        self._context_sums: dict[str, Floats] = {name: np.zeros(time.size) for name in context}

    def add(self, rows: Bools, weight: Floats, sample: ModelSample) -> None:
        """Add a node's sea states at the times that `rows` marks, with a weight for each."""
        self._value[rows] += weight * sample.value
        self._direction_vectors[rows] += weight * unit_vectors(sample.direction)
        for name, total in self._context_sums.items():
            total[rows] += weight * sample.context[name]

    @cached_property
    def sample(self) -> ModelSample:
        """The interpolated sea states. It is cached, so read it only after every node has been added."""
        return ModelSample(self._time, self._value, direction_of(self._direction_vectors), self._context_sums)
