"""A box on the globe, which may cross the date line."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from swellmark.domain import cells
from swellmark.util.errors import InputError

KM_PER_DEGREE = 111.2


class Region(NamedTuple):
    """It runs eastwards from `west`, so an `east` that is less crosses the date line."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def parse(cls, text: str) -> "Region":
        try:
            return cls(*map(float, text.replace("−", "-").split(","))).validate()
        except (ValueError, TypeError):
            raise InputError(f"{text!r} is no region: give W,S,E,N in degrees, as in -10,43,-1,48") from None

    @classmethod
    def of_cell(cls, cell: int) -> "Region":
        south, west = cells.south_west_corner(cell)
        return cls(west, south, west + 1, south + 1)

    @classmethod
    def enclosing(cls, lat: ArrayLike, lon: ArrayLike) -> "Region":
        """The narrowest around these places. Its east is below its west if that crosses the date line."""
        east = np.unique(np.where(np.asarray(lon) >= 180, np.subtract(lon, 360), lon))
        after_gap = int(np.diff(east, prepend=east[-1] - 360).argmax())
        return cls(float(east[after_gap]), float(np.min(lat)), float(east[after_gap - 1]), float(np.max(lat)))

    def validate(self) -> "Region":
        if not -90 <= self.south < self.north <= 90:
            raise InputError(
                f"the region {self} does not run from south to north within ±90°; the order is W,S,E,N"
            )
        if not all(-180 <= one <= 360 for one in (self.west, self.east)) or not 0 < self.width <= 360:
            raise InputError(
                f"the region {self} needs two different longitudes from -180 to 360; the order is W,S,E,N"
            )
        return self

    def __str__(self) -> str:
        return ",".join(f"{one:g}" for one in self)

    @property
    def width(self) -> float:
        return self.east - self.west if self.east >= self.west else (self.east - self.west) % 360

    @property
    def bounding_circle(self) -> tuple[float, float, float]:
        """The middle, and a radius in km that holds it all: along a parallel, and then a meridian."""
        lat = (self.south + self.north) / 2
        degrees = (self.north - self.south + self.width * math.cos(math.radians(lat))) / 2
        return lat, (self.west + self.width / 2 + 180) % 360 - 180, 1.01 * KM_PER_DEGREE * degrees

    def contains(self, lat: float, lon: float) -> bool:
        return self.south <= lat <= self.north and (lon - self.west) % 360 <= self.width

    def widened(self, km: float) -> "Region":
        margin = km / KM_PER_DEGREE
        south, north = max(self.south - margin, -90), min(self.north + margin, 90)
        sideways = margin / math.cos(math.radians(max(abs(south), abs(north))))
        if self.width + 2 * sideways >= 360:
            return Region(-180, south, 180, north)
        west = (self.west - sideways + 180) % 360 - 180
        return Region(west, south, west + self.width + 2 * sideways, north)

    def split_at_date_line(self) -> list["Region"]:
        """One or two boxes within ±180°, for those who know no date line."""
        west = (self.west + 180) % 360 - 180
        east = west + self.width
        spans = [(west, east)] if east <= 180 else [(west, 180), (-180, east - 360)]
        return [Region(start, self.south, stop, self.north) for start, stop in spans]

    def cells(self) -> set[int]:
        """The 1° cells that it overlaps."""
        lat = np.arange(math.floor(self.south), math.ceil(self.north))
        lon = np.arange(math.floor(self.west), math.ceil(self.west + self.width))
        return set(cells.cell_of(*np.meshgrid(lat + 0.5, lon + 0.5)).ravel().tolist())


def region_around(lat: float, lon: float, km: float) -> Region:
    return Region(lon, lat, lon, lat).widened(km)
