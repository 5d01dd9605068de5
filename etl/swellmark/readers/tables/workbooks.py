"""Turn a sheet of an Excel or OpenDocument workbook into text, for the readers of text."""

import csv
import io
import zipfile
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from swellmark.readers.context import ReadContext
from swellmark.readers.files import limits
from swellmark.readers.files.subprocess_reader import reset_stall_timer
from swellmark.readers.files.text_encoding import UnknownFormatError
from swellmark.readers.tables import layout
from swellmark.util.errors import InputError

XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
"""The first bytes of Excel's old format. The newer formats are zip files."""


def read_sheet_text(context: ReadContext) -> str:
    """Return the sheet that --sheet names, or else the only one with a table, as a line for each row."""
    from python_calamine import CalamineError, CalamineWorkbook

    _check_unpacked_size(context.path)
    chosen_sheet = context.options.sheet
    try:
        with context.path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        if chosen_sheet is not None and chosen_sheet not in book.sheet_names:
            raise InputError(f"it has no sheet {chosen_sheet!r}; choose from {', '.join(book.sheet_names)}")
        sheet_names = [chosen_sheet] if chosen_sheet else book.sheet_names
        texts = {name: _format_sheet(book.get_sheet_by_name(name)) for name in sheet_names}
    except CalamineError as error:
        raise InputError(f"it is no workbook that can be opened ({error}); save the sheet as CSV") from None
    if len(texts) == 1:
        return texts[sheet_names[0]]

    with_table = [name for name, text in texts.items() if layout.has_header(text, context.options.columns)]
    if len(with_table) > 1:
        raise InputError(
            f"sheets {with_table[0]!r} and {with_table[1]!r} both hold a series; choose with --sheet"
        )
    if not with_table:
        raise UnknownFormatError(
            "none of its sheets has a header that names time and hs; see --sheet and --column"
        )
    return texts[with_table[0]]


def _check_unpacked_size(path: Path) -> None:
    """Refuse a zipped workbook that would expand out of all proportion."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        unpacked_bytes = sum(entry.file_size for entry in archive.infolist())
        max_bytes = max(limits.SMALL_ARCHIVE_BYTES, limits.MAX_EXPANSION * path.stat().st_size)
        limits.enforce(unpacked_bytes, max_bytes, "bytes when unpacked", "save the sheet as CSV")


def _format_sheet(sheet: Any) -> str:
    """Return a sheet as tab-separated text. Empty rows are kept, so that line numbers are row numbers."""
    reset_stall_timer()
    cell_count = (sheet.total_height + 1) * (sheet.total_width + 1)
    limits.enforce(cell_count, limits.MAX_ARRAY_SIZE, "cells in a sheet")
    rows = [list(map(_format_cell, row)) for row in sheet.to_python(skip_empty_area=False)]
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
