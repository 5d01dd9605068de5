"""Empirical quantiles on a Gumbel scale (Mínguez et al. 2011, sections 2a and 2b)."""

import numpy as np

from swellmark_models.arrays import Floats

TAIL_POINTS = 5
MIN_SAMPLE = 2 * TAIL_POINTS


def gumbel_probabilities(sample_size: int, count: int) -> Floats:
    """Probabilities from 1/n to 1 − 5/n, evenly spaced on a Gumbel scale (eqs. 11 to 14).

    Equation 13 is printed with nq as its divisor; only nq − 1 gives the paper's own example.
    """
    low, high = -np.log(-np.log([1 / sample_size, 1 - TAIL_POINTS / sample_size]))
    return np.asarray(np.exp(-np.exp(-np.linspace(low, high, count))))


def hazen_quantiles(ordered: Floats, probabilities: Floats) -> Floats:
    """Quantiles of sorted values, the i-th of which stands at (i − 0.5)/n (section 2b, step ii)."""
    position = np.clip(probabilities * ordered.size - 0.5, 0, ordered.size - 1)
    below = position.astype(np.intp)
    above = np.minimum(below + 1, ordered.size - 1)
    return np.asarray(ordered[below] + (position - below) * (ordered[above] - ordered[below]))
