"""Trace wave rays backward, from a point to the edge of the grid or to land.

A ray of heading θ turns by dθ/ds = −∂(ln c)/∂n, where c is the phase speed, s is the distance along the ray
and n is the distance to its right. In deep water it follows a great circle. The path is the same in both
senses, so the heading is the direction that the waves come from.

Positions are fractional rows and columns of the grid. The arithmetic is in single precision, for speed.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt

from swellmark_models.arrays import Bools, Floats, Ints
from swellmark_models.circular import EARTH_RADIUS_KM
from swellmark_models.downscaling.bathymetry import METRES_PER_DEGREE, Bathymetry
from swellmark_models.linear_waves import deep_wavenumber, shallowness, solve_dispersion

DEEP_KH = 4.0  # beyond which the phase speed is within 0.07% of that in deep water
STEP_CELLS = 0.5  # the longest step of a ray that feels the bottom
MAX_TURN = 0.1  # radians in a step
_MIN_DEPTH_M = 1e-3
_MAX_CLEARANCE_CELLS = 255
_CLEARANCE_MARGIN_CELLS = 2.2  # as neither the ray nor the start of the nearest shoal is on a node

# A table of h·∂(ln c)/∂h = G/(1 + G), in even steps of k₀h. Its last entry is for deep water.
_TABLE_SIZE = 4096
_SHALLOWNESS = shallowness(solve_dispersion((np.arange(_TABLE_SIZE) + 0.5) * DEEP_KH / _TABLE_SIZE))
_SPEED_SENSITIVITY = np.append(_SHALLOWNESS / (1 + _SHALLOWNESS), 0).astype(np.float32)

# The rows of the array that `trace_rays_backward` returns.
HEADING, ROW, COLUMN, EDGE_DEPTH, MIN_DEPTH = range(5)


@dataclass(frozen=True)
class RayGrid:
    """The bathymetry, arranged for tracing rays in several frequency bands."""

    bathymetry: Bathymetry
    depth: Floats
    """Flattened, with land as 0. A spare last row and column give every node its neighbours."""
    wavenumber: Floats
    """In deep water, for each band."""
    clearance: NDArray[np.uint8]
    """Bands × nodes: how many cells a ray can run before it feels the bottom."""

    @classmethod
    def from_bathymetry(cls, bathymetry: Bathymetry, frequency: Floats) -> "RayGrid":
        """Prepare a grid for bands of these frequencies, in Hz."""
        depth = np.pad(np.where(bathymetry.wet, bathymetry.depth, 0), (0, 1), "edge").astype(np.float32)
        wavenumber = deep_wavenumber(frequency).astype(np.float32)
        clearance = np.full((frequency.size, depth.size), _MAX_CLEARANCE_CELLS, np.uint8)
        for band, band_wavenumber in enumerate(wavenumber):
            is_deep = band_wavenumber * depth >= DEEP_KH
            if not is_deep.all():
                cells_to_shoal = np.asarray(distance_transform_edt(is_deep)) - _CLEARANCE_MARGIN_CELLS
                clearance[band] = np.clip(cells_to_shoal, 0, _MAX_CLEARANCE_CELLS).ravel()
        return cls(bathymetry, depth.ravel(), wavenumber, clearance)

    def south_west_node(self, row: Floats, column: Floats) -> Ints:
        """Return the index in `depth` of the south-west corner of each position's cell."""
        return row.astype(np.intp) * (self.bathymetry.lon.size + 1) + column.astype(np.intp)

    def nearest_node(self, row: Floats, column: Floats) -> Ints:
        """Return the index in `depth` of the node nearest to each position."""
        return self.south_west_node(row + 0.5, column + 0.5)

    def interpolate(self, row: Floats, column: Floats, wavenumber: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the bilinear depth, and the rise of ln c for each row northward and each column eastward."""
        node = self.south_west_node(row, column)
        width = self.bathymetry.lon.size + 1
        up, across = row - np.floor(row), column - np.floor(column)
        south_west, north_west = self.depth.take(node), self.depth.take(node + width)
        south_rise = self.depth.take(node + 1) - south_west
        north_rise = self.depth.take(node + width + 1) - north_west
        twist = north_rise - south_rise
        north_slope = north_west - south_west + across * twist
        east_slope = south_rise + up * twist
        depth = np.maximum(south_west + across * south_rise + up * north_slope, _MIN_DEPTH_M)
        entry = np.minimum(wavenumber * depth * (_TABLE_SIZE / DEEP_KH), _TABLE_SIZE).astype(np.intp)
        log_speed_per_metre = _SPEED_SENSITIVITY.take(entry) / depth
        return depth, log_speed_per_metre * north_slope, log_speed_per_metre * east_slope

    def is_land(self, row: Floats, column: Floats) -> Bools:
        """Tell at which positions the nearest node is land."""
        return np.asarray(self.depth.take(self.nearest_node(row, column)) <= 0)


@dataclass(frozen=True)
class _RayStep:
    """The next step of each ray."""

    start_depth: Floats
    length_m: Floats
    rows_north: Floats
    columns_east: Floats
    turn_per_m: Floats
    """dθ/ds, in radians."""


def trace_rays_backward(grid: RayGrid, row: Floats, column: Floats, heading: Floats, band: Ints) -> Floats:
    """Trace rays from their starting positions and headings (in radians) to the edge of the grid.

    The result is 5 × rays: the `HEADING`, `ROW`, `COLUMN` and `EDGE_DEPTH` where each ray leaves the grid,
    and the `MIN_DEPTH` on its way. It is NaN for a ray that meets land, or is trapped by a shoal.
    """
    top, right = grid.bathymetry.lat.size - 1, grid.bathymetry.lon.size - 1
    # A ray that exceeds either of these is taken as trapped.
    perimeter_m = 2000 * sum(grid.bathymetry.extent_km)
    max_steps = 40 * (top + right) + 1000

    ends = np.full((5, row.size), np.nan, np.float32)
    ray = np.arange(row.size)
    row = row.clip(0, top).astype(np.float32)
    column = column.clip(0, right).astype(np.float32)
    heading = heading.astype(np.float32)
    min_depth = np.full_like(row, np.inf)
    travelled_m: Floats = np.zeros_like(row)
    for _ in range(max_steps):
        if not ray.size:
            break
        wavenumber = grid.wavenumber.take(band)
        step = _compute_step(grid, row, column, heading, band, wavenumber)
        min_depth = np.minimum(min_depth, step.start_depth)

        length_m = step.length_m
        next_row, next_column = row + step.rows_north, column + step.columns_east
        leaves = (next_row < 0) | (next_row > top) | (next_column < 0) | (next_column > right)
        if leaves.any():
            # These rays stop on the edge.
            up, across = step.rows_north[leaves], step.columns_east[leaves]
            share = np.minimum(
                _share_inside(row[leaves], up, top), _share_inside(column[leaves], across, right)
            )
            length_m[leaves] *= share
            next_row[leaves] = (row[leaves] + share * up).clip(0, top)
            next_column[leaves] = (column[leaves] + share * across).clip(0, right)
        blocked = grid.is_land(next_row, next_column)
        # This closes a breakwater whose cells touch only at their corners.
        blocked |= grid.is_land(row, next_column) & grid.is_land(next_row, column)
        row, column = next_row, next_column
        heading = heading + step.turn_per_m * length_m
        travelled_m = travelled_m + length_m

        at_edge = np.flatnonzero(leaves & ~blocked)
        if at_edge.size:
            edge_depth, _, _ = grid.interpolate(row[at_edge], column[at_edge], wavenumber[at_edge])
            shallowest = np.minimum(min_depth[at_edge], edge_depth)
            ends[:, ray[at_edge]] = heading[at_edge], row[at_edge], column[at_edge], edge_depth, shallowest

        active = np.flatnonzero(~(leaves | blocked | (travelled_m > perimeter_m)))
        ray, band = ray.take(active), band.take(active)
        row, column, heading = row.take(active), column.take(active), heading.take(active)
        min_depth, travelled_m = min_depth.take(active), travelled_m.take(active)
    return ends


def _compute_step(
    grid: RayGrid, row: Floats, column: Floats, heading: Floats, band: Ints, wavenumber: Floats
) -> _RayStep:
    """Compute each ray's next step by the midpoint rule, short enough that it turns by about `MAX_TURN`."""
    bathymetry = grid.bathymetry
    lat_step, lon_step = bathymetry.steps
    lat = (float(bathymetry.lat[0]) + row * lat_step) * (np.pi / 180)
    north_m = float(lat_step * METRES_PER_DEGREE)
    east_m = np.cos(lat) * float(lon_step * METRES_PER_DEGREE)
    meridian_convergence = np.tan(lat) / (EARTH_RADIUS_KM * 1000)  # which turns a great circle's heading

    # At the start, the gradient of ln c sets the step's length and a first estimate of the turn.
    depth, per_row, per_column = grid.interpolate(row, column, wavenumber)
    north_gradient, east_gradient = per_row / north_m, per_column / east_m
    clearance = grid.clearance.take(band * grid.depth.size + grid.nearest_node(row, column))
    length_m = np.maximum(clearance.astype(np.float32), STEP_CELLS) * np.minimum(east_m, north_m)
    length_m = np.minimum(length_m, MAX_TURN / _magnitude(north_gradient, east_gradient))
    sine, cosine = np.sin(heading), np.cos(heading)
    start_turn = (north_gradient + meridian_convergence) * sine - east_gradient * cosine

    middle_row = (row + cosine * length_m / (2 * north_m)).clip(0, bathymetry.lat.size - 1)
    middle_column = (column + sine * length_m / (2 * east_m)).clip(0, bathymetry.lon.size - 1)
    _, per_row, per_column = grid.interpolate(middle_row, middle_column, wavenumber)
    north_gradient, east_gradient = per_row / north_m, per_column / east_m
    # A step that runs onto a much steeper slope is cut short, and the next one deals with it.
    safe_length_m = 3 * MAX_TURN / _magnitude(north_gradient, east_gradient)
    is_cut_short = length_m > safe_length_m
    length_m = np.minimum(length_m, safe_length_m)
    middle_heading = heading + start_turn * length_m / 2
    sine, cosine = np.sin(middle_heading), np.cos(middle_heading)
    middle_turn = (north_gradient + meridian_convergence) * sine - east_gradient * cosine

    return _RayStep(
        start_depth=depth,
        length_m=length_m,
        rows_north=cosine * length_m / north_m,
        columns_east=sine * length_m / east_m,
        turn_per_m=np.where(is_cut_short, start_turn, middle_turn),
    )


def _magnitude(north: Floats, east: Floats) -> Floats:
    """Return a vector's length, kept just above 0 so that it can divide."""
    return np.asarray(np.sqrt(north**2 + east**2 + 1e-20))


def _share_inside(start: Floats, move: Floats, end: int) -> Floats:
    """Return the share of a move that stays within 0…end."""
    room = np.where(move > 0, end - start, start)
    return np.asarray(np.divide(room, np.abs(move), out=np.ones_like(move), where=np.abs(move) > room))
