"""Which observations share a node's wave climate (Mínguez et al. 2011, section 2a, steps ii to iv)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from swellmark_models.arrays import Bools, Floats
from swellmark_models.circular import destination_point
from swellmark_models.linear_waves import GRAVITY

DEEP = 0.5  # h/L beyond which waves do not feel the bottom
SIMILAR_DEPTH = 0.75  # of the node's h/L
MUCH_DEEPER = 2.0  # times the node's h/L
RAY_STEP_KM = 2.0
# The coast is known to about this, so land this near either end of a line may be the end's own shore.
SHORE_KM = 6.0
_MIN_VECTORS = 30


def vector_correlation(first: NDArray[np.complex128], second: NDArray[np.complex128]) -> float:
    """Crosby et al. (1993): 0 for independent vectors and 2 for linearly related ones.

    NaN if it cannot be evaluated, as with no directions or one that never changes.
    """
    known = ~np.isnan(first + second)
    if known.sum() < _MIN_VECTORS:
        return np.nan
    covariance = np.cov([part for one in (first[known], second[known]) for part in (one.real, one.imag)])
    own, between, other = covariance[:2, :2], covariance[:2, 2:], covariance[2:, 2:]
    if any(np.linalg.det(one) <= 1e-8 * np.trace(one) ** 2 for one in (own, other)):
        return np.nan
    return float(np.trace(np.linalg.solve(own, between) @ np.linalg.solve(other, between.T)))


def relative_depth(depth_m: Floats, period_s: float) -> Floats:
    """h/L up to deep water, with L from linear dispersion as approximated by Fenton and McKee (1990)."""
    deep_length = GRAVITY * period_s**2 / (2 * np.pi)
    length = deep_length * np.tanh((2 * np.pi * depth_m / deep_length) ** 0.75) ** (2 / 3)
    return np.asarray(np.minimum(depth_m / length, DEEP))


def find_unlike_depths(node_m: float | Floats, observed_m: Floats, period_s: float) -> tuple[Bools, Bools]:
    """Observations too shallow, by the paper's rule; and so much deeper that they would undo the shoaling."""
    ratio = relative_depth(observed_m, period_s) / relative_depth(np.array(node_m), period_s)
    return ratio < SIMILAR_DEPTH, ratio > MUCH_DEEPER


def drop_unlike_depths(weights: Floats, node_m: Floats, observed_m: Floats, period_s: float) -> Floats:
    """Each observation's interpolation weights, less the nodes of unlike depth, if any node is left."""
    shallower, deeper = find_unlike_depths(observed_m.astype(float)[:, None], node_m, period_s)
    alike = weights * ~(shallower | deeper)
    alike = np.where(alike.any(axis=1, keepdims=True), alike, weights)
    return np.asarray(alike / alike.sum(axis=1, keepdims=True))


def open_water_km(
    lat: float, lon: float, reach_km: float, is_land: Callable[[Floats, Floats], Bools]
) -> Floats:
    """How far a line from a node runs before it meets land, for each degree of bearing."""
    distance = np.arange(SHORE_KM, reach_km + SHORE_KM + RAY_STEP_KM, RAY_STEP_KM)
    land = is_land(*destination_point(lat, lon, np.arange(360.0)[:, None], distance))
    return np.where(land.any(axis=1), distance[land.argmax(axis=1)], np.inf)


def is_behind_land(open_km: Floats, east_km: Floats, north_km: Floats) -> Bools:
    bearing = np.rint(np.degrees(np.arctan2(east_km, north_km))).astype(int) % 360
    return np.asarray(np.hypot(east_km, north_km) > open_km[bearing] + SHORE_KM)
