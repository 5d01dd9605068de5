"""The log-normal distribution of Hs in each calendar month at one place (Tomás et al. 2008, eq. 1)."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtr, ndtri

from swellmark_models.arrays import Bools, Floats, Ints, Times, to_seconds
from swellmark_models.time_interpolation import Timeline

MONTHS = 12
MIN_DAYS = 20
LONGEST_LAG_DAYS = 15
_MIN_VARIATION = 1e-4  # σ/μ; any less is a stuck value and its rounding noise


@dataclass(frozen=True)
class LognormalClimate:
    """Arrays of 12, from January. A month that cannot be fitted is NaN in all but `days`."""

    mean: Floats
    std: Floats
    mu: Floats
    sigma: Floats
    days: Ints
    """With a height, over all years."""
    effective_sample_size: Floats
    """How many independent values the days are worth."""
    misfit: Floats
    """The largest gap between the fitted and the empirical distribution function."""
    p_value: Floats
    """Of the hypothesis that Hs is log-normal. Decades of data reject even a harmless misfit."""
    adjusted: Bools = field(default_factory=lambda: np.zeros(MONTHS, bool))
    """Brought to a hindcast's period. The test of fit is then that of the observations used."""


def to_lognormal(mean: Floats, std: Floats) -> tuple[Floats, Floats]:
    """μ* and σ*, by inverting the moments of eq. 1."""
    variance = np.log1p((std / mean) ** 2)
    return np.log(mean) - variance / 2, np.sqrt(variance)


def lognormal_percentile(mean: Floats, std: Floats, percent: float) -> Floats:
    """Of eq. 1: exp(μ* + σ*·Φ⁻¹(p))."""
    if not 0 < percent < 100:
        raise ValueError(f"a percentile must lie between 0 and 100, not {percent:g}")
    mu, sigma = to_lognormal(mean, std)
    return np.asarray(np.exp(mu + sigma * ndtri(percent / 100)))


def fit_monthly_climate(
    time: Times, hs: Floats, min_days: int = MIN_DAYS, max_ice_share: float = 0.5
) -> LognormalClimate:
    """Eq. 1 by its moments. Days count alike, so years of frequent records weigh no more than others.

    A step whose height is zero or NaN counts as ice. Where it means an outage, give `most_ice=1`.
    """
    time, hs = _in_order(time, hs)
    day, wet = time.astype("datetime64[D]"), _is_wet(hs)
    starts, steps = _runs(day)
    month = _month(day[starts])
    open_share = np.add.reduceat(wet, starts, dtype=float) / steps
    icy = _by_month(month, 1 - open_share) > max_ice_share * np.bincount(month, minlength=MONTHS)

    day, hs = day[wet], hs[wet]
    starts, steps = _runs(day)
    month = _month(day[starts])
    days = np.bincount(month, minlength=MONTHS)
    enough = np.where((days >= max(min_days, 4)) & ~icy, days, np.nan)
    mean = _by_month(month, np.add.reduceat(hs, starts) / steps) / enough
    squares = np.add.reduceat((hs - np.repeat(mean[month], steps)) ** 2, starts) / steps
    # Bessel's correction for unequal weights.
    std = np.sqrt(_by_month(month, squares) / (enough - _by_month(month, 1 / steps) / enough))
    mean, std = (np.where(std > _MIN_VARIATION * mean, one, np.nan) for one in (mean, std))

    mu, sigma = to_lognormal(mean, std)
    tests = np.full((3, MONTHS), np.nan)
    for number in np.flatnonzero(~np.isnan(mean)):
        rows = starts[month == number]
        tests[:, number] = _test_of_fit(day[rows], (np.log(hs[rows]) - mu[number]) / sigma[number])
    return LognormalClimate(mean, std, mu, sigma, days, tests[0], tests[1], tests[2])


def adjust_to_hindcast_period(
    time: Times, hs: Floats, hindcast_time: Times, hindcast_hs: Floats, min_days: int = MIN_DAYS
) -> LognormalClimate:
    """The climate that a buoy, or a cell's passes, would have shown over the whole hindcast.

    Each moment is z_observed · z_hindcast(all steps) / z_hindcast(observed steps), so the weather that
    happened to be sampled cancels. A month with too few shared days keeps the observations' own moments,
    and is not marked `adjusted`.
    """
    time, hs = _in_order(time, hs)
    hindcast_time, hindcast_hs = _in_order(hindcast_time, hindcast_hs)
    own = fit_monthly_climate(time, hs, min_days, max_ice_share=1)
    if not hindcast_time.size:
        return own
    # The nearest step, since interpolating would lower the hindcast's deviation.
    timeline = Timeline(hindcast_time)
    nearest = timeline.nearest_index(to_seconds(time))
    close = np.abs(timeline.seconds[nearest] - to_seconds(time)) <= timeline.local_step_s[nearest] / 2
    shared = close & _is_wet(hs) & _is_wet(hindcast_hs[nearest])

    observed = fit_monthly_climate(time[shared], hs[shared], min_days)
    sampled = fit_monthly_climate(time[shared], hindcast_hs[nearest[shared]], min_days)
    whole = fit_monthly_climate(hindcast_time, hindcast_hs, min_days)
    mean, std = observed.mean * whole.mean / sampled.mean, observed.std * whole.std / sampled.std
    mu, sigma = to_lognormal(mean, std)
    adjusted = ~np.isnan(mean)
    moved = replace(observed, mean=mean, std=std, mu=mu, sigma=sigma, adjusted=adjusted)
    return LognormalClimate(
        **{name: np.where(adjusted, one, getattr(own, name)) for name, one in vars(moved).items()}
    )


def _test_of_fit(day: Times, reduced: Floats) -> tuple[float, float, float]:
    """Effective sample, misfit and p-value, from one value a day of (log Hs − μ*)/σ*.

    The statistic is n·(skewness²/(6·Σρ³) + excess kurtosis²/(24·Σρ⁴)), summed over all lags, which is χ² with
    two degrees of freedom for a correlated normal series. The effective sample is n/Σρ.
    """
    count = reduced.size
    misfit = float(np.abs(ndtr(np.sort(reduced)) - (np.arange(count) + 0.5) / count).max() + 0.5 / count)
    if reduced.std() < _MIN_VARIATION:
        return 1.0, misfit, 0.0
    score = (reduced - reduced.mean()) / reduced.std()
    correlation, pairs = _autocorrelation(day, score)
    first, third, fourth = (1 + 2 * np.sum(pairs / count * correlation**power) for power in (1, 3, 4))
    square = score * score
    statistic = count * (
        np.mean(square * score) ** 2 / (6 * third) + (np.mean(square * square) - 3) ** 2 / (24 * fourth)
    )
    return float(count / first), misfit, float(np.exp(-statistic / 2))


def _autocorrelation(day: Times, score: Floats) -> tuple[Floats, Floats]:
    """At each lag in days, with the number of pairs. Past its first negative value it is noise."""
    # Long gaps are closed up to just over the longest lag.
    place = np.append(0, np.cumsum(np.minimum(np.diff(day.astype(np.int64)), LONGEST_LAG_DAYS + 1)))
    values, known = np.zeros((2, place[-1] + 1 + LONGEST_LAG_DAYS))
    values[place], known[place] = score, 1
    products, pairs = (np.correlate(one, one[:-LONGEST_LAG_DAYS])[1:] for one in (values, known))
    correlation = np.minimum(products / np.maximum(pairs, 1), 1)
    return np.where(np.cumsum(correlation < 0) > 0, 0, correlation), pairs


def _in_order(time: Times, hs: Floats) -> tuple[Times, Floats]:
    if time.ndim != 1 or time.shape != hs.shape:
        raise ValueError(f"one series is needed, but times have shape {time.shape} and heights {hs.shape}")
    if np.isnat(time).any():
        raise ValueError("a time is missing")
    order = np.argsort(time, kind="stable") if np.any(time[1:] < time[:-1]) else slice(None)
    return time[order], np.asarray(hs[order], dtype=float)


def _is_wet(hs: Floats) -> Bools:
    return np.asarray(np.isfinite(hs) & (hs > 0))


def _runs(day: Times) -> tuple[Ints, Ints]:
    """Where each day starts, and its number of records."""
    starts = np.flatnonzero(np.append(True, day[1:] != day[:-1])[: day.size])
    return starts, np.diff(starts, append=day.size)


def _month(day: Times) -> Ints:
    return day.astype("datetime64[M]").astype(np.int64) % MONTHS


def _by_month(month: Ints, values: Floats) -> Floats:
    return np.asarray(np.bincount(month, values, MONTHS), dtype=float)
