"""Find the latitude and longitude that the notes of a file give."""

import re
from typing import NamedTuple

from swellmark.readers.statements.account import Note
from swellmark.readers.statements.clauses import fold, remove_accents

_LABELS = {
    "lat": r"lat(?:itud\w*)?|breedte\w*|breite\w*|breddegrad",
    "lon": r"lon(?:g|gitud\w*)?|lengte\w*|lange\w*|lengdegrad",
}
_SOUTH = "south|sud|sur|sul|syd|zuid|s"
_WEST = "west|ouest|oeste|ovest|vest|vast|w"
_HEMISPHERES = {"lat": f"north|noo?rd|norte|n|{_SOUTH}", "lon": f"east|leste|este?|oo?st|e|{_WEST}"}
_LIMITS = {"lat": 90, "lon": 360}
_LANGUAGES_OF_O = {"w": r"coordonnee|coordenada|posic|longitud\b", "e": r"koordinat|\blange|lengte|positie"}
_NUMBER = r"\d+(?:\.\d+)?"
_ANGLE = (
    rf"(?P<sign>[-+]?)(?P<degrees>{_NUMBER})"
    rf"(?:(?: ?(?:°|deg\w*) ?| |d)(?P<minutes>[0-5]?\d(?:\.\d+)?)(?: ?(?:'|\u2032|min) ?| (?=\d))?"
    rf"(?:(?<!\d)(?P<seconds>[0-5]?\d(?:\.\d+)?) ?(?:\"+|''|\u2032\u2032)?)?| ?(?:°|deg(?:rees?)?))?"
)
_LETTERED_ANGLE = re.compile(rf"\b(\d+) ?d ?(\d+) ?m ?({_NUMBER}) ?s(?= ?[nsew])")  # as in 19d 38m 24s N
# Anything else after an angle could be more of it, in a form that is not understood.
_END = r"(?=\W*$|[\s,;\"|/)*&]+(?:[a-z]{3}|\())"
# A lone word after a positive angle may be its hemisphere, in a language that is not known.
_LONE_WORD = re.compile(r"\s+\(?(?!lon|lat|wgs|dec|deg|approx|nominal)[a-z]+\)?\s*(?:$|[,;|/]|lon|lat)")
_PAIR = re.compile(
    rf"\blat\w*\W{{1,3}}lon\w*\W*?[:=,;] ?\(?(?P<lat>[-+]?{_NUMBER})°?[,;/ ]+(?P<lon>[-+]?{_NUMBER}){_END}"
)
_WELL_KNOWN_TEXT = re.compile(r"\bpoint ?\( ?(?P<lon>-?\d+\.\d+) (?P<lat>-?\d+\.\d+) ?\)")
_MENTION = re.compile(
    r"(?<![\d.])\d{1,3}\.\d{3,}[ ,;/]+-?\d{1,3}\.\d{3}|"
    r"\b(?:lat|latitud\w*|position|coordinates)\b.{0,20}\d\.\d|\d ?°[\d .,'\"]*[ns]\b.*\d ?°"
    r"|\b(?:lat|latitud\w*|posi[tcz]\w+|coord\w+|koordinat\w+)\b\W{0,4}[nsew]? ?\d"
    r"|(?<![\d.])\d{1,3}[.,]\d{3,}\b.{1,40}\b\d{1,3}[.,]\d{3}|\d ?°(?! ?c\b).{0,20}\d ?'.{1,40}\d ?°"
    r"|\b(?:eastings?|northings?|utm)\b.{0,30}\d{5}"
    r"|\d\W{0,3}(?:n|s|north|south)\b.{0,30}\d\W{0,3}(?:e|w|east|west)\b"
)


class StatedCoordinate(NamedTuple):
    """A latitude or a longitude in a note."""

    degrees: float
    has_hemisphere: bool
    note: Note


def find_coordinates(notes: list[Note], role: str, has_decimal_comma: bool) -> list[StatedCoordinate]:
    """Return each latitude or longitude in the notes, in decimal degrees or with minutes, as in 43°30' N."""
    label, hemispheres = _LABELS[role], _HEMISPHERES[role]
    labelled = re.compile(
        rf"\b(?:{label})(?: ?[(\[]? ?(?:decimal )?(?:°|deg\w*|dd)? ?(?P<in_label>{hemispheres})?[)\]]?)"
        rf"[\s\":=,;]+(?:(?P<before>{hemispheres}) ?)?{_ANGLE}(?:[\s,;(]*(?P<after>{hemispheres})\b)?{_END}"
    )
    coordinates = []
    for note in notes:
        text = fold(remove_accents(note.text))
        if has_decimal_comma:
            text = re.sub(r"(?<=\d),(?=\d)", ".", text)
        text = _spell_out_o(_LETTERED_ANGLE.sub(r"\1°\2'\3''", text))
        if pair := _PAIR.search(text) or _WELL_KNOWN_TEXT.search(text):
            coordinates.append(StatedCoordinate(float(pair[role]), False, note))
        elif match := _find_unlabelled(text, role) or labelled.search(text):
            coordinate = _read_angle(match, note)
            if coordinate.has_hemisphere or match["sign"] or not _LONE_WORD.match(text, match.end()):
                coordinates.append(coordinate)
    return [coordinate for coordinate in coordinates if abs(coordinate.degrees) <= _LIMITS[role]]


def _spell_out_o(text: str) -> str:
    """Replace the hemisphere O, which is west in the Romance languages and east in German and Dutch."""
    for hemisphere, words in _LANGUAGES_OF_O.items():
        if re.search(words, text):
            return re.sub(r"(?<=[\d'°\"]) ?o\b", f" {hemisphere}", text)
    return text


def _find_unlabelled(text: str, role: str) -> re.Match[str] | None:
    """Find one of two angles that are known by their hemispheres, as in `43.6N 3.1W`."""
    matches = {
        name: re.search(rf"(?<![\w.°'=]){_ANGLE} ?(?P<after>{hemispheres})\b", text)
        for name, hemispheres in _HEMISPHERES.items()
    }
    has_fractions = all(match and ("." in match[0] or match["minutes"]) for match in matches.values())
    return matches[role] if has_fractions else None


def _read_angle(match: re.Match[str], note: Note) -> StatedCoordinate:
    parts = match.groupdict()
    degrees, minutes, seconds = (float(parts[name] or 0) for name in ("degrees", "minutes", "seconds"))
    angle = degrees + minutes / 60 + seconds / 3600
    hemisphere = parts["after"] or parts.get("before") or parts.get("in_label")
    is_negative = parts["sign"] == "-" or hemisphere in f"{_SOUTH}|{_WEST}".split("|")
    return StatedCoordinate(-angle if is_negative else angle, hemisphere is not None, note)


def mentions_position(text: str) -> bool:
    """Tell whether a text seems to give a position, in whatever form."""
    return _MENTION.search(fold(remove_accents(text))) is not None
