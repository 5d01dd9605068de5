"""Read IMOS cell files, each of which has one mission's whole record in a 1° cell."""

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
from swellmark_models.arrays import Ints

PRODUCT = "IMOS"
# Only unbroken stretches: between two visits to this cell the track was in others.
MAX_GAP_S = 1.5
_MIN_SHARE_IN_CELL = 0.75


def is_imos_cell(file: netCDF4.Dataset) -> bool:
    """Return whether the file has IMOS's names for time and wave height."""
    return "TIME" in file.variables and ("SWH_KU" in file.variables or "SWH_KA" in file.variables)


def read_imos_cell(file: netCDF4.Dataset, context: ReadContext) -> ParsedFile:
    """Read a cell's records, with the producer's flags, as one track in time order."""
    context.warn_unused("station", "hindcast", "lat", "depth", "anemometer_height", "timezone", "columns")
    context.warn_unused("units", "missing_values", "time_units")
    band = "KA" if "SWH_KA" in file.variables else "KU"
    for name in ("LATITUDE", "LONGITUDE", f"SWH_{band}_quality_control"):
        if name not in file.variables:
            raise InputError(f"it looks like an IMOS cell file but lacks {name}; download the whole file")
    if any(file[name].dimensions != file["TIME"].dimensions for name in ("LATITUDE", f"SWH_{band}")):
        raise InputError("it has IMOS's names but is not a series along TIME; download the original file")
    mission = _identify_mission(file, context)

    time = netcdf.read_times(file["TIME"])
    lat = netcdf.read_values(file["LATITUDE"])
    lon = netcdf.read_values(file["LONGITUDE"])
    values = {}
    for variable in IMOS_VARIABLES:
        name = insert_band(variable.name, band)
        if name in file.variables:
            values[variable.column] = netcdf.read_values(file[name])
    rows = sort_track(time, lat, lon, values, context)
    lat, lon = cells.round_to_stored_position(lat[rows], lon[rows])

    track = Track(
        mission,
        _identify_product(file),
        time[rows],
        lat,
        lon,
        {name: column[rows] for name, column in values.items()},
        MAX_GAP_S,
        cell=_identify_cell(cells.cell_of(lat, lon)),
    )
    return ParsedFile("imos", f"mission {mission}", track, produced=netcdf.find_production_time(file))


def _identify_mission(file: netCDF4.Dataset, context: ReadContext) -> str:
    """Take the mission from the options, the file's title or its name, in that order."""
    in_title = re.match(r"(\S+) altimeter", netcdf.get_text_attribute(file, "title"))
    match = in_title or re.search(r"_([A-Za-z0-9-]+)_FV0\d_", context.name)
    in_file = find_mission(match[1]).name if match else None
    mission = context.prefer_option("--mission", context.options.mission, in_file)
    if mission is None:
        raise InputError("neither its title nor its name gives the mission; pass --mission")
    return mission


def _identify_product(file: netCDF4.Dataset) -> str:
    """Return `PRODUCT`, unless this is a cell of one of our releases, which names its records' product."""
    if "SOURCE" not in file.variables:
        return PRODUCT
    products = netcdf.get_text_attribute(file["SOURCE"], "flag_meanings").split()
    if len(products) > 1:
        raise InputError(
            f"it mixes the sources {', '.join(products)}, which are calibrated apart; ingest their own files"
        )
    return products[0] if products else PRODUCT


def _identify_cell(record_cells: Ints) -> int:
    """Return the cell that holds most records. Rounding can put a few on the edge of a neighbour."""
    cell = int(np.bincount(record_cells).argmax())
    are_all_near = np.isin(record_cells, cells.with_neighbours(np.array([cell]))).all()
    if np.mean(record_cells == cell) < _MIN_SHARE_IN_CELL or not are_all_near:
        raise InputError(
            "its records span several 1° cells; ingest the original cell files, not a merged one"
        )
    return cell
