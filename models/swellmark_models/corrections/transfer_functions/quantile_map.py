"""Distribution mapping: FDM, QM and GQM (Penalba et al. 2023, eqs. 2 to 6), and a directional GQM.

The correction is observed − model; the paper prints eqs. 2 and 4 the other way round. The hindcast's own
value chooses the quantile, never the observed one.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.linalg import solveh_banded

from swellmark_models.arrays import Floats, Times, as_tuple, count_days
from swellmark_models.circular import wrap_180, wrap_360
from swellmark_models.corrections.transfer_functions.base import TransferFunction
from swellmark_models.pairing.pairs import ModelSample, Pairs
from swellmark_models.quantiles import (
    MIN_SAMPLE,
    TAIL_POINTS,
    gumbel_probabilities,
    hazen_quantiles,
    unsorted_quantiles,
)
from swellmark_models.regression import DegenerateFitError

POINTS = 50
MIN_SLOPE = 0.05
# How far the log of the true ratio is expected to wander over one unit of the Gumbel scale.
RATIO_WANDER = 0.045
SECTORS = 16
SECTOR_REACH = 15.0  # degrees either side
MIN_IN_SECTOR = 100
_BINS = 4096
_BLOCK = 16_384  # values at a time, to stay in the cache; for fewer, a table does not pay


@dataclass(frozen=True)
class QuantileMap(TransferFunction):
    """Linear between its points. Beyond them the last ratio holds, so no storm is capped."""

    model: tuple[float, ...]
    corrected: tuple[float, ...]
    form: Literal["quantile-map"] = "quantile-map"

    def __post_init__(self) -> None:
        rising = all((np.diff([0, *values]) > 0).all() for values in (self.model, self.corrected))
        if not (rising and len(self.model) == len(self.corrected) > 0):
            raise ValueError("a quantile map needs two rising, positive lists of one length")

    def __call__(self, values: Floats) -> Floats:
        if np.size(values) < _BLOCK:
            return self._by_search(values)
        return self._by_table(values.ravel()).reshape(values.shape)

    def _by_search(self, values: Floats) -> Floats:
        within = np.clip(np.asarray(values, float), self.model[0], self.model[-1])
        return np.asarray(np.interp(within, self.model, self.corrected) * (values / within))

    def _by_table(self, values: Floats) -> Floats:
        """The same, without a search for each value: in a bin that holds no point, the map is one line."""
        x, y = np.array([0, *self.model]), np.array([0, *self.corrected])
        scale = _BINS / x[-1]
        bins, slopes = (x * scale).astype(np.intp), np.diff(y) / np.diff(x)
        widths = np.append(np.diff(bins), 2)
        slope = np.repeat(np.append(slopes, y[-1] / x[-1]), widths)
        intercept = np.repeat(np.append(y[:-1] - slopes * x[:-1], 0), widths)
        slope[bins] = np.nan
        result = np.empty(values.size)
        # What no integer can hold falls into an end bin. The first is searched, and the last has no end.
        with np.errstate(invalid="ignore", over="ignore"):
            for start in range(0, values.size, _BLOCK):
                part = np.asarray(values[start : start + _BLOCK], float)
                own, line = (part * scale).astype(np.intp), result[start : start + _BLOCK]
                np.multiply(slope.take(own, mode="clip"), part, out=line)
                line += intercept.take(own, mode="clip")
        rest = np.flatnonzero(np.isnan(result))
        result[rest] = self._by_search(values[rest])
        return result

    def apply(self, states: ModelSample) -> Floats:
        return self(states.value)


@dataclass(frozen=True)
class SectorMaps(TransferFunction):
    """A map for evenly spaced directions from north, blended between them."""

    sectors: tuple[QuantileMap, ...]
    without_direction: QuantileMap
    form: Literal["sector-maps"] = "sector-maps"

    def apply(self, states: ModelSample) -> Floats:
        result = np.where(np.isnan(states.direction), self.without_direction(states.value), 0)
        width = 360 / max(len(self.sectors), 1)
        for number, sector in enumerate(self.sectors):
            weight = 1 - np.abs(wrap_180(states.direction - number * width)) / width
            near = weight > 0
            result[near] += weight[near] * sector(states.value[near])
        return result

    @property
    def uses_direction(self) -> bool:
        return True


def make_rising_map(model: Floats, corrected: Floats) -> QuantileMap:
    """Rounded data has equal quantiles, and a cubic can turn over; the map does neither."""
    model, group = np.unique(model, return_inverse=True)
    corrected = np.bincount(group, corrected) / np.bincount(group)
    rise = np.maximum.accumulate(np.maximum(corrected - MIN_SLOPE * model, 0))
    return QuantileMap(as_tuple(model), as_tuple(rise + MIN_SLOPE * model))


def _quantiles(model: Floats, observed: Floats, probabilities: Floats) -> tuple[Floats, Floats]:
    return unsorted_quantiles(model, probabilities), unsorted_quantiles(observed, probabilities)


def fit_fdm(pairs: Pairs) -> QuantileMap:
    """A cubic through the difference of the whole inverse distributions (eqs. 2 and 3)."""
    model, observed = np.sort(pairs.model.value), np.sort(pairs.observed)
    if np.unique(model).size < MIN_SAMPLE:
        raise DegenerateFitError("the hindcast takes too few different values")
    cubic = np.polynomial.Polynomial.fit(model, observed - model, 3)
    points = np.linspace(model[0], model[-TAIL_POINTS], POINTS)
    return make_rising_map(points, points + cubic(points))


def fit_qm(pairs: Pairs) -> QuantileMap:
    """From 1% to 99%, or as far as the sample supports (eqs. 4 and 5)."""
    edge = max(0.01, TAIL_POINTS / pairs.size)
    return make_rising_map(
        *_quantiles(pairs.model.value, pairs.observed, np.linspace(edge, 1 - edge, POINTS))
    )


def fit_gqm(pairs: Pairs) -> QuantileMap:
    return fit_gumbel_map(pairs.model.time, pairs.model.value, pairs.observed)


def fit_gumbel_map(time: Times, model: Floats, observed: Floats) -> QuantileMap:
    """Quantiles on a Gumbel scale (eq. 6), with each ratio trusted as far as the sample supports it.

    The log ratios are smoothed as a random walk seen through their sampling error. So one storm does not
    set the tail, while pairs without scatter are followed exactly.
    """
    probabilities = gumbel_probabilities(model.size, POINTS)
    order = np.argsort(model)
    x, ranked = hazen_quantiles(model[order], probabilities), np.sort(observed)
    log_ratio = np.log(hazen_quantiles(ranked, probabilities) / x)

    scatter = np.mean(np.log(observed[order] / ranked) ** 2)
    days_beyond = np.minimum(probabilities, 1 - probabilities) * count_days(time)
    spacing = np.ptp(np.log(-np.log(probabilities))) / (POINTS - 1)
    stiffness = scatter / (RATIO_WANDER**2 * spacing + 1e-9)
    neighbours = np.array([1, *[2] * (POINTS - 2), 1])
    bands = np.stack([np.full(POINTS, -stiffness), days_beyond + stiffness * neighbours])
    return make_rising_map(x, x * np.exp(solveh_banded(bands, days_beyond * log_ratio)))


def fit_directional_gqm(pairs: Pairs) -> SectorMaps:
    """A sector with few pairs takes the map of all directions."""
    states, overall = pairs.model, fit_gqm(pairs)
    direction = wrap_360(states.direction)
    sectors = []
    for centre in np.arange(SECTORS) * 360 / SECTORS:
        away = np.abs(direction - centre)
        near = np.flatnonzero((away <= SECTOR_REACH) | (away >= 360 - SECTOR_REACH))
        enough = near.size >= MIN_IN_SECTOR
        sectors.append(
            fit_gumbel_map(states.time[near], states.value[near], pairs.observed[near]) if enough else overall
        )
    if all(sector is overall for sector in sectors):
        raise DegenerateFitError("no direction sector holds enough pairs")
    return SectorMaps(tuple(sectors), overall)
