"""A box on the globe, which may cross the date line."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from swellmark.domain import cells
from swellmark.util.errors import InputError

KM_PER_DEGREE = 111.2
_RADIUS_SAFETY_FACTOR = 1.01


class Region(NamedTuple):
    """A box in degrees. It runs eastwards from `west`, so an `east` that is less crosses the date line."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def parse(cls, text: str) -> "Region":
        """Read a region written as W,S,E,N, or raise `InputError`."""
        try:
            edges = map(float, text.replace("−", "-").split(","))
            return cls(*edges).validate()
        except (ValueError, TypeError):
            raise InputError(f"{text!r} is no region: give W,S,E,N in degrees, as in -10,43,-1,48") from None

    @classmethod
    def of_cell(cls, cell: int) -> "Region":
        """Return the box of a 1° cell."""
        south, west = cells.south_west_corner(cell)
        return cls(west, south, west + 1, south + 1)

    @classmethod
    def enclosing(cls, lat: ArrayLike, lon: ArrayLike) -> "Region":
        """Return the narrowest box around these positions, which may be one across the date line."""
        longitudes = np.unique(np.where(np.asarray(lon) >= 180, np.subtract(lon, 360), lon))
        # The box is all but the widest gap between neighbouring longitudes, going round the globe.
        gaps = np.diff(longitudes, prepend=longitudes[-1] - 360)
        after_widest_gap = int(gaps.argmax())
        west = float(longitudes[after_widest_gap])
        east = float(longitudes[after_widest_gap - 1])
        return cls(west, float(np.min(lat)), east, float(np.max(lat)))

    def validate(self) -> "Region":
        """Return the region itself, or raise `InputError` if it is empty or off the globe."""
        if not -90 <= self.south < self.north <= 90:
            raise InputError(
                f"the region {self} does not run from south to north within ±90°; the order is W,S,E,N"
            )
        longitudes_in_range = all(-180 <= lon <= 360 for lon in (self.west, self.east))
        if not longitudes_in_range or not 0 < self.width <= 360:
            raise InputError(
                f"the region {self} needs two different longitudes from -180 to 360; the order is W,S,E,N"
            )
        return self

    def __str__(self) -> str:
        return ",".join(f"{edge:g}" for edge in self)

    @property
    def width(self) -> float:
        """The degrees of longitude from the west edge eastwards to the east edge."""
        difference = self.east - self.west
        return difference if difference >= 0 else difference % 360  # a width of 360 must not wrap to 0

    @property
    def bounding_circle(self) -> tuple[float, float, float]:
        """The latitude and longitude of the centre, and a radius in km that holds the whole box.

        The radius is the way to a corner along a parallel and then a meridian. A great circle is shorter.
        """
        lat = (self.south + self.north) / 2
        lon = _wrap_longitude(self.west + self.width / 2)
        radius_degrees = (self.north - self.south + self.width * math.cos(math.radians(lat))) / 2
        return lat, lon, _RADIUS_SAFETY_FACTOR * KM_PER_DEGREE * radius_degrees

    def contains(self, lat: float, lon: float) -> bool:
        """Tell whether a position is in the box or on its edge."""
        return self.south <= lat <= self.north and (lon - self.west) % 360 <= self.width

    def widened(self, km: float) -> "Region":
        """Return the box with a margin of at least this distance on every side."""
        lat_margin = km / KM_PER_DEGREE
        south = max(self.south - lat_margin, -90)
        north = min(self.north + lat_margin, 90)
        # A degree of longitude is shortest at the edge nearest a pole.
        lon_margin = lat_margin / math.cos(math.radians(max(abs(south), abs(north))))
        if self.width + 2 * lon_margin >= 360:
            return Region(-180, south, 180, north)
        west = _wrap_longitude(self.west - lon_margin)
        return Region(west, south, west + self.width + 2 * lon_margin, north)

    def split_at_date_line(self) -> list["Region"]:
        """Return the same area as one or two boxes within ±180°, for services that cannot cross the line."""
        west = _wrap_longitude(self.west)
        east = west + self.width
        spans = [(west, east)] if east <= 180 else [(west, 180), (-180, east - 360)]
        return [Region(start, self.south, stop, self.north) for start, stop in spans]

    def cells(self) -> set[int]:
        """Return the 1° cells that the box overlaps."""
        south_edges = np.arange(math.floor(self.south), math.ceil(self.north))
        west_edges = np.arange(math.floor(self.west), math.ceil(self.west + self.width))
        centre_lat, centre_lon = np.meshgrid(south_edges + 0.5, west_edges + 0.5)
        return set(cells.cell_of(centre_lat, centre_lon).ravel().tolist())


def region_around(lat: float, lon: float, km: float) -> Region:
    """Return a box that holds everything within this distance of a position."""
    return Region(lon, lat, lon, lat).widened(km)


def _wrap_longitude(lon: float) -> float:
    return (lon + 180) % 360 - 180
