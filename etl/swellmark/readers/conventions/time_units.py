"""Decode times that are counted from an origin, as in `hours since 1950-01-01 00:00 +10:00`.

Every format uses this one parser, so that a unit means the same in all of them. The syntax is that of
UDUNITS, which the CF conventions adopt. An offset is that of the origin's clock, and east is ahead of UTC:
midnight at +10:00 is 14:00 UTC of the day before.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from swellmark.util.errors import InputError
from swellmark.util.timezones import parse_utc_offset
from swellmark_models.arrays import Floats, Times

# Durations are in microseconds.
_MILLISECOND = 1_000
_SECOND = 1_000_000
# Months and years are left out: in UDUNITS they have a fixed length, and no producer means that.
_STEP_NAMES = {
    86_400 * _SECOND: "day days d",
    3_600 * _SECOND: "hour hours hr hrs h",
    60 * _SECOND: "minute minutes min mins",
    _SECOND: "second seconds sec secs s",
    _MILLISECOND: "millisecond milliseconds millisec millisecs msec msecs ms",
    1: "microsecond microseconds microsec microsecs usec usecs us",
    0.001: "nanosecond nanoseconds ns",
}
_STEPS = {name: step for step, names in _STEP_NAMES.items() for name in names.split()}
_MAX_ELAPSED = 2**62
"""More would overflow when added to the origin."""
_XARRAY_MISSING_COUNT = float(np.iinfo(np.int64).min)

_PROLEPTIC_CALENDAR = "proleptic_gregorian"
_MIXED_CALENDARS = ("", "standard", "gregorian")
"""Julian until 4 October 1582, and Gregorian from the next day, which is 15 October."""
_LAST_JULIAN_DATE = (1582, 10, 4)
_FIRST_GREGORIAN_DATE = (1582, 10, 15)
_JULIAN_DAY_OF_1970 = 2_440_588

_UNITS = re.compile(r"(?P<step>\S+)\s+since\s+(?P<origin>.+?)(?:\s*\(no leap seconds\))?", re.I | re.S)
# Every part after the year is optional. What may be a zone is taken whole, and checked later.
_ORIGIN = re.compile(
    r"""
    (?P<year>\d{1,4}) (?: -(?P<month>\d\d?) (?: -(?P<day>\d\d?)
        (?: (?:T|\s+) (?P<hour>\d\d?) (?: :(?P<minute>\d\d?) (?: :(?P<second>\d\d?(?:\.\d*)?) )? )? )?
        (?P<zone> \s* (?:[(+]|UT|GMT|Z) .* | \s* -.* | \s+ \d\d?(?::?\d\d)? )?
    )? )?
    """,
    re.I | re.A | re.X,
)
# HY-2's attributes end in stray bytes of memory. Anything that starts as an offset does is no such junk.
_BINARY_JUNK = re.compile(
    r"(?<=:00\.0)(?!0*\s*(?:UTC|GMT)?\s*[+-]\d).*[\x00-\x08\x0e-\x1f\x7f\ufffd].*", re.I | re.A | re.S
)


@dataclass(frozen=True)
class TimeUnits:
    """The meaning of a unit such as `hours since 1950-01-01`."""

    step_microseconds: float
    origin: np.datetime64
    """In UTC."""
    zone: str
    """The zone in which the origin was written: `UTC`, or an offset such as `+10:00`."""

    def decode(self, counts: Floats, *, is_track: bool) -> Times:
        """Return the UTC times that these counts stand for, with NaT where a count is missing or absurd.

        An altimeter track keeps its microseconds. The times of a buoy or a hindcast are cleared of rounding
        noise, as they must match those of other files exactly.
        """
        counts = np.asarray(counts, float)
        with np.errstate(over="ignore"):
            elapsed = np.rint(counts * self.step_microseconds)
        is_known = (np.abs(elapsed) < _MAX_ELAPSED) & (counts != _XARRAY_MISSING_COUNT)
        time = self.origin + np.where(is_known, elapsed, np.nan).astype("timedelta64[us]")
        return np.asarray(time if is_track else self._remove_noise(time))

    def _remove_noise(self, time: Times) -> Times:
        nearest_second = (time + np.timedelta64(500, "ms")).astype("datetime64[s]").astype("datetime64[us]")
        if self.step_microseconds > _SECOND:
            return nearest_second  # fractions of a day or an hour are never exact
        is_noise = np.abs(time - nearest_second) < np.timedelta64(_MILLISECOND, "us")
        return np.where(is_noise, nearest_second, time)


def is_time_unit(text: str) -> bool:
    """Tell whether a text is meant as a unit of counted times, whether or not it is a valid one."""
    return re.search(r"\ssince\s", text, re.I) is not None


@lru_cache(maxsize=64)
def parse_time_units(units: str, calendar: str = "") -> TimeUnits:
    """Parse a unit of the form `<step> since <date> [<time of day>] [<zone>]`.

    An origin without a zone is in UTC. `calendar` is the CF attribute of that name, if there is one.
    Raise InputError for a calendar of unreal dates, and for any part of the unit that is not understood.
    """
    is_proleptic = calendar.lower() == _PROLEPTIC_CALENDAR
    if not is_proleptic and calendar.lower() not in _MIXED_CALENDARS:
        raise InputError(
            f"its times are on the calendar {calendar!r}, so are not real dates; "
            "save them on the standard calendar"
        )
    text = _BINARY_JUNK.sub("", units.replace("−", "-")).strip()
    match = _UNITS.fullmatch(text)
    if not match or match["step"].lower() not in _STEPS:
        raise _units_error(units, "is no count of days, hours, minutes or seconds since a date")
    try:
        local_origin, zone = _parse_origin(match["origin"], is_proleptic)
    except (ValueError, InputError):
        raise _units_error(units, "has an origin that is not understood") from None
    offset = parse_utc_offset(zone)
    if offset is None:
        raise _units_error(units, f"has {zone!r} after its origin, and that is no offset from UTC")
    origin = local_origin - np.timedelta64(offset.utcoffset(None), "us")
    return TimeUnits(_STEPS[match["step"].lower()], origin, zone)


def _units_error(units: str, problem: str) -> InputError:
    return InputError(
        f"its times are in {units[:100]!r}, which {problem}; "
        "use a unit like 'hours since 1950-01-01 00:00:00 +10:00'"
    )


def _parse_origin(text: str, is_proleptic: bool) -> tuple[np.datetime64, str]:
    """Return the origin on its own clock, and that clock's zone. Raise ValueError if it is impossible."""
    match = _ORIGIN.fullmatch(text)
    if not match:
        # Another spelling, such as `1 Jan 1950` or `19500101T000000Z`.
        from swellmark.readers.conventions import timestamps  # imports pandas, which is slow

        local_origin, zone = timestamps.parse_single_time(text)
        if not is_proleptic and local_origin < _build_date(*_FIRST_GREGORIAN_DATE, is_proleptic=True):
            raise ValueError("a Julian date must be written as year-month-day")
        return local_origin, zone or "UTC"

    date = _build_date(int(match["year"]), int(match["month"] or 1), int(match["day"] or 1), is_proleptic)
    hour, minute, second = (float(match[part] or 0) for part in ("hour", "minute", "second"))
    seconds_of_day = (hour * 60 + minute) * 60 + second
    if minute >= 60 or second >= 60 or seconds_of_day > 86_400:
        raise ValueError("no such time of day")

    if match["minute"] is None and re.match(r"-|\s*\d", match["zone"] or ""):
        raise ValueError("the number after the date or the hour could be an offset or more of the time")
    zone = (match["zone"] or "UTC").strip()
    if zone.startswith("(") and zone.endswith(")"):
        zone = zone[1:-1]
    elif zone[0].isdigit():
        zone = f"+{zone}"  # as UDUNITS reads `06:00:00 0:00`
    return date + np.timedelta64(round(seconds_of_day * _SECOND), "us"), zone


def _build_date(year: int, month: int, day: int, is_proleptic: bool) -> np.datetime64:
    """Return a date of the file's calendar on numpy's, which is Gregorian at all times.

    The difference matters to origins such as `1-1-1`, where it is two days.
    """
    gregorian_date = np.datetime64(f"{year:04}-{month:02}-{day:02}")
    if is_proleptic or (year, month, day) >= _FIRST_GREGORIAN_DATE:
        return gregorian_date
    if year == 0 or (year, month, day) > _LAST_JULIAN_DATE:
        raise ValueError("the standard calendar has no such date")
    # The Julian day number. Years are counted from March of 4801 BC, so that a leap day ends its year.
    years, months = divmod((year + 4800) * 12 + month - 3, 12)
    julian_day = day + (153 * months + 2) // 5 + 365 * years + years // 4 - 32_083
    return np.datetime64(julian_day - _JULIAN_DAY_OF_1970, "D")
