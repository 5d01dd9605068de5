"""Recognise a file by its content, and hand it to its reader."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

import netCDF4

from swellmark.domain.records import ParsedFile
from swellmark.readers.altimeter import imos
from swellmark.readers.altimeter.passes import PassFile
from swellmark.readers.buoy import cdip, cf_netcdf, ndbc, ndbc_stations, spotter
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions import cf
from swellmark.readers.files import archives, netcdf
from swellmark.readers.files.integrity import is_error_page
from swellmark.readers.files.subprocess_reader import open_in_subprocess, reset_stall_timer, run_in_subprocess
from swellmark.readers.files.text_encoding import decode_text
from swellmark.readers.hindcast import cf_netcdf as cf_hindcast
from swellmark.readers.hindcast import grib, matlab
from swellmark.readers.tables import reader as tables
from swellmark.readers.tables import workbooks
from swellmark.util.errors import InputError

_BINARY = (*netcdf.SIGNATURES, grib.SIGNATURE, workbooks.XLS_SIGNATURE, archives.ZIP_SIGNATURE)
_SELF_DESCRIPTION = "title source cdm_data_type featureType data_type mission_name platform".split()  # noqa: SIM905
_ALONG_TRACK = re.compile(r"altimet|along.?track|trajectory|swath|[OI]?GDR|sentinel|cfosat|hy-?2|RADS", re.I)
_IN_SITU = re.compile(r"buoy|moor|in.?situ|oceansites|waverider", re.I)


@contextmanager
def open_member(request: ReadContext) -> Iterator[ParsedFile]:
    """Of what `containers.members` gives. Usable inside the block only, as a hindcast is read on demand."""
    with request.path.open("rb") as file:
        head = file.read(128)
    if not head:
        raise InputError("it is empty; fetch or export it again")
    if _is_matlab(head) or (head.startswith(_BINARY) and not re.match(rb"GRIB[ -~]{4}", head)):
        with open_in_subprocess(partial(_open_binary, head=head), request) as reading:
            yield reading
    else:
        request.warn_unused("sheet")
        yield _read_text(decode_text(request.path), request)


def read_table_text(request: ReadContext) -> str:
    """Of a file that can only be one table, though it may be compressed or in a workbook."""
    texts: list[str] = []
    for member in archives.unpack_members(request.path, request.name):
        if member.error or texts:
            raise InputError(member.error or "it holds several files; give the one with the table")
        with member.path.open("rb") as file:
            is_workbook = file.read(4) in (workbooks.XLS_SIGNATURE, archives.ZIP_SIGNATURE)
        read_sheet = partial(workbooks.read_sheet_text, replace(request, path=member.path))
        size = member.path.stat().st_size
        texts.append(run_in_subprocess(read_sheet, size) if is_workbook else decode_text(member.path))
    return texts[0]


def _is_matlab(head: bytes) -> bool:
    return head.startswith(matlab.SIGNATURE) and b"MAT-file" in head


@contextmanager
def _open_binary(request: ReadContext, head: bytes) -> Iterator[ParsedFile]:
    if head.startswith(workbooks.XLS_SIGNATURE) or archives.is_workbook(request.path):
        reading = _read_text(workbooks.read_sheet_text(request), request)
        yield replace(reading, options=reading.options | request.options.explicit_values("sheet"))
        return
    request.warn_unused("sheet")
    if head.startswith(archives.ZIP_SIGNATURE):
        with _era5_bundle(request) as (waves, *others):
            yield cf_hindcast.read_hindcast_netcdf(waves, request, others)
    elif head.startswith(grib.SIGNATURE):
        if request.options.station or request.options.mission:
            raise InputError("it is GRIB, so a hindcast and no observations; pass --hindcast NAME")
        with grib.open_grib(request) as reading:
            yield reading
    elif _is_matlab(head):
        yield matlab.read_matlab(request)
    else:
        with netcdf.open_netcdf(request.path) as file:
            yield _read_netcdf(file, request)


def _read_netcdf(file: netCDF4.Dataset, request: ReadContext) -> ParsedFile:
    if imos.is_imos_cell(file):
        return imos.read(file, request)
    if cdip.is_cdip_file(file):
        return cdip.read_cdip(file, request)
    if along_track := PassFile.recognise(file):
        return along_track.read(request)
    if producer := cf_netcdf.find_producer(file):
        return cf_netcdf.read_buoy_netcdf(file, producer, request)
    # Other agencies' passes and buoy files have waves, times and places too, but are no hindcasts.
    about = " ".join(netcdf.get_text_attribute(file, name) for name in _SELF_DESCRIPTION)
    is_pass = _ALONG_TRACK.search(about) or {"swh_ku", "swh_c"} & set(file.variables)
    if request.options.mission or (is_pass and not request.hindcast and not request.station):
        raise InputError(cf.UNSUPPORTED_TRACK_MESSAGE)
    if request.station or (_IN_SITU.search(about) and not request.hindcast):
        return cf_netcdf.read_buoy_netcdf(file, cf_netcdf.UNKNOWN_PRODUCER, request)
    return cf_hindcast.read_hindcast_netcdf(file, request)


def _read_text(text: str, request: ReadContext) -> ParsedFile:
    start = text.lstrip()[:200].lower()
    if not start:
        raise InputError("it holds only blank space; fetch or export it again")
    if is_error_page(start.encode(errors="replace")):
        raise InputError("it is a web page, perhaps an error page saved as data; download the file again")
    if start.startswith("<"):
        return ndbc_stations.read_station_history(text, request)
    if start.startswith("{"):
        return spotter.read_spotter(text, request)
    if ndbc.is_ndbc_text(spaced := ndbc.restore_spacing(text)):
        return ndbc.read_ndbc(spaced, request)
    return tables.read_table(text, request)


@contextmanager
def _era5_bundle(request: ReadContext) -> Iterator[list[netCDF4.Dataset]]:
    """The wave model's file comes first."""
    with ExitStack() as opened:
        files = {}
        for member in archives.unpack_members(request.path, request.name, open_bundle=True):
            reset_stall_timer()
            if member.error:
                raise InputError(member.error)
            # The open file outlives its name, which the next member takes.
            files[member.name] = opened.enter_context(netcdf.open_netcdf(member.path))
            member.path.unlink()
        yield [files[name] for name in sorted(files, key=lambda name: ("-wave" not in name, name))]
