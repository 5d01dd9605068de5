"""Find what a clause says of the height of the wind above the sea."""

import re

from swellmark.readers.conventions.variable_names import look_up_unit_factor
from swellmark.readers.statements import vocabulary
from swellmark.readers.statements.clauses import UNREAD, Clause, Finding, fold
from swellmark.readers.statements.statement import Weight
from swellmark.readers.statements.vocabulary import compile_words

_WIND_ROLES = ("wind", "wind_east", "wind_north")
_HIGHEST_M = 1000
_NUMBER = r"(?<![\d./-])(?<!\d[,:])(?P<number>\d+(?:[.,]\d+)?)"
_UNIT = r"(?P<unit>m|met(?:er|re|ro)s?|ft|feet|foot|cm)(?:a?msl|a[sg]l|lat)?\b(?! ?/| ?s-1| per)"
_LENGTH = re.compile(rf"{_NUMBER}[ -]?{_UNIT}")
_LABELLED_NUMBER = re.compile(rf"(?:\b{_UNIT}[)\]]?)?(?: ?[:=,;] ?|(?<=[)\]]) ){_NUMBER}\W*$")
_HEIGHT = compile_words(r"heights? elevation level \w*hoogte \w*hohe altura hauteur altezza \w*hoyde")
_NOT_A_HEIGHT = re.compile(r"\b(?:depth|deep|away|distance|resolution|grid|roughness|\w+ of the buoy)\b")


def find_wind_heights(clause: Clause) -> list[Finding]:
    """Return the height, in metres, at which a clause says that the wind is."""
    own_role = clause.label or clause.owner
    text = vocabulary.WIND_SEA.sub("waves", clause.text)
    is_of_anemometer = clause.has(vocabulary.ANEMOMETER)
    if own_role == UNREAD or (own_role and own_role not in _WIND_ROLES) or _NOT_A_HEIGHT.search(text):
        return []
    is_of_wind = vocabulary.WIND.search(text) and not vocabulary.WAVE_HEIGHT.search(text)
    if not (own_role or is_of_anemometer or is_of_wind):
        return []

    for number, reading in enumerate(clause.readings):
        heights = _list_heights(fold(reading), has_label=clause.has(_HEIGHT))
        if not heights:
            continue
        # The wind may have been brought to 10 m from the anemometer, and a statement of that prevails.
        is_converted = number < len(clause.readings) - 1
        weight = Weight.GENERAL if is_of_anemometer and not (is_converted or own_role) else Weight.NAMED
        if not (own_role or is_of_anemometer or clause.has(_HEIGHT) or _says_at(text)):
            weight = Weight.HINT
        return [Finding("wind", f"{heights.pop():g}" if len(heights) == 1 else None, weight)]
    denies_10_m = re.search(r"\b10 ?m", clause.denied)
    return [Finding("wind", None, Weight.GENERAL)] if denies_10_m else []


def _says_at(text: str) -> bool:
    return (
        re.search(
            r"\b(?:at|to|a|en|op|auf|in|i) \d|[@(] ?\d|\d[ -]?m (?:wind|above)|\bz wind|\bwind \w* ?\d", text
        )
        is not None
    )


def _list_heights(text: str, has_label: bool) -> set[float]:
    matches = list(_LENGTH.finditer(text))
    if not matches and has_label:
        matches = list(_LABELLED_NUMBER.finditer(text))
    heights = set()
    for match in matches:
        unit = match["unit"] or ("ft" if re.search(r"\b(?:ft|feet)\b", text) else "m")
        height = float(match["number"].replace(",", ".")) * (look_up_unit_factor("hs", unit) or 1)
        if 0 < height < _HIGHEST_M:
            heights.add(round(height, 1))  # so that `10 m (33 ft)` is nearly one height
    return {min(heights)} if heights and max(heights) - min(heights) < 0.25 else heights
