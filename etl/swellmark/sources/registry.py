"""Each kind of source in the settings, and what lists its files."""

from collections.abc import Callable, Iterator
from typing import Any

from swellmark.config.sources import AnySource
from swellmark.sources.errors import translating
from swellmark.sources.protocols import folder, ftp, http_index, s3
from swellmark.sources.providers import aodn, cdip, copernicus, era5, eumetsat, gdr_archives, ndbc, podaac
from swellmark.sources.remote_files import Offer, Visit

_LISTERS: dict[str, Callable[[Any, Visit], Iterator[Offer]]] = {
    "folder": folder.offers,
    "http": http_index.offers,
    "ftp": ftp.offers,
    "s3": s3.offers,
    "aodn": aodn.offers,
    "ndbc": ndbc.offers,
    "cdip": cdip.offers,
    "ncei": gdr_archives.ncei,
    "aviso": gdr_archives.aviso,
    "podaac": podaac.offers,
    "eumetsat": eumetsat.offers,
    "copernicus": copernicus.offers,
    "era5": era5.offers,
}


def offers(source: AnySource, visit: Visit) -> Iterator[Offer]:
    with translating():
        yield from (one for one in _LISTERS[source.kind](source, visit) if source.wants(one.key))
