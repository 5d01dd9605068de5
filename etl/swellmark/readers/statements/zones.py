"""Find what a text says of the time zone."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from functools import lru_cache

from swellmark.readers.statements import vocabulary
from swellmark.readers.statements.clauses import UNREAD, Clause, Finding, fold
from swellmark.readers.statements.statement import Weight
from swellmark.readers.statements.vocabulary import compile_words
from swellmark.util.errors import InputError
from swellmark.util.timezones import find_timezone

_MAX_OFFSET_HOURS = 14
_UTC_NAMES = r"utc gmt zulu universal_(?:coordinated_)?time greenwich temps_universel tiempo_universal"
_UTC = compile_words(_UTC_NAMES, "ut1? tu")
_HOURS = r"(?P<hours>\d+(?:[.,]\d+)?)(?:[:h](?P<minutes>\d\d))?"
_SIGN = r"(?P<sign>[+-]|plus|minus|mas|menos|moins|mais|piu|meno)"
_OFFSET_FROM_UTC = re.compile(rf"\b(?:utc|gmt|ut|tu|z) ?\(?{_SIGN} ?{_HOURS}")
_OFFSET_IN_WORDS = re.compile(
    rf"{_HOURS} ?(?:h|hrs?|hours?) (?P<sign>ahead|east|behind|west) (?:of )?(?:utc|gmt|greenwich)"
)
_LONE_OFFSET = re.compile(rf"(?<![\w:.-])(?P<sign>[+-]?) ?{_HOURS}(?![\d:/-])")
_WESTWARD_SIGNS = ("-", "minus", "menos", "moins", "meno", "behind", "west")
_ZONE_NAME = re.compile(
    r"\b(?:Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US|Canada"
    r"|Brazil|Chile)/[\w+/-]+"
)
_AREAS = ("Africa", "America", "Asia", "Atlantic", "Australia", "Europe", "Pacific")
_OTHER_PLACES = (
    "Beijing", "China", "Japan", "Korea", "India", "Indian", "Taiwan", "Philippine", "Vietnam", "Gulf",
    "Hawaii", "Alaska", "Brasilia", "Zealand",
)  # fmt: skip
_LABEL = compile_words(
    r"time.?zones?(?:_(?:code|name|id|used))? zeitzone tijdzone tidssone fuseau(?:_horaire)?",
    r"[fh]uso(?:_h?orario)? zona_horaria tz_(?:cd|code|name)",
)
_OFFSET_LABEL = compile_words(
    r"(?:utc|gmt|tz|zone|timezone)_?offset (?:offset|diff\w*)_(?:from|to)_(?:utc|gmt)",
    r"hours_(?:from|relative_to)_(?:utc|gmt)",
)
ABBREVIATION = compile_words(
    "acdt acst adt aedt aest aet akdt akst ast awst brst brt bst cdt cest cet chst clst clt cst edt eest eet",
    "est hast hkt hst ict idt ist jst kst ldt lst lt mdt mesz mez msk mst myt ndt nst nzdt nzst nzt pdt pht",
    "pst sast sgt wib wita",
)
_ABBREVIATIONS_BY_OFFSET = {
    "UTC-10": "HST",
    "UTC-9": "AKST",
    "UTC-8": "AKDT",
    "UTC-7": "PDT",
    "UTC-3": "BRT",
    "UTC+2": "CEST MESZ SAST",
    "UTC+3": "EEST",
    "UTC+8": "AWST HKT SGT",
    "UTC+9": "JST KST",
    "UTC+09:30": "ACST",
    "UTC+10": "AEST",
    "UTC+10:30": "ACDT",
    "UTC+11": "AEDT",
    "UTC+12": "NZST",
    "UTC+13": "NZDT",
}
OFFSETS = {name: offset for offset, names in _ABBREVIATIONS_BY_OFFSET.items() for name in names.split()}
"""Of the abbreviations that have one meaning. EST has two, and people write CET all summer too."""
# The full names that have one meaning. Eastern Standard Time is both American and Australian.
_FULL_NAMES = {
    "australian eastern standard": "UTC+10",
    "australian eastern daylight": "UTC+11",
    "australian central standard": "UTC+09:30",
    "australian western standard": "UTC+8",
    "new zealand standard": "UTC+12",
    "new zealand daylight": "UTC+13",
    "japan standard": "UTC+9",
    "korea standard": "UTC+9",
    "china standard": "UTC+8",
    "beijing": "UTC+8",
    "india standard": "UTC+05:30",
    "indian standard": "UTC+05:30",
    "gulf standard": "UTC+4",
    "south african standard": "UTC+2",
    "central european summer": "UTC+2",
    "british summer": "UTC+1",
    "newfoundland standard": "UTC-03:30",
    "pacific daylight": "UTC-7",
    "alaska standard": "UTC-9",
    "alaska daylight": "UTC-8",
    "hawaii standard": "UTC-10",
}
_FULL_NAME = re.compile(rf"\b({'|'.join(_FULL_NAMES)}) time\b", re.I)
# These are also words or other abbreviations, and so count only as the predicate of a time.
_DOUBTFUL_ABBREVIATION = re.compile(
    r"(?:\b(?i:in|are|is|en)|[:=(\[]) ?(?:[A-Z]{2,3}T|ET|PT|CT)\b(?! [A-Z]{2}| (?!time|zone|unless|all)[a-z])"
)
_LOCAL = compile_words(
    r"(?:local|lokal)[a-z]{0,3}(?!_(?!time|standard|clock|and|solar|mean|day|summer|winter|date|zone|hour"
    r"|tid|tijd|zeit|at|in|with|to|for|of|de)[a-z]) localtime ortszeit plaatselijke",
    r"oficial legale? gesetzlich\w+ civil_time",
    r"standard_time winter_?(?:time|zeit|tijd) normal(?:zeit|tid) wall.?clock",
    r"(?:eastern|central|mountain|pacific|atlantic|western|european|ship.?s?|solar|gps)_time",
    r"(?:hora|heure|ora|horario)_(?:de_|d.)?(?!utc|gmt|tu)(?:peninsular|espanola|francaise|italiana|paris"
    r"|brasilia|hiver|invierno|solare?) (?:nederlandse|norsk|deutsche)_\w+",
)
_TIME_OF_A_PLACE = re.compile(
    r"(?:\b(?:are|is|in|to|on|uses?|keeps?)|[:=(]) ?(?!Mean|Uni|Real|UTC|GMT|ISO|Epoch|Excel|Coord|Green|Zulu"
    r"|Date|Start|End|POSIX|UNIX|Sampl|Obs|Valid|The)(?:[A-Z]\w+ ){1,3}[Tt]ime\b(?![ -](?:[Ss]eries|[Ss]tep))"
)
# The times are the subject, and a name follows that may be that of a place.
_TIMES_AND_A_NAME = re.compile(
    r"(?i:(?:the |all |las |les |alle |die )?(?:dates? and )?(?:times|time ?stamps?|clock|fechas|horas|heures"
    r"|zeiten|zeitangaben|tijden|orari|horarios))\b.* "
    r"(?!Excel|Unix|Matlab|Julian|Gregorian|Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[A-Z][a-z]{2}"
)
_SHIFT = re.compile(
    r"\b(?:shift|offset|ahead|behind|advanced|plus|minus)\w*\b.*\b(?:utc|gmt|[1-9]\d* ?(?:h|hrs?"
    r"|hours?|min\w*))\b"
    r"|(?:utc|gmt) (?:plus|minus)"
)
_SUMMER_TIME = compile_words(
    r"daylight dst summer_?time(?!_series) sommer(?:zeit|tid) zomertijd verano verao heure_d.ete ora_legale"
)
_SUM = compile_words(r"add subtract sumar restar ajouter")
_SUM_TO_UTC = re.compile(r"(?:add|subtract).*\b(?:for|to) .*(?:utc|gmt)")
_OF_THE_FILE = compile_words(
    r"creat\w+ generat\w+ download\w* export\w* retriev\w+ issued updated modified processed",
    r"printed accessed provided requested extract\w+ produced written saved run history",
    r"erstellt cree generado aangemaakt",
)
_OFFICE_HOURS = re.compile(r"\b(?:office|opening|business|working) hours|\bmon\w*\W+fri")
_WHERE_A_PERSON_IS = re.compile(
    r"[;,] (?:the |our )?(?:analyst|author|contact|operator|office|client|engineer)s? (?:is |are )?"
    r"(?:based|located) in [^;,]*$",
    re.I,
)
# Summer time as the name of the offset beside it, and not as a change from that offset.
_SUMMER_OFFSET = re.compile(
    r"(?:(?:all )?times?(?: are| is)?(?: in|:)? )?(?:hora (?:legal )?de vera[no]o?|heure d.ete"
    r"|sommerzeit|zomertijd|(?:british |central european )?summer time) \((?:utc|gmt) ?[+-] ?[\d:]+\)"
)
_OF_THE_SITE = re.compile(r"\b(?:station|site|local)'?s? (?:standard )?(?:time.?zone|time ?(?:is|=)|utc)")
_MOMENT = re.compile(r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?")
_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d|\d[-/. ]\w{1,9}[-/. ]\d{4}|\d\d:\d\d:\d\d.*\d{4}")
_MOMENT_AND_ZONE = re.compile(
    rf"(?<![+-]){_MOMENT.pattern}(?: ?(?:[ap]m|hrs))?"
    r"(?: ?\(?(?:local(?: time)?|\w+/\w+|(?-i:[A-Z]{1,5})\b|[+-]\d[\d:]*)\)?){1,3}",
    re.I,
)


def find_zones(clauses: list[Clause]) -> list[Finding]:
    """Return what the clauses of one text say of the zone of the times."""
    clauses = [clause for clause in clauses if clause.label != UNREAD]
    findings = {clause: finding for clause in clauses if (finding := _find_zone(clause))}
    # In `UTC+10 (Eastern Standard Time)`, the second clause only gives the offset a name.
    zones = {finding.meaning for finding in findings.values() if finding.meaning} - {"UTC"}
    allows_for_summer = any("/" in zone for zone in zones)
    return [
        finding
        for clause, finding in findings.items()
        if finding.meaning or not zones or (_changes_in_summer(clause.affirmed) and not allows_for_summer)
    ]


def _find_zone(clause: Clause) -> Finding | None:
    if re.search(r"\bsince \d", clause.text):
        return None  # the zone of an origin belongs to the epoch
    if _OFFICE_HOURS.search(clause.text):
        return None
    clause = replace(clause, cased=_FULL_NAME.sub(_spell_as_offset, clause.cased))
    without_person = replace(clause, cased=_WHERE_A_PERSON_IS.sub("", clause.cased))
    if without_person != clause and without_person.has(_UTC):
        clause = without_person
    is_about_a_moment = bool(_DATE.search(clause.text) and _MOMENT.search(clause.text))
    if clause.has(_OF_THE_FILE) and _MOMENT_AND_ZONE.search(clause.cased):
        # The zone in which the file was made is not that of its times.
        clause = replace(clause, cased=_MOMENT_AND_ZONE.sub(" ", clause.cased))
        is_about_a_moment = False
    weight = Weight.NAMED
    if is_about_a_moment and not clause.has(_LABEL):
        weight = Weight.HINT
    elif clause.has(_OF_THE_SITE):
        weight = Weight.GENERAL

    for reading in clause.readings:
        if zones := _list_zones(reading, clause):
            return Finding("time", zones.pop() if len(zones) == 1 else None, weight)
    is_about_times = clause.has(vocabulary.TIME) or clause.owner == "time"
    denies_utc = _UTC.search(clause.denied) and is_about_times
    needs_a_sum = (clause.has(_SUM) and clause.has(_UTC)) or (
        is_about_times and _SHIFT.search(fold(clause.affirmed))
    )
    label = _LABEL.search(clause.text) or _OFFSET_LABEL.search(clause.text)
    has_unknown_value = label and re.match(r" ?[:=,;] ?(?!n/?a\b|none\b)\w| \d", clause.text[label.end() :])
    if denies_utc or needs_a_sum or has_unknown_value:
        return Finding("time", None, weight)
    return Finding("time", None, Weight.HINT) if _TIMES_AND_A_NAME.match(clause.affirmed) else None


def _spell_as_offset(full_name: re.Match[str]) -> str:
    return f"time {_FULL_NAMES[full_name[1].lower()]}"


def _list_zones(cased: str, clause: Clause) -> set[str | None]:
    """Return the zones that a text gives, with None for one that is only alluded to."""
    zones: set[str | None] = {_check_zone_name(name) for name in _ZONE_NAME.findall(cased)}
    cased = _ZONE_NAME.sub(" ", cased)
    text = fold(cased)
    is_about_times = clause.has(vocabulary.TIME, _LABEL, _OFFSET_LABEL) or clause.owner == "time"
    offsets = _list_offsets(text, clause)
    if re.search(r"\b(?:utc|gmt) ?= ?\w|\blocal (?:time )?[+-] ?\d", text):
        return {None}  # a sum, whose sign is easily mistaken
    if not offsets and _UTC.search(text) and _SHIFT.search(text):
        return {None}
    if offsets:
        # A name beside its offset, as in `Australia/Brisbane (UTC+10)`, must keep that offset all year.
        zones = {zone and _to_offset_if_fixed(zone) for zone in zones} | offsets
    elif _names_utc(text, clause, is_about_times):
        zones.add("UTC")

    abbreviations = _list_abbreviations(cased, is_about_times)
    has_name = any(zone and "/" in zone for zone in zones)
    is_of_the_times = is_about_times or len(text.split()) <= 2
    if abbreviations <= set(OFFSETS) and is_of_the_times and not has_name:
        zones |= {OFFSETS[name] for name in abbreviations}
    is_only_alluded_to = bool(abbreviations)
    if is_about_times:
        is_only_alluded_to |= bool(_LOCAL.search(text) or _TIME_OF_A_PLACE.search(cased))
        is_only_alluded_to |= any(
            map(_is_place, re.findall(r"\b([A-Z][a-z]+(?: [A-Z][a-z]+)??) [Tt]ime\b", cased))
        )
    if is_only_alluded_to and (not zones or (zones == {"UTC"} and not offsets)):
        zones.add(None)
    if (
        _changes_in_summer(cased)
        and not has_name
        and (zones or is_about_times or re.search("saving|dst", text))
    ):
        zones.add(None)
    if zones and _SUM.search(text) and _SUM_TO_UTC.search(clause.text):
        zones.add(None)
    return zones


@lru_cache(maxsize=256)
def _is_place(words: str) -> bool:
    """Tell whether words end in the name of a place that has a time zone, as in `Tokyo time`."""
    last_word = words.split()[-1]
    names = (f"{area}/{city}" for area in _AREAS for city in {last_word, words.replace(" ", "_")})
    return last_word in _OTHER_PLACES or any(map(_check_zone_name, names))


def _names_utc(text: str, clause: Clause, is_about_times: bool) -> bool:
    if clause.has(_OFFSET_LABEL):
        return False
    if clause.has(_LABEL) and re.search(r"[:=] ?z$", text):
        return True
    return bool(_UTC.search(text) and (is_about_times or re.search("utc|gmt", text)))


def _list_abbreviations(cased: str, is_about_times: bool) -> set[str]:
    words = re.findall(r"[A-Za-z]+", cased)
    is_in_context = is_about_times or len(words) <= 2
    found = set()
    for word in filter(ABBREVIATION.fullmatch, map(str.lower, words)):
        is_in_capitals = word.upper() in words
        # `est` is French, `ist` German, `lt` is less than, and AST is a way to track the surface.
        is_also_a_word = word in ("est", "ist", "lt", "ast", "lst", "ict", "adt")
        is_used_as_zone = is_in_context and (is_in_capitals or len(words) <= 2)
        if not is_also_a_word or is_used_as_zone or f"({word.upper()})" in cased:
            found.add(word.upper())
    if is_about_times and not found:
        doubtful = (re.findall("[A-Z]+", match)[-1] for match in _DOUBTFUL_ABBREVIATION.findall(cased))
        found = set(doubtful) - {"GMT", "SST", "TEXT", "INT", "LAT", "HAT"}
    return found


def _changes_in_summer(cased: str) -> bool:
    if _SUMMER_OFFSET.fullmatch(fold(cased)):
        return False
    is_switched_off = re.search(
        r"[:=] ?(?:off|false|0|none|n)?\W*$|disabled|ignored|\b(?:is|was) +$", cased, re.I
    )
    if _SUMMER_TIME.search(fold(cased)) and not is_switched_off:
        return True
    return len(_list_abbreviations(cased, is_about_times=True)) > 1


def _list_offsets(text: str, clause: Clause) -> set[str | None]:
    matches = [*_OFFSET_FROM_UTC.finditer(text), *_OFFSET_IN_WORDS.finditer(text)]
    if matches:
        rest = text[matches[-1].end() :]
        has_second_offset = re.match(r" ?/ ?[+-]?\d", rest)  # as in UTC+1/+2
        return {None} if has_second_offset else {_format_offset(match, per_hour=1) for match in matches}
    has_offset_label = clause.has(_OFFSET_LABEL)
    has_label = has_offset_label or clause.has(_LABEL) or re.match(r"(?:tz|zone)\W|offset\W+[+-]\d+:", text)
    per_hour = 3600 if "sec" in text else 60 if re.search(r"\bmin", text) else 1
    offsets: set[str | None] = set()
    for match in _LONE_OFFSET.finditer(text):
        is_zero = not re.search("[1-9]", match[0])
        if not has_label and re.match(r"[+-] ?\d+ [a-z]{3}", text[match.start() :]) and "hour" not in text:
            continue  # the dash in a range of dates
        if not has_label and not match["minutes"] and re.match(r"99|\d{5}", match["hours"]):
            continue  # a code for missing
        is_beside_a_time = match["minutes"] and clause.has(vocabulary.TIME)
        is_meant_as_offset = has_label or is_beside_a_time or clause.owner == "time" or _UTC.search(text)
        if has_label and re.search(r"(?:offset|diff\w*) to", text) and not is_zero:
            offsets.add(None)  # it may be what to add, or what to take off
        elif has_offset_label or (has_label and is_zero) or (match["sign"] and is_meant_as_offset):
            offsets.add(_format_offset(match, per_hour))
    return offsets


def _format_offset(match: re.Match[str], per_hour: int) -> str | None:
    """Return an offset as `UTC+10` or `UTC-03:30`, or None if it is no possible one."""
    number = match["hours"].replace(",", ".")
    if per_hour == 1 and re.fullmatch(r"\d{3,4}|\d\d?\.(?:30|45)", number):  # 0930 and 9.30 are 09:30
        digits = number.replace(".", "")
        minutes = int(digits[:-2]) * 60.0 + int(digits[-2:])
    else:
        minutes = float(number) * 60 / per_hour + int(match["minutes"] or 0)
    if minutes > _MAX_OFFSET_HOURS * 60 or minutes % 15:
        return None
    return _name_offset(int(-minutes if match["sign"] in _WESTWARD_SIGNS else minutes))


def _name_offset(minutes_east: int) -> str:
    if not minutes_east:
        return "UTC"
    hours, minutes = divmod(abs(minutes_east), 60)
    sign = "+" if minutes_east > 0 else "-"
    return f"UTC{sign}{hours:02}:{minutes:02}" if minutes else f"UTC{sign}{hours}"


def _check_zone_name(name: str) -> str | None:
    with suppress(InputError):
        find_timezone(name)
        return name
    return None


def _to_offset_if_fixed(name: str) -> str:
    """Return a zone's offset if it has no summer time nowadays, or else its name."""
    zone = find_timezone(name)
    offsets = {datetime(2020, month, 15, tzinfo=zone).utcoffset() or timedelta() for month in (1, 7)}
    return _name_offset(offsets.pop() // timedelta(minutes=1)) if len(offsets) == 1 else name
