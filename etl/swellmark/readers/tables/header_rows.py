"""Read the rows of a header other than its titles: groups, units, and the headers of joined files."""

import re

from swellmark.readers.conventions import variable_names
from swellmark.readers.statements.account import Note
from swellmark.readers.tables.columns import COMMENT_MARKS, SPACES, TableColumn, split_line
from swellmark.readers.tables.header import TableHeader, is_header, is_units_row, rejoin_titles, strip_unit
from swellmark.readers.tables.titles import recognise_name
from swellmark.util.errors import InputError

_GROUP_TITLE = re.compile(
    r"((?P<waves>(total )?waves?|sea( state)?)|wind( ?(sea|waves?))?|swell( \d)?|currents?|water|air|tide)"
    r"( data| parameters)?",
    re.I,
)


def apply_row_above(columns: list[TableColumn], row: Note, delimiter: str) -> bool:
    """Take the row above the titles for part of the header, if it has their units or their groups."""
    cells = split_line(row.text.lstrip("#% "), delimiter)
    if len(cells) == len(columns) and is_units_row(cells) and _fit_roles(cells, columns):
        _apply_units_row(columns, cells, delimiter, row.place)
        return True
    if delimiter == SPACES or not 1 < len(cells) <= len(columns) or not _are_groups(cells):
        return False
    _retitle(columns, cells, [column.title for column in columns])
    return True


def _fit_roles(units: list[str], columns: list[TableColumn]) -> bool:
    """Tell whether each of these units stands above a variable that can have it, and one does."""
    meanings = [recognise_name(column.name) for column in columns]
    pairs = [
        (meaning.role, strip_unit(unit)) for meaning, unit in zip(meanings, units, strict=True) if meaning
    ]
    measured = [variable_names.is_unit_of(role, unit) for role, unit in pairs if role != "time" and unit]
    return bool(measured) and all(measured) and not any(":" in unit[-1:] for unit in units)


def _are_groups(cells: list[str]) -> bool:
    """Tell whether a row heads groups of columns, as `,Wind,,Waves,` does. A first cell may be anything."""
    groups = list(filter(None, cells[1:]))
    return bool(groups) and all(map(_GROUP_TITLE.fullmatch, groups))


def _retitle(columns: list[TableColumn], groups: list[str], titles: list[str]) -> None:
    """Put the title of its group before each column's own. An empty cell continues the group before it."""
    group = ""
    for number, (column, title) in enumerate(zip(columns, titles, strict=False)):
        group = (groups[number] if number < len(groups) else "") or group
        is_only_a_unit = title.startswith(("(", "["))  # as below `Time`
        own = TableColumn.from_title(f"{group} {title}" if is_only_a_unit else title or group)
        meaning = recognise_name(own.name)
        match = _GROUP_TITLE.fullmatch(group)
        is_time_or_place = meaning and meaning.role in ("time", "lat", "lon")
        is_plain = match and match["waves"] and meaning and meaning.role != "dir"
        if match and title and not (is_only_a_unit or is_time_or_place or is_plain):
            prefix = "Wave" if match["waves"] else match[1]
            if not title.lower().startswith(prefix.lower()):
                with_group = TableColumn.from_title(f"{prefix} {title}")
                own = (
                    own if match["waves"] and meaning and not recognise_name(with_group.name) else with_group
                )
        column.title, column.name, column.unit = own.title, own.name, own.unit


class HeaderRows:
    """Reads the rows of words below the titles: more of the header, or the header of a joined file."""

    def __init__(
        self, columns: list[TableColumn], header: TableHeader, chosen_titles: dict[str, str]
    ) -> None:
        self.columns = columns
        self.header = header
        self.chosen_titles = chosen_titles
        self.order: list[int] = []
        """Where each column stands in the present rows, if a second header has moved them."""
        self.first_rows: list[list[str]] = []

    def read(self, cells: list[str], number: int, is_above_records: bool) -> bool:
        """Read a row that has no number and no time, and tell whether it was part of a header."""
        titles, delimiter = self.header.titles, self.header.delimiter
        is_comment = cells[0].startswith(COMMENT_MARKS)
        words = [cells[0].lstrip("#%/ "), *cells[1:]]
        if is_comment and delimiter == SPACES and not words[0]:
            words = words[1:]
        row_titles = _trim(rejoin_titles(words))
        if row_titles[1:] == _trim(titles)[1:] and row_titles[:1] in ([], [""], titles[:1]):
            self.order = []
            return True
        if sorted(row_titles) == sorted(_trim(titles)):
            self.order = [row_titles.index(title) for title in _trim(titles)]
            return True
        if self.reorder(cells) in self.first_rows:
            return True

        has_all_cells = len(words) == len(titles)
        if is_above_records:
            if is_units_row(cells):
                _apply_units_row(self.columns, cells, delimiter, f"line {number}")
            elif is_comment or not has_all_cells or delimiter == SPACES:
                return False
            elif _are_groups(titles) and not self.first_rows:
                _retitle(self.columns, titles, cells)
            else:
                _add_remarks(self.columns, cells, f"line {number}")
            self.first_rows.append(cells)
            return True
        is_second_header = is_header(row_titles, delimiter, self.chosen_titles)
        if (has_all_cells and is_units_row(cells)) or (
            is_second_header and (has_all_cells or delimiter != SPACES)
        ):
            raise InputError(
                f"line {number} is a second header, with other columns or units than line "
                f"{self.header.line_number}; split it there into two files"
            )
        return False

    def reorder(self, cells: list[str]) -> list[str]:
        """Return a row's cells in the order of the first header."""
        if not self.order:
            return cells
        padded = cells + [""] * len(self.order)
        return [padded[position] for position in self.order] + cells[len(self.order) :]


def _trim(titles: list[str]) -> list[str]:
    """Return the titles without the empty ones at their end."""
    while titles and not titles[-1]:
        titles = titles[:-1]
    return titles


def _apply_units_row(columns: list[TableColumn], cells: list[str], delimiter: str, place: str) -> None:
    """Give the units of a units row to the columns that have none in their titles."""
    if delimiter == SPACES and cells[0] in COMMENT_MARKS:
        cells = cells[1:]
    units = [strip_unit(cell) for cell in cells]
    if delimiter == SPACES and len(units) != len(columns):
        # Nothing shows which unit is whose. That is harmless only if all are ours.
        if any(map(variable_names.needs_converting, units)):
            raise InputError(f"{place} does not give a unit for each column; write - where there is none")
        return
    _add_remarks(columns, units, place)
    for column, unit in zip(columns, units, strict=False):
        column.unit = column.unit or unit


def _add_remarks(columns: list[TableColumn], cells: list[str], place: str) -> None:
    for column, cell in zip(columns, cells, strict=False):
        if cell:
            column.remarks.append(Note(cell, place))
