"""Parse a table's cells as numbers, and recognise the words and numbers that mean missing."""

import re
from collections.abc import Sequence

import numpy as np

from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.readers.tables.columns import TableColumn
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
    "n/d",
    "s/d",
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
_PLAIN_CHARACTERS = re.compile(r"[0-9.eE+\-\0]*")
_DEGREES_PER_COMPASS_POINT = 360 / len(COMPASS_POINTS)
_NEGATIVE_SENTINELS = (-9, -9.9, -9.99, -9.999)
_MIN_FILL_VALUE = 1e10
_MAX_TINY_FILL_VALUE = 1e-29
_MAX_LIKELY_VALUE = 30
"""In our unit. A run of nines above it is taken for missing: 99 knots is possible, but far likelier a gap."""


def parse_numbers(column: TableColumn, line_numbers: Sequence[int], is_direction: bool = False) -> Floats:
    """Parse a column, with NaN for the words that mean missing. Refuse any other word, with its line.

    A column of directions may hold compass points.
    """
    if (plain_numbers := _parse_plain_numbers(column)) is not None:
        return plain_numbers
    distinct_cells = set(column.cells)  # far fewer than the rows
    has_decimal_comma = _has_decimal_comma(distinct_cells)
    numbers = {}
    for cell in distinct_cells:
        text = cell.replace("−", "-").lstrip("'").removesuffix("°")
        if has_decimal_comma:
            text = text.replace(",", ".")
        if NUMBER.fullmatch(text):
            numbers[cell] = float(text)
        elif text.lower() in MISSING_WORDS:
            numbers[cell] = np.nan
        elif is_direction and text.upper() in COMPASS_POINTS:
            numbers[cell] = COMPASS_POINTS.index(text.upper()) * _DEGREES_PER_COMPASS_POINT
    if len(numbers) < len(distinct_cells):
        row = next(row for row, cell in enumerate(column.cells) if cell not in numbers)
        raise InputError(
            f"line {line_numbers[row]} has {column.cells[row]!r} under {column.title!r}; "
            "write a plain number such as 1.25, or leave the field empty"
        )
    return np.array([numbers[cell] for cell in column.cells])


def _parse_plain_numbers(column: TableColumn) -> Floats | None:
    """Parse the usual column, of plain numbers and empty cells, a block at a time. None for any other."""
    if not column.blocks or not all(map(_PLAIN_CHARACTERS.fullmatch, column.blocks)):
        return None
    try:
        return np.concatenate(
            [np.array([float(cell or "nan") for cell in block.split("\0")]) for block in column.blocks]
        )
    except ValueError:
        return None


def _has_decimal_comma(cells: set[str]) -> bool:
    """Tell whether the commas in a column can be taken for decimal marks."""
    if any("." in cell and cell != "." for cell in cells):
        return False
    # 1,234 may be a thousand, if every comma could be one and the column also has numbers such as 987.
    could_be_thousands = all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for cell in cells if "," in cell)
    return not (could_be_thousands and any(re.fullmatch(r"\d{3}", cell) for cell in cells))


def is_sentinel(role: str, values: Floats, unit_factor: float) -> Bools:
    """Mark the values that are codes for missing. `unit_factor` converts them to our unit.

    A run of nines means missing only where it cannot be a measurement: 99 is a true direction, or 99 cm.
    """
    max_magnitude = _find_max_magnitude(role)
    if not ((values < 0) | (values * max(unit_factor, 1) > max_magnitude)).any():
        return _is_fill_value(values)  # the usual case, which is spared the slow search for codes
    is_code = np.isin(np.round(np.abs(values.astype(float)), 2), SENTINELS) | _is_negative_code(values)
    magnitude = np.abs(values) * unit_factor
    is_impossible = magnitude > max_magnitude
    if role in SERIES_VARIABLES and SERIES_VARIABLES[role].is_direction:
        is_code |= values == -1
        # A negative direction is real only in a column that runs from -180 to 180.
        measurements = values[~is_code]
        is_signed = (measurements < 0).any() and not (measurements > 180).any()
        max_negative = 180 if is_signed else 0
        is_impossible |= (values < 0) & (magnitude > max_negative)
    elif role not in ("lat", "lon", "wind_east", "wind_north"):
        is_impossible |= values < 0
        if unit_factor < 1:
            # 999 cm is a gap too, unless the column has other values near it.
            is_long_code = is_code & (values >= 999)
            if is_long_code.any():
                highest_measurement = np.nanmax(values[~is_code], initial=0)
                is_impossible |= is_long_code & (values > 1.25 * highest_measurement)
    return np.asarray((is_code & is_impossible) | _is_fill_value(values))


def _find_max_magnitude(role: str) -> float:
    """Return the magnitude, in our unit, above which a run of nines is no measurement."""
    if role == "lat":
        return 90
    if role == "lon" or (role in SERIES_VARIABLES and SERIES_VARIABLES[role].is_direction):
        return 360
    if role in ("wind_east", "wind_north"):
        return SERIES_VARIABLES["wind"].valid_range.highest
    return _MAX_LIKELY_VALUE


def _is_negative_code(values: Floats) -> Bools:
    return np.isin(np.round(values.astype(float), 3), _NEGATIVE_SENTINELS)


def _is_fill_value(values: Floats) -> Bools:
    """Mark the values that are too large or too small for any instrument, such as MIKE's 1e-35."""
    magnitude = np.abs(values)
    return np.asarray((magnitude > _MIN_FILL_VALUE) | ((magnitude > 0) & (magnitude < _MAX_TINY_FILL_VALUE)))
