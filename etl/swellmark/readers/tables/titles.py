"""Recognise titles that say more than a name, as `Time AEST` and `Dir (deg, coming from)` do."""

import re
from functools import lru_cache

from swellmark.readers.conventions import variable_names
from swellmark.readers.conventions.variable_names import NameMeaning, normalise_name
from swellmark.readers.statements.clauses import remove_accents
from swellmark.readers.statements.vocabulary import compile_words
from swellmark.readers.statements.zones import ABBREVIATION

_MAX_WORDS = 14
_POINT_PREFIX = re.compile(r"^(?:point|station|site|node|p) ?\w{0,8}: ", re.I)  # as MIKE writes its items
# Names that are read only if a table has none of the usual ones, by role and tier as those are.
_SECOND_CHOICE_NAMES = {
    "time": [
        "datenum mjd exceldate exceltime serialdate datumtijd tijd datumzeit datumuhrzeit datahora dataora"
        " tid tidspunkt observationtime obstime measurementtime sampletime"
        " utc gmt t ts yyyymmddhh yyyymmddhhmm"
    ],
    "hs": [
        "vcar signwaveheight wavehtsig waveheightsig"
        " hsignificant significantewellenhohe significantegolfhoogte alturadeola alturadelaola"
        " hauteursignificativedesvagues altezzasignificativa signifikantbolgehoyde golfhoogte wellenhohe",
        "vwh h13d",
    ],
    "tp": [
        "dominantpeakwaveperiod spectralpeakperiod periodedepic periodepic periodopico piekperiode"
        " peakperiode periododipicco waveperiodpeak",
        "vtp",
    ],
    "tm": [
        "periodemoyenne",
        "averagezerocrossingwaveperiod zeroupcrossingperiod zerocrossingwaveperiod meanzeroupcrossingperiod"
        " zeroupcrossingwaveperiod",
    ],
    "dir": [
        "th0 direcao direccion direzione richting richtung directiondeprovenance direcciondeprocedencia"
        " thetam dirmean directionmoyenne direccionmedia golfrichting wellenrichtung"
        " seasurfacewavetodirection",
        "thetap dirtp pkdir dirpeak dominantpeakwavedirection dominantwavedirection directionaupic"
        " wavepeakdirection",
    ],
    "wind": ["w10 windsnelheid windgeschwindigkeit vitesseduvent vitessevent vent viento vento vind"],
    "wind_dir": ["d10 windrichting windrichtung directionduvent windtodirection"],
}
_SECOND_CHOICES = {
    name: NameMeaning(role, tier)
    for role, tiers in _SECOND_CHOICE_NAMES.items()
    for tier, names in enumerate(tiers)
    for name in names.split()
}

# The words that may stand beside the name of each role, and leave it that role.
_ANY_QUALIFIERS = "in en avg smp"
_TIME_QUALIFIERS = compile_words(
    r"in utc gmt ut tu z zulu local locale? lokal standard time plus minus \d{1,4} excel serial",
    r"matlab datenum unix posix epoch mjd iso",
)
_DIRECTION_QUALIFIERS = compile_words(
    _ANY_QUALIFIERS,
    r"true t tn n north e east from to towards? coming going travell?ing propagating propagation waves?",
    r"naut\w* cart\w* ocean\w* met\w* convention clockwise cw anticlockwise counterclockwise anti",
    r"counter ccw magnetic mag relative rel wrt re of 0 90 360 359 180 compass",
)
_WIND_QUALIFIERS = compile_words(
    _ANY_QUALIFIERS, r"at mean m s h ms \d{1,3} height above sea level asl agl per"
)
_QUALIFIERS = {
    "time": [_TIME_QUALIFIERS, ABBREVIATION],
    "dir": [_DIRECTION_QUALIFIERS],
    "wind_dir": [_DIRECTION_QUALIFIERS, _WIND_QUALIFIERS],
    "wind": [_WIND_QUALIFIERS],
    "lat": [compile_words("decimal dd wgs 84 n north s south positive")],
    "lon": [compile_words("decimal dd wgs 84 e east w west positive")],
}
_DEFAULT_QUALIFIERS = [compile_words(_ANY_QUALIFIERS)]


def space_words(title: str) -> str:
    """Return a title with a space where its capitals show a new word, as in `HsFt` and `TimeAEST`."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)


def _split_words(title: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", remove_accents(space_words(title)).lower())


def _are_qualifiers(role: str, words: list[str]) -> bool:
    patterns = _QUALIFIERS.get(role, _DEFAULT_QUALIFIERS)
    has_stray_number = role.startswith("wind") and any(map(str.isdigit, words)) and "m" not in words
    return not has_stray_number and all(
        variable_names.is_unit_of(role, word) or any(pattern.fullmatch(word) for pattern in patterns)
        for word in words
    )


def only_qualifies(role: str, text: str) -> bool:
    """Tell whether a text holds nothing but a role's unit and conventions, as `deg, coming from` does."""
    return _are_qualifiers(role, _split_words(text))


@lru_cache(maxsize=4096)
def recognise_name(name: str) -> NameMeaning | None:
    """Look up a name as `find_role` does, and also one of second choice or with qualifiers beside it."""
    words = _split_words(_POINT_PREFIX.sub("", name))
    if len(words) > _MAX_WORDS:
        return variable_names.find_role(name)
    if words[:1] == ["local"]:
        words = [*words[1:], "local"]
    for end in range(len(words), 0, -1):
        head = "".join(words[:end])
        meaning = variable_names.find_role(head) or _SECOND_CHOICES.get(head)
        if meaning and _are_qualifiers(meaning.role, words[end:]):
            return meaning
    # Catalogues put the adjective last, as in `Wave period, peak`.
    noun, comma, adjective = name.partition(", ")
    return variable_names.find_role(f"{adjective} {noun}") if comma else None


@lru_cache(maxsize=4096)
def remove_zone(name: str) -> str:
    """Return the name of part of a time as `normalise_name` does, less any zone, as in `Hour_UTC`."""
    words = _split_words(name)
    kept = [word for word in words if word == "time" or word.isdigit() or not _are_qualifiers("time", [word])]
    return "".join(kept) if len(kept) < len(words) else normalise_name(name)
