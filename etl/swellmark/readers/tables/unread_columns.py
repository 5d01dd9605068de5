"""Look at the values of a table's columns that were not read, in case they matter."""

import re
import shlex
from collections import Counter

import numpy as np

from swellmark.readers.context import ReadContext
from swellmark.readers.doubts.columns import MAX_CODES, is_known_subject, warn_if_sorts_records
from swellmark.readers.tables.columns import TableColumn
from swellmark.readers.tables.layout import TextTable

_MAX_ROWS_FOR_RANGE = 2_000
_DECIMAL = re.compile(r"[-+]?\d*[.,]\d*[1-9]\d*")
_COORDINATE = re.compile(r"^-?\d{1,3}[.,]\d{3,}$|^\d{6,7}(?:[.,]\d+)?$|\d ?°.*\d|\d[.,]\d+ ?[NSEW]\b")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
# For each variable: the roles that give it, and bounds on the median and on the 90th percentile.
_LIKELY_RANGES = (
    ("height", ("hs",), (0.1, 6)),
    ("period", ("tp", "tm", "fp"), (3, 25)),
    ("direction", ("dir",), (40, 360)),
)


def warn_of_unread_columns(table: TextTable, roles: set[str], context: ReadContext) -> None:
    """Warn of the columns of unknown title that may be flags, stations, or a variable that was not found."""
    for column in table.columns:
        is_unread = column.title in context.account.unread
        is_warned_of = any(repr(column.title) in warning for warning in context.warnings)
        if not is_unread or is_warned_of or column.unit.strip("-"):
            continue
        if counts := _count_codes(column):
            warn_if_sorts_records(column.title, counts, context)
        elif not is_known_subject(column.title):
            _warn_if_like_missing_variable(column, roles, context)


def warn_of_unread_position(table: TextTable, context: ReadContext) -> None:
    """Warn of two unread columns that look like a position, in a file of which none is known."""
    titles = [
        column.title
        for column in table.columns
        if column.title in context.account.unread
        and _COORDINATE.search(column.first_cell)
        and _is_steady(column)
    ]
    if context.options.lat is None and not context.role and len(titles) > 1:
        context.warn(
            f"if {' and '.join(map(repr, titles[:2]))} give its position, pass it with --lat and --lon"
        )


def _is_steady(column: TableColumn) -> bool:
    """Tell whether a column's first rows begin alike, as the positions of a mooring do."""
    return len({cell[:4] for cell in column.blocks[0].split("\0")[:_MAX_ROWS_FOR_RANGE]}) <= 2


def _count_codes(column: TableColumn) -> Counter[str]:
    """Count the records with each value. Return no counts for a column of measurements."""
    counts: Counter[str] = Counter()
    for block in column.blocks:
        counts.update(block.split("\0"))
        if len(counts) > MAX_CODES or any(map(_DECIMAL.fullmatch, counts)):
            return Counter()
    return counts


def _warn_if_like_missing_variable(column: TableColumn, roles: set[str], context: ReadContext) -> None:
    cells = column.blocks[0].split("\0")[:_MAX_ROWS_FOR_RANGE]
    values = np.array([float(cell.replace(",", ".")) for cell in cells if _NUMBER.fullmatch(cell)])
    if values.size <= max(MAX_CODES, len(cells) / 2) or (np.diff(values) == 1).all():
        return  # it is text, or it numbers the rows
    median, high = np.percentile(values, [50, 90])
    for name, its_roles, (lowest, highest) in _LIKELY_RANGES:
        if roles.isdisjoint(its_roles) and lowest <= median and high <= highest:
            option = shlex.quote(f"{its_roles[0]}={column.title}")
            context.warn(
                f"{column.title!r} was not understood; if it is the waves' {name}, name it, as in "
                f"--column {option}"
            )
            return
