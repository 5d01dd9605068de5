"""Download what is new or revised at a source. A file counts only once it is verified and in storage."""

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
from typing import Any, get_args

from swellmark.config.sources import AnySource, AodnSource, DatedSource, Feed, FolderSource, NdbcSource
from swellmark.db.connection import Row
from swellmark.db.operations import downloads
from swellmark.db.records import observations
from swellmark.db.records.input_files import ALL_LOADS
from swellmark.pipeline.workspace import Workspace
from swellmark.readers.files.integrity import check_download
from swellmark.readers.files.rejection import ReaderBugError, format_traceback, log_bug
from swellmark.sources import registry
from swellmark.sources.errors import (
    MAX_FAILURES_IN_A_ROW,
    CorruptDownloadError,
    FailureTracker,
    RetryPolicy,
    SourceError,
    TransientSourceError,
)
from swellmark.sources.remote_files import FetchContext, RecentFiles, RemoteFile
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count, iso_time
from swellmark.util.hashing import hash_file
from swellmark.util.progress import log, log_progress, show_progress

LISTING_BATCH_SIZE = 5000
_MAX_PROVIDER_WAIT_S = 86_400
_MAX_NAME_BYTES = 239  # file systems allow 255, and the name is longer while the file is being written
_HDF5_LOCK = threading.Lock()  # files download in threads, and HDF5 is not safe in them

BuoyPositions = set[tuple[float, float]]


@dataclass(frozen=True)
class FetchRequest:
    """What one run asks for. Each field that is set overrides the settings."""

    names: Sequence[str] = ()
    """The sources' labels. Empty for all."""
    since: date | None = None
    until: date | None = None
    dry_run: bool = False
    recent_files: RecentFiles = "take"


@dataclass
class FetchResult:
    """What came from one source: the numbers of files, their size, and the error if it failed."""

    source: str
    new: int = 0
    revised: int = 0
    unchanged: int = 0
    bytes: int = 0
    error: str | None = None
    can_pass: bool = False
    """Whether the error is transient, so that it is worth trying again later."""
    coming: list[Row] = field(default_factory=list)
    """In a dry run, the files that would be downloaded."""
    note: str | None = None
    """Why it has no files, or left some out, and what to change."""


def fetch_sources(workspace: Workspace, request: FetchRequest) -> list[FetchResult]:
    """Download what is new or revised at each source. One that fails does not stop the others.

    Parameters
    ----------
    workspace : Workspace
        The home, whose settings list the sources, and its database.
    request : FetchRequest
        Which sources and dates, and whether only to list what would come.

    Returns
    -------
    list of FetchResult
        One for each source, with its error if it failed.

    Raises
    ------
    InputError
        If the request names a source that the settings do not have.
    """
    buoy_positions = _list_offshore_buoys(workspace)
    sources = select_sources(workspace, request.names)
    return [fetch_source(workspace, source, request, buoy_positions) for source in sources]


def select_sources(
    workspace: Workspace, names: Sequence[str] = (), feed: Feed | None = None
) -> list[AnySource]:
    """Return the sources with these labels and of this feed, by default all, in the order of the feeds.

    Buoys come first, as they decide some of the altimeter cells.
    """
    sources = workspace.settings.sources
    labels = [source.label for source in sources]
    if unknown := [name for name in names if name not in labels]:
        raise InputError(
            f"there is no source {unknown[0]!r}; the settings have {', '.join(labels) or 'none'}"
        )
    named = [source for source in sources if not names or source.label in names]
    selected = [source for source in named if feed is None or source.feed == feed]
    return sorted(selected, key=lambda source: get_args(Feed).index(source.feed))


def forget_removed_sources(workspace: Workspace) -> None:
    """Forget the state of every source that the settings no longer have.

    Only the update may do this: a feeder shares the database, and its settings have only its own sources.
    """
    downloads.forget_sources_except(workspace.db, [source.label for source in workspace.settings.sources])


def fetch_source(
    workspace: Workspace, source: AnySource, request: FetchRequest, buoy_positions: BuoyPositions
) -> FetchResult:
    """Fetch one source, under a lock on it, unless its provider has asked us to wait."""
    db = workspace.db
    label = source.label
    with db.session_lock(f"source {label}", lambda: log.info("waiting for another fetch of %s", label)):
        state = {"notes": {}, "not_before": None} if request.dry_run else downloads.begin_fetch(db, source)
        if state["not_before"] and state["not_before"] > datetime.now(UTC):
            return FetchResult(label, error=state["error"], can_pass=True)
        context = _build_context(workspace, source, request, buoy_positions, state["notes"])
        result = FetchResult(label)
        with context.exit_stack:
            _SourceFetcher(workspace, source, context, request.dry_run, result).run()
            not_before = _report_errors(context.failures.errors, result)
        result.note = "; ".join(context.remarks) or _explain_empty_source(source, context, result)
        if not request.dry_run:
            context.save_notes()
            downloads.end_fetch(db, label, result.error, not_before)
        return result


def _list_offshore_buoys(workspace: Workspace) -> BuoyPositions:
    """Return the positions of the stored buoys that are far enough offshore, and of those sources list."""
    min_offshore_km = workspace.settings.calibration.min_offshore_km
    sites = observations.list_buoy_sites(workspace.db, ALL_LOADS)
    stored = {(site.lat, site.lon) for site in sites if site.coast_km >= min_offshore_km}
    listed = {(lat, lon) for lat, lon in downloads.list_remote_buoy_positions(workspace.db)}
    return stored | listed


def _build_context(
    workspace: Workspace,
    source: AnySource,
    request: FetchRequest,
    buoy_positions: BuoyPositions,
    notes: dict[str, Any],
) -> FetchContext:
    """Gather what a provider needs. `notes` is what it saved for itself in earlier fetches."""
    settings = workspace.settings
    previously_failing_keys = frozenset(notes.get("failing", ()))
    since = request.since or getattr(source, "since", None) or date.min
    until = request.until or getattr(source, "until", None) or date.max
    return FetchContext(
        RetryPolicy(settings.fetch, source.label),
        FailureTracker(settings.fetch, source.label, previously_failing_keys),
        workspace.home.path,
        settings.region,
        settings.calibration,
        since,
        until,
        buoy_positions,
        notes,
        partial(downloads.save_notes, workspace.db, source.label, notes),
        request.recent_files,
    )


def _explain_empty_source(source: AnySource, context: FetchContext, result: FetchResult) -> str | None:
    """Say which of the settings may have left a source with no file. Return None if it has any, or failed."""
    if result.new or result.revised or result.unchanged or result.error:
        return None
    limits = []
    if isinstance(source, DatedSource) and context.since != date.min:
        limits.append(f"from {context.since} (`since`)")
    if isinstance(source, DatedSource) and context.until != date.max:
        limits.append(f"up to {context.until} (`until`)")
    if isinstance(source, AodnSource | NdbcSource) and not getattr(source, "stations", ()):
        limits.append(f"for the region {context.region} (`region`)")
    if missions := getattr(source, "missions", ()):
        limits.append(f"of {', '.join(missions)} (`missions`)")
    if limits:
        return f"it has no file {' '.join(limits)}; ask for more"
    if isinstance(source, FolderSource):
        return (
            f"there is no file in {context.home / source.path.expanduser()}; put some there, or check `path`"
        )
    return "it lists no file; check its address in the settings"


def _report_errors(errors: Sequence[SourceError], result: FetchResult) -> datetime | None:
    """Put the last error in the result. Return the time until which the provider asks us to wait, if any."""
    if not errors:
        return None
    *other_errors, last_error = errors
    result.error = str(last_error)
    if other_errors:
        result.error += f" (and {format_count(len(other_errors), 'other fault')})"
    result.can_pass = any(isinstance(error, TransientSourceError) for error in errors)
    wait_s = getattr(last_error, "wait_s", 0)
    if not wait_s:
        return None
    next_second = datetime.now(UTC).replace(microsecond=0) + timedelta(seconds=1)
    not_before = next_second + timedelta(seconds=min(wait_s, _MAX_PROVIDER_WAIT_S))
    result.error += f"; it is left alone until {iso_time(not_before)}"
    return not_before


@dataclass(frozen=True)
class _Download:
    version: str | None
    sha256: str | None
    """None for a file that is read where it is, and so is not downloaded."""
    size: int


@dataclass
class _SourceFetcher:
    """One fetch of one source. It counts the files in `result`, and leaves its errors in the context."""

    workspace: Workspace
    source: AnySource
    context: FetchContext
    dry_run: bool
    result: FetchResult
    _corrupt_in_a_row: int = 0

    def run(self) -> None:
        """List the source's files and download those that have changed, a batch at a time."""
        failures = self.context.failures
        try:
            for files in self._list_in_batches():
                self._fetch_batch(files)
        except SourceError as error:
            failures.errors.append(error)
            failures.failing_keys |= failures.previously_failing_keys  # some may not have been tried again
        self.context.notes["failing"] = sorted(failures.failing_keys)

    def _list_in_batches(self) -> Iterator[list[RemoteFile]]:
        """Yield the listing in batches. What was listed before an error is still yielded."""
        label = self.source.label
        batch: list[RemoteFile] = []
        try:
            listing = registry.list_source_files(self.source, self.context)
            for file in log_progress(listing, f"listing {label}"):
                if file.download and not _is_safe_path(file.key):
                    log.warning("%s: skipped %r, which cannot be a file's name", label, file.key)
                    continue
                batch.append(file)
                if len(batch) == LISTING_BATCH_SIZE:
                    yield batch
                    batch = []
        except SourceError:
            yield batch
            raise
        yield batch

    def _fetch_batch(self, files: list[RemoteFile]) -> None:
        db = self.workspace.db
        label = self.source.label
        earlier = downloads.find_downloads(db, label, [file.key for file in files])
        changed = [file for file in files if _may_have_changed(file, earlier.get(file.key))]
        self.result.unchanged += len(files) - len(changed)
        if self.dry_run:
            for file in changed:
                state = self._count_file(earlier.get(file.key), sha256=None, size=file.size or 0)
                self.result.coming.append({"file": file.key, "state": state, "bytes": file.size})
            return
        self.context.wanted_keys[:] = [file.key for file in changed]
        with closing(_download_in_order(self._download, changed, self.source.connections)) as started:
            for file, wait_for_download in show_progress(started, f"fetching {label}", len(changed)):
                with self.context.failures.isolate(file.key):
                    try:
                        download = wait_for_download()
                    except CorruptDownloadError:
                        self._corrupt_in_a_row += 1
                        raise
                    self._corrupt_in_a_row = 0
                    downloads.record_download(
                        db, label, file.key, download.version, download.sha256, download.size, file.is_data
                    )
                    transferred_bytes = download.size if file.download else 0
                    self._count_file(earlier.get(file.key), download.sha256, transferred_bytes)

    def _count_file(self, earlier: Row | None, sha256: str | None, size: int) -> str:
        """Count a file as new, unchanged or revised against its earlier download, and return which."""
        self.result.bytes += size
        if earlier is None:
            self.result.new += 1
            return "new"
        if sha256 and sha256 == earlier["sha256"]:
            self.result.unchanged += 1
            return "unchanged"
        self.result.revised += 1
        return "revised"

    def _download(self, file: RemoteFile) -> _Download:
        """Download and verify one file, with retries. It appears in storage only if it is sound."""
        download_to = file.download
        if download_to is None:
            return _Download(file.version, sha256=None, size=file.size or 0)
        with (self.workspace.downloads / self.source.label / file.key).writing() as path:

            def attempt() -> _Download:
                version = download_to(path) or file.version
                _verify_download(path, file)
                return _Download(version, hash_file(path), path.stat().st_size)

            # A server that corrupts every file must not cost all the waits for each.
            is_hopeless = self._corrupt_in_a_row >= MAX_FAILURES_IN_A_ROW
            return self.context.retry.run(attempt, single_attempt=is_hopeless)


def _may_have_changed(file: RemoteFile, earlier: Row | None) -> bool:
    """Return whether to download the file. If the listing gives no version, only its bytes can tell."""
    return file.version is None or earlier is None or file.version != earlier["version"]


def _is_safe_path(key: str) -> bool:
    """Return whether a server's name for a file can be a path that stays inside the source's folder."""
    return key.isprintable() and all(
        part and not part.startswith(".") and len(part.encode()) <= _MAX_NAME_BYTES for part in key.split("/")
    )


def _verify_download(path: Path, file: RemoteFile) -> None:
    """Raise `CorruptDownloadError` unless the file is whole, and has the listed size and checksum."""
    try:
        with _HDF5_LOCK:
            check_download(path, file.key)
    except InputError as error:
        cause = str(error).partition(";")[0]  # the remedy is for users, and we retry by ourselves
        raise CorruptDownloadError(f"{file.key} came wrong: {cause}") from None
    except ReaderBugError as error:
        log_bug(file.key, format_traceback(error))  # the source's failure keeps only the message
        raise
    size = path.stat().st_size
    if file.size_is_exact and size != file.size:
        raise CorruptDownloadError(f"{file.key} came with {size:,} of its {file.size:,} bytes")
    if file.md5 and _compute_md5(path) != file.md5:
        raise CorruptDownloadError(f"{file.key} came with a wrong checksum")


def _compute_md5(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, partial(hashlib.md5, usedforsecurity=False)).hexdigest()


def _download_in_order(
    download: Callable[[RemoteFile], _Download], files: Iterable[RemoteFile], threads: int
) -> Generator[tuple[RemoteFile, Callable[[], _Download]]]:
    """Download in threads, and yield each file with a call that waits for it and returns or raises.

    They come in the order given, as that decides ties between files, and a race must not.
    """
    if threads == 1:
        for file in files:
            yield file, partial(download, file)
        return
    pool = ThreadPoolExecutor(threads)
    started: deque[tuple[RemoteFile, Future[_Download]]] = deque()
    try:
        for file in files:
            started.append((file, pool.submit(download, file)))
            if len(started) > threads:
                oldest_file, future = started.popleft()
                yield oldest_file, future.result
        for file, future in started:
            yield file, future.result
    finally:
        pool.shutdown(cancel_futures=True)
