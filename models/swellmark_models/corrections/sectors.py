"""Quantiles in a sector that moves round the compass (Mínguez et al. 2011, section 2b)."""

import numpy as np

from swellmark_models.arrays import Floats
from swellmark_models.circular import wrap_360
from swellmark_models.quantiles import MIN_SAMPLE, gumbel_probabilities, hazen_quantiles
from swellmark_models.regression import DegenerateFitError

CENTRES = np.arange(360.0)
POINTS_PER_QUANTILE = 5
SHARE_OF_PAIRS = 0.1


def sector_quantiles(
    model: Floats, observed: Floats, direction: Floats, count: int, width: float
) -> tuple[Floats, Floats]:
    """Quantiles of each series, one row per degree. Thin sectors are interpolated round the circle."""
    if model.size < MIN_SAMPLE:
        raise DegenerateFitError("the hindcast has no direction at these times")
    probabilities = gumbel_probabilities(model.size, count)
    direction = wrap_360(direction)
    order = np.argsort(direction)
    # Three turns of the circle, so that a sector across north is one slice like any other.
    turns = np.concatenate([direction[order] + shift for shift in (-360, 0, 360)])
    starts = np.searchsorted(turns, CENTRES - width / 2, side="left")
    stops = np.searchsorted(turns, CENTRES + width / 2, side="right")
    filled = stops - starts >= min(POINTS_PER_QUANTILE * count, SHARE_OF_PAIRS * model.size)
    if not filled.any():
        raise DegenerateFitError("no direction sector holds enough pairs")

    def round_the_compass(values: Floats) -> Floats:
        ring = np.tile(values[order], 3)
        sectors = zip(starts[filled], stops[filled], strict=True)
        rows = np.array(
            [hazen_quantiles(np.sort(ring[start:stop]), probabilities) for start, stop in sectors]
        )
        return np.column_stack([np.interp(CENTRES, CENTRES[filled], row, period=360) for row in rows.T])

    return round_the_compass(model), round_the_compass(observed)
