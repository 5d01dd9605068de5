"""Read a wave model's results: a table of `time,point,hs,tp,dir`, and perhaps `tm`."""

from collections.abc import Iterable
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from swellmark.domain.coastal_records import COASTAL_VARIABLES
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.readers.context import ReadContext
from swellmark.readers.detect import read_table_text
from swellmark.readers.tables.columns import find_column
from swellmark.readers.tables.reader import parse_table
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count
from swellmark_models.arrays import Floats, Times

_REQUIRED_VARIABLES = COASTAL_VARIABLES[:3]
_REMEDY = "give it the columns time,point,hs,tp,dir"


class CaseResultTable(NamedTuple):
    """The waves that a model gave for each case at each point."""

    points: list[str]
    """In the order in which they first appear."""
    time: Times
    """The cases' times, rising."""
    waves: Floats
    """`COASTAL_VARIABLES` × cases × points. NaN where a result is missing."""


def read_case_results(context: ReadContext) -> CaseResultTable:
    """Read a table with a row for each case and point."""
    parsed = parse_table(read_table_text(context), context, series_column="point")
    if lacking := [name for name in _REQUIRED_VARIABLES if name not in parsed.columns]:
        raise InputError(f"it has no {' or '.join(lacking)}; {_REMEDY}")
    point_column = find_column(parsed.table.columns, "point")
    if point_column is None or "" in point_column.cells:
        raise InputError(f"it does not name a point on every row; {_REMEDY}")
    line_numbers = parsed.table.line_numbers
    values = parsed.read_values(*COASTAL_VARIABLES)
    for name, column in values.items():
        variable = SERIES_VARIABLES[name]
        lowest = -180 if variable.is_direction else 0
        impossible = (column < lowest) | (column > variable.valid_range.highest)
        if impossible.any():
            row = int(impossible.argmax())
            raise InputError(
                f"line {line_numbers[row]} has the impossible {name} {column[row]:g}; leave a failed result "
                "empty"
            )

    points = list(dict.fromkeys(point_column.cells))
    _check_spellings(points)
    point_numbers = {name: number for number, name in enumerate(points)}
    point_of_row = np.array([point_numbers[name] for name in point_column.cells])
    time, case_of_row = np.unique(parsed.time, return_inverse=True)
    by_row = np.array(list(values.values()))
    waves = np.full((len(values), time.size, len(points)), np.nan)
    waves[:, case_of_row, point_of_row] = by_row

    # Of two rows for one time and point, the later has overwritten the earlier.
    overwritten = ~np.isclose(waves[:, case_of_row, point_of_row], by_row, equal_nan=True).all(axis=0)
    if overwritten.any():
        line = line_numbers[int(overwritten.argmax())]
        raise InputError(
            f"line {line} and a later one give different results for one time and point; keep one"
        )
    if missing := int(np.isnan(waves[0]).sum()):
        results = format_count(missing, "result")
        context.warn(f"{results} missing, as of a failed case or a dry point, and left out")
    return CaseResultTable(points, time, waves)


def _check_spellings(points: Iterable[str]) -> None:
    """Refuse two names that differ only in case, in Unicode form or by a final full stop."""
    first_spellings: dict[str, str] = {}
    for name in points:
        first = first_spellings.setdefault(normalize("NFKC", name).casefold().rstrip("."), name)
        if first != name:
            raise InputError(f"it has the points {first!r} and {name!r}; spell one point in one way")
