"""Split free text into clauses, each with one subject, and set aside what a clause denies."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from swellmark.readers.conventions.variable_names import is_unit
from swellmark.readers.statements import vocabulary
from swellmark.readers.statements.statement import Weight
from swellmark.readers.statements.vocabulary import compile_words

UNREAD = "unread"
"""Stands for the role of a column or variable that is not read."""

# A point ends a sentence only before a capital, and a comma between digits is a decimal mark.
_BOUNDARY = re.compile(
    r"(?=[;|\t(\[\n])|(?<=[)\]])|(?<!\d)(?=,)|(?=,(?!\d))|(?<=\w\w\.)(?= +[A-Z])|(?= / )"
    r"|(?= (?:and|but|while|whereas|y|et|und|og|maar|pero|mais|aber|rounded|accurate|with) )"
)
_NEGATION = re.compile(
    r"(?:\b(?:not|no|never|without|rather than|instead of|non|nicht|keine?|ohne|niet|geen|sin|sans|pas|nao"
    r"|senza|ikke)\b(?!\.| (?:horario|fuso|sentido)\b)|n't\b)(?:(?! but )[^,;:()])*",
    re.I,
)
_CONVERTED = (
    r"(?:convert(?:ed|id\w+|i\w*)|changed|adjusted|corrected|reduced|reducid\w+|rotated|shifted|transformed"
    r"|extrapolated|scaled|ramene\w*|omgerekend|umgerechnet)"
)
_FORMER_STATE = re.compile(
    rf"\b{_CONVERTED} (?:from|de|von|van) .*?"
    r"(?: (?:to|into|a|en|nach|naar)\b(?! (?:to|convention))|(?=[,;()]|$))",
    re.I,
)
_CONVERTED_TO = re.compile(rf"(?<!\bbe ){_CONVERTED} (?:to|into|a|en|para|nach|naar|in)\b", re.I)
# What follows is the outcome of a sum that the reader is told to do.
_PURPOSE = re.compile(r"\b(?:to (?:get|obtain|give|convert)|for local)\b[^,;()]*", re.I)
_PREDICATE = compile_words(
    r"utc\S* gmt\S* local\w* from to towards? nautical oceanographic meteorological cartesian imperial",
    r"[a-z]{1,3}[sd]t -?\d[\d.]*",
)


class Finding(NamedTuple):
    """What a clause says of one variable. With its words, place and topic it makes a `Statement`."""

    role: str
    meaning: str | None
    weight: Weight


@dataclass(frozen=True)
class Clause:
    """A stretch of free text with one subject."""

    cased: str
    """Without accents, but with its capitals, by which `EST` differs from the French `est`."""
    label: str | None = None
    """The role of the column whose legend this is, as in `Hs: wave height (ft)`, or `UNREAD`."""
    owner: str | None = None
    """The role of the variable whose title or attribute this is."""

    @cached_property
    def text(self) -> str:
        """The whole clause in lower case, with spaces for underscores."""
        return fold(self.cased)

    @cached_property
    def affirmed(self) -> str:
        """`cased`, less what is denied, what was so before a conversion, and what a sum would give."""
        text = _NEGATION.sub(" ", self.cased)
        return _PURPOSE.sub(" ", _FORMER_STATE.sub("converted to", text))

    @cached_property
    def denied(self) -> str:
        """What follows each `not` or the like, in lower case."""
        return fold(" ".join(_NEGATION.findall(self.cased)))

    @property
    def readings(self) -> list[str]:
        """Where to look for a meaning, the best first: after any `converted to`, and then in all of it."""
        after_conversion = _CONVERTED_TO.split(self.affirmed)[1:]
        return [f"in {text}" for text in after_conversion[-1:]] + [self.affirmed]

    def has(self, *vocabularies: re.Pattern[str]) -> bool:
        """Tell whether the clause has a word of any of these vocabularies."""
        return any(words.search(self.text) for words in vocabularies)


def fold(text: str) -> str:
    """Return a text in lower case, with single spaces for underscores and blank space."""
    return " ".join(text.casefold().replace("_", " ").split())


def remove_accents(text: str) -> str:
    """Return a text without accents, and with plain hyphens and degree signs."""
    if text.isascii():
        return text
    text = re.sub("[−–—]", "-", text).replace("º", "°").replace("ø", "o").replace("œ", "oe")
    return "".join(
        letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter)
    )


def split_clauses(text: str, owner: str | None, roles_by_name: Mapping[str, str]) -> list[Clause]:
    """Split a text wherever a new subject follows something that has been said of the last.

    So `Hs and depth in feet, wind in knots` has two clauses. `roles_by_name` has its names folded.
    """
    pieces: list[str] = []
    is_complete = has_subject = has_predicate = False
    for segment in _BOUNDARY.split(remove_accents(text).replace('"', " ")):
        folded = fold(segment)
        names_subject = _names_subject(folded, roles_by_name)
        continues = folded.startswith(("at ", "above "))  # as in `Wind (m/s) at 50 m height`
        if not pieces or (is_complete and names_subject and not continues):
            pieces.append("")
            has_subject = has_predicate = False
        pieces[-1] += segment
        has_subject = has_subject or names_subject
        has_predicate = has_predicate or _has_predicate(folded)
        is_complete = has_subject and has_predicate
    stripped = [piece.strip(" ,;|\t\n#%*!/") for piece in pieces]
    return [Clause(piece, _find_label(piece, roles_by_name), owner) for piece in stripped if piece]


def _names_subject(text: str, roles_by_name: Mapping[str, str]) -> bool:
    first_name = re.match(r"\W*([^:=(]*?) ?(?:[:=]|$)", text)
    if first_name and first_name[1] in roles_by_name:
        return True
    text = re.sub(r"\d ?hours?|per hour", "", text)  # there the hours are a unit
    subjects = (*vocabulary.SUBJECTS, vocabulary.OF_A_MEASUREMENT, vocabulary.OTHER_WAVE_PARAMETER)
    return any(words.search(text) for words in subjects)


def _has_predicate(text: str) -> bool:
    return bool(_PREDICATE.search(text)) or any(map(is_unit, re.findall(r"[a-z/°]+", text)[:40]))


def _find_label(text: str, roles_by_name: Mapping[str, str]) -> str | None:
    """Return the role of the column that a legend starts with, as in `Hmax: …` or `swh,-,Height,m`."""
    match = re.match(r"(.{1,60}?)\s*(?:[:=(\[\t]|[,;](?=\S)| - |  | (?:is|in) )\s*([^,;\t]*)", text)
    if not match:
        return None
    is_list_of_names = text[match.end(1)] in ",;\t" and fold(match[2]) in roles_by_name
    return None if is_list_of_names else roles_by_name.get(fold(match[1]))
