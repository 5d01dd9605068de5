"""The standard uncertainty of a calibrated 1 Hz wave height."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from swellmark_models.arrays import Floats

MIN_SHARE = 0.02  # of the height, so that it grows even where the sample cannot show that
MIN_TRIPLES = 100
MIN_OWN_PART = 0.1


@dataclass(frozen=True)
class UncertaintyModel:
    """u² = floor² + (share · h)² + (beyond · the excess of h over top)². `store.uncertainty` evaluates it."""

    floor: float
    relative: float
    max_fitted_height: float
    extrapolation_share: float = 0.1

    def combined_with(self, other: "UncertaintyModel") -> "UncertaintyModel":
        """Of two independent errors."""
        floor, share = np.hypot([self.floor, self.relative], [other.floor, other.relative]).tolist()
        return UncertaintyModel(floor, share, min(self.max_fitted_height, other.max_fitted_height))


ASSUMED_UNCERTAINTY = UncertaintyModel(0.2, 0.08, 8.0)
"""For a provider's calibration that nothing here has met. It is a cautious guess, and is labelled so."""


def fit_uncertainty(height: Floats, scatter: Floats) -> UncertaintyModel:
    """`scatter` is an error or a standard deviation at each height."""
    design, weights = np.column_stack([np.ones(height.size), height**2]), np.ones(height.size)
    for _ in range(3):  # a variance scatters in proportion to itself
        found = nnls(design * weights[:, None], scatter**2 * weights)[0]
        weights = 1 / (design @ found + 1e-4)
    floor, share = np.sqrt(found).tolist()
    return UncertaintyModel(floor, max(share, MIN_SHARE), float(height.max()))


def triple_collocation(first: Floats, second: Floats, third: Floats) -> Floats:
    """The error standard deviation of each, in its own scale: σᵢ² = Cᵢᵢ − Cᵢⱼ·Cᵢₖ/Cⱼₖ.

    The errors must be independent. NaN where the sample gives a negative variance,
    or one measure is unrelated.
    """
    c = np.cov([first, second, third])
    if c.min() <= 0:
        return np.full(3, np.nan)
    variance = np.array(
        [c[i, i] - c[i, j] * c[i, k] / c[j, k] for i, j, k in ((0, 1, 2), (1, 0, 2), (2, 0, 1))]
    )
    return np.sqrt(np.where(variance > 0, variance, np.nan))


def altimeter_error_share(altimeter: Floats, buoy: Floats, hindcast: Floats) -> float | None:
    """The altimeter's error as a share of its scatter against the buoy, or None if that cannot be told."""
    if (known := ~np.isnan(hindcast)).sum() < MIN_TRIPLES:
        return None
    errors = triple_collocation(altimeter[known], buoy[known], hindcast[known])
    if np.isnan(errors).any():
        return None
    return float(np.clip(errors[0] / np.hypot(errors[0], errors[1]), MIN_OWN_PART, 1))
