"""Print a command's result on standard output, as text, a table or JSON."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import chain, islice
from typing import Annotated, Any

import typer

from swellmark.util.formatting import escape_unprintable, format_value, to_jsonable

EXIT_FAILURE = 1
EXIT_USAGE = 2
EXIT_HELD = 3  # the gate holds the candidate
_ROWS_THAT_SET_WIDTHS = 1000

AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


class _FormattedNumber(str):
    """A number that is text already, and is still aligned as a number."""


def print_line(text: str = "") -> None:
    """Print a line, with any control characters in it spelled out."""
    print(escape_unprintable(text))


def print_json(result: Any) -> None:
    """Print a result as indented JSON."""
    print(json.dumps(to_jsonable(result), indent=2))


def print_rows(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print rows in aligned columns, with numbers to the right.

    Only the first rows set the widths, so that a long answer is never held in memory.
    """
    later_rows = iter(rows)
    first_rows = list(islice(later_rows, _ROWS_THAT_SET_WIDTHS))
    columns = list(zip(header, *first_rows, strict=True))
    widths = [max(len(_format_cell(value)) for value in column) for column in columns]
    numeric_columns = [any(map(_is_number, column)) for column in columns]
    for row in chain([header], first_rows, later_rows):
        cells = []
        for value, width, is_numeric in zip(row, widths, numeric_columns, strict=True):
            text = _format_cell(value)
            cells.append(text.rjust(width) if is_numeric else text.ljust(width))
        print("  ".join(cells).rstrip())


def print_table(rows: Sequence[Mapping[str, Any]], names: str) -> None:
    """Print the columns that `names` lists with spaces between them, rounded for reading."""
    columns = names.split()
    print_rows(columns, ([_round_for_reading(name, row[name]) for name in columns] for row in rows))


def _format_cell(value: Any) -> str:
    return escape_unprintable(format_value(value))


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | Decimal | _FormattedNumber)


def _round_for_reading(column: str, value: Any) -> Any:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        decimals = 0 if column.endswith("_km") else 3
        return _FormattedNumber(f"{value:.{decimals}f}")
    if isinstance(value, int) and not isinstance(value, bool):
        return _FormattedNumber(f"{value:,}")
    if isinstance(value, datetime):
        return value.replace(microsecond=0)
    return value
