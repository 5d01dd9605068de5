"""Follow wave rays backward, from a point to the edge of the grid or to land.

A ray of heading θ turns by dθ/ds = −∂(ln c)/∂n, with n to its right, and follows the great circle where the
water is deep. The path is the same in both senses, so the heading is the direction the waves come from.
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
STEP_CELLS = 0.5
MAX_TURN = 0.1  # radians in a step
_TABLE = 4096
# h·∂(ln c)/∂h = G/(1 + G), in even steps of k₀h.
_SHALLOWNESS = shallowness(solve_dispersion((np.arange(_TABLE) + 0.5) * DEEP_KH / _TABLE))
_BENDING = np.append(_SHALLOWNESS / (1 + _SHALLOWNESS), 0).astype(np.float32)

# The rows of what `march` returns.
HEADING, ROW, COLUMN, EDGE_DEPTH, MIN_DEPTH = range(5)


@dataclass(frozen=True)
class RayGrid:
    """The bathymetry as the rays read it: flat, in single precision, with a last row and column to spare."""

    bathymetry: Bathymetry
    depth: Floats
    wavenumber: Floats
    """In deep water, for each band."""
    clear: NDArray[np.uint8]
    """Bands × nodes: how many cells a ray can run before it feels the bottom."""

    @classmethod
    def from_bathymetry(cls, bathymetry: Bathymetry, frequency: Floats) -> "RayGrid":
        depth = np.pad(np.where(bathymetry.wet, bathymetry.depth, 0), (0, 1), "edge").astype(np.float32)
        wavenumber = deep_wavenumber(frequency).astype(np.float32)
        clear = np.full((frequency.size, depth.size), 255, np.uint8)
        for band, own in enumerate(wavenumber):
            if not (deep := own * depth >= DEEP_KH).all():
                # Neither the ray nor the first shoal is on a node.
                clear[band] = np.clip(np.asarray(distance_transform_edt(deep)) - 2.2, 0, 255).ravel()
        return cls(bathymetry, depth.ravel(), wavenumber, clear)

    def node(self, row: Floats, column: Floats) -> Ints:
        """The one to the south-west."""
        return row.astype(np.intp) * (self.bathymetry.lon.size + 1) + column.astype(np.intp)

    def slopes(self, row: Floats, column: Floats, wavenumber: Floats) -> tuple[Floats, Floats, Floats]:
        """Bilinear depth, and the rise of ln c from one row to the next and from one column to the next."""
        node, width = self.node(row, column), self.bathymetry.lon.size + 1
        up, across = row - np.floor(row), column - np.floor(column)
        corner, above = self.depth.take(node), self.depth.take(node + width)
        south_rise, north_rise = self.depth.take(node + 1) - corner, self.depth.take(node + width + 1) - above
        twist = north_rise - south_rise
        northward, eastward = above - corner + across * twist, south_rise + up * twist
        depth = np.maximum(corner + across * south_rise + up * northward, 1e-3)
        entry = np.minimum(wavenumber * depth * (_TABLE / DEEP_KH), _TABLE).astype(np.intp)
        bending = _BENDING.take(entry) / depth
        return depth, bending * northward, bending * eastward

    def is_land(self, row: Floats, column: Floats) -> Bools:
        return np.asarray(self.depth.take(self.node(row + 0.5, column + 0.5)) <= 0)


def trace_rays_backward(seabed: RayGrid, row: Floats, column: Floats, heading: Floats, band: Ints) -> Floats:
    """5 × rays: the heading in radians, place and depth at the edge, and the least depth on the way.

    By the midpoint rule. NaN for a ray that meets land, or is trapped by a shoal.
    """
    grid = seabed.bathymetry
    top, right = grid.lat.size - 1, grid.lon.size - 1
    lat_step, lon_step = grid.steps
    north_m, south = float(lat_step * METRES_PER_DEGREE), float(grid.lat[0])
    longest = 2000 * sum(grid.extent_km)
    ends = np.full((5, row.size), np.nan, np.float32)
    ray = np.arange(row.size)
    row, column, heading = (
        one.astype(np.float32) for one in (row.clip(0, top), column.clip(0, right), heading)
    )
    least, run = np.full_like(row, np.inf), np.zeros_like(row)
    for _ in range(40 * (top + right) + 1000):
        if not ray.size:
            break
        wavenumber = seabed.wavenumber.take(band)
        lat = (south + row * lat_step) * (np.pi / 180)
        east_m = np.cos(lat) * float(lon_step * METRES_PER_DEGREE)
        meridians = np.tan(lat) / (EARTH_RADIUS_KM * 1000)

        depth, northward, eastward = seabed.slopes(row, column, wavenumber)
        northward, eastward, least = northward / north_m, eastward / east_m, np.minimum(least, depth)
        clear = seabed.clear.take(band * seabed.depth.size + seabed.node(row + 0.5, column + 0.5))
        step = np.maximum(clear.astype(np.float32), STEP_CELLS) * np.minimum(east_m, north_m)
        step = np.minimum(step, MAX_TURN / np.sqrt(northward**2 + eastward**2 + 1e-20))
        sine, cosine = np.sin(heading), np.cos(heading)
        first_turn = (northward + meridians) * sine - eastward * cosine

        half_row = (row + cosine * step / (2 * north_m)).clip(0, top)
        half_column = (column + sine * step / (2 * east_m)).clip(0, right)
        _, northward, eastward = seabed.slopes(half_row, half_column, wavenumber)
        northward, eastward = northward / north_m, eastward / east_m
        # A step that runs onto a much steeper slope is cut short, and the next one deals with it.
        safe = 3 * MAX_TURN / np.sqrt(northward**2 + eastward**2 + 1e-20)
        steep, step = step > safe, np.minimum(step, safe)
        halfway = heading + first_turn * step / 2
        sine, cosine = np.sin(halfway), np.cos(halfway)
        turn = np.where(steep, first_turn, (northward + meridians) * sine - eastward * cosine)

        up, across = cosine * step / north_m, sine * step / east_m
        next_row, next_column = row + up, column + across
        left = (next_row < 0) | (next_row > top) | (next_column < 0) | (next_column > right)
        if left.any():
            share = np.minimum(_room(row[left], up[left], top), _room(column[left], across[left], right))
            step[left] *= share
            next_row[left] = (row[left] + share * up[left]).clip(0, top)
            next_column[left] = (column[left] + share * across[left]).clip(0, right)
        # The second test closes a breakwater whose cells touch only at their corners.
        blocked = seabed.is_land(next_row, next_column)
        blocked |= seabed.is_land(row, next_column) & seabed.is_land(next_row, column)
        row, column, heading, run = next_row, next_column, heading + turn * step, run + step
        if (out := np.flatnonzero(left & ~blocked)).size:
            depth = seabed.slopes(row[out], column[out], wavenumber[out])[0]
            ends[:, ray[out]] = heading[out], row[out], column[out], depth, np.minimum(least[out], depth)
        going = np.flatnonzero(~(left | blocked | (run > longest)))
        ray, band = ray.take(going), band.take(going)
        row, column, heading, least, run = (one.take(going) for one in (row, column, heading, least, run))
    return ends


def _room(start: Floats, move: Floats, end: int) -> Floats:
    """The share of a move that stays within 0…end."""
    room = np.where(move > 0, end - start, start)
    return np.asarray(np.divide(room, np.abs(move), out=np.ones_like(move), where=np.abs(move) > room))
