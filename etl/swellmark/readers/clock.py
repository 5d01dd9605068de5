"""Times in text, to UTC. Whatever could be read two ways is an error."""

import re
from collections.abc import Sequence
from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from swellmark.readers.request import Request
from swellmark.shared.errors import InputError
from swellmark.shared.timezones import find_timezone, fixed_offset
from swellmark_models.arrays import Bools, Floats, Times

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_CLOCK = (
    r"(?:[T\s_,]+(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?)?\s*(?P<half>[AP]M)?"
    r"\s*(?P<zone>(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|Z|UTC|GMT)?)?"
)
_SPELLINGS = [
    re.compile(pattern, re.I | re.A)
    for pattern in (
        r"(?P<year>\d{4})[-/. ](?P<month>\d\d?|[a-z]{3,9})[-/. ](?P<day>\d\d?)" + _CLOCK,
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
        r"(?:[T _]?(?P<hour>\d\d):?(?P<minute>\d\d)?:?(?P<second>\d\d)?(?P<zone>Z)?)?",
        r"(?:[a-z]+,? )?(?P<day>\d\d?)[-/. ]+(?P<month>[a-z]{3,9})[-/., ]+(?P<year>\d{4})" + _CLOCK,
        r"(?:[a-z]+,? )?(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})" + _CLOCK,
        r"(?P<first>\d\d?)[-/.](?P<next>\d\d?)[-/.](?P<year>\d{4})" + _CLOCK,
    )
]


def parse_times(stamps: Sequence[str], lines: Sequence[int], header_zone: str, request: Request) -> Times:
    parts = np.empty((len(stamps), 6))
    zones = np.empty(len(stamps), object)
    unordered = np.zeros(len(stamps), bool)
    for row, stamp in enumerate(stamps):
        match = next((found for spelling in _SPELLINGS if (found := spelling.fullmatch(stamp))), None)
        if match is None:
            raise InputError(
                f"line {lines[row]} has {stamp!r} for the time; write times as in 2024-01-31T18:00:00Z, "
                "or name the right column with --column time=NAME"
            )
        fields = match.groupdict()
        parts[row], zones[row], unordered[row] = _numbers(fields), fields["zone"] or "", "first" in fields
    if unordered.any() and _day_comes_first(parts[unordered], stamps[int(unordered.argmax())], request):
        parts[unordered, 1:3] = parts[unordered, 2:0:-1]
    local = from_parts(list(parts.T), lines)

    some_unzoned = (zones == "").any() and not (header_zone or request.options.timezone)
    if some_unzoned and any(fixed_offset(zone) != UTC for zone in set(zones) - {""}):
        line = lines[int(np.argmax(zones == ""))]
        raise InputError(f"line {line} has no UTC offset though others do; add it, or pass --timezone")
    time = local.copy()
    for zone in sorted(set(zones)):
        rows = zones == zone
        time[rows] = to_utc(
            local[rows], zone_of(zone or header_zone, request), np.asarray(lines)[rows].tolist()
        )
    return time


def zone_of(stated: str, request: Request) -> tzinfo:
    """The zone of times for which the file states this, or nothing."""
    in_file = fixed_offset(stated)
    if option := request.options.timezone:
        zone = find_timezone(option)
        if in_file is not None and in_file != zone:
            request.warn(f"--timezone {option} overrides the file's {stated}")
        return zone
    if stated and in_file is None:
        raise InputError(
            f"its times are marked {stated!r}; say what that means with --timezone, as in UTC+10"
        )
    return in_file or UTC


def _numbers(fields: dict[str, str | None]) -> list[float]:
    """Year, month, day, hour, minute, second; NaN for what cannot be."""
    text = (fields.get("month") or fields["first"] or "").lower()
    named = (number for number, name in enumerate(_MONTHS, 1) if name.startswith(text))
    month = float(text) if text.isdigit() else next(named, np.nan)
    hour = float(fields["hour"] or 0)
    if half := fields.get("half"):
        hour = hour % 12 + 12 * (half.upper() == "PM") if hour <= 12 else np.nan
    day, second = fields.get("day") or fields["next"], (fields["second"] or "0").replace(",", ".")
    return [
        float(fields["year"] or 0),
        month,
        float(day or 0),
        hour,
        float(fields["minute"] or 0),
        float(second),
    ]


def _day_comes_first(parts: Floats, example: str, request: Request) -> bool:
    if request.options.date_order:
        return request.options.date_order == "dmy"
    first, second = parts[:, 1], parts[:, 2]
    if (first > 12).any() or (second > 12).any() or (first == second).all():
        return bool((first > 12).any())
    raise InputError(
        f"dates such as {example!r} could be day first or month first; pass --date-order dmy or mdy"
    )


def from_parts(parts: list[Floats], lines: Sequence[int]) -> Times:
    """From year, month, day and any of hour, minute and second. 24:00 is the end of the day."""
    padded = parts + [np.zeros(len(lines))] * (6 - len(parts))
    year, month, day, hour, minute, second = padded
    possible: Bools = (
        (year >= 1000) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    )
    clock = (hour * 60 + minute) * 60 + second
    possible &= (
        (hour >= 0) & (minute >= 0) & (minute < 60) & (second >= 0) & (second < 61) & (clock <= 86_400)
    )
    possible &= (np.floor([year, month, day]) == [year, month, day]).all(axis=0)
    months = np.where(possible, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(possible, day - 1, 0).astype(int)
    possible &= days.astype("datetime64[M]") == months
    if not possible.all():
        raise InputError(
            f"line {lines[int(possible.argmin())]} has no possible date and time; correct that line"
        )
    return np.asarray(days + np.rint(clock * 1e6).astype("timedelta64[us]"))


def to_utc(local: Times, zone: tzinfo, lines: Sequence[int]) -> Times:
    if (offset := zone.utcoffset(None)) is not None:
        return np.asarray(local - np.timedelta64(offset))
    step = -1 if local[0] > local[-1] else 1
    index = pd.DatetimeIndex(local[::step])
    try:
        placed = index.tz_localize(zone, ambiguous="infer")
    except ValueError:
        unsure = index.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").isna()[::step]
        raise InputError(
            f"the time on line {lines[int(unsure.argmax())]} is skipped or comes twice in {zone}; "
            "if the logger kept one time all year, pass its offset, as in --timezone UTC+10"
        ) from None
    return np.asarray(placed.tz_convert(None).to_numpy("datetime64[us]")[::step])
