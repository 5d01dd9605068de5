"""Parse time zones as users write them."""

import re
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from swellmark.util.errors import InputError

_OFFSET = re.compile(r"(?:UTC|GMT)? ?(?P<sign>[+-])(?P<hours>0?\d|1[0-4])(?::?(?P<minutes>[0-5]\d))?")


def parse_utc_offset(text: str) -> tzinfo | None:
    """Parse UTC, or an offset from it such as +10, -03:30 or UTC+10. Return None for any other text."""
    text = text.strip().upper().replace("−", "-")
    if text in ("UTC", "GMT", "Z", "UT"):
        return UTC
    match = _OFFSET.fullmatch(text)
    if not match:
        return None
    offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
    return timezone(-offset if match["sign"] == "-" else offset)


def find_timezone(text: str) -> tzinfo:
    """Return the zone for an offset or a name such as Australia/Sydney, or raise `InputError`."""
    zone = parse_utc_offset(text)
    if zone is not None:
        return zone
    # Abbreviations are refused: EST is in both America and Australia.
    if "/" in text:
        with suppress(ZoneInfoNotFoundError, ValueError, OSError):
            return ZoneInfo(text.strip())
    raise InputError(
        f"{text!r} is not a time zone: give an offset such as UTC+10, or a name such as Australia/Sydney "
        "for a clock that follows daylight saving"
    )
