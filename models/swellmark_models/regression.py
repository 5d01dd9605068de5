"""Robust reduced-major-axis regression (Ribal and Young 2019, "Calibration against in situ")."""

from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints

BISQUARE_TUNING = 4.685  # 95% efficient for Gaussian errors
MAD_TO_SIGMA = 1.4826


class DegenerateFitError(ValueError):
    """The data cannot define the fit."""


@dataclass(frozen=True)
class Line:
    slope: float
    intercept: float

    def __call__(self, x: Floats) -> Floats:
        return self.slope * x + self.intercept


def bisquare_weights(x: Floats, y: Floats) -> Floats:
    """Weights, 0 to 1, of an iteratively reweighted regression of y on x with Tukey's bisquare."""
    design = np.column_stack([x, np.ones_like(x)])
    weights = np.ones_like(x)
    # On an exact line the scale is rounding noise, which must not make outliers.
    least_scale = 1e-6 * max(float(np.std(y)), 1e-6)
    for _ in range(100):
        root = np.sqrt(weights)
        residual = y - design @ np.linalg.lstsq(design * root[:, None], y * root)[0]
        scale = max(MAD_TO_SIGMA * float(np.median(np.abs(residual))), least_scale)
        previous = weights
        weights = np.clip(1 - (residual / (BISQUARE_TUNING * scale)) ** 2, 0, None) ** 2
        if np.max(np.abs(weights - previous)) < 1e-8:
            break
    return weights


def fit_reduced_major_axis(x: Floats, y: Floats) -> Line:
    """The line through the means with slope σ(y)/σ(x), for two rising measures that both have errors."""
    if x.size < 3 or np.ptp(x) == 0 or np.ptp(y) == 0:
        raise DegenerateFitError("the values are too few or do not vary")
    if np.cov(x, y)[0, 1] <= 0:
        raise DegenerateFitError("the two measures do not rise together")
    slope = float(np.std(y) / np.std(x))
    return Line(slope, float(np.mean(y) - slope * np.mean(x)))


def fit_robust_rma(x: Floats, y: Floats, min_weight: float) -> tuple[Line, Bools]:
    """The reduced major axis of the points that robust regression keeps, and the mask of the others."""
    outlier = bisquare_weights(x, y) < min_weight
    return fit_reduced_major_axis(x[~outlier], y[~outlier]), outlier


def subtract_group_means(values: Floats, group: Ints) -> Floats:
    return np.asarray(values - (np.bincount(group, values) / np.maximum(np.bincount(group), 1))[group])
