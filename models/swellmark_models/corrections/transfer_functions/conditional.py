"""A correction that reads the whole sea state, and so can raise the correlation, which no quantile map can.

It has three stages:

1. A Gumbel quantile map turns the hindcast's value into m.
2. A ridge regression gives r = m·exp(offset(z) + slope(z)·u). Here u is log m, standardised, and z are the
   standardised predictors: the other variables, the direction, the season and the hours either side. The
   slope is linear in z, and the offset also has products of two predictors.
3. A second Gumbel quantile map restores the distribution, which a regression narrows.

The method is our own, and is in none of the papers.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Literal

import numpy as np

from swellmark_models.arrays import YEAR_S, Bools, Floats, as_tuple, count_days, to_seconds
from swellmark_models.corrections.transfer_functions.base import TransferFunction
from swellmark_models.corrections.transfer_functions.quantile_map import (
    QuantileMap,
    fit_gqm,
    fit_gumbel_map,
    make_rising_map,
)
from swellmark_models.metrics import correlation
from swellmark_models.pairing.pairs import SMALLEST_POSITIVE, ModelSample, Pairs, is_lag
from swellmark_models.regression import DegenerateFitError

# The names of the harmonic predictors are saved, and are parsed as "angle function harmonic".
DIRECTION = ("direction cos 1", "direction sin 1")
FINER_DIRECTION = ("direction cos 2", "direction sin 2", "direction cos 3", "direction sin 3")
SEASON = ("season cos 1", "season sin 1")
HARMONICS = DIRECTION + FINER_DIRECTION + SEASON

CLIPPED_SHARE = 0.005  # of a predictor's values, at each end of its range
MIN_SCALE = 0.01  # so that a nearly constant predictor is not blown up
MIN_COVERAGE = 0.9  # the share of the pairs that must have a variable for it to be a predictor
MIN_PAIRS = 100
MIN_MONTHS = 18  # with fewer, a season cannot be told from the weather of one year
MIN_RIDGE = 0.03
RIDGE_DAYS = 50.0  # the penalty is worth this many days of data
MIN_EXPONENT = 0.2  # r rises at least as m to this power
BOUND_BANDS = (0.25, 0.5, 0.75, 0.9, 0.97)  # the edges of the bands of m, as probabilities
BOUND_PROBABILITIES = (0.001, 0.999)
HANDOVER = 0.1  # this far above the training range in log m, the regression can no longer lower a value
# Below this the regression would only learn the observations' climatology, and pass it off as skill.
MIN_CORRELATION = 0.2
_BLOCK_STATES = 4096  # whose terms are built at a time, to stay in the cache


@dataclass(frozen=True)
class Predictor:
    """A predictor's name, and its range, mean and standard deviation (`scale`) in training."""

    name: str
    low: float
    high: float
    mean: float
    scale: float

    @classmethod
    def from_values(cls, name: str, values: Floats, clipped_share: float = CLIPPED_SHARE) -> "Predictor":
        """Describe a predictor's training values, with this share of them clipped at each end."""
        low, high = _find_quantiles(values, (clipped_share, 1 - clipped_share))
        clipped = np.clip(values, low, high)
        return cls(name, low, high, float(clipped.mean()), max(float(clipped.std()), MIN_SCALE))

    def standardise(self, values: Floats) -> Floats:
        """Clip values to the training range, and scale them to a mean of 0 and a deviation of 1."""
        return (np.clip(values, self.low, self.high) - self.mean) / self.scale


@dataclass(frozen=True)
class ConditionalRegression(TransferFunction):
    """The three stages of the conditional method. The module's docstring defines the symbols."""

    before: QuantileMap
    """Stage 1."""
    level: Predictor
    """It turns log m into u."""
    predictors: tuple[Predictor, ...]
    offset: tuple[float, ...]
    """The coefficients of 1, of each predictor, and of the products of those that interact."""
    slope: tuple[float, ...]
    """The coefficients of u, and of u times each predictor."""
    after: QuantileMap
    """Stage 3."""
    bounds: tuple[QuantileMap, QuantileMap] | None = None
    """The lowest and highest r in training, as functions of m.

    They hold the regression in a sea state unlike any in training, where its products run away.
    """
    form: Literal["conditional"] = "conditional"

    def __post_init__(self) -> None:
        linear_terms = 1 + len(self.predictors)
        all_terms = linear_terms + len(_list_interactions(self.predictors))
        if len(self.offset) != all_terms or len(self.slope) != linear_terms:
            raise ValueError("the coefficients do not match the predictors")

    def apply(self, sample: ModelSample) -> Floats:
        """Apply the three stages. Where a predictor is missing, only the first is applied."""
        mapped = self.before(sample.value)
        columns = sample.derive_once(
            _compute_predictors, tuple(predictor.name for predictor in self.predictors)
        )
        regressed = self.regress(mapped, columns)
        if self.bounds:
            lower, upper = self.bounds
            regressed = np.clip(regressed, lower(mapped), upper(mapped))
        corrected = self.after(regressed)
        # Above the training range, the regression is not trusted to lower a storm.
        distrust = np.clip((_log(mapped) - self.level.high) / HANDOVER, 0, 1)
        corrected = corrected + distrust * np.maximum(mapped - corrected, 0)
        return np.where(_has_every_predictor(columns, mapped), corrected, mapped)

    def regress(self, mapped: Floats, columns: dict[str, Floats]) -> Floats:
        """Apply stage 2 to m, given the predictors from `_compute_predictors`."""
        offset, slope = np.empty((2, mapped.size))
        for rows, terms in _build_terms(self.predictors, columns, mapped.size):
            offset[rows] = self.offset @ terms
            slope[rows] = self.slope @ terms[: len(self.slope)]
        # The slope's floor keeps the result rising with the value, whatever the sea state.
        slope = np.maximum(slope, (MIN_EXPONENT - 1) * self.level.scale)
        level = self.level.standardise(_log(mapped))
        return np.asarray(mapped * np.exp(offset + slope * level))

    @property
    def context(self) -> tuple[str, ...]:
        return tuple(predictor.name for predictor in self.predictors if predictor.name not in HARMONICS)

    @property
    def uses_direction(self) -> bool:
        return any(predictor.name in DIRECTION for predictor in self.predictors)


def fit_conditional(pairs: Pairs) -> ConditionalRegression:
    """Fit the three stages in turn. The regression is of log(observed/m), with weights √m."""
    sample = pairs.model
    if (correlation(sample.value, pairs.observed) or 0) < MIN_CORRELATION:
        raise DegenerateFitError("the hindcast hardly follows the observations")
    first_map = fit_gqm(pairs)
    mapped = first_map(sample.value)
    columns = _compute_predictors(sample, _choose_predictors(sample))
    complete = _has_every_predictor(columns, mapped)
    if complete.sum() < MIN_PAIRS:
        raise DegenerateFitError(f"it needs {MIN_PAIRS} pairs with the whole sea state")
    time, observed = sample.time, pairs.observed
    if not complete.all():
        columns = {name: values[complete] for name, values in columns.items()}
        time, mapped, observed = time[complete], mapped[complete], observed[complete]

    predictors = tuple(Predictor.from_values(name, values) for name, values in columns.items())
    level = Predictor.from_values("level", np.log(mapped), clipped_share=0)
    slope_count = 1 + len(predictors)
    standard_level = level.standardise(np.log(mapped))
    coefficients = _solve_ridge(
        design_blocks=(
            (rows, np.concatenate([terms, terms[:slope_count] * standard_level[rows]]))
            for rows, terms in _build_terms(predictors, columns, mapped.size)
        ),
        target=np.log(observed / mapped),
        weights=np.sqrt(mapped),
        penalty=max(MIN_RIDGE, RIDGE_DAYS / count_days(time)),
    )
    function = ConditionalRegression(
        before=first_map,
        level=level,
        predictors=predictors,
        offset=as_tuple(coefficients[:-slope_count]),
        slope=as_tuple(coefficients[-slope_count:]),
        after=first_map,  # a placeholder, as stage 3 is fitted to the output of stage 2
    )

    regressed = function.regress(mapped, columns)
    lower, upper = _fit_bounds(mapped, regressed)
    second_map = fit_gumbel_map(time, np.clip(regressed, lower(mapped), upper(mapped)), observed)
    return replace(function, bounds=(lower, upper), after=second_map)


def _log(values: Floats) -> Floats:
    return np.log(np.maximum(values, SMALLEST_POSITIVE))


def _find_quantiles(values: Floats, probabilities: Sequence[float]) -> list[float]:
    """Return what `np.quantile` does. Sorting is several times quicker than its selection."""
    ordered = np.sort(values)
    quantiles = []
    for probability in probabilities:
        below, weight = divmod(probability * (ordered.size - 1), 1)
        neighbours = ordered[int(below) : int(below) + 2]
        quantiles.append(float(neighbours[0] + weight * (neighbours[-1] - neighbours[0])))
    return quantiles


def _fit_bounds(mapped: Floats, regressed: Floats) -> tuple[QuantileMap, QuantileMap]:
    """Find the range of r/m in bands of m, and return its two ends as maps of m."""
    count = mapped.size
    edges = [int(share * count) for share in BOUND_BANDS if min(share, 1 - share) * count >= MIN_PAIRS]
    bands = np.split(np.argsort(mapped), edges)
    band_median = np.array([mapped[rows[rows.size // 2]] for rows in bands])
    ratio = regressed / mapped
    low_ratio, high_ratio = np.array([_find_quantiles(ratio[rows], BOUND_PROBABILITIES) for rows in bands]).T
    lower = make_rising_map(band_median, band_median * low_ratio)
    upper = make_rising_map(band_median, band_median * high_ratio)
    return lower, upper


def _choose_predictors(sample: ModelSample) -> list[str]:
    """Name the predictors that the training sample can support."""

    def is_covered(values: Floats) -> bool:
        return bool(np.mean(~np.isnan(values)) >= MIN_COVERAGE)

    names = [name for name, values in sample.context.items() if is_lag(name) or is_covered(values)]
    if is_covered(sample.direction):
        names += DIRECTION + FINER_DIRECTION
    days = np.unique(sample.time.astype("datetime64[D]"))
    months = np.unique(days.astype("datetime64[M]").astype(int))
    covers_every_sixth_of_year = np.unique(months % 12 // 2).size == 6
    if months.size >= MIN_MONTHS and covers_every_sixth_of_year:
        names += SEASON
    return names


def _compute_predictors(sample: ModelSample, names: Sequence[str]) -> dict[str, Floats]:
    """Compute each named predictor, not yet standardised.

    Another variable enters as its logarithm, and a lag as the logarithm of its ratio to the present value.
    """
    angles = {
        "direction": np.radians(sample.direction),
        "season": 2 * np.pi * (to_seconds(sample.time) / YEAR_S % 1),
    }
    log_value = _log(sample.value)

    def compute(name: str) -> Floats:
        if name in HARMONICS:
            angle, function, harmonic = name.split()
            phase = (int(harmonic) * angles[angle]).astype(np.float32)  # ten times quicker than doubles
            return np.asarray(np.cos(phase) if function == "cos" else np.sin(phase), float)
        log_context = _log(sample.context[name])
        if is_lag(name):
            return np.nan_to_num(log_context - log_value)  # at a gap, the sea is taken as steady
        return log_context

    return {name: compute(name) for name in names}


def _has_every_predictor(columns: dict[str, Floats], mapped: Floats) -> Bools:
    return np.asarray(~np.isnan(sum(columns.values(), mapped)))


def _list_interactions(predictors: tuple[Predictor, ...]) -> list[tuple[int, int]]:
    """List the pairs of linear terms whose products are terms too. Term 0 is the constant."""
    interacting = [
        term
        for term, predictor in enumerate(predictors, start=1)
        if not is_lag(predictor.name) and predictor.name not in FINER_DIRECTION
    ]
    return list(combinations_with_replacement(interacting, 2))


def _build_terms(
    predictors: tuple[Predictor, ...], columns: dict[str, Floats], size: int
) -> Iterator[tuple[slice, Floats]]:
    """Yield blocks of the sea states, each with the terms of its offset.

    A term has a row: 1, the standardised predictors, and their products.
    """
    interactions = _list_interactions(predictors)
    for start in range(0, size, _BLOCK_STATES):
        rows = slice(start, min(start + _BLOCK_STATES, size))
        terms = np.empty((1 + len(predictors) + len(interactions), rows.stop - start))
        terms[0] = 1
        for term, predictor in enumerate(predictors, start=1):
            terms[term] = predictor.standardise(columns[predictor.name][rows])
        for term, (first, second) in enumerate(interactions, start=1 + len(predictors)):
            np.multiply(terms[first], terms[second], out=terms[term])
        yield rows, terms


def _solve_ridge(
    design_blocks: Iterable[tuple[slice, Floats]], target: Floats, weights: Floats, penalty: float
) -> Floats:
    """Solve a weighted ridge regression. A block of the design has a row for each term, and is overwritten.

    The first term, the constant, is not penalised. A term whose variance is over 1 is penalised as if it had
    been scaled to 1.
    """
    root_weights = np.sqrt(weights / weights.sum())
    normal_parts, moment_parts = [], []
    for rows, design in design_blocks:
        design *= root_weights[rows]
        normal_parts.append(design @ design.T)
        moment_parts.append(design @ (target[rows] * root_weights[rows]))
    normal = np.sum(normal_parts, axis=0)
    variances = np.diag(normal) - normal[0] ** 2
    penalties = penalty * np.maximum(variances, 1)
    penalties[0] = 0
    return np.linalg.solve(normal + np.diag(penalties), np.sum(moment_parts, axis=0))
