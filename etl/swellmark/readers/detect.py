"""Recognise a file by its content, and hand it to its reader."""

import gzip
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from swellmark.readers import cf_hindcast, imos, jason, ndbc, ndbc_stations, netcdf, tables
from swellmark.readers.decoding import decode_text
from swellmark.readers.request import Request
from swellmark.shared.errors import InputError
from swellmark.shared.records import Reading

_UNPACK = "unpack it, and ingest the files inside"
_FOREIGN = {
    b"PK\x03\x04": f"it is a zip archive or a workbook; {_UNPACK}, or save the sheet as CSV",
    b"BZh": f"it is compressed with bzip2; {_UNPACK}",
    b"\xfd7zXZ": f"it is compressed with xz; {_UNPACK}",
    b"\xd0\xcf\x11\xe0": "it is a workbook; save the sheet as CSV",
    b"GRIB": "it is GRIB; convert it to NetCDF, for example with grib_to_netcdf",
    b"MATLAB": "it is a MATLAB file; save the series as CSV or NetCDF",
}


@contextmanager
def open_reading(request: Request) -> Iterator[Reading]:
    """The reading is usable inside the block only, as a hindcast is read on demand."""
    with request.path.open("rb") as file:
        head = file.read(512)
    if not head:
        raise InputError("it is empty; fetch or export it again")
    if head.startswith(b"\x1f\x8b"):
        with _gunzipped(request) as inner, open_reading(inner) as reading:
            yield reading
    elif head.startswith(netcdf.SIGNATURES):
        with netcdf.open_netcdf(request.path) as file_data:
            if imos.recognises(file_data):
                yield imos.read(file_data, request)
            elif jason.recognises(file_data):
                yield jason.read(file_data, request)
            else:
                yield cf_hindcast.read(file_data, request)
    else:
        _refuse_foreign(head)
        yield _read_text(decode_text(request.path), request)


def _read_text(text: str, request: Request) -> Reading:
    start = text.lstrip()[:200].lower()
    if not start:
        raise InputError("it holds only blank space; fetch or export it again")
    if start.startswith(("<!doctype html", "<html")):
        raise InputError("it is a web page, perhaps an error page saved as data; download the file again")
    if start.startswith("<"):
        return ndbc_stations.read(text, request)
    if ndbc.recognises(text):
        return ndbc.read(text, request)
    return tables.read(text, request)


def _refuse_foreign(head: bytes) -> None:
    if head[257:262] == b"ustar":
        raise InputError(f"it is a tar archive; {_UNPACK}")
    for signature, reason in _FOREIGN.items():
        if head.startswith(signature):
            raise InputError(reason)


@contextmanager
def _gunzipped(request: Request) -> Iterator[Request]:
    with tempfile.TemporaryDirectory(prefix="swellmark-") as folder:
        inner = Path(folder, "content")
        try:
            with gzip.open(request.path) as source, inner.open("wb") as target:
                shutil.copyfileobj(source, target)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"the gzip data is truncated or damaged ({error}); download it again") from None
        yield replace(request, path=inner, name=request.name.removesuffix(".gz"))
