"""The observed climates that a field is fitted to, and the field's values at their places.

These are the z_B and z_C of eq. 5 of Tomás et al. (2008).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import scipy  # its parts load when first used, and not at every start

from swellmark_models.arrays import Bools, Floats, Ints
from swellmark_models.circular import distance_km, wrap_180
from swellmark_models.pairing.coverage import CoastDistance, Coverage, HindcastArea, Places
from swellmark_models.spatial.climate import MONTHS

TargetKind = Literal["buoy", "cell"]
Stencil = tuple[Ints, Floats]
"""The nodes that give a field's value at a target, and their weights, which sum to 1."""

TARGET_KINDS: tuple[TargetKind, ...] = ("buoy", "cell")
MAX_OFF_CENTRE = 0.25  # of a cell's side: nodes whose middle is further out cover under half of it
MAX_SPACINGS = 1.5  # that a target which may be far can lie beyond the edge of the sea nodes
MIN_OPEN_SHARE = 0.5  # of a stencil's weight must be free of ice, for a month to count
_MESH_KM = 250  # beyond the nearest node: the nodes among which a target is interpolated
_MAX_MESH_NODES = 5000
_SAME_NODE_KM = 1e-3


class SpatialError(ValueError):
    """The hindcast or the observations cannot support a spatial calibration."""


@dataclass(frozen=True)
class SpatialTarget:
    """A buoy or an altimeter cell, with the mean and standard deviation of its Hs in each month.

    Parameters
    ----------
    name : str
        Used in messages.
    kind : {"buoy", "cell"}
        A buoy is compared with the hindcast at its position, and a cell with the average of the nodes in it.
    lat, lon : float
        In degrees. For an altimeter cell, its centre.
    mean, std : array of 12
        Of Hs in metres, from January. NaN marks a month that was not observed.
    weights : array of 12, optional
        The w of eq. 5, by default 1. A month of zero or NaN weight is neither fitted nor scored.
    fit : bool
        False keeps the target for validation alone.
    """

    name: str
    kind: TargetKind
    lat: float
    lon: float
    mean: Floats
    std: Floats
    weights: Floats = field(default_factory=lambda: np.ones(MONTHS))
    fit: bool = True

    def __post_init__(self) -> None:
        if self.kind not in TARGET_KINDS:
            raise SpatialError(f"{self.name} must be a buoy or a cell, not {self.kind!r}")
        if any(np.shape(values) != (MONTHS,) for values in (self.mean, self.std, self.weights)):
            raise SpatialError(f"{self.name} needs 12 means, 12 deviations and 12 weights")
        for name in ("mean", "std", "weights"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), float))
        if np.any(self.weights < 0) or np.isinf(self.weights).any():
            raise SpatialError(f"{self.name} has a negative or infinite weight")

    @property
    def usable(self) -> Bools:
        """Which months have a climate and a weight."""
        return (self.mean > 0) & (self.std > 0) & np.isfinite(self.mean + self.std) & (self.weights > 0)


@dataclass(frozen=True)
class PlacedTarget(SpatialTarget):
    """A target of which more is known than its position."""

    stencil: Stencil | None = None
    """The nodes that give the hindcast where a cell's records really lie."""
    may_be_far: bool = False
    """Whether it counts even where the hindcast has no value of its own."""


class TargetSampler:
    """The targets' stencils, restricted in each month to the nodes that are `known` then."""

    def __init__(self, stencils: Sequence[Stencil], known: Bools) -> None:
        nodes = np.concatenate([stencil_nodes for stencil_nodes, _ in stencils])
        weights = np.concatenate([stencil_weights for _, stencil_weights in stencils])
        targets = np.repeat(np.arange(len(stencils)), [stencil_nodes.size for stencil_nodes, _ in stencils])
        self._matrix = scipy.sparse.csr_array((weights, (targets, nodes)), shape=(len(stencils), len(known)))
        self._known = known
        open_share = self._matrix @ known.astype(float)
        self._open_share = np.where(open_share >= MIN_OPEN_SHARE - 1e-9, open_share, np.nan)

    def __call__(self, values: Floats) -> Floats:
        """Sample a field of nodes × months as targets × months. It is NaN where ice closes a target."""
        return np.asarray(self._matrix @ np.where(self._known, values, 0) / self._open_share)


def find_stencil(
    target: SpatialTarget,
    lat: Floats,
    lon: Floats,
    sea: Bools,
    cell_degrees: float,
    reach_km: float,
    coast_distance: CoastDistance,
) -> Stencil:
    """Find the sea nodes that stand for a target, or raise a `SpatialError` if it is off the grid.

    A cell averages its nodes. A buoy, or a cell that the nodes do not span, is interpolated at its position.
    """
    if not (abs(target.lat) <= 90 and np.isfinite(target.lon)):
        raise SpatialError("its position is not known")
    if isinstance(target, PlacedTarget) and target.stencil:
        return target.stencil
    if target.kind == "cell":
        stencil = _find_cell_stencil(target, lat, lon, sea, cell_degrees)
        if stencil is not None:
            return stencil
    return _find_point_stencil(target, lat, lon, sea, reach_km, coast_distance)


def _find_cell_stencil(
    target: SpatialTarget, lat: Floats, lon: Floats, sea: Bools, cell_degrees: float
) -> Stencil | None:
    """Average the sea nodes in a cell. Return None if it has none, or the grid covers only a side of it."""
    offset = np.array([lat - target.lat, wrap_180(lon - target.lon)]) / cell_degrees
    # Along each axis a node counts 1 inside the cell and 0 outside. On the edge, half belongs to each side.
    side = np.sign(np.round(0.5 - np.abs(offset), 4))
    weights = np.prod((1 + side) / 2, axis=0)
    nodes = np.flatnonzero(weights * sea)
    if nodes.size and np.abs(offset @ weights / weights.sum()).max() <= MAX_OFF_CENTRE:
        return nodes, weights[nodes] / weights[nodes].sum()
    return None


def cover_places(
    places: Places,
    centre: tuple[float, float],
    lat: Floats,
    lon: Floats,
    sea: Bools,
    coast_distance: CoastDistance,
) -> Coverage:
    """Find how the sea nodes cover some places near a centre. No depth is compared."""
    from_centre_km = np.where(sea, distance_km(lat, lon, *centre), np.inf)
    near = np.argsort(from_centre_km, kind="stable")[:_MAX_MESH_NODES]
    near = near[from_centre_km[near] <= from_centre_km.min() + _MESH_KM]
    area = HindcastArea(Places(lat[near], lon[near], np.full(near.size, np.nan)), centre, coast_distance)
    coverage = area.cover(places, by_altimeter=False)
    return replace(coverage, nodes=near[coverage.nodes])


def average_stencils(nodes: Ints, weights: Floats) -> Stencil:
    """Merge the stencils of several places, each a row, into that of their mean."""
    unique_nodes, inverse = np.unique(nodes.ravel(), return_inverse=True)
    return unique_nodes, np.bincount(inverse, weights.ravel()) / len(weights)


def _find_point_stencil(
    target: SpatialTarget,
    lat: Floats,
    lon: Floats,
    sea: Bools,
    reach_km: float,
    coast_distance: CoastDistance,
) -> Stencil:
    """Interpolate between the sea nodes round a target, or take the nearest if that can stand in for it."""
    place = Places(np.array([target.lat], float), np.array([target.lon], float), np.array([np.nan]))
    coverage = cover_places(place, (target.lat, target.lon), lat, lon, sea, coast_distance)
    nearest_km = distance_km(lat[sea], lon[sea], target.lat, target.lon).min()
    is_covered = coverage.is_covered[0]
    if isinstance(target, PlacedTarget) and target.may_be_far:
        nearest = coverage.nodes[0, 0]
        from_nearest_km = distance_km(lat, lon, lat[nearest], lon[nearest])
        spacing_km = np.min(from_nearest_km, where=from_nearest_km > _SAME_NODE_KM, initial=reach_km)
        is_covered |= nearest_km <= MAX_SPACINGS * spacing_km
    if not is_covered or nearest_km > reach_km:
        raise SpatialError(f"it lies outside the grid, {nearest_km:,.0f} km from the nearest sea node")
    return coverage.nodes[0], coverage.weights[0]
