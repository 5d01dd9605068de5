"""Interpolate a hindcast between its nodes (Mínguez et al. 2011, section 2a, step v)."""

from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from swellmark_models.arrays import Bools, Floats, Ints, Times
from swellmark_models.circular import direction_of, unit_vectors
from swellmark_models.pairing.pairs import ModelSample

# A triangle whose longest side is over this many times the usual spans land or a hole in the grid.
MAX_SIDE_RATIO = 1.5
# Smaller weights are dropped, so that a gap at a node that hardly counts loses no pair.
_MIN_WEIGHT = 1e-3
# A slight shear gives every square of a regular grid the same diagonal, and changes no weight.
_SHEAR = np.array([[1, 0], [0.05, 1]])


class NodeMesh:
    """A triangulation of a hindcast's nodes. Positions are n × 2 arrays of km east and north.

    Interpolation is linear within a triangle. Elsewhere the nearest node stands in.
    """

    def __init__(self, nodes: Floats) -> None:
        self._tree = KDTree(nodes)
        self._triangles: Delaunay | None = None
        with suppress(QhullError):  # under three nodes, or all in a line
            self._triangles = Delaunay(nodes @ _SHEAR)
            corners = nodes[self._triangles.simplices]
            longest_side = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
            self._is_compact = longest_side <= MAX_SIDE_RATIO * np.median(longest_side)

    def weights(self, places: Floats) -> tuple[Ints, Floats]:
        """Return three nodes for each place, and their weights, which sum to 1."""
        _, nearest = self._tree.query(places)
        nodes = np.repeat(np.reshape(nearest, (-1, 1)), 3, axis=1)
        weights = np.tile([1.0, 0, 0], (len(places), 1))
        if self._triangles is not None:
            sheared = places @ _SHEAR
            triangle = self._triangles.find_simplex(sheared)
            inside = (triangle >= 0) & self._is_compact[triangle]
            # The weights are barycentric coordinates. scipy's transform gives two, and the three sum to 1.
            transform = self._triangles.transform[triangle[inside]]
            first_two = np.einsum("nij,nj->ni", transform[:, :2], sheared[inside] - transform[:, 2])
            weights[inside] = np.column_stack([first_two, 1 - first_two.sum(axis=1)])
            nodes[inside] = self._triangles.simplices[triangle[inside]]
        weights[weights < _MIN_WEIGHT] = 0
        return nodes, weights / weights.sum(axis=1, keepdims=True)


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
