"""Parse times written as text. Whatever could be read two ways is refused."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from swellmark.config.read_options import ReadOptions
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions.time_zones import convert_to_utc
from swellmark.util.errors import InputError
from swellmark_models.arrays import Bools, Floats, Times

# In English, Spanish, Portuguese, French and German, without accents.
_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "januar februar marz april mai juni juli august september oktober november dezember",
)
_ZONE = r"\s*(?P<zone>(?:UTC|GMT)? ?[+-]\d\d?(?::?\d\d)?|Z|UTC|GMT|(?-i:[A-Z]{2,4}T))?"
_CLOCK = (
    r"(?:[T\s_,]+(?P<hour>\d\d?)(?:[:h ](?P<minute>\d\d)(?:[: ](?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<am_pm>[AP])\.? ?M\.?)?" + _ZONE + ")?"
)
_PLAIN_ISO_TIME = r"[12]\d{3}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?"
_WEEKDAY = r"(?:[a-z]+,? )?"
_ORDINAL = r"(?:st|nd|rd|th)?"
_MONTH_NAME = r"(?P<month>[a-z]{3,10})"
_SPELLINGS = [
    re.compile(pattern, re.I | re.A)
    for pattern in (
        # 2024-01-31 18:00
        r"(?P<year>\d{4})[-/. ]+(?P<month>\d\d?|[a-z]{3,10})[-/. ]+(?P<day>\d\d?)" + _CLOCK,
        # 2024-01-31-18 and 2024-01-31-18-00. With a colon, what follows the last hyphen could be an offset.
        r"(?P<year>\d{4})([-_.])(?P<month>\d\d)\2(?P<day>\d\d)\2(?P<hour>\d\d)"
        r"(?:[-_.]?(?P<minute>\d\d)(?:[-_.]?(?P<second>\d\d))?)?(?P<zone>Z)?",
        # SWAN's 20240131.180000
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)\.(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)(?P<zone>)",
        # 202401311800
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
        r"(?:[T _]?(?P<hour>\d\d):?(?P<minute>\d\d)?:?(?P<second>\d\d)?" + _ZONE + ")?",
        # Wed, 31 Jan 2024 18:00
        rf"{_WEEKDAY}(?P<day>\d\d?){_ORDINAL}[-/. ]*{_MONTH_NAME}[-/., ]*(?P<year>\d{{4}}){_CLOCK}",
        # January 31st, 2024 6:00 PM
        rf"{_WEEKDAY}{_MONTH_NAME}\.? (?P<day>\d\d?){_ORDINAL},? (?P<year>\d{{4}}){_CLOCK}",
        # 03/04/24 18:00, in which the order of day, month and year is not yet known
        r"(?P<first>\d\d?)[-/.](?P<middle>\d\d?|[a-z]{3,10})[-/.](?P<last>\d{4}|\d\d)" + _CLOCK,
    )
]
# Where the year, the month and the day are, among the first, middle and last numbers of a date.
_DATE_ORDERS = {"dmy": [2, 1, 0], "mdy": [2, 0, 1], "ymd": [0, 1, 2]}
_ROUGH_DAYS = (372, 31, 1)
"""In a year, a month and a day: enough to put dates in order."""


def _match_spelling(stamp: str) -> re.Match[str] | None:
    if not stamp.isascii():
        decomposed = unicodedata.normalize("NFKD", stamp.replace("−", "-"))
        stamp = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    stamp = stamp.lstrip("'")  # a spreadsheet's mark for text
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(stamp):
            return match
    return None


def is_time(stamp: str) -> bool:
    """Tell whether a text is spelt as a date, with or without a time of day."""
    return _match_spelling(stamp) is not None


def is_date_alone(stamp: str) -> bool:
    """Tell whether a text is spelt as a date without a time of day."""
    match = _match_spelling(stamp)
    return match is not None and match["hour"] is None


def parse_times(
    stamps: Sequence[str], line_numbers: Sequence[int], header_zone: str, context: ReadContext
) -> Times:
    """Parse a column of times, in any mix of spellings, and return them in UTC.

    `header_zone` is the zone of the stamps that have none of their own, or "" if the file states none.
    `line_numbers` are for error messages.
    """
    local_time, zones = parse_local_times(stamps, line_numbers, context)
    return convert_to_utc(local_time, zones, line_numbers, header_zone, context)


def parse_single_time(stamp: str) -> tuple[np.datetime64, str]:
    """Parse one time, whatever the options. Return it on its own clock, and its zone or ""."""
    no_options = ReadContext(Path(), "", ReadOptions())
    local_time, zones = parse_local_times([stamp], [1], no_options)
    return local_time[0], zones[0]


def parse_local_times(
    stamps: Sequence[str], line_numbers: Sequence[int], context: ReadContext, stated_order: str | None = None
) -> tuple[Times, NDArray[np.object_]]:
    """Return each stamp's time on its own clock, and the zone that it states, or "".

    `stated_order` is the order of day, month and year that the file gives. It settles dates that allow it.
    """
    if parsed := _parse_plain_iso_times(stamps):
        return parsed
    parts = np.empty((len(stamps), 6))
    zones = np.empty(len(stamps), object)
    is_unordered = np.zeros(len(stamps), bool)
    has_month_name = np.zeros(len(stamps), bool)
    for row, stamp in enumerate(stamps):
        match = _match_spelling(stamp)
        if match is None:
            raise _unreadable_time_error(stamp, line_numbers[row])
        fields = match.groupdict()
        parts[row] = _parse_fields(fields)
        zones[row] = fields["zone"] or ""
        if "middle" in fields:
            is_unordered[row] = True
            has_month_name[row] = fields["middle"].isalpha()
    if is_unordered.any():
        dates = parts[:, :3]  # a view
        example = stamps[int(is_unordered.argmax())]
        dates[is_unordered] = _order_dates(
            dates[is_unordered], has_month_name[is_unordered], example, stated_order, context
        )
        _check_not_half_converted(dates, is_unordered, line_numbers)
    return build_times(list(parts.T), line_numbers), zones


def _parse_plain_iso_times(stamps: Sequence[str]) -> tuple[Times, NDArray[np.object_]] | None:
    """Parse the usual column, in which every stamp is ISO 8601, at numpy's speed. None for any other."""
    zone = "Z" if len(stamps) and stamps[0].endswith("Z") else ""
    is_plain = re.compile(_PLAIN_ISO_TIME + zone, re.A).fullmatch
    if not all(map(is_plain, stamps)):
        return None
    try:
        time = np.array([stamp.removesuffix("Z") for stamp in stamps], "datetime64[us]")
    except ValueError:
        return None  # 24:00, a leap second, or an impossible date whose line must be named
    return time, np.full(len(stamps), zone, object)


def _unreadable_time_error(stamp: str, line: int) -> InputError:
    if re.fullmatch(r"\d{5}([.,]\d+)?", stamp):
        remedy = (
            "if that is a spreadsheet's count of days, format the column as dates, or pass --time-units excel"
        )
    elif re.fullmatch(r"7\d{5}([.,]\d+)?", stamp):
        remedy = "if that is MATLAB's count of days, pass --time-units matlab"
    elif re.fullmatch(r"[-+]?\d+([.,]\d+)?", stamp):
        remedy = "if that is a count, pass its unit, as in --time-units 'hours since 1950-01-01'"
    else:
        remedy = "write times as in 2024-01-31T18:00:00Z, or choose a column with --column time=NAME"
    return InputError(f"line {line} has {stamp[:60]!r} for the time; {remedy}")


def _parse_fields(fields: dict[str, str]) -> list[float]:
    """Return year, month, day, hour, minute and second, with NaN for what cannot be.

    If the order of the date is not yet known, its three numbers are left as they are written.
    """
    if "middle" in fields:
        date = [float(fields["first"]), _parse_month(fields["middle"]), float(fields["last"])]
    else:
        date = [float(fields["year"]), _parse_month(fields["month"]), float(fields["day"])]
    hour = float(fields["hour"] or 0)
    if am_pm := fields.get("am_pm"):
        hours_before = 12 if am_pm.upper() == "P" else 0
        hour = hour % 12 + hours_before if hour <= 12 else np.nan
    minute = float(fields["minute"] or 0)
    second = float((fields["second"] or "0").replace(",", "."))
    return [*date, hour, minute, second]


@cache
def _parse_month(text: str) -> float:
    """Return a number as it is, or that of the month whose name starts so. NaN if not exactly one does."""
    if text.isdigit():
        return float(text)
    months = {
        number
        for language in _MONTH_NAMES
        for number, name in enumerate(language.split(), 1)
        if name.startswith(text.lower())
    }
    return months.pop() if len(months) == 1 else np.nan


def _order_dates(
    dates: Floats, has_month_name: Bools, example: str, stated_order: str | None, context: ReadContext
) -> Floats:
    """Rearrange dates such as 03/04/24 as year, month and day: by --date-order, or else by the evidence."""
    order: str | None = context.options.date_order
    candidates = {name: dates[:, places] for name, places in _DATE_ORDERS.items()}
    candidates["mdy"][has_month_name] = candidates["dmy"][has_month_name]  # 03-Apr-24 is no 4 March
    ends_in_full_year = (dates[:, 2] >= 100).any()
    if ends_in_full_year and order != "ymd":
        del candidates["ymd"]
    ordered = candidates[order or _infer_date_order(candidates, example, stated_order)]
    return np.column_stack([add_century(ordered[:, 0], context), ordered[:, 1:]])


def _infer_date_order(candidates: dict[str, Floats], example: str, stated_order: str | None) -> str:
    """Return the order that leaves fewest impossible dates. Refuse a tie, unless the dates are the same."""
    impossible_counts = {}
    for order, dates in candidates.items():
        month, day = dates[:, 1], dates[:, 2]
        is_possible = (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
        impossible_counts[order] = int((~is_possible).sum())
    fewest = min(impossible_counts.values())
    best, *tied = (order for order in candidates if impossible_counts[order] == fewest)
    if stated_order and stated_order in (best, *tied):
        return stated_order
    rivals = [
        order for order in tied if not np.array_equal(candidates[order], candidates[best], equal_nan=True)
    ]
    if rivals:
        raise InputError(
            f"dates such as {example!r} could be read in more than one order of day, month and year; "
            f"pass --date-order {' or '.join([best, *rivals])}"
        )
    return best


def _check_not_half_converted(dates: Floats, is_text: Bools, line_numbers: Sequence[int]) -> None:
    """Refuse dates of which a spreadsheet has swapped some days and months.

    A spreadsheet that expects the other order converts the dates up to the 12th wrongly, and leaves the
    rest as text. The sign is that the column runs far more smoothly once those are swapped back.
    """
    day = dates[:, 2]
    if is_text.all() or (day[is_text] <= 12).any() or (day[~is_text] > 12).any():
        return
    swapped = np.where(is_text[:, None], dates, dates[:, [0, 2, 1]])
    jumps_as_read = np.abs(np.diff(dates @ _ROUGH_DAYS)).sum()
    jumps_if_swapped = np.abs(np.diff(swapped @ _ROUGH_DAYS)).sum()
    if jumps_if_swapped < jumps_as_read / 2:
        first_changed = int(np.argmax((swapped != dates).any(axis=1)))
        raise InputError(
            f"a spreadsheet seems to have swapped day and month on some lines, such as line "
            f"{line_numbers[first_changed]}; give the file as it was before"
        )


def add_century(years: Floats, context: ReadContext) -> Floats:
    """Place two-digit years in the last hundred years, with a warning."""
    if not (years < 100).any():
        return years
    this_year = datetime.now(UTC).year
    context.warn(f"its two-digit years are taken to be from {this_year - 99} to {this_year}")
    return np.where(years < 100, this_year - (this_year - years) % 100, years)


def build_times(parts: list[Floats], line_numbers: Sequence[int]) -> Times:
    """Build times from columns of year, month, day and any of hour, minute and second.

    24:00 is the end of the day. An impossible date or time is refused, with its line.
    """
    absent_parts = [np.zeros(len(line_numbers))] * (6 - len(parts))
    year, month, day, hour, minute, second = parts + absent_parts
    seconds_of_day = (hour * 60 + minute) * 60 + second

    is_possible: Bools = (year >= 1000) & (year <= 9999)
    is_possible &= (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    is_possible &= (np.floor([year, month, day]) == [year, month, day]).all(axis=0)
    is_possible &= (hour >= 0) & (minute >= 0) & (minute < 60) & (seconds_of_day <= 86_400)
    is_possible &= (second >= 0) & (second < 61)  # allows a leap second

    # Impossible rows are zeroed, as NaN cannot be cast to an integer.
    months = np.where(is_possible, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(is_possible, day - 1, 0).astype(int)
    is_possible &= days.astype("datetime64[M]") == months  # 30 February spills into March
    if not is_possible.all():
        line = line_numbers[int(is_possible.argmin())]
        raise InputError(f"line {line} has no possible date and time; correct that line")
    return np.asarray(days + np.rint(seconds_of_day * 1e6).astype("timedelta64[us]"))
