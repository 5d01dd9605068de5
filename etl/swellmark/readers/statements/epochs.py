"""Find what a text says of the origin and the step of times that are counted."""

import re
from contextlib import suppress

from swellmark.readers.conventions.time_units import parse_time_units
from swellmark.readers.statements import vocabulary
from swellmark.readers.statements.clauses import Finding, fold, remove_accents
from swellmark.readers.statements.statement import Weight
from swellmark.readers.statements.vocabulary import compile_words
from swellmark.util.errors import InputError

UNIX_CLOCK = " 00:00:00 UTC"
UNIX_SECONDS = f"seconds since 1970-01-01{UNIX_CLOCK}"
UNIX_MILLISECONDS = f"milli{UNIX_SECONDS}"
EXCEL_DAYS = "days since 1899-12-30"
"""Right from March 1900 on, as Excel takes 1900 for a leap year."""
MATLAB_DAYS = "matlab"
"""Days from the year 0, which the standard calendar of a CF unit does not have."""
NAMED_UNITS = {"excel": EXCEL_DAYS, "matlab": MATLAB_DAYS, "unix": UNIX_SECONDS}
"""What --time-units takes besides a CF unit."""

_STEPS = {
    "milliseconds": compile_words(r"milli\w+ msecs? ms"),
    "seconds": compile_words(r"seconds? secs? s segundos secondes sekunde[nr] seconden secondi"),
    "minutes": compile_words(r"minut\w+ mins?"),
    "hours": compile_words(r"hours? hrs? h horas heures stunden uren ore timer"),
    "days": compile_words(r"days? d dias jours tage dagen giorni dager"),
}
_SINCE = r"since|after|from|past|relative to|referenced to|desde|depuis|seit|sinds|dal|siden"
_ORIGIN_LABEL = r"epoch|origin|reference (?:time|date)|time reference|base (?:time|date)|time zero|t0"
_DATE = r"(?=[^;]{0,25}\d{4})(?:\d|[a-z]{3,9}\.? \d|midnight)"
_ORIGIN = re.compile(
    rf"\b(?:(?P<since>{_SINCE})|(?:{_ORIGIN_LABEL})(?: is| of)?\W*?) ?(?P<date>{_DATE}.*)", re.I
)
_KNOWN_COUNTS = (
    (compile_words(r"excel.*1904 1904_date\w*"), "days since 1904-01-01"),
    (compile_words(r"excel\w* spreadsheet ole_automation oadate"), EXCEL_DAYS),
    (compile_words(r"matlab\w* datenums?"), MATLAB_DAYS),
    (compile_words(r"mjd modified_julian"), "days since 1858-11-17"),
    (compile_words(r"unix\w* posix"), UNIX_SECONDS),
)
_UNKNOWN_COUNT = compile_words(r"j2000 julian gps_(?:time|seconds|epoch) tai labview ntp elapsed")


def find_epochs(words: str, owner: str | None) -> list[Finding]:
    """Return what a text says of how times are counted. It matters only where the times are numbers."""
    cased = remove_accents(words).replace("_", " ")
    text = fold(cased)
    origin = _ORIGIN.search(cased)
    if origin:
        before = fold(cased[: origin.start()])
        steps = _list_steps(" ".join(before.split()[-3:]) if origin["since"] else text)
        is_a_time_step = origin["since"] and re.search(r"(?:\d|every) ?\w+$", before)  # every 3 hours from …
        if (steps or not origin["since"]) and not is_a_time_step:
            unit = _build_unit(steps[0], origin["date"]) if steps else None
            return [Finding("time", unit, Weight.NAMED)]
    if owner != "time" and not vocabulary.TIME.search(text):
        return []
    for count_words, known_unit in _KNOWN_COUNTS:
        if count_words.search(text):
            is_in_milliseconds = known_unit == UNIX_SECONDS and _STEPS["milliseconds"].search(text)
            return [Finding("time", UNIX_MILLISECONDS if is_in_milliseconds else known_unit, Weight.GENERAL)]
    if re.search(r"(?:base|ref\w*|zero|\bsec\w*?)\D{0,12}(?!1970)(?:19|20)\d\d\b", text):
        return [Finding("time", None, Weight.NAMED)]
    counts_from_something = re.search(
        r"\b(?:seconds|minutes|hours|days) (?:since|after|from midnight)\b", text
    )
    return (
        [Finding("time", None, Weight.NAMED)] if counts_from_something or _UNKNOWN_COUNT.search(text) else []
    )


def _list_steps(text: str) -> list[str]:
    return [step for step, words in _STEPS.items() if words.search(text)]


def _build_unit(step: str, origin: str) -> str | None:
    """Return a unit as CF writes it, or None if its origin is not understood."""
    origin = re.sub(r" \([^)]*\b(?:epoch|origin)\)", "", origin).strip(' ."')
    if origin.count(")") + origin.count("]") > origin.count("(") + origin.count("["):
        origin = re.sub(r"[)\]][^)\]]*$", "", origin)
    # The text may go on about something else, but a zone after a comma must not be lost.
    first_part, *rest = re.split(r"[,;] (?!\d)", origin, maxsplit=1)
    may_have_zone = re.search(r"utc|gmt|local|zone|[+-]\d", fold("".join(rest)))
    for candidate in (origin, origin.replace(",", " ") if may_have_zone else first_part):
        if re.fullmatch(r"\d{4}", candidate):
            candidate = f"{candidate}-01-01"
        with suppress(InputError):
            parse_time_units(f"{step} since {candidate}")
            return f"{step} since {candidate}"
    return None
