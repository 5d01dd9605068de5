"""The archives that keep a mission's passes by cycle: NOAA's NCEI and AVISO."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from datetime import date
from itertools import groupby

from swellmark.config.sources import AvisoSource, NceiSource
from swellmark.sources.errors import NotFoundError
from swellmark.sources.protocols import http_index
from swellmark.sources.protocols.ftp import FtpSite
from swellmark.sources.protocols.http import HttpClient
from swellmark.sources.remote_files import FetchContext, RemoteFile

_PASS = re.compile(
    r"[A-Z0-9]{3}_(?P<product>[OIG]P[NRS])_2P(?P<baseline>[A-Za-z])[PS](?P<cycle>\d+)_(?P<number>\d+)"
    r"_(?P<first>\d{8})_\d{6}_(?P<last>\d{8})_\d{6}[^/]*\.(nc|zip|gz)$"
)
_BASELINES = "tabcdefghijklmnopqrsuvwxyz"  # oldest first: T is the test baseline that a mission starts with


def list_ncei_files(source: NceiSource, visit: FetchContext) -> Iterator[RemoteFile]:
    folder = f"{source.mission.lower().replace('-', '')}/{source.product}/{source.product}/"
    url = f"{source.url.rstrip('/')}/{folder}"
    return _best_of_each_pass(
        http_index.walk_index(HttpClient(visit.retry), url, source, visit.failures, _in_period(visit))
    )


def list_aviso_files(source: AvisoSource, visit: FetchContext) -> Iterator[RemoteFile]:
    url = f"{source.url.rstrip('/')}/{source.mission.lower()}/{source.product}/"
    site, wanted, empty = (
        visit.exit_stack.enter_context(closing(FtpSite(url, visit.retry))),
        _in_period(visit),
        True,
    )
    for offer in _best_of_each_pass(
        one for one in site.walk(source, visit.failures) if _PASS.search(one.key)
    ):
        empty = False
        if wanted(offer.key):
            yield offer
    if empty and not visit.failures.errors:
        raise NotFoundError(f"{url} looks empty, as it does until the product is added to the AVISO+ account")


def _in_period(visit: FetchContext) -> Callable[[str], bool]:
    def wanted(key: str) -> bool:
        found = _PASS.search(key)
        return bool(found and visit.overlaps_period(*map(date.fromisoformat, found.group("first", "last"))))

    return wanted


def _best_of_each_pass(offers: Iterable[RemoteFile]) -> Iterator[RemoteFile]:
    """The latest baseline, once: a tree may hold a pass under several names, and in several folders."""
    seen: dict[tuple[str, ...], int] = {}
    for _, in_folder in groupby(offers, lambda one: one.key.rpartition("/")[0]):
        best: dict[tuple[str, ...], RemoteFile] = {}
        for offer in in_folder:
            found = _PASS.search(offer.key)
            assert found is not None
            # Real-time files are no whole passes, and several can start in one.
            identity = (
                *found.group("cycle", "number"),
                found[0][20:35] if found["product"][0] == "O" else "",
            )
            if (rank := _BASELINES.index(found["baseline"].lower())) > seen.get(identity, -1):
                seen[identity], best[identity] = rank, offer
        yield from best.values()
