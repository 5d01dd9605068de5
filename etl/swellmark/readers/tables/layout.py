"""Split a text into a table: the lines above its header, its units, its records and its footer."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import takewhile

from swellmark.readers.conventions import timestamps, variable_names
from swellmark.readers.files import limits
from swellmark.readers.files.text_encoding import UNKNOWN_FORMAT, UnknownFormatError, split_lines
from swellmark.readers.statements.account import Note
from swellmark.readers.tables.columns import COMMENT_MARKS, SPACES, TableColumn, split_line
from swellmark.readers.tables.header import (
    MAX_PREAMBLE_LINES,
    TableHeader,
    explain_missing_header,
    find_header,
    is_units_row,
)
from swellmark.readers.tables.header_rows import HeaderRows, apply_row_above
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count
from swellmark.util.timezones import parse_utc_offset

_MAX_FOOTER_LINES = 20
_MAX_LINES_TO_FIRST_RECORD = 5
_CELLS_IN_BLOCK = 200_000
_MAX_NOTES_AMONG_RECORDS = 2_000
_FIGURE = re.compile(r"[-+−]?[.,]?\d[\d.,]*")


@dataclass(frozen=True)
class TextTable:
    """A table's columns as text, and what stands around them in the file."""

    columns: list[TableColumn]
    line_numbers: list[int]
    """Of each row, counted from 1."""
    delimiter: str
    notes: list[Note]
    """The lines above the first record, other than the header, and those of the footer."""
    notes_among_records: list[Note]
    ends_mid_line: bool
    """Whether the last row has no line ending, and so may have been cut short."""
    warnings: list[str]
    """Of the lines that were skipped or filled up."""


@dataclass
class _LineNumbers:
    """The lines below the header, by what became of them."""

    records: list[int] = field(default_factory=list)
    comments: list[int] = field(default_factory=list)
    short_records: list[int] = field(default_factory=list)


def has_series(text: str, chosen_titles: dict[str, str]) -> bool:
    """Tell whether a text has the header of a series. A list of notes may well start a line with `Time`."""
    lines = split_lines(text)
    header = find_header(lines, chosen_titles)
    if header is None:
        return False
    below = [line for line in lines[header.line_number :][:MAX_PREAMBLE_LINES] if line.strip()]
    rows = [split_line(line, header.delimiter) for line in below[:_MAX_LINES_TO_FIRST_RECORD]]
    return any(
        sum(bool(re.match(r"[-+]?\d", cell)) or timestamps.is_time(cell) for cell in row) > 1 for row in rows
    )


def find_table(text: str, chosen_titles: dict[str, str]) -> TextTable:
    """Find the table in a text. `chosen_titles` holds the titles that the user gave to roles."""
    lines = split_lines(text)
    header = find_header(lines, chosen_titles)
    if header is None:
        raise explain_missing_header(lines)
    if _is_prose(lines, header):
        raise UnknownFormatError(UNKNOWN_FORMAT)
    limits.enforce(len(header.titles), limits.MAX_COLUMNS, "columns", "export only those that are needed")
    limits.enforce(len(header.titles) * len(lines), limits.MAX_TABLE_CELLS, "cells")

    columns = [TableColumn.from_title(title) for title in header.titles]
    notes = _number_notes(lines, range(1, header.line_number))
    if notes and apply_row_above(columns, notes[-1], header.delimiter):
        notes.pop()
    footer = _find_footer(lines, header)
    last_line = footer[0] - 1 if footer else len(lines)
    line_numbers = _fill_columns(columns, lines[:last_line], header, len(lines), chosen_titles)
    if not line_numbers.records:
        raise InputError("it has a header but no records; export it again")
    for column in columns:
        if _holds_time_zones(column):
            column.name = "timezone"

    warnings = []
    first_record = line_numbers.records[0]
    notes += _number_notes(
        lines, [number for number in line_numbers.comments if number < first_record] + footer
    )
    later_comments = {lines[number - 1]: number for number in line_numbers.comments if number > first_record}
    if skipped := line_numbers.comments + footer:
        warnings.append(_describe_lines(skipped, "skipped as no record", lines))
    if short := line_numbers.short_records:
        warnings.append(
            _describe_lines(short, "with too few fields, of which the last are taken as missing", lines)
        )
    return TextTable(
        columns,
        line_numbers.records,
        header.delimiter,
        notes=notes,
        notes_among_records=_number_notes(lines, list(later_comments.values())[:_MAX_NOTES_AMONG_RECORDS]),
        ends_mid_line=line_numbers.records[-1] == len(lines),
        warnings=warnings,
    )


def _number_notes(lines: list[str], numbers: Iterable[int]) -> list[Note]:
    return [Note(lines[number - 1], f"line {number}") for number in numbers]


def _describe_lines(numbers: list[int], fate: str, lines: list[str]) -> str:
    example = lines[numbers[0] - 1][:60]
    return f"{format_count(len(numbers), 'line')} {fate}, such as line {numbers[0]}: {example!r}"


def _holds_time_zones(column: TableColumn) -> bool:
    """Tell whether a column `tz` holds time zones, and not the zero-crossing period."""
    if variable_names.normalise_name(column.name) != "tz":
        return False
    zone_name = r"[A-Z]{2,4}T|\w{4,}/\w+"  # AEST, or Australia/Sydney
    return all(parse_utc_offset(cell) or re.fullmatch(zone_name, cell) for cell in column.cells)


def _is_prose(lines: list[str], header: TableHeader) -> bool:
    """Tell whether only words follow the header. A read-me file may well speak of time and hs."""
    delimiter = header.delimiter
    below = lines[header.line_number : header.line_number + MAX_PREAMBLE_LINES]
    filled = [line for line in below if line.strip(f" {delimiter}") and not line.startswith(COMMENT_MARKS)]
    for line in filled[:_MAX_LINES_TO_FIRST_RECORD]:
        cells = [cell for cell in split_line(line, delimiter) if cell]
        # A sentence may well have a date further on.
        has_time = any(map(timestamps.is_time, cells[:3] if delimiter == SPACES else cells))
        figure_count = sum(1 for cell in cells if _FIGURE.fullmatch(cell))
        if has_time or figure_count >= len(cells) / 2:
            return False
    return len(filled) > 2


def _find_footer(lines: list[str], header: TableHeader) -> list[int]:
    """Find the lines of words, such as totals or a source, below records that each start with a digit."""
    footer: list[int] = []
    for number in range(len(lines), header.line_number, -1):
        line = lines[number - 1].lstrip(f' "{header.delimiter}')
        cells = split_line(line, header.delimiter)
        is_numbered_note = re.match(r"\d\d?[.)] +[^\W\d]{2}", line)
        if (line[:1].isdigit() or (cells and _FIGURE.fullmatch(cells[0]))) and not is_numbered_note:
            return footer
        has_time = len(cells) > 1 and any(map(timestamps.is_time, cells))
        if has_time or len(footer) > _MAX_FOOTER_LINES:
            break  # the records start with words too, so a footer cannot be told from them
        if line.strip():
            footer.insert(0, number)
    return []


def _is_record(cells: list[str]) -> bool:
    if cells[0].startswith(COMMENT_MARKS):
        return False
    if cells[0][:1].isdigit():
        return True
    return any(_FIGURE.fullmatch(cell) or timestamps.is_time(cell) for cell in cells)


def _fill_columns(
    columns: list[TableColumn],
    lines: list[str],
    header: TableHeader,
    line_count: int,
    chosen_titles: dict[str, str],
) -> _LineNumbers:
    """Give the columns their units and cells. `lines` stop before any footer, and `line_count` does not."""
    titles = header.titles
    width = len(titles)
    line_numbers = _LineNumbers()
    header_rows = HeaderRows(columns, header, chosen_titles)
    block: list[list[str]] = []
    previous_width = width
    plain_lines = _find_plain_ending(lines, header)
    for number, cells in _split_rows(lines[: plain_lines.start], header):
        if not _is_record(cells or [""]) or (not line_numbers.records and is_units_row(cells)):
            if not "".join(cells).strip("#%/"):
                continue
            is_ruled_line = not re.search(r"[^-=_|+ ]", "".join(cells))
            if not is_ruled_line and header_rows.read(cells, number, not line_numbers.records):
                continue
            if is_ruled_line or cells[0].startswith(COMMENT_MARKS):
                line_numbers.comments.append(number)
                continue

        if header.delimiter == SPACES:
            cells = _join_date_and_clock(cells, width)
            min_width = width  # nothing shows which field a short row lacks
        elif number == line_count:
            min_width = previous_width  # a last line without its ending may have been cut
        else:
            min_width = 0
        _check_width(cells, min_width, header, number)
        if any(titles[len(cells) :]):
            line_numbers.short_records.append(number)
        previous_width = min(len(cells), width)
        line_numbers.records.append(number)
        cells = header_rows.reorder(cells)
        block.append(cells + [""] * (width - len(cells)))
        if len(block) * width >= _CELLS_IN_BLOCK:
            _append_block(columns, block)
            block = []
    _append_block(columns, block)
    lines_in_block = max(_CELLS_IN_BLOCK // width, 1)
    for start in plain_lines[::lines_in_block]:
        text = header.delimiter.join(lines[start : min(start + lines_in_block, plain_lines.stop)])
        cells = list(map(str.strip, text.split(header.delimiter)))
        blocks = header_rows.reorder(["\0".join(cells[position::width]) for position in range(width)])
        for column, joined_cells in zip(columns, blocks, strict=True):
            column.blocks.append(joined_cells)
    line_numbers.records += range(plain_lines.start + 1, plain_lines.stop + 1)
    return line_numbers


def _find_plain_ending(lines: list[str], header: TableHeader) -> range:
    """Find the indices of the lines at the end that can be split all at once, which is most of a usual file.

    Each starts with a digit, has every field, and has no quote.
    """
    none = range(len(lines), len(lines))
    if header.delimiter == SPACES:
        return none
    delimiter = re.escape(header.delimiter)
    cell = rf'[^{delimiter}"\r]*+'
    is_plain = re.compile(rf"[0-9]{cell}(?:{delimiter}{cell}){{{len(header.titles) - 1}}}").fullmatch
    stop = len(lines) - (not lines[-1])
    start = stop - sum(1 for _ in takewhile(is_plain, reversed(lines[header.line_number : stop])))
    # A quoted cell above them may run on into them.
    has_quote = any(
        '"' in line and not line.startswith(COMMENT_MARKS) for line in lines[header.line_number : start]
    )
    return none if has_quote or start == stop else range(start, stop)


def _check_width(cells: list[str], min_width: int, header: TableHeader, line_number: int) -> None:
    width = len(header.titles)
    if any(cells[width:]):
        cause = "look for a stray delimiter or decimal comma"
    elif len(cells) < min_width:
        cause = "the file is truncated or damaged"
    else:
        return
    raise InputError(
        f"line {line_number} has {len(cells)} fields where the header has {width}: {cause}; "
        f"correct the line or export the file again. If line {header.line_number} is not the header, name "
        "the header's columns, as in --column time=NAME --column hs=NAME"
    )


def _append_block(columns: list[TableColumn], rows: list[list[str]]) -> None:
    cells_by_column = zip(*rows, strict=False)  # a row may end in empty cells beyond the header
    for column, cells in zip(columns, cells_by_column, strict=False):
        column.blocks.append("\0".join(cells))


def _split_rows(lines: list[str], header: TableHeader) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row below the header. A quoted cell may span lines."""
    below = lines[header.line_number :]
    if header.delimiter == SPACES:
        for number, line in enumerate(below, header.line_number + 1):
            yield number, split_line(line, SPACES)
        return
    # A quote in a comment must not swallow the rows after it.
    unquoted = (line.replace('"', "") if line.startswith(COMMENT_MARKS) else line for line in below)
    reader = csv.reader(unquoted, delimiter=header.delimiter, skipinitialspace=True)
    previous_number = header.line_number
    try:
        for cells in reader:
            number = header.line_number + reader.line_num
            continuation_lines = lines[previous_number + 1 : number]
            if any(re.search(r"\d\d:\d\d", line) for line in continuation_lines):
                raise csv.Error("a quote is left open")  # and has swallowed a record
            previous_number = number
            yield number, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(
            f"line {previous_number + 1} cannot be split into fields ({error}); correct that line"
        ) from None


def _join_date_and_clock(cells: list[str], width: int) -> list[str]:
    """Rejoin `2024-01-31 18:00`, which between spaces is two fields under one title."""
    if len(cells) == width + 1:
        for index in range(1, len(cells)):
            if re.match(r"\d\d?:\d\d", cells[index]):
                return [*cells[: index - 1], f"{cells[index - 1]} {cells[index]}", *cells[index + 1 :]]
    return cells
