"""The shape of a sea in frequency and in direction."""

import numpy as np

from swellmark_models.arrays import Floats

FREQUENCIES = np.geomspace(0.02, 2.0, 241)
DIRECTION_STEP = 5.0
DIRECTIONS = np.arange(0, 360, DIRECTION_STEP)


def jonswap(tp: Floats, peak_enhancement: Floats) -> Floats:
    """Each of `FREQUENCIES`' share of the variance, on a new last axis: S ∝ f⁻⁵ exp(−5/4 (f/fp)⁻⁴) γ^r."""
    relative = FREQUENCIES * tp[..., None]
    peak = np.exp(-((relative - 1) ** 2) / (2 * np.where(relative < 1, 0.07, 0.09) ** 2))
    # A bin's width grows with f.
    share = relative**-4 * np.exp(-1.25 * relative**-4) * peak_enhancement[..., None] ** peak
    return np.asarray(share / share.sum(axis=-1, keepdims=True))


def directional_spreading(direction: Floats, spread: Floats) -> Floats:
    """Each of `DIRECTIONS`' share, on a new last axis: D ∝ cos^2s(Δθ/2), with s = 2/σ² − 1."""
    power = 2 / np.radians(spread[..., None]) ** 2 - 1
    share = ((1 + np.cos(np.radians(DIRECTIONS - direction[..., None]))) / 2) ** power
    return np.asarray(share / share.sum(axis=-1, keepdims=True))


def peak_period(variance: Floats) -> Floats:
    """From the variance in each of `FREQUENCIES`, by a parabola through the three highest densities."""
    density = variance / FREQUENCIES.astype(variance.dtype)
    top = density.argmax(axis=-1).clip(1, FREQUENCIES.size - 2)
    below, at, above = np.moveaxis(np.take_along_axis(density, top[..., None] + [-1, 0, 1], axis=-1), -1, 0)
    bend = below - 2 * at + above
    shift = np.divide(below - above, 2 * bend, out=np.zeros_like(bend), where=bend < 0).clip(-1, 1)
    return np.asarray(1 / (FREQUENCIES[top] * (FREQUENCIES[1] / FREQUENCIES[0]) ** shift))
