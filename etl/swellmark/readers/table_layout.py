"""Find a table in text: its header, its delimiter, its units and its rows."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from swellmark.readers import vocabulary
from swellmark.readers.decoding import UNKNOWN_FORMAT
from swellmark.shared.errors import InputError

SPACES = " "
DELIMITERS = (",", ";", "\t", "|", SPACES)
MAX_PREAMBLE_LINES = 500
COMMENT_MARKS = ("#", "//", "%")
TIME_PARTS = {
    "date": "date",
    "year": "year yyyy yy yr",
    "month": "month mo mon",
    "day": "day dd dy",
    "hour": "hour hh hr",
    "minute": "minute min mn",
    "second": "second sec ss",
}
_PART_OF_NAME = {name: part for part, names in TIME_PARTS.items() for name in names.split()}


@dataclass
class Column:
    title: str
    name: str
    unit: str
    cells: list[str] = field(default_factory=list)

    @classmethod
    def titled(cls, title: str) -> "Column":
        """Parts `Hs (m)`, `Hs [m]` and `hs_m` into a name and a unit."""
        if match := re.fullmatch(r"(.+?)\s*[(\[]([^)\]]*)[)\]]?", title):
            return cls(title, match[1], match[2].strip())
        match = re.fullmatch(r"(.+?)[_, /]+(m[_/]s|[^_, /]+)", title)
        if match and not vocabulary.role_of(title):
            unit = "m/s" if match[2].lower() in ("m_s", "ms") else match[2]
            if vocabulary.is_unit(unit):
                return cls(title, match[1], unit)
        return cls(title, title, "")


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    lines: list[int]
    """The line number of each row."""
    delimiter: str
    preamble: list[str]
    ends_mid_line: bool


def time_parts(columns: list[Column]) -> dict[str, Column]:
    """The columns that hold part of a date. MM is the month, or after the hour the minute."""
    parts: dict[str, Column] = {}
    for column in columns:
        name = vocabulary.simplify(column.name)
        if part := ("minute" if "hour" in parts else "month") if name == "mm" else _PART_OF_NAME.get(name):
            parts.setdefault(part, column)
    return parts


def find_table(text: str, named: dict[str, str]) -> Table:
    """`named` holds the titles that the user gave to roles."""
    lines = text.split("\n")
    start, delimiter, titles = _find_header(lines, named)
    columns = [Column.titled(title) for title in titles]
    numbers: list[int] = []
    previous_width = 0
    for number, cells in _rows(lines, start, delimiter):
        if cells[: len(titles)] == titles or not any(cells):
            continue
        if not numbers and _is_units_row(cells):
            for column, unit in zip(columns, cells, strict=False):
                column.unit = column.unit or unit.strip("#()[] ")
            continue
        if cells[0].startswith(COMMENT_MARKS):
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
        previous_width = min(len(cells), len(titles))
        numbers.append(number)
        for column, cell in zip(columns, cells + [""] * len(titles), strict=False):
            column.cells.append(cell)
    if not numbers:
        raise InputError("it has a header but no records; export it again")
    return Table(columns, numbers, delimiter, lines[: start - 1], numbers[-1] == len(lines))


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


def _find_header(lines: list[str], named: dict[str, str]) -> tuple[int, str, list[str]]:
    """The last line before the data that names a time and a variable: a title above may name them too."""
    found = None
    for number, line in enumerate(lines[:MAX_PREAMBLE_LINES], 1):
        if found and re.match(r"\W*\d|.*\d\d:\d\d", line) and not line.startswith(COMMENT_MARKS):
            break
        splits = {mark: _split(line.lstrip("#%/ "), mark) for mark in DELIMITERS}
        scores = {mark: _header_score(titles, named) for mark, titles in splits.items()}
        best = max(DELIMITERS, key=lambda mark: scores[mark])
        if scores[best] and not (
            found and line.startswith(COMMENT_MARKS) and len(splits[best]) < len(found[2])
        ):
            found = number, best, splits[best]
    if found is None:
        raise InputError(f"{UNKNOWN_FORMAT} (name other columns with --column time=NAME --column hs=NAME)")
    return found


def _header_score(titles: list[str], named: dict[str, str]) -> int:
    columns = [Column.titled(title) for title in titles]
    roles = [known[0] for column in columns if (known := vocabulary.role_of(column.name))]
    roles += [role for role, title in named.items() if find_column(columns, title)]
    parts = time_parts(columns)
    has_time = "time" in roles or "date" in parts or {"year", "month", "day"} <= set(parts)
    enough = len(roles) + len(parts) > 1 or (bool(named) and len(titles) > 1)
    return len(roles) + len(parts) if has_time and enough else 0


def find_column(columns: list[Column], title: str) -> Column | None:
    exact = (column for column in columns if column.title == title)
    loose = (one for one in columns if title.strip().lower() in (one.title.lower(), one.name.lower()))
    return next(exact, None) or next(loose, None)


def _is_units_row(cells: list[str]) -> bool:
    bare = [cell.strip("#()[] ") for cell in cells]
    return (
        len(cells) > 1 and any(map(vocabulary.is_unit, bare)) and not any(cell[:1].isdigit() for cell in bare)
    )


def _join_clock(cells: list[str], width: int) -> list[str]:
    """Between spaces, `2024-01-31 18:00` is two fields under one title."""
    clock = next((place for place, cell in enumerate(cells) if place and re.match(r"\d\d?:\d\d", cell)), None)
    if len(cells) != width + 1 or clock is None:
        return cells
    return [*cells[: clock - 1], f"{cells[clock - 1]} {cells[clock]}", *cells[clock + 1 :]]
