"""Find what a clause says of the way in which directions point."""

import re

from swellmark.readers.statements import vocabulary
from swellmark.readers.statements.clauses import UNREAD, Clause, Finding, fold
from swellmark.readers.statements.statement import Weight
from swellmark.readers.statements.vocabulary import compile_words

_ROLES = ("dir", "wind_dir")
_CONVENTION = compile_words(r"conventions? convenio convencao convenzione konvention conventie konvensjon")
_END = r"(?=_?(?:$|[^\w_]|which|where|dir(?:ection)?\b|convention|in_|deg|clockwise))"
_MOTION = (
    r"(?:go(?:es|ing)?|travel\w*|propaga\w+|mov(?:e|es|ing|ement)|head(?:s|ed|ing)?|blow\w*|point\w*|run\w*)"
)
_NOT_AN_INSTITUTE = r"(?!_(?:data|inst|cent|off|serv|stat|buoy|and|lab|obs|res|dep|agen|soc|org|comm|mod))"
_COMING_FROM = compile_words(
    rf"(?:com\w+|arriv\w+|approach\w*|originat\w+|{_MOTION})[_-]?from from{_END} incoming origin",
    rf"(?:nautical|meteorological){_NOT_AN_INSTITUTE}(?!_mile) nautic[ao] nautique nautisch\w*",
    r"proced\w* provenance proveni\w+ vien\w+ venant d.ou herkunft\w* komm\w+ woher aus_der vanuit",
    r"waaruit vandaan herkomst de_onde fra(?!_nord)",
)
_GOING_TO = compile_words(
    rf"{_MOTION}[_-]?to to{_END} towards? goingto oceanogra\w+{_NOT_AN_INSTITUTE} down.?wave downwind",
    r"outgoing hacia vers verso naar wohin waarheen waarnaar\w* para_onde mot ausbreitung\w*",
    r"\w*laufrichtung ocean_convention downstream waarin voortplanting\w* forplantning\w* in_die",
    r"nach(?!_nord)",
)
_GOING = compile_words(
    r"go(?:es|ing) travel\w* propag\w+ mov(?:e|es|ing|ement) motion head(?:ed|ing) advanc\w+ avance"
)
"""These imply going to, unless the clause says from where."""
_CARTESIAN = compile_words(r"[ck]artesi\w+ math(?:s|emati\w+)? matematic\w+ trigonom\w+")
_ANTICLOCKWISE = compile_words(
    r"(?:anti|counter)[_-]?clock\w* ccw anti.?h?ora\w+ gegen_den_uhrzeiger\w* tegen_de_klok"
)
_ZERO_AT = r"(?:from|of|relative to|respect to|wrt|desde el|zero (?:is|at)|\b0 ?(?:°|deg\w*)? ?(?:=|is|at))"
_FROM_EAST = re.compile(rf"{_ZERO_AT} (?:the )?(?:due |positive |\+)?(?:east|e|x)\b|\beast ?= ?0\b|\b0 ?= ?e")
_OTHER_ZERO = re.compile(
    r"(?:clockwise from|measured from|relative to|respect to|referenced to|\b0 ?= ?) ?(?:the )?"
    r"(?:south|west|shore|coast|beach|normal|bow|ship|vessel|platform|instrument|buoy)"
)
_MAGNETIC = compile_words(r"magneti\w+ (?:deg\w*|°)_?mag degm °m")
_REVERSED = compile_words(
    r"(?:from|to)\W+(?:false|no) opposite reversed? reciprocal flipped (?:add|subtract|plus|minus|by)_180"
)
_KIND_OF_DIRECTION = re.compile(r"\bdir\w* (?:type|sense|mode|definition) ?[:=]")
_CORRECTED = compile_words(r"corrected applied adjusted compensated added")
# Words that only say where zero is, which way the angle grows, or its range.
_AXES = re.compile(
    r"\b(?:relative|respect|referenced|referred|according|due|converted|corrected|rounded|equal|applied) to\b"
    r"|\bpositive (?:towards?|to)\b|\d ?°? (?:to|a) \d|\bnach (?:dem|der)\b"
    r"|\b(?:n|north) ?= ?0|\b(?:e|east) ?= ?90"
)
_EXAMPLE = re.compile(r"\b(?P<degrees>\d+|zero)\b[^\d]*?\b(?P<point>north|east|south|west)(?:wards?)?\b")
_EXAMPLE_OF_MOTION = re.compile(
    rf"\d\D{{0,9}}(?:=|means|\bis\b)\D*(?:\b{_MOTION} (?:due )?(?:north|east|south|west)|(?:th|st)wards?\b)"
)
_SUBJECT_AND_CONVENTION = re.compile(
    r"\b(?:waves?|winds?)(?: ?[:=]| are| is) ?"
    r"(?:oceanographic|meteorological|nautical|cartesian) ?(?:$|[(.,;])"
)
_BEARINGS = {"north": 0, "east": 90, "south": 180, "west": 270}


def find_direction_conventions(clause: Clause) -> list[Finding]:
    """Return the convention that a clause gives to the directions of the waves, of the wind, or of both."""
    weights = _weigh_roles(clause)
    if not weights:
        return []
    conventions = next(filter(None, (_list_conventions(fold(text)) for text in clause.readings)), set())
    if clause.has(_REVERSED) or (not conventions and _leaves_doubt(clause)):
        conventions = {None}
    if not conventions:
        return []
    meaning = conventions.pop() if len(conventions) == 1 else None
    return [Finding(role, meaning, weight) for role, weight in weights.items()]


def find_other_north(clause: Clause) -> list[Finding]:
    """Return the directions that a clause measures from magnetic or grid north, and not from true north."""
    text = fold(clause.readings[0])
    is_uncorrected = re.search("declination|magnetic", clause.denied) and _CORRECTED.search(clause.denied)
    if is_uncorrected or (_MAGNETIC.search(text) and not _CORRECTED.search(text)):
        north = "magnetic"
    elif re.search(r"\bgrid[ -](?:north|relative)|relative to (?:the )?(?:\w+ )?grid", text):
        north = "grid"
    else:
        return []
    return [Finding(role, north, weight) for role, weight in _weigh_roles(clause).items()]


def _weigh_roles(clause: Clause) -> dict[str, Weight]:
    """Return the directions that a clause is about, and how closely it is tied to each."""
    if own_role := clause.label or clause.owner:
        return {own_role: Weight.NAMED} if own_role in _ROLES and own_role != UNREAD else {}
    text = vocabulary.WIND_SEA.sub("waves", vocabulary.OTHER_WAVE_PARAMETER.sub("sensor", clause.text))
    is_of_waves = bool(vocabulary.WAVE.search(text) or re.search(r"\b(?:mwd|mdir|pdir|dp|peak)\b", text))
    is_of_wind = bool(vocabulary.WIND.search(text))
    names_direction = vocabulary.DIRECTION.search(text) or clause.has(_CONVENTION, _SUBJECT_AND_CONVENTION)
    if not names_direction:
        says_how_it_moves = re.search(
            rf"\b{_MOTION}[ -](?:to|towards?|from)\W*(?:$|the (?:given|stated))", text
        )
        says_only_that = re.search(r"(?:\bare|\bis|[:=]) (?:to|towards|from)\W*$|^set cartesian", text)
        is_an_example = _EXAMPLE.search(text) and re.search(rf"(?:=|means).*\b{_MOTION}\b", text)
        has_subject = is_of_waves or is_of_wind or "cartesian" in text
        if not (says_how_it_moves or (says_only_that and has_subject) or is_an_example):
            return {}
    named = {"dir": is_of_waves, "wind_dir": is_of_wind}
    if is_of_waves or is_of_wind:
        describes_the_site = re.search(
            r"(?<!relative )\b(?:from|to|towards?) the (?:[nsew]{1,3}|coast|shore|beach)\b", text
        )
        return {role: Weight.HINT if describes_the_site else Weight.NAMED for role in _ROLES if named[role]}
    if re.search(r"\bswell\b", text):
        return {"dir": Weight.HINT}
    subject = re.split(r"\b(?:are|is|relative|from|to|measured)\b|[:=]", text)[0]
    if vocabulary.CURRENT.search(text) or vocabulary.OTHER_THING.search(subject):
        return {}
    return {"dir": Weight.NAMED, "wind_dir": Weight.GENERAL}


def _list_conventions(text: str) -> set[str | None]:
    """Return the conventions that a text speaks of, with None for one that we cannot convert."""
    if _OTHER_ZERO.search(text):
        return {None}
    is_anticlockwise = bool(_ANTICLOCKWISE.search(text))
    starts_at_east = bool(_FROM_EAST.search(text)) and not re.search(
        r"\b90\b.*(?:from|is|at) (?:the )?east", text
    )
    text = _AXES.sub(" ", text)
    is_from = bool(_COMING_FROM.search(text))
    is_to = bool(_GOING_TO.search(text) or (_GOING.search(text) and not is_from))
    is_to |= not is_from and bool(_EXAMPLE_OF_MOTION.search(text))
    is_anticlockwise |= starts_at_east and bool(re.search(r"\b90\W*(?:deg\w*\W*)?n(?:orth)?\b", text))
    if _CARTESIAN.search(text) or (is_anticlockwise and starts_at_east):
        is_clockwise = not is_anticlockwise and "clockwise" in text
        return {None} if is_from or is_clockwise else {"cartesian"}
    if is_anticlockwise or (starts_at_east and not is_from):
        return {None}
    if is_to and not is_from and (example := _EXAMPLE.search(text)) and "from" not in example[0]:
        # `270 means travelling east` says that the direction is where the waves come from.
        degrees = int(example["degrees"].replace("zero", "0"))
        return {{0: "to", 180: "from"}.get((degrees - _BEARINGS[example["point"]]) % 360)}
    return {name for name, is_said in (("from", is_from), ("to", is_to)) if is_said}


def _leaves_doubt(clause: Clause) -> bool:
    """Tell whether a clause with no known convention denies ours, or gives one of which we know nothing."""
    if _COMING_FROM.search(clause.denied) or _KIND_OF_DIRECTION.search(clause.text):
        return True
    names_convention = clause.has(vocabulary.DIRECTION) and clause.has(_CONVENTION)
    return names_convention and not re.search(
        r"north|true|clockwise|compass|wmo|cf|usual|standard", clause.text
    )
