"""The IMOS altimeter cells, in the open bucket of the Australian Ocean Data Network."""

import re
from collections.abc import Iterator

from swellmark.config.sources import AodnSource
from swellmark.domain import cells
from swellmark.domain.missions import find_mission
from swellmark.domain.region import region_around
from swellmark.sources.errors import NotFoundError
from swellmark.sources.protocols.http import HttpClient
from swellmark.sources.protocols.s3 import Bucket
from swellmark.sources.remote_files import FetchContext, RemoteFile

BUOYS_WITHIN_KM = 1000  # of the region
_CORNER = r"(\d{3})([NS])[-_](\d{3})E"


def _corner(found: re.Match[str]) -> tuple[int, int]:
    return int(found[1]) * (-1 if found[2] == "S" else 1), (int(found[3]) + 180) % 360 - 180


def list_files(source: AodnSource, visit: FetchContext) -> Iterator[RemoteFile]:
    """The region's cells, and those in which the buoys around it can meet an altimeter."""
    region = visit.require_region()
    wanted = region.cells()
    for lat, lon in visit.buoy_positions if source.around_buoys else ():
        if region.widened(BUOYS_WITHIN_KM).contains(lat, lon):
            wanted |= region_around(lat, lon, visit.calibration.radius_km).cells()
    corners = {cells.south_west_corner(cell) for cell in wanted}

    bucket = Bucket.public(HttpClient(visit.retry), source.url)
    if not (missions := bucket.list_folders(source.prefix)):
        raise NotFoundError(f"{source.url} has nothing under {source.prefix}; check `prefix`")
    for mission in missions:
        if source.missions and find_mission(mission.split("/")[-2]).name not in source.missions:
            continue
        for folder in (one for one in bucket.list_folders(mission) if _may_hold(one, corners)):
            for offer in bucket.list_files(folder, source.prefix):
                if (found := re.search(rf"_{_CORNER}-DM\d\d\.nc$", offer.key)) and _corner(found) in corners:
                    yield offer


def _may_hold(folder: str, corners: set[tuple[int, int]]) -> bool:
    """Both edges count, as a cell on the border of two folders has been filed in either."""
    if (found := re.search(rf"{_CORNER}/$", folder)) is None:
        return True
    south, west = _corner(found)
    return any(
        0 <= lat - south <= cells.TILE_DEGREES and (lon - west) % 360 <= cells.TILE_DEGREES
        for lat, lon in corners
    )
