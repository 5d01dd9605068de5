"""Give the wave period that goes with a return level, from the periods at the storms' peaks."""

from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Floats

MIN_PEAKS = 10
EXPONENT_RANGE = (0.0, 1.0)  # 0.5 is a constant steepness


@dataclass(frozen=True)
class PeriodLaw:
    """The median period at a storm's peak, T = a·Hs^b."""

    factor: float
    exponent: float
    low_ratio: float
    high_ratio: float
    """With `low_ratio`, the ratios to the median between which 90% of the peaks' periods lie."""

    def periods_at(self, hs: float) -> tuple[float, float, float]:
        """Return the median period for a height, and the low and high ends of its range."""
        median = float(self.factor * hs**self.exponent)
        return median, median * self.low_ratio, median * self.high_ratio


def fit_period_law(hs: Floats, period: Floats, exponent: float | None = None) -> PeriodLaw | None:
    """Fit the law by least squares in logarithms, or return None if too few peaks have a period.

    A season or a sector has too few storms to find its own `exponent`, and is given that of all.
    """
    has_period = period > 0
    if has_period.sum() < MIN_PEAKS:
        return None
    log_hs, log_period = np.log(hs[has_period]), np.log(period[has_period])
    if exponent is None:
        centred = log_hs - log_hs.mean()
        slope = centred @ log_period / (centred @ centred) if np.ptp(log_hs) else 0.0
        exponent = float(np.clip(slope, *EXPONENT_RANGE))
    low, median, high = np.exp(np.quantile(log_period - exponent * log_hs, [0.05, 0.5, 0.95])).tolist()
    return PeriodLaw(median, exponent, low / median, high / median)
