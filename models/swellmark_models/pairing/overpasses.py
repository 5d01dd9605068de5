"""One pair for each altimeter pass, as its records are not independent."""

import numpy as np

from swellmark_models.altimetry.passes import PassGroups
from swellmark_models.circular import direction_of, unit_vectors
from swellmark_models.pairing.pairs import ModelSample, Pairs


def average_passes(records: Pairs) -> Pairs:
    """Of one mission's records. The hindcast is averaged over the same points as the altimeter."""
    passes, model = PassGroups.from_times(records.model.time), records.model
    means = ModelSample(
        passes.mean_time(model.time),
        passes.mean(model.value),
        direction_of(np.add.reduceat(unit_vectors(model.direction), passes.starts)),
        {name: passes.mean(column) for name, column in model.context.items()},
    )
    return Pairs(means, passes.mean(records.observed), records.source[passes.starts])
