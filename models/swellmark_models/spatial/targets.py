"""Observed climates, and a field's values at their places: z(x_i, τ) in eq. 5 of Tomás et al. (2008)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.sparse import csr_array

from swellmark_models.arrays import Bools, Floats, Ints
from swellmark_models.circular import distance_km, east_and_north_km, wrap_180
from swellmark_models.pairing.spatial_interpolation import NodeMesh
from swellmark_models.spatial.climate import MONTHS

TargetKind = Literal["buoy", "cell"]
Stencil = tuple[Ints, Floats]
"""Nodes, and weights that sum to 1."""

TARGET_KINDS: tuple[TargetKind, ...] = ("buoy", "cell")
MAX_OFF_CENTRE = 0.25  # of a cell's side: nodes whose middle is further out cover under half of it
MAX_SPACINGS = 1.5  # beyond the edge of the sea nodes, as coastal buoys often are
MIN_OPEN = 0.5  # of a stencil's weight, for a month to count
_NEIGHBOURS = 24


class SpatialError(ValueError):
    """The hindcast or the observations cannot support a spatial calibration."""


@dataclass(frozen=True)
class SpatialTarget:
    """A buoy or an altimeter cell, with the mean and standard deviation of its Hs in each month."""

    name: str
    kind: TargetKind
    lat: float
    lon: float
    """Of an altimeter cell, its centre."""
    mean: Floats
    std: Floats
    weights: Floats = field(default_factory=lambda: np.ones(MONTHS))
    """w of eq. 5. A month of zero or NaN weight is neither fitted nor scored."""
    fit: bool = True
    """False keeps it for validation alone."""

    def __post_init__(self) -> None:
        if self.kind not in TARGET_KINDS:
            raise SpatialError(f"{self.name} must be a buoy or a cell, not {self.kind!r}")
        if any(np.shape(one) != (MONTHS,) for one in (self.mean, self.std, self.weights)):
            raise SpatialError(f"{self.name} needs 12 means, 12 deviations and 12 weights")
        for name in ("mean", "std", "weights"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), float))
        if np.any(self.weights < 0) or np.isinf(self.weights).any():
            raise SpatialError(f"{self.name} has a negative or infinite weight")

    @property
    def usable(self) -> Bools:
        return (self.mean > 0) & (self.std > 0) & np.isfinite(self.mean + self.std) & (self.weights > 0)


class TargetSampler:
    """Takes a field of nodes × months to targets × months, from the nodes that are open in each month."""

    def __init__(self, stencils: Sequence[Stencil], known: Bools) -> None:
        nodes, weights = (np.concatenate(one) for one in zip(*stencils, strict=True))
        rows = np.repeat(np.arange(len(stencils)), [one.size for one, _ in stencils])
        self._matrix = csr_array((weights, (rows, nodes)), shape=(len(stencils), len(known)))
        share = self._matrix @ known.astype(float)
        self._known, self._share = known, np.where(share >= MIN_OPEN - 1e-9, share, np.nan)

    def __call__(self, values: Floats) -> Floats:
        return np.asarray(self._matrix @ np.where(self._known, values, 0) / self._share)


def find_stencil(
    target: SpatialTarget, lat: Floats, lon: Floats, sea: Bools, cell_degrees: float, reach_km: float
) -> Stencil:
    """A cell averages its nodes. A buoy, or a cell that nodes do not span, is interpolated in place."""
    if not (abs(target.lat) <= 90 and np.isfinite(target.lon)):
        raise SpatialError("its position is not known")
    if target.kind == "cell":
        offset = np.array([lat - target.lat, wrap_180(lon - target.lon)]) / cell_degrees
        # A node on the edge belongs half to each side.
        weights = np.prod((1 + np.sign(np.round(0.5 - np.abs(offset), 4))) / 2, axis=0)
        nodes = np.flatnonzero(weights * sea)
        if nodes.size and np.abs(offset @ weights / weights.sum()).max() <= MAX_OFF_CENTRE:
            return nodes, weights[nodes] / weights[nodes].sum()

    away = distance_km(lat, lon, target.lat, target.lon)
    near = np.flatnonzero(sea)[np.argsort(away[sea], kind="stable")[:_NEIGHBOURS]]
    mesh = NodeMesh(np.column_stack(east_and_north_km(lat[near], lon[near], target.lat, target.lon)))
    corners, weights = (one[0] for one in mesh.weights(np.zeros((1, 2))))
    enclosed, nearest = np.unique(corners).size > 1, near[0]
    apart = distance_km(lat, lon, lat[nearest], lon[nearest])
    spacing = np.min(apart, where=apart > 1e-3, initial=reach_km)
    if away[nearest] > (reach_km if enclosed else min(MAX_SPACINGS * spacing, reach_km)):
        raise SpatialError(f"it lies outside the grid, {away[nearest]:,.0f} km from the nearest sea node")
    return near[corners], np.asarray(weights, dtype=float)
