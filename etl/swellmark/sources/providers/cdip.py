"""The Coastal Data Information Program's buoys, from its THREDDS server."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from swellmark.config.sources import Cdip
from swellmark.sources.errors import Missing
from swellmark.sources.protocols.http import Web
from swellmark.sources.remote_files import Offer, Visit

_HASH_COLUMN = 6


def offers(source: Cdip, visit: Visit) -> Iterator[Offer]:
    """The files change in place. CDIP's table of hashes tells when; for one not in it, the server does."""
    web, hashes, absent = Web(visit.patience), {}, []
    with suppress(Missing):
        rows = (line.split("\t") for line in web.page(source.hashes_url).text.splitlines())
        hashes = {row[0]: row[_HASH_COLUMN] for row in rows if len(row) > _HASH_COLUMN}
    for station in source.stations:
        missing = 0
        for folder, name in (
            (f"archive/{station}p1", f"{station}p1_historic.nc"),
            ("realtime", f"{station}p1_rt.nc"),
        ):
            with visit.setbacks.confined_to(name):
                try:
                    offer = web.probe(name, f"{source.url.rstrip('/')}/fileServer/cdip/{folder}/{name}")
                except Missing:
                    missing += 1
                else:
                    yield replace(offer, version=hashes.get(name, offer.version))
        absent += [station] * (missing == 2)
    if absent:
        raise Missing(f"CDIP has no file of station {', '.join(absent)}; check `stations`")
