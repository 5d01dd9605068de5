"""Find the header of a table among the titles, notes and comments that may stand above it."""

import re
from dataclasses import dataclass

from swellmark.config.read_options import split_column_names
from swellmark.readers.conventions import timestamps, variable_names
from swellmark.readers.conventions.time_units import is_time_unit
from swellmark.readers.files import limits
from swellmark.readers.files.text_encoding import UNKNOWN_FORMAT, UnknownFormatError
from swellmark.readers.tables.columns import (
    COMMENT_MARKS,
    DELIMITERS,
    SPACES,
    TableColumn,
    find_column,
    find_time_parts,
    split_line,
)
from swellmark.readers.tables.titles import recognise_name
from swellmark.util.errors import InputError

MAX_PREAMBLE_LINES = 500
_MAX_SEARCHED_CHARACTERS = 60_000
"""Of the long lines that are tried as a header. Trying one is slow, and a real file has few.

Beyond that, only those just above the records are tried.
"""
_LONG_LINE_CHARACTERS = 200
_MAX_LINES_TO_NUMBER = 30
_NUMBER_AT_START = re.compile(r'["\s]{0,20}\d')
# What pandas and R write above an index.
_INDEX_TITLES = ("", "index", "Unnamed: 0")
_PARTS_OF_A_DATE = (("date",), ("year", "month", "day"), ("year", "day_of_year"))


@dataclass(frozen=True)
class TableHeader:
    """A line read as the header of a table."""

    line_number: int
    delimiter: str
    titles: list[str]
    score: int
    """How many of its titles are known, if a time is among them. 0 is no header, and 1 is a time alone."""


def find_header(lines: list[str], chosen_titles: dict[str, str]) -> TableHeader | None:
    """Find the last line before the records that names a time and a variable. A title above may do so too.

    `chosen_titles` holds the titles that the user gave to roles.
    """
    header = None
    searched_characters = 0
    for number, line in enumerate(lines[:MAX_PREAMBLE_LINES], 1):
        if header and _is_record(line, header):
            break
        if len(line) > _LONG_LINE_CHARACTERS:
            is_affordable = searched_characters < _MAX_SEARCHED_CHARACTERS
            if not _has_number_below(lines, number) or not (is_affordable or _starts_records(lines, number)):
                continue
            searched_characters += len(line)
        candidate = _read_as_header(lines, number, chosen_titles)
        if candidate.score and not (header and _is_weaker(candidate, header, line)):
            header = candidate
    return header


def _starts_records(lines: list[str], number: int) -> bool:
    """Tell whether a line of words stands just above one that starts with a number."""
    below = lines[number : number + 2]
    return not _NUMBER_AT_START.match(lines[number - 1]) and any(map(_NUMBER_AT_START.match, below))


def _has_number_below(lines: list[str], number: int) -> bool:
    below = lines[number : number + _MAX_LINES_TO_NUMBER]
    return any(re.search(r"\d", line[:_LONG_LINE_CHARACTERS]) for line in below) or not any(below)


def is_header(titles: list[str], delimiter: str, chosen_titles: dict[str, str]) -> bool:
    """Tell whether these titles name a time and a variable."""
    return _score(titles, delimiter, chosen_titles) > 1


def _read_as_header(lines: list[str], number: int, chosen_titles: dict[str, str]) -> TableHeader:
    """Split a line by the delimiter that makes the best header of it."""
    line = lines[number - 1].lstrip("#%/ ")
    next_line = lines[number] if number < len(lines) else ""
    candidates = []
    for delimiter in DELIMITERS:
        if delimiter == SPACES and not _may_be_spaced(line, next_line):
            continue
        titles = rejoin_titles(split_line(line, delimiter))
        if _has_untitled_time_index(titles, next_line, delimiter, chosen_titles):
            titles[0] = "time"
        candidates.append(TableHeader(number, delimiter, titles, _score(titles, delimiter, chosen_titles)))
    # Long titles have many known words, so spaces must not outscore a true delimiter.
    return max(candidates, key=lambda header: (header.score > 1 and header.delimiter != SPACES, header.score))


def _may_be_spaced(line: str, next_line: str) -> bool:
    """Tell whether spaces may part a line's titles. Not so in a legend, or a table with semicolons."""
    is_legend = re.match(r"\w+: ", line)
    return not is_legend and min(line.count(";"), next_line.count(";")) < 2


def _is_weaker(candidate: TableHeader, header: TableHeader, line: str) -> bool:
    """Tell whether a later `line` that could be a header is more likely a note on the `header` above it."""
    if candidate.score == 1 and header.score > 1:
        return True
    has_variable = set(_list_known_roles([TableColumn.from_title(title) for title in candidate.titles])) - {
        "time"
    }
    if is_units_row(candidate.titles) and not has_variable:
        return True
    return line.startswith(COMMENT_MARKS) and len(candidate.titles) < len(header.titles)


def _has_untitled_time_index(
    titles: list[str], next_line: str, delimiter: str, chosen_titles: dict[str, str]
) -> bool:
    """Tell whether the first column holds the times without a title that says so."""
    if len(titles) < 2 or titles[0] not in _INDEX_TITLES or "time" in chosen_titles:
        return False
    next_cells = split_line(next_line, delimiter)
    starts_with_time = bool(next_cells) and timestamps.is_time(next_cells[0])
    return starts_with_time and not _score(titles, delimiter, chosen_titles)


def _is_record(line: str, header: TableHeader) -> bool:
    """Tell whether a line is a record under this header, which ends the search for a better one."""
    if line.startswith(COMMENT_MARKS):
        return False
    if header.score > 1:
        return re.match(r"\W*\d|.*\d\d:\d\d", line) is not None
    # Below a line such as `Date:,2020-01-31`, which names only a time, the true header may yet come.
    cells = split_line(line, header.delimiter)
    return len(cells) == len(header.titles) and timestamps.is_time(cells[0])


def _score(titles: list[str], delimiter: str, chosen_titles: dict[str, str]) -> int:
    """Count the titles that are known, or return 0 if these are not the titles of a series."""
    columns = [TableColumn.from_title(title) for title in dict.fromkeys(titles[: limits.MAX_COLUMNS])]
    roles = _list_known_roles(columns)
    roles += [
        role
        for role, given in chosen_titles.items()
        if any(find_column(columns, title) for title in split_column_names(given))
    ]
    time_parts = find_time_parts(columns)
    has_time = "time" in roles or any(set(parts) <= set(time_parts) for parts in _PARTS_OF_A_DATE)
    known_count = len(roles) + len(time_parts)
    # A time alone will do, so that the other columns can be listed; but not in a sentence.
    is_list_of_titles = len(titles) > 1 and (bool(chosen_titles) or delimiter != SPACES)
    return known_count if has_time and (known_count > 1 or is_list_of_titles) else 0


def _list_known_roles(columns: list[TableColumn]) -> list[str]:
    meanings = (recognise_name(column.name) for column in columns)
    return [meaning.role for meaning in meanings if meaning]


def rejoin_titles(cells: list[str]) -> list[str]:
    """Mend titles that were split at an unquoted comma inside brackets, as in `Dir (deg, TN)`."""
    titles: list[str] = []
    for cell in cells:
        is_bracket_open = titles and re.search(r"[(\[][^()\[\]]*$", titles[-1])
        if is_bracket_open and re.fullmatch(r"[^(\[]*[)\]]", cell):
            titles[-1] += f", {cell}"
        else:
            titles.append(cell)
    return titles


def is_units_row(cells: list[str]) -> bool:
    """Tell whether a row holds a known unit, and no number but CF's unit `1`."""
    words = [strip_unit(cell) for cell in cells if cell != "1"]
    has_number = any(word[:1].isdigit() and not variable_names.is_unit(word) for word in words)
    has_unit = any(variable_names.is_unit(word) or is_time_unit(word) for word in words)
    return len(cells) > 1 and has_unit and not has_number


def strip_unit(cell: str) -> str:
    """Return a cell of a units row without its brackets or comment mark."""
    cell = cell.lstrip("#% ").strip()
    is_bracketed = re.fullmatch(r"\[.*\]|\([^(]*\)|\(.*\)\)", cell)
    return cell[1:-1].strip() if is_bracketed else cell


def explain_missing_header(lines: list[str]) -> InputError:
    """Return the error that best says, from the first line, why no header was found."""
    first_line = next((line for line in lines if line.strip()), "")
    cells = max((split_line(first_line, delimiter) for delimiter in DELIMITERS), key=len)
    roles = _list_known_roles([TableColumn.from_title(cell) for cell in cells[: limits.MAX_COLUMNS]])
    if "hs" in roles:
        return InputError("none of its columns is a time; name one with --column time=NAME")
    if "lat" in roles and "lon" in roles:
        return UnknownFormatError(
            "it lists places, and has no times; give a series its place with --lat and --lon"
        )
    if len(cells) > 1 and timestamps.is_time(cells[0]):
        return InputError("it has no header; add a first line that names its columns, such as time,hs")
    return UnknownFormatError(
        f"{UNKNOWN_FORMAT} (name other columns with --column time=NAME --column hs=NAME)"
    )
