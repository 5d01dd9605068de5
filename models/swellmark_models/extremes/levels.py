"""Turn a fitted tail into return levels with their intervals."""

from dataclasses import dataclass, replace
from enum import StrEnum, auto

import numpy as np

from swellmark_models.extremes.correction_error import CorrectionError
from swellmark_models.extremes.shares import GroupShares
from swellmark_models.extremes.tail_laws import LIKELIHOOD_DROP, TailFit

MAX_RECORD_MULTIPLE = 12
"""No level is given for a period that is more than this many times the observed time."""
MIN_GROUP_STORMS = 10
SMALL_SAMPLE_STORMS = (5, 18)
"""With n storms, the likelihood may drop by 1 + c/n times the usual amount, for the low and the high end.

The plain interval is too short for few storms, mostly at its high end. These c were set by simulation.
"""
CHOSEN_THRESHOLD_DROP = 0.3
"""The share of the usual drop that is added at the high end, if the threshold was chosen from the same data.

That choice has an error of its own, which more storms do not lessen. This too was set by simulation.
"""


class Refusal(StrEnum):
    """Why the data cannot give some level, or any."""

    NO_HEIGHTS = auto()
    SCATTERED = auto()
    STEP_TOO_LONG = auto()
    SEASON_UNOBSERVED = auto()
    TOO_FEW_STORMS = auto()
    DEPTH_LIMITED = auto()
    BEYOND_RECORD = auto()
    BELOW_THRESHOLD = auto()
    THIN_GROUP = auto()


@dataclass(frozen=True)
class Estimate:
    """A height with its 95% interval."""

    hs: float
    low: float
    high: float


@dataclass(frozen=True)
class ReturnLevel:
    """The height that storms pass once in so many years on average, or why it is not given."""

    years: float
    estimate: Estimate | None = None
    refusal: Refusal | None = None
    share: float | None = None
    """For a season or a sector, its share of the storms that pass the overall level."""


@dataclass(frozen=True)
class StormTail:
    """The storms above a threshold: how often they come, and the law of their peaks."""

    threshold: float
    fit: TailFit
    rate: float
    """Storms a year."""
    observed_years: float
    correction_error: CorrectionError | None = None
    is_threshold_chosen: bool = False
    """Whether the threshold came from the automatic search."""

    def find_level(self, years: float) -> ReturnLevel:
        """Return a level, with the errors of the law, the rate and any correction in its interval."""
        if refusal := self._find_refusal(years):
            return ReturnLevel(years, refusal=refusal)
        # The count of storms is Poisson, so ln λ has the standard error 1/√n.
        return ReturnLevel(years, self._estimate(np.log(self.rate * years), 1 / np.sqrt(self.fit.count)))

    def find_textbook_level(self, years: float) -> ReturnLevel:
        """Return a level with the plain profile interval, in which the rate is taken as known."""
        if refusal := self._find_refusal(years):
            return ReturnLevel(years, refusal=refusal)
        variate = np.log(self.rate * years)
        excesses = float(self.fit.excess_at(variate)), *self.fit.excess_interval(variate)
        return ReturnLevel(years, Estimate(*(self.threshold + excess for excess in excesses)))

    def find_group_level(self, shares: GroupShares, group: int, overall: ReturnLevel) -> ReturnLevel:
        """Return the level of one season or sector, for the period of an overall level."""
        if overall.estimate is None:
            return overall
        overall_variate = np.log(self.rate * overall.years)
        level = ReturnLevel(overall.years, share=shares.share_above(group, overall_variate))
        if shares.storms[group] < MIN_GROUP_STORMS:
            return replace(level, refusal=Refusal.THIN_GROUP)
        found = shares.find_variate(group, overall_variate)
        if found is None:
            return replace(level, refusal=Refusal.BELOW_THRESHOLD)
        estimate = self._estimate(*found)
        low = min(estimate.low, overall.estimate.low)
        high = min(estimate.high, overall.estimate.high)
        return replace(level, estimate=Estimate(estimate.hs, low, high))

    def _find_refusal(self, years: float) -> Refusal | None:
        if years > MAX_RECORD_MULTIPLE * self.observed_years:
            return Refusal.BEYOND_RECORD
        return Refusal.BELOW_THRESHOLD if self.rate * years <= 1 else None

    def _estimate(self, variate: float, variate_error: float) -> Estimate:
        hs = self.threshold + float(self.fit.excess_at(variate))
        low_drop, high_drop = (LIKELIHOOD_DROP * (1 + c / self.fit.count) for c in SMALL_SAMPLE_STORMS)
        if self.is_threshold_chosen:
            high_drop += CHOSEN_THRESHOLD_DROP * LIKELIHOOD_DROP
        low = self.threshold + self.fit.excess_interval(variate, variate_error, low_drop)[0]
        high = self.threshold + self.fit.excess_interval(variate, variate_error, high_drop)[1]
        if self.correction_error:
            low, high = self.correction_error.widen(hs, low, high)
        return Estimate(hs, low, high)
