"""Warn of a column or variable that was not read, and whose values look as if they matter.

Its title may be in any language, so the evidence is in the values.
"""

import re
from collections.abc import Mapping

from swellmark.readers.context import ReadContext
from swellmark.readers.conventions.variable_names import find_role
from swellmark.readers.doubts import subjects
from swellmark.readers.statements import vocabulary
from swellmark.readers.statements.clauses import fold, remove_accents
from swellmark.readers.statements.vocabulary import compile_words
from swellmark.util.formatting import format_count

MAX_CODES = 6
"""A column with more distinct values than this holds measurements, and not flags or names of stations."""
_MIN_RECORDS_PER_CODE = 3
_MEASURED_ELSE = compile_words(
    r"\w*temp\w* sst atmp wtmp dewp \w*pres\w* mslp? baro\w* batt\w* volt\w* vis humid\w* rh salin\w* sal",
    r"\w*max\w* min \w*gust\w* gst swell\w* \w*spr\w* std\w* sd steep\w* power flux energy tide\w* wl",
    r"weather sky douglas beaufort bft sea_state counts? n nb num\w* samples? index sequence burst gps",
    r"satellites? expver member ensemble season weekday week year month day serial firmware",
    r"remarks? comments? notes? deployment version mask lsm mapsta",
)
_AMOUNT = re.compile(r"-?(?:[5-9]|\d\d+)(?:\.0*)?")
_COMPASS_POINT = re.compile(r"[NESWO]{1,3}")


def is_known_subject(title: str) -> bool:
    """Tell whether a title shows what its column measures or counts, though that is not read."""
    return _is_measurement(title) or any(words.search(_spell(title)) for words in vocabulary.SUBJECTS)


def _is_measurement(title: str) -> bool:
    known = (_MEASURED_ELSE, subjects.CLOCK, vocabulary.TIME, vocabulary.DIRECTION)
    return bool(find_role(title)) or any(words.search(_spell(title)) for words in known)


def _spell(title: str) -> str:
    return fold(remove_accents(re.sub(r"(?<=[a-z])(?=[A-Z\d])", " ", title)))


def warn_if_sorts_records(title: str, counts: Mapping[str, int], context: ReadContext) -> None:
    """Warn of a column that sorts the records into a few kinds, as flags and the names of stations do.

    `counts` has the number of records with each of the column's values.
    """
    is_few = 1 < len(counts) <= min(MAX_CODES, sum(counts.values()) / _MIN_RECORDS_PER_CODE)
    if not is_few or all(_COMPASS_POINT.fullmatch(code) for code in counts if code):
        return
    # `depth` may well take a few values, but `sensor ok` with 0 and 1, or with words, is no measurement.
    are_amounts = any(_AMOUNT.fullmatch(code) for code in counts)
    if _is_measurement(title) or (are_amounts and is_known_subject(title)):
        return
    rarest = min((code for code in counts if code), key=lambda code: counts[code])
    context.warn(
        f"{title!r} was not understood, and has {rarest[:40]!r} in {format_count(counts[rarest], 'record')}; "
        "if it is a quality flag, remove the bad records, and if it names stations, split the file"
    )
