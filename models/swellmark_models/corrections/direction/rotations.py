"""The transfer functions of wave direction. Each turns the hindcast's direction clockwise by some angle.

In their samples the value is the direction, and the context holds the other wave variables.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from swellmark_models.arrays import DAY_S, Floats, as_tuple, to_seconds
from swellmark_models.circular import unit_vectors, wrap_180, wrap_360
from swellmark_models.corrections.transfer_functions.base import TransferFunction
from swellmark_models.pairing.pairs import SMALLEST_POSITIVE, ModelSample, Pairs

PREDICTORS = ("hs", "tp", "tm")
"""The variables that the regression reads beside the direction, where the hindcast has them."""
HARMONICS = 4
INTERACTING_HARMONICS = 2  # the effects of height, period and season vary with direction up to this one
RIDGE_PENALTY = 3.0  # in pairs
REWEIGHTINGS = 3
SMALL_RESIDUAL = 0.1  # of a unit vector, or about 6°. Below it, a residual counts by its square
MAX_TRAINING_PAIRS = 15_000  # neighbouring hours are much alike, so more add only time
MIN_KNOWN_SHARE = 0.9  # of the pairs, for a predictor to be used
CLIP_PROBABILITIES = (0.001, 0.999)
SUPPORT_SECTORS = 24
HALF_SUPPORT_PAIRS = 1  # a sector with this many takes half of the regression
_YEAR_S = 365.2425 * DAY_S


@dataclass(frozen=True)
class Rotation(TransferFunction):
    """The same turn for every sea state, as a compass error or a wrong north needs."""

    degrees: float
    form: Literal["rotation"] = "rotation"

    def apply(self, sample: ModelSample) -> Floats:
        return wrap_360(sample.value + self.degrees)


@dataclass(frozen=True)
class Predictor:
    """How a variable enters the regression: its logarithm, held within the training range, standardised."""

    name: str
    low: float
    high: float
    mean: float
    std: float

    def standardise(self, sample: ModelSample) -> Floats:
        """Return the predictor's values. A missing one is taken as the mean."""
        logarithm = np.clip(_take_logarithm(sample.context[self.name]), self.low, self.high)
        return np.nan_to_num((logarithm - self.mean) / self.std)


@dataclass(frozen=True)
class HarmonicRotation(TransferFunction):
    """A turn that depends on the direction θ, the height, the periods and the season, as refraction does.

    corrected = θ + `degrees` + arg(1 + s(θ)·Σ (c_j + i·d_j)·f_j). The terms f_j are harmonics of θ, alone and
    times the predictors, their products and the annual cycle. s(θ) falls to zero in the sectors that training
    did not see.
    """

    degrees: float
    predictors: tuple[Predictor, ...]
    is_seasonal: bool
    cosine: tuple[float, ...]
    """The coefficients c_j."""
    sine: tuple[float, ...]
    """The coefficients d_j."""
    support: tuple[float, ...]
    """s(θ) at the middle of equal sectors from north."""
    form: Literal["harmonic rotation"] = "harmonic rotation"

    def __post_init__(self) -> None:
        nothing = np.empty(0)
        sample = ModelSample(
            np.empty(0, "datetime64[s]"), nothing, nothing, dict.fromkeys(PREDICTORS, nothing)
        )
        if not self.support or not set(self.context) <= set(PREDICTORS):
            raise ValueError("its sectors are missing, or a predictor is unknown")
        _, terms = _build_terms(sample, self.predictors, self.is_seasonal).shape
        if not len(self.cosine) == len(self.sine) == terms:
            raise ValueError("its coefficients do not match its terms")

    def apply(self, sample: ModelSample) -> Floats:
        terms = _build_terms(sample, self.predictors, self.is_seasonal)
        departure = terms @ np.array(self.cosine) + 1j * (terms @ np.array(self.sine))
        centres = (np.arange(len(self.support)) + 0.5) * 360 / len(self.support)
        support = np.interp(sample.value, centres, self.support, period=360)
        return wrap_360(sample.value + self.degrees + np.angle(1 + support * departure, deg=True))

    @property
    def context(self) -> tuple[str, ...]:
        return tuple(predictor.name for predictor in self.predictors)


AnyRotation = Rotation | HarmonicRotation


def fit_rotation(pairs: Pairs) -> Rotation:
    """Fit the turn with the least mean absolute error: the median of observed − model, on the circle."""
    differences = pairs.observed - pairs.model.value
    mean = np.angle(unit_vectors(differences).mean(), deg=True)
    return Rotation(float(wrap_180(mean + np.median(wrap_180(differences - mean)))))


def fit_harmonic_rotation(pairs: Pairs, is_seasonal: bool) -> HarmonicRotation:
    """Regress the cosine and the sine of the error that a plain rotation leaves.

    The ridge penalty (Hoerl and Kennard 1970) draws the result towards that rotation. Reweighting makes the
    residuals count by their size and not its square (Huber 1964), because a peak direction jumps between two
    wave systems, and a direction midway suits neither.
    """
    degrees = fit_rotation(pairs).degrees
    support = _measure_support(pairs.model.value)
    pairs = pairs.take(np.arange(0, pairs.size, 1 + pairs.size // MAX_TRAINING_PAIRS))
    predictors = _choose_predictors(pairs.model)
    terms = _build_terms(pairs.model, predictors, is_seasonal)
    departure = unit_vectors(pairs.observed - pairs.model.value - degrees) - 1
    coefficients = _solve_robust_ridge(terms, np.column_stack([departure.real, departure.imag]))
    cosine, sine = coefficients.T
    return HarmonicRotation(degrees, predictors, is_seasonal, as_tuple(cosine), as_tuple(sine), support)


def _solve_robust_ridge(terms: NDArray[np.float64], targets: NDArray[np.float64]) -> NDArray[np.float64]:
    penalty = RIDGE_PENALTY * np.eye(terms.shape[1])
    coefficients = np.linalg.solve(terms.T @ terms + penalty, terms.T @ targets)
    for _ in range(REWEIGHTINGS):
        residual = np.hypot(*(targets - terms @ coefficients).T)
        weight = 1 / np.maximum(residual, SMALL_RESIDUAL)
        weighted = terms.T * (weight / weight.mean())
        coefficients = np.linalg.solve(weighted @ terms + penalty, weighted @ targets)
    return np.asarray(coefficients, float)


def _measure_support(direction: Floats) -> tuple[float, ...]:
    counts, _ = np.histogram(wrap_360(direction), SUPPORT_SECTORS, (0, 360))
    return as_tuple(counts / (counts + HALF_SUPPORT_PAIRS))


def _take_logarithm(values: Floats) -> Floats:
    return np.log(np.maximum(values, SMALLEST_POSITIVE), dtype=float)


def _choose_predictors(sample: ModelSample) -> tuple[Predictor, ...]:
    """Describe each predictor that is nearly always known, and that varies."""
    predictors = []
    for name in (name for name in PREDICTORS if name in sample.context):
        logarithm = _take_logarithm(sample.context[name])
        known = logarithm[~np.isnan(logarithm)]
        if known.size >= MIN_KNOWN_SHARE * logarithm.size and known.std() > 1e-6:
            low, high = np.quantile(known, CLIP_PROBABILITIES).tolist()
            predictors.append(Predictor(name, low, high, float(known.mean()), float(known.std())))
    return tuple(predictors)


def _build_terms(
    sample: ModelSample, predictors: tuple[Predictor, ...], is_seasonal: bool
) -> NDArray[np.float64]:
    """Return the terms f_j, with a row for each sea state. Saved fits rely on their order."""
    direction = np.radians(sample.value, dtype=float)
    harmonics = [np.ones(direction.size)]
    for order in range(1, HARMONICS + 1):
        harmonics += [np.cos(order * direction), np.sin(order * direction)]
    multipliers = [predictor.standardise(sample) for predictor in predictors]
    second_order = [first * second for first, second in combinations_with_replacement(multipliers, 2)]
    if is_seasonal:
        season = 2 * np.pi * to_seconds(sample.time) / _YEAR_S
        multipliers += [np.cos(season), np.sin(season)]
    interacting = harmonics[: 2 * INTERACTING_HARMONICS + 1]
    products = [multiplier * harmonic for multiplier in multipliers for harmonic in interacting]
    products += [multiplier * harmonic for multiplier in second_order for harmonic in harmonics[:3]]
    return np.column_stack(harmonics + products)
