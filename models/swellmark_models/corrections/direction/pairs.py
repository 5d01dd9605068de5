"""Pairs of directions, and the usual ways in which two series of directions fail to match."""

from typing import Literal

import numpy as np

from swellmark_models.arrays import Floats
from swellmark_models.circular import wrap_180, wrap_360
from swellmark_models.corrections.direction.fit import DIRECTION
from swellmark_models.corrections.direction.rotations import PREDICTORS
from swellmark_models.pairing.pairs import BUOY, ModelSample, Pairs

Convention = Literal["going-to", "Cartesian"]

MIN_DIRECTIONS = 20
# Refraction and shelter turn waves by less than this on average, even near the shore.
MAX_NATURAL_ERROR_DEGREES = 60
_RADIANS_LIMIT = 2 * np.pi + 0.02  # with room for rounding


def select_direction_pairs(pairs: Pairs, variable: str) -> Pairs:
    """Turn the pairs of a wave variable into pairs of directions, where both sides have one.

    The model's value is then its direction, and its heights and periods are the context.
    """
    model = pairs.model
    observed = pairs.also_observed.get(DIRECTION, np.full(pairs.size, np.nan))
    available = model.context | {variable: model.value}
    context = {name: available[name] for name in PREDICTORS if name in available}
    sample = ModelSample(model.time, model.direction, model.direction, context)
    has_both = ~np.isnan(model.direction + observed) & (pairs.source == BUOY)
    return Pairs(sample, wrap_360(observed), pairs.source, weight=pairs.weight).take(has_both)


def looks_like_radians(direction: Floats) -> bool:
    """Tell whether directions that were read as degrees vary, yet never lie more than 2π from north."""
    known = direction[~np.isnan(direction)]
    if known.size < MIN_DIRECTIONS or np.ptp(known) == 0:
        return False
    return bool(np.abs(wrap_180(known)).max() <= _RADIANS_LIMIT)


def find_other_convention(model: Floats, observed: Floats) -> Convention | None:
    """Return the convention that one of two series seems to follow, if they are far apart and it mends that.

    Going-to is θ + 180°, and Cartesian is 270° − θ. Each undoes itself, so either series may be the odd one.
    """
    known = ~np.isnan(model + observed)
    if known.sum() < MIN_DIRECTIONS:
        return None

    def mean_error(direction: Floats) -> float:
        return float(np.abs(wrap_180(direction - observed)[known]).mean())

    errors: dict[Convention, float] = {
        "going-to": mean_error(model + 180),
        "Cartesian": mean_error(270 - model),
    }
    best = min(errors, key=errors.__getitem__)
    error_as_read = mean_error(model)
    return best if error_as_read > MAX_NATURAL_ERROR_DEGREES and errors[best] < error_as_read / 2 else None
