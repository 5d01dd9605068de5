"""Interpolate a hindcast between its nodes (Mínguez et al. 2011, section 2a, step v)."""

from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from swellmark_models.arrays import Bools, Floats, Ints, Times
from swellmark_models.circular import direction_of, unit_vectors
from swellmark_models.pairing.pairs import ModelSample

# A longer side, in units of the usual longest, spans land or a hole in the grid.
LONGEST_SIDE = 1.5
# A slight shear gives every square of a regular grid the same diagonal, and changes no weight.
_SHEAR = np.array([[1, 0], [0.05, 1]])


class NodeMesh:
    """Linear on triangles of nodes. Elsewhere the nearest node stands in. Positions are n × 2, in km."""

    def __init__(self, nodes: Floats) -> None:
        self._nearest = KDTree(nodes)
        self._triangles: Delaunay | None = None
        with suppress(QhullError):  # under three nodes, or all in a line
            self._triangles = Delaunay(nodes @ _SHEAR)
            corners = nodes[self._triangles.simplices]
            longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
            self._compact = longest <= LONGEST_SIDE * np.median(longest)

    def weights(self, places: Floats) -> tuple[Ints, Floats]:
        """Three nodes for each place, and their weights."""
        nodes = np.repeat(np.reshape(self._nearest.query(places)[1], (-1, 1)), 3, axis=1)
        weights = np.tile([1.0, 0, 0], (len(places), 1))
        if self._triangles is not None:
            sheared = places @ _SHEAR
            triangle = self._triangles.find_simplex(sheared)
            inside = (triangle >= 0) & self._compact[triangle]
            transform = self._triangles.transform[triangle[inside]]
            two = np.einsum("nij,nj->ni", transform[:, :2], sheared[inside] - transform[:, 2])
            weights[inside] = np.column_stack([two, 1 - two.sum(axis=1)])
            nodes[inside] = self._triangles.simplices[triangle[inside]]
        weights[weights < 1e-3] = 0  # so that a gap at a node that hardly counts loses no pair
        return nodes, weights / weights.sum(axis=1, keepdims=True)


class WeightedSampleSum:
    """A weighted sum of the states of several nodes, which are read one at a time."""

    def __init__(self, time: Times, context: list[str]) -> None:
        self._time, self.context = time, context
        self._value, self._vectors = np.zeros(time.size), np.zeros(time.size, complex)
        self._context: dict[str, Floats] = {name: np.zeros(time.size) for name in context}

    def add(self, rows: Bools, weight: Floats, states: ModelSample) -> None:
        self._value[rows] += weight * states.value
        self._vectors[rows] += weight * unit_vectors(states.direction)
        for name, total in self._context.items():
            total[rows] += weight * states.context[name]

    @cached_property
    def sample(self) -> ModelSample:
        """Once every node has been added."""
        return ModelSample(self._time, self._value, direction_of(self._vectors), self._context)
