"""IMOS cell files: one mission's whole record in a 1° cell."""

import re

import netCDF4
import numpy as np

from swellmark.domain import cells
from swellmark.domain.imos_layout import IMOS_VARIABLES, insert_band
from swellmark.domain.missions import find_mission
from swellmark.domain.records import ParsedFile, Track
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions.sorting import sort_track
from swellmark.readers.files import netcdf
from swellmark.util.errors import InputError

PRODUCT = "IMOS"
# Only unbroken stretches: between two visits to this cell the track was in others.
MAX_GAP_S = 1.5


def is_imos_cell(file: netCDF4.Dataset) -> bool:
    return "TIME" in file.variables and ("SWH_KU" in file.variables or "SWH_KA" in file.variables)


def read(file: netCDF4.Dataset, request: ReadContext) -> ParsedFile:
    request.warn_unused("station", "hindcast", "lat", "depth", "anemometer_height", "timezone", "columns")
    band = "KA" if "SWH_KA" in file.variables else "KU"
    for name in ("LATITUDE", "LONGITUDE", f"SWH_{band}_quality_control"):
        if name not in file.variables:
            raise InputError(f"it looks like an IMOS cell file but lacks {name}; download the whole file")
    if any(file[name].dimensions != file["TIME"].dimensions for name in ("LATITUDE", f"SWH_{band}")):
        raise InputError("it has IMOS's names but is not a series along TIME; download the original file")
    mission = _mission(file, request)

    time = netcdf.read_times(file["TIME"])
    lat, lon = netcdf.read_values(file["LATITUDE"]), netcdf.read_values(file["LONGITUDE"])
    named = {field.column: insert_band(field.name, band) for field in IMOS_VARIABLES}
    values = {
        column: netcdf.read_values(file[name]) for column, name in named.items() if name in file.variables
    }
    rows = sort_track(time, lat, lon, values, request)
    lat, lon = cells.round_to_stored_position(lat[rows], lon[rows])

    track = Track(
        mission,
        _source(file),
        time[rows],
        lat,
        lon,
        {column: column_values[rows] for column, column_values in values.items()},
        MAX_GAP_S,
        cell=_cell(cells.cell_of(lat, lon)),
    )
    return ParsedFile("imos", f"mission {mission}", track, produced=netcdf.find_production_time(file))


def _mission(file: netCDF4.Dataset, request: ReadContext) -> str:
    titled = re.match(r"(\S+) altimeter", netcdf.get_text_attribute(file, "title"))
    match = titled or re.search(r"_([A-Za-z0-9-]+)_FV0\d_", request.name)
    mission = request.prefer_option(
        "--mission", request.options.mission, find_mission(match[1]).name if match else None
    )
    if mission is None:
        raise InputError("neither its title nor its name gives the mission; pass --mission")
    return mission


def _source(file: netCDF4.Dataset) -> str:
    """A cell of one of our own releases says where its records came from."""
    names = (
        netcdf.get_text_attribute(file["SOURCE"], "flag_meanings").split()
        if "SOURCE" in file.variables
        else []
    )
    if len(names) > 1:
        raise InputError(
            f"it mixes the sources {', '.join(names)}, which are calibrated apart; ingest their own files"
        )
    return names[0] if names else PRODUCT


def _cell(of_records: np.typing.NDArray[np.integer]) -> int:
    """The cell of most records: rounding can put a few on the edge of the next."""
    cell = int(np.bincount(of_records).argmax())
    if (
        np.mean(of_records == cell) < 0.75
        or not np.isin(of_records, cells.with_neighbours(np.array([cell]))).all()
    ):
        raise InputError(
            "its records span several 1° cells; ingest the original cell files, not a merged one"
        )
    return cell
