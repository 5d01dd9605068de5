"""Share the storms of every height among seasons or sectors, so that their rates sum to the overall rate.

Under the overall law, a storm's reduced variate v is exponential with mean 1. In group g it is taken as
exponential with mean μ_g. By Bayes' rule, a storm at v then belongs to g with the probability

    p_g(v) ∝ (λ_g/μ_g)·exp(−v/μ_g),

and the group's storms pass v at the rate Λ_g(v) = λ·∫ p_g(w)·exp(−w) dw, from v upwards. The p_g sum to 1,
so the Λ_g sum to the overall rate, and no group's level is above the overall level.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from swellmark_models.arrays import Floats, Ints

PRIOR_STORMS = 5
"""Each μ_g is drawn towards 1 as by this many average storms, so that no single storm rules a thin group."""
_VARIATES = np.linspace(0, 25, 1251)


@dataclass(frozen=True)
class GroupShares:
    """How the storms above each level are shared among some groups."""

    storms: Ints
    mean_variate: Floats
    passing: Floats
    """Λ_g/λ, as groups × `_VARIATES`."""

    def share_above(self, group: int, variate: float) -> float:
        """Return a group's share of the storms that pass a variate."""
        return float(np.interp(variate, _VARIATES, self.passing[group] / self.passing.sum(axis=0)))

    def find_variate(self, group: int, overall_variate: float) -> tuple[float, float] | None:
        """Return the variate that a group passes as often as all storms pass another, and its standard error.

        Return None if the group's storms do not pass even the threshold so often.
        """
        rarity = -np.log(np.maximum(self.passing[group], np.finfo(float).tiny))
        if overall_variate < rarity[0]:
            return None
        variate = min(float(np.interp(overall_variate, rarity, _VARIATES)), overall_variate)
        # The errors of ln λ_g and of ln μ_g are each 1/√n. The second matters only as far as others share.
        others = 1 - self.storms[group] / self.storms.sum()
        variance = (self.mean_variate[group] ** 2 + others * variate**2) / self.storms[group]
        return variate, float(np.sqrt(variance))


def share_storms(group: Ints, group_count: int, variate: Floats, yearly_rate: Floats) -> GroupShares:
    """Fit the shares, from each storm's group, its reduced variate and its part of the yearly rate."""
    storms = np.bincount(group, minlength=group_count)
    sums = np.bincount(group, variate, group_count)
    mean = (sums + PRIOR_STORMS) / (storms + PRIOR_STORMS)
    with np.errstate(divide="ignore"):  # a group without storms has no share
        log_weight = np.log(np.bincount(group, yearly_rate, group_count) / mean)
    middles = _VARIATES + _VARIATES[1] / 2
    probability = softmax(log_weight[:, None] - middles / mean[:, None], axis=0)
    in_step = probability * -np.diff(np.exp(-_VARIATES), append=0)
    return GroupShares(storms, mean, np.cumsum(in_step[:, ::-1], axis=1)[:, ::-1])
