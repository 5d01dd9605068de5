"""Empirical quantiles on a Gumbel scale (Mínguez et al. 2011, sections 2a and 2b)."""

import numpy as np

from swellmark_models.arrays import Floats, Ints

TAIL_POINTS = 5  # values that must lie above the highest quantile
MIN_SAMPLE = 2 * TAIL_POINTS


def gumbel_probabilities(sample_size: int, count: int) -> Floats:
    """Return `count` probabilities from 1/n to 1 − 5/n, for a sample of n values (eqs. 11 to 14).

    They are evenly spaced in the Gumbel variate x = −ln(−ln p), and so crowd towards the storms. Equation 13
    is printed with nq (our `count`) as its divisor; only nq − 1 gives the paper's own example.
    """
    low, high = -np.log(-np.log([1 / sample_size, 1 - TAIL_POINTS / sample_size]))
    return np.asarray(np.exp(-np.exp(-np.linspace(low, high, count))))


def hazen_positions(size: Ints | int, probabilities: Floats) -> tuple[Ints, Ints, Floats]:
    """Return the indices of the sorted values below and above each quantile, and the upper one's weight.

    The i-th of n sorted values has Hazen's plotting position, (i − 0.5)/n (section 2b, step ii).
    """
    position = np.clip(probabilities * size - 0.5, 0, size - 1)
    below = position.astype(np.intp)
    above = np.minimum(below + 1, size - 1)
    return below, above, position - below


def hazen_quantiles(ordered: Floats, probabilities: Floats) -> Floats:
    """Interpolate quantiles between values that are already sorted, at Hazen's plotting positions."""
    below, above, weight = hazen_positions(ordered.size, probabilities)
    return np.asarray(ordered[below] + weight * (ordered[above] - ordered[below]))


def gumbel_variate(probabilities: Floats) -> Floats:
    """Return y = −ln(−ln p), the scale on which the tail of a wave climate is nearly straight."""
    return np.asarray(-np.log(-np.log(probabilities)))


def weighted_quantiles(values: Floats, weights: Floats, probabilities: Floats) -> Floats:
    """Return the Hazen quantiles of values that each stand for `weights` members of a larger sample."""
    order = np.argsort(values)
    position = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    return np.asarray(np.interp(probabilities, position, values[order]))
