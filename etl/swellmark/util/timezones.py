"""Time zones as users write them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from swellmark.util.errors import InputError


def parse_utc_offset(text: str) -> tzinfo | None:
    """UTC, or an offset from it such as +10, -03:30 or UTC+10."""
    text = text.strip().upper().replace("−", "-")
    if text in ("UTC", "GMT", "Z", "UT"):
        return UTC
    match = re.fullmatch(r"(?:UTC|GMT)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", text)
    if not match:
        return None
    offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return timezone(-offset if match[1] == "-" else offset)


def find_timezone(text: str) -> tzinfo:
    if (zone := parse_utc_offset(text)) is not None:
        return zone
    # Abbreviations are refused: EST is in both America and Australia.
    if "/" in text:
        try:
            return ZoneInfo(text.strip())
        except (ZoneInfoNotFoundError, ValueError, OSError):
            pass
    raise InputError(
        f"{text!r} is not a time zone: give an offset such as UTC+10, or a name such as Australia/Sydney "
        "for a clock that follows daylight saving"
    )
