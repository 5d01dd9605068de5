"""Turn a sheet of an Excel or OpenDocument workbook into text, for the readers of text."""

import csv
import io
import re
import zipfile
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

from swellmark.readers.context import ReadContext
from swellmark.readers.files import limits
from swellmark.readers.files.subprocess_reader import reset_stall_timer
from swellmark.readers.files.text_encoding import UnknownFormatError
from swellmark.readers.statements.account import Note
from swellmark.readers.tables import layout
from swellmark.readers.tables.workbook_remarks import list_remarks, number_column
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count

XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
"""The first bytes of Excel's old format. The newer formats are zip files."""
_MAX_ROWS_OF_NOTES = 200
_MAX_CHARACTERS_OF_NOTES = 20_000
_MAX_NUMBER_ROWS_IN_NOTES = 4
_SHEET_FILE = re.compile(r"xl/worksheets/[^/]+\.xml")
_LAST_CELL = re.compile(rb'<dimension ref="\w+:([A-Z]+)(\d+)"')
_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"(?:[^>]*/>|.*?</c>)', re.S)
_MAX_EMPTY_CELLS = 1_000_000
_MAX_STRAY_CELLS = 20
_ROWS_TO_STRAY_CELL = 10_000
_COLUMNS_TO_STRAY_CELL = 200


def read_sheet_text(context: ReadContext) -> str:
    """Return the sheet that --sheet names, or else the only one with a table, as a line for each row.

    Its name and comments, and the sheets that have no table, are entered in the account as notes.
    """
    from python_calamine import CalamineError, CalamineWorkbook

    _check_unpacked_size(context.path)
    chosen_sheet = context.options.sheet
    try:
        with _open_without_stray_cells(context) as file:
            book = CalamineWorkbook.from_filelike(file)
        if chosen_sheet is not None and chosen_sheet not in book.sheet_names:
            raise InputError(f"it has no sheet {chosen_sheet!r}; choose from {', '.join(book.sheet_names)}")
        texts = {}
        for name in book.sheet_names:
            is_wanted = chosen_sheet in (None, name)
            texts[name] = _format_sheet(
                book.get_sheet_by_name(name), None if is_wanted else _MAX_ROWS_OF_NOTES
            )
    except CalamineError as error:
        raise InputError(f"it is no workbook that can be opened ({error}); save the sheet as CSV") from None
    name = book.sheet_names[0] if len(texts) == 1 else _choose_sheet(texts, context)
    context.account.other_notes.append(Note(name, "the sheet's name"))
    context.account.other_notes.extend(list_remarks(context.path, name, texts[name]))
    return texts[name]


def _choose_sheet(texts: dict[str, str], context: ReadContext) -> str:
    """Return the name of the sheet to read, and enter the sheets of notes in the account."""
    chosen_sheet = context.options.sheet
    with_table = [name for name, text in texts.items() if layout.has_series(text, context.options.columns)]
    for name, text in texts.items():
        if name not in with_table and name != chosen_sheet and not _holds_other_data(name, text):
            lines = enumerate(text.splitlines()[:_MAX_ROWS_OF_NOTES], 1)
            context.account.other_notes.extend(
                Note(line, f"sheet {name!r}, row {row}") for row, line in lines
            )
    if chosen_sheet:
        return chosen_sheet
    if len(with_table) > 1:
        raise InputError(
            f"sheets {with_table[0]!r} and {with_table[1]!r} both hold a series; choose with --sheet"
        )
    if not with_table:
        raise UnknownFormatError(
            "none of its sheets has a header that names time and hs; see --sheet and --column"
        )
    return with_table[0]


def _holds_other_data(sheet_name: str, text: str) -> bool:
    """Tell whether a sheet is about something else, such as the tide, so that its notes are its own."""
    name = sheet_name.lower()
    if re.search(r"tide|level|current|temp|rain|pressure", name):
        return True
    rows_of_numbers = re.findall(r"^\t*\d[^\t\n]*\t-?\d", text[:_MAX_CHARACTERS_OF_NOTES], re.M)
    return len(rows_of_numbers) > _MAX_NUMBER_ROWS_IN_NOTES and not re.search("read|note|info|meta", name)


def _check_unpacked_size(path: Path) -> None:
    """Refuse a zipped workbook that would expand out of all proportion."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        unpacked_bytes = sum(entry.file_size for entry in archive.infolist())
        max_bytes = max(limits.SMALL_ARCHIVE_BYTES, limits.MAX_EXPANSION * path.stat().st_size)
        limits.enforce(unpacked_bytes, max_bytes, "bytes when unpacked", "save the sheet as CSV")


def _open_without_stray_cells(context: ReadContext) -> IO[bytes]:
    """Open a workbook, less any few cells that lie far from the rest of their sheet.

    The library gives memory to every cell up to the last, so one slip of the hand can cost a gigabyte.
    """
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(context.path) as archive:
        sparse_sheets = [entry for entry in archive.infolist() if _is_sparse_sheet(entry, archive)]
        if sparse_sheets:
            copy = io.BytesIO()
            with zipfile.ZipFile(copy, "w") as copied_archive:
                for entry in archive.infolist():
                    content = archive.read(entry)
                    if entry in sparse_sheets:
                        content = _remove_stray_cells(content, context)
                    copied_archive.writestr(entry.filename, content)
            copy.seek(0)
            return copy
    return context.path.open("rb")


def _is_sparse_sheet(entry: zipfile.ZipInfo, archive: zipfile.ZipFile) -> bool:
    """Tell whether a sheet declares far more cells than it has bytes."""
    if not _SHEET_FILE.fullmatch(entry.filename):
        return False
    with archive.open(entry) as file:
        last_cell = _LAST_CELL.search(file.read(4096))
    cell_count = number_column(last_cell[1]) * int(last_cell[2]) if last_cell else 0
    return cell_count > entry.file_size + _MAX_EMPTY_CELLS


def _remove_stray_cells(sheet: bytes, context: ReadContext) -> bytes:
    cells = [
        cell for cell in _CELL.finditer(sheet) if not cell[0].endswith(b"/>")
    ]  # the rest only have a style
    last_row = _find_last_before_gap({int(cell[2]) for cell in cells}, _ROWS_TO_STRAY_CELL)
    last_column = _find_last_before_gap({number_column(cell[1]) for cell in cells}, _COLUMNS_TO_STRAY_CELL)
    strays = [cell for cell in cells if int(cell[2]) > last_row or number_column(cell[1]) > last_column]
    if not 0 < len(strays) <= _MAX_STRAY_CELLS:
        return sheet
    address = (strays[0][1] + strays[0][2]).decode()
    context.warn(f"{format_count(len(strays), 'cell')} far from the rest left out, such as {address}")
    for cell in reversed(strays):
        sheet = sheet[: cell.start()] + sheet[cell.end() :]
    return sheet


def _find_last_before_gap(numbers: set[int], gap: int) -> int:
    ordered = sorted(numbers)
    return next(
        (last for last, following in pairwise(ordered) if following - last > gap), max(ordered, default=0)
    )


def _format_sheet(sheet: Any, max_rows: int | None) -> str:
    """Return a sheet as tab-separated text. Empty rows are kept, so that line numbers are row numbers."""
    reset_stall_timer()
    cell_count = (sheet.total_height + 1) * (sheet.total_width + 1)
    if max_rows is None:
        limits.enforce(cell_count, limits.MAX_ARRAY_SIZE, "cells in a sheet")
    rows = [list(map(_format_cell, row)) for row in sheet.to_python(skip_empty_area=False, nrows=max_rows)]
    if all(len(row) == 1 for row in rows):  # a CSV file that was opened with the wrong delimiter
        return "".join(f"{row[0]}\n" for row in rows)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue()


def _format_cell(value: object) -> str:
    """Return a cell as text. Times are held as fractions of a day, so are rounded to the second."""
    match value:
        case datetime():
            return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
        case date():
            return value.isoformat()
        case time():
            since_midnight = timedelta(
                hours=value.hour, minutes=value.minute, seconds=value.second, microseconds=value.microsecond
            )
            return _format_cell(since_midnight)
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        case float():
            return repr(value).removesuffix(".0")
    return " ".join(str(value).split())
