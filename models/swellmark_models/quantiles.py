"""Empirical quantiles on a Gumbel scale (Mínguez et al. 2011, sections 2a and 2b)."""

import numpy as np

from swellmark_models.arrays import Floats, Ints

TAIL_POINTS = 5
MIN_SAMPLE = 2 * TAIL_POINTS
_BINS = 4096
_FEW = 20_000  # values, which are as quickly sorted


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


def unsorted_quantiles(values: Floats, probabilities: Floats) -> Floats:
    """Exactly `hazen_quantiles` of the sorted values. It sorts only the bins that hold a wanted rank."""
    if values.size < _FEW or values.min() < 0 or not 1e-9 < (highest := float(values.max())) < 1e30:
        return hazen_quantiles(np.sort(values), probabilities)
    below, above, weight = hazen_positions(values.size, probabilities)
    bins = np.multiply(values, _BINS / highest, out=np.empty(values.size, np.intp), casting="unsafe")
    counts, ranks = np.bincount(bins), np.array([below, above])
    holding = np.searchsorted(counts.cumsum(), ranks, side="right")
    wanted = np.zeros(counts.size, bool)
    wanted[holding] = True
    skipped = np.where(wanted, 0, counts).cumsum()
    lower, upper = np.sort(values.compress(wanted.take(bins)))[ranks - skipped[holding]]
    return np.asarray(lower + weight * (upper - lower))
