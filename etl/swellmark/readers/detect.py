"""Recognise a file by its content, and hand it to its reader."""

import gzip
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath

from swellmark.readers import cdip, cf_hindcast, imos, ndbc, ndbc_stations, netcdf, tables
from swellmark.readers.decoding import decode_text
from swellmark.readers.passes import PassFile
from swellmark.readers.request import Request
from swellmark.readers.wholeness import GZIP, ZIP, is_error_page
from swellmark.shared.errors import InputError
from swellmark.shared.records import Reading

_MOST_LAYERS = 3
_UNPACK = "unpack it, and ingest the files inside"
_FOREIGN = {
    b"BZh": f"it is compressed with bzip2; {_UNPACK}",
    b"\xfd7zXZ": f"it is compressed with xz; {_UNPACK}",
    b"\xd0\xcf\x11\xe0": "it is a workbook; save the sheet as CSV",
    b"GRIB": "it is GRIB; convert it to NetCDF, for example with grib_to_netcdf",
    b"MATLAB": "it is a MATLAB file; save the series as CSV or NetCDF",
}


@contextmanager
def open_reading(request: Request, layers: int = 0) -> Iterator[Reading]:
    """The reading is usable inside the block only, as a hindcast is read on demand."""
    with request.path.open("rb") as file:
        head = file.read(512)
    if not head:
        raise InputError("it is empty; fetch or export it again")
    if head.startswith(ZIP) and (streams := _era5_streams(request.path)):
        with ExitStack() as opened:
            inner_files = [opened.enter_context(_unpacked(request, True, name)) for name in streams]
            waves, *others = (opened.enter_context(netcdf.open_netcdf(one.path)) for one in inner_files)
            yield cf_hindcast.read(waves, request, others)
    elif head.startswith((GZIP, ZIP)):
        if layers == _MOST_LAYERS:
            raise InputError(f"it holds archives within archives; {_UNPACK}")
        with _unpacked(request, head.startswith(ZIP)) as inner, open_reading(inner, layers + 1) as reading:
            yield reading
    elif head.startswith(netcdf.SIGNATURES):
        with netcdf.open_netcdf(request.path) as file_data:
            if imos.recognises(file_data):
                yield imos.read(file_data, request)
            elif cdip.recognises(file_data):
                yield cdip.read(file_data, request)
            elif along_track := PassFile.recognise(file_data):
                yield along_track.read(request)
            else:
                yield cf_hindcast.read(file_data, request)
    else:
        _refuse_foreign(head)
        yield _read_text(decode_text(request.path), request)


def _read_text(text: str, request: Request) -> Reading:
    start = text.lstrip()[:200].lower()
    if not start:
        raise InputError("it holds only blank space; fetch or export it again")
    if is_error_page(start.encode(errors="replace")):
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


def _era5_streams(path: Path) -> list[str]:
    """The Climate Data Store zips one file for each of its models. Here the wave model's comes first."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        if len(names) > 1 and all(name.startswith("data_stream-") for name in names):
            return sorted(names, key=lambda name: ("-wave" not in name, name))
    return []


@contextmanager
def _unpacked(request: Request, is_zip: bool, member: str | None = None) -> Iterator[Request]:
    with tempfile.TemporaryDirectory(prefix="swellmark-") as folder, ExitStack() as opened:
        inner, name = Path(folder, "content"), request.name.removesuffix(".gz")
        try:
            if is_zip:
                archive = opened.enter_context(zipfile.ZipFile(request.path))
                name = member or _only_member(archive)
            with (
                archive.open(name) if is_zip else gzip.open(request.path) as source,
                inner.open("wb") as target,
            ):
                shutil.copyfileobj(source, target)
        except (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"the archive is truncated or damaged ({error}); download it again") from None
        except RuntimeError as error:  # a password, or an unknown compression
            raise InputError(f"the archive cannot be opened ({error}); {_UNPACK}") from None
        yield replace(request, path=inner, name=PurePosixPath(name).name)


def _only_member(archive: zipfile.ZipFile) -> str:
    names = [
        name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX/")
    ]
    if len(names) != 1:
        raise InputError(f"it is a workbook or a zip of several files; {_UNPACK}, or save the sheet as CSV")
    return names[0]
