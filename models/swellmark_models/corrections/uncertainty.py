"""The uncertainty of a correction: 95% intervals for its parameters, its quantiles and each value."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import scipy  # its parts load when first used, and not at every start

from swellmark_models.arrays import Floats, Ints, Times, as_tuple, count_days
from swellmark_models.corrections.methods import AnyTransferFunction
from swellmark_models.corrections.storm_peaks import STORM_PROBABILITY
from swellmark_models.pairing.pairs import CALM_WIND_M_S, Pairs
from swellmark_models.quantiles import TAIL_POINTS, hazen_quantiles
from swellmark_models.regression import DegenerateFitError

CONFIDENCE = 0.95
_TAIL_PROBABILITY = (1 - CONFIDENCE) / 2

WIND_SHIFT_M_S = 4.0
BAND_EDGES = (0.1, 0.25, 0.5, 0.75, 0.9, 0.97)  # as probabilities of the corrected value
MIN_IN_BAND = 300
STORM_SHARES = (0.02, 0.002)  # the interval must also hold this top share of the values
MIN_IN_STORM_BAND = 30
TAIL_ERROR_IN_A_YEAR = 0.05
"""The relative standard error of a tail that is fitted on one year. It falls as the root of the years."""
EXTRAPOLATION_ERROR = 0.2
"""The standard error of the exponent of the correction, above the training range."""
EXTRAPOLATED_LEVELS = (1, 1.25, 1.5, 2, 3)  # as multiples of the highest value in training

PROBABILITIES = (0.5, 0.9, 0.99, 0.999)  # of the corrected quantiles that get an interval
BLOCK_DAYS = (30, 7, 1)  # the longest that gives enough blocks is used
ENOUGH_BLOCKS = 20
MIN_BLOCKS = 10
MIN_REFITS = 3
SEED = 0


@dataclass(frozen=True)
class IntervalEstimate:
    """A parameter or a quantile, with its 95% confidence interval."""

    name: str
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class PredictionInterval:
    """The 95% interval for what a buoy would measure, as ratios to the corrected value at several levels."""

    level: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]
    shift: float = 0.0
    """Added to both values before the ratio is taken, as the error of a wind does not vanish in a calm."""

    def __post_init__(self) -> None:
        same_length = len(self.level) == len(self.low) == len(self.high)
        if not (self.level and same_length and (np.diff(self.level) > 0).all()):
            raise ValueError("an interval needs rising levels, each with a low and a high ratio")

    def bounds_around(self, corrected: Floats) -> tuple[Floats, Floats]:
        """Return the lower and upper bounds for corrected values. The ratios are linear between levels."""
        shifted = corrected + self.shift
        low = shifted * np.interp(shifted, self.level, self.low) - self.shift
        high = shifted * np.interp(shifted, self.level, self.high) - self.shift
        return np.maximum(low, 0), high


def fit_prediction_interval(predicted: Floats, observed: Floats, variable: str) -> PredictionInterval:
    """Find the 2.5% and 97.5% quantiles of observed / predicted, in bands of the predicted value.

    The predictions should be held out, so that the interval includes the error of the fit itself.
    """
    shift = 0.0
    if variable == "wind":
        shift = WIND_SHIFT_M_S
        # Calms were raised to a floor for fitting. Just below zero, they make an interval that includes zero.
        observed = np.where(observed <= CALM_WIND_M_S, -CALM_WIND_M_S, observed)
    predicted = predicted + shift
    observed = observed + shift

    ratios_by_level = {}  # with rounded data, two bands can have the same level
    for rows in _split_into_bands(predicted):
        # At Weibull's positions a new value falls outside with just the stated chance, however few there are.
        low, high = np.quantile(
            observed[rows] / predicted[rows], [_TAIL_PROBABILITY, 1 - _TAIL_PROBABILITY], method="weibull"
        )
        ratios_by_level[float(np.median(predicted[rows]))] = min(low, 1), max(high, 1)
    lows, highs = np.array(list(ratios_by_level.values()), float).T
    return PredictionInterval(tuple(ratios_by_level), as_tuple(lows), as_tuple(highs), shift)


def widen_for_storms(interval: PredictionInterval, predicted: Floats, pairs: Pairs) -> PredictionInterval:
    """Widen an interval in storms, and more so above the range of these held-out predictions.

    The largest observations are mostly those that the hindcast has too low, so the bounds are first widened
    to hold 95% of them as well as of the largest predictions. Then, in logarithms, each half-width w becomes

        √(w² + z²·(s²/N + (e·ln(x/x_max))²)),

    where z = 1.96, s is the error of a tail fitted on one year, N the years of pairs, e the error of the
    exponent, and x_max the largest prediction.
    """
    predicted, observed = predicted + interval.shift, pairs.observed + interval.shift
    years = count_days(pairs.model.time) / 365
    top = float(predicted.max())
    storm_level = float(np.quantile(predicted, STORM_PROBABILITY))
    if storm_level >= top:
        return interval
    ramp_from = float(np.quantile(predicted, 2 * STORM_PROBABILITY - 1))

    storm_bands = []
    for share in STORM_SHARES:
        count = max(int(share * predicted.size), MIN_IN_STORM_BAND)
        rows = np.union1d(np.argsort(observed)[-count:], np.argsort(predicted)[-count:])
        ratios = observed[rows] / predicted[rows]
        low, high = np.quantile(ratios, [_TAIL_PROBABILITY, 1 - _TAIL_PROBABILITY], method="weibull")
        storm_bands.append((float(np.quantile(predicted[rows], 0.25)), low, high))

    added_levels = [ramp_from, storm_level, *(band[0] for band in storm_bands)]
    level = np.unique([*interval.level, *added_levels, *(top * np.array(EXTRAPOLATED_LEVELS))])
    low_ratio = np.interp(level, interval.level, interval.low)
    high_ratio = np.interp(level, interval.level, interval.high)
    for band_level, low, high in storm_bands:
        in_band = level >= max(band_level, storm_level)
        low_ratio[in_band] = np.minimum(low_ratio[in_band], low)
        high_ratio[in_band] = np.maximum(high_ratio[in_band], high)

    fit_variance = np.interp(level, (storm_level, top), (0, TAIL_ERROR_IN_A_YEAR**2 / years))
    extrapolation_variance = (EXTRAPOLATION_ERROR * np.log(np.maximum(level / top, 1))) ** 2
    extra = scipy.special.ndtri(1 - _TAIL_PROBABILITY) * np.sqrt(fit_variance + extrapolation_variance)
    low_ratio = np.exp(-np.hypot(np.log(low_ratio), extra))
    high_ratio = np.exp(np.hypot(np.log(high_ratio), extra))
    return PredictionInterval(as_tuple(level), as_tuple(low_ratio), as_tuple(high_ratio), interval.shift)


def _split_into_bands(values: Floats) -> list[Ints]:
    """Return the rows of each band, lowest first. Edges are kept from the top while each band has enough."""
    edges = [values.size]
    for probability in reversed(BAND_EDGES):
        edge = int(probability * values.size)
        if edge >= MIN_IN_BAND and edges[0] - edge >= MIN_IN_BAND:
            edges.insert(0, edge)
    return list(np.split(np.argsort(values, kind="stable"), edges[:-1]))


def make_estimates(
    names: list[str], values: Floats, errors: Floats, degrees_of_freedom: int
) -> tuple[IntervalEstimate, ...]:
    """Give each value the interval value ± t·error, with Student's t (Mínguez et al. 2011, eq. 22)."""
    half_width = scipy.special.stdtrit(degrees_of_freedom, 1 - _TAIL_PROBABILITY) * errors
    lows = (values - half_width).tolist()
    highs = (values + half_width).tolist()
    return tuple(map(IntervalEstimate, names, values.tolist(), lows, highs))


def bootstrap_intervals(
    function: AnyTransferFunction, pairs: Pairs, refit: Callable[[Pairs], AnyTransferFunction], samples: int
) -> tuple[tuple[IntervalEstimate, ...], tuple[IntervalEstimate, ...]]:
    """Return intervals for the parameters and for the corrected quantiles, by a half-sample block bootstrap.

    Each of the `samples` refits uses a random m of the record's n blocks, where m is half of n. The standard
    error of an estimate θ is √(m/(n − m) · mean((θ_refit − θ)²)). Too short a record gives no intervals.

    Drawn with replacement, blocks would bring back the largest storm in 63% of the refits. That understates
    the error of any fit that leans on the extremes; a random half of the blocks does not.
    """
    blocks = _split_into_blocks(pairs.model.time)
    if len(blocks) < MIN_BLOCKS:
        return (), ()
    probabilities = np.array([p for p in PROBABILITIES if (1 - p) * pairs.size >= TAIL_POINTS])

    def parameters_and_quantiles(fitted: AnyTransferFunction) -> Floats:
        quantiles = hazen_quantiles(np.sort(fitted.apply(pairs.model)), probabilities)
        return np.append(list(fitted.parameters().values()), quantiles)

    random = np.random.default_rng(SEED)
    half = len(blocks) // 2
    refitted = []
    for _ in range(samples):
        drawn = np.sort(random.choice(len(blocks), half, replace=False))
        half_sample = pairs.take(np.concatenate([blocks[number] for number in drawn]))
        with suppress(DegenerateFitError):
            refitted.append(parameters_and_quantiles(refit(half_sample)))
    if len(refitted) < MIN_REFITS:
        return (), ()

    values = parameters_and_quantiles(function)
    errors = np.sqrt(np.mean((refitted - values) ** 2, axis=0) * half / (len(blocks) - half))
    parameter_names = list(function.parameters())
    quantile_names = [f"{100 * probability:g}%" for probability in probabilities]
    degrees_of_freedom = min(len(refitted), len(blocks)) - 1
    estimates = make_estimates(parameter_names + quantile_names, values, errors, degrees_of_freedom)
    return estimates[: len(parameter_names)], estimates[len(parameter_names) :]


def _split_into_blocks(time: Times) -> list[Ints]:
    """Return the rows of each block. Blocks are as long as the record allows, to hold whole storms."""
    day = (time - time[0]) // np.timedelta64(1, "D")
    for length in BLOCK_DAYS:
        starts = np.flatnonzero(np.diff(day // length)) + 1
        if starts.size >= ENOUGH_BLOCKS:
            break
    return list(np.split(np.arange(time.size), starts))
