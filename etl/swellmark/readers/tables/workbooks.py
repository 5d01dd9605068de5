"""Excel and OpenDocument workbooks: the sheet with the table, as text."""

import csv
import io
import zipfile
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

from swellmark.readers.context import ReadContext
from swellmark.readers.files import limits
from swellmark.readers.files.subprocess_reader import reset_stall_timer
from swellmark.readers.files.text_encoding import UnknownFormatError
from swellmark.readers.tables import layout
from swellmark.util.errors import InputError

XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"


def read_sheet_text(request: ReadContext) -> str:
    """Its lines are the sheet's rows."""
    from python_calamine import CalamineError, CalamineWorkbook

    with suppress(zipfile.BadZipFile), zipfile.ZipFile(request.path) as archive:
        unpacked = sum(one.file_size for one in archive.infolist())
        most = max(limits.SMALL_ARCHIVE_BYTES, limits.MAX_EXPANSION * request.path.stat().st_size)
        limits.enforce(unpacked, most, "bytes when unpacked", "save the sheet as CSV")
    wanted = request.options.sheet
    try:
        with request.path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(f"it has no sheet {wanted!r}; choose from {', '.join(book.sheet_names)}")
        texts = {
            name: _text(book.get_sheet_by_name(name)) for name in ([wanted] if wanted else book.sheet_names)
        }
    except CalamineError as error:
        raise InputError(f"it is no workbook that can be opened ({error}); save the sheet as CSV") from None
    if len(texts) == 1:
        return texts.popitem()[1]
    tables = [name for name, text in texts.items() if layout.has_header(text, request.options.columns)]
    if len(tables) > 1:
        raise InputError(f"sheets {tables[0]!r} and {tables[1]!r} both hold a series; choose with --sheet")
    if not tables:
        raise UnknownFormatError(
            "none of its sheets has a header that names time and hs; see --sheet and --column"
        )
    return texts[tables[0]]


def _text(sheet: Any) -> str:
    reset_stall_timer()
    limits.enforce(
        (sheet.total_height + 1) * (sheet.total_width + 1), limits.MAX_ARRAY_SIZE, "cells in a sheet"
    )
    rows = [list(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False)]
    if all(len(row) == 1 for row in rows):  # a CSV file that was opened with the wrong delimiter
        return "".join(f"{row[0]}\n" for row in rows)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue()


def _cell(value: object) -> str:
    """A time is a fraction of a day, so it is rounded to the second."""
    match value:
        case datetime():
            return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
        case date():
            return value.isoformat()
        case time():
            return _cell(timedelta(0, value.second, value.microsecond, 0, value.minute, value.hour))
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        case float():
            return repr(value).removesuffix(".0")
    return " ".join(str(value).split())
