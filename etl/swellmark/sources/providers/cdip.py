"""The Coastal Data Information Program's buoys, from its THREDDS server."""

import re
from collections.abc import Iterator
from dataclasses import replace
from urllib.parse import urljoin

from swellmark.config.sources import CdipSource
from swellmark.sources.errors import NotFoundError
from swellmark.sources.protocols.http import HttpClient
from swellmark.sources.remote_files import FetchContext, RemoteFile

_HASH_COLUMN = 6


def list_files(source: CdipSource, context: FetchContext) -> Iterator[RemoteFile]:
    """Yield each station's historic and real-time file.

    The files change in place. CDIP's table of hashes tells when; for a file not in it, the server does.
    """
    http = HttpClient(context.retry)
    hashes = _fetch_hashes(http, source.hashes_url)
    _note_wmo_numbers(http, source, context)
    files_url = f"{source.url.rstrip('/')}/fileServer/cdip"
    unknown_stations = []
    for station in source.stations:
        folders = {f"{station}p1_historic.nc": f"archive/{station}p1", f"{station}p1_rt.nc": "realtime"}
        missing_files = 0
        for name, folder in folders.items():
            with context.failures.isolate(name):
                try:
                    file = http.probe(name, f"{files_url}/{folder}/{name}")
                except NotFoundError:  # a station may have only one of the two
                    missing_files += 1
                else:
                    yield replace(file, version=hashes.get(name, file.version))
        if missing_files == len(folders):
            unknown_stations.append(station)
    if unknown_stations:
        raise NotFoundError(f"CDIP has no file of station {', '.join(unknown_stations)}; check `stations`")


def _note_wmo_numbers(http: HttpClient, source: CdipSource, context: FetchContext) -> None:
    """Have each historic file stored under its buoy's WMO number, which the file itself lacks."""
    try:
        table = http.get(urljoin(source.hashes_url, "/wmo_ids")).text
    except NotFoundError:  # the reader then looks in the station's real-time file
        return
    numbers = dict(re.findall(r"^(\d{3})\s+(\d{5,7})\s*$", table, re.MULTILINE))
    for station in numbers.keys() & set(source.stations):
        context.name_station(f"{station}p1_historic.nc", numbers[station])
    context.save_notes()


def _fetch_hashes(http: HttpClient, url: str) -> dict[str, str]:
    """Fetch the hash of each file by its name, or none if the table is missing."""
    try:
        table = http.get(url).text
    except NotFoundError:
        return {}
    rows = (line.split("\t") for line in table.splitlines())
    return {row[0]: row[_HASH_COLUMN] for row in rows if len(row) > _HASH_COLUMN}
