"""The IMOS altimeter cells, in the public bucket of the Australian Ocean Data Network.

The bucket has a folder for each mission, in that a folder for each 20° tile, and in that a file for each
1° cell.
"""

import re
from collections.abc import Iterator

from swellmark.config.sources import AodnSource
from swellmark.domain.cells import TILE_DEGREES, south_west_corner
from swellmark.domain.missions import find_mission
from swellmark.domain.region import region_around
from swellmark.sources.errors import NotFoundError
from swellmark.sources.protocols.http import HttpClient
from swellmark.sources.protocols.s3 import Bucket
from swellmark.sources.remote_files import FetchContext, RemoteFile

Corner = tuple[int, int]
"""The latitude and longitude of the south-west corner of a cell or a tile."""
_MAX_BUOY_DISTANCE_KM = 1000  # from the region
_CORNER = r"(?P<lat>\d{3})(?P<hemisphere>[NS])[-_](?P<lon>\d{3})E"
_CELL_FILE = re.compile(rf"_{_CORNER}-DM\d\d\.nc$")
_TILE_FOLDER = re.compile(rf"{_CORNER}/$")


def list_files(source: AodnSource, context: FetchContext) -> Iterator[RemoteFile]:
    """Yield the region's cells, and those in which the buoys around it can meet an altimeter."""
    corners = _find_wanted_corners(source, context)
    bucket = Bucket.public(HttpClient(context.retry), source.url)
    mission_folders = bucket.list_folders(source.prefix)
    if not mission_folders:
        raise NotFoundError(f"{source.url} has nothing under {source.prefix}; check `prefix`")
    for mission_folder in mission_folders:
        folder_name = mission_folder.split("/")[-2]
        if source.missions and find_mission(folder_name).name not in source.missions:
            continue
        for tile_folder in bucket.list_folders(mission_folder):
            if _may_hold_any(tile_folder, corners):
                files = bucket.list_files(tile_folder, root=source.prefix)
                yield from (file for file in files if _parse_corner(_CELL_FILE, file.key) in corners)


def _find_wanted_corners(source: AodnSource, context: FetchContext) -> set[Corner]:
    region = context.require_region()
    wanted_cells = region.cells()
    if source.around_buoys:
        surroundings = region.widened(_MAX_BUOY_DISTANCE_KM)
        for lat, lon in context.buoy_positions:
            if surroundings.contains(lat, lon):
                wanted_cells |= region_around(lat, lon, context.calibration.radius_km).cells()
    return {south_west_corner(cell) for cell in wanted_cells}


def _parse_corner(pattern: re.Pattern[str], key: str) -> Corner | None:
    """Read the corner that a file or a folder is named after, if its key matches the pattern."""
    match = pattern.search(key)
    if match is None:
        return None
    lat = -int(match["lat"]) if match["hemisphere"] == "S" else int(match["lat"])
    lon = (int(match["lon"]) + 180) % 360 - 180
    return lat, lon


def _may_hold_any(tile_folder: str, corners: set[Corner]) -> bool:
    """Tell whether a folder may hold one of these cells. A folder that is not named as a tile may hold any.

    Both edges of a tile count, as a cell on the border of two folders has been filed in either.
    """
    tile_corner = _parse_corner(_TILE_FOLDER, tile_folder)
    if tile_corner is None:
        return True
    south, west = tile_corner
    return any(
        0 <= lat - south <= TILE_DEGREES and (lon - west) % 360 <= TILE_DEGREES for lat, lon in corners
    )
