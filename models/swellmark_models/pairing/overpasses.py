"""Reduce each altimeter pass to one pair, as its records are not independent."""

import numpy as np

from swellmark_models.altimetry.passes import PassGroups
from swellmark_models.circular import direction_of, unit_vectors
from swellmark_models.pairing.pairs import ModelSample, Pairs


def average_passes(records: Pairs) -> Pairs:
    """Average one mission's pairs over each pass. The hindcast is averaged over the same points."""
    model = records.model
    passes = PassGroups.from_times(model.time)
    model_means = ModelSample(
        time=passes.mean_time(model.time),
        value=passes.mean(model.value),
        direction=direction_of(np.add.reduceat(unit_vectors(model.direction), passes.starts)),
        context={name: passes.mean(column) for name, column in model.context.items()},
    )
    return Pairs(model_means, passes.mean(records.observed), records.source[passes.starts])
