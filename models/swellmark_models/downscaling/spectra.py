"""The shape of a wave spectrum in frequency and in direction, on the built-in model's bins."""

import numpy as np

from swellmark_models.arrays import Floats

FREQUENCIES = np.geomspace(0.02, 2.0, 241)  # Hz
DIRECTION_STEP = 5.0  # degrees
DIRECTIONS = np.arange(0, 360, DIRECTION_STEP)


def jonswap(tp: Floats, peak_enhancement: Floats) -> Floats:
    """Return the share of the variance in each of `FREQUENCIES`, on a new last axis.

    S(f) ∝ f⁻⁵·exp(−5/4·(f/fp)⁻⁴)·γ^r, with r = exp(−(f/fp − 1)²/2σ²). Here fp = 1/Tp, γ is the peak
    enhancement, and σ is 0.07 below the peak and 0.09 above it.
    """
    relative_frequency = FREQUENCIES * tp[..., None]
    peak_width = np.where(relative_frequency < 1, 0.07, 0.09)
    peak_shape = np.exp(-((relative_frequency - 1) ** 2) / (2 * peak_width**2))
    # The power is −4 and not −5, as a bin's width grows with f.
    unenhanced = relative_frequency**-4 * np.exp(-1.25 * relative_frequency**-4)
    share = unenhanced * peak_enhancement[..., None] ** peak_shape
    return np.asarray(share / share.sum(axis=-1, keepdims=True))


def directional_spreading(direction: Floats, spread: Floats) -> Floats:
    """Return the share of the variance in each of `DIRECTIONS`, on a new last axis.

    D ∝ cos^2s(Δθ/2), where Δθ is the angle from the mean direction, s = 2/σ² − 1, and σ is the spread in
    radians. Both arguments are in degrees.
    """
    power = 2 / np.radians(spread[..., None]) ** 2 - 1
    share = ((1 + np.cos(np.radians(DIRECTIONS - direction[..., None]))) / 2) ** power
    return np.asarray(share / share.sum(axis=-1, keepdims=True))


def peak_period(variance: Floats) -> Floats:
    """Estimate Tp from the variance in each of `FREQUENCIES`.

    The peak is that of a parabola through the highest density and its two neighbours.
    """
    density = variance / FREQUENCIES.astype(variance.dtype)
    peak_bin = density.argmax(axis=-1).clip(1, FREQUENCIES.size - 2)
    around_peak = np.take_along_axis(density, peak_bin[..., None] + [-1, 0, 1], axis=-1)
    below, peak, above = np.moveaxis(around_peak, -1, 0)
    curvature = below - 2 * peak + above
    shift_bins = np.divide(below - above, 2 * curvature, out=np.zeros_like(curvature), where=curvature < 0)
    bin_ratio = FREQUENCIES[1] / FREQUENCIES[0]
    return np.asarray(1 / (FREQUENCIES[peak_bin] * bin_ratio ** shift_bins.clip(-1, 1)))
