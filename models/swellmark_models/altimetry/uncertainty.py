"""The standard uncertainty of a calibrated 1 Hz wave height."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from swellmark_models.arrays import Floats

MIN_RELATIVE = 0.02  # so that the uncertainty grows with the height even where the sample cannot show that
MIN_TRIPLES = 100
MIN_ALTIMETER_SHARE = 0.1
_REWEIGHTINGS = 3


@dataclass(frozen=True)
class UncertaintyModel:
    """The standard uncertainty u of a wave height Hs, both in metres.

        u² = floor² + (relative·Hs)² + (extrapolation_share·max(0, Hs − max_fitted_height))²

    The fields are stored in this order, and the SQL function `store.uncertainty` evaluates them.
    """

    floor: float
    relative: float
    max_fitted_height: float
    extrapolation_share: float = 0.1

    def combined_with(self, other: "UncertaintyModel") -> "UncertaintyModel":
        """Return the uncertainty of the sum of two independent errors."""
        return UncertaintyModel(
            float(np.hypot(self.floor, other.floor)),
            float(np.hypot(self.relative, other.relative)),
            min(self.max_fitted_height, other.max_fitted_height),
        )


ASSUMED_UNCERTAINTY = UncertaintyModel(floor=0.2, relative=0.08, max_fitted_height=8.0)
"""For a provider's calibration that we could not compare with anything: a cautious guess, labelled so."""


def fit_uncertainty(height: Floats, scatter: Floats) -> UncertaintyModel:
    """Fit scatter² = floor² + (relative·height)² by weighted non-negative least squares.

    `scatter` is an error or a standard deviation at each height.
    """
    design = np.column_stack([np.ones(height.size), height**2])
    weights = np.ones(height.size)
    for _ in range(_REWEIGHTINGS):
        squared_terms, _norm = nnls(design * weights[:, None], scatter**2 * weights)
        # An estimate of a variance scatters in proportion to that variance.
        weights = 1 / (design @ squared_terms + 1e-4)
    floor, relative = np.sqrt(squared_terms).tolist()
    return UncertaintyModel(floor, max(relative, MIN_RELATIVE), float(height.max()))


def express_line_uncertainty(covariance: Floats, drift_years: float) -> UncertaintyModel:
    """Express the error of a calibration's slope, intercept and drift as a floor and a relative part.

    Its variance at a height H is gᵀ·C·g, with g = (H, 1, t, t², …) averaged over the drift's span. That is
    fitted over 0.5 to 12 m.
    """
    height = np.linspace(0.5, 12, 24)
    variance = np.zeros(height.size)
    times = np.linspace(0, drift_years, 5)
    for years in times:
        powers = np.broadcast_to(years ** np.arange(len(covariance) - 1), (height.size, len(covariance) - 1))
        gradient = np.column_stack([height, powers])
        variance += np.einsum("ij,jk,ik->i", gradient, covariance, gradient) / times.size
    squared_terms, _ = nnls(
        np.column_stack([np.ones(height.size), height**2]) / variance[:, None], np.ones(height.size)
    )
    floor, relative = np.sqrt(squared_terms).tolist()
    return UncertaintyModel(floor, relative, np.inf)


def triple_collocation(first: Floats, second: Floats, third: Floats) -> Floats:
    """Estimate the standard deviation of the error of three measures of one quantity, each in its own scale.

    σᵢ² = Cᵢᵢ − Cᵢⱼ·Cᵢₖ/Cⱼₖ, where C is their covariance matrix. The errors must be independent. The result
    is NaN where the sample gives a negative variance, and all NaN if a measure is unrelated to another.
    """
    c = np.cov([first, second, third])
    if c.min() <= 0:
        return np.full(3, np.nan)
    permutations = ((0, 1, 2), (1, 0, 2), (2, 0, 1))
    variance = np.array([c[i, i] - c[i, j] * c[i, k] / c[j, k] for i, j, k in permutations])
    return np.sqrt(np.where(variance > 0, variance, np.nan))


def altimeter_error_share(altimeter: Floats, buoy: Floats, hindcast: Floats) -> float | None:
    """Return the altimeter's error as a share of its scatter against the buoy, or None if it cannot be told.

    The share is σ_altimeter / √(σ_altimeter² + σ_buoy²), by triple collocation with a hindcast.
    """
    known = ~np.isnan(hindcast)
    if known.sum() < MIN_TRIPLES:
        return None
    errors = triple_collocation(altimeter[known], buoy[known], hindcast[known])
    if np.isnan(errors).any():
        return None
    altimeter_error, buoy_error, _ = errors
    return float(np.clip(altimeter_error / np.hypot(altimeter_error, buoy_error), MIN_ALTIMETER_SHARE, 1))
