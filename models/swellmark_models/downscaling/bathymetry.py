"""The sea bed on a regular grid, and places on it."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from swellmark_models.arrays import Bools, Floats
from swellmark_models.circular import EARTH_RADIUS_KM, wrap_180

METRES_PER_DEGREE = np.pi * EARTH_RADIUS_KM * 1000 / 180
_DEEPEST_M = 11_500.0
_ON_EDGE = 1e-3  # of a cell
_SIGN_HINT = "depth must be positive down, and an elevation, such as GEBCO's, is positive up"


class BathymetryError(ValueError):
    """The grid is unusable, or a place does not lie in its water. The message is for the user."""


@dataclass(frozen=True)
class Locations:
    lat: Floats
    lon: Floats
    names: tuple[str, ...] = ()
    """Only for messages."""

    def __post_init__(self) -> None:
        if self.lat.ndim != 1 or self.lat.shape != self.lon.shape or len(self.names) not in (0, len(self)):
            raise ValueError("each place needs one latitude and one longitude, and all or none a name")

    def __len__(self) -> int:
        return self.lat.size

    def describe(self, number: int) -> str:
        name = self.names[number] if self.names else number + 1
        return f"{name} (lat {self.lat[number]:g}, lon {self.lon[number]:g})"


@dataclass(frozen=True)
class Bathymetry:
    lat: Floats
    lon: Floats
    """Both rise in even steps; across the date line, longitudes run on past 180."""
    depth: Floats
    """Lat × lon, in metres below the water level. Land is NaN or at most 0."""

    def __post_init__(self) -> None:
        for name, axis in (("latitudes", self.lat), ("longitudes", self.lon)):
            if axis.ndim != 1 or axis.size < 2 or not np.all(np.diff(axis) > 0):
                raise BathymetryError(f"the bathymetry needs two or more {name}, in rising order")
            even = np.linspace(axis[0], axis[-1], axis.size, dtype=float)
            if np.abs(axis - even).max() > 0.05 * (even[1] - even[0]):
                raise BathymetryError(f"the bathymetry's {name} are not evenly spaced")
        if np.abs(self.lat).max() > 89 or np.abs(self.lon).max() > 540:
            raise BathymetryError("the bathymetry's coordinates must be degrees, and clear of the poles")
        if self.depth.shape != (self.lat.size, self.lon.size):
            raise BathymetryError(f"the depths are {self.depth.shape}, which is not latitudes × longitudes")
        if not self.wet.any():
            raise BathymetryError(f"the bathymetry has no water, so it may have the wrong sign: {_SIGN_HINT}")
        if (deepest := np.nanmax(self.depth)) > _DEEPEST_M:
            raise BathymetryError(
                f"the bathymetry reaches {deepest:g} m: is that a fill value, or in metres?"
            )

    @property
    def wet(self) -> Bools:
        return np.asarray(self.depth > 0)

    @property
    def steps(self) -> tuple[float, float]:
        """Degrees of latitude and of longitude."""
        lat, lon = ((float(one[-1]) - float(one[0])) / (one.size - 1) for one in (self.lat, self.lon))
        return lat, lon

    @property
    def cell_size_m(self) -> tuple[float, float]:
        """Northward and eastward, in the middle of the grid."""
        north, east = self.steps
        return north * METRES_PER_DEGREE, east * METRES_PER_DEGREE * float(
            np.cos(np.radians(self.lat.mean()))
        )

    @property
    def extent_km(self) -> tuple[float, float]:
        north, east = self.cell_size_m
        return north * (self.lat.size - 1) / 1000, east * (self.lon.size - 1) / 1000

    def to_grid_longitude(self, lon: Floats) -> Floats:
        """In the grid's convention, whether that is −180…180 or 0…360."""
        middle = (float(self.lon[0]) + float(self.lon[-1])) / 2
        return middle + wrap_180(np.asarray(lon, float) - middle)

    def fractional_indices(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """Fractional row and column."""
        north, east = self.steps
        return (np.asarray(lat, float) - self.lat[0]) / north, (
            self.to_grid_longitude(lon) - self.lon[0]
        ) / east

    def covers(self, lat: Floats, lon: Floats) -> Bools:
        row, column = self.fractional_indices(lat, lon)
        within = (row <= self.lat.size - 1 + _ON_EDGE) & (column <= self.lon.size - 1 + _ON_EDGE)
        return np.asarray(within & (row >= -_ON_EDGE) & (column >= -_ON_EDGE))

    def nearest_depth(self, lat: Floats, lon: Floats) -> Floats:
        row, column = (
            np.rint(np.nan_to_num(one)).astype(np.intp) for one in self.fractional_indices(lat, lon)
        )
        return np.asarray(self.depth[row.clip(0, self.lat.size - 1), column.clip(0, self.lon.size - 1)])

    def depth_at(self, lat: Floats, lon: Floats) -> Floats:
        """Bilinear, with land as 0 so that hills do not fill the sea. NaN if the nearest node is land."""
        water = np.where(self.wet, self.depth, 0.0)
        depth = map_coordinates(
            water, self.fractional_indices(lat, lon), order=1, mode="nearest", output=float
        )
        return np.where(self.covers(lat, lon) & (self.nearest_depth(lat, lon) > 0), depth, np.nan)

    def resample_box(
        self, west: float, south: float, east: float, north: float, steps: tuple[float, float]
    ) -> "Bathymetry":
        """A box on a grid of its own. `steps`, in latitude and longitude, are rounded to fill the box."""
        box = f"the grid {west:g}, {south:g}, {east:g}, {north:g} (west, south, east, north)"
        lats, lons = np.array([south, north]), self.to_grid_longitude(np.array([west, east]))
        if not self.covers(lats, lons).all():
            raise BathymetryError(f"{box} reaches beyond the bathymetry, {self._span()}")
        if not (south < north and lons[0] < lons[1] and min(steps) > 0):
            raise BathymetryError(f"{box} needs its sides in that order, and steps above 0")
        lat, lon = (
            np.linspace(low, high, max(round((high - low) / step), 1) + 1)
            for (low, high), step in zip((lats, lons), steps, strict=True)
        )
        depth = self.depth_at(*np.meshgrid(lat, lon, indexing="ij"))
        if np.isnan(depth).all():
            raise BathymetryError(f"{box} is all land, or the bathymetry has the wrong sign: {_SIGN_HINT}")
        return Bathymetry(lat, lon, depth)

    def check_sign(self, offshore: Locations) -> None:
        """A grid cannot show its own sign, but places known to be at sea can. They may lie beyond it."""
        if len(offshore) and np.all(self.nearest_depth(offshore.lat, offshore.lon) < 0):
            raise BathymetryError(
                f"every offshore node, such as {offshore.describe(0)}, is on or beside land, "
                f"so the bathymetry seems to have the wrong sign: {_SIGN_HINT}"
            )

    def check_points(self, points: Locations) -> None:
        for number in np.flatnonzero(~self.covers(points.lat, points.lon))[:1]:
            raise BathymetryError(f"point {points.describe(int(number))} is off the grid, {self._span()}")
        value = self.nearest_depth(points.lat, points.lon)
        for number in np.flatnonzero(~(value > 0))[:1]:
            found = "no depth" if np.isnan(value[number]) else f"a depth of {value[number]:g} m"
            remedy = "move it into the water"
            if np.all(value < 0):
                remedy += f"; or, as no point is wet, the bathymetry may have the wrong sign: {_SIGN_HINT}"
            raise BathymetryError(f"point {points.describe(int(number))} is on land, with {found}: {remedy}")

    def _span(self) -> str:
        return f"which spans lat {self.lat[0]:g} to {self.lat[-1]:g}, lon {self.lon[0]:g} to {self.lon[-1]:g}"
