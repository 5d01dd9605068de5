"""Scores of an estimate against observations."""

import numpy as np

from swellmark_models.arrays import Floats
from swellmark_models.quantiles import gumbel_probabilities, hazen_quantiles


def rmse(estimate: Floats, observed: Floats) -> float:
    """Root-mean-square error (Ribal and Young 2019, eq. 8)."""
    return float(np.sqrt(np.mean((estimate - observed) ** 2)))


def quantile_error(estimate: Floats, observed: Floats, count: int) -> float:
    """RMS difference of Gumbel-spaced quantiles, which weighs the storms that RMSE hardly sees."""
    probabilities = gumbel_probabilities(observed.size, count)
    return rmse(
        hazen_quantiles(np.sort(estimate), probabilities), hazen_quantiles(np.sort(observed), probabilities)
    )
