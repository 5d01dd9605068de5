"""Find the numbers that a clause declares to stand for missing."""

import re

from swellmark.readers.conventions.variable_names import MEASURED_ROLES, find_role
from swellmark.readers.statements import vocabulary
from swellmark.readers.statements.clauses import UNREAD, Clause, Finding
from swellmark.readers.statements.statement import Weight
from swellmark.readers.statements.vocabulary import compile_words

_MISSING = compile_words(
    r"missing\w* fill(?:_?values?|ed)? no.?data\w* no_(?:value|measurement|reading|observation|record)s?",
    r"nulls? nans? n/a na invalid bad absent\w* gaps? undefined undef dummy sentinel void blanks?",
    r"unavailable",
    r"not_(?:available|measured|recorded|valid) (?:exception|delete|error|flag)_values? dropouts?",
    r"fail\w+ ignor\w+ disregard\w* discard\w* malfunction\w* erroneous placeholders? outages?",
    r"nul[oa]s? ausen\w+ falta\w* no_valid\w+ not_(?:transmit|work|operat|record)\w* off_station",
    r"sin_datos? sem_dados manquant\w* lacunes? fehl\w+ ontbre\w+ mancant\w+",
    r"mangl\w+ geen_(?:data|waarde|meting) keine?_(?:daten|wert\w*|messung)",
)
_NINES_EXPLAINED = compile_words(
    r"9+\.99+_(?:is_used|is_written|indicates|means|denotes|marks|where|when|if)"
)
# As in `Records taken on deck carry Hs = 9.9`, whatever the fault is called.
_MARKED_RECORDS = re.compile(
    r"\b(?:records|rows|samples|entries|lines) \w.* (?:carry|have|hold|show|get|are given|with) \w+ ?= ?-?\d"
)
_NAME_AND_NUMBER = re.compile(r"(?:and )?(?P<name>[a-z][a-z\d]*) ?[=: ] ?(?P<code>-?\d+(?:\.\d+)?)\.?")
_A_COUNT = compile_words(r"number_of counts? total percent\w* rows? lines? longest")
_OF_FLAGS = compile_words(r"flags? qc quality")
_NUMBER = re.compile(
    r"(?<![\w.:/+-])[-+]?\d+(?:\.\d+|,\d+(?![\d.,]))?(?:e[-+]?\d+)?"
    r"(?![\w/%-]|[.,:]\d| ?(?:%|h\b|hours?|min|days?|records?|values?|samples?|points?|of\b))"
)
_DEFINITION = re.compile(
    r"(?:value|code|marker|indicator|data|wert|waarde) ?(?:[:=]|is) ?$|value $|\b(?:set to|coded as"
    r"|replaced (?:by|with)) $"
)
_DEFINITION_AFTER = re.compile(
    r" (?:indicates|means|denotes|marks|represents|stands for|signals|signale|indique|signifie"
    r"|indica|significa|bedeutet|kennzeichnet|steht fur|betekent|betyr|betyder)\b"
)
_ASSIGNMENT = re.compile(r"\b(?:set to|as|are|by|with|indicates?|means?|denotes?|marks?|represents?)\b|=")
_DIRECTIONS = ("dir", "wind_dir")


def find_missing_values(clauses: list[Clause]) -> list[Finding]:
    """Return the codes for missing that the clauses of one text declare, for each variable."""
    findings: list[Finding] = []
    for clause in clauses:
        # In `Missing values: Hs 9.99, Tp 99.9`, the first clause gives the topic of the second.
        continues_list = bool(findings) and len(clause.text.split()) <= 4
        marks_records = clause.has(_MARKED_RECORDS) and re.search(r"= ?(?:-\d|\d*\.?99)", clause.text)
        is_on_topic = clause.has(_MISSING, _NINES_EXPLAINED) or marks_records or continues_list
        if clause.label == UNREAD or not is_on_topic:
            continue
        text = re.sub(
            r"\bzero(?:e?s)?\b(?!.?(?:up|down|cross))", "0", re.sub(r"(?<=[a-z]): ?", ": ", clause.text)
        )
        codes = [match[0].replace(",", ".") for match in _NUMBER.finditer(text) if _is_code(match, clause)]
        # In a list with a code for each variable, any number is one.
        item = _NAME_AND_NUMBER.fullmatch(text) if continues_list else None
        if (
            item
            and find_role(item["name"])
            and len({finding.role for finding in findings}) < len(MEASURED_ROLES)
        ):
            codes = [item["code"]]
        for role in _list_roles(clause):
            # Of `99 or 999`, only the second is meant for a direction.
            beyond_circle = [code for code in codes if not 0 <= float(code) <= 360]
            own_codes = beyond_circle if role in _DIRECTIONS and beyond_circle else codes
            findings += [Finding(role, code, Weight.NAMED) for code in own_codes]
    return findings


def _is_code(match: re.Match[str], clause: Clause) -> bool:
    """Tell a code for missing from a count, a year or a flag that stands near the word `missing`."""
    number = float(match[0].replace(",", "."))
    before = match.string[: match.start()]
    if re.search(r"(?:[<>]=?|than|above|below|over|under) ?$", before):
        return False
    if number < 0 or "e" in match[0]:
        return True
    if clause.has(_A_COUNT) or (clause.has(_OF_FLAGS) and re.fullmatch(r"\d", match[0])):
        return False
    if re.fullmatch(r"\d+\.99+", match[0]) or _DEFINITION_AFTER.match(match.string, match.end()):
        return True
    digits = re.sub(r"\D", "", match[0]).strip("0")
    if re.fullmatch(r"9{2,}|8{3,}|7{3,}|32767|65535", digits) or _DEFINITION.search(before):
        return True
    is_zero_or_nine = digits in ("", "9") and number < 10
    return is_zero_or_nine and _ASSIGNMENT.search(clause.text) is not None


def _list_roles(clause: Clause) -> list[str]:
    if own_role := clause.label or clause.owner:
        return [own_role]
    is_of_wind = clause.has(vocabulary.WIND)
    meanings = filter(None, map(find_role, re.findall(r"[a-z][a-z\d]+", clause.text)))
    roles = [meaning.role for meaning in meanings if meaning.role in ("hs", "tp", "tm")]
    if clause.has(vocabulary.WAVE_HEIGHT, vocabulary.HEIGHT):
        roles.append("hs")
    if clause.has(vocabulary.PERIOD) and not {"tp", "tm"} & set(roles):
        roles += ["tp", "tm"]
    if clause.has(vocabulary.DIRECTION):
        roles += ["wind_dir"] if is_of_wind else ["dir"] if clause.has(vocabulary.WAVE) else _DIRECTIONS
    elif is_of_wind:
        roles.append("wind")
    subject = re.split(r"\bwhen\b|\bif\b|\bdue\b", clause.text)[0]
    is_of_something_else = re.search(r"\b(?:depth|temperature|pressure|current|level)s?\b", subject)
    return list(dict.fromkeys(roles)) or ([] if is_of_something_else else list(MEASURED_ROLES))
