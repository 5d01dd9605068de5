"""A small sample of a hindcast's sea states that has the whole hindcast's distribution, storms included."""

from collections.abc import Sequence
from math import ceil

import numpy as np

from swellmark_models.pairing.pairs import HindcastClimate, PointSeries, sample_hindcast

STRATUM_EDGES = (0.9, 0.99)  # as probabilities of the variable
MAX_IN_STRATUM = 5000


def sample_climate(series: PointSeries, variable: str, context: Sequence[str]) -> HindcastClimate | None:
    """Draw a stratified sample of the hindcast, thinned most among the low values.

    Return None if the hindcast has no positive value.
    """
    values = series.column(variable)
    rows = np.flatnonzero(values > 0)
    if not rows.size:
        return None
    ascending = rows[np.argsort(values[rows], kind="stable")]
    weight = np.zeros(values.size)
    for stratum in np.split(ascending, [int(edge * rows.size) for edge in STRATUM_EDGES]):
        if stratum.size:
            stride = ceil(stratum.size / MAX_IN_STRATUM)
            drawn = stratum[::-stride]  # from the top, so that the largest is drawn
            weight[drawn] = stratum.size / drawn.size
    is_drawn = weight > 0
    sample = sample_hindcast(series, variable, context, series.time[is_drawn], max_step_s=0)
    return HindcastClimate(sample, weight[is_drawn])
