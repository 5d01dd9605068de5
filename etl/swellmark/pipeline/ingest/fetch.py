"""Download what is new or revised at a source. A file counts only once it is verified and in the store."""

import hashlib
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import get_args

from swellmark.config.sources import AnySource, Feed
from swellmark.db.connection import Row
from swellmark.db.operations import downloads as deliveries
from swellmark.db.records import observations
from swellmark.db.records.input_files import ALL_LOADS
from swellmark.pipeline.workspace import Workspace
from swellmark.readers.files.integrity import check_download
from swellmark.sources import registry
from swellmark.sources.errors import (
    MAX_FAULTS_IN_A_ROW,
    CorruptDownloadError,
    FailureTracker,
    RetryPolicy,
    SourceError,
    TransientSourceError,
)
from swellmark.sources.remote_files import FetchContext, RemoteFile
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count, iso_time
from swellmark.util.hashing import hash_file
from swellmark.util.progress import log, log_progress, show_progress

LISTING_BATCH_SIZE = 5000
_HDF5 = threading.Lock()

BuoyPositions = set[tuple[float, float]]


@dataclass(frozen=True)
class FetchRequest:
    """What one run asks for, over the settings."""

    names: Sequence[str] = ()
    since: date | None = None
    until: date | None = None
    dry_run: bool = False


@dataclass
class FetchResult:
    source: str
    new: int = 0
    revised: int = 0
    unchanged: int = 0
    bytes: int = 0
    error: str | None = None
    can_pass: bool = False
    coming: list[Row] = field(default_factory=list)
    """Of a dry run."""


def select_sources(
    workspace: Workspace, names: Sequence[str] = (), feed: Feed | None = None
) -> list[AnySource]:
    labels = [one.label for one in workspace.settings.sources]
    if unknown := [name for name in names if name not in labels]:
        raise InputError(
            f"there is no source {unknown[0]!r}; the settings have {', '.join(labels) or 'none'}"
        )
    found = (
        one
        for one in workspace.settings.sources
        if one.label in (names or labels) and feed in (None, one.feed)
    )
    return sorted(found, key=lambda one: get_args(Feed).index(one.feed))


def fetch_sources(workspace: Workspace, wish: FetchRequest) -> list[FetchResult]:
    """One source that fails does not stop the others."""
    buoys = _known_buoys(workspace)
    return [fetch_source(workspace, source, wish, buoys) for source in select_sources(workspace, wish.names)]


def forget_removed_sources(workspace: Workspace) -> None:
    """For the update alone: a feeder shares the database, and its settings have only its own sources."""
    deliveries.forget_sources_except(workspace.db, [one.label for one in workspace.settings.sources])


def _known_buoys(workspace: Workspace) -> BuoyPositions:
    offshore = workspace.settings.calibration.min_offshore_km
    stored = {
        (one.lat, one.lon)
        for one in observations.list_buoy_sites(workspace.db, ALL_LOADS)
        if one.coast_km >= offshore
    }
    return stored | {(lat, lon) for lat, lon in deliveries.list_remote_buoy_positions(workspace.db)}


def fetch_source(
    workspace: Workspace, source: AnySource, wish: FetchRequest, buoys: BuoyPositions
) -> FetchResult:
    db, name = workspace.db, source.label
    with db.session_lock(f"source {name}", lambda: log.info("waiting for another fetch of %s", name)):
        state = {"notes": {}, "not_before": None} if wish.dry_run else deliveries.begin_fetch(db, source)
        if state["not_before"] and state["not_before"] > datetime.now(UTC):
            return FetchResult(name, error=state["error"], can_pass=True)
        keep_notes = partial(deliveries.save_notes, db, name, state["notes"])
        visit = FetchContext(
            RetryPolicy(workspace.settings.fetch, name),
            FailureTracker(workspace.settings.fetch, name, frozenset(state["notes"].get("failing", ()))),
            workspace.home.path,
            workspace.settings.region,
            workspace.settings.calibration,
            wish.since or getattr(source, "since", None) or date.min,
            wish.until or getattr(source, "until", None) or date.max,
            buoys,
            state["notes"],
            keep_notes,
        )
        with visit.exit_stack:
            fetching = _Fetching(workspace, source, visit, wish.dry_run, FetchResult(name))
            not_before = fetching.run()
        if not wish.dry_run:
            keep_notes()
            deliveries.end_fetch(db, name, fetching.done.error, not_before)
        return fetching.done


@dataclass(frozen=True)
class _Download:
    version: str | None
    sha256: str | None
    size: int


@dataclass
class _Fetching:
    workspace: Workspace
    source: AnySource
    visit: FetchContext
    dry_run: bool
    done: FetchResult
    _spoilt_in_a_row: int = 0

    def run(self) -> datetime | None:
        """Gives the time before which the provider wants no visit."""
        setbacks = self.visit.failures
        try:
            for offers in self._listing():
                self._take(offers)
        except SourceError as fault:
            setbacks.errors.append(fault)
            setbacks.failing_keys |= setbacks.previously_failing_keys  # some may not have had their turn
        self.visit.notes["failing"] = sorted(setbacks.failing_keys)
        if not (faults := setbacks.errors):
            return None
        more = f" (and {format_count(len(faults) - 1, 'other fault')})" if faults[1:] else ""
        self.done.error = f"{faults[-1]}{more}"
        self.done.can_pass = any(isinstance(one, TransientSourceError) for one in faults)
        if not (wait_s := getattr(faults[-1], "wait_s", 0)):
            return None
        not_before = datetime.now(UTC).replace(microsecond=0) + timedelta(seconds=min(wait_s, 86_400) + 1)
        self.done.error += f"; it is left alone until {iso_time(not_before)}"
        return not_before

    def _listing(self) -> Iterator[list[RemoteFile]]:
        """What was listed before a fault is still taken."""
        batch: list[RemoteFile] = []
        try:
            for offer in log_progress(
                registry.list_source_files(self.source, self.visit), f"listing {self.source.label}"
            ):
                if offer.download and not _is_plain_path(offer.key):
                    log.warning("%s: skipped %r, which cannot be a file's name", self.source.label, offer.key)
                    continue
                batch.append(offer)
                if len(batch) == LISTING_BATCH_SIZE:
                    yield batch
                    batch = []
        except SourceError:
            yield batch
            raise
        yield batch

    def _take(self, offers: list[RemoteFile]) -> None:
        known = deliveries.find_downloads(self.workspace.db, self.source.label, [one.key for one in offers])
        wanted = [
            one
            for one in offers
            if one.version is None or one.version != known.get(one.key, {}).get("version")
        ]
        self.done.unchanged += len(offers) - len(wanted)
        if self.dry_run:
            for offer in wanted:
                state = self._count(known.get(offer.key), None, offer.size or 0)
                self.done.coming.append({"file": offer.key, "state": state, "bytes": offer.size})
            return
        with closing(_in_order(self._download, wanted, self.source.connections)) as downloads:
            for offer, outcome in show_progress(downloads, f"fetching {self.source.label}", len(wanted)):
                with self.visit.failures.isolate(offer.key):
                    try:
                        got = outcome()
                    except CorruptDownloadError:
                        self._spoilt_in_a_row += 1
                        raise
                    self._spoilt_in_a_row = 0
                    deliveries.record_download(
                        self.workspace.db, self.source.label, offer.key, **vars(got), is_data=offer.is_data
                    )
                    self._count(known.get(offer.key), got.sha256, got.size if offer.download else 0)

    def _count(self, before: Row | None, sha256: str | None, size: int) -> str:
        state = (
            "new" if before is None else "unchanged" if sha256 and sha256 == before["sha256"] else "revised"
        )
        setattr(self.done, state, getattr(self.done, state) + 1)
        self.done.bytes += size
        return state

    def _download(self, offer: RemoteFile) -> _Download:
        if (save := offer.download) is None:
            return _Download(offer.version, None, offer.size or 0)
        with (self.workspace.downloads / self.source.label / offer.key).writing() as path:

            def attempt() -> _Download:
                version = save(path) or offer.version
                _verify(path, offer)
                return _Download(version, hash_file(path), path.stat().st_size)

            # A server that spoils every file must not cost all the waits for each.
            return self.visit.retry.run(attempt, single_attempt=self._spoilt_in_a_row >= MAX_FAULTS_IN_A_ROW)


def _is_plain_path(key: str) -> bool:
    """A server's names must not lead out of the source's folder."""
    parts = key.split("/")
    return key.isprintable() and all(
        one and not one.startswith(".") and len(one.encode()) < 240 for one in parts
    )


def _verify(path: Path, offer: RemoteFile) -> None:
    try:
        with _HDF5:
            check_download(path, offer.key)
    except InputError as error:
        raise CorruptDownloadError(f"{offer.key} came wrong: {str(error).partition(';')[0]}") from None
    if offer.size_is_exact and path.stat().st_size != offer.size:
        raise CorruptDownloadError(
            f"{offer.key} came with {path.stat().st_size:,} of its {offer.size:,} bytes"
        )
    if offer.md5:
        with path.open("rb") as file:
            if (
                hashlib.file_digest(file, partial(hashlib.md5, usedforsecurity=False)).hexdigest()
                != offer.md5
            ):
                raise CorruptDownloadError(f"{offer.key} came with a wrong checksum")


def _in_order(
    work: Callable[[RemoteFile], _Download], offers: Iterable[RemoteFile], threads: int
) -> Generator[tuple[RemoteFile, Callable[[], _Download]], None, None]:
    """Each with a call that gives its outcome. The order decides ties between files, so no race may."""
    if threads == 1:
        yield from ((offer, partial(work, offer)) for offer in offers)
        return
    pool = ThreadPoolExecutor(threads)
    started: deque[tuple[RemoteFile, Future[_Download]]] = deque()
    try:
        for offer in offers:
            started.append((offer, pool.submit(work, offer)))
            if len(started) > threads:
                yield started[0][0], started.popleft()[1].result
        yield from ((offer, future.result) for offer, future in started)
    finally:
        pool.shutdown(cancel_futures=True)
