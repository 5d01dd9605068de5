"""Gather all that a table says besides its values, and enter it in the file's account."""

import re
from dataclasses import replace

import numpy as np

from swellmark.readers.context import ReadContext
from swellmark.readers.conventions import variable_names
from swellmark.readers.doubts import subjects
from swellmark.readers.statements import positions, vocabulary
from swellmark.readers.statements.account import Note, Remark, agrees
from swellmark.readers.statements.clauses import UNREAD, fold
from swellmark.readers.statements.interpretation import (
    MAX_TEXT_LENGTH,
    TOPIC_NAME,
    find_legend_role,
    interpret_text,
)
from swellmark.readers.statements.other_scripts import is_in_other_script
from swellmark.readers.statements.statement import Statement, Topic, Weight
from swellmark.readers.tables.columns import TableColumn, find_time_parts, split_line
from swellmark.readers.tables.layout import TextTable
from swellmark.readers.tables.titles import space_words
from swellmark.util.errors import InputError
from swellmark_models.circular import distance_km

_MAX_CHARACTERS = 100_000
"""Of all the notes that are interpreted. Far more than any real header has."""
_MAX_VALUES_OF_A_COLUMN = 20
_MAX_KM_BETWEEN_POSITIONS = 50
"""A file may give both the place that was asked for and that of the nearest node."""
_SAME_PLACE_KM = 5
_OWN_POSITION = re.compile(r"posi[tcz]i|buoy|mooring", re.I)
_FOOTNOTE_MARK = "[*†‡]+"
_ASSUMED = {Topic.ZONE: "UTC", Topic.DIRECTION: "from", Topic.HEIGHT: "10"}
_HEIGHT_IN_NAME = re.compile(r"(?:ws|wspd|u|v|si|ff|wind.?speed)[ _]?\d{2,3}", re.I)


def list_notes(table: TextTable, context: ReadContext) -> list[Note]:
    """Return the text above and below a table's records, and on a workbook's other sheets."""
    lines = _pair_labels_with_values(table.notes, table.delimiter) + context.account.other_notes
    notes = []
    characters = 0
    for line in reversed(lines):  # those nearest the titles matter most
        text = line.text[:MAX_TEXT_LENGTH].strip(' "#%\t,;')
        characters += len(text)
        if characters > _MAX_CHARACTERS:
            context.warn(f"its notes are too long to interpret, from {line.place} up; check them yourself")
            break
        if text:
            notes.append(Note(text, line.place))
    return notes[::-1]


def _pair_labels_with_values(lines: list[Note], delimiter: str) -> list[Note]:
    """Turn a row of labels above a row of their values into notes such as `latitude: 21.5`."""
    rows = [split_line(line.text[:MAX_TEXT_LENGTH].lstrip("#% "), delimiter) for line in lines]
    notes: list[Note] = []
    paired_row = None
    for row, (line, labels) in enumerate(zip(lines, rows, strict=True)):
        values = rows[row + 1] if row + 1 < len(rows) else []
        are_labels = all(re.fullmatch(r"[^\W\d][^:=\d]*", label) for label in labels)
        has_number = any(re.fullmatch(r"[-+]?\d[\d.,]*", value) for value in values)
        if row == paired_row:
            continue
        if delimiter != " " and len(labels) == len(values) > 2 and are_labels and has_number:
            paired_row = row + 1
            pairs = zip(labels, values, strict=True)
            notes += [Note(f"{label}: {value}", lines[paired_row].place) for label, value in pairs]
        else:
            notes.append(line)
    return notes


def gather_statements(
    table: TextTable, notes: list[Note], columns: dict[str, TableColumn], context: ReadContext
) -> None:
    """Enter in the account what the titles of these columns say, and the notes, and the other columns.

    The titles of the time are left to `interpret_title`, once it is known which columns hold it.
    """
    account = context.account
    names: dict[str, str | None] = {column.name: None for column in table.columns}
    names |= {column.name: "time" for column in find_time_parts(table.columns).values()}
    names |= {column.name: role for role, column in columns.items()}
    for role, column in columns.items():
        if role != "time":
            account.add(interpret_title(column, role))
        account.remarks += [Remark(*note, role) for note in column.remarks]
        if role in ("hs", "wind"):
            account.remarks.append(Remark(column.title, "the title", role))
    for note in notes + _describe_unread_columns(table, columns):
        text = _attach_footnote(note.text, table)
        account.add(interpret_text(text, note.place, names=names))
        if (legend_role := find_legend_role(text, names)) != UNREAD:
            account.remarks.append(Remark(*note, legend_role))
    if foreign := next((note for note in notes if is_in_other_script(note.text)), None):
        context.warn(
            f"notes such as {foreign.text[:60]!r} ({foreign.place}) are in a script that is hardly "
            "interpreted; if they give a zone or a unit, pass --timezone or --unit"
        )

    seen_texts = {note.text for note in notes}
    for note in table.notes_among_records:
        text = note.text.strip(' "#%\t,;')
        if text not in seen_texts:
            seen_texts.add(text)
            place = f"{note.place}, among the records"
            statements = interpret_text(text, place, names=names)
            account.remarks.append(Remark(text, place))
            account.add([_doubt_if_new(statement, context) for statement in statements])


def _attach_footnote(text: str, table: TextTable) -> str:
    """Return a footnote such as `** knots` as the legend of the one title that ends in its mark."""
    footnote = re.fullmatch(rf"({_FOOTNOTE_MARK}) ?(.+)", text)
    if not footnote:
        return text
    marked = [column for column in table.columns if re.findall(_FOOTNOTE_MARK, column.title) == [footnote[1]]]
    return f"{marked[0].name}: {footnote[2]}" if len(marked) == 1 else text


def interpret_title(column: TableColumn, role: str) -> list[Statement]:
    """Return what a column's title, and its cells in the other rows of the header, say of its variable."""
    title = space_words(column.title)
    if role == "wind" and _HEIGHT_IN_NAME.fullmatch(column.name):
        title = f"{column.name} m {column.unit}"
    texts = [Note(title, "the title"), *column.remarks]
    return [
        replace(
            statement,
            words=column.title if note.text is title else statement.words,
            weight=Weight.ATTACHED if statement.weight > Weight.HINT else Weight.HINT,
        )
        for note in texts
        for statement in interpret_text(note.text, note.place, role)
        if statement.role == role
    ]


def _describe_unread_columns(table: TextTable, columns: dict[str, TableColumn]) -> list[Note]:
    """Return a note such as `zone: AEST` for each value of the columns that describe the others."""
    notes = []
    for previous, column in zip([None, *table.columns], table.columns, strict=False):
        if column in columns.values():
            continue
        title = fold(space_words(column.title)).replace(".", " ")
        is_of_a_height = vocabulary.HEIGHT.search(title) and re.search("wind|sensor", title)
        is_on_a_topic = TOPIC_NAME.search(column.name) or is_of_a_height or subjects.MAST.search(title)
        if not is_on_a_topic and not re.match(r"[^\W\d]", column.first_cell):
            continue
        values = sorted(set(column.cells) - {""})
        if len(values) > 1 and not is_on_a_topic:
            continue
        if title in ("unit", "units") and previous and vocabulary.OTHER_THING.search(fold(previous.title)):
            title = f"{previous.title} {title}"
        place = f"the column {column.title!r}"
        notes += [Note(f"{title}: {value}", place) for value in values[:_MAX_VALUES_OF_A_COLUMN]]
    return notes


def _doubt_if_new(statement: Statement, context: ReadContext) -> Statement:
    """Take the meaning from a statement that changes a convention, as it may hold for only some rows."""
    topic, role = statement.topic, statement.role
    if topic == Topic.MISSING:
        return statement
    earlier = [other for other in context.account.find(topic, role) if other.weight > Weight.HINT]
    assumed = variable_names.get_our_unit(role) if topic == Topic.UNIT else _ASSUMED.get(topic, "")
    in_force = earlier[0].meaning if earlier else assumed
    return statement if agrees(statement, in_force or "") else replace(statement, meaning=None)


def find_position(
    notes: list[Note], context: ReadContext, has_decimal_comma: bool = False
) -> tuple[float, float] | None:
    """Return the position that the notes give. Refuse two that are far apart, unless an option gives one."""
    # A note that says `position` is likelier to be about the series than one of a receiver or a harbour.
    notes = sorted(notes, key=lambda note: not _OWN_POSITION.search(note.text))
    lats, lons = (positions.find_coordinates(notes, role, has_decimal_comma) for role in ("lat", "lon"))
    is_needed = context.options.lat is None and not context.role
    if not (lats and lons):
        unread = [note for note in notes if positions.mentions_position(note.text)]
        if unread and is_needed:
            context.warn(f"the position in {unread[0].text[:80]!r} was not understood; pass --lat and --lon")
        return None

    unit = context.resolve(Topic.UNIT, "lon", assumed=variable_names.get_our_unit("lon"))
    factor = variable_names.find_unit_factor("lon", "its longitude", unit)
    stated = [
        (lat.degrees, lon.degrees if lon.has_hemisphere else lon.degrees * factor)
        for lat, lon in zip(lats, lons, strict=False)
    ]
    all_lats, all_lons = np.array(stated).T
    for km, lat in zip(distance_km(all_lats, all_lons, *stated[0]), lats, strict=False):
        if is_needed and km > _MAX_KM_BETWEEN_POSITIONS:
            raise InputError(
                f"it says both {lats[0].note.text[:80]!r} and {lat.note.text[:80]!r}; pass --lat and --lon, "
                "or split it into one file for each place"
            )
        if is_needed and km > _SAME_PLACE_KM:
            context.warn(
                f"its position is taken from {lats[0].note.text[:80]!r}, and not from "
                f"{lat.note.text[:80]!r}; if that is wrong, pass --lat and --lon"
            )
    return stated[0]
