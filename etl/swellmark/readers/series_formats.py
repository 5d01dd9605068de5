"""Choose the reader of a file that is no altimeter's: a buoy's, a hindcast's, or any table.

`detect` imports this only when it meets such a file, as these readers take longer to import than dozens of
passes take to read.
"""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import netCDF4

from swellmark.domain.records import ParsedFile
from swellmark.readers.buoy import cdip, ndbc, ndbc_spectra, ndbc_stations, spotter
from swellmark.readers.buoy import cf_netcdf as buoy_netcdf
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions import cf
from swellmark.readers.files import archives, netcdf
from swellmark.readers.files.integrity import is_error_page
from swellmark.readers.files.subprocess_reader import reset_stall_timer
from swellmark.readers.hindcast import cf_netcdf as hindcast_netcdf
from swellmark.readers.hindcast import grib, matlab
from swellmark.readers.tables import workbooks
from swellmark.readers.tables.reader import read_table
from swellmark.util.errors import InputError

_HEAD_CHARACTERS = 200
WORKBOOK_SIGNATURES = (workbooks.XLS_SIGNATURE, archives.ZIP_SIGNATURE)
_BINARY_SIGNATURES = (grib.SIGNATURE, *WORKBOOK_SIGNATURES)
# The global attributes in which a NetCDF file says what it is, and the words that tell its kind.
_DESCRIPTIVE_ATTRIBUTES = (
    "title",
    "source",
    "cdm_data_type",
    "featureType",
    "data_type",
    "mission_name",
    "platform",
)
_TRACK_WORDS = re.compile(r"altimet|along.?track|trajectory|swath|[OI]?GDR|sentinel|cfosat|hy-?2|RADS", re.I)
_BUOY_WORDS = re.compile(r"buoy|moor|in.?situ|oceansites|waverider", re.I)


def is_binary(head: bytes) -> bool:
    """Tell whether a file's first bytes are those of GRIB, MATLAB, a workbook or a zip."""
    if re.match(rb"GRIB[ -~]{4}", head):
        return False  # text that starts with the word GRIB
    return head.startswith(_BINARY_SIGNATURES) or _is_matlab(head)


def _is_matlab(head: bytes) -> bool:
    return head.startswith(matlab.SIGNATURE) and b"MAT-file" in head


@contextmanager
def open_binary(context: ReadContext, head: bytes) -> Iterator[ParsedFile]:
    """Choose the reader of a binary file by `head`, its first bytes."""
    if head.startswith(workbooks.XLS_SIGNATURE) or archives.is_workbook(context.path):
        parsed = read_text(workbooks.read_sheet_text(context), context)
        yield replace(parsed, options=parsed.options | context.options.explicit_values("sheet"))
        return
    context.warn_unused("sheet")
    if head.startswith(archives.ZIP_SIGNATURE):
        # Any other zip has been unpacked by now.
        with _open_era5_bundle(context) as (wave_file, *other_files):
            yield hindcast_netcdf.read_hindcast_netcdf(wave_file, context, other_files)
    elif head.startswith(grib.SIGNATURE):
        if context.options.station or context.options.mission:
            raise InputError("it is GRIB, so a hindcast and no observations; pass --hindcast NAME")
        with grib.open_grib(context) as parsed:
            yield parsed
    else:
        yield matlab.read_matlab(context)


def read_netcdf(file: netCDF4.Dataset, context: ReadContext) -> ParsedFile:
    """Choose the reader of a NetCDF file: a known layout's, or else that of any buoy or hindcast."""
    if cdip.is_cdip_file(file):
        return cdip.read_cdip(file, context)
    if producer := buoy_netcdf.find_producer(file):
        return buoy_netcdf.read_buoy_netcdf(file, producer, context)

    # Other agencies' passes and buoy files have waves, times and places too, but are no hindcasts.
    description = " ".join(netcdf.get_text_attribute(file, name) for name in _DESCRIPTIVE_ATTRIBUTES)
    looks_like_track = _TRACK_WORDS.search(description) or {"swh_ku", "swh_c"} & set(file.variables)
    if context.options.mission or (looks_like_track and not context.hindcast and not context.station):
        raise InputError(cf.UNSUPPORTED_TRACK_MESSAGE)
    if context.station or (_BUOY_WORDS.search(description) and not context.hindcast):
        return buoy_netcdf.read_buoy_netcdf(file, buoy_netcdf.UNKNOWN_PRODUCER, context)
    return hindcast_netcdf.read_hindcast_netcdf(file, context)


def read_text(text: str, context: ReadContext) -> ParsedFile:
    """Choose the reader of a text: XML, JSON, NDBC's columns, or else any table."""
    head = text.lstrip()[:_HEAD_CHARACTERS].lower()
    if not head:
        raise InputError("it holds only blank space; fetch or export it again")
    if is_error_page(head.encode(errors="replace")):
        raise InputError("it is a web page, perhaps an error page saved as data; download the file again")
    if head.startswith("<"):
        return ndbc_stations.read_station_history(text, context)
    if head.startswith("{"):
        return spotter.read_spotter(text, context)
    if ndbc_spectra.is_ndbc_spectra(text):
        return ndbc_spectra.read_ndbc_spectra(text, context)
    spaced_text = ndbc.restore_spacing(text)
    if ndbc.is_ndbc_text(spaced_text):
        return ndbc.read_ndbc(spaced_text, context)
    return read_table(text, context)


@contextmanager
def _open_era5_bundle(context: ReadContext) -> Iterator[list[netCDF4.Dataset]]:
    """Open the NetCDF files in ERA5's zip of waves and wind, with the wave model's file first."""
    with ExitStack() as stack:
        files = {}
        for member in archives.unpack_members(context.path, context.name, open_bundle=True):
            reset_stall_timer()
            if member.error:
                raise InputError(member.error)
            # The open file outlives its name, which the next member takes.
            files[member.name] = stack.enter_context(netcdf.open_netcdf(member.path))
            member.path.unlink()
        waves_first = sorted(files, key=lambda name: ("-wave" not in name, name))
        yield [files[name] for name in waves_first]
