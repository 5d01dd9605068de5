"""The conditional method, with its storms held to the distribution that `gqm` gives the whole hindcast.

The regression knows which storms the hindcast has too low, but fitted on a few years it overshoots in the
larger storms of other years. So its order is kept, and its highest values are replaced:

    corrected = T(c),   T(Qc(p)) = Qc(p)^(1 − w) · Qg(p)^w,

where c is the regression's result, and Qc and Qg are the quantiles of c and of `gqm` over the whole
hindcast. The weight w rises from 0 to 1 on a Gumbel scale, between p = 0.95 and 0.9975. Below that the
pairs are many, and the regression's own distribution is the better one.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from swellmark_models.arrays import Floats
from swellmark_models.corrections.transfer_functions.base import TransferFunction
from swellmark_models.corrections.transfer_functions.conditional import ConditionalRegression, fit_conditional
from swellmark_models.corrections.transfer_functions.quantile_map import QuantileMap, make_rising_map
from swellmark_models.pairing.pairs import ModelSample, Pairs
from swellmark_models.quantiles import TAIL_POINTS, gumbel_variate, weighted_quantiles

BLEND_PROBABILITIES = (0.95, 0.9975)
POINTS = 16
FADE = 0.5
"""Above the training range, a rise over `gqm` shrinks by this share of the excess, in logarithms."""


@dataclass(frozen=True)
class ConditionalWithTail(TransferFunction):
    """A conditional regression, and the map T of its highest values."""

    regression: ConditionalRegression
    tail: QuantileMap
    form: Literal["conditional-with-tail"] = "conditional-with-tail"

    def apply(self, sample: ModelSample) -> Floats:
        return self.tail(_regress(self.regression, sample))

    @property
    def context(self) -> tuple[str, ...]:
        return self.regression.context

    @property
    def uses_direction(self) -> bool:
        return self.regression.uses_direction


def _regress(regression: ConditionalRegression, sample: ModelSample) -> Floats:
    """Apply the regression, and let it fade into `gqm` in seas higher than any in training."""
    corrected = regression.apply(sample)
    mapped = regression.before(sample.value)
    excess = np.maximum(mapped / np.exp(regression.level.high), 1)
    faded = np.maximum(corrected / excess**FADE, mapped)
    return np.asarray(np.minimum(corrected, faded))


def fit_conditional_with_tail(pairs: Pairs) -> ConditionalWithTail:
    """Fit the regression to the pairs, and T to the whole hindcast, which needs no observations."""
    regression = fit_conditional(pairs)
    sample, weight = pairs.climate or (pairs.model, np.ones(pairs.size))
    blend_from, blend_to = gumbel_variate(np.array(BLEND_PROBABILITIES))
    # As in `gqm`, no point lies beyond the five largest values, so that one storm does not set the tail.
    highest = gumbel_variate(np.array(1 - TAIL_POINTS / weight.sum()))
    variates = np.linspace(min(blend_from, highest), highest, POINTS)
    probabilities = np.exp(-np.exp(-variates))

    regressed = weighted_quantiles(_regress(regression, sample), weight, probabilities)
    mapped = weighted_quantiles(regression.before(sample.value), weight, probabilities)
    share_of_gqm = np.interp(variates, (blend_from, blend_to), (0, 1))
    return ConditionalWithTail(
        regression, make_rising_map(regressed, regressed * (mapped / regressed) ** share_of_gqm)
    )
