"""The archives that keep a mission's Geophysical Data Records (GDR) by cycle: NOAA's NCEI and AVISO."""

import re
from collections.abc import Iterable, Iterator
from datetime import date
from functools import partial
from itertools import groupby

from swellmark.config.sources import AvisoSource, NceiSource
from swellmark.sources.errors import NotFoundError
from swellmark.sources.protocols.ftp import open_site
from swellmark.sources.protocols.http import HttpClient
from swellmark.sources.protocols.http_index import walk_index
from swellmark.sources.remote_files import FetchContext, RemoteFile

# As in JA3_GPN_2PfP100_050_20181027_084501_20181027_094114.nc
_PASS_FILE = re.compile(
    r"[A-Z0-9]{3}_(?P<product>[OIG]P[NRS])_2P(?P<baseline>[A-Za-z])[PS](?P<cycle>\d+)_(?P<number>\d+)"
    r"_(?P<first_day>\d{8})_\d{6}_(?P<last_day>\d{8})_\d{6}[^/]*\.(nc|zip|gz)$"
)
_START_TIME_IN_NAME = slice(20, 35)
_BASELINES = "tabcdefghijklmnopqrsuvwxyz"  # oldest first: T is the test baseline that a mission starts with


def list_ncei_files(source: NceiSource, context: FetchContext) -> Iterator[RemoteFile]:
    """List a Jason mission's passes in the period, from NCEI's web indexes."""
    mission_folder = source.mission.lower().replace("-", "")
    url = f"{source.url.rstrip('/')}/{mission_folder}/{source.product}/{source.product}/"
    is_wanted = partial(_is_pass_in_period, context=context)
    files = walk_index(HttpClient(context.retry), url, source, context.failures, is_wanted)
    return _keep_latest_baselines(files)


def list_aviso_files(source: AvisoSource, context: FetchContext) -> Iterator[RemoteFile]:
    """Yield a mission's passes in the period, from AVISO's FTP server."""
    url = f"{source.url.rstrip('/')}/{source.mission.lower()}/{source.product}/"
    files = open_site(url, context).walk(source, context.failures)
    passes = (file for file in files if _PASS_FILE.search(file.key))
    has_any_pass = False
    for file in _keep_latest_baselines(passes):
        has_any_pass = True
        if _is_pass_in_period(file.key, context):
            yield file
    if not has_any_pass and not context.failures.errors:
        raise NotFoundError(f"{url} looks empty, as it does until the product is added to the AVISO+ account")


def _is_pass_in_period(key: str, context: FetchContext) -> bool:
    match = _PASS_FILE.search(key)
    if match is None:
        return False
    first_day = date.fromisoformat(match["first_day"])
    last_day = date.fromisoformat(match["last_day"])
    return context.overlaps_period(first_day, last_day)


def _keep_latest_baselines(files: Iterable[RemoteFile]) -> Iterator[RemoteFile]:
    """Yield each pass once, at its latest processing baseline.

    A tree may hold a pass under several names, and in several folders. Each folder is yielded as soon as it
    is listed, so a pass comes again if a later folder has a later baseline.
    """
    latest_ranks: dict[tuple[str, ...], int] = {}
    for _, folder_files in groupby(files, lambda file: file.key.rpartition("/")[0]):
        latest_in_folder: dict[tuple[str, ...], RemoteFile] = {}
        for file in folder_files:
            match = _PASS_FILE.search(file.key)
            assert match is not None
            pass_id = _identify_pass(match)
            rank = _BASELINES.index(match["baseline"].lower())
            if rank > latest_ranks.get(pass_id, -1):
                latest_ranks[pass_id] = rank
                latest_in_folder[pass_id] = file
        yield from latest_in_folder.values()


def _identify_pass(name: re.Match[str]) -> tuple[str, ...]:
    """Return what a file's name has in common with the same pass at other baselines."""
    # Operational (real-time) files are no whole passes, and several can start in one.
    is_operational = name["product"].startswith("O")
    start_time = name[0][_START_TIME_IN_NAME] if is_operational else ""
    return name["cycle"], name["number"], start_time
