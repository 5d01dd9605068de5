"""Decide which observations share a node's wave climate (Mínguez et al. 2011, section 2a, steps ii to iv)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from swellmark_models.arrays import Bools, Floats
from swellmark_models.circular import destination_point
from swellmark_models.linear_waves import GRAVITY
from swellmark_models.pairing.pairs import PointSeries

DEEP = 0.5  # the relative depth h/L beyond which waves do not feel the bottom
# The limits of an observation's h/L, over the node's.
MIN_DEPTH_RATIO = 0.75
MAX_DEPTH_RATIO = 2.0
RAY_STEP_KM = 2.0
# The coast is known to about this, so land this near either end of a line may be the end's own shore.
SHORE_KM = 6.0
_MIN_VECTORS = 30


def vector_correlation(first: NDArray[np.complex128], second: NDArray[np.complex128]) -> float:
    """Correlate two series of vectors: 0 if they are independent, and 2 if they are linearly related.

    r² = trace(Σ₁₁⁻¹·Σ₁₂·Σ₂₂⁻¹·Σ₂₁), where Σᵢⱼ is the 2 × 2 covariance of the components of series i and j
    (Crosby et al. 1993). It is NaN if it cannot be evaluated, as with no directions or a constant one.
    """
    known = ~np.isnan(first + second)
    if known.sum() < _MIN_VECTORS:
        return np.nan
    first, second = first[known], second[known]
    covariance = np.cov([first.real, first.imag, second.real, second.imag])
    within_first, between, within_second = covariance[:2, :2], covariance[:2, 2:], covariance[2:, 2:]
    if _is_singular(within_first) or _is_singular(within_second):
        return np.nan
    return float(np.trace(np.linalg.solve(within_first, between) @ np.linalg.solve(within_second, between.T)))


def _is_singular(covariance: Floats) -> bool:
    return bool(np.linalg.det(covariance) <= 1e-8 * np.trace(covariance) ** 2)


def average_period_s(series: PointSeries) -> float:
    """Return a series' average peak period, or else its average mean period, or else NaN."""
    for name in ("tp", "tm"):
        periods = series.column(name)
        periods = periods[~np.isnan(periods)]
        if periods.size:
            return float(periods.mean())
    return np.nan


def relative_depth(depth_m: Floats, period_s: float) -> Floats:
    """Return the depth over the wavelength, h/L, capped at its value for deep water.

    L = L₀·tanh((2π·h/L₀)^(3/4))^(2/3), with L₀ = g·T²/2π. This is the approximation of Fenton and McKee
    (1990) to the linear dispersion relation.
    """
    deep_wavelength = GRAVITY * period_s**2 / (2 * np.pi)
    wavelength = deep_wavelength * np.tanh((2 * np.pi * depth_m / deep_wavelength) ** 0.75) ** (2 / 3)
    return np.asarray(np.minimum(depth_m / wavelength, DEEP))


def find_unlike_depths(node_m: float | Floats, observed_m: Floats, period_s: float) -> tuple[Bools, Bools]:
    """Mark the observations in too shallow water for a node, and those in too deep water.

    The first rule is the paper's. The second is ours: such observations would undo the node's shoaling.
    """
    ratio = relative_depth(observed_m, period_s) / relative_depth(np.array(node_m), period_s)
    return ratio < MIN_DEPTH_RATIO, ratio > MAX_DEPTH_RATIO


def drop_unlike_depths(weights: Floats, node_m: Floats, observed_m: Floats, period_s: float) -> Floats:
    """Take the nodes of unlike depth out of each observation's interpolation weights, and scale the rest.

    `weights` and `node_m` have a row for each observation. If no node would be left, all are kept.
    """
    # The roles are swapped here: each node is judged against the observation's depth.
    shallower, deeper = find_unlike_depths(observed_m.astype(float)[:, None], node_m, period_s)
    alike_weights = weights * ~(shallower | deeper)
    alike_weights = np.where(alike_weights.any(axis=1, keepdims=True), alike_weights, weights)
    return np.asarray(alike_weights / alike_weights.sum(axis=1, keepdims=True))


def open_water_km(
    lat: float, lon: float, reach_km: float, is_land: Callable[[Floats, Floats], Bools]
) -> Floats:
    """Return how far a line from a node runs before it meets land, for each degree of bearing.

    The distance is infinite where there is no land within `reach_km`.
    """
    distance = np.arange(SHORE_KM, reach_km + SHORE_KM + RAY_STEP_KM, RAY_STEP_KM)
    bearing = np.arange(360.0)[:, None]
    land = is_land(*destination_point(lat, lon, bearing, distance))
    return np.where(land.any(axis=1), distance[land.argmax(axis=1)], np.inf)


def is_behind_land(open_km: Floats, east_km: Floats, north_km: Floats) -> Bools:
    """Mark the positions, in km from a node, that land hides from it. `open_km` is from `open_water_km`."""
    bearing = np.rint(np.degrees(np.arctan2(east_km, north_km))).astype(int) % 360
    return np.asarray(np.hypot(east_km, north_km) > open_km[bearing] + SHORE_KM)
