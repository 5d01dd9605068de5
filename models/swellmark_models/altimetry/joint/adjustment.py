"""One robust least-squares adjustment of all matchups and crossovers.

Each period of each altimeter product starts from a value x: its provider's, or else the raw one. With m the
mean of a pair, and h = m − 2 m, the differences are modelled as

    buoy − x     = common(h) + own(h) + drift(t) + station(h) + noise,
    x_other − x  = [common + own + drift] − [the same for the other period] + noise.

`common`, `own` and `station` are straight lines. There is a common line for all the periods that start from a
provider, and another for those that start raw. Regressing on the pair's mean treats both instruments alike,
as a reduced major axis does (Bland and Altman 1986).

Every line is drawn towards zero by a normal prior, whose variance maximises the marginal likelihood (MacKay
1992). A station's prior has heavy tails, so a buoy that disagrees with the rest takes the blame itself.
The noise grows with height, and the residuals are scaled by it before any is called an outlier.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor
from scipy.linalg.lapack import dpotri

from swellmark_models.altimetry.joint.noise import estimate_noise
from swellmark_models.arrays import YEAR_S, Bools, Floats, Ints

REFERENCE_HEIGHT_M = 2.0
NO_INDEX = -1

# The kinds of line, and the standard deviations of their offsets (m) and slopes before any data.
COMMON_PROVIDED, COMMON_RAW, OWN_PROVIDED, OWN_RAW, STATION = range(5)
FIRST_GUESS = np.array([(0.02, 0.01), (0.05, 0.03), (0.03, 0.015), (0.05, 0.02), (0.06, 0.025)])
GUESS_WEIGHT = 1.0  # the first guess counts as this many lines
STATION_DEGREES_OF_FREEDOM = 1.0  # tails so heavy that three sound stations outvote an odd one
# The prior of a drift is wide, as one is only fitted where a search has found it. It may have been found in a
# provider's own calibration, though, and that needs evidence to be changed.
DRIFT_STD_M, PROVIDED_DRIFT_STD_M = 100.0, 0.05

LINEAR_FROM_M = 1.5
"""In lower seas an altimeter's error is no line. Their weight falls away, or they would tilt the storms."""
HUBER_LIMIT = 1.345
BISQUARE_LIMIT = 4.685
_GUESS_DEGREES_OF_FREEDOM = 2.5
_HUBER_ROUNDS = 3
_BISQUARE_ROUNDS = 3
_PRIOR_ROUNDS = 12
_PRIOR_TOLERANCE = 0.01


@dataclass(frozen=True)
class Differences:
    """Matchups and crossovers. The first side of each is an altimeter, and heights are in metres."""

    seconds: Floats
    value: Floats
    other_value: Floats
    """That of the buoy, or of the other altimeter."""
    period: Ints
    other_period: Ints
    """`NO_INDEX` for a matchup."""
    station: Ints
    """`NO_INDEX` for a crossover."""

    @cached_property
    def mean(self) -> Floats:
        """The mean of each pair."""
        return (self.value + self.other_value) / 2


@dataclass(frozen=True)
class PeriodTerms:
    """What is adjusted in one period of one product."""

    starts_from_provider: bool
    drift_degree: int = 0
    drift_from_s: float = 0.0
    drift_years: float = 0.0

    def drift_terms(self, seconds: Floats) -> Floats:
        """Return a column for each power of the share of the span that has passed, less its mean."""
        powers = np.arange(1, self.drift_degree + 1)
        share = (seconds - self.drift_from_s) / max(self.drift_years * YEAR_S, 1)
        return np.asarray(np.clip(share, 0, 1)[:, None] ** powers - 1 / (powers + 1))


@dataclass(frozen=True)
class Unknowns:
    """Where each unknown stands: first an offset and a slope for every line, and then the drifts."""

    periods: list[PeriodTerms]
    station_count: int

    @cached_property
    def line_kinds(self) -> Ints:
        """The kind of each line: the two common ones, one for each period, and one for each station."""
        own = [OWN_PROVIDED if period.starts_from_provider else OWN_RAW for period in self.periods]
        return np.array([COMMON_PROVIDED, COMMON_RAW, *own, *[STATION] * self.station_count])

    @cached_property
    def drift_starts(self) -> Ints:
        """The first unknown of each period's drift, and lastly the number of unknowns."""
        return np.cumsum([2 * self.line_kinds.size, *(period.drift_degree for period in self.periods)])

    def of_station(self, station: int) -> Ints:
        """Return the positions of a station's offset and slope."""
        return 2 * (2 + len(self.periods) + station) + np.arange(2)

    @cached_property
    def totals(self) -> sparse.csr_array:
        """The matrix that adds the common line to each period's own, and leaves the rest as they are."""
        size = self.drift_starts[-1]
        own = 4 + np.arange(2 * len(self.periods))
        common = (
            2 * np.where(self.line_kinds[own // 2] == OWN_PROVIDED, COMMON_PROVIDED, COMMON_RAW) + own % 2
        )
        added = sparse.csr_array((np.ones(own.size), (own, common)), shape=(size, size))
        return sparse.csr_array(sparse.eye_array(size) + added)

    def of_period(self, period: int) -> Ints:
        """Return the positions of a period's offset, slope and drift."""
        drift = np.arange(self.drift_starts[period], self.drift_starts[period + 1])
        return np.concatenate([2 * (2 + period) + np.arange(2), drift])

    def design_side(self, period: Ints, seconds: Floats, height: Floats) -> sparse.csr_array:
        """Return the rows that turn totals into one side's correction. A buoy's side has empty rows."""
        rows = np.flatnonzero(period != NO_INDEX)
        design = self._design_lines(rows, 2 + period[rows], height)
        for number, terms in enumerate(self.periods):
            if terms.drift_degree:
                rows = np.flatnonzero(period == number)
                cells = np.repeat(rows, terms.drift_degree), np.tile(self.of_period(number)[2:], rows.size)
                design = design + sparse.csr_array(
                    (terms.drift_terms(seconds[rows]).ravel(), cells), design.shape
                )
        return design

    def design_stations(self, station: Ints, height: Floats) -> sparse.csr_array:
        """Return the rows that give each matchup's station bias."""
        rows = np.flatnonzero(station != NO_INDEX)
        return self._design_lines(rows, 2 + len(self.periods) + station[rows], height)

    def _design_lines(self, rows: Ints, line: Ints, height: Floats) -> sparse.csr_array:
        values = np.concatenate([np.ones(rows.size), height[rows] - REFERENCE_HEIGHT_M])
        cells = np.tile(rows, 2), np.concatenate([2 * line, 2 * line + 1])
        return sparse.csr_array((values, cells), shape=(height.size, self.drift_starts[-1]))


@dataclass(frozen=True)
class Adjustment:
    """A solved adjustment. In `totals` and `covariance`, each period's line includes the common line."""

    unknowns: Unknowns
    totals: Floats
    covariance: Floats
    robust_weight: Floats
    """From 1 for a pair that fits, to 0 for an outlier."""
    _design: sparse.csr_array
    _response: Floats
    _weight: Floats

    def leave_out(self, rows: Bools) -> Floats:
        """Return the totals without some pairs. The priors are found anew, and the weights stay."""
        normal, right = _form_normal_equations(
            self.unknowns, self._design, self._response, np.where(rows, 0, self._weight)
        )
        line_std = _estimate_priors(self.unknowns, normal, right, FIRST_GUESS[self.unknowns.line_kinds])
        estimate, _ = _solve(normal, right, _list_prior_variances(self.unknowns, line_std))
        return np.asarray(self.unknowns.totals @ estimate)


def adjust(pairs: Differences, unknowns: Unknowns) -> Adjustment:
    """Solve the adjustment by reweighted least squares, first with Huber's weights and then with Tukey's."""
    own_side = unknowns.design_side(pairs.period, pairs.seconds, pairs.mean)
    other_side = unknowns.design_side(pairs.other_period, pairs.seconds, pairs.mean)
    design = own_side - other_side + unknowns.design_stations(pairs.station, pairs.mean)
    difference = pairs.other_value - pairs.value
    # A station's, or two periods', pairs share a level of noise. A tandem's is far below the others'.
    link = np.where(
        pairs.station == NO_INDEX,
        -1 - pairs.period - len(unknowns.periods) * pairs.other_period,
        pairs.station,
    )
    link = np.unique(link, return_inverse=True)[1]

    calm_weight = np.minimum(pairs.mean / LINEAR_FROM_M, 1) ** 4

    totals = np.zeros(design.shape[1])
    line_std = FIRST_GUESS[unknowns.line_kinds]
    for round_number in range(_HUBER_ROUNDS + _BISQUARE_ROUNDS):
        response = difference - _second_order_term(pairs, totals, own_side @ totals, other_side @ totals)
        residual = response - design @ totals
        noise = estimate_noise(residual, pairs.mean, link, pairs.station == NO_INDEX)
        scaled = np.abs(residual) / noise
        if round_number < _HUBER_ROUNDS:
            robust_weight = HUBER_LIMIT / np.maximum(scaled, HUBER_LIMIT)
        else:
            robust_weight = (1 - np.minimum(scaled / BISQUARE_LIMIT, 1) ** 2) ** 2
        weight = robust_weight * calm_weight / noise**2
        normal, right = _form_normal_equations(unknowns, design, response, weight)
        line_std = _estimate_priors(unknowns, normal, right, line_std)
        estimate, covariance = _solve(normal, right, _list_prior_variances(unknowns, line_std))
        totals = unknowns.totals @ estimate

    # A few stations show their own scatter poorly. This is the variance of Student's t for so many.
    degrees_of_freedom = unknowns.station_count + _GUESS_DEGREES_OF_FREEDOM
    covariance = covariance * degrees_of_freedom / (degrees_of_freedom - 2)
    covariance = unknowns.totals @ (unknowns.totals @ covariance).T
    return Adjustment(unknowns, totals, covariance, robust_weight, design, response, weight)


def _second_order_term(
    pairs: Differences, totals: Floats, correction: Floats, other_correction: Floats
) -> Floats:
    """Return the term that a crossover's model omits, (B·c_other − B_other·c)/2, for slopes B.

    A period's line is defined at the mean of its value and the true one. That lies half the other side's
    correction c from the crossover's mean.
    """
    slope, other_slope = (totals[2 * (2 + period) + 1] for period in (pairs.period, pairs.other_period))
    term = (slope * other_correction - other_slope * correction) / 2
    return np.where(pairs.station == NO_INDEX, term, 0)


def _form_normal_equations(
    unknowns: Unknowns, design: sparse.csr_array, response: Floats, weight: Floats
) -> tuple[Floats, Floats]:
    weighted = design.T @ sparse.diags_array(weight)
    totals = unknowns.totals
    return (totals.T @ (weighted @ design) @ totals).toarray(), totals.T @ (weighted @ response)


def _list_prior_variances(unknowns: Unknowns, line_std: Floats) -> Floats:
    drift_std = [
        PROVIDED_DRIFT_STD_M if period.starts_from_provider else DRIFT_STD_M
        for period in unknowns.periods
        for _ in range(period.drift_degree)
    ]
    return np.square([*line_std.ravel(), *drift_std])


def _solve(normal: Floats, right: Floats, prior_variance: Floats) -> tuple[Floats, Floats]:
    """Return the posterior mean and covariance of the unknowns."""
    factor, _ = cho_factor(normal + np.diag(1 / prior_variance))
    upper = np.triu(dpotri(factor)[0])  # a third of the work of a general inverse
    covariance = upper + np.triu(upper, 1).T
    return covariance @ right, covariance


def _estimate_priors(unknowns: Unknowns, normal: Floats, right: Floats, line_std: Floats) -> Floats:
    """Improve the standard deviation of each line's offset and slope, by MacKay's fixed point.

    For each kind of line, σ² = (Σ λ·θ² + g·σ₀²) / (Σ γ + g). Here θ are the estimates, γ = 1 − posterior
    variance / prior variance says how well the data fix each, and σ₀ is the first guess, with weight g. For a
    station λ = (n + 2) / (n + E[θ²]/σ²), which gives Student's t with n degrees of freedom; otherwise λ = 1.
    """
    kinds = unknowns.line_kinds
    is_station = kinds == STATION
    precision_scale = np.ones((kinds.size, 1))
    for _ in range(_PRIOR_ROUNDS):
        estimate, covariance = _solve(normal, right, _list_prior_variances(unknowns, line_std))
        squared = estimate[: line_std.size].reshape(-1, 2) ** 2
        variance = np.diag(covariance)[: line_std.size].reshape(-1, 2)
        determined = 1 - variance / line_std**2
        kind_variance = np.array(
            [
                ((precision_scale * squared)[kinds == kind].sum(axis=0) + GUESS_WEIGHT * guess**2)
                / (determined[kinds == kind].sum(axis=0) + GUESS_WEIGHT)
                for kind, guess in enumerate(FIRST_GUESS)
            ]
        )
        distance = ((squared + variance)[is_station] / kind_variance[STATION]).sum(axis=1, keepdims=True)
        precision_scale[is_station] = (STATION_DEGREES_OF_FREEDOM + 2) / (
            STATION_DEGREES_OF_FREEDOM + distance
        )
        previous, line_std = line_std, np.sqrt(kind_variance[kinds] / precision_scale)
        if np.allclose(line_std, previous, rtol=_PRIOR_TOLERANCE):
            break
    return line_std
