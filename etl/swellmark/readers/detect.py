"""Recognise a file by its content, and hand it to its reader."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

import netCDF4

from swellmark.domain.records import Reading
from swellmark.readers.altimeter import imos
from swellmark.readers.altimeter.passes import PassFile
from swellmark.readers.buoy import cdip, cf_netcdf, ndbc, ndbc_stations, spotter
from swellmark.readers.context import Request
from swellmark.readers.conventions import cf
from swellmark.readers.files import archives, netcdf
from swellmark.readers.files.integrity import is_error_page
from swellmark.readers.files.subprocess_reader import attempt, isolated, still_working
from swellmark.readers.files.text_encoding import decode_text
from swellmark.readers.hindcast import cf_netcdf as cf_hindcast
from swellmark.readers.hindcast import grib, matlab
from swellmark.readers.tables import reader as tables
from swellmark.readers.tables import workbooks
from swellmark.util.errors import InputError

_BINARY = (*netcdf.SIGNATURES, grib.SIGNATURE, workbooks.OLD_SIGNATURE, archives.ZIP)
_SELF_DESCRIPTION = "title source cdm_data_type featureType data_type mission_name platform".split()  # noqa: SIM905
_ALONG_TRACK = re.compile(r"altimet|along.?track|trajectory|swath|[OI]?GDR|sentinel|cfosat|hy-?2|RADS", re.I)
_IN_SITU = re.compile(r"buoy|moor|in.?situ|oceansites|waverider", re.I)


@contextmanager
def open_member(request: Request) -> Iterator[Reading]:
    """Of what `containers.members` gives. Usable inside the block only, as a hindcast is read on demand."""
    with request.path.open("rb") as file:
        head = file.read(128)
    if not head:
        raise InputError("it is empty; fetch or export it again")
    if _is_matlab(head) or (head.startswith(_BINARY) and not re.match(rb"GRIB[ -~]{4}", head)):
        with isolated(partial(_open_binary, head=head), request) as reading:
            yield reading
    else:
        request.ignore("sheet")
        yield _read_text(decode_text(request.path), request)


def table_text(request: Request) -> str:
    """Of a file that can only be one table, though it may be compressed or in a workbook."""
    texts: list[str] = []
    for member in archives.members(request.path, request.name):
        if member.fault or texts:
            raise InputError(member.fault or "it holds several files; give the one with the table")
        with member.path.open("rb") as file:
            is_workbook = file.read(4) in (workbooks.OLD_SIGNATURE, archives.ZIP)
        read_sheet = partial(workbooks.sheet_text, replace(request, path=member.path))
        size = member.path.stat().st_size
        texts.append(attempt(read_sheet, size) if is_workbook else decode_text(member.path))
    return texts[0]


def _is_matlab(head: bytes) -> bool:
    return head.startswith(matlab.SIGNATURE) and b"MAT-file" in head


@contextmanager
def _open_binary(request: Request, head: bytes) -> Iterator[Reading]:
    if head.startswith(workbooks.OLD_SIGNATURE) or archives.is_workbook(request.path):
        reading = _read_text(workbooks.sheet_text(request), request)
        yield replace(reading, options=reading.options | request.options.given("sheet"))
        return
    request.ignore("sheet")
    if head.startswith(archives.ZIP):
        with _era5_bundle(request) as (waves, *others):
            yield cf_hindcast.read(waves, request, others)
    elif head.startswith(grib.SIGNATURE):
        if request.options.station or request.options.mission:
            raise InputError("it is GRIB, so a hindcast and no observations; pass --hindcast NAME")
        with grib.open_reading(request) as reading:
            yield reading
    elif _is_matlab(head):
        yield matlab.read(request)
    else:
        with netcdf.open_netcdf(request.path) as file:
            yield _read_netcdf(file, request)


def _read_netcdf(file: netCDF4.Dataset, request: Request) -> Reading:
    if imos.recognises(file):
        return imos.read(file, request)
    if cdip.recognises(file):
        return cdip.read(file, request)
    if along_track := PassFile.recognise(file):
        return along_track.read(request)
    if producer := cf_netcdf.producer_of(file):
        return cf_netcdf.read(file, producer, request)
    # Other agencies' passes and buoy files have waves, times and places too, but are no hindcasts.
    about = " ".join(netcdf.text_attribute(file, name) for name in _SELF_DESCRIPTION)
    is_pass = _ALONG_TRACK.search(about) or {"swh_ku", "swh_c"} & set(file.variables)
    if request.options.mission or (is_pass and not request.hindcast and not request.station):
        raise InputError(cf.UNREAD_TRACK)
    if request.station or (_IN_SITU.search(about) and not request.hindcast):
        return cf_netcdf.read(file, cf_netcdf.ANY_OTHER, request)
    return cf_hindcast.read(file, request)


def _read_text(text: str, request: Request) -> Reading:
    start = text.lstrip()[:200].lower()
    if not start:
        raise InputError("it holds only blank space; fetch or export it again")
    if is_error_page(start.encode(errors="replace")):
        raise InputError("it is a web page, perhaps an error page saved as data; download the file again")
    if start.startswith("<"):
        return ndbc_stations.read(text, request)
    if start.startswith("{"):
        return spotter.read(text, request)
    if ndbc.recognises(spaced := ndbc.as_published(text)):
        return ndbc.read(spaced, request)
    return tables.read(text, request)


@contextmanager
def _era5_bundle(request: Request) -> Iterator[list[netCDF4.Dataset]]:
    """The wave model's file comes first."""
    with ExitStack() as opened:
        files = {}
        for member in archives.members(request.path, request.name, open_bundle=True):
            still_working()
            if member.fault:
                raise InputError(member.fault)
            # The open file outlives its name, which the next member takes.
            files[member.name] = opened.enter_context(netcdf.open_netcdf(member.path))
            member.path.unlink()
        yield [files[name] for name in sorted(files, key=lambda name: ("-wave" not in name, name))]
