"""A wave model's results: a table of `time,point,hs,tp,dir`, and perhaps `tm`."""

from unicodedata import normalize

import numpy as np

from swellmark.domain.coastal_records import COASTAL_VARIABLES
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.readers.context import ReadContext
from swellmark.readers.detect import read_table_text
from swellmark.readers.tables import reader as tables
from swellmark.readers.tables.layout import find_column
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count
from swellmark_models.arrays import Floats, Times


def read_case_results(request: ReadContext) -> tuple[list[str], Times, Floats]:
    """The points as they first appear, the cases' times, and variables × cases × points."""
    parsed = tables.parse_table(read_table_text(request), request, series_column="point")
    if lacking := [name for name in COASTAL_VARIABLES[:3] if name not in parsed.columns]:
        raise InputError(f"it has no {' or '.join(lacking)}; give it the columns time,point,hs,tp,dir")
    if (column := find_column(parsed.table.columns, "point")) is None or "" in column.cells:
        raise InputError("it does not name a point on every row; give it the columns time,point,hs,tp,dir")
    lines, values = parsed.table.line_numbers, parsed.read_values(*COASTAL_VARIABLES)
    for name, one in values.items():
        lowest = -180 if SERIES_VARIABLES[name].is_direction else 0
        for row in np.flatnonzero((one < lowest) | (one > SERIES_VARIABLES[name].valid_range.highest))[:1]:
            raise InputError(
                f"line {lines[row]} has the impossible {name} {one[row]:g}; leave a failed result empty"
            )
    numbers = {name: number for number, name in enumerate(dict.fromkeys(column.cells))}
    spellings: dict[str, str] = {}
    for name in numbers:
        if (first := spellings.setdefault(normalize("NFKC", name).casefold().rstrip("."), name)) != name:
            raise InputError(f"it has the points {first!r} and {name!r}; spell one point in one way")
    point, (time, case) = (
        np.array([numbers[one] for one in column.cells]),
        np.unique(parsed.time, return_inverse=True),
    )
    given, waves = np.array(list(values.values())), np.full((len(values), time.size, len(numbers)), np.nan)
    waves[:, case, point] = given
    for row in np.flatnonzero(~np.isclose(waves[:, case, point], given, equal_nan=True).all(axis=0))[:1]:
        raise InputError(
            f"line {lines[row]} and a later one give different results for one time and point; keep one"
        )
    if missing := int(np.isnan(waves[0]).sum()):
        request.warn(
            f"{format_count(missing, 'result')} missing, as of a failed case or a dry point, and left out"
        )
    return list(numbers), time, waves
