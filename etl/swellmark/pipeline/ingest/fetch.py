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
from swellmark.db.records.input_files import LIVE
from swellmark.pipeline.workspace import Workspace
from swellmark.readers.files.integrity import check_whole
from swellmark.sources import registry
from swellmark.sources.errors import MOST_FAULTS_IN_A_ROW, Passing, Patience, Setbacks, SourceFault, Spoilt
from swellmark.sources.remote_files import Offer, Visit
from swellmark.util.errors import InputError
from swellmark.util.formatting import count, iso_time
from swellmark.util.hashing import file_digest
from swellmark.util.progress import log, log_progress, show_progress

OFFERS_AT_ONCE = 5000
_HDF5 = threading.Lock()

Buoys = set[tuple[float, float]]


@dataclass(frozen=True)
class Wish:
    """What one run asks for, over the settings."""

    names: Sequence[str] = ()
    since: date | None = None
    until: date | None = None
    dry_run: bool = False


@dataclass
class Fetched:
    source: str
    new: int = 0
    revised: int = 0
    unchanged: int = 0
    bytes: int = 0
    error: str | None = None
    can_pass: bool = False
    coming: list[Row] = field(default_factory=list)
    """Of a dry run."""


def chosen(space: Workspace, names: Sequence[str] = (), feed: Feed | None = None) -> list[AnySource]:
    labels = [one.label for one in space.settings.sources]
    if unknown := [name for name in names if name not in labels]:
        raise InputError(
            f"there is no source {unknown[0]!r}; the settings have {', '.join(labels) or 'none'}"
        )
    found = (
        one for one in space.settings.sources if one.label in (names or labels) and feed in (None, one.feed)
    )
    return sorted(found, key=lambda one: get_args(Feed).index(one.feed))


def fetch(space: Workspace, wish: Wish) -> list[Fetched]:
    """One source that fails does not stop the others."""
    buoys = _known_buoys(space)
    return [fetch_source(space, source, wish, buoys) for source in chosen(space, wish.names)]


def forget_removed_sources(space: Workspace) -> None:
    """For the update alone: a feeder shares the database, and its settings have only its own sources."""
    deliveries.keep_only(space.db, [one.label for one in space.settings.sources])


def _known_buoys(space: Workspace) -> Buoys:
    offshore = space.settings.calibration.min_offshore_km
    stored = {(one.lat, one.lon) for one in observations.sites(space.db, LIVE) if one.coast_km >= offshore}
    return stored | {(lat, lon) for lat, lon in deliveries.offered_buoys(space.db)}


def fetch_source(space: Workspace, source: AnySource, wish: Wish, buoys: Buoys) -> Fetched:
    db, name = space.db, source.label
    with db.holding(f"source {name}", lambda: log.info("waiting for another fetch of %s", name)):
        state = {"notes": {}, "not_before": None} if wish.dry_run else deliveries.begin_visit(db, source)
        if state["not_before"] and state["not_before"] > datetime.now(UTC):
            return Fetched(name, error=state["error"], can_pass=True)
        keep_notes = partial(deliveries.keep_notes, db, name, state["notes"])
        visit = Visit(
            Patience(space.settings.fetch, name),
            Setbacks(space.settings.fetch, name, frozenset(state["notes"].get("failing", ()))),
            space.home.path,
            space.settings.region,
            space.settings.calibration,
            wish.since or getattr(source, "since", None) or date.min,
            wish.until or getattr(source, "until", None) or date.max,
            buoys,
            state["notes"],
            keep_notes,
        )
        with visit.closing:
            fetching = _Fetching(space, source, visit, wish.dry_run, Fetched(name))
            not_before = fetching.run()
        if not wish.dry_run:
            keep_notes()
            deliveries.end_visit(db, name, fetching.done.error, not_before)
        return fetching.done


@dataclass(frozen=True)
class _Download:
    version: str | None
    sha256: str | None
    size: int


@dataclass
class _Fetching:
    space: Workspace
    source: AnySource
    visit: Visit
    dry_run: bool
    done: Fetched
    _spoilt_in_a_row: int = 0

    def run(self) -> datetime | None:
        """Gives the time before which the provider wants no visit."""
        setbacks = self.visit.setbacks
        try:
            for offers in self._listing():
                self._take(offers)
        except SourceFault as fault:
            setbacks.faults.append(fault)
            setbacks.failing |= setbacks.failed_before  # some may not have had their turn
        self.visit.notes["failing"] = sorted(setbacks.failing)
        if not (faults := setbacks.faults):
            return None
        more = f" (and {count(len(faults) - 1, 'other fault')})" if faults[1:] else ""
        self.done.error = f"{faults[-1]}{more}"
        self.done.can_pass = any(isinstance(one, Passing) for one in faults)
        if not (wait_s := getattr(faults[-1], "wait_s", 0)):
            return None
        not_before = datetime.now(UTC).replace(microsecond=0) + timedelta(seconds=min(wait_s, 86_400) + 1)
        self.done.error += f"; it is left alone until {iso_time(not_before)}"
        return not_before

    def _listing(self) -> Iterator[list[Offer]]:
        """What was listed before a fault is still taken."""
        batch: list[Offer] = []
        try:
            for offer in log_progress(
                registry.offers(self.source, self.visit), f"listing {self.source.label}"
            ):
                if offer.save and not _is_plain_path(offer.key):
                    log.warning("%s: skipped %r, which cannot be a file's name", self.source.label, offer.key)
                    continue
                batch.append(offer)
                if len(batch) == OFFERS_AT_ONCE:
                    yield batch
                    batch = []
        except SourceFault:
            yield batch
            raise
        yield batch

    def _take(self, offers: list[Offer]) -> None:
        known = deliveries.known(self.space.db, self.source.label, [one.key for one in offers])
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
                with self.visit.setbacks.confined_to(offer.key):
                    try:
                        got = outcome()
                    except Spoilt:
                        self._spoilt_in_a_row += 1
                        raise
                    self._spoilt_in_a_row = 0
                    deliveries.record(
                        self.space.db, self.source.label, offer.key, **vars(got), is_data=offer.is_data
                    )
                    self._count(known.get(offer.key), got.sha256, got.size if offer.save else 0)

    def _count(self, before: Row | None, sha256: str | None, size: int) -> str:
        state = (
            "new" if before is None else "unchanged" if sha256 and sha256 == before["sha256"] else "revised"
        )
        setattr(self.done, state, getattr(self.done, state) + 1)
        self.done.bytes += size
        return state

    def _download(self, offer: Offer) -> _Download:
        if (save := offer.save) is None:
            return _Download(offer.version, None, offer.size or 0)
        with (self.space.downloads / self.source.label / offer.key).writing() as path:

            def attempt() -> _Download:
                version = save(path) or offer.version
                _verify(path, offer)
                return _Download(version, file_digest(path), path.stat().st_size)

            # A server that spoils every file must not cost all the waits for each.
            return self.visit.patience.run(attempt, once=self._spoilt_in_a_row >= MOST_FAULTS_IN_A_ROW)


def _is_plain_path(key: str) -> bool:
    """A server's names must not lead out of the source's folder."""
    parts = key.split("/")
    return key.isprintable() and all(
        one and not one.startswith(".") and len(one.encode()) < 240 for one in parts
    )


def _verify(path: Path, offer: Offer) -> None:
    try:
        with _HDF5:
            check_whole(path, offer.key)
    except InputError as error:
        raise Spoilt(f"{offer.key} came wrong: {str(error).partition(';')[0]}") from None
    if offer.size_is_exact and path.stat().st_size != offer.size:
        raise Spoilt(f"{offer.key} came with {path.stat().st_size:,} of its {offer.size:,} bytes")
    if offer.md5:
        with path.open("rb") as file:
            if (
                hashlib.file_digest(file, partial(hashlib.md5, usedforsecurity=False)).hexdigest()
                != offer.md5
            ):
                raise Spoilt(f"{offer.key} came with a wrong checksum")


def _in_order(
    work: Callable[[Offer], _Download], offers: Iterable[Offer], threads: int
) -> Generator[tuple[Offer, Callable[[], _Download]], None, None]:
    """Each with a call that gives its outcome. The order decides ties between files, so no race may."""
    if threads == 1:
        yield from ((offer, partial(work, offer)) for offer in offers)
        return
    pool = ThreadPoolExecutor(threads)
    started: deque[tuple[Offer, Future[_Download]]] = deque()
    try:
        for offer in offers:
            started.append((offer, pool.submit(work, offer)))
            if len(started) > threads:
                yield started[0][0], started.popleft()[1].result
        yield from ((offer, future.result) for offer, future in started)
    finally:
        pool.shutdown(cancel_futures=True)
