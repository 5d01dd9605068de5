"""Refuse a table that holds the series of several stations."""

import re
from itertools import pairwise

from swellmark.readers.conventions.variable_names import normalise_name
from swellmark.readers.statements.account import Note
from swellmark.readers.statements.clauses import remove_accents
from swellmark.readers.tables.columns import TableColumn
from swellmark.readers.tables.layout import TextTable
from swellmark.util.errors import InputError

_PLACES = (
    r"station|stn|sta|site|buoy|platform|location|loc|node|point|gridpoint|mooring|gauge|place|wmo|spotter"
    r"|mission|satellite|estacion|estacao|boya|boia|bouee|boei|boje|boa|stazione|stasjon|locatie|meetpunt"
    r"|standort|punto|campagne"
)
_KINDS_OF_NAME = r"id|name|code|no|nr|num|number|label|identifier|identificatie|naam|nombre|nom|codigo"
_STATION_TITLE = re.compile(rf"(?:{_KINDS_OF_NAME})?(?:de)?(?:{_PLACES}){{1,2}}(?:{_KINDS_OF_NAME})?")
_VAGUE_TITLE = re.compile(_KINDS_OF_NAME)
_INSTRUMENT_TITLE = re.compile(
    rf"(?:sensor|instrument|device|serial|logger|deployment|model|member|source)(?:{_KINDS_OF_NAME})?"
)
_STATION_NOTE = re.compile(
    rf"\W*(?P<label>(?:{_PLACES})[ _]?(?:{_KINDS_OF_NAME})?) ?[:=,;\t ] *(?P<name>.+)", re.I
)
_REMEDY = "split it into one file for each"


def require_single_station(table: TextTable, read_columns: list[TableColumn], series_column: str) -> None:
    """Refuse a table whose columns or notes name two stations, other than in `series_column`."""
    for column in table.columns:
        name = normalise_name(column.name)
        if name != series_column and column not in read_columns and _tells_series_apart(column, name):
            first, second, *others = dict.fromkeys(filter(None, column.cells))
            raise InputError(
                f"{column.title!r} takes {2 + len(others)} values, such as {first[:40]!r} and "
                f"{second[:40]!r}; {_REMEDY}"
            )
    _require_single_station_in_notes(table)


def _tells_series_apart(column: TableColumn, name: str) -> bool:
    is_station = _STATION_TITLE.fullmatch(name)
    is_vague = _VAGUE_TITLE.fullmatch(name)
    if not (is_station or is_vague or _INSTRUMENT_TITLE.fullmatch(name)):
        return False
    cells = list(filter(None, column.cells))
    identifiers = set(cells)
    if len(identifiers) < 2:
        return False
    if is_station or (name == "name" and len(cells) < 4):
        return True
    if len(identifiers) > len(cells) / 2:
        return False  # it numbers the rows
    if is_vague and name != "code":
        return True
    # One instrument may replace another, but two that take turns are in two places.
    changes = sum(cell != following for cell, following in pairwise(cells))
    return not is_vague and changes > len(cells) / 2


def _require_single_station_in_notes(table: TextTable) -> None:
    """Refuse joined files, of which a later one names another station than the first."""
    first_notes: dict[str, tuple[str, Note]] = {}
    for note in table.notes + table.notes_among_records:
        match = _STATION_NOTE.fullmatch(remove_accents(note.text[:200]).strip(" ,;\t"))
        is_sentence = match and not re.search("[:=]", note.text) and len(match["name"].split()) > 1
        if not match or is_sentence:
            continue
        name = normalise_name(match["name"])
        first_name, first_note = first_notes.setdefault(normalise_name(match["label"]), (name, note))
        if name != first_name and note in table.notes_among_records:
            raise InputError(
                f"it names two stations, in {first_note.text[:60]!r} ({first_note.place}) and "
                f"{note.text[:60]!r} ({note.place}); {_REMEDY}"
            )
