"""A wave model's results: a table of `time,point,hs,tp,dir`, and perhaps `tm`."""

import numpy as np

from swellmark.readers import tables
from swellmark.readers.detect import table_text
from swellmark.readers.request import Request
from swellmark.readers.table_layout import find_column
from swellmark.shared.coastal import VARIABLES
from swellmark.shared.errors import InputError
from swellmark.shared.text import count
from swellmark.shared.variables import SERIES
from swellmark_models.arrays import Floats, Times


def read_case_results(request: Request) -> tuple[list[str], Times, Floats]:
    """The points as they first appear, the cases' times, and variables × cases × points."""
    parsed = tables.parse(table_text(request), request, several="point")
    if lacking := [name for name in VARIABLES[:3] if name not in parsed.columns]:
        raise InputError(f"it has no {' or '.join(lacking)}; give it the columns time,point,hs,tp,dir")
    if (column := find_column(parsed.table.columns, "point")) is None or "" in column.cells:
        raise InputError("it does not name a point on every row; give it the columns time,point,hs,tp,dir")
    lines, values = parsed.table.lines, parsed.values(*VARIABLES)
    for name, one in values.items():
        lowest = -180 if SERIES[name].is_direction else 0
        for row in np.flatnonzero((one < lowest) | (one > SERIES[name].possible.highest))[:1]:
            raise InputError(
                f"line {lines[row]} has the impossible {name} {one[row]:g}; leave a failed result empty"
            )
    numbers = {name: number for number, name in enumerate(dict.fromkeys(column.cells))}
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
        request.warn(f"{count(missing, 'result')} missing, as of a failed case or a dry point, and left out")
    return list(numbers), time, waves
