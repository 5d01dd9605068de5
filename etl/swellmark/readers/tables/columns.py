"""The columns of a text table: their titles and cells, and how a line is split into them."""

import csv
import re
from dataclasses import dataclass, field
from functools import cached_property

from swellmark.readers.conventions import variable_names
from swellmark.readers.conventions.time_units import is_time_unit
from swellmark.readers.statements.account import Note
from swellmark.readers.tables.titles import remove_zone

SPACES = " "
"""The delimiter that stands for any run of blank space."""
DELIMITERS = (",", ";", "\t", "|", SPACES)
COMMENT_MARKS = ("#", "//", "%")
_MAX_TITLE_LENGTH = 150
# For each part of a time, the names of a column that holds it.
_TIME_PART_NAMES = {
    "date": "date datum dato",
    "year": "year years yyyy yy yr aa aaaa ano anio jahr annee jaar anno",
    "month": "month months mo mon mth mes monat mois maand mese",
    "day": "day days dd dy dia tag jour dag giorno",
    "day_of_year": "doy dayofyear yearday julianday jday",
    "hour": "hour hours hh hr hrs hhmm hhmmss hourminute decimalhour hora heure stunde uhrzeit uur ora",
    "minute": "minute minutes min mins mi mn nn minuto minutos minuten minuut minuti minutt",
    "second": "second seconds sec secs ss segundo seconde sekunde",
}
_TIME_PART_OF_NAME = {name: part for part, names in _TIME_PART_NAMES.items() for name in names.split()}


@dataclass(eq=False)
class TableColumn:
    """One column of a table, as text."""

    title: str
    """As the header has it, such as `Hs (m)`."""
    name: str
    """The title without its unit."""
    unit: str
    """From the title or a units row, or else empty."""
    blocks: list[str] = field(default_factory=list)
    """Cells joined by NUL, which no text has. So a column that is never read takes little memory."""
    remarks: list[Note] = field(default_factory=list)
    """Its cells in the rows of the header other than that of the titles."""

    @property
    def first_cell(self) -> str:
        """The text of the first row, which is far cheaper to get than all of them."""
        return self.blocks[0].partition("\0")[0] if self.blocks else ""

    @cached_property
    def cells(self) -> list[str]:
        """The text of each row. Do not ask for it until all rows have been added."""
        return [cell for block in self.blocks for cell in block.split("\0")]

    @classmethod
    def from_title(cls, title: str) -> "TableColumn":
        """Make an empty column, parting a title such as `Hs (m)`, `Hs [m]` or `hs_m` into name and unit."""
        without_unit = cls(title, name=title, unit="")
        if len(title) > _MAX_TITLE_LENGTH:
            return without_unit
        # A unit of time may have brackets of its own, as in `time [hours since 1950-01-01 (UTC)]`.
        match = re.fullmatch(r"([^(\[]+?)\s*[(\[](.*\))\s*[)\]]", title) if is_time_unit(title) else None
        if match:
            return cls(title, match[1], match[2].strip())
        if match := re.fullmatch(r"(.+?)\s*[(\[]([^)\]]*)[)\]]?", title):
            name, in_brackets = match.groups()
            if variable_names.find_role(in_brackets) and variable_names.find_role(title):
                return without_unit  # in `Wave height (Hm0)` the brackets hold a second name
            in_thredds_form = re.fullmatch(r'units?="?([^"]*)"?', in_brackets)  # as in `Hs[unit="m"]`
            return cls(title, name, (in_thredds_form[1] if in_thredds_form else in_brackets).strip())
        match = re.fullmatch(r"(.+?)(?: in |[_, /]+)(m[_/]s|km/h|[^_, /]+)", title)
        if match and not variable_names.find_role(title):
            name, last_word = match.groups()
            unit = "m/s" if last_word.lower() in ("m_s", "ms") else last_word
            if variable_names.is_unit(unit):
                return cls(title, name, unit)
        return without_unit


def find_column(columns: list[TableColumn], title: str) -> TableColumn | None:
    """Find a column by its exact title, or else by its title or name in any letter case."""
    for column in columns:
        if column.title == title:
            return column
    for column in columns:
        if title.strip().lower() in (column.title.lower(), column.name.lower()):
            return column
    return None


def find_time_parts(columns: list[TableColumn]) -> dict[str, TableColumn]:
    """Find the columns that hold part of a time, by part: `date`, `year`, `month` and so on."""
    parts: dict[str, TableColumn] = {}
    for column in columns:
        name = remove_zone(column.name)
        if name == "mm":  # the month, or after the hour the minute
            parts.setdefault(
                "minute" if "hour" in parts or {"month", "day"} <= set(parts) else "month", column
            )
        elif name in _TIME_PART_OF_NAME:
            parts.setdefault(_TIME_PART_OF_NAME[name], column)
    if "year" in parts:
        initials = {part: find_column(columns, part[0]) for part in ("month", "day", "hour")}
        if all(initials.values()):
            parts = {part: column for part, column in initials.items() if column} | parts
    elif (date := find_column(columns, "data")) and (date is columns[0] or "hour" in parts):
        parts.setdefault("date", date)  # in Portuguese and Italian
    return parts


def split_line(line: str, delimiter: str) -> list[str]:
    """Split one line into its cells. Return none if it cannot be split."""
    if delimiter == SPACES:
        if re.fullmatch(r"[#%]?(\s*\[[^\]]*\])+\s*", line):  # SWAN's units, of which the time's is `[ ]`
            return re.findall(r"\[[^\]]*\]", line)
        # A quoted text is one cell, and so is a word with brackets after it, as in `Hs (m)`.
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?', line)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]
