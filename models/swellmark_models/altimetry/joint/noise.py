"""The noise of matchups and crossovers, which grows with the wave height."""

import numpy as np
from scipy.optimize import nnls

from swellmark_models.altimetry.uncertainty import MIN_RELATIVE
from swellmark_models.arrays import Bools, Floats, Ints
from swellmark_models.regression import MAD_TO_SIGMA

BAND_EDGES = (0.2, 0.4, 0.6, 0.8, 0.93)  # as probabilities of the height
MIN_IN_BAND = 10
TYPICAL_FLOOR_M, TYPICAL_RELATIVE = 0.1, 0.05
"""They give the noise its shape where the pairs are too few to show it."""
MIN_NOISE_M = 0.002
LINK_PAIRS = 20  # a link with this many pairs gets half of its own level of noise


def estimate_noise(residual: Floats, height: Floats, link: Ints, is_crossover: Bools) -> Floats:
    """Return each pair's standard deviation, k·√(floor² + (relative·height)²), robustly.

    Matchups and crossovers each have their own floor and relative part. The factor k is that of the pair's
    link: its station, or its two altimeters.
    """
    noise = np.empty(residual.size)
    for rows in (is_crossover, ~is_crossover):
        if rows.any():
            noise[rows] = _fit_against_height(np.abs(residual[rows]), height[rows])
    count = np.bincount(link)
    ascending = np.lexsort((np.abs(residual) / noise, link))
    middle = ascending[np.cumsum(count) - count + count // 2]
    own_level = MAD_TO_SIGMA * np.abs(residual[middle]) / noise[middle]
    level = np.sqrt((count * own_level**2 + LINK_PAIRS) / (count + LINK_PAIRS))
    return np.maximum(noise * level[link], MIN_NOISE_M)


def _fit_against_height(size: Floats, height: Floats) -> Floats:
    edges = [int(edge * size.size) for edge in BAND_EDGES]
    bands = np.split(np.argsort(height), edges)
    if min(rows.size for rows in bands) < MIN_IN_BAND:
        shape = np.hypot(TYPICAL_FLOOR_M, TYPICAL_RELATIVE * height)
    else:
        band_height = np.array([np.median(height[rows]) for rows in bands])
        band_noise = np.array([max(MAD_TO_SIGMA * np.median(size[rows]), MIN_NOISE_M) for rows in bands])
        design = np.column_stack([np.ones(len(bands)), band_height**2]) / band_noise[:, None] ** 2
        floor, relative = np.sqrt(nnls(design, np.ones(len(bands)))[0])
        # Storms are rare in any sample, so the growth must not depend on seeing them.
        shape = np.hypot(
            max(floor, band_noise.min() / 2), max(relative, floor * MIN_RELATIVE / TYPICAL_FLOOR_M) * height
        )
    return np.asarray(np.maximum(shape * MAD_TO_SIGMA * np.median(size / shape), MIN_NOISE_M))
