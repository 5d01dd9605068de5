"""Warn of a note that is about a convention which was only assumed, and whose words were not understood."""

import re
from collections.abc import Callable

from swellmark.readers.context import ReadContext
from swellmark.readers.conventions.variable_names import find_role
from swellmark.readers.doubts import subjects
from swellmark.readers.statements import vocabulary
from swellmark.readers.statements.account import Remark, find_remedy, name_subject
from swellmark.readers.statements.clauses import fold, remove_accents
from swellmark.readers.statements.statement import Topic, quote

_SENTENCE_END = re.compile(r"(?<=\w\w\.) (?=[A-Z])|[。|]")
_ADDRESS = re.compile(r"\S+(?:://|@)\S+")
_NUMBER = re.compile(r"(?<![\w.])\d+(?:[.,]\d+)?")
_LEGEND = re.compile(r"flag|qc|qual|\b\w ?[=:(-]|\d \w")
_OF_OUR_VALUES = re.compile(r"\b(?:waves?|hs|hm0|records?|rows?|data|values?|readings?)\b")
_EPOCH_YEAR = re.compile(r"\b(?:1[6-9]|20)\d\d\b")
_ASSUMED_EPOCH_YEAR = "1970"
_WIND_HEIGHTS_M = (1, 300)
_ASSUMED_WIND_HEIGHT_M = 10


def warn_of_unexplained_notes(context: ReadContext) -> None:
    """Warn, for each convention that was assumed, of the first note that may say otherwise."""
    account = context.account
    explained = {(statement.topic, statement.place) for statement in account.statements}
    for (topic, role), convention in account.conventions.items():
        may_bear_on = _TESTS.get(topic)
        if convention.source != "assumption" or not (role and may_bear_on):
            continue
        if topic == Topic.ZONE and convention.value != "UTC":
            continue  # it is the producer's clock, which has its own warning
        for remark in account.remarks:
            if remark.role not in (None, role) or (topic, remark.place) in explained:
                continue
            sentences = _SENTENCE_END.split(_ADDRESS.sub(" ", remark.text))
            if any(may_bear_on(_prepare(sentence), remark, role) for sentence in sentences):
                context.warn(
                    f"{name_subject(topic, role)} is taken as {convention.value}, as "
                    f"{quote(remark.text, remark.place)} was not understood; if it says otherwise, "
                    f"{find_remedy(topic, role, context.options).advice}"
                )
                break


def warn_of_notes_on_bad_records(context: ReadContext) -> None:
    """Warn of the first note that calls some records bad, unless flags or a code for missing mark them."""
    account = context.account
    has_flags = any(topic == Topic.FLAG for topic, _ in account.conventions)
    explained = {statement.place for statement in account.statements if statement.topic == Topic.MISSING}
    for remark in account.remarks:
        text = _prepare(remark.text)
        is_legend = has_flags and _LEGEND.search(text)
        is_of_others = vocabulary.OTHER_THING.search(text) and not _OF_OUR_VALUES.search(text)
        if is_legend or is_of_others or remark.place in explained or subjects.ALREADY_DEALT_WITH.search(text):
            continue
        if subjects.BAD_RECORDS.search(text):
            context.warn(
                f"no record was left out for {quote(remark.text, remark.place)}; if it means that some are "
                "bad, remove them"
            )
            return


def _prepare(sentence: str) -> str:
    """Return a sentence in lower case, with no accents on its Latin letters."""
    return fold(re.sub(r"[\u00a0-\u024f\u1e00-\u1eff]+", lambda match: remove_accents(match[0]), sentence))


def _has_unknown_words(text: str, *known: re.Pattern[str]) -> bool:
    """Tell whether a text has a word that is not known, and is not the name of a variable or a subject."""
    for words in (*known, *vocabulary.SUBJECTS):
        text = words.sub(lambda match: " " if match[0].isascii() else match[0], text)
    return any(not find_role(word) for word in re.findall(r"[^\W\d]\w+", text))


def _may_give_zone(text: str, remark: Remark, role: str) -> bool:
    text = subjects.DURATION.sub(" ", text)
    if not (remark.role or subjects.CLOCK.search(text)):
        return False
    has_offset = re.search(r"(?<![\w:])[+-] ?(?:0?[1-9]|1[0-4])\b(?![/.-])", text.replace(" - ", " "))
    return bool(has_offset) or _has_unknown_words(text, subjects.HARMLESS_OF_CLOCK, subjects.CLOCK)


def _may_give_epoch(text: str, remark: Remark, role: str) -> bool:
    is_of_time = remark.role or subjects.CLOCK.search(text) or subjects.ORIGIN.search(text)
    return bool(is_of_time) and any(year != _ASSUMED_EPOCH_YEAR for year in _EPOCH_YEAR.findall(text))


def _may_give_direction_convention(text: str, remark: Remark, role: str) -> bool:
    if not remark.role:
        is_of_wind = subjects.WIND.search(vocabulary.WIND_SEA.sub("waves", text))
        is_only_of_others = (is_of_wind or vocabulary.CURRENT.search(text)) and not vocabulary.WAVE.search(
            text
        )
        is_of_role = is_of_wind if role == "wind_dir" else not is_only_of_others
        if not (is_of_role and (subjects.BEARING.search(text) or subjects.BEARING_EXAMPLE.search(text))):
            return False
    return _has_unknown_words(text, subjects.HARMLESS_OF_BEARING, subjects.BEARING)


def _may_give_unit(text: str, remark: Remark, role: str) -> bool:
    if role not in subjects.OTHER_UNITS:
        return False
    if not remark.role:
        is_of_others = vocabulary.OTHER_THING.search(text) or vocabulary.OF_A_MEASUREMENT.search(text)
        if is_of_others or (role == "hs" and subjects.WIND.search(text) and not vocabulary.WAVE.search(text)):
            return False
    if subjects.OTHER_UNITS[role].search(text):
        return True
    return bool(subjects.UNIT.search(text)) and _has_unknown_words(
        text, subjects.HARMLESS_OF_UNIT, subjects.UNIT
    )


def _may_give_wind_height(text: str, remark: Remark, role: str) -> bool:
    text = vocabulary.WIND_SEA.sub("waves", text)
    if not (remark.role or subjects.WIND.search(text) or subjects.MAST.search(text)):
        return False
    if vocabulary.WAVE_HEIGHT.search(text):
        text = " ".join(part for part in re.split(r"[;,]| or | and ", text) if subjects.WIND.search(part))
    # Times, angles, speeds and shares are no heights.
    text = re.sub(
        r"[\d.,]+.?(?:min|h\b|hour|s\b|sec|hz|deg|°|%|m/s|kn|kt|km|mph)|\d+[:/-][\d:/-]+", " ", text
    )
    numbers = {float(number.replace(",", ".")) for number in _NUMBER.findall(text)}
    lowest, highest = _WIND_HEIGHTS_M
    return _ASSUMED_WIND_HEIGHT_M not in numbers and any(lowest < number < highest for number in numbers)


_TESTS: dict[Topic, Callable[[str, Remark, str], bool]] = {
    Topic.ZONE: _may_give_zone,
    Topic.EPOCH: _may_give_epoch,
    Topic.DIRECTION: _may_give_direction_convention,
    Topic.UNIT: _may_give_unit,
    Topic.HEIGHT: _may_give_wind_height,
}
