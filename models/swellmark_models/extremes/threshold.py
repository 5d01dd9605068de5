"""Choose the threshold, and show how the fit changes with it (Coles 2001, section 4.3.4)."""

from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Floats, Times
from swellmark_models.extremes.storms import STORM_PROBABILITY, find_storm_peaks
from swellmark_models.extremes.tail_laws import TailFit, fit_tail

MIN_STORMS = 20
"""No law is fitted to fewer."""
STORMS_PER_ROOT_YEAR = 22
"""The search starts with this many storms times √years, so a longer record goes further into the tail."""
MAX_STORMS_A_YEAR = 12
MIN_STORMS_AFTER_RISE = 22
RISE_SHARE = 0.8
"""Each rise of the threshold keeps this share of the storms."""
MISFIT_DROP = 3.7
"""Half the 97.5% quantile of χ² with two degrees of freedom."""

_MAX_RISES = 16
_SHOWN_THRESHOLDS = 14
_SHOWN_STORMS_A_YEAR = 15


@dataclass(frozen=True)
class ThresholdTrial:
    """The generalised Pareto law that one threshold gives."""

    threshold: float
    excess: Floats
    fit: TailFit


class ThresholdSearch:
    """Tries thresholds on one series."""

    def __init__(self, time: Times, hs: Floats, years: float, separation_s: float) -> None:
        self._years = years
        self._separation_s = separation_s
        self._floor = float(np.quantile(hs, STORM_PROBABILITY))
        is_high = hs >= self._floor
        self._time, self._hs = time[is_high], hs[is_high]
        self._heights = np.unique(self._hs)
        self._descending_peaks = np.sort(self._find_peaks(self._floor))[::-1]
        self._first_count = min(STORMS_PER_ROOT_YEAR * np.sqrt(years), MAX_STORMS_A_YEAR * years)
        self.start = self._find_threshold(self._first_count)
        """The threshold at which the search starts."""

    def choose(self) -> float:
        """Return the lowest threshold whose law also fits the storms above each higher one.

        If no threshold passes, it ends at the highest.
        """
        counts = self._first_count * RISE_SHARE ** np.arange(1, _MAX_RISES)
        higher_thresholds = map(self._find_threshold, counts[counts >= MIN_STORMS_AFTER_RISE])
        trials = self.try_thresholds([self.start, *higher_thresholds])
        for index, trial in enumerate(trials):
            if all(_measure_misfit(trial, higher) <= MISFIT_DROP for higher in trials[index + 1 :]):
                return trial.threshold
        return self.start

    def survey(self, chosen: float) -> list[ThresholdTrial]:
        """Fit thresholds on both sides of the chosen one, and that one too."""
        lowest = min(self._find_threshold(_SHOWN_STORMS_A_YEAR * self._years), chosen)
        highest = max(self._find_threshold(MIN_STORMS), chosen)
        thresholds = np.linspace(max(lowest, self._floor), highest, _SHOWN_THRESHOLDS)
        return self.try_thresholds([chosen, *map(self._place_between_heights, thresholds)])

    def _find_peaks(self, threshold: float) -> Floats:
        return self._hs[find_storm_peaks(self._time, self._hs, threshold, self._separation_s)]

    def _find_threshold(self, count: float) -> float:
        """Return a threshold that about `count` storms pass."""
        peaks = self._descending_peaks
        return self._place_between_heights(peaks[round(count)] if round(count) < peaks.size else self._floor)

    def _place_between_heights(self, threshold: float) -> float:
        """Move a threshold midway between two recorded heights, so that their rounding biases no excess."""
        above = int(np.searchsorted(self._heights, threshold, side="right"))
        return round(float(self._heights[max(above - 1, 0) : above + 1].mean()), 3)

    def try_thresholds(self, thresholds: list[float]) -> list[ThresholdTrial]:
        """Fit each threshold that leaves enough storms, lowest first."""
        trials = []
        for threshold in sorted(set(thresholds)):
            excess = self._find_peaks(threshold) - threshold
            if excess.size >= MIN_STORMS and threshold >= self._floor:
                trials.append(ThresholdTrial(threshold, excess, fit_tail("gpd", excess)))
        return trials


def _measure_misfit(lower: ThresholdTrial, higher: ThresholdTrial) -> float:
    """Return how much log-likelihood the storms above the higher threshold lose under the lower one's law.

    Above a threshold that is d higher, that law has the same ξ and the scale σ + ξd.
    """
    shape = lower.fit.theta * lower.fit.mean
    scale = lower.fit.scale + shape * (higher.threshold - lower.threshold)
    log_density = -np.log(scale) - (1 + 1 / shape) * np.log1p(shape * higher.excess / scale)
    return float(higher.fit.log_likelihood - log_density.sum())
