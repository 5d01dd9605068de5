"""Find a step in a hindcast, such as the start of altimeter assimilation makes."""

from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Floats, Times, calendar_years

MIN_YEARS = 3  # on each side
MIN_MONTHS = 11  # in a year that counts
MIN_T = 6.0  # high, as the largest of many is tested and years are not independent
MIN_CHANGE = 0.05


@dataclass(frozen=True)
class StepChange:
    year: int
    before: float
    after: float


def find_step_change(time: Times, values: Floats) -> StepChange | None:
    """The split of the annual means with the largest two-sample t, if that is beyond natural variation."""
    known = ~np.isnan(values)
    month, of_value = np.unique(time[known].astype("datetime64[M]"), return_inverse=True)
    monthly = np.bincount(of_value, values[known]) / np.bincount(of_value)
    year, of_month, months = np.unique(calendar_years(month), return_inverse=True, return_counts=True)
    whole = months >= MIN_MONTHS
    year, annual = year[whole], (np.bincount(of_month, monthly) / months)[whole]

    best, found = MIN_T, None
    for split in range(MIN_YEARS, annual.size - MIN_YEARS + 1):
        before, after = annual[:split], annual[split:]
        pooled = (before.var() * before.size + after.var() * after.size) / (annual.size - 2)
        change = abs(after.mean() - before.mean())
        t = change / np.sqrt(pooled * (1 / before.size + 1 / after.size) + 1e-12)
        if t > best and change > MIN_CHANGE * annual.mean():
            best, found = t, StepChange(int(year[split]), float(before.mean()), float(after.mean()))
    return found
