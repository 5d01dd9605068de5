"""Find how much time each record of a series stands for, so that gaps and dense stretches bias nothing.

A record holds until the next, or for one local time step if a gap follows it. A gap is neither calm nor
stormy: it has no weight.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import grey_opening

from swellmark_models.arrays import DAY_S, HOUR_S, YEAR_S, Bools, Floats, Ints, Times, to_seconds
from swellmark_models.time_interpolation import GAP_STEPS, Timeline

MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MIN_DAYS_IN_MONTH = 5
"""A calendar month with records on fewer days, over all the years, cannot stand for that month."""
MAX_MONTH_IMBALANCE = 0.05
"""The months are weighted once one has this much more or less than its share of the observed time."""

_SUSTAINED_INTERVALS = 7  # a longer interval that comes so many times in a row is a new step, and no gap
_MAX_JITTER_RATIO = 1.6  # of the median interval to the shortest near it
_MAX_PAIR_RATIO = 0.25  # of the interval within a pair of records to those on both sides
_NEVER_A_GAP_S = 0.75 * HOUR_S  # a sea state lasts longer than this
_MAX_STEP_IN_PASS_S = 60
_MIN_STEP_BETWEEN_PASSES_S = 6 * HOUR_S
_STEP_TOLERANCE = 0.1
_MIN_HOLDS = 100
_SHORTEST_HOLDS_SHARE = 0.02


@dataclass(frozen=True)
class Sampling:
    """How some records sample the time. The arrays have a value for each record."""

    time: Times
    step_s: Floats
    """The local time step."""
    duration_s: Floats
    """The time that the record stands for."""
    is_before_gap: Bools
    """True for the last record too."""
    is_scattered: bool
    """Whether the records are passes at odd times, and no series. Each day that has any then counts once."""

    @property
    def span_s(self) -> float:
        """The time from the first record to the end of the last."""
        seconds = to_seconds(self.time[[0, -1]])
        return float(seconds[1] - seconds[0] + self.duration_s[-1])


@dataclass(frozen=True)
class SeasonalWeights:
    """Weights that give each calendar month its share of the year."""

    weights: Floats
    """For each record. They sum to 1."""
    is_balanced: bool
    """Whether the months were weighted. If not, the weights follow the observed time alone."""
    missing_months: tuple[int, ...]
    """Those with too few records to stand for the month, from 0 for January."""


def calendar_months(time: Times) -> Ints:
    """Return the month of each time, from 0 for January."""
    return time.astype("datetime64[M]").astype(np.int64) % 12


def describe_sampling(time: Times) -> Sampling:
    """Find the steps and gaps of some rising times, of which there must be at least two."""
    timeline = Timeline(time)
    intervals = np.diff(timeline.seconds)
    step_s = _find_local_step(intervals, timeline.local_step_s[:-1])
    is_gap = intervals > np.maximum(GAP_STEPS * step_s, _NEVER_A_GAP_S)
    duration_s = np.append(np.where(is_gap, step_s, intervals), step_s[-1])
    is_before_gap = np.append(is_gap, True)

    is_scattered = _are_passes(intervals, timeline.step_s, duration_s.sum() / is_before_gap.sum())
    if is_scattered:
        days = time.astype("datetime64[D]")
        _, day_of_record, records_in_day = np.unique(days, return_inverse=True, return_counts=True)
        duration_s = DAY_S / records_in_day[day_of_record]
    return Sampling(time, np.append(step_s, step_s[-1]), duration_s, is_before_gap, is_scattered)


def _find_local_step(intervals: Floats, running_median: Floats) -> Floats:
    """Find the time step at each interval.

    The running median suits jittered times. But it takes many lone gaps for a longer step, and misses a
    short spell at another step, so there the longest interval that is sustained takes its place.
    """
    sustained = grey_opening(_widen_pairs(intervals), (_SUSTAINED_INTERVALS,), mode="mirror")
    ratio = running_median / sustained
    return np.where((ratio > _MAX_JITTER_RATIO) | (ratio < 1 / GAP_STEPS), sustained, running_median)


def _widen_pairs(intervals: Floats) -> Floats:
    """Give the short interval within a pair of records the length of those beside it.

    Two hourly files whose clocks differ by minutes make such pairs, and the step is still an hour.
    """
    padded = np.pad(intervals, 1, mode="reflect")
    beside = np.minimum(padded[:-2], padded[2:])
    is_pair = (intervals < _MAX_PAIR_RATIO * beside) & (beside <= _MIN_STEP_BETWEEN_PASSES_S)
    return np.where(is_pair, beside, intervals)


def _are_passes(intervals: Floats, median_s: float, mean_run_s: float) -> bool:
    """Tell whether records come in short bursts, or else singly at long and uneven intervals."""
    if median_s < _MAX_STEP_IN_PASS_S:
        return mean_run_s < HOUR_S
    is_at_step = np.abs(intervals - median_s) < _STEP_TOLERANCE * median_s
    return bool(median_s > (1 + _STEP_TOLERANCE) * _MIN_STEP_BETWEEN_PASSES_S and is_at_step.mean() < 0.5)


def measure_hold_s(sampling: Sampling, values: Floats) -> float | None:
    """Measure how long each value is held, if a coarse series was filled forward onto a finer clock.

    Rounding repeats values too, but then some change from one record to the next. Return None for that.
    """
    holds_s = np.diff(to_seconds(sampling.time[1:][np.diff(values) != 0]))
    if holds_s.size < _MIN_HOLDS:
        return None
    shortest_s = float(np.quantile(holds_s, _SHORTEST_HOLDS_SHARE))
    return shortest_s if shortest_s > GAP_STEPS * np.median(sampling.step_s) else None


def balance_months(time: Times, duration_s: Floats) -> SeasonalWeights:
    """Weight records by their duration, and make up for gaps that fall in some months more than in others.

    A record's weight is multiplied by its month's length over that month's observed time. A month with too
    few records is not made up for, and neither is a series shorter than a year.
    """
    months = calendar_months(time)
    days_observed = np.bincount(calendar_months(np.unique(time.astype("datetime64[D]"))), minlength=12)
    observed_s = np.bincount(months, duration_s, minlength=12)
    is_present = (days_observed >= MIN_DAYS_IN_MONTH) | (observed_s >= 28 * DAY_S)  # the latter, for means
    missing_months = tuple(np.flatnonzero(~is_present).tolist())

    factors = np.ones(12)
    if is_present.any() and np.ptp(to_seconds(time)) > YEAR_S - 31 * DAY_S:
        share_of_year = MONTH_DAYS[is_present] / MONTH_DAYS[is_present].sum()
        factors[is_present] = share_of_year / (observed_s[is_present] / observed_s[is_present].sum())
    is_balanced = bool(np.abs(factors - 1).max() > MAX_MONTH_IMBALANCE)
    weights = duration_s * factors[months] if is_balanced else duration_s
    return SeasonalWeights(weights / weights.sum(), is_balanced, missing_months)


def measure_coverage(sampling: Sampling) -> tuple[Times, Floats, Floats]:
    """Measure the coverage of every month from the first record to the last.

    Return the months, the seconds observed in each, and the seconds of each that lie within the series.
    """
    first, last = sampling.time[[0, -1]].astype("datetime64[M]")
    bounds = np.arange(first, last + 2)
    bounds_s = to_seconds(bounds)
    start_s = to_seconds(sampling.time)
    index = (sampling.time.astype("datetime64[M]") - first).astype(np.int64)
    observed_s = np.bincount(index, sampling.duration_s, minlength=bounds.size - 1)
    within_s = np.diff(bounds_s.clip(start_s[0], start_s[0] + sampling.span_s))
    return bounds[:-1], np.minimum(observed_s, within_s), within_s
