"""How sure a correction is: intervals of its parameters, of its quantiles, and of each value."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import stdtrit

from swellmark_models.arrays import Floats, Ints, Times, as_tuple
from swellmark_models.corrections.methods import AnyTransferFunction
from swellmark_models.pairing.pairs import CALM_WIND_M_S, Pairs
from swellmark_models.quantiles import TAIL_POINTS, hazen_quantiles
from swellmark_models.regression import DegenerateFitError

CONFIDENCE = 0.95
PROBABILITIES = (0.5, 0.9, 0.99, 0.999)
WIND_SHIFT = 4.0
BAND_EDGES = (0.1, 0.25, 0.5, 0.75, 0.9, 0.97)
MIN_IN_BAND = 300
BLOCK_DAYS = (30, 7, 1)
MIN_BLOCKS = 20
SEED = 0
_TAIL = (1 - CONFIDENCE) / 2


@dataclass(frozen=True)
class IntervalEstimate:
    name: str
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class PredictionInterval:
    """What a buoy would measure, as ratios to the corrected value at several of its levels."""

    level: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]
    shift: float = 0.0
    """Added to both before the ratio is taken, as the error of a wind does not vanish in a calm."""

    def __post_init__(self) -> None:
        if not (len(self.level) == len(self.low) == len(self.high) > 0 and (np.diff(self.level) > 0).all()):
            raise ValueError("an interval needs rising levels, each with a low and a high ratio")

    def bounds_around(self, corrected: Floats) -> tuple[Floats, Floats]:
        shifted = corrected + self.shift
        low, high = (
            shifted * np.interp(shifted, self.level, one) - self.shift for one in (self.low, self.high)
        )
        return np.maximum(low, 0), high


def fit_prediction_interval(predicted: Floats, observed: Floats, variable: str) -> PredictionInterval:
    """From held-out predictions, so that it includes the error of the fit itself."""
    shift = WIND_SHIFT if variable == "wind" else 0.0
    predicted, observed = (
        predicted + shift,
        np.where(shift and observed <= CALM_WIND_M_S, -CALM_WIND_M_S, observed) + shift,
    )
    order = np.argsort(predicted, kind="stable")
    edges = [predicted.size]
    for edge in (int(share * predicted.size) for share in reversed(BAND_EDGES)):
        if min(edge, edges[0] - edge) >= MIN_IN_BAND:
            edges.insert(0, edge)
    bands = {}
    for rows in (order[start:stop] for start, stop in pairwise([0, *edges])):
        # At these positions a new value falls outside with just the stated chance, however few there are.
        low, high = np.quantile(observed[rows] / predicted[rows], [_TAIL, 1 - _TAIL], method="weibull")
        bands[float(np.median(predicted[rows]))] = min(low, 1), max(high, 1)
    lows, highs = np.array(list(bands.values()), float).T
    return PredictionInterval(tuple(bands), as_tuple(lows), as_tuple(highs), shift)


def make_estimates(
    names: list[str], values: Floats, errors: Floats, freedom: int
) -> tuple[IntervalEstimate, ...]:
    """Value ± t · error (Mínguez et al. 2011, eq. 22)."""
    reach = stdtrit(freedom, 1 - _TAIL) * errors
    columns = (one.tolist() for one in (values, values - reach, values + reach))
    return tuple(map(IntervalEstimate, names, *columns))


def bootstrap_intervals(
    law: AnyTransferFunction, pairs: Pairs, refit: Callable[[Pairs], AnyTransferFunction], samples: int
) -> tuple[tuple[IntervalEstimate, ...], tuple[IntervalEstimate, ...]]:
    """Intervals of the parameters and of the corrected quantiles, from a half-sample block bootstrap.

    Drawn with replacement, blocks would bring back the largest storm in 63% of the refits. That understates
    the error of any fit that leans on the extremes; a random half of the blocks does not.
    """
    probabilities = np.array([one for one in PROBABILITIES if (1 - one) * pairs.size >= TAIL_POINTS])

    def figures(one: AnyTransferFunction) -> Floats:
        quantiles = hazen_quantiles(np.sort(one.apply(pairs.model)), probabilities)
        return np.append(list(one.parameters().values()), quantiles)

    blocks, random, replicas = _blocks(pairs.model.time), np.random.default_rng(SEED), []
    half = len(blocks) // 2
    for _ in range(samples if len(blocks) >= MIN_BLOCKS / 2 else 0):
        drawn = np.sort(random.choice(len(blocks), half, replace=False))
        with suppress(DegenerateFitError):
            replicas.append(figures(refit(pairs.take(np.concatenate([blocks[one] for one in drawn])))))
    if len(replicas) < 3:
        return (), ()
    errors = np.sqrt(np.mean((replicas - figures(law)) ** 2, axis=0) * half / (len(blocks) - half))
    names = [*law.parameters(), *(f"{100 * one:g}%" for one in probabilities)]
    found = make_estimates(names, figures(law), errors, min(len(replicas), len(blocks)) - 1)
    return found[: len(law.parameters())], found[len(law.parameters()) :]


def _blocks(time: Times) -> list[Ints]:
    """As long as the record allows, so that each holds whole storms."""
    day = (time - time[0]) // np.timedelta64(1, "D")
    for length in BLOCK_DAYS:
        starts = np.flatnonzero(np.diff(day // length)) + 1
        if starts.size >= MIN_BLOCKS:
            break
    return list(np.split(np.arange(time.size), starts))
