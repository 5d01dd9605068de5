"""Find what is known of a table besides its rows: from the notes above its header, and from its producer."""

import re
from dataclasses import dataclass

from swellmark.config.read_options import DirectionConvention
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions import variable_names
from swellmark.readers.conventions.units import convention_from_standard_name, infer_convention_from_name
from swellmark.readers.tables.columns import TableColumn
from swellmark.readers.tables.layout import TextTable
from swellmark.util.errors import InputError

_MAX_NOTE_LENGTH = 300
_ZONE_COLUMN_NAMES = ("timezone", "utcoffset")
_ZONE_STATEMENTS = (
    # Time zone: UTC+10
    r"time.?zone[\s\"]*[:=,;\t][\s\"]*([^\s,;\"]+(?: ?[+-] ?[\d:]+)?)",
    # Times are in AEST
    r"\btimes?(?: are| is)?(?: given)? in ((?:UTC|GMT)(?: ?[+-] ?[\d:]+)?|local|(?-i:[A-Z]{2,3}T)\b)",
)
# For each role, the words that show a note to be about its unit.
_UNIT_NOTE_WORDS = {"hs": r"\b(hs|hm0|heights?|units?)\b", "wind": r"\b(winds?|speeds?|units?)\b"}
# A unit after a number is that number's, as in `mast height: 12 ft`, and the mm of `hh:mm` is no unit.
_FALSE_UNITS = r"\b\d[\d.]*\W*[a-z/]+|\S*mm[-/:.]\S*|:mm"
_OTHER_CONVENTION_WORDS = r"going.to|towards?\b|to.direction|cartesian|oceanographic|(anti|counter).?clock"


@dataclass(frozen=True)
class TableProducer:
    """A producer of tables, with the conventions that its files leave unsaid."""

    format: str
    signature: str
    """A pattern to find in the notes above the header, or in the titles, each on a line of its own."""
    hindcast: str | None = None
    """The default name of its hindcast. None if its tables hold observations."""
    zone: str = ""
    directions: DirectionConvention | None = None
    period_kind: str | None = None
    title_suffix: str = ""
    """A pattern that ends its titles, and says nothing of their meaning."""
    drifts: bool = False
    """Whether its buoys may move, which is otherwise taken for a mix of places."""


PRODUCERS = (
    TableProducer("simar-table", r"CODIGO SIMAR", hindcast="SIMAR"),
    TableProducer("nora3-table", r"^\W*NORA3_w", hindcast="NORA3", directions="to"),
    TableProducer("era5-table", r"^\W*ERA5\W+LONGITUDE", hindcast="ERA5"),
    TableProducer(
        "wpto-table", r"^time_index\n\w+_\d+$", hindcast="WPTO", directions="cartesian", title_suffix=r"_\d+$"
    ),
    TableProducer("nsw-table", r"MANLY HYDRAULICS LABORATORY", zone="UTC+10"),
    TableProducer("spotter-table", r"^Epoch Time\nSignificant Wave Height", period_kind="tm01", drifts=True),
)
UNKNOWN_PRODUCER = TableProducer("series-table", "")


def find_producer(table: TextTable) -> TableProducer:
    """Return the producer whose signature the table has, or else `UNKNOWN_PRODUCER`."""
    titles = [column.title for column in table.columns]
    text = "\n".join(_list_notes(table) + titles)
    for producer in PRODUCERS:
        if re.search(producer.signature, text, re.M | re.I):
            return producer
    return UNKNOWN_PRODUCER


def _list_notes(table: TextTable) -> list[str]:
    """Return the lines above the header, without comment marks, quotes and empty cells at their ends."""
    return [line[:_MAX_NOTE_LENGTH].strip(' "#%\t,;') for line in table.preamble]


def _collect_cells(table: TextTable, names: tuple[str, ...]) -> set[str]:
    """Return the distinct texts in the columns of these names."""
    columns = (column for column in table.columns if variable_names.normalise_name(column.name) in names)
    return {cell for column in columns for cell in column.cells if cell}


def find_zone(table: TextTable) -> str:
    """Return the time zone that a column of its own or a note states, or else "".

    Several zones are joined into a text that is no zone, so that the user is asked for --timezone.
    """
    zones = _collect_cells(table, _ZONE_COLUMN_NAMES)
    if not zones:
        for note in _list_notes(table):
            for pattern in _ZONE_STATEMENTS:
                zones.update(re.findall(pattern, note, re.I))
    return " and ".join(sorted(zones)[:3])


def find_unit(table: TextTable, role: str, column: TableColumn, context: ReadContext) -> str:
    """Return the unit that the file states elsewhere for a column whose title has none, or else ""."""
    units = _find_declared_units(table, role, column) or _find_units_in_prose(table, role, column)
    factors = {variable_names.find_unit_factor(role, column.title, unit) for unit in units}
    if len(factors) > 1:
        raise InputError(
            f"{column.title!r} could be in {' or '.join(sorted(units))}; give it one unit, in its title, "
            "as in Hs (m)"
        )
    unit = min(units, default="")
    if variable_names.needs_converting(unit):
        context.warn(
            f"{column.title!r} is read as {unit}, as the file says; a unit in its title overrides that"
        )
    return unit


def _find_declared_units(table: TextTable, role: str, column: TableColumn) -> set[str]:
    """Find the role's units in a column of units, or in a legend such as `Hs: wave height (cm)`."""
    legend = rf"{re.escape(column.name)}\b *[:=,;\t-].*?[(\[,;\t]([^(\[,;\t]+?)[)\]]?"
    candidates = _collect_cells(table, ("unit", "units"))
    for note in _list_notes(table):
        if match := re.fullmatch(legend, note, re.I):
            candidates.add(match[1].strip())
    return {text for text in candidates if variable_names.is_unit_of(role, text)}


def _find_units_in_prose(table: TextTable, role: str, column: TableColumn) -> set[str]:
    """Find the role's units in notes such as `heights in feet`."""
    if role not in _UNIT_NOTE_WORDS:
        return set()
    mentions_column = rf"{_UNIT_NOTE_WORDS[role]}|\b{re.escape(column.name)}\b"
    units = set()
    for note in _list_notes(table):
        if re.search(mentions_column, note, re.I):
            words = re.findall(r"[a-z/]+", re.sub(_FALSE_UNITS, "", note.lower()))
            units |= {word for word in words if variable_names.is_unit_of(role, word)}
    return units


def find_direction_convention(
    table: TextTable, column: TableColumn, producer: TableProducer, context: ReadContext
) -> DirectionConvention | None:
    """Return the convention of a column of wave directions, or None if nothing states it.

    A standard name in the column's legend comes first, then what its name or its producer implies. A note
    that only hints at another convention than ours is refused, unless --directions settles it.
    """
    notes = _list_notes(table)
    legends = (note for note in notes if re.match(rf"{re.escape(column.name)}\b", note))
    for legend in legends:
        if convention := convention_from_standard_name(legend):
            return convention
    all_names = [other.name for other in table.columns]
    if convention := infer_convention_from_name(column.name, all_names, context):
        return convention
    if context.options.directions:
        return producer.directions
    if producer.directions:
        context.warn(
            f"its directions are taken as {producer.directions}, as its producer's are; if they are not, "
            "pass --directions from"
        )
        return producer.directions
    for note in notes:
        if re.search(r"dir|convention", note, re.I) and re.search(_OTHER_CONVENTION_WORDS, note, re.I):
            raise InputError(
                f"it says {note[:80]!r}; say how its wave directions point with --directions from, to or "
                "cartesian"
            )
    return None


def find_position(table: TextTable) -> tuple[float, float] | None:
    """Return the first latitude and longitude that the notes give, or None unless they give both."""
    lat = _find_coordinate(table, label=r"lat(?:itude?)?", hemispheres="n|north|s|south")
    lon = _find_coordinate(table, label=r"lon(?:g|gitude?)?", hemispheres="e|east|w|west")
    return None if lat is None or lon is None else (lat, lon)


def _find_coordinate(table: TextTable, label: str, hemispheres: str) -> float | None:
    """Find a coordinate in the notes, in decimal degrees or with minutes and seconds, as in 43°30' N."""
    number = r"\d+(?:\.\d+)?" if table.delimiter == "," else r"\d+(?:[.,]\d+)?"
    pattern = (
        rf"\b{label}[\s\":=,;]+(?P<sign>[-−+]?)(?P<degrees>{number})"
        rf"(?: ?[°º](?: ?(?P<minutes>{number})['\u2032](?: ?(?P<seconds>{number})[\"″]*)?)?)?"
        rf"(?:[\s,;]*(?P<hemisphere>{hemispheres})\b)?\"?"
        # Anything else after it could be more of the coordinate, in a form that is not understood.
        r"(?=\s*$|[\s,;\"]+(?:lat|lon|[a-z ]*depth))"
    )
    for note in _list_notes(table):
        if match := re.search(pattern, note, re.I):
            degrees, minutes, seconds = (
                float((match[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds")
            )
            angle = degrees + minutes / 60 + seconds / 3600
            is_south_or_west = (match["hemisphere"] or "").lower().startswith(("s", "w"))
            return -angle if is_south_or_west or match["sign"] in ("-", "−") else angle
    return None
