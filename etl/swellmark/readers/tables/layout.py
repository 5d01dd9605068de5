"""Find a table in text: its header, its delimiter, its units and its rows."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from swellmark.readers.conventions import timestamps, variable_names
from swellmark.readers.files import limits
from swellmark.readers.files.text_encoding import UNKNOWN_FORMAT, UnknownFormatError, split_lines
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count
from swellmark.util.timezones import parse_utc_offset

SPACES = " "
DELIMITERS = (",", ";", "\t", "|", SPACES)
MAX_PREAMBLE_LINES = 500
_MAX_FOOTER_LINES = 20
_LONGEST_TITLE = 150
_CELLS_IN_BLOCK = 200_000
_LINES_TO_FIRST_RECORD = 5
_INDEX_TITLES = ("", "index", "Unnamed: 0")
_FIGURE = re.compile(r"[-+−]?[.,]?\d[\d.,]*")
COMMENT_MARKS = ("#", "//", "%")
TIME_PARTS = {
    "date": "date datum dateutc dategmt",
    "year": "year yyyy yy yr aa aaaa ano anio jahr annee",
    "month": "month mo mon mes monat mois",
    "day": "day dd dy dia tag jour",
    "hour": "hour hh hr hhmm hora heure stunde uhrzeit",
    "minute": "minute min mn minuto",
    "second": "second sec ss",
}
_PART_OF_NAME = {name: part for part, names in TIME_PARTS.items() for name in names.split()}


@dataclass
class TableColumn:
    title: str
    name: str
    unit: str
    blocks: list[str] = field(default_factory=list)
    """Cells joined by NUL, which no text has. So a column that is never read takes little memory."""

    @cached_property
    def cells(self) -> list[str]:
        return [cell for block in self.blocks for cell in block.split("\0")]

    @classmethod
    def from_title(cls, title: str) -> "TableColumn":
        """Parts `Hs (m)`, `Hs [m]` and `hs_m` into a name and a unit."""
        if len(title) > _LONGEST_TITLE:
            return cls(title, title, "")
        if match := re.fullmatch(r"(.+?)\s*[(\[]([^)\]]*)[)\]]?", title):
            # In `Wave height (Hm0)` the brackets hold a second name.
            is_name = variable_names.find_role(match[2]) and variable_names.find_role(title)
            return cls(title, title, "") if is_name else cls(title, match[1], match[2].strip())
        match = re.fullmatch(r"(.+?)(?: in |[_, /]+)(m[_/]s|km/h|[^_, /]+)", title)
        if match and not variable_names.find_role(title):
            unit = "m/s" if match[2].lower() in ("m_s", "ms") else match[2]
            if variable_names.is_unit(unit):
                return cls(title, match[1], unit)
        return cls(title, title, "")


@dataclass(frozen=True)
class TextTable:
    columns: list[TableColumn]
    line_numbers: list[int]
    """The line number of each row."""
    delimiter: str
    preamble: list[str]
    ends_mid_line: bool
    remarks: list[str]
    """Of the lines that were skipped or filled up."""


def find_time_parts(columns: list[TableColumn]) -> dict[str, TableColumn]:
    """The columns that hold part of a date. MM is the month, or after the hour the minute."""
    parts: dict[str, TableColumn] = {}
    for column in columns:
        name = variable_names.normalise_name(column.name)
        if part := ("minute" if "hour" in parts else "month") if name == "mm" else _PART_OF_NAME.get(name):
            parts.setdefault(part, column)
    return parts


def has_header(text: str, named: dict[str, str]) -> bool:
    return _find_header(split_lines(text), named) is not None


def find_table(text: str, named: dict[str, str]) -> TextTable:
    """`named` holds the titles that the user gave to roles."""
    lines = split_lines(text)
    if (header := _find_header(lines, named)) is None:
        raise _no_header(lines)
    start, delimiter, titles = header
    if _is_prose(lines[start : start + MAX_PREAMBLE_LINES], delimiter):
        raise UnknownFormatError(UNKNOWN_FORMAT)
    limits.enforce(len(titles), limits.MAX_COLUMNS, "columns", "export only those that are needed")
    limits.enforce(len(titles) * len(lines), limits.MAX_TABLE_CELLS, "cells")
    columns = [TableColumn.from_title(title) for title in titles]
    footer = _footer(lines, start, delimiter)
    numbers: list[int] = []
    comments: list[int] = []
    short: list[int] = []
    block: list[list[str]] = []
    previous_width = 0
    for number, cells in _rows(lines[: footer[0] - 1] if footer else lines, start, delimiter):
        if not any(cells) or (cells[0] == titles[0] and _rejoined(cells)[: len(titles)] == titles):
            continue
        if not numbers and _is_units_row(cells):
            _take_units(columns, cells, delimiter, number)
            continue
        if cells[0].startswith(COMMENT_MARKS) or not re.search(r"[^-=_|+ ]", "".join(cells)):
            comments.append(number)
            continue
        if delimiter == SPACES:
            cells = _join_clock(cells, len(titles))
        too_long = any(cells[len(titles) :])
        cut_short = len(cells) < (previous_width or len(titles)) and number == len(lines)
        if too_long or cut_short or (delimiter == SPACES and len(cells) < len(titles)):
            cause = (
                "look for a stray delimiter or decimal comma"
                if too_long
                else "the file is truncated or damaged"
            )
            raise InputError(
                f"line {number} has {len(cells)} fields where the header has {len(titles)}: {cause}; "
                "correct the line or export the file again"
            )
        if any(titles[len(cells) :]):
            short.append(number)
        previous_width = min(len(cells), len(titles))
        numbers.append(number)
        block.append(cells + [""] * (len(titles) - len(cells)))
        if len(block) * len(titles) >= _CELLS_IN_BLOCK:
            _move(block, columns)
    _move(block, columns)
    if not numbers:
        raise InputError("it has a header but no records; export it again")
    for column in (one for one in columns if variable_names.normalise_name(one.name) == "tz"):
        if all(
            parse_utc_offset(cell) or re.fullmatch(r"[A-Z]{2,4}T|\w{4,}/\w+", cell) for cell in column.cells
        ):
            column.name = "timezone"  # and not the zero-crossing period
    remarks = [
        f"{format_count(len(these), 'line')} {fate}, such as line {these[0]}: {lines[these[0] - 1][:60]!r}"
        for these, fate in (
            (comments + footer, "skipped as no record"),
            (short, "with too few fields, of which the last are taken as missing"),
        )
        if these
    ]
    return TextTable(columns, numbers, delimiter, lines[: start - 1], numbers[-1] == len(lines), remarks)


def _move(rows: list[list[str]], columns: list[TableColumn]) -> None:
    for column, cells in zip(columns, zip(*rows, strict=False), strict=False):
        column.blocks.append("\0".join(cells))
    rows.clear()


def _is_prose(below: list[str], delimiter: str) -> bool:
    """A read-me file may well have a line that speaks of time and hs."""
    lines = [line for line in below if line.strip(f" {delimiter}") and not line.startswith(COMMENT_MARKS)]
    rows = [list(filter(None, _split(line, delimiter))) for line in lines[:_LINES_TO_FIRST_RECORD]]
    return len(rows) > 2 and not any(
        any(map(timestamps.is_time, cells[:3] if delimiter == SPACES else cells))
        or 2 * len(list(filter(_FIGURE.fullmatch, cells))) >= len(cells)
        for cells in rows
    )


def _no_header(lines: list[str]) -> InputError:
    first = next((line for line in lines if line.strip()), "")
    cells = max((_split(first, mark) for mark in DELIMITERS), key=len)[: limits.MAX_COLUMNS]
    roles = {
        known[0] for cell in cells if (known := variable_names.find_role(TableColumn.from_title(cell).name))
    }
    if "hs" in roles:
        return InputError("none of its columns is a time; name one with --column time=NAME")
    if {"lat", "lon"} <= roles:
        return UnknownFormatError(
            "it lists places, and has no times; give a series its place with --lat and --lon"
        )
    if len(cells) > 1 and timestamps.is_time(cells[0]):
        return InputError("it has no header; add a first line that names its columns, such as time,hs")
    return UnknownFormatError(
        f"{UNKNOWN_FORMAT} (name other columns with --column time=NAME --column hs=NAME)"
    )


def _footer(lines: list[str], start: int, delimiter: str) -> list[int]:
    """The lines of words, such as totals or a source, below records that each start with a digit."""
    found: list[int] = []
    for number in range(len(lines), start, -1):
        line = lines[number - 1].lstrip(f' "{delimiter}')
        cells = _split(line, delimiter)
        if line[:1].isdigit() or (cells and _FIGURE.fullmatch(cells[0])):
            return found
        if len(found) > _MAX_FOOTER_LINES or (len(cells) > 1 and any(map(timestamps.is_time, cells))):
            break
        if line.strip():
            found.insert(0, number)
    return []


def _take_units(columns: list[TableColumn], cells: list[str], delimiter: str, line: int) -> None:
    units = [
        cell.strip("#()[] ") for cell in (cells[1:] if cells[0] == "#" and delimiter == SPACES else cells)
    ]
    if delimiter == SPACES and len(units) != len(columns):
        if any(map(variable_names.needs_converting, units)):
            raise InputError(f"line {line} does not give a unit for each column; write - where there is none")
        return
    for column, unit in zip(columns, units, strict=False):
        column.unit = column.unit or unit


def _rejoined(titles: list[str]) -> list[str]:
    """A comma inside brackets, as in `Dir (deg, TN)`, parts no columns though it is not quoted."""
    whole: list[str] = []
    for title in titles:
        if whole and re.search(r"[(\[][^()\[\]]*$", whole[-1]) and re.fullmatch(r"[^(\[]*[)\]]", title):
            whole[-1] += f", {title}"
        else:
            whole.append(title)
    return whole


def _rows(lines: list[str], start: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == SPACES:
        yield from ((number, _split(line, SPACES)) for number, line in enumerate(lines[start:], start + 1))
        return
    # A quote in a comment must not swallow the rows after it.
    unquoted = (line.replace('"', "") if line.startswith(COMMENT_MARKS) else line for line in lines[start:])
    reader = csv.reader(unquoted, delimiter=delimiter, skipinitialspace=True)
    last = start
    try:
        for cells in reader:
            if any(re.search(r"\d\d:\d\d", line) for line in lines[last + 1 : start + reader.line_num]):
                raise csv.Error("a quote is left open")
            last = start + reader.line_num
            yield last, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(
            f"line {last + 1} cannot be split into fields ({error}); correct that line"
        ) from None


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?', line)]
    try:
        return [
            cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        ]
    except csv.Error:
        return []


def _find_header(lines: list[str], named: dict[str, str]) -> tuple[int, str, list[str]] | None:
    """The last line before the data that names a time and a variable: a title above may name them too."""
    found, score = None, 0
    for number, line in enumerate(lines[:MAX_PREAMBLE_LINES], 1):
        if found and _is_record(line, found[1], len(found[2]), score):
            break
        splits = {mark: _rejoined(_split(line.lstrip("#%/ "), mark)) for mark in DELIMITERS}
        for mark, titles in splits.items():
            if _lacks_time_title(titles, lines[number : number + 1], mark, named):
                titles[0] = "time"
        scores = {mark: _header_score(titles, mark, named) for mark, titles in splits.items()}
        # Long titles have many known words, so spaces must not outscore a true delimiter.
        best = max(DELIMITERS, key=lambda mark: (scores[mark] > 1 and mark != SPACES, scores[mark]))
        is_lesser = found and (
            (scores[best] == 1 and (score > 1 or _is_units_row(splits[best])))
            or (line.startswith(COMMENT_MARKS) and len(splits[best]) < len(found[2]))
        )
        if scores[best] and not is_lesser:
            found, score = (number, best, splits[best]), scores[best]
    return found


def _lacks_time_title(titles: list[str], below: list[str], delimiter: str, named: dict[str, str]) -> bool:
    """As pandas and R write an index of times."""
    if len(titles) < 2 or titles[0] not in _INDEX_TITLES or "time" in named:
        return False
    is_timed = any(timestamps.is_time(cell) for line in below for cell in _split(line, delimiter)[:1])
    return is_timed and not _header_score(titles, delimiter, named)


def _is_record(line: str, delimiter: str, width: int, score: int) -> bool:
    """Below a line such as `Date:,2020-01-31`, which names only a time, the true header may yet come."""
    if line.startswith(COMMENT_MARKS):
        return False
    if score > 1:
        return re.match(r"\W*\d|.*\d\d:\d\d", line) is not None
    return len(cells := _split(line, delimiter)) == width and timestamps.is_time(cells[0])


def _header_score(titles: list[str], delimiter: str, named: dict[str, str]) -> int:
    columns = [TableColumn.from_title(title) for title in titles[: limits.MAX_COLUMNS]]
    roles = [known[0] for column in columns if (known := variable_names.find_role(column.name))]
    roles += [role for role, title in named.items() if find_column(columns, title)]
    parts = find_time_parts(columns)
    has_time = "time" in roles or "date" in parts or {"year", "month", "day"} <= set(parts)
    # A time alone will do, so that the other columns can be listed; but not in a sentence.
    enough = len(roles) + len(parts) > 1 or (len(titles) > 1 and (bool(named) or delimiter != SPACES))
    return len(roles) + len(parts) if has_time and enough else 0


def find_column(columns: list[TableColumn], title: str) -> TableColumn | None:
    exact = (column for column in columns if column.title == title)
    loose = (one for one in columns if title.strip().lower() in (one.title.lower(), one.name.lower()))
    return next(exact, None) or next(loose, None)


def _is_units_row(cells: list[str]) -> bool:
    bare = [cell.strip("#()[] ") for cell in cells]
    has_numbers = any(cell[:1].isdigit() and not variable_names.is_unit(cell) for cell in bare)
    return len(cells) > 1 and any(map(variable_names.is_unit, bare)) and not has_numbers


def _join_clock(cells: list[str], width: int) -> list[str]:
    """Between spaces, `2024-01-31 18:00` is two fields under one title."""
    at = next((place for place, cell in enumerate(cells) if place and re.match(r"\d\d?:\d\d", cell)), None)
    if len(cells) != width + 1 or at is None:
        return cells
    return [*cells[: at - 1], f"{cells[at - 1]} {cells[at]}", *cells[at + 1 :]]
