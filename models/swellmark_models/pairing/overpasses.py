"""Reduce each altimeter pass to one pair, as its records are not independent."""

import numpy as np

from swellmark_models.altimetry.passes import PassGroups
from swellmark_models.arrays import Floats
from swellmark_models.circular import direction_of, unit_vectors
from swellmark_models.pairing.pairs import ModelSample, Pairs


def average_passes(records: Pairs) -> Pairs:
    """Average one mission's pairs over each pass, by their weights. The hindcast is averaged alike."""
    model = records.model
    passes = PassGroups.from_times(model.time)
    weight = np.ones(records.size) if records.weight is None else records.weight

    def average(column: Floats) -> Floats:
        return passes.mean(weight * column) / passes.mean(weight)

    model_means = ModelSample(
        time=passes.mean_time(model.time),
        value=average(model.value),
        direction=direction_of(np.add.reduceat(weight * unit_vectors(model.direction), passes.starts)),
        context={name: average(column) for name, column in model.context.items()},
    )
    return Pairs(
        model_means, average(records.observed), records.source[passes.starts], weight=average(weight)
    )
