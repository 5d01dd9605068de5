"""What is known of a table besides its rows: from the lines above its header, and from who made it."""

import re
from dataclasses import dataclass

from swellmark.config.read_options import DirectionConvention
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions import units as conversion
from swellmark.readers.conventions import variable_names
from swellmark.readers.tables.layout import TableColumn, TextTable
from swellmark.util.errors import InputError

_ZONE_TITLES = ("timezone", "utcoffset")
_STATED_ZONES = (
    r"time.?zone[\s\"]*[:=,;\t][\s\"]*([^\s,;\"]+(?: ?[+-] ?[\d:]+)?)",
    r"\btimes?(?: are| is)?(?: given)? in ((?:UTC|GMT)(?: ?[+-] ?[\d:]+)?|local|(?-i:[A-Z]{2,3}T)\b)",
)
_SPOKEN_OF = {"hs": r"\b(hs|hm0|heights?|units?)\b", "wind": r"\b(winds?|speeds?|units?)\b"}
_LONGEST_NOTE = 300


@dataclass(frozen=True)
class TableProducer:
    """Of tables, with what its files leave unsaid."""

    format: str
    mark: str
    """Found in the lines above the header, or in the titles, each on a line of its own."""
    hindcast: str | None = None
    zone: str = ""
    directions: DirectionConvention | None = None
    period_kind: str | None = None
    suffix: str = ""
    """Ends its titles, and says nothing of their meaning."""
    drifts: bool = False


PRODUCERS = (
    TableProducer("simar-table", r"CODIGO SIMAR", hindcast="SIMAR"),
    TableProducer("nora3-table", r"^\W*NORA3_w", hindcast="NORA3", directions="to"),
    TableProducer("era5-table", r"^\W*ERA5\W+LONGITUDE", hindcast="ERA5"),
    TableProducer(
        "wpto-table", r"^time_index\n\w+_\d+$", hindcast="WPTO", directions="cartesian", suffix=r"_\d+$"
    ),
    TableProducer("nsw-table", r"MANLY HYDRAULICS LABORATORY", zone="UTC+10"),
    TableProducer("spotter-table", r"^Epoch Time\nSignificant Wave Height", period_kind="tm01", drifts=True),
)
UNKNOWN_PRODUCER = TableProducer("series-table", "")


def find_producer(table: TextTable) -> TableProducer:
    text = "\n".join([*_notes(table), *(one.title for one in table.columns)])
    return next((one for one in PRODUCERS if re.search(one.mark, text, re.M | re.I)), UNKNOWN_PRODUCER)


def _notes(table: TextTable) -> list[str]:
    return [line[:_LONGEST_NOTE].strip(' "#%\t,;') for line in table.preamble]


def _cells_under(table: TextTable, titles: tuple[str, ...]) -> set[str]:
    columns = (one for one in table.columns if variable_names.normalise_name(one.name) in titles)
    return {cell for column in columns for cell in column.cells if cell}


def find_zone(table: TextTable) -> str:
    """In a column of its own, or in a line above the header."""
    stated = _cells_under(table, _ZONE_TITLES) or {
        found for line in _notes(table) for way in _STATED_ZONES for found in re.findall(way, line, re.I)
    }
    return " and ".join(sorted(stated)[:3])


def find_unit(table: TextTable, role: str, column: TableColumn, request: ReadContext) -> str:
    """From a legend such as `Hs: wave height (cm)`, a line such as `heights in feet`, or a unit column."""
    notes, name = _notes(table), re.escape(column.name)
    legends = (
        re.fullmatch(rf"{name}\b *[:=,;\t-].*?[(\[,;\t]([^(\[,;\t]+?)[)\]]?", one, re.I) for one in notes
    )
    stated = {found[1].strip() for found in legends if found} | _cells_under(table, ("unit", "units"))
    stated = {one for one in stated if variable_names.is_unit_of(role, one)}
    for line in () if stated or role not in _SPOKEN_OF else notes:
        if re.search(_SPOKEN_OF[role], line, re.I) or re.search(rf"\b{name}\b", line, re.I):
            # A unit after a number is that number's, as in `mast height: 12 ft`.
            words = re.findall(
                r"[a-z/]+", re.sub(r"\b\d[\d.]*\W*[a-z/]+|\S*mm[-/:.]\S*|:mm", "", line.lower())
            )
            stated |= {word for word in words if variable_names.is_unit_of(role, word)}
    if len({variable_names.find_unit_factor(role, column.title, one) for one in stated}) > 1:
        raise InputError(
            f"{column.title!r} could be in {' or '.join(sorted(stated))}; give it one unit, in its title, "
            "as in Hs (m)"
        )
    found = min(stated, default="")
    if variable_names.needs_converting(found):
        request.warn(
            f"{column.title!r} is read as {found}, as the file says; a unit in its title overrides that"
        )
    return found


def find_direction_convention(
    table: TextTable, column: TableColumn, producer: TableProducer, request: ReadContext
) -> DirectionConvention | None:
    """By a standard name in the column's legend, then by what its name or its producer implies."""
    legends = (one for one in _notes(table) if re.match(rf"{re.escape(column.name)}\b", one))
    names = [one.name for one in table.columns]
    stated = next(filter(None, map(conversion.convention_from_standard_name, legends)), None)
    if known := stated or conversion.infer_convention_from_name(column.name, names, request):
        return known
    if request.options.directions:
        return producer.directions
    if producer.directions:
        request.warn(
            f"its directions are taken as {producer.directions}, as its producer's are; if they are not, "
            "pass --directions from"
        )
        return producer.directions
    for line in (one for one in _notes(table) if re.search(r"dir|convention", one, re.I)):
        if re.search(
            r"going.to|towards?\b|to.direction|cartesian|oceanographic|(anti|counter).?clock", line, re.I
        ):
            raise InputError(
                f"it says {line[:80]!r}; say how its wave directions point with --directions from, to or "
                "cartesian"
            )
    return None


def find_position(table: TextTable) -> tuple[float, float] | None:
    """The first that the lines above the header give, in decimal degrees or with minutes and seconds."""
    number = r"\d+(?:\.\d+)?" if table.delimiter == "," else r"\d+(?:[.,]\d+)?"
    found = []
    for name, sides in ((r"lat(?:itude?)?", "n|north|s|south"), (r"lon(?:g|gitude?)?", "e|east|w|west")):
        pattern = (
            rf"\b{name}[\s\":=,;]+([-−+]?)({number})"
            rf"(?: ?[°º](?: ?({number})['\u2032](?: ?({number})[\"″]*)?)?)?"
            rf"(?:[\s,;]*({sides})\b)?\"?(?=\s*$|[\s,;\"]+(?:lat|lon|[a-z ]*depth))"
        )
        if not (match := next(filter(None, (re.search(pattern, one, re.I) for one in _notes(table))), None)):
            return None
        parts = [float((one or "0").replace(",", ".")) for one in match.groups()[1:4]]
        negative = match[1] in ("-", "−") or (match[5] or "n")[0].lower() in "sw"
        found.append((parts[0] + parts[1] / 60 + parts[2] / 3600) * (-1 if negative else 1))
    return found[0], found[1]
