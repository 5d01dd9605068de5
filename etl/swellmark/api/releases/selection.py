"""Which records a caller asks for: a box and a period, with the same edges as in SQL and the portal."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from swellmark.domain.region import Region
from swellmark.util.errors import InputError
from swellmark_models.arrays import Bools

Moment: TypeAlias = str | date | np.datetime64
Box: TypeAlias = Sequence[float] | str

_OPEN_START = np.datetime64("0001-01-01", "us")
_OPEN_END = np.datetime64("9999-01-01", "us")
_CALENDAR_STEPS: dict[str, Any] = {
    "Y": np.timedelta64(1, "Y"),
    "M": np.timedelta64(1, "M"),
    "D": np.timedelta64(1, "D"),
}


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
    start = _OPEN_START if since is None else _parse_moment(since, "since")
    stop = _OPEN_END if until is None else _parse_moment(until, "until")
    stop += _CALENDAR_STEPS.get(np.datetime_data(stop.dtype)[0], np.timedelta64(0, "us"))
    start, stop = start.astype("datetime64[us]"), stop.astype("datetime64[us]")
    if start >= stop:
        raise InputError("the period ends before it starts; `until` must be after `since`")
    return Selection(start, stop, None if box is None else _parse_box(box))


def _parse_moment(moment: Moment, name: str) -> np.datetime64:
    """Convert a moment to UTC. A year, a month or a day keeps that as its unit."""
    try:
        parsed = _to_datetime64(moment)
    except (ValueError, TypeError, OverflowError):
        parsed = np.datetime64("NaT", "us")
    if np.isnat(parsed):
        raise InputError(f"{name}: {moment!r} is no date or time; write 2020-03-01 or 2020-03-01T12:00Z")
    return parsed


def _to_datetime64(moment: Moment) -> np.datetime64:
    if isinstance(moment, np.datetime64):
        return moment
    if not isinstance(moment, date):
        text = str(moment).strip()
        if re.fullmatch(r"\d{4}(-\d\d)?", text):
            return np.datetime64(text)
        moment = date.fromisoformat(text) if len(text) <= len("2020-01-01") else datetime.fromisoformat(text)
    if isinstance(moment, datetime) and moment.tzinfo:
        moment = moment.astimezone(UTC).replace(tzinfo=None)
    return np.datetime64(moment)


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
