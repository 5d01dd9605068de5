"""Water depths on a regular grid of latitude and longitude, and locations on that grid."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from swellmark_models.arrays import Bools, Floats
from swellmark_models.circular import EARTH_RADIUS_KM, wrap_180

METRES_PER_DEGREE = np.pi * EARTH_RADIUS_KM * 1000 / 180
_MAX_DEPTH_M = 11_500.0
_EDGE_TOLERANCE_CELLS = 1e-3  # a location this far outside the grid is still on its edge
_SPACING_TOLERANCE_CELLS = 0.05  # coordinates are often stored rounded
_SIGN_HINT = "depth must be positive down, and an elevation, such as GEBCO's, is positive up"


class BathymetryError(ValueError):
    """The grid is unusable, or a location does not lie in its water. The message is for the user."""


@dataclass(frozen=True)
class Locations:
    """Positions in degrees, such as a study's output points or its boundary nodes."""

    lat: Floats
    lon: Floats
    names: tuple[str, ...] = ()
    """Used only in messages. Without names, locations are numbered from 1."""

    def __post_init__(self) -> None:
        if self.lat.ndim != 1 or self.lat.shape != self.lon.shape or len(self.names) not in (0, len(self)):
            raise ValueError("each place needs one latitude and one longitude, and all or none a name")

    def __len__(self) -> int:
        return self.lat.size

    def describe(self, index: int) -> str:
        """Return a location's name and position, for a message."""
        name = self.names[index] if self.names else index + 1
        return f"{name} (lat {self.lat[index]:g}, lon {self.lon[index]:g})"


@dataclass(frozen=True)
class Bathymetry:
    """Depths on a regular grid."""

    lat: Floats
    lon: Floats
    """Both rise in even steps. Across the date line, longitudes run on past 180."""
    depth: Floats
    """Lat × lon, in metres below the water level. Land is NaN or at most 0."""

    def __post_init__(self) -> None:
        _check_axis("latitudes", self.lat)
        _check_axis("longitudes", self.lon)
        if np.abs(self.lat).max() > 89 or np.abs(self.lon).max() > 540:
            raise BathymetryError("the bathymetry's coordinates must be degrees, and clear of the poles")
        if self.depth.shape != (self.lat.size, self.lon.size):
            raise BathymetryError(f"the depths are {self.depth.shape}, which is not latitudes × longitudes")
        if not self.wet.any():
            raise BathymetryError(f"the bathymetry has no water, so it may have the wrong sign: {_SIGN_HINT}")
        deepest = np.nanmax(self.depth)
        if deepest > _MAX_DEPTH_M:
            raise BathymetryError(
                f"the bathymetry reaches {deepest:g} m: is that a fill value, or in metres?"
            )

    @property
    def wet(self) -> Bools:
        """Lat × lon: which nodes are under water."""
        return np.asarray(self.depth > 0)

    @property
    def steps(self) -> tuple[float, float]:
        """The grid's spacing, in degrees of latitude and of longitude."""
        return _axis_step(self.lat), _axis_step(self.lon)

    @property
    def cell_size_m(self) -> tuple[float, float]:
        """A cell's northward and eastward size, in the middle of the grid."""
        lat_step, lon_step = self.steps
        cos_lat = float(np.cos(np.radians(self.lat.mean())))
        return lat_step * METRES_PER_DEGREE, lon_step * METRES_PER_DEGREE * cos_lat

    @property
    def extent_km(self) -> tuple[float, float]:
        """The grid's northward and eastward size."""
        north_m, east_m = self.cell_size_m
        return north_m * (self.lat.size - 1) / 1000, east_m * (self.lon.size - 1) / 1000

    def to_grid_longitude(self, lon: Floats) -> Floats:
        """Convert longitudes to the grid's convention, whether that is −180…180 or 0…360."""
        middle = (float(self.lon[0]) + float(self.lon[-1])) / 2
        return middle + wrap_180(np.asarray(lon, float) - middle)

    def fractional_indices(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """Return the row and the column of each position, with fractions between the nodes."""
        lat_step, lon_step = self.steps
        row = (np.asarray(lat, float) - self.lat[0]) / lat_step
        column = (self.to_grid_longitude(lon) - self.lon[0]) / lon_step
        return row, column

    def covers(self, lat: Floats, lon: Floats) -> Bools:
        """Tell which positions lie inside the grid or on its edge."""
        row, column = self.fractional_indices(lat, lon)
        tolerance = _EDGE_TOLERANCE_CELLS
        within_rows = (row >= -tolerance) & (row <= self.lat.size - 1 + tolerance)
        within_columns = (column >= -tolerance) & (column <= self.lon.size - 1 + tolerance)
        return np.asarray(within_rows & within_columns)

    def nearest_depth(self, lat: Floats, lon: Floats) -> Floats:
        """Return the value of the node nearest to each position, even on land or from outside the grid."""
        row, column = self.fractional_indices(lat, lon)
        nearest_row = np.rint(np.nan_to_num(row)).astype(np.intp).clip(0, self.lat.size - 1)
        nearest_column = np.rint(np.nan_to_num(column)).astype(np.intp).clip(0, self.lon.size - 1)
        return np.asarray(self.depth[nearest_row, nearest_column])

    def depth_at(self, lat: Floats, lon: Floats) -> Floats:
        """Interpolate the depth bilinearly. It is NaN outside the grid, or where the nearest node is land."""
        water = np.where(self.wet, self.depth, 0.0)  # land counts as 0, so that hills do not fill the sea
        indices = self.fractional_indices(lat, lon)
        depth = map_coordinates(water, indices, order=1, mode="nearest", output=float)
        return np.where(self.covers(lat, lon) & (self.nearest_depth(lat, lon) > 0), depth, np.nan)

    def resample_box(
        self, west: float, south: float, east: float, north: float, steps: tuple[float, float]
    ) -> "Bathymetry":
        """Interpolate a box onto a new grid.

        `steps` are degrees of latitude and of longitude. They are adjusted so that whole cells fill the box.
        """
        box = f"the grid {west:g}, {south:g}, {east:g}, {north:g} (west, south, east, north)"
        lat_range = np.array([south, north])
        lon_range = self.to_grid_longitude(np.array([west, east]))
        if not self.covers(lat_range, lon_range).all():
            raise BathymetryError(f"{box} reaches beyond the bathymetry, {self._describe_span()}")
        if not (south < north and lon_range[0] < lon_range[1] and min(steps) > 0):
            raise BathymetryError(f"{box} needs its sides in that order, and steps above 0")
        lat = fill_range(lat_range, steps[0])
        lon = fill_range(lon_range, steps[1])
        depth = self.depth_at(*np.meshgrid(lat, lon, indexing="ij"))
        if np.isnan(depth).all():
            raise BathymetryError(f"{box} is all land, or the bathymetry has the wrong sign: {_SIGN_HINT}")
        return Bathymetry(lat, lon, depth)

    def check_sign(self, offshore: Locations) -> None:
        """Refuse a grid that has land at every location known to be at sea.

        A grid cannot show its own sign, but such locations can. They may lie outside it.
        """
        if len(offshore) and np.all(self.nearest_depth(offshore.lat, offshore.lon) < 0):
            raise BathymetryError(
                f"every offshore node, such as {offshore.describe(0)}, is on or beside land, "
                f"so the bathymetry seems to have the wrong sign: {_SIGN_HINT}"
            )

    def check_points(self, points: Locations) -> None:
        """Refuse output points that are off the grid or on land."""
        off_grid = np.flatnonzero(~self.covers(points.lat, points.lon))
        if off_grid.size:
            point = points.describe(int(off_grid[0]))
            raise BathymetryError(f"point {point} is off the grid, {self._describe_span()}")
        depth = self.nearest_depth(points.lat, points.lon)
        on_land = np.flatnonzero(~(depth > 0))
        if on_land.size:
            first = int(on_land[0])
            depth_text = "no depth" if np.isnan(depth[first]) else f"a depth of {depth[first]:g} m"
            remedy = "move it into the water"
            if np.all(depth < 0):
                remedy += f"; or, as no point is wet, the bathymetry may have the wrong sign: {_SIGN_HINT}"
            raise BathymetryError(f"point {points.describe(first)} is on land, with {depth_text}: {remedy}")

    def _describe_span(self) -> str:
        return f"which spans lat {self.lat[0]:g} to {self.lat[-1]:g}, lon {self.lon[0]:g} to {self.lon[-1]:g}"


def _check_axis(name: str, axis: Floats) -> None:
    """Refuse coordinates that do not rise in even steps."""
    if axis.ndim != 1 or axis.size < 2 or not np.all(np.diff(axis) > 0):
        raise BathymetryError(f"the bathymetry needs two or more {name}, in rising order")
    even = np.linspace(axis[0], axis[-1], axis.size, dtype=float)
    if np.abs(axis - even).max() > _SPACING_TOLERANCE_CELLS * (even[1] - even[0]):
        raise BathymetryError(f"the bathymetry's {name} are not evenly spaced")


def _axis_step(axis: Floats) -> float:
    return (float(axis[-1]) - float(axis[0])) / (axis.size - 1)


def fill_range(ends: Floats, step: float) -> Floats:
    """Return coordinates from one end to the other, about `step` apart."""
    low, high = ends
    cell_count = max(round((high - low) / step), 1)
    return np.asarray(np.linspace(low, high, cell_count + 1))
