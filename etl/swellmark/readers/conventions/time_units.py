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
    7 * 86_400 * _SECOND: "week weeks",
    86_400 * _SECOND: "day days d",
    3_600 * _SECOND: "hour hours hr hrs h",
    60 * _SECOND: "minute minutes min mins",
    _SECOND: "second seconds sec secs s",
    _MILLISECOND: "millisecond milliseconds millisec millisecs msec msecs ms",
    1: "microsecond microseconds microsec microsecs usec usecs us",
    0.001: "nanosecond nanoseconds ns",
}
_STEPS = {name: step for step, names in _STEP_NAMES.items() for name in names.split()}
_MAX_UNIT_LENGTH = 200
_MAX_ELAPSED = 2**62
"""More would overflow when added to the origin."""
_XARRAY_MISSING_COUNT = float(np.iinfo(np.int64).min)

_PROLEPTIC_CALENDARS = ("proleptic_gregorian", "utc")
"""The second counts leap seconds, which are ignored: they come to less than half a minute."""
_MIXED_CALENDARS = ("", "standard", "gregorian")
"""Julian until 4 October 1582, and Gregorian from the next day, which is 15 October."""
_LAST_JULIAN_DATE = (1582, 10, 4)
_FIRST_GREGORIAN_DATE = (1582, 10, 15)
_JULIAN_DAY_OF_1970 = 2_440_588

_STEP = re.compile(r"(?P<multiple>\d+(?:\.\d+)?)? ?(?P<name>[a-z]+)")
_SINCE = r"\s(?:since|after|from|ref)\s|@"
_UNITS = re.compile(
    rf"(?P<step>\S+(?: [a-z]+)??)\s*(?:{_SINCE})\s*(?P<origin>\S.*?)(?:\s*\(no leap seconds\))?", re.I | re.S
)
# Every part after the year is optional. What may be a zone is taken whole, and checked later.
_ORIGIN = re.compile(
    r"""
    (?P<year>\d{1,4}) (?: -(?P<month>\d\d?) (?: -(?P<day>\d\d?)
        (?: (?P<separator>T|\s+) (?P<hour>\d\d?)
            (?: :(?P<minute>\d\d?) (?: :(?P<second>\d\d?(?:\.\d*)?) )? )? )?
        (?P<zone> \s* (?:[(+]|UT|GMT|Z) .* | \s* -.* | \s+ \d\d?(?::\d|:?\d\d)? )?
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
    states_zone: bool = False
    """False if the zone is UTC only because the unit gives none."""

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


DATENUM_UNITS = TimeUnits(86_400 * _SECOND, np.datetime64("0000-01-01", "us") - np.timedelta64(1, "D"), "UTC")
"""MATLAB's count of days, in which 1 January of the year 0 is 1."""


def is_time_unit(text: str) -> bool:
    """Tell whether a text is meant as a unit of counted times, whether or not it is a valid one."""
    if re.search(r"\ssince\s", text, re.I):
        return True
    # UDUNITS's other words for `since` are common ones, so they need a step before and a year after.
    match = _UNITS.fullmatch(text.strip()[:_MAX_UNIT_LENGTH])
    return bool(match and find_step_microseconds(match["step"]) and re.match(r"\d{4}", match["origin"]))


def find_step_microseconds(unit: str) -> float | None:
    """Return the length of a unit of time such as `hours` or `3 hours`, or None for any other text."""
    match = _STEP.fullmatch(unit.strip().lower())
    if not match or match["name"] not in _STEPS:
        return None
    return _STEPS[match["name"]] * float(match["multiple"] or 1) or None


@lru_cache(maxsize=64)
def parse_time_units(units: str, calendar: str = "") -> TimeUnits:
    """Parse a unit of the form `<step> since <date> [<time of day>] [<zone>]`.

    An origin without a zone is in UTC. `calendar` is the CF attribute of that name, if there is one.
    Raise InputError for a calendar of unreal dates, and for any part of the unit that is not understood.
    """
    is_proleptic = calendar.lower() in _PROLEPTIC_CALENDARS
    if not is_proleptic and calendar.lower() not in _MIXED_CALENDARS:
        raise InputError(
            f"its times are on the calendar {calendar!r}, so are not real dates; "
            "save them on the standard calendar"
        )
    text = _BINARY_JUNK.sub("", units.replace("−", "-")).strip()
    match = _UNITS.fullmatch(text)
    step_microseconds = find_step_microseconds(match["step"]) if match else None
    if not match or not step_microseconds:
        raise _units_error(units, "is no count of days, hours, minutes or seconds since a date")
    try:
        local_origin, zone = _parse_origin(match["origin"], is_proleptic)
    except (ValueError, InputError):
        raise _units_error(units, "has an origin that is not understood") from None
    offset = parse_utc_offset(zone or "UTC")
    if offset is None:
        raise _units_error(units, f"has {zone!r} after its origin, and that is no offset from UTC")
    origin = local_origin - np.timedelta64(offset.utcoffset(None), "us")
    return TimeUnits(step_microseconds, origin, zone or "UTC", states_zone=bool(zone))


def _units_error(units: str, problem: str) -> InputError:
    return InputError(
        f"its times are in {units[:100]!r}, which {problem}; "
        "use a unit like 'hours since 1950-01-01 00:00:00 +10:00', in the file or with --time-units"
    )


def _parse_origin(text: str, is_proleptic: bool) -> tuple[np.datetime64, str]:
    """Return the origin on its own clock, and any zone given. Raise ValueError if it is impossible."""
    match = _ORIGIN.fullmatch(text)
    if not match:
        # Another spelling, such as `1 Jan 1950` or `19500101T000000Z`.
        from swellmark.readers.conventions import timestamps  # imports pandas, which is slow

        local_origin, zone = timestamps.parse_single_time(text)
        if not is_proleptic and local_origin < _build_date(*_FIRST_GREGORIAN_DATE, is_proleptic=True):
            raise ValueError("a Julian date must be written as year-month-day")
        return local_origin, zone or ""

    date = _build_date(int(match["year"]), int(match["month"] or 1), int(match["day"] or 1), is_proleptic)
    hour, minute, second = (float(match[part] or 0) for part in ("hour", "minute", "second"))
    seconds_of_day = (hour * 60 + minute) * 60 + second
    if minute >= 60 or second >= 60 or seconds_of_day > 86_400:
        raise ValueError("no such time of day")

    is_iso_hour = (match["separator"] or "").upper() == "T" and (match["zone"] or "").startswith("-")
    if match["minute"] is None and re.match(r"-|\s*\d", match["zone"] or "") and not is_iso_hour:
        raise ValueError("the number after the date or the hour could be an offset or more of the time")
    return date + np.timedelta64(round(seconds_of_day * _SECOND), "us"), _tidy_zone(match["zone"] or "")


def _tidy_zone(text: str) -> str:
    """Spell a zone as --timezone takes it. UDUNITS also takes `0:00`, `+5:3` and `+10:00 UTC`."""
    zone = text.strip()
    if zone.startswith("(") and zone.endswith(")"):
        return zone[1:-1]
    zone = re.sub(r"(?<=\d) (UTC|GMT)$", "", zone, flags=re.I)
    zone = re.sub(r":(\d)$", r":0\1", zone)
    return f"+{zone}" if zone[:1].isdigit() else zone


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
