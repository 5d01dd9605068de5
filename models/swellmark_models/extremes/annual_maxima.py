"""Fit the generalised extreme value law to annual maxima, as a check (Coles 2001, section 3.3)."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from swellmark_models.arrays import Floats, Times
from swellmark_models.extremes.observed_time import ObservedTime
from swellmark_models.site_climate.sampling import calendar_months

MIN_COVER = 0.7
MIN_YEARS = 10
MAX_SHAPE = 0.9  # in either direction; a fit that reaches it has found no maximum


@dataclass(frozen=True)
class AnnualMaximum:
    """The highest value of a calendar year."""

    year: int
    hs: float
    cover: float
    """The share of the year that was observed, with each month weighted by its storms."""

    @property
    def is_used(self) -> bool:
        """Whether enough of the year was observed for this to be taken as its maximum."""
        return self.cover >= MIN_COVER


@dataclass(frozen=True)
class GevFit:
    """The law F(x) = exp(−(1 + ξ(x − μ)/σ)^(−1/ξ))."""

    location: float
    scale: float
    shape: float

    def level_at(self, years: Floats | float) -> Floats:
        """Return the level that is passed once in so many years on average, where F = exp(−1/T)."""
        return np.asarray(self.location + self.scale * np.expm1(self.shape * np.log(years)) / self.shape)


def find_annual_maxima(
    time: Times, hs: Floats, observed: ObservedTime, storm_time: Times
) -> tuple[AnnualMaximum, ...]:
    """List the maximum of each calendar year that has a record, with how well the year was observed."""
    storms_by_month = np.bincount(calendar_months(storm_time), observed.yearly_rates(storm_time), 12)
    cover = np.minimum(observed.month_cover, 1) @ storms_by_month / storms_by_month.sum()
    years = observed.first_year + np.arange(cover.size + 1)
    edges = np.searchsorted(time, (years - 1970).astype("datetime64[Y]").astype(time.dtype))
    return tuple(
        AnnualMaximum(int(year), float(hs[start:stop].max()), float(share))
        for year, start, stop, share in zip(years, edges, edges[1:], cover, strict=False)
        if stop > start
    )


def fit_gev(maxima: Floats) -> GevFit | None:
    """Fit the law by maximum likelihood. Return None if the maxima are too few, or give no proper fit."""
    if maxima.size < MIN_YEARS or not np.ptp(maxima):
        return None

    def negative_log_likelihood(parameters: Floats) -> float:
        location, log_scale, shape = parameters
        stretched = shape * (maxima - location) / np.exp(log_scale)
        if abs(shape) > 1 or stretched.min() <= -1:
            return np.inf
        reduced = np.log1p(stretched) / shape
        return float(maxima.size * log_scale + ((1 + shape) * reduced + np.exp(-reduced)).sum())

    # The search starts near the Gumbel law with the same mean and variance.
    scale = maxima.std() * np.sqrt(6) / np.pi
    start = np.array([maxima.mean() - np.euler_gamma * scale, np.log(scale), 0.01])
    simplex = np.vstack([start, start + np.diag([0.3 * scale, 0.3, -0.1])])
    best = minimize(
        negative_log_likelihood, start, method="Nelder-Mead", options={"initial_simplex": simplex}
    )
    location, log_scale, shape = best.x.tolist()
    return GevFit(location, float(np.exp(log_scale)), shape) if abs(shape) < MAX_SHAPE else None
