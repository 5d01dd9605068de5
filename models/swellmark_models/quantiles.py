"""Empirical quantiles on a Gumbel scale (Mínguez et al. 2011, sections 2a and 2b)."""

import numpy as np

from swellmark_models.arrays import Floats, Ints

TAIL_POINTS = 5
MIN_SAMPLE = 2 * TAIL_POINTS


def gumbel_probabilities(sample_size: int, count: int) -> Floats:
    """Probabilities from 1/n to 1 − 5/n, evenly spaced on a Gumbel scale (eqs. 11 to 14).

    Equation 13 is printed with nq as its divisor; only nq − 1 gives the paper's own example.
    """
    low, high = -np.log(-np.log([1 / sample_size, 1 - TAIL_POINTS / sample_size]))
    return np.asarray(np.exp(-np.exp(-np.linspace(low, high, count))))


def hazen_positions(size: Ints | int, probabilities: Floats) -> tuple[Ints, Ints, Floats]:
    """The ranks either side of each quantile, and the upper one's weight.

    The i-th of n sorted values stands at (i − 0.5)/n (section 2b, step ii).
    """
    position = np.clip(probabilities * size - 0.5, 0, size - 1)
    below = position.astype(np.intp)
    return below, np.minimum(below + 1, size - 1), position - below


def hazen_quantiles(ordered: Floats, probabilities: Floats) -> Floats:
    below, above, weight = hazen_positions(ordered.size, probabilities)
    return np.asarray(ordered[below] + weight * (ordered[above] - ordered[below]))
