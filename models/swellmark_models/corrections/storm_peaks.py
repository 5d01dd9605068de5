"""Score a correction where design values come from: at the peaks of storms and in the top quantiles."""

from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import HOUR_S, Bools, Floats, Ints, count_days, find_runs
from swellmark_models.metrics import rmse
from swellmark_models.pairing.pairs import Pairs
from swellmark_models.quantiles import TAIL_POINTS, hazen_quantiles

VARIABLES_WITH_STORMS = ("hs", "wind")
STORM_PROBABILITY = 0.95
SEPARATION_S = 48 * HOUR_S
STORMS_PER_YEAR = 2
MIN_STORMS = 5
TOP_PROBABILITIES = (0.99, 0.999)
MAX_TAIL_BIAS = 0.05
MAX_LARGEST_BIAS = 0.15  # wider, as a single peak has its own scatter
UNFIT_TAIL = "its tail is unfit for design"
"""These words mark the warning wherever it is repeated."""


@dataclass(frozen=True)
class Storms:
    """The storms in some pairs: spells in which the hindcast or the observation is in its top 5%."""

    rows: Ints
    """The pairs that belong to a storm."""
    starts: Ints
    """Where each storm begins in `rows`."""
    scored_count: int
    """How many of the largest are scored: two for each year of pairs, and at least five."""

    def peaks(self, values: Floats) -> Floats:
        """Return each storm's highest value. The peaks of two series need not fall at the same hour."""
        return np.maximum.reduceat(values[self.rows], self.starts)


@dataclass(frozen=True)
class TailScore:
    """How held-out estimates miss the highest observations. A bias is estimate / observed − 1."""

    storms: int
    observed_peak: float
    """The mean of the largest observed peaks."""
    peak_bias: float
    """That of the mean of as many of the largest estimated peaks."""
    peak_rmse: float
    """The error in the peaks of the largest observed storms, in the variable's unit."""
    largest_observed: float
    largest_estimate: float
    quantile_bias: float | None = None
    """That of the 99% or the 99.9% quantile, whichever is worse. None with too few pairs."""

    def describe_misses(self) -> list[str]:
        """Describe each miss that is too large for design values."""
        misses = []
        if abs(self.peak_bias) > MAX_TAIL_BIAS:
            misses.append(f"the {self.storms} largest storm peaks are {_describe_bias(self.peak_bias)}")
        if self.quantile_bias is not None and abs(self.quantile_bias) > MAX_TAIL_BIAS:
            misses.append(f"the top quantiles are up to {_describe_bias(self.quantile_bias)}")
        if abs(self.largest_estimate / self.largest_observed - 1) > MAX_LARGEST_BIAS:
            misses.append(
                f"the largest value is {self.largest_estimate:.1f} where {self.largest_observed:.1f} "
                "was observed"
            )
        return misses


def _describe_bias(bias: float) -> str:
    return f"{abs(bias):.1%} too {'low' if bias < 0 else 'high'}"


def find_storms(pairs: Pairs, is_outlier: Bools) -> Storms:
    """Find the storms, which are more than 48 h apart. An outlier is a faulty record, and in no storm.

    Either series can start a storm, so that one which only the hindcast has counts against it.
    """
    is_high = np.zeros(pairs.size, bool)
    for values in (pairs.model.value, pairs.observed):
        is_high |= values >= np.quantile(values[~is_outlier], STORM_PROBABILITY)
    rows = np.flatnonzero(is_high & ~is_outlier)
    starts, _ = find_runs(pairs.model.time[rows], SEPARATION_S)
    years = count_days(pairs.model.time) / 365
    return Storms(rows, starts, min(max(round(STORMS_PER_YEAR * years), MIN_STORMS), starts.size))


def mean_of_largest(peaks: Floats, count: int) -> float:
    """Return the mean of the `count` largest peaks."""
    return float(np.sort(peaks)[-count:].mean())


def score_tail(estimate: Floats, observed: Floats, storms: Storms) -> TailScore:
    """Compare the largest estimates with the largest observations.

    The biases compare rank with rank. Taken at the largest observed storms alone, even an estimate with the
    right distribution would look low.
    """
    estimated_peaks, observed_peaks = storms.peaks(estimate), storms.peaks(observed)
    count = storms.scored_count
    largest = np.argsort(observed_peaks)[-count:]
    observed_peak = mean_of_largest(observed_peaks, count)
    return TailScore(
        storms=count,
        observed_peak=observed_peak,
        peak_bias=mean_of_largest(estimated_peaks, count) / observed_peak - 1,
        peak_rmse=rmse(estimated_peaks[largest], observed_peaks[largest]),
        largest_observed=float(observed_peaks.max()),
        largest_estimate=float(estimated_peaks.max()),
        quantile_bias=_find_worst_quantile_bias(estimate, observed, storms),
    )


def _find_worst_quantile_bias(estimate: Floats, observed: Floats, storms: Storms) -> float | None:
    """Compare the top quantiles that have at least five values above them."""
    shares_above = 1 - np.array(TOP_PROBABILITIES)
    counts_above = shares_above * observed.size
    counts_above = counts_above[(counts_above >= TAIL_POINTS) & (counts_above < storms.rows.size)]
    if not counts_above.size:
        return None
    # The storms hold the highest values, and none of the outliers.
    probabilities = 1 - counts_above / storms.rows.size
    estimated = hazen_quantiles(np.sort(estimate[storms.rows]), probabilities)
    bias = estimated / hazen_quantiles(np.sort(observed[storms.rows]), probabilities) - 1
    return float(bias[np.abs(bias).argmax()])
