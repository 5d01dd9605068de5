"""Declare a table of the results page, and format its figures."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from scripts.results.samples import FindSample

Rows = Iterator[Sequence[object]]
ComputeRows = Callable[[FindSample], Rows]


@dataclass(frozen=True)
class ResultTable:
    """A table, by the name of its marker on the page."""

    name: str
    columns: tuple[str, ...]
    compute_rows: ComputeRows


def result_table(name: str, *columns: str) -> Callable[[ComputeRows], ResultTable]:
    """Make a table of a function that yields its rows."""
    return lambda compute_rows: ResultTable(name, columns, compute_rows)


def format_signed(number: float, style: str) -> str:
    """Format a number that may be negative, with a true minus sign."""
    return format(number, style).replace("-", "−")
