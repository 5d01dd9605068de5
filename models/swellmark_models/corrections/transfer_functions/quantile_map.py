"""Distribution mapping: FDM, QM and GQM (Penalba et al. 2023, eqs. 2 to 6), and a directional GQM.

All map the hindcast's quantile of each probability to the observed quantile of that probability. The
correction is observed − model; the paper prints eqs. 2 and 4 the other way round. The hindcast's own value
chooses the quantile, never the observed one.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import scipy  # its parts load when first used, and not at every start

from swellmark_models.arrays import Floats, Ints, Times, as_tuple, count_days
from swellmark_models.circular import wrap_180, wrap_360
from swellmark_models.corrections.transfer_functions.base import TransferFunction
from swellmark_models.pairing.pairs import ModelSample, Pairs
from swellmark_models.quantiles import MIN_SAMPLE, TAIL_POINTS, gumbel_probabilities, hazen_quantiles
from swellmark_models.regression import DegenerateFitError

POINTS = 50  # in each map
MIN_SLOPE = 0.05
QM_LOWEST_PROBABILITY = 0.01
# How far the log of the true ratio is expected to wander over one unit of the Gumbel scale.
RATIO_WANDER = 0.045
SECTORS = 16
SECTOR_HALF_WIDTH_DEGREES = 15.0
MIN_IN_SECTOR = 100
_ROUNDING_DEGREES = 1e-3
_TABLE_BINS = 4096
_BLOCK_VALUES = 16_384  # mapped at a time, to stay in the cache; for fewer, a table does not pay


@dataclass(frozen=True)
class QuantileMap(TransferFunction):
    """A piecewise linear map through the points (`model`, `corrected`). Call it to map an array.

    Beyond its points the last ratio holds, so no storm is capped.
    """

    model: tuple[float, ...]
    corrected: tuple[float, ...]
    form: Literal["quantile-map"] = "quantile-map"

    def __post_init__(self) -> None:
        rising = all((np.diff([0, *values]) > 0).all() for values in (self.model, self.corrected))
        if not (rising and len(self.model) == len(self.corrected) > 0):
            raise ValueError("a quantile map needs two rising, positive lists of one length")

    def __call__(self, values: Floats) -> Floats:
        if np.size(values) < _BLOCK_VALUES:
            return self._map_by_search(values)
        return self._map_by_table(values.ravel()).reshape(values.shape)

    def apply(self, sample: ModelSample) -> Floats:
        return self(sample.value)

    def _map_by_search(self, values: Floats) -> Floats:
        within = np.clip(np.asarray(values, float), self.model[0], self.model[-1])
        return np.asarray(np.interp(within, self.model, self.corrected) * (values / within))

    def _map_by_table(self, values: Floats) -> Floats:
        """Do what `_map_by_search` does, several times as fast.

        The range is cut into equal bins. In a bin that holds no point, the map is a single line, whose slope
        and intercept are looked up. The few values in the other bins are searched for.
        """
        x = np.array([0, *self.model])
        y = np.array([0, *self.corrected])
        bins_per_unit = _TABLE_BINS / x[-1]
        point_bins = (x * bins_per_unit).astype(np.intp)
        segment_slopes = np.diff(y) / np.diff(x)
        segment_intercepts = y[:-1] - segment_slopes * x[:-1]
        # Beyond the last point, a line through the origin keeps the last ratio.
        bins_in_segment = np.append(np.diff(point_bins), 2)
        slope = np.repeat(np.append(segment_slopes, y[-1] / x[-1]), bins_in_segment)
        intercept = np.repeat(np.append(segment_intercepts, 0), bins_in_segment)
        slope[point_bins] = np.nan

        mapped = np.empty(values.size)
        # What no integer can hold falls into an end bin. The first is searched, and the last has no end.
        with np.errstate(invalid="ignore", over="ignore"):
            for start in range(0, values.size, _BLOCK_VALUES):
                block = np.asarray(values[start : start + _BLOCK_VALUES], float)
                bins = (block * bins_per_unit).astype(np.intp)
                mapped_block = mapped[start : start + _BLOCK_VALUES]
                np.multiply(slope.take(bins, mode="clip"), block, out=mapped_block)
                mapped_block += intercept.take(bins, mode="clip")
        unmapped = np.flatnonzero(np.isnan(mapped))
        mapped[unmapped] = self._map_by_search(values[unmapped])
        return mapped


@dataclass(frozen=True)
class SectorMaps(TransferFunction):
    """Quantile maps for evenly spaced directions, clockwise from north."""

    sectors: tuple[QuantileMap, ...]
    without_direction: QuantileMap
    form: Literal["sector-maps"] = "sector-maps"

    def apply(self, sample: ModelSample) -> Floats:
        """Blend the maps of the two directions on either side of each sea state's, linearly."""
        corrected = np.zeros(sample.value.size)
        is_unknown = np.isnan(sample.direction)
        corrected[is_unknown] = self.without_direction(sample.value[is_unknown])
        shares = sample.derive_once(_share_among_sectors, len(self.sectors))
        for sector_map, share in zip(self.sectors, shares, strict=True):
            corrected[share.rows] += share.weight * sector_map(share.value)
        return corrected

    @property
    def uses_direction(self) -> bool:
        return True


class _SectorShare(NamedTuple):
    """The sea states that one sector's map has a part in."""

    rows: Ints
    weight: Floats
    value: Floats


def _share_among_sectors(sample: ModelSample, sector_count: int) -> list[_SectorShare]:
    """Weigh each sea state in each sector: 1 at its centre, and falling linearly to 0 at the next one's."""
    spacing = 360 / max(sector_count, 1)
    direction = wrap_360(sample.direction)
    shares = []
    for number in range(sector_count):
        angle = np.abs(direction - number * spacing)
        reach = spacing + _ROUNDING_DEGREES
        candidates = np.flatnonzero((angle < reach) | (angle > 360 - reach))
        weight = 1 - np.abs(wrap_180(sample.direction[candidates] - number * spacing)) / spacing
        rows = candidates[weight > 0]
        shares.append(_SectorShare(rows, weight[weight > 0], sample.value[rows]))
    return shares


def make_rising_map(model: Floats, corrected: Floats) -> QuantileMap:
    """Make a map through these points, with a slope of at least `MIN_SLOPE` everywhere.

    Rounded data has equal quantiles, whose corrected values are averaged, and a cubic can turn over.
    """
    model, point_of_value = np.unique(model, return_inverse=True)
    # Averaging equal values can leave them apart in the last digit, where no slope can be seen.
    is_distinct = np.diff(model, prepend=-np.inf) > 1e-9 * model
    model, point_of_value = model[is_distinct], (np.cumsum(is_distinct) - 1)[point_of_value]
    corrected = np.bincount(point_of_value, corrected) / np.bincount(point_of_value)
    floor = MIN_SLOPE * model
    above_floor = np.maximum.accumulate(np.maximum(corrected - floor, 0))
    return QuantileMap(as_tuple(model), as_tuple(above_floor + floor))


def fit_fdm(pairs: Pairs) -> QuantileMap:
    """Fit full distribution mapping: corrected = x + f(x) (eqs. 2 and 3).

    f is a cubic in the hindcast's value x, fitted to the sorted observations less the sorted hindcast.
    """
    model, observed = np.sort(pairs.model.value), np.sort(pairs.observed)
    if np.unique(model).size < MIN_SAMPLE:
        raise DegenerateFitError("the hindcast takes too few different values")
    cubic = np.polynomial.Polynomial.fit(model, observed - model, 3)
    points = np.linspace(model[0], model[-TAIL_POINTS], POINTS)
    return make_rising_map(points, points + cubic(points))


def fit_qm(pairs: Pairs) -> QuantileMap:
    """Fit quantile mapping at even probabilities from 1% to 99%, or as far as the sample supports.

    These are eqs. 4 and 5, with interpolation between the quantiles in place of the paper's polynomial.
    """
    lowest = max(QM_LOWEST_PROBABILITY, TAIL_POINTS / pairs.size)
    probabilities = np.linspace(lowest, 1 - lowest, POINTS)
    model_quantiles = hazen_quantiles(np.sort(pairs.model.value), probabilities)
    observed_quantiles = hazen_quantiles(np.sort(pairs.observed), probabilities)
    return make_rising_map(model_quantiles, observed_quantiles)


def fit_gqm(pairs: Pairs) -> QuantileMap:
    """Fit Gumbel quantile mapping to pairs. `fit_gumbel_map` gives the method."""
    return fit_gumbel_map(pairs.model.time, pairs.model.value, pairs.observed)


def fit_gumbel_map(time: Times, model: Floats, observed: Floats) -> QuantileMap:
    """Map quantiles on a Gumbel scale (eq. 6), trusting each ratio as far as the sample supports it.

    The log ratios r of the observed to the hindcast's quantiles are smoothed into s, which minimises

        Σ nᵢ·(sᵢ − rᵢ)² + λ·Σ (sᵢ₊₁ − sᵢ)²

    where nᵢ is the number of days beyond quantile i, and the stiffness λ grows with the pairs' scatter. That
    treats s as a random walk seen through sampling error. So a single storm does not set the tail, while
    pairs without scatter are followed exactly. The smoothing is ours.
    """
    probabilities = gumbel_probabilities(model.size, POINTS)
    by_model = np.argsort(model)
    sorted_observed = np.sort(observed)
    model_quantiles = hazen_quantiles(model[by_model], probabilities)
    log_ratio = np.log(hazen_quantiles(sorted_observed, probabilities) / model_quantiles)

    scatter = np.mean(np.log(observed[by_model] / sorted_observed) ** 2)
    days_beyond = np.minimum(probabilities, 1 - probabilities) * count_days(time)
    gumbel_spacing = np.ptp(np.log(-np.log(probabilities))) / (POINTS - 1)
    stiffness = scatter / (RATIO_WANDER**2 * gumbel_spacing + 1e-9)
    # The minimum solves a tridiagonal system.
    neighbour_counts = np.array([1, *[2] * (POINTS - 2), 1])
    diagonals = np.stack([np.full(POINTS, -stiffness), days_beyond + stiffness * neighbour_counts])
    smoothed = scipy.linalg.solveh_banded(diagonals, days_beyond * log_ratio)
    return make_rising_map(model_quantiles, model_quantiles * np.exp(smoothed))


def fit_directional_gqm(pairs: Pairs) -> SectorMaps:
    """Fit a Gumbel quantile map to each of 16 sectors. One with few pairs takes the map of all directions."""
    sample = pairs.model
    overall_map = fit_gqm(pairs)
    direction = wrap_360(sample.direction)
    sector_maps = []
    for centre in np.arange(SECTORS) * 360 / SECTORS:
        angle = np.abs(direction - centre)
        in_sector = (angle <= SECTOR_HALF_WIDTH_DEGREES) | (angle >= 360 - SECTOR_HALF_WIDTH_DEGREES)
        rows = np.flatnonzero(in_sector)
        if rows.size >= MIN_IN_SECTOR:
            sector_maps.append(fit_gumbel_map(sample.time[rows], sample.value[rows], pairs.observed[rows]))
        else:
            sector_maps.append(overall_map)
    if all(sector_map is overall_map for sector_map in sector_maps):
        raise DegenerateFitError("no direction sector holds enough pairs")
    return SectorMaps(tuple(sector_maps), overall_map)
