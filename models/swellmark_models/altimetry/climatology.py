"""The climate of wave height in a cell, from one median for each altimeter pass.

The records of a pass are seconds apart and see one sea, so the pass is the unit, as in the gridded product of
ESA's Sea State CCI (Dodet et al. 2020).
"""

import math
from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import HOUR_S, Floats, Ints, Times, calendar_years, find_runs

MONTHS = 12
WHOLE_YEAR = 0
"""Stands for the whole year among the months, which are 1 to 12."""
MIN_PASSES = {0.9: 29, 0.99: 299}
"""The independent passes that each percentile needs.

They are the least n with 1 − pⁿ ≥ 0.95: the highest pass is then above the true percentile 19 times in 20.
"""
SEA_STATE_S = 3 * HOUR_S
"""Passes that follow each other within this time, as those of missions in tandem do, see the same sea."""

_DAYS_IN_MONTH = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_WEEKS_IN_MONTH = 4
_DAYS_IN_WEEK = 8  # so that four cover any month


@dataclass(frozen=True)
class HeightStatistics:
    """The statistics of a cell's pass medians in a calendar month, or in the whole year.

    Heights are in metres, and NaN where the passes do not suffice.
    """

    passes: int
    years: int
    """The calendar years that have a pass."""
    mean: float
    standard_error: float
    """That of the mean, from sampling alone."""
    p90: float
    p99: float
    max: float


@dataclass(frozen=True)
class _Month:
    """The passes of one calendar month, in time order."""

    height: Floats
    years: Ints
    """The years that have a pass."""
    independent_passes: int
    error_by_year: Floats
    """What each of `years` adds to the error of the mean."""
    variance_by_week: float
    """The variance of the mean if weeks are independent. NaN if there is only one."""


def compute_climate(time: Times, height: Floats) -> dict[int, HeightStatistics]:
    """Compute the statistics of each calendar month that has a pass, and of the `WHOLE_YEAR`.

    Parameters
    ----------
    time, height : array
        Each pass's time (UTC) and median height (m), for all missions together and in any order.

    Returns
    -------
    dict
        The statistics by month. In the whole year's, each month weighs as its length, however often it was
        sampled. So the year has only its counts and maximum unless all twelve months have a pass.
    """
    if not time.size:
        return {}
    order = np.lexsort((height, time))  # sums must not depend on the order in which missions were given
    time = time[order]
    height = height[order].astype(float)
    month_start = time.astype("datetime64[M]")
    month_number = month_start.astype(np.int64) % MONTHS + 1
    day_of_month = (time.astype("datetime64[D]") - month_start).astype(np.int64)
    year = calendar_years(time)
    week = year * _WEEKS_IN_MONTH + day_of_month // _DAYS_IN_WEEK

    months = {}
    for number in np.unique(month_number).tolist():
        rows = np.flatnonzero(month_number == number)
        months[number] = _describe_month(time[rows], height[rows], year[rows], week[rows])
    climate = {number: _combine_months([month], np.ones(1)) for number, month in months.items()}
    if len(months) == MONTHS:
        climate[WHOLE_YEAR] = _combine_months(list(months.values()), _DAYS_IN_MONTH / _DAYS_IN_MONTH.sum())
    else:
        unknown = dict.fromkeys(("mean", "standard_error", "p90", "p99"), math.nan)
        years = np.unique(year).size
        climate[WHOLE_YEAR] = HeightStatistics(time.size, years, max=float(height.max()), **unknown)
    return climate


def _describe_month(time: Times, height: Floats, year: Ints, week: Ints) -> _Month:
    sea_states, _ = find_runs(time, SEA_STATE_S)
    years, error_by_year = _sum_errors_by_group(height, year)
    weeks, error_by_week = _sum_errors_by_group(height, week)
    variance_by_week = float(np.sum(error_by_week**2)) if weeks.size > 1 else math.nan
    return _Month(height, years, sea_states.size, error_by_year, variance_by_week)


def _sum_errors_by_group(height: Floats, group: Ints) -> tuple[Ints, Floats]:
    """Return the distinct groups, which must be in order, and what each adds to the error of the mean.

    For a group with m of the n passes, that is e = Σ (h − mean) / (n √(1 − m/n)). Σ e² is then the
    cluster-robust variance of the mean, with the small-sample correction of Bell and McCaffrey (2002).
    """
    groups, starts, sizes = np.unique(group, return_index=True, return_counts=True)
    if groups.size == 1:
        return groups, np.zeros(1)
    residuals = np.add.reduceat(height - height.mean(), starts)
    return groups, residuals / (height.size * np.sqrt(1 - sizes / height.size))


def _combine_months(months: list[_Month], shares: Floats) -> HeightStatistics:
    """Compute the statistics of months that each stand for a share of the time."""
    passes = np.array([month.height.size for month in months])
    height = np.concatenate([month.height for month in months])
    weight = np.repeat(shares / passes, passes)
    # Kish's effective sample size: a thinly sampled month limits the whole year.
    independent_passes = 1 / np.sum(shares**2 / [month.independent_passes for month in months])
    percentiles = _interpolate_percentiles(height, weight, list(MIN_PASSES))
    p90, p99 = np.where(round(independent_passes) >= np.array(list(MIN_PASSES.values())), percentiles, np.nan)
    return HeightStatistics(
        passes=height.size,
        years=np.unique(np.concatenate([month.years for month in months])).size,
        mean=float(np.sum(weight * height)),
        standard_error=_estimate_standard_error(months, shares),
        p90=float(p90),
        p99=float(p99),
        max=float(height.max()),
    )


def _estimate_standard_error(months: list[_Month], shares: Floats) -> float:
    """Estimate the mean's standard error, taking years or weeks as independent, whichever gives more.

    Years allow for storms, missions in tandem and rough winters alike. But a few years can agree by chance,
    and one has no scatter at all, so weeks set a floor.
    """
    year = np.concatenate([month.years for month in months])
    errors = np.concatenate(
        [share * month.error_by_year for month, share in zip(months, shares, strict=True)]
    )
    variance_by_year = np.sum(np.bincount(year - year.min(), errors) ** 2)
    variance_by_week = np.sum(shares**2 * [month.variance_by_week for month in months])
    return float(np.sqrt(np.maximum(variance_by_year, variance_by_week)))


def _interpolate_percentiles(height: Floats, weight: Floats, probabilities: list[float]) -> Floats:
    """Interpolate weighted percentiles. With equal weights, they are those of numpy and `percentile_cont`."""
    if height.size == 1:
        return np.full(len(probabilities), height[0])
    order = np.argsort(height, kind="stable")
    middle = np.cumsum(weight[order]) - weight[order] / 2
    position = (middle - middle[0]) / (middle[-1] - middle[0])
    return np.asarray(np.interp(probabilities, position, height[order]))
