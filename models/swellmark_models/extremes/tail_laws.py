"""Fit a law to the excesses of storm peaks over a threshold, with profile-likelihood intervals.

Each law has a transformation t(y; θ) that makes the excesses y exponential, with some mean b:

    generalised Pareto   t = ln(1 + θy)/θ   shape ξ = θb, scale σ = b
    Weibull              t = y^θ            shape k = θ, scale σ = b^(1/θ)
    exponential          t = y              scale σ = b

The log-likelihood of n excesses is Σ ln(dt/dy) − n·ln b − Σt/b. For a given θ the best b is the mean of t, so
a fit is a search in one dimension (for the generalised Pareto law, Grimshaw 1993).

A level is named by its *reduced variate* t/b, which is ln(λT) for λ storms a year and a period of T years.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from swellmark_models.arrays import Floats

Distribution = Literal["gpd", "weibull", "exponential"]
DISTRIBUTIONS: tuple[Distribution, ...] = get_args(Distribution)
LAW_NAMES = {"gpd": "generalised Pareto", "weibull": "Weibull", "exponential": "exponential"}

LIKELIHOOD_DROP = 1.92073
"""Half the 95% quantile of χ² with one degree of freedom."""
MAX_GPD_SHAPE = 1.0
"""Above it the peaks would have no mean. Below its negative, the likelihood has no maximum."""

_SEARCH_POINTS = 120
_PROFILE_POINTS = 400
_PROFILE_DROP = 4.0  # the profile spans the θ whose log-likelihood is this near the best
_VARIATE_ERRORS = np.linspace(-2.4, 2.4, 17)  # in standard errors
_NEWTON_STEPS = 3


class _Profile(NamedTuple):
    """The best b and its log-likelihood, for each of some θ."""

    theta: Floats
    mean: Floats
    log_likelihood: Floats


@dataclass(frozen=True)
class TailFit:
    """A law that is fitted by maximum likelihood to the excesses over a threshold."""

    distribution: Distribution
    theta: float
    mean: float
    log_likelihood: float
    count: float
    """The number of excesses; with unequal weights, the number of equal ones that would tell as much."""
    has_maximum: bool
    """False if the likelihood rises all the way to a shape of −1, where the fit then stops."""
    profile: _Profile

    @property
    def shape(self) -> float | None:
        """ξ for the generalised Pareto law, which is negative for a bounded tail, or Weibull's k."""
        return {"gpd": self.theta * self.mean, "weibull": self.theta}.get(self.distribution)

    @property
    def scale(self) -> float:
        """σ, in metres."""
        return float(self.mean ** (1 / self.theta)) if self.distribution == "weibull" else self.mean

    @property
    def aic(self) -> float:
        """Akaike's information criterion, which is lower for the law that the storms favour."""
        parameters = 1 if self.shape is None else 2
        return 2 * (parameters - self.log_likelihood)

    def excess_at(self, variate: Floats | float) -> Floats:
        """Return the excess that a share exp(−variate) of the storms pass."""
        return _invert(self.distribution, np.asarray(self.mean * variate), np.array(self.theta))

    def variate_of(self, excess: Floats) -> Floats:
        """Return the reduced variates of some excesses. This undoes `excess_at`."""
        return _transform(self.distribution, excess, np.array(self.theta))[0] / self.mean

    def excess_interval(
        self, variate: float, variate_error: float = 0.0, drop: float = LIKELIHOOD_DROP
    ) -> tuple[float, float]:
        """Return the least and greatest excess at a variate, among laws within `drop` of the best likelihood.

        This is the profile-likelihood interval (Coles 2001, section 4.3.3). If the variate has a standard
        error, as from the rate of storms, it is profiled too, as a normal variable.
        """
        errors = _VARIATE_ERRORS if variate_error else np.zeros(1)
        slack = self.profile.log_likelihood - (self.log_likelihood - drop) - errors[:, None] ** 2 / 2
        error_index, theta_index = np.nonzero(slack > 0)
        variates = np.maximum(variate + variate_error * errors[error_index], 0)
        theta = self.profile.theta[theta_index]
        transformed = self.profile.mean[theta_index] * variates
        low_ratio, high_ratio = _find_mean_ratios(slack[error_index, theta_index] / self.count)
        low = _invert(self.distribution, transformed * low_ratio, theta).min()
        high = _invert(self.distribution, transformed * high_ratio, theta).max()
        return float(low), float(high)

    def shape_interval(self, drop: float = LIKELIHOOD_DROP) -> tuple[float, float]:
        """Return the profile-likelihood interval of a generalised Pareto law's shape."""
        slack = self.profile.log_likelihood - (self.log_likelihood - drop)
        inside = slack > 0
        ratios = np.array(_find_mean_ratios(slack[inside] / self.count))
        shapes = self.profile.theta[inside] * self.profile.mean[inside] * ratios
        return float(max(shapes.min(), -MAX_GPD_SHAPE)), float(min(shapes.max(), MAX_GPD_SHAPE))


def fit_tail(distribution: Distribution, excess: Floats, weight: Floats | None = None) -> TailFit:
    """Fit a law to positive excesses. A weight says how many storms each one stands for."""
    share = np.full(excess.size, 1 / excess.size) if weight is None else weight / weight.sum()
    count = float(1 / (share @ share))

    def profile_on(grid: Floats) -> _Profile:
        theta = _theta_from_grid(distribution, grid, float(excess.max()))
        transformed, log_slope = _transform(distribution, excess, theta[:, None])
        mean = transformed @ share
        log_likelihood = count * (log_slope @ share - np.log(mean) - 1)
        if distribution == "gpd":
            log_likelihood[np.abs(theta * mean) > MAX_GPD_SHAPE] = -np.inf
        return _Profile(theta, mean, log_likelihood)

    if distribution == "exponential":
        best = profile = profile_on(np.zeros(1))
        has_maximum = True
    else:
        grid = np.linspace(-1, 1, _SEARCH_POINTS)
        coarse = profile_on(grid).log_likelihood
        peak, has_maximum = _find_peak(coarse)
        near = np.flatnonzero(coarse >= coarse[peak] - _PROFILE_DROP)
        profile = profile_on(_refine(grid, near[0], near[-1]))
        best = profile_on(_refine(grid, peak, peak))
    index = best.log_likelihood.argmax()
    theta, mean, log_likelihood = (float(column[index]) for column in best)
    return TailFit(distribution, theta, mean, log_likelihood, count, has_maximum, profile)


def _theta_from_grid(distribution: Distribution, grid: Floats, largest: float) -> Floats:
    """Spread the grid's −1 to 1 over every plausible θ."""
    if distribution == "weibull":
        return np.exp(3 * grid)
    # The law's upper end, −1/θ, stays above the largest excess. At θ = 0, t would be 0/0.
    return np.expm1(np.where(grid == 0, 1e-9, 12 * grid)) / largest


def _refine(grid: Floats, first: int, last: int) -> Floats:
    """Return a finer grid, from the point before `first` to the point after `last`."""
    return np.linspace(grid[max(first - 1, 0)], grid[min(last + 1, grid.size - 1)], _PROFILE_POINTS)


def _find_peak(log_likelihood: Floats) -> tuple[int, bool]:
    """Return the index of the highest local maximum, or else of the highest value, and which it is."""
    before, middle, after = log_likelihood[:-2], log_likelihood[1:-1], log_likelihood[2:]
    is_peak = np.isfinite(before) & (middle > before) & (middle >= after)
    if not is_peak.any():
        return int(log_likelihood.argmax()), False
    return 1 + int(np.where(is_peak, middle, -np.inf).argmax()), True


def _transform(distribution: Distribution, excess: Floats, theta: Floats) -> tuple[Floats, Floats]:
    """Return t(y; θ) and ln(dt/dy)."""
    if distribution == "gpd":
        logarithm = np.log1p(theta * excess)
        return logarithm / theta, -logarithm
    power = theta if distribution == "weibull" else np.ones_like(theta)
    return excess**power, np.log(power) + (power - 1) * np.log(excess)


def _invert(distribution: Distribution, transformed: Floats, theta: Floats) -> Floats:
    if distribution == "gpd":
        return np.asarray(np.expm1(theta * transformed) / theta)
    return transformed ** (1 / theta) if distribution == "weibull" else transformed


def _find_mean_ratios(loss: Floats) -> tuple[Floats, Floats]:
    """Return the two ratios r of b to its best value that lose this much log-likelihood for each excess.

    They solve ln r + 1/r − 1 = loss, by Newton's method in ln r.
    """
    log_ratio = np.sqrt(2 * loss) * np.array([[-1.0], [1.0]])
    for _ in range(_NEWTON_STEPS):
        slope = -np.expm1(-log_ratio)
        log_ratio -= (log_ratio - slope - loss) / slope
    return np.exp(log_ratio[0]), np.exp(log_ratio[1])
