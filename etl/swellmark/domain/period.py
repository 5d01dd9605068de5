"""Read the ends of a period, as the Python client, `export` and the portal all take them."""

import re
from datetime import UTC, date, datetime
from typing import Any, TypeAlias

import numpy as np

from swellmark.util.errors import InputError

Moment: TypeAlias = str | date | np.datetime64

_CALENDAR_STEPS: dict[str, Any] = {
    "Y": np.timedelta64(1, "Y"),
    "M": np.timedelta64(1, "M"),
    "D": np.timedelta64(1, "D"),
}


def parse_since(since: Moment) -> np.datetime64:
    """Return the first instant of a period, in UTC."""
    return _to_microseconds(_parse_moment(since, "since"))


def parse_until(until: Moment) -> np.datetime64:
    """Return the first instant after a period, in UTC. A day, month or year is in it, and a time is not."""
    stop = _parse_moment(until, "until")
    stop += _CALENDAR_STEPS.get(np.datetime_data(stop.dtype)[0], np.timedelta64(0, "us"))
    return _to_microseconds(stop)


def _to_microseconds(moment: np.datetime64) -> np.datetime64:
    converted: np.datetime64 = moment.astype("datetime64[us]")
    return converted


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
