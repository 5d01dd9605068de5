"""Recognise a file's format by its content, and hand the file to that format's reader."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from swellmark.domain.records import ParsedFile
from swellmark.readers.altimeter import imos
from swellmark.readers.altimeter.passes import PassFile
from swellmark.readers.context import ReadContext
from swellmark.readers.files import archives, netcdf
from swellmark.readers.files.subprocess_reader import open_in_subprocess, run_in_subprocess
from swellmark.readers.files.text_encoding import decode_text
from swellmark.readers.plausibility import check_parsed_file
from swellmark.util.errors import InputError

_HEAD_BYTES = 128


@contextmanager
def open_member(context: ReadContext) -> Iterator[ParsedFile]:
    """Read one file of any supported format, and check it against physics.

    Parameters
    ----------
    context : ReadContext
        A single uncompressed file, as `archives.unpack_members` gives, and the user's options.
        Warnings and the origin of each column are recorded in it.

    Returns
    -------
    context manager of ParsedFile
        The file's format and records. Use it only inside the `with` block, as a hindcast is read on demand.

    Raises
    ------
    InputError
        If the file is damaged, of an unknown format, or could be read in two ways.
    """
    with context.path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise InputError("it is empty; fetch or export it again")
    # The libraries for binary formats can crash or hang on a damaged file, so they run in a subprocess.
    if head.startswith(netcdf.SIGNATURES):
        if context.hindcast or context.station:
            # If the subprocess imported these readers first, we would import them again for the next.
            importlib.import_module("swellmark.readers.series_formats")
        with open_in_subprocess(_open_netcdf, context) as parsed:
            yield check_parsed_file(parsed, context)
        return

    from swellmark.readers import series_formats

    if series_formats.is_binary(head):
        with open_in_subprocess(partial(series_formats.open_binary, head=head), context) as parsed:
            yield check_parsed_file(parsed, context)
    else:
        context.warn_unused("sheet")
        yield check_parsed_file(series_formats.read_text(decode_text(context.path), context), context)


@contextmanager
def _open_netcdf(context: ReadContext) -> Iterator[ParsedFile]:
    """Choose the reader of a NetCDF file: an altimeter's, or else a buoy's or a hindcast's."""
    context.warn_unused("sheet")
    with netcdf.open_netcdf(context.path) as file:
        if imos.is_imos_cell(file):
            yield imos.read_imos_cell(file, context)
        elif pass_file := PassFile.recognise(file):
            yield pass_file.read(context)
        else:
            from swellmark.readers import series_formats

            yield series_formats.read_netcdf(file, context)


def read_table_text(context: ReadContext) -> str:
    """Return the text of a file that must be one table, though it may be compressed or in a workbook."""
    from swellmark.readers.series_formats import WORKBOOK_SIGNATURES
    from swellmark.readers.tables import workbooks

    texts: list[str] = []
    for member in archives.unpack_members(context.path, context.name):
        if member.explain_leaving_out():
            continue
        if member.error:
            raise InputError(member.error)
        if texts:
            raise InputError("it holds several files; give the one with the table")
        with member.path.open("rb") as file:
            is_workbook = file.read(_HEAD_BYTES).startswith(WORKBOOK_SIGNATURES)
        if is_workbook:
            read_sheet = partial(workbooks.read_sheet_text, replace(context, path=member.path))
            texts.append(run_in_subprocess(read_sheet, member.path.stat().st_size))
        else:
            texts.append(decode_text(member.path))
    if not texts:
        raise InputError("it holds no table; give the file with the table")
    return texts[0]
