"""Times in text, to UTC. Whatever could be read two ways is an error."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo
from functools import cache

import numpy as np
import pandas as pd

from swellmark.readers.context import ReadContext
from swellmark.util.errors import InputError
from swellmark.util.timezones import find_timezone, parse_utc_offset
from swellmark_models.arrays import Bools, Floats, Times

_MONTHS = (
    "january february march april may june july august september october november december",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "januar februar marz april mai juni juli august september oktober november dezember",
)
_ZONE = r"\s*(?P<zone>(?:UTC|GMT)? ?[+-]\d\d?(?::?\d\d)?|Z|UTC|GMT)?"
_CLOCK = (
    r"(?:[T\s_,]+(?P<hour>\d\d?)(?:[:h ](?P<minute>\d\d)(?:[: ](?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[AP])\.? ?M\.?)?" + _ZONE + ")?"
)
_WEEKDAY, _ORDINAL, _MONTH = r"(?:[a-z]+,? )?", r"(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,10})"
_SPELLINGS = [
    re.compile(pattern, re.I | re.A)
    for pattern in (
        r"(?P<year>\d{4})[-/. ]+(?P<month>\d\d?|[a-z]{3,10})[-/. ]+(?P<day>\d\d?)" + _CLOCK,
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
        r"(?:[T _]?(?P<hour>\d\d):?(?P<minute>\d\d)?:?(?P<second>\d\d)?" + _ZONE + ")?",
        rf"{_WEEKDAY}(?P<day>\d\d?){_ORDINAL}[-/. ]*{_MONTH}[-/., ]*(?P<year>\d{{4}}){_CLOCK}",
        rf"{_WEEKDAY}{_MONTH}\.? (?P<day>\d\d?){_ORDINAL},? (?P<year>\d{{4}}){_CLOCK}",
        r"(?P<first>\d\d?)[-/.](?P<next>\d\d?|[a-z]{3,10})[-/.](?P<year>\d{4}|\d\d)" + _CLOCK,
    )
]
# Where the year, the month and the day are, among the last, first and middle numbers of a date.
_ORDERS = {"dmy": [0, 2, 1], "mdy": [0, 1, 2], "ymd": [1, 2, 0]}


def _match(stamp: str) -> re.Match[str] | None:
    if not stamp.isascii():
        plain = unicodedata.normalize("NFKD", stamp.replace("−", "-"))
        stamp = "".join(one for one in plain if not unicodedata.combining(one))
    stamp = stamp.lstrip("'")
    return next((found for spelling in _SPELLINGS if (found := spelling.fullmatch(stamp))), None)


def is_time(stamp: str) -> bool:
    return _match(stamp) is not None


def is_date_alone(stamp: str) -> bool:
    return (match := _match(stamp)) is not None and match["hour"] is None


def parse_times(stamps: Sequence[str], lines: Sequence[int], header_zone: str, request: ReadContext) -> Times:
    parts = np.empty((len(stamps), 6))
    zones = np.empty(len(stamps), object)
    unordered, names_month = np.zeros((2, len(stamps)), bool)
    for row, stamp in enumerate(stamps):
        if (match := _match(stamp)) is None:
            remedy = (
                "if that is a spreadsheet's count of days, format the column as dates and save it again"
                if re.fullmatch(r"\d{5}([.,]\d+)?", stamp)
                else "write times as in 2024-01-31T18:00:00Z, or choose a column with --column time=NAME"
            )
            raise InputError(f"line {lines[row]} has {stamp[:60]!r} for the time; {remedy}")
        fields = match.groupdict()
        parts[row], zones[row], unordered[row] = _numbers(fields), fields["zone"] or "", "first" in fields
        names_month[row] = fields.get("next", "").isalpha()
    if unordered.any():
        example = stamps[int(unordered.argmax())]
        parts[unordered, :3] = _in_order(parts[unordered, :3], names_month[unordered], example, request)
        _check_not_half_converted(parts[:, :3], unordered, lines)
    local = build_times(list(parts.T), lines)

    some_unzoned = (zones == "").any() and not (header_zone or request.options.timezone)
    if some_unzoned and any(parse_utc_offset(zone) != UTC for zone in set(zones) - {""}):
        line = lines[int(np.argmax(zones == ""))]
        raise InputError(f"line {line} has no UTC offset though others do; add it, or pass --timezone")
    time = local.copy()
    for zone in sorted(set(zones)):
        rows = zones == zone
        time[rows] = to_utc(
            local[rows], resolve_zone(zone or header_zone, request), np.asarray(lines)[rows].tolist()
        )
    return time


def apply_timezone_option(time: Times, request: ReadContext) -> Times:
    """Of a format whose times are UTC, unless --timezone says otherwise."""
    if not request.options.timezone or not time.size:
        return time
    return to_utc(time, resolve_zone("UTC", request), range(1, time.size + 1))


def add_century(years: Floats, request: ReadContext) -> Floats:
    if not (years < 100).any():
        return years
    this_year = datetime.now(UTC).year
    request.warn(f"its two-digit years are taken to be from {this_year - 99} to {this_year}")
    return np.where(years < 100, this_year - (this_year - years) % 100, years)


def resolve_zone(stated: str, request: ReadContext) -> tzinfo:
    """The zone of times for which the file states this, or nothing."""
    in_file = parse_utc_offset(stated)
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


@cache
def _month_or_day(text: str) -> float:
    if text.isdigit():
        return float(text)
    named = {
        number
        for language in _MONTHS
        for number, name in enumerate(language.split(), 1)
        if name.startswith(text.lower())
    }
    return named.pop() if len(named) == 1 else np.nan


def _numbers(fields: dict[str, str]) -> list[float]:
    """Year, month, day, hour, minute, second; NaN for what cannot be."""
    month, day = fields.get("month") or fields["first"], fields.get("day") or fields["next"]
    hour = float(fields["hour"] or 0)
    if half := fields.get("half"):
        hour = hour % 12 + 12 * (half.upper() == "P") if hour <= 12 else np.nan
    minute, second = float(fields["minute"] or 0), float((fields["second"] or "0").replace(",", "."))
    return [float(fields["year"]), _month_or_day(month), _month_or_day(day), hour, minute, second]


def _in_order(dates: Floats, names_month: Bools, example: str, request: ReadContext) -> Floats:
    """As year, month and day: by the option, or by the only order in which they are all dates."""
    readings = {order: dates[:, places] for order, places in _ORDERS.items()}
    readings["mdy"][names_month] = readings["dmy"][names_month]
    if (dates[:, 0] >= 100).any() and request.options.date_order != "ymd":
        del readings["ymd"]
    if (order := request.options.date_order) is None:
        faults = {
            name: int((~((one[:, 1:] >= 1) & (one[:, 1:] <= (12, 31))).all(axis=1)).sum())
            for name, one in readings.items()
        }
        best, *rivals = (name for name in readings if faults[name] == min(faults.values()))
        if rivals := [one for one in rivals if not np.array_equal(readings[one], readings[best], True)]:
            raise InputError(
                f"dates such as {example!r} could be read in more than one order of day, month and year; "
                f"pass --date-order {' or '.join([best, *rivals])}"
            )
    chosen = readings[order or best]
    return np.column_stack([add_century(chosen[:, 0], request), chosen[:, 1:]])


def _check_not_half_converted(dates: Floats, is_text: Bools, lines: Sequence[int]) -> None:
    """A spreadsheet that expects the other order swaps day and month where it can, and leaves the rest."""
    if is_text.all() or (dates[is_text, 2] <= 12).any() or (dates[~is_text, 2] > 12).any():
        return
    swapped = np.where(is_text[:, None], dates, dates[:, [0, 2, 1]])
    as_read, mended = (np.abs(np.diff(one @ (372, 31, 1))).sum() for one in (dates, swapped))
    if mended < as_read / 2:
        raise InputError(
            f"a spreadsheet seems to have swapped day and month on some lines, such as line "
            f"{lines[int(np.argmax((swapped != dates).any(axis=1)))]}; give the file as it was before"
        )


def build_times(parts: list[Floats], lines: Sequence[int]) -> Times:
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
    clock = np.where(possible, clock, 0)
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
