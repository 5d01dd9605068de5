"""Find a step change in a hindcast's mean, such as the start of altimeter assimilation causes."""

from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Floats, Ints, Times, calendar_years

MIN_YEARS = 3  # on each side of a step
MIN_MONTHS = 11  # for a year to count
MIN_T = 6.0  # high, as the largest of many is tested and years are not independent
MIN_CHANGE = 0.05  # of the overall mean


@dataclass(frozen=True)
class StepChange:
    """The first year after a step, and the mean of the years on each side of it."""

    year: int
    before: float
    after: float


def find_step_change(time: Times, values: Floats) -> StepChange | None:
    """Find the year that splits the annual means most clearly. Return None if no split is significant.

    Each split is scored by the two-sample statistic t = |m₂ − m₁| / √(s²·(1/n₁ + 1/n₂)), where the sides have
    n₁ and n₂ years, means m₁ and m₂, and the pooled variance s².
    """
    year, annual_mean = _compute_annual_means(time, values)
    best_t = MIN_T
    step = None
    for split in range(MIN_YEARS, annual_mean.size - MIN_YEARS + 1):
        before, after = annual_mean[:split], annual_mean[split:]
        pooled_variance = (before.var() * before.size + after.var() * after.size) / (annual_mean.size - 2)
        change = abs(after.mean() - before.mean())
        t = change / np.sqrt(pooled_variance * (1 / before.size + 1 / after.size) + 1e-12)
        if t > best_t and change > MIN_CHANGE * annual_mean.mean():
            best_t = t
            step = StepChange(int(year[split]), float(before.mean()), float(after.mean()))
    return step


def _compute_annual_means(time: Times, values: Floats) -> tuple[Ints, Floats]:
    """Return the nearly complete years and their means. Months weigh equally, so gaps favour no season."""
    known = ~np.isnan(values)
    month, month_of_value = np.unique(time[known].astype("datetime64[M]"), return_inverse=True)
    monthly_mean = np.bincount(month_of_value, values[known]) / np.bincount(month_of_value)
    year, year_of_month, months_in_year = np.unique(
        calendar_years(month), return_inverse=True, return_counts=True
    )
    annual_mean = np.bincount(year_of_month, monthly_mean) / months_in_year
    complete = months_in_year >= MIN_MONTHS
    return year[complete], annual_mean[complete]
