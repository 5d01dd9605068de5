"""The Coastal Data Information Program's buoys, from its THREDDS server."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from swellmark.config.sources import CdipSource
from swellmark.sources.errors import NotFoundError
from swellmark.sources.protocols.http import HttpClient
from swellmark.sources.remote_files import FetchContext, RemoteFile

_HASH_COLUMN = 6


def list_files(source: CdipSource, visit: FetchContext) -> Iterator[RemoteFile]:
    """The files change in place. CDIP's table of hashes tells when; for one not in it, the server does."""
    web, hashes, absent = HttpClient(visit.retry), {}, []
    with suppress(NotFoundError):
        rows = (line.split("\t") for line in web.get(source.hashes_url).text.splitlines())
        hashes = {row[0]: row[_HASH_COLUMN] for row in rows if len(row) > _HASH_COLUMN}
    for station in source.stations:
        missing = 0
        for folder, name in (
            (f"archive/{station}p1", f"{station}p1_historic.nc"),
            ("realtime", f"{station}p1_rt.nc"),
        ):
            with visit.failures.isolate(name):
                try:
                    offer = web.probe(name, f"{source.url.rstrip('/')}/fileServer/cdip/{folder}/{name}")
                except NotFoundError:
                    missing += 1
                else:
                    yield replace(offer, version=hashes.get(name, offer.version))
        absent += [station] * (missing == 2)
    if absent:
        raise NotFoundError(f"CDIP has no file of station {', '.join(absent)}; check `stations`")
