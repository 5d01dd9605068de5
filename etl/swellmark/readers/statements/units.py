"""Find what a clause says of the units of the variables."""

import re

from swellmark.readers.conventions.variable_names import find_role, is_unit, is_unit_of
from swellmark.readers.statements import vocabulary
from swellmark.readers.statements.clauses import UNREAD, Clause, Finding, fold
from swellmark.readers.statements.statement import Weight
from swellmark.readers.statements.vocabulary import compile_words

_ROLES = ("hs", "tp", "tm", "dir", "wind", "wind_dir", "wind_east", "wind_north")
_WIND_SPEEDS = ("wind", "wind_east", "wind_north")
_DIRECTIONS = ("dir", "wind_dir")
_PER = r" ?(?:/|per|por|par|pro) ?"
_COMPOUND_UNITS = {
    rf"(?:cm|centimet\w+)(?:{_PER}s(?:ec\w*)?| ?s\^?-1)": "cm/s",
    rf"(?:km|kilomet\w+)(?:{_PER}(?:hr?|hour|hora|heure|uur|u|stunde)| ?h\^?-1)": "km/h",
    rf"(?:m|met[er]\w+)(?:{_PER}(?:s|se[cgk]\w*)|[ .]?s\^?\**-1)": "m/s",
    rf"(?:ft|feet){_PER}s(?:ec\w*)?": "ft/s",
    rf"(?:mi|miles){_PER}(?:hr?|hour)": "mph",
    r"(?:tens|decenas|dizaines|decine) (?:of|de|di) (?:deg|grad)\w*|(?<=units of )10 ?deg\w*": "decadegrees",
}
_UNKNOWN_UNITS = {
    "hs": compile_words(r"fathoms? yards? douglas \(in\) \[in\]"),
    "wind": compile_words(r"beaufort bft"),
    "dir": compile_words(r"gons? gradians? mils"),
}
_IMPERIAL = compile_words(
    r"imperial (?:english|us|u\.s\.|british)_(?:customary_)?units? (?:units?|system)\W+(?:english|us)"
)
_NOT_METRIC = compile_words(r"met[er]\w+ si")
_POWER_OF_TEN = r"(?:10+|0\.0*1)(?![.,]?\d)"
_SCALED = compile_words(
    r"tenths? hundredths? decimas? dixiemes? zehntel\w* tienden 1/10+(?=_?(?:m|s|of|th)\b)",
    rf"(?:times|(?:multipl|divid|scal)\w+(?:_\w+)?_(?:by|factor)(?:_of)?\W*|scale\W*)_?{_POWER_OF_TEN}",
    rf"scal\w+_factor[^\d]{{0,20}}{_POWER_OF_TEN}",
)
_TIMES_TEN = re.compile(r"(?:\*|×|(?<![a-wyz\d])x) ?10+(?![.,]?\d)")
_SMALL_STEP = re.compile(r"(?:\bin|\bunits? of|\bunits?\W|[(\[]) ?(0[.,]0*1) ?([a-z/]+)")
# A unit beside a number is that number's, as in `12 ft` and `Mast (ft): 12`.
_QUANTITY = re.compile(r"(?<![a-z\d/])\d[\d.,]*[ -]?[a-z/°]+")
_LABELLED_NUMBER = re.compile(r"[a-z°][)\]]? ?[:=,;] ?(?!(?:19|20)\d\d\b)[-+]?[\d.,]+\W*$")
_STATED_UNIT = re.compile(
    r"(?:\b(?:units?|unidad(?:es)?|unites?|einheit|eenheid|enhet)(?: of [a-z ]+?)?(?: ?[:=]| is| are)"
    r"|\b(?:expressed|given|reported|stated|exprime\w+|expresad\w+) (?:in|en)|\bin units of)"
    r" ?(?P<unit>[a-z]+)[.)]?(?:$|[,;])"
)
_SPELT_LIKE_A_UNIT = re.compile(
    r"\b(?:in|en|em|i) (?P<unit>(?:[csz]enti|de[cksz][ia]|mill?i|kilo)m\w+|zoll|pulgadas|pouces|pes|fot|faden"
    r"|brazas|brasses|vadem)\b"
)
_NO_UNIT = compile_words(
    r"si metric none standard default brackets parentheses bold columns? situ full realtime header titles?"
)
_DATE_PATTERN = re.compile(r"\b(?:y{2,4}|dd|hh)\W?mm\b|\bmm\W?(?:dd|ss|y{2,4})\b|'s\b")
_PLACE_NAME = re.compile(r"\b(?:Ft|Foot|FT)\.? [A-Z][A-Za-z]{3}")
_BEFORE_A_SHORT_UNIT = r"(?:\b(?:in|en|em|i|is|are|of|hs|hm0|heights?|units?|and) |[(\[:=,;] ?)"
_FUNCTION_WORDS = compile_words(
    r"all the both and or of are is in as its their these reported given measured observed model\w* mean",
    r"lengths? vertical wave significant total note units? data values? si la las el los les de die",
    r"alle le todas toutes",
)


def find_units(clause: Clause) -> list[Finding]:
    """Return the units that a clause gives to the variables that it is about."""
    if clause.label == UNREAD:
        return []
    findings = _find_sense_of_coordinates(clause)
    for role in _ROLES:
        units = next(filter(None, (_list_units(role, reading, clause) for reading in clause.readings)), [])
        if not units and role == "hs" and _NOT_METRIC.search(clause.denied):
            units = [None]
        if not units and _states_unknown_unit(role, clause):
            units = [None]
        if units and (weight := _weigh(role, clause)) is not None:
            if _labels_a_number(clause.text) and all(units):
                if weight < Weight.NAMED:
                    continue
                weight = Weight.HINT
            findings += [Finding(role, unit, weight) for unit in units]
    return findings


def _labels_a_number(text: str) -> bool:
    """Tell whether a unit is that of a number after it, which in `in cm, missing: 999` it is not."""
    last_item = re.search(r"[,;] ([^,;:=]+)[:=][^:=]*$", text)
    has_own_label = last_item and not any(map(is_unit, re.findall(r"[a-z/°]+", last_item[1])))
    return bool(_LABELLED_NUMBER.search(text)) and not has_own_label


def _states_unknown_unit(role: str, clause: Clause) -> bool:
    """Tell whether a clause plainly gives the wave height or the wind speed a unit that is not known."""
    if role not in ("hs", "wind") or clause.has(vocabulary.DIRECTION, vocabulary.PERIOD, vocabulary.TIME):
        return False
    text = fold(clause.affirmed)
    match = _STATED_UNIT.search(text) or _SPELT_LIKE_A_UNIT.search(text)
    if not match or is_unit(match["unit"]) or _NO_UNIT.fullmatch(match["unit"]):
        return False
    return clause.label == role or _names_role(role, vocabulary.WIND_SEA.sub("waves", text))


def _find_sense_of_coordinates(clause: Clause) -> list[Finding]:
    """Return the unit of longitudes that are counted to the west, or of latitudes to the south."""
    findings = []
    for role, point in (("lon", "west"), ("lat", "south")):
        text = fold(clause.affirmed)
        is_in_title = clause.owner == role and re.search(rf"\b(?:{point}|{point[0]})\b", text)
        is_positive = re.search(
            rf"\b{point}\w*(?: (?!east|north|negative)\w+){{0,9}}[ -]positive"
            rf"|positive(?: (?!east|north|negative)\w+){{0,3}}\W+{point}|\+ ?= ?{point[0]}",
            text,
        )
        is_in_unit = re.search(rf"(?<![\d.] )(?<![\d.])deg\w* {point}", text)
        is_about_it = role in (clause.owner, clause.label) or re.search(
            rf"\b{role}|position|coordinates", text
        )
        has_both_senses = re.search("east" if role == "lon" else "north", text) and not is_positive
        if is_about_it and (is_in_title or is_positive or is_in_unit) and not has_both_senses:
            is_negative = re.search(
                rf"negative\W+(?:\w+ ){{0,2}}{point}|{point}\w* (?:is |are )?negative", text
            )
            findings += [] if is_negative else [Finding(role, f"degrees {point}", Weight.NAMED)]
    return findings


def _list_units(role: str, cased: str, clause: Clause) -> list[str | None]:
    """Return the units of this role's dimension in a text, with None for one that is not understood."""
    text = _DATE_PATTERN.sub(" ", fold(_PLACE_NAME.sub(" ", cased)))
    for pattern, unit in _COMPOUND_UNITS.items():
        text = re.sub(rf"(?<![a-z]){pattern}\b", unit, text)
    if (step := _SMALL_STEP.search(text)) and is_unit_of(role, step[2]):
        return [f"{step[1].replace(',', '.')} {step[2]}"]
    if _SCALED.search(text) or _TIMES_TEN.search(text):
        return [None]
    text = _QUANTITY.sub(" ", text)
    units: list[str | None] = [
        match[0]
        for match in re.finditer(r"(?<![a-z\d])[a-z°]+(?:/[sh]\b)?(?![a-z\d])", text)
        if is_unit_of(role, match[0]) and _is_used_as_unit(match, clause)
    ]
    if role in _UNKNOWN_UNITS and _UNKNOWN_UNITS[role].search(text):
        units.append(None)
    is_imperial = _IMPERIAL.search(text) and "college" not in text
    if is_imperial and not units and role == "hs":
        return ["ft"]
    if is_imperial and not units and role in _WIND_SPEEDS:
        return [None]  # it may be in miles an hour or in knots
    return list(dict.fromkeys(units))


def _is_used_as_unit(match: re.Match[str], clause: Clause) -> bool:
    """Tell a unit from a letter or a word that is spelt alike, as in `M. Smith` or `MM = missing`."""
    word, before, after = match[0], match.string[: match.start()], match.string[match.end() :]
    if word not in ("m", "s", "mm", "dm", "kn", "rad", "grad", "second", "meter", "foot"):
        return True
    if word == "mm" and re.search("missing|month|minute", clause.text):
        return False
    is_title = clause.owner is not None and not after.strip(" )]")
    return is_title or bool(re.search(rf"{_BEFORE_A_SHORT_UNIT}$", before) and not re.match(r"\. \w", after))


def _weigh(role: str, clause: Clause) -> Weight | None:
    """Return how closely a clause's unit is tied to a role, or None if it is about something else."""
    if clause.has(vocabulary.OF_A_MEASUREMENT):
        return None
    if clause.label:
        is_same = clause.label == role or {clause.label, role} <= set(_WIND_SPEEDS)
        return Weight.NAMED if is_same else None
    if clause.owner not in (None, role):
        return None

    text = vocabulary.WIND_SEA.sub("waves", vocabulary.OTHER_WAVE_PARAMETER.sub("sensor", clause.text))
    if _names_role(role, text):
        return Weight.NAMED
    if vocabulary.OTHER_THING.search(text) or vocabulary.CURRENT.search(text):
        # In `Heights from the pressure sensor are in feet`, the subject is what comes first.
        starts_with_heights = role == "hs" and re.search(
            r"(?:^|\band )(?:all )?(?:heights|waves)\b(?! above| of)", text
        )
        return Weight.NAMED if starts_with_heights else Weight.HINT if clause.owner else None
    if clause.owner:
        return Weight.NAMED
    return _weigh_without_name(role, text)


def _names_role(role: str, text: str) -> bool:
    meanings = map(find_role, re.findall(r"[a-z][a-z\d]+", text))
    if role in ("hs", "tp", "tm") and any(meaning and meaning.role == role for meaning in meanings):
        return True
    is_of_wind = bool(vocabulary.WIND.search(text))
    if role == "hs":
        return bool(vocabulary.WAVE_HEIGHT.search(text))
    if role in _WIND_SPEEDS:
        return is_of_wind
    if role in _DIRECTIONS and vocabulary.DIRECTION.search(text):
        is_of_waves = bool(vocabulary.WAVE.search(text))
        return is_of_wind if role == "wind_dir" else is_of_waves
    return False


def _weigh_without_name(role: str, text: str) -> Weight | None:
    """Weigh a clause that has only a broad subject, such as `heights` or `all values`, or none."""
    if role == "hs":
        broad_subjects = [vocabulary.HEIGHT, vocabulary.WAVE]
    elif role in _WIND_SPEEDS:
        broad_subjects = [vocabulary.SPEED]
    else:
        broad_subjects = [vocabulary.DIRECTION if role in _DIRECTIONS else vocabulary.PERIOD]
    is_of_wind = vocabulary.WIND.search(text)
    if is_of_wind and not vocabulary.WAVE.search(text):
        return None
    for words in broad_subjects:
        if match := words.search(text):
            is_of_something = re.match(r" (?:of|above) (?!the (?:waves|sea))", text[match.end() :])
            is_qualified = words is not vocabulary.WAVE and (is_of_something or _follows_unknown_word(match))
            return Weight.HINT if is_qualified else Weight.NAMED
    other_subjects = (vocabulary.TIME, vocabulary.PERIOD, vocabulary.DIRECTION, vocabulary.WAVE_HEIGHT)
    match = vocabulary.ALL_VALUES.search(text)
    if not match and any(words.search(text) for words in other_subjects):
        return None
    is_only_a_unit = len(re.findall(r"[a-z/]+", _FUNCTION_WORDS.sub("", text))) == 1
    is_general = is_only_a_unit or (match and not _follows_unknown_word(match))
    return Weight.GENERAL if is_general else Weight.HINT


def _follows_unknown_word(match: re.Match[str]) -> bool:
    """Tell whether a subject has a word before it that may change it, as `Pier` does `height`."""
    previous = re.search(r"([a-z]+) $", match.string[: match.start()])
    return previous is not None and not _FUNCTION_WORDS.fullmatch(previous[1])
