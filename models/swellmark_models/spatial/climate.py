"""The log-normal distribution of Hs in each calendar month at one place (Tomás et al. 2008, eq. 1).

f(H) = exp(−½·((log H − μ*)/σ*)²) / (H·σ*·√(2π)), where μ* and σ* are the mean and the standard deviation of
log Hs.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import scipy  # its parts load when first used, and not at every start

from swellmark_models.arrays import Bools, Floats, Ints, Times, to_seconds
from swellmark_models.time_interpolation import Timeline

MONTHS = 12
MIN_DAYS = 20
MAX_LAG_DAYS = 15
_MIN_DAYS_FOR_TEST = 4  # the test of fit needs four moments
_MIN_VARIATION = 1e-4  # σ/μ; any less is a stuck value and its rounding noise


@dataclass(frozen=True)
class LognormalClimate:
    """The distribution of Hs, in arrays of 12 from January. An unfitted month is NaN in all but `days`."""

    mean: Floats
    std: Floats
    """These two are of Hs, in metres."""
    mu: Floats
    sigma: Floats
    """These two are the μ* and σ* of eq. 1."""
    days: Ints
    """The number of days with a height, over all years."""
    effective_sample_size: Floats
    """How many independent values the days are worth."""
    misfit: Floats
    """The largest gap between the fitted and the empirical distribution function."""
    p_value: Floats
    """Of the hypothesis that Hs is log-normal. Decades of data reject even a harmless misfit."""
    adjusted: Bools = field(default_factory=lambda: np.zeros(MONTHS, bool))
    """Which months are adjusted to a hindcast's period. Their test of fit is on the observations used."""


def to_lognormal(mean: Floats, std: Floats) -> tuple[Floats, Floats]:
    """Convert the moments of Hs to the μ* and σ* of eq. 1.

    σ*² = log(1 + (std/mean)²), and μ* = log(mean) − σ*²/2.
    """
    variance = np.log1p((std / mean) ** 2)
    return np.log(mean) - variance / 2, np.sqrt(variance)


def lognormal_percentile(mean: Floats, std: Floats, percent: float) -> Floats:
    """Return a percentile of eq. 1, exp(μ* + σ*·Φ⁻¹(p)), where Φ is the standard normal distribution."""
    if not 0 < percent < 100:
        raise ValueError(f"a percentile must lie between 0 and 100, not {percent:g}")
    mu, sigma = to_lognormal(mean, std)
    return np.asarray(np.exp(mu + sigma * scipy.special.ndtri(percent / 100)))


def fit_monthly_climate(
    time: Times, hs: Floats, min_days: int = MIN_DAYS, max_ice_share: float = 0.5
) -> LognormalClimate:
    """Fit eq. 1 to each calendar month of a series, by its moments.

    Days count alike, so years of frequent records weigh no more than others. A step whose height is zero or
    NaN counts as ice. Where it means an outage, give `max_ice_share=1`.
    """
    time, hs = _sort_by_time(time, hs)
    day = time.astype("datetime64[D]")
    has_waves = _has_waves(hs)
    is_icy = _find_icy_months(day, has_waves, max_ice_share)

    day, hs = day[has_waves], hs[has_waves]
    starts, records = _split_into_days(day)
    month_of_day = _month_index(day[starts])
    days = np.bincount(month_of_day, minlength=MONTHS)
    # NaN here makes every moment of a month NaN.
    usable_days = np.where((days >= max(min_days, _MIN_DAYS_FOR_TEST)) & ~is_icy, days, np.nan)
    daily_mean = np.add.reduceat(hs, starts) / records
    mean = _sum_by_month(month_of_day, daily_mean) / usable_days
    daily_square = np.add.reduceat((hs - np.repeat(mean[month_of_day], records)) ** 2, starts) / records
    bessel_correction = _sum_by_month(month_of_day, 1 / records) / usable_days  # for unequal weights
    std = np.sqrt(_sum_by_month(month_of_day, daily_square) / (usable_days - bessel_correction))
    varies = std > _MIN_VARIATION * mean
    mean, std = np.where(varies, mean, np.nan), np.where(varies, std, np.nan)

    mu, sigma = to_lognormal(mean, std)
    tests = np.full((len(_GoodnessOfFit._fields), MONTHS), np.nan)
    for month in np.flatnonzero(~np.isnan(mean)):
        first_of_day = starts[month_of_day == month]
        standardised = (np.log(hs[first_of_day]) - mu[month]) / sigma[month]
        tests[:, month] = _test_normality(day[first_of_day], standardised)
    effective_sample_size, misfit, p_value = tests
    return LognormalClimate(mean, std, mu, sigma, days, effective_sample_size, misfit, p_value)


def adjust_to_hindcast_period(
    time: Times, hs: Floats, hindcast_time: Times, hindcast_hs: Floats, min_days: int = MIN_DAYS
) -> LognormalClimate:
    """Estimate the climate that a buoy, or a cell's passes, would have shown over the whole hindcast.

    Each moment is z_observed · z_hindcast(all steps) / z_hindcast(observed steps), so the weather that
    happened to be sampled cancels. A month with too few shared days keeps the observations' own moments,
    and is not marked `adjusted`.
    """
    time, hs = _sort_by_time(time, hs)
    hindcast_time, hindcast_hs = _sort_by_time(hindcast_time, hindcast_hs)
    unadjusted = fit_monthly_climate(time, hs, min_days, max_ice_share=1)
    if not hindcast_time.size:
        return unadjusted
    # The nearest step is taken, since interpolating would lower the hindcast's deviation.
    timeline = Timeline(hindcast_time)
    seconds = to_seconds(time)
    nearest = timeline.nearest_index(seconds)
    is_close = np.abs(timeline.seconds[nearest] - seconds) <= timeline.local_step_s[nearest] / 2
    shared = is_close & _has_waves(hs) & _has_waves(hindcast_hs[nearest])

    observed = fit_monthly_climate(time[shared], hs[shared], min_days)
    sampled = fit_monthly_climate(time[shared], hindcast_hs[nearest[shared]], min_days)
    hindcast = fit_monthly_climate(hindcast_time, hindcast_hs, min_days)
    mean = observed.mean * hindcast.mean / sampled.mean
    std = observed.std * hindcast.std / sampled.std
    mu, sigma = to_lognormal(mean, std)
    is_adjusted = ~np.isnan(mean)
    adjusted = replace(observed, mean=mean, std=std, mu=mu, sigma=sigma, adjusted=is_adjusted)
    merged = {
        name: np.where(is_adjusted, values, getattr(unadjusted, name))
        for name, values in vars(adjusted).items()
    }
    return LognormalClimate(**merged)


class _GoodnessOfFit(NamedTuple):
    """One month's values of the same fields of `LognormalClimate`."""

    effective_sample_size: float
    misfit: float
    p_value: float


def _test_normality(day: Times, standardised: Floats) -> _GoodnessOfFit:
    """Test whether (log Hs − μ*)/σ* is normal, from one value a day.

    The statistic is n·(skewness²/(6·Σρ³) + excess kurtosis²/(24·Σρ⁴)), with the autocorrelation summed over
    all lags. It is χ² with two degrees of freedom for a correlated normal series. The effective sample size
    is n/Σρ.
    """
    count = standardised.size
    plotting_positions = (np.arange(count) + 0.5) / count
    misfit = float(np.abs(scipy.special.ndtr(np.sort(standardised)) - plotting_positions).max() + 0.5 / count)
    if standardised.std() < _MIN_VARIATION:
        return _GoodnessOfFit(1.0, misfit, 0.0)
    z = (standardised - standardised.mean()) / standardised.std()
    correlation, pairs = _autocorrelation(day, z)

    def sum_over_lags(power: int) -> float:
        return float(1 + 2 * np.sum(pairs / count * correlation**power))

    z_squared = z * z
    skewness = np.mean(z_squared * z)
    excess_kurtosis = np.mean(z_squared * z_squared) - 3
    statistic = count * (skewness**2 / (6 * sum_over_lags(3)) + excess_kurtosis**2 / (24 * sum_over_lags(4)))
    return _GoodnessOfFit(count / sum_over_lags(1), misfit, float(np.exp(-statistic / 2)))


def _autocorrelation(day: Times, z: Floats) -> tuple[Floats, Floats]:
    """Return the autocorrelation at each lag from 1 day, and the number of pairs at that lag.

    It is 0 from its first negative value on, as the rest is noise.
    """
    # Long gaps are closed up to just over the longest lag.
    position = np.append(0, np.cumsum(np.minimum(np.diff(day.astype(np.int64)), MAX_LAG_DAYS + 1)))
    values, known = np.zeros((2, position[-1] + 1 + MAX_LAG_DAYS))
    values[position] = z
    known[position] = 1
    products = np.correlate(values, values[:-MAX_LAG_DAYS])[1:]
    pairs = np.correlate(known, known[:-MAX_LAG_DAYS])[1:]
    correlation = np.minimum(products / np.maximum(pairs, 1), 1)
    return np.where(np.cumsum(correlation < 0) > 0, 0, correlation), pairs


def _find_icy_months(day: Times, has_waves: Bools, max_ice_share: float) -> Bools:
    """Tell which calendar months have no waves for more than this share of their time."""
    starts, records = _split_into_days(day)
    month_of_day = _month_index(day[starts])
    open_share = np.add.reduceat(has_waves, starts, dtype=float) / records
    ice_days = _sum_by_month(month_of_day, 1 - open_share)
    return np.asarray(ice_days > max_ice_share * np.bincount(month_of_day, minlength=MONTHS))


def _sort_by_time(time: Times, hs: Floats) -> tuple[Times, Floats]:
    if time.ndim != 1 or time.shape != hs.shape:
        raise ValueError(f"one series is needed, but times have shape {time.shape} and heights {hs.shape}")
    if np.isnat(time).any():
        raise ValueError("a time is missing")
    order = np.argsort(time, kind="stable") if np.any(time[1:] < time[:-1]) else slice(None)
    return time[order], np.asarray(hs[order], dtype=float)


def _has_waves(hs: Floats) -> Bools:
    return np.asarray(np.isfinite(hs) & (hs > 0))


def _split_into_days(day: Times) -> tuple[Ints, Ints]:
    """Return the index at which each day starts, and its number of records."""
    is_first = np.append(True, day[1:] != day[:-1])[: day.size]  # the slice is for an empty series
    starts = np.flatnonzero(is_first)
    return starts, np.diff(starts, append=day.size)


def _month_index(day: Times) -> Ints:
    """Return the calendar month, with January as 0."""
    return day.astype("datetime64[M]").astype(np.int64) % MONTHS


def _sum_by_month(month: Ints, values: Floats) -> Floats:
    return np.asarray(np.bincount(month, values, MONTHS), dtype=float)
