"""Results on standard output, as tables or JSON."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import islice
from typing import Annotated, Any

import typer

from swellmark.util.formatting import escape_unprintable, format_value, to_jsonable

EXIT_FAILURE = 1
EXIT_USAGE = 2
EXIT_HELD = 3
_ROWS_THAT_SET_WIDTHS = 1000

AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def print_line(text: str = "") -> None:
    print(escape_unprintable(text))


def print_json(result: Any) -> None:
    print(json.dumps(to_jsonable(result), indent=2))


def print_rows(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Aligned, with numbers to the right, and never holding more than the first rows."""
    remaining = iter(rows)
    first = list(islice(remaining, _ROWS_THAT_SET_WIDTHS))
    columns = list(zip(header, *first, strict=True))
    widths = [max(len(escape_unprintable(format_value(value))) for value in column) for column in columns]
    numeric = [
        any(isinstance(value, int | float | Decimal | _Figure) for value in column) for column in columns
    ]
    for part in ([header], first, remaining):
        for row in part:
            cells = zip(
                (escape_unprintable(format_value(value)) for value in row), widths, numeric, strict=True
            )
            print(
                "  ".join(
                    text.rjust(width) if right else text.ljust(width) for text, width, right in cells
                ).rstrip()
            )


class _Figure(str):
    """A number, already formatted."""


def print_table(rows: Sequence[Mapping[str, Any]], names: str) -> None:
    """These space-separated columns, rounded for reading."""

    def rounded(name: str, value: Any) -> Any:
        if isinstance(value, float) and math.isnan(value):
            return "-"
        if isinstance(value, float):
            return _Figure(f"{value:.{0 if name.endswith('_km') else 3}f}")
        if isinstance(value, int) and not isinstance(value, bool):
            return _Figure(f"{value:,}")
        if isinstance(value, datetime):
            return value.replace(microsecond=0)
        return "-" if value is None else value

    print_rows(names.split(), ([rounded(name, row[name]) for name in names.split()] for row in rows))
