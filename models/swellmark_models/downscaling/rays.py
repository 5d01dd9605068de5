"""The built-in wave model: backward spectral ray tracing, with no wind, friction, reflection or diffraction.

Along a ray, E(f, θ)·c·cg is constant, where E is the variance density, c the phase speed and cg the group
speed. So the spectrum at a point is a linear map of the spectrum at the edge of the grid. That map is traced
once, and then serves every case.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from swellmark_models.arrays import Floats, Ints
from swellmark_models.circular import wrap_180, wrap_360
from swellmark_models.downscaling.bathymetry import Bathymetry, Locations
from swellmark_models.downscaling.boundary_weights import compute_edge_weights, nearest_perimeter_index
from swellmark_models.downscaling.ray_paths import (
    COLUMN,
    EDGE_DEPTH,
    HEADING,
    MIN_DEPTH,
    ROW,
    RayGrid,
    trace_rays_backward,
)
from swellmark_models.downscaling.spectra import (
    DIRECTION_STEP,
    DIRECTIONS,
    FREQUENCIES,
    directional_spreading,
    jonswap,
    peak_period,
)
from swellmark_models.downscaling.waves import CALM_PLACEHOLDER, SeaStates, WaveParameters
from swellmark_models.linear_waves import relative_speeds

BANDS = np.geomspace(0.025, 1.0, 25)  # the frequencies at which rays are traced, in Hz
BREAKER_INDEX = 0.6  # Hs over depth in a saturated surf zone
CALM_M = 1e-4  # a lower Hs is given as 0, with no period or direction
_MOMENT_COUNT = 4  # see `SpectralTransfer.gain`
_INITIAL_RAYS = 72
_MAX_DIVERGENCE = np.radians(1.1 * DIRECTION_STEP)  # of neighbouring rays' headings at the edge
_GAUSS_POINT = (1 - 3**-0.5) / 2  # of an interval, from either end, in the two-point rule
_POINTS_AT_ONCE = 24
_CASES_AT_ONCE = 128
# The map changes slowly with frequency, but a spectrum has a sharp peak. So the map is traced in a few bands,
# and this matrix of bands × frequencies interpolates it.
_BANDS_TO_FREQUENCIES = np.array(
    [np.interp(np.log(FREQUENCIES), np.log(BANDS), only_band) for only_band in np.eye(BANDS.size)], np.float32
)


@dataclass(frozen=True)
class SpectralTransfer:
    """The linear map from the boundary's spectra to some points. Its fields are stored in case libraries."""

    gain: Floats
    """Points × nodes × 4 moments × bands × offshore directions. The first moment is the variance that arrives
    from a unit of variance offshore. The others are that variance times the sine of its direction on arrival,
    times the cosine, and times the least depth on its way."""
    depth: Floats
    """At each point, in metres."""

    def propagate(self, cases: SeaStates, breaker_index: float = BREAKER_INDEX) -> WaveParameters:
        """Compute the waves at the points, as cases × points, from sea states of cases or cases × nodes.

        Hs = 4√m₀, but at most `breaker_index` times the least depth that the energy has crossed on average.
        A case that is not usable gives NaN.
        """
        fields, is_usable = cases.to_array(), cases.is_usable()
        if is_usable.ndim == 1:
            fields, is_usable = fields[..., None], is_usable[:, None]
        point_count, node_count = self.gain.shape[:2]
        if is_usable.shape[1:] != (node_count,):
            raise ValueError(
                f"the sea states must be cases × {node_count} boundary nodes, not {is_usable.shape}"
            )
        results = np.full((4, len(is_usable), point_count), np.nan)
        usable_cases = np.flatnonzero(is_usable.all(axis=1))
        for first_case in range(0, usable_cases.size, _CASES_AT_ONCE):
            rows = usable_cases[first_case : first_case + _CASES_AT_ONCE]
            variance, spreading = _build_offshore_spectra(fields[:, rows])
            for first_point in range(0, point_count, _POINTS_AT_ONCE):
                points = slice(first_point, first_point + _POINTS_AT_ONCE)
                spectrum, moments = _apply_gain(self.gain[points], variance, spreading)
                results[:, rows, points] = _to_wave_parameters(spectrum, moments.sum(axis=1), breaker_index)
        return WaveParameters(*results)

    def propagate_with_other_heights(
        self, sea_states: SeaStates, other_hs: Sequence[Floats]
    ) -> tuple[Floats, Floats]:
        """Propagate usable sea states × nodes, and also find the Hs that other offshore heights would give.

        Return the fields of `WaveParameters`, and an Hs for each of `other_hs`, all as sea states × points.
        Until it breaks, the variance from a node goes as the square of its Hs, so the others cost little.
        Each point is computed alone, so that not even its rounding depends on which others there are.
        """
        fields = sea_states.to_array()
        variance, spreading = _build_offshore_spectra(fields)
        hs = np.where(fields[0] > 0, fields[0], np.inf)
        variance_ratios = [(other / hs)[..., None, None] ** 2 for other in other_hs]
        waves = np.empty((4, len(hs), len(self.gain)))
        other_results = np.empty((len(other_hs), *waves.shape[1:]))
        for point in range(len(self.gain)):
            at_point = slice(point, point + 1)
            spectrum, moments = _apply_gain(self.gain[at_point], variance, spreading)
            waves[..., at_point] = _to_wave_parameters(spectrum, moments.sum(axis=1), BREAKER_INDEX)
            for result, ratio in zip(other_results, variance_ratios, strict=True):
                result[:, at_point] = _compute_hs((ratio * moments).sum(axis=1), BREAKER_INDEX)
        # At breaking the heights are nearly equal, and must not change places.
        for result, other in zip(other_results, other_hs, strict=True):
            is_lower, is_higher = (other <= fields[0]).all(axis=1), (other >= fields[0]).all(axis=1)
            result[is_lower] = np.minimum(result, waves[0])[is_lower]
            result[is_higher] = np.maximum(result, waves[0])[is_higher]
        return waves, other_results


def trace_spectral_transfer(
    bathymetry: Bathymetry, points: Locations, nodes: Locations | None = None, refinements: int = 4
) -> SpectralTransfer:
    """Trace the map from the boundary's spectra to each point's, by dθ/ds = −∂(ln c)/∂n and constant E·c·cg.

    Parameters
    ----------
    bathymetry : Bathymetry
        The grid. The offshore sea states hold along its edge, whatever the depth there.
    points : Locations
        Where the waves are wanted.
    nodes : Locations, optional
        Where the offshore sea states are given. By default, a single sea state holds everywhere.
    refinements : int
        Rays start 5° apart, and each refinement halves that where neighbouring rays diverge.

    Returns
    -------
    SpectralTransfer
        Call its `propagate` with the cases.

    Raises
    ------
    BathymetryError
        If no waves can enter the grid, or a point is on land or off the grid.
    """
    if refinements < 0:
        raise ValueError("the refinements cannot be fewer than 0")
    edge_weights = compute_edge_weights(bathymetry, nodes)
    bathymetry.check_points(points)
    grid = RayGrid.from_bathymetry(bathymetry, BANDS)
    depth = bathymetry.depth_at(points.lat, points.lon)
    row, column = bathymetry.fractional_indices(points.lat, points.lon)
    node_count = edge_weights.shape[1]
    gain = np.empty((len(points), node_count, _MOMENT_COUNT, BANDS.size, DIRECTIONS.size), np.float32)
    for start in range(0, len(points), _POINTS_AT_ONCE):
        batch = slice(start, start + _POINTS_AT_ONCE)
        gain[batch] = _compute_gain(grid, row[batch], column[batch], depth[batch], edge_weights, refinements)
    return SpectralTransfer(gain, depth)


def _build_offshore_spectra(fields: Floats) -> tuple[Floats, Floats]:
    """Return the variance at each frequency and the share in each direction, from `SeaStates.to_array`."""
    hs = fields[0]
    tp, direction, spread, enhancement = np.where(hs > 0, fields[1:], CALM_PLACEHOLDER)
    variance = ((hs[..., None] / 4) ** 2 * jonswap(tp, enhancement)).astype(np.float32)
    spreading = directional_spreading(direction, spread).astype(np.float32)
    # Subnormal numbers are slow.
    variance[variance < 1e-18] = 0
    spreading[spreading < 1e-15] = 0
    return variance, spreading


def _apply_gain(gain: Floats, variance: Floats, spreading: Floats) -> tuple[Floats, Floats]:
    """Compute the spectrum as cases × points × frequencies, and cases × nodes × points × moments."""
    case_count, point_count, node_count = len(variance), *gain.shape[:2]
    spectrum = np.zeros((case_count, point_count, FREQUENCIES.size), np.float32)
    moments = np.empty((case_count, node_count, point_count, _MOMENT_COUNT))
    for node in range(node_count):
        by_band = spreading[:, node] @ gain[:, node].reshape(-1, DIRECTIONS.size).T
        by_band = by_band.reshape(case_count, point_count, _MOMENT_COUNT, -1)
        spectrum += (by_band[:, :, 0] @ _BANDS_TO_FREQUENCIES) * variance[:, node, None]
        moments[:, node] = np.einsum("cpmb,cb->cpm", by_band, variance[:, node] @ _BANDS_TO_FREQUENCIES.T)
    return spectrum, moments


def _compute_hs(moments: Floats, breaker_index: float) -> Floats:
    """Compute the depth-limited Hs from cases × points × moments."""
    m0, _, _, depth_moment = np.moveaxis(moments, -1, 0)
    is_calm = 4 * np.sqrt(m0) < CALM_M
    m0 = np.where(is_calm, np.nan, m0)
    return np.where(is_calm, 0, np.minimum(4 * np.sqrt(m0), breaker_index * depth_moment / m0))


def _to_wave_parameters(spectrum: Floats, moments: Floats, breaker_index: float) -> list[Floats]:
    """Compute the fields of `WaveParameters`, each cases × points."""
    hs = _compute_hs(moments, breaker_index)
    is_calm = hs == 0
    m0, sine_moment, cosine_moment, _ = np.moveaxis(moments, -1, 0)
    m1 = spectrum @ FREQUENCIES.astype(np.float32)
    direction = wrap_360(np.degrees(np.arctan2(sine_moment, cosine_moment)))
    return [
        hs,
        np.where(is_calm, np.nan, peak_period(spectrum)),
        np.where(is_calm, np.nan, direction),
        np.where(is_calm, np.nan, m0) / m1,
    ]


class _RayBatch(NamedTuple):
    """Rays that each stand for the same width of direction."""

    fan: Ints
    """A fan is all the rays of one point in one band. Its number is point · `BANDS.size` + band."""
    heading: Floats
    """At the point, in radians."""
    width: float
    """In radians."""
    ends: Floats
    """As `trace_rays_backward` returns them."""


def _trace_fans(grid: RayGrid, row: Floats, column: Floats, refinements: int) -> Iterator[_RayBatch]:
    """Trace rays in every direction from each point and in each band, more densely where it matters.

    The interval between two rays is halved if they diverge, or only one of them meets land. Two rays that
    stay close are interpolated to the interval's Gauss points, as the trapezoid rule on uneven intervals
    misjudges a narrow swell.
    """

    def trace(fan: Ints, heading: Floats) -> Floats:
        point, band = np.divmod(fan, BANDS.size)
        return trace_rays_backward(grid, row[point], column[point], heading, band)

    # Each interval runs from `heading` to `heading + width`, and has the ends of a ray at either side.
    width = 2 * np.pi / _INITIAL_RAYS
    fan, ray_in_fan = np.divmod(np.arange(row.size * BANDS.size * _INITIAL_RAYS), _INITIAL_RAYS)
    heading: Floats = (ray_in_fan + 0.5) * width
    left = trace(fan, heading)
    right = left[:, fan * _INITIAL_RAYS + (ray_in_fan + 1) % _INITIAL_RAYS]
    for level in range(refinements + 1):
        change = right - left
        change[HEADING] = np.radians(wrap_180(np.degrees(change[HEADING])))
        diverges = np.abs(change[HEADING]) > _MAX_DIVERGENCE
        grazes_land = np.isnan(left[HEADING]) != np.isnan(right[HEADING])
        split = (diverges | grazes_land) & (level < refinements)

        final = ~split
        is_smooth = (~diverges & ~np.isnan(change[HEADING]))[final]
        ends_shift = np.where(is_smooth, _GAUSS_POINT * change[:, final], 0)
        shift = _GAUSS_POINT * width * is_smooth
        yield _RayBatch(fan[final], heading[final] + shift, width / 2, left[:, final] + ends_shift)
        yield _RayBatch(fan[final], heading[final] + width - shift, width / 2, right[:, final] - ends_shift)

        width /= 2
        fan, heading = fan[split], heading[split]
        middle = trace(fan, heading + width)
        left = np.hstack([left[:, split], middle])
        right = np.hstack([middle, right[:, split]])
        fan = np.tile(fan, 2)
        heading = np.concatenate([heading, heading + width])


def _speed_product(deep_kh: Floats) -> Floats:
    """Return c·cg, as a share of its value in deep water."""
    return np.asarray(np.prod(relative_speeds(deep_kh), axis=0))


def _compute_gain(
    grid: RayGrid, row: Floats, column: Floats, depth: Floats, edge_weights: Floats, refinements: int
) -> Floats:
    """Compute `SpectralTransfer.gain` for a few points.

    Each ray brings E at the point = E at the edge × (c·cg at the edge) / (c·cg at the point).
    """
    speeds_at_point = _speed_product(np.outer(depth, grid.wavenumber)).ravel()  # for each fan
    bin_count = speeds_at_point.size * DIRECTIONS.size
    gain = np.zeros((edge_weights.shape[1], _MOMENT_COUNT, bin_count))
    for rays in _trace_fans(grid, row, column, refinements):
        reaches_edge = ~np.isnan(rays.ends[HEADING])
        fan, heading = rays.fan[reaches_edge], rays.heading[reaches_edge]
        ends = rays.ends[:, reaches_edge].astype(float)
        speeds_at_edge = _speed_product(grid.wavenumber[fan % BANDS.size] * ends[EDGE_DEPTH])
        weight = np.degrees(rays.width) / DIRECTION_STEP * speeds_at_edge / speeds_at_point[fan]

        # A ray is shared between the two offshore directions on either side of its heading.
        lower_bin, upper_share = np.divmod(wrap_360(np.degrees(ends[HEADING])) / DIRECTION_STEP, 1)
        direction_bins = (lower_bin.astype(np.intp) + np.array([[0], [1]])) % DIRECTIONS.size
        bins = (fan * DIRECTIONS.size + direction_bins).ravel()
        bin_shares = np.array([1 - upper_share, upper_share])

        node_shares = edge_weights[nearest_perimeter_index(grid.bathymetry, ends[ROW], ends[COLUMN])]
        moment_factors = (1, np.sin(heading), np.cos(heading), ends[MIN_DEPTH])
        for node in np.flatnonzero(node_shares.any(axis=0)):
            variance = weight * node_shares[:, node] * bin_shares
            for moment, factor in enumerate(moment_factors):
                gain[node, moment] += np.bincount(bins, (variance * factor).ravel(), bin_count)
    return np.moveaxis(gain.reshape(-1, _MOMENT_COUNT, row.size, BANDS.size, DIRECTIONS.size), 2, 0)
