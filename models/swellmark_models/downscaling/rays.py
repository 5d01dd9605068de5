"""The built-in wave model: backward spectral ray tracing, with no wind, friction, reflection or diffraction.

Along a ray, E(f, θ)·c·cg is constant. So the spectrum at a point is a linear map of that at the edge of the
grid, which is traced once and then serves every case.
"""

from collections.abc import Iterator
from dataclasses import dataclass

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
from swellmark_models.downscaling.waves import SeaStates, WaveParameters
from swellmark_models.linear_waves import relative_speeds

BANDS = np.geomspace(0.025, 1.0, 25)
BREAKER_INDEX = 0.6  # Hs over depth in a saturated surf zone
CALM_M = 1e-4
_FIRST_RAYS = 72
_GAUSS = (1 - 3**-0.5) / 2  # of an interval, from either end
_POINTS_AT_ONCE = 24
_CASES_AT_ONCE = 128
# Bands × frequencies: the map changes slowly with frequency, and a spectrum's peak does not.
_BLEND = np.array([np.interp(np.log(FREQUENCIES), np.log(BANDS), one) for one in np.eye(BANDS.size)], "f4")


@dataclass(frozen=True)
class SpectralTransfer:
    """Arrays only, so that it can be stored."""

    gain: Floats
    """Points × nodes × 4 × bands × offshore directions: the variance that arrives from a unit offshore; and
    that times the sine and the cosine of its direction on arrival, and times the least depth on its way."""
    depth: Floats

    def propagate(self, cases: SeaStates, breaker_index: float = BREAKER_INDEX) -> WaveParameters:
        """Cases × points, from cases or cases × nodes. A case that is not `usable` gives NaN.

        Hs = 4√m₀, at most `breaker_index` times the least depth that the energy has crossed on average.
        """
        fields, usable = cases.to_array(), cases.is_usable()
        if usable.ndim == 1:
            fields, usable = fields[..., None], usable[:, None]
        points, nodes = self.gain.shape[:2]
        if usable.shape[1:] != (nodes,):
            raise ValueError(f"the sea states must be cases × {nodes} boundary nodes, not {usable.shape}")
        results = np.full((4, len(usable), points), np.nan)
        whole = np.flatnonzero(usable.all(axis=1))
        for start in range(0, whole.size, _CASES_AT_ONCE):
            rows = whole[start : start + _CASES_AT_ONCE]
            hs = fields[0, rows]
            # A calm's other values may be missing, and any will do.
            tp, direction, spread, enhancement = np.where(hs > 0, fields[1:, rows], 10.0)
            variance = ((hs[..., None] / 4) ** 2 * jonswap(tp, enhancement)).astype(np.float32)
            shares = directional_spreading(direction, spread).astype(np.float32)
            variance[variance < 1e-18], shares[shares < 1e-15] = 0, 0  # subnormal numbers are slow
            for first in range(0, points, _POINTS_AT_ONCE):
                part = slice(first, first + _POINTS_AT_ONCE)
                results[:, rows, part] = _arrivals(self.gain[part], variance, shares, breaker_index)
        return WaveParameters(*results)


def _arrivals(gain: Floats, variance: Floats, shares: Floats, breaker_index: float) -> list[Floats]:
    """The fields of `Waves`, from the moments of the spectrum at each point."""
    cases, points = len(variance), len(gain)
    spectrum = np.zeros((cases, points, FREQUENCIES.size), np.float32)
    sums = np.zeros((cases, points, 4))
    for node in range(gain.shape[1]):
        by_band = (shares[:, node] @ gain[:, node].reshape(-1, DIRECTIONS.size).T).reshape(
            cases, points, 4, -1
        )
        spectrum += (by_band[:, :, 0] @ _BLEND) * variance[:, node, None]
        sums += np.einsum("cpqb,cb->cpq", by_band, variance[:, node] @ _BLEND.T)
    total, sine, cosine, crossed = np.moveaxis(sums, -1, 0)
    calm = 4 * np.sqrt(total) < CALM_M
    total = np.where(calm, np.nan, total)
    return [
        np.where(calm, 0, np.minimum(4 * np.sqrt(total), breaker_index * crossed / total)),
        np.where(calm, np.nan, peak_period(spectrum)),
        np.where(calm, np.nan, wrap_360(np.degrees(np.arctan2(sine, cosine)))),
        total / (spectrum @ FREQUENCIES.astype(np.float32)),
    ]


def _fan(
    seabed: RayGrid, row: Floats, column: Floats, refinements: int
) -> Iterator[tuple[Ints, Floats, float, Floats]]:
    """Batches of rays: their point × band, first heading, angular weight, and what `march` found.

    An interval is halved where its two rays part, or only one of them meets land. Two that stay close are
    interpolated to its Gauss points, as the trapezoid rule on uneven intervals misjudges a narrow swell.
    """

    def follow(source: Ints, heading: Floats) -> Floats:
        point, band = np.divmod(source, BANDS.size)
        return trace_rays_backward(seabed, row[point], column[point], heading, band)

    width = 2 * np.pi / _FIRST_RAYS
    source, number = np.divmod(np.arange(row.size * BANDS.size * _FIRST_RAYS), _FIRST_RAYS)
    heading: Floats = (number + 0.5) * width
    before = follow(source, heading)
    after = before[:, source * _FIRST_RAYS + (number + 1) % _FIRST_RAYS]
    for level in range(refinements + 1):
        change = after - before
        change[HEADING] = np.radians(wrap_180(np.degrees(change[HEADING])))
        apart = np.abs(change[HEADING]) > np.radians(1.1 * DIRECTION_STEP)
        split = (apart | (np.isnan(before[HEADING]) != np.isnan(after[HEADING]))) & (level < refinements)
        smooth = (~apart & ~np.isnan(change[HEADING]))[~split]
        inward = np.where(smooth, _GAUSS * change[:, ~split], 0)
        offset = _GAUSS * width * smooth
        yield source[~split], heading[~split] + offset, width / 2, before[:, ~split] + inward
        yield source[~split], heading[~split] + width - offset, width / 2, after[:, ~split] - inward
        width /= 2
        source, heading = source[split], heading[split]
        middle = follow(source, heading + width)
        before, after = np.hstack([before[:, split], middle]), np.hstack([middle, after[:, split]])
        source, heading = np.tile(source, 2), np.concatenate([heading, heading + width])


def _gain(
    seabed: RayGrid, row: Floats, column: Floats, depth: Floats, edge: Floats, refinements: int
) -> Floats:
    """E at the point = E at the edge × (c·cg at the edge) / (c·cg at the point), summed over the rays."""
    local = np.prod(relative_speeds(np.outer(depth, seabed.wavenumber)), axis=0).ravel()
    gain = np.zeros((edge.shape[1], 4, local.size * DIRECTIONS.size))
    for source, heading, width, ends in _fan(seabed, row, column, refinements):
        out = ~np.isnan(ends[HEADING])
        source, heading, ends = source[out], heading[out], ends[:, out].astype(float)
        offshore = np.prod(relative_speeds(seabed.wavenumber[source % BANDS.size] * ends[EDGE_DEPTH]), axis=0)
        weight = np.degrees(width) / DIRECTION_STEP * offshore / local[source]
        below, upper = np.divmod(wrap_360(np.degrees(ends[HEADING])) / DIRECTION_STEP, 1)
        bins = source * DIRECTIONS.size + (below.astype(np.intp) + np.array([[0], [1]])) % DIRECTIONS.size
        shares = edge[nearest_perimeter_index(seabed.bathymetry, ends[ROW], ends[COLUMN])]
        for node in np.flatnonzero(shares.any(axis=0)):
            split = weight * shares[:, node] * np.array([1 - upper, upper])
            for number, factor in enumerate((1, np.sin(heading), np.cos(heading), ends[MIN_DEPTH])):
                gain[node, number] += np.bincount(bins.ravel(), (split * factor).ravel(), gain.shape[2])
    return np.moveaxis(gain.reshape(-1, 4, row.size, BANDS.size, DIRECTIONS.size), 2, 0)


def trace_spectral_transfer(
    bathymetry: Bathymetry, points: Locations, nodes: Locations | None = None, refinements: int = 4
) -> SpectralTransfer:
    """The map from the boundary to each point, by dθ/ds = −∂(ln c)/∂n and a constant E·c·cg.

    The nodes' sea states hold at the edge of the grid, whatever its depth; with no nodes, one holds for all.
    Rays start 5° apart, and each refinement halves that where it matters.
    """
    if refinements < 0:
        raise ValueError("the refinements cannot be fewer than 0")
    edge = compute_edge_weights(bathymetry, nodes)
    bathymetry.check_points(points)
    seabed, depth = RayGrid.from_bathymetry(bathymetry, BANDS), bathymetry.depth_at(points.lat, points.lon)
    row, column = bathymetry.fractional_indices(points.lat, points.lon)
    gain = np.empty((len(points), edge.shape[1], 4, BANDS.size, DIRECTIONS.size), np.float32)
    for start in range(0, len(points), _POINTS_AT_ONCE):
        part = slice(start, start + _POINTS_AT_ONCE)
        gain[part] = _gain(seabed, row[part], column[part], depth[part], edge, refinements)
    return SpectralTransfer(gain, depth)
