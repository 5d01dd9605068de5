"""Warn of a number that a note mentions and that stands out among the values, as a code for missing does.

This needs no word of the note, and so holds in any language.
"""

import re
from collections.abc import Callable, Mapping

import numpy as np

from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.readers.context import ReadContext
from swellmark.readers.statements.account import Remark
from swellmark.readers.statements.statement import quote
from swellmark_models import plausibility
from swellmark_models.arrays import Floats

# A number that is no part of a date, a time of day or a name, and has no unit after it.
_NUMBER = re.compile(r"(?<![\d.:/a-z])-?\d+(?:[.,]\d+)?(?![\d:/%°-]|[.,]\d| ?(?:m|s|h|min|km|hz)\b)", re.I)
_MAX_NUMBERS = 200


def warn_of_mentioned_codes(
    values: Mapping[str, Floats], convert: Callable[[str, float], float], context: ReadContext
) -> None:
    """Warn, for each variable, of the first number in a note that stands apart from its other values.

    `convert` gives what a number in the file has become in a variable.
    """
    mentions: dict[float, Remark] = {}
    for remark in context.account.remarks:
        for number in _NUMBER.findall(remark.text):
            if len(mentions) < _MAX_NUMBERS:
                mentions.setdefault(float(number.replace(",", ".")), remark)
    for role in sorted(values.keys() & SERIES_VARIABLES.keys()) if mentions else ():
        column = values[role]
        extremes = np.array([np.fmin.reduce(column, initial=np.nan), np.fmax.reduce(column, initial=np.nan)])
        is_direction = SERIES_VARIABLES[role].is_direction
        for number, remark in mentions.items():
            value = convert(role, number)
            if remark.role not in (None, role):
                continue
            if not (is_direction or plausibility.mark_code(extremes, value).any()):
                continue
            if plausibility.stands_apart(column, plausibility.mark_code(column, value), is_direction):
                context.warn(
                    f"{number:g} stands out in {role}, and {quote(remark.text, remark.place)} mentions it; "
                    f"if it is a code for missing, pass --missing-value {number:g}"
                )
                break
