"""Format values as text for people, CSV and JSON."""

import csv
import json
import math
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:  # numpy is slow to import, and the quick commands use this module
    import numpy as np

    from swellmark_models.arrays import Times

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_PLAIN_IN_CSV = {float, int, type(None)}  # the csv module writes these as `format_value` does, and faster
_SIZE_UNITS = ("bytes", "kB", "MB", "GB", "TB")


def as_datetime(moment: "np.datetime64") -> datetime:
    """Convert a numpy time to a `datetime` in UTC."""
    naive: datetime = moment.astype("datetime64[us]").item()
    return naive.replace(tzinfo=UTC)


def iso_time(moment: datetime) -> str:
    """Format a time in ISO 8601, in UTC with a final Z. A time without a zone is taken as UTC."""
    utc = moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    return utc.isoformat() + "Z"


def iso_times(time: "Times") -> "np.ndarray[Any, Any]":
    """Format an array of times in ISO 8601, with microseconds only if some time has them."""
    import numpy as np

    whole_seconds = (time == time.astype("datetime64[s]")).all()
    return np.datetime_as_string(time, "s" if whole_seconds else "us", "UTC")


def to_jsonable(value: Any) -> Any:
    """Convert a value, and all that it holds, to the types of JSON. NaN and infinities become None."""
    match value:
        case float() | Decimal():
            return float(value) if math.isfinite(value) else None
        case None | int() | str():
            return value
        case datetime():
            return iso_time(value)
        case date():
            return value.isoformat()
        case dict():
            return {str(key): to_jsonable(item) for key, item in value.items()}
        case list() | tuple():
            return [to_jsonable(item) for item in value]
        case memoryview():
            return "\\x" + value.hex()  # as PostgreSQL prints bytea
    return str(value)


def escape_unprintable(text: str) -> str:
    """Spell out control characters, so that a file's name cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def format_value(value: Any) -> str:
    """Format a value for a cell of a table. None is an empty cell."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float | Decimal):
        return str(value)
    if isinstance(value, dict | list):
        return json.dumps(to_jsonable(value), ensure_ascii=False)
    return str(to_jsonable(value))


def write_csv(stream: TextIO, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a header and rows as CSV that is safe to open in a spreadsheet."""
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(escape_formula, header))
    writer.writerows(
        [value if type(value) in _PLAIN_IN_CSV else escape_formula(value) for value in row] for row in rows
    )


def escape_formula(value: Any) -> str:
    """Format a value for CSV, with an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return "'" + value
    return format_value(value)


def format_count(number: int, noun: str) -> str:
    """Format a number with its noun, as in "1 file" and "1,200 files"."""
    plural = "" if number == 1 else "s"
    return f"{number:,} {noun}{plural}"


def format_size(size: float) -> str:
    """Format a number of bytes, as in "512 bytes" and "1.2 MB"."""
    thousands = int(math.log10(max(size, 1))) // 3
    power = min(thousands, len(_SIZE_UNITS) - 1)
    decimals = 1 if power else 0
    return f"{size / 1000**power:.{decimals}f} {_SIZE_UNITS[power]}"
