"""Robust reduced-major-axis (RMA) regression (Ribal and Young 2019, "Calibration against in situ")."""

from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints

BISQUARE_TUNING = 4.685  # 95% efficient for Gaussian errors
MAD_TO_SIGMA = 1.4826  # the standard deviation of a Gaussian, over its median absolute deviation (MAD)
_MAX_ITERATIONS = 100
_WEIGHT_TOLERANCE = 1e-8


class DegenerateFitError(ValueError):
    """The data cannot define the fit."""


@dataclass(frozen=True)
class Line:
    """The straight line y = slope·x + intercept. Call it to evaluate it."""

    slope: float
    intercept: float

    def __call__(self, x: Floats) -> Floats:
        return self.slope * x + self.intercept


def bisquare_weights(x: Floats, y: Floats) -> Floats:
    """Weigh each point, from 0 to 1, by an iteratively reweighted regression of y on x.

    The weight is Tukey's bisquare, w = (1 − (r/(4.685·s))²)², where r is the point's residual and s is a
    robust standard deviation of all of them. Beyond 4.685·s it is zero.
    """
    design = np.column_stack([x, np.ones_like(x)])
    weights = np.ones_like(x)
    # On an exact line the scale is rounding noise, which must not make outliers.
    min_scale = 1e-6 * max(float(np.std(y)), 1e-6)
    for _ in range(_MAX_ITERATIONS):
        root_weights = np.sqrt(weights)
        coefficients = np.linalg.lstsq(design * root_weights[:, None], y * root_weights)[0]
        residual = y - design @ coefficients
        scale = max(MAD_TO_SIGMA * float(np.median(np.abs(residual))), min_scale)
        previous_weights = weights
        weights = np.clip(1 - (residual / (BISQUARE_TUNING * scale)) ** 2, 0, None) ** 2
        if np.max(np.abs(weights - previous_weights)) < _WEIGHT_TOLERANCE:
            break
    return weights


def fit_reduced_major_axis(x: Floats, y: Floats) -> Line:
    """Fit the line through the means with slope σ(y)/σ(x), which suits two measures that both have errors.

    Raise DegenerateFitError unless they vary and rise together.
    """
    if x.size < 3 or np.ptp(x) == 0 or np.ptp(y) == 0:
        raise DegenerateFitError("the values are too few or do not vary")
    if np.cov(x, y)[0, 1] <= 0:
        raise DegenerateFitError("the two measures do not rise together")
    slope = float(np.std(y) / np.std(x))
    return Line(slope, float(np.mean(y) - slope * np.mean(x)))


def fit_robust_rma(x: Floats, y: Floats, min_weight: float) -> tuple[Line, Bools]:
    """Fit the reduced major axis without the outliers, and return it with their mask.

    An outlier is a point whose bisquare weight is under `min_weight`.
    """
    outlier = bisquare_weights(x, y) < min_weight
    return fit_reduced_major_axis(x[~outlier], y[~outlier]), outlier


def subtract_group_means(values: Floats, group: Ints) -> Floats:
    """Subtract from each value the mean of its group. Groups are numbered from zero, and may be empty."""
    group_means = np.bincount(group, values) / np.maximum(np.bincount(group), 1)
    return np.asarray(values - group_means[group])
