"""A table's column of text to numbers, and which numbers mean missing."""

import re
from collections.abc import Sequence

import numpy as np

from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.readers.tables.layout import TableColumn
from swellmark.util.errors import InputError
from swellmark_models.arrays import Bools, Floats

MISSING_WORDS = {
    "",
    "nan",
    "na",
    "n/a",
    "#n/a",
    "#div/0!",
    "#value!",
    "#num!",
    "<na>",
    "nd",
    "n.a.",
    "–",
    "—",
    "null",
    "none",
    "mm",
    "-",
    "--",
    "---",
    "missing",
    "\\n",
    ".",
}
SENTINELS = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 32767, 32768)
COMPASS_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()  # noqa: SIM905
NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.A)


def parse_numbers(column: TableColumn, lines: Sequence[int], is_direction: bool = False) -> Floats:
    distinct = set(column.cells)
    has_point = any("." in cell and cell != "." for cell in distinct)
    # 1,234 is a decimal or a thousand. It is a decimal only if the column has one that cannot be a thousand.
    commas = [cell for cell in distinct if "," in cell]
    thousands = all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for cell in commas)
    decimal_comma = not has_point and not (
        thousands and any(re.fullmatch(r"\d{3}", cell) for cell in distinct)
    )

    parsed = {}
    for cell in distinct:
        text = cell.replace("−", "-").lstrip("'").removesuffix("°")
        text = text.replace(",", ".") if decimal_comma else text
        if NUMBER.fullmatch(text):
            parsed[cell] = float(text)
        elif text.lower() in MISSING_WORDS:
            parsed[cell] = np.nan
        elif is_direction and text.upper() in COMPASS_POINTS:
            parsed[cell] = COMPASS_POINTS.index(text.upper()) * 22.5
    if len(parsed) < len(distinct):
        row, cell = next((row, cell) for row, cell in enumerate(column.cells) if cell not in parsed)
        raise InputError(
            f"line {lines[row]} has {cell!r} under {column.title!r}; write a plain number such as 1.25, "
            "or leave the field empty"
        )
    return np.array([parsed[cell] for cell in column.cells])


def is_sentinel(role: str, values: Floats, factor: float) -> Bools:
    """A run of nines means missing only where it cannot be a measurement: 99 is a direction, or 99 cm."""
    nines = np.isin(np.round(np.abs(values.astype(float)), 2), SENTINELS) | (values == -9)
    size = np.abs(values) * factor
    if role in ("lat", "lon"):
        impossible = size > (90 if role == "lat" else 360)
    elif role in ("wind_east", "wind_north"):
        impossible = size > SERIES_VARIABLES["wind"].valid_range.highest
    elif role in SERIES_VARIABLES and SERIES_VARIABLES[role].is_direction:
        others = values[~nines & (values != -1)]
        signed = bool((others < 0).any()) and not (others > 180).any()
        impossible = (size > 360) | ((values < 0) & (size > 180 * signed))
        nines |= values == -1
    else:
        # 99 knots or feet is possible, but far likelier a gap.
        impossible = (values < 0) | (size > 30)
        if factor < 1 and (long_runs := nines & (values >= 999)).any():
            # So is 999 cm, unless the column has other values near it.
            impossible |= long_runs & (values > 1.25 * np.nanmax(values[~nines], initial=0))
    return np.asarray((nines & impossible) | (np.abs(values) > 1e10))
