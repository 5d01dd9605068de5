"""A correction that knows the sea state, and so can raise the correlation, which no quantile map can.

With u = log of the value after a first Gumbel map, a ridge regression predicts log(observed) − u from the
other variables, the direction, the season and the hours either side. A second map restores the distribution.
"""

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

DIRECTION = ("direction cos 1", "direction sin 1")
FINER_DIRECTION = ("direction cos 2", "direction sin 2", "direction cos 3", "direction sin 3")
SEASON = ("season cos 1", "season sin 1")
CLIPPED_SHARE = 0.005
MIN_COVERAGE = 0.9
MIN_PAIRS = 100
MIN_MONTHS = 18  # with fewer, a season cannot be told from the weather of one year
MIN_RIDGE = 0.03
RIDGE_DAYS = 50.0  # the penalty is worth this many days of data
MIN_EXPONENT = 0.2
BOUND_BANDS = (0.25, 0.5, 0.75, 0.9, 0.97)
HANDOVER = 0.1  # complete at this share above the training range
# Below this the regression would only learn the observations' climatology, and pass it off as skill.
MIN_CORRELATION = 0.2


@dataclass(frozen=True)
class Predictor:
    """Held to the range that it had in training."""

    name: str
    low: float
    high: float
    mean: float
    scale: float

    @classmethod
    def of(cls, name: str, values: Floats, clipped: float = CLIPPED_SHARE) -> "Predictor":
        low, high = np.quantile(values, [clipped, 1 - clipped]).tolist()
        held = np.clip(values, low, high)
        return cls(name, low, high, float(held.mean()), max(float(held.std()), 0.01))

    def standard(self, values: Floats) -> Floats:
        return (np.clip(values, self.low, self.high) - self.mean) / self.scale


@dataclass(frozen=True)
class ConditionalRegression(TransferFunction):
    before: QuantileMap
    level: Predictor
    predictors: tuple[Predictor, ...]
    offset: tuple[float, ...]
    """Coefficients of 1, each predictor, and the products of those that interact."""
    slope: tuple[float, ...]
    """Coefficients of the level times 1 and each predictor."""
    after: QuantileMap
    bounds: tuple[QuantileMap, QuantileMap] | None = None
    """What the regression gave in training, at each level.

    Its products run away in a sea state unlike any there.
    """
    form: Literal["conditional"] = "conditional"

    def __post_init__(self) -> None:
        linear = 1 + len(self.predictors)
        if (len(self.offset), len(self.slope)) != (linear + len(_products(self.predictors)), linear):
            raise ValueError("the coefficients do not match the predictors")

    def apply(self, states: ModelSample) -> Floats:
        mapped = self.before(states.value)
        raw = _raw_predictors(states, [one.name for one in self.predictors])
        regressed = self._regress(mapped, _terms(self.predictors, raw, mapped.size))
        regressed = self.after(
            np.clip(regressed, *(one(mapped) for one in self.bounds)) if self.bounds else regressed
        )
        # Beyond its experience, the regression is not trusted to talk a storm down.
        doubt = np.clip((np.log(np.maximum(mapped, SMALLEST_POSITIVE)) - self.level.high) / HANDOVER, 0, 1)
        return np.where(_complete(raw, mapped), regressed + doubt * np.maximum(mapped - regressed, 0), mapped)

    def _regress(self, mapped: Floats, terms: Floats) -> Floats:
        """The slope's floor keeps the result rising with the value, whatever the sea state."""
        slope = np.maximum(self.slope @ terms[: len(self.slope)], (MIN_EXPONENT - 1) * self.level.scale)
        level = self.level.standard(np.log(np.maximum(mapped, SMALLEST_POSITIVE)))
        return np.asarray(mapped * np.exp(self.offset @ terms + slope * level))

    @property
    def context(self) -> tuple[str, ...]:
        return tuple(
            one.name for one in self.predictors if one.name not in DIRECTION + FINER_DIRECTION + SEASON
        )

    @property
    def uses_direction(self) -> bool:
        return any(one.name in DIRECTION for one in self.predictors)


def fit_conditional(pairs: Pairs) -> ConditionalRegression:
    if (correlation(pairs.model.value, pairs.observed) or 0) < MIN_CORRELATION:
        raise DegenerateFitError("the hindcast hardly follows the observations")
    before, states = fit_gqm(pairs), pairs.model
    raw = _raw_predictors(states, _usable_names(states))
    mapped = before(states.value)
    rows = _complete(raw, mapped)
    if rows.sum() < MIN_PAIRS:
        raise DegenerateFitError(f"it needs {MIN_PAIRS} pairs with the whole sea state")
    raw = {name: values[rows] for name, values in raw.items()}
    time, mapped, observed = states.time[rows], mapped[rows], pairs.observed[rows]

    predictors = tuple(Predictor.of(name, values) for name, values in raw.items())
    level = Predictor.of("level", np.log(mapped), clipped=0)
    terms = _terms(predictors, raw, mapped.size)
    design = np.concatenate([terms, terms[: 1 + len(predictors)] * level.standard(np.log(mapped))])
    ridge = max(MIN_RIDGE, RIDGE_DAYS / count_days(time))
    solved = _ridge(design, np.log(observed / mapped), np.sqrt(mapped), ridge)
    law = ConditionalRegression(
        before, level, predictors, as_tuple(solved[: len(terms)]), as_tuple(solved[len(terms) :]), before
    )
    regressed = law._regress(mapped, terms)
    low, high = _bounds(mapped, regressed)
    return replace(
        law,
        bounds=(low, high),
        after=fit_gumbel_map(time, np.clip(regressed, low(mapped), high(mapped)), observed),
    )


def _bounds(mapped: Floats, regressed: Floats) -> tuple[QuantileMap, QuantileMap]:
    order = np.argsort(mapped)
    starts = [
        int(share * order.size) for share in BOUND_BANDS if min(share, 1 - share) * order.size >= MIN_PAIRS
    ]
    bands = np.split(order, starts)
    level = np.array([mapped[rows[rows.size // 2]] for rows in bands])
    low, high = np.array([np.quantile((regressed / mapped)[rows], [0.001, 0.999]) for rows in bands]).T
    return make_rising_map(level, level * low), make_rising_map(level, level * high)


def _usable_names(states: ModelSample) -> list[str]:
    def covered(values: Floats) -> bool:
        return bool(np.mean(~np.isnan(values)) >= MIN_COVERAGE)

    names = [name for name, values in states.context.items() if is_lag(name) or covered(values)]
    if covered(states.direction):
        names += DIRECTION + FINER_DIRECTION
    months = np.unique(states.time.astype("datetime64[D]")).astype("datetime64[M]").astype(int)
    if np.unique(months).size >= MIN_MONTHS and np.unique(months % 12 // 2).size == 6:
        names += SEASON
    return names


def _raw_predictors(states: ModelSample, names: list[str]) -> dict[str, Floats]:
    angles = {
        "direction": np.radians(states.direction),
        "season": 2 * np.pi * (to_seconds(states.time) / YEAR_S % 1),
    }
    own = np.log(np.maximum(states.value, SMALLEST_POSITIVE))

    def compute(name: str) -> Floats:
        if name in DIRECTION + FINER_DIRECTION + SEASON:
            angle, wave, harmonic = name.split()
            turned = (int(harmonic) * angles[angle]).astype(np.float32)  # ten times quicker than doubles
            return np.asarray((np.cos if wave == "cos" else np.sin)(turned), float)
        values = np.log(np.maximum(states.context[name], SMALLEST_POSITIVE))
        return np.nan_to_num(values - own) if is_lag(name) else values  # at a gap, a steady sea

    return {name: compute(name) for name in names}


def _complete(raw: dict[str, Floats], mapped: Floats) -> Bools:
    return np.asarray(~np.isnan(sum(raw.values(), mapped)))


def _products(predictors: tuple[Predictor, ...]) -> list[tuple[int, int]]:
    rows = [
        row
        for row, one in enumerate(predictors, 1)
        if not is_lag(one.name) and one.name not in FINER_DIRECTION
    ]
    return list(combinations_with_replacement(rows, 2))


def _terms(predictors: tuple[Predictor, ...], raw: dict[str, Floats], size: int) -> Floats:
    """A row for each term."""
    linear = [np.ones(size), *(one.standard(raw[one.name]) for one in predictors)]
    return np.stack(linear + [linear[first] * linear[second] for first, second in _products(predictors)])


def _ridge(design: Floats, target: Floats, weights: Floats, penalty: float) -> Floats:
    """The first term, the constant, goes free. A term with a wide spread is penalised as if it were 1."""
    root = np.sqrt(weights / weights.sum())
    design *= root
    normal = design @ design.T
    penalties = penalty * np.maximum(np.diag(normal) - normal[0] ** 2, 1)
    penalties[0] = 0
    return np.linalg.solve(normal + np.diag(penalties), design @ (target * root))
