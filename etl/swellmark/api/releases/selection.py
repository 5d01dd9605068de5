"""Which records a caller asks for: a box and a period, with the same edges as in SQL and the portal."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from swellmark.domain.period import Moment, parse_since, parse_until
from swellmark.domain.region import Region
from swellmark.util.errors import InputError
from swellmark_models.arrays import Bools

Box: TypeAlias = Sequence[float] | str

_OPEN_START = np.datetime64("0001-01-01", "us")
_OPEN_END = np.datetime64("9999-01-01", "us")


@dataclass(frozen=True)
class Selection:
    """A period in UTC, from `start` up to but without `stop`, and a box with its edges."""

    start: np.datetime64 = _OPEN_START
    stop: np.datetime64 = _OPEN_END
    box: Region | None = None

    def meets_period(self, first: Any, last: Any) -> Bools:
        """Tell which spans of time reach into the period. For single times, give each as both ends."""
        return np.asarray((last >= self.start) & (first < self.stop))

    def meets_box(self, west: ArrayLike, south: ArrayLike, east: ArrayLike, north: ArrayLike) -> Bools:
        """Tell which boxes, each within ±180°, touch the box. For positions, give each as both corners.

        Like SQL, this compares in double precision.
        """
        if self.box is None:
            return np.ones(np.shape(west), bool)
        west, south, east, north = (np.asarray(edge, float) for edge in (west, south, east, north))
        box_east = self.box.east
        while box_east < self.box.west:
            box_east += 360
        meets_longitudes = np.zeros(west.shape, bool)
        for turn in (-360, 0, 360, 720):
            if turn - 180 <= box_east and turn + 180 >= self.box.west:
                meets_longitudes |= (west + turn <= box_east) & (east + turn >= self.box.west)
        return np.asarray(meets_longitudes & (south <= self.box.north) & (north >= self.box.south))


def parse_selection(since: Moment | None, until: Moment | None, box: Box | None = None) -> Selection:
    """Check a caller's arguments. A day, month or year as `until` is included, and a time is not."""
    start = _OPEN_START if since is None else parse_since(since)
    stop = _OPEN_END if until is None else parse_until(until)
    if start >= stop:
        raise InputError("the period ends before it starts; `until` must be after `since`")
    return Selection(start, stop, None if box is None else _parse_box(box))


def _parse_box(box: Box) -> Region:
    if isinstance(box, str):
        return Region.parse(box)
    try:
        region = Region(*map(float, box))
    except (ValueError, TypeError):
        raise InputError(
            f"{box!r} is no box; give (W, S, E, N) in degrees, as in (-10, 43, -1, 48)"
        ) from None
    return region.validate()


def check_position(lat: float, lon: float) -> tuple[float, float]:
    """Return a position as two numbers, or raise InputError if it is off the globe."""
    try:
        if -90 <= float(lat) <= 90 and -180 <= float(lon) <= 360:
            return float(lat), float(lon)
    except (ValueError, TypeError):
        pass
    raise InputError(f"{lat!r}, {lon!r} is no position; give the latitude and then the longitude, in degrees")
