"""Ingest files and archives. Each file is loaded in one transaction, or recorded as rejected.

One odd file must not stop the half-million after it. Bad input and a bug of ours both reject only that file,
and a rejected file is tried again by the next ingest. A failure of the disk or the database stops the run.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from swellmark.config.read_options import ReadOptions
from swellmark.db.connection import Row
from swellmark.db.operations import status
from swellmark.db.records import buoys, input_files, tracks
from swellmark.db.records.input_files import ARCHIVE_SEPARATOR, InputFile
from swellmark.pipeline.correction import corrected_series
from swellmark.pipeline.ingest import deployments
from swellmark.pipeline.ingest.file_transaction import (
    IngestResult,
    PendingFile,
    leave_out,
    read_and_load,
)
from swellmark.pipeline.ingest.mending import StillLoadedError
from swellmark.pipeline.parallel import run_tasks
from swellmark.pipeline.workspace import Workspace
from swellmark.readers.files import archives
from swellmark.readers.files.archives import ArchiveMember
from swellmark.readers.files.rejection import Rejection, explain_rejection, log_bug
from swellmark.util.errors import DISK_FULL_ERRNOS, InputError, ServiceError
from swellmark.util.folders import walk_files
from swellmark.util.hashing import hash_file
from swellmark.util.progress import log
from swellmark.util.storage import LocalStoragePath, StoragePath, storage_path

_MAX_FILES_WITHOUT_WORKERS = 12
_STILL_LOADED_WARNING = (
    "it is now refused, but stays in use as an earlier swellmark read it, which may be wrong; ingest it "
    "again as the refusal says, or take it out with `swellmark withdraw`"
)
_STATION_WARNINGS = {
    "unplaced": "has no position, so it is in no matchup; ingest NDBC's station history, or ingest its file "
    "again with --lat and --lon",
    "assumed": "has records at times for which no position is given; the nearest in time is assumed",
    "no_height": "has no anemometer height, so its wind at 10 m is unknown; ingest NDBC's station history, "
    "or ingest its file again with --anemometer-height",
    "height_assumed": "has no anemometer height, so its wind is taken to be at 10 m; if it is not, ingest "
    "its file again with --anemometer-height",
}


def ingest_paths(workspace: Workspace, paths: Sequence[Path], options: ReadOptions) -> list[IngestResult]:
    """Ingest every file in these paths: read it, flag its records, store them and resolve overlaps.

    Parameters
    ----------
    workspace : Workspace
        The home, its settings and its database.
    paths : sequence of Path
        Files, folders and archives. Each file's format is recognised by its content.
    options : ReadOptions
        What the user says of all the files, such as their station or time zone.

    Returns
    -------
    list of IngestResult
        One for each file or member of an archive: loaded, unchanged, rejected or left out.

    Raises
    ------
    ServiceError, OSError
        If the database fails or the disk is full. The files loaded until then are kept.
    """
    pending_files = [
        PendingFile(LocalStoragePath(str(file)), options, in_folder=file != path)
        for path in paths
        for file in walk_files(path)
    ]
    results = [result for of_file in ingest_files(workspace, pending_files) for result in of_file]
    return results + finish_ingest(workspace, results)


def ingest_files(workspace: Workspace, pending_files: Sequence[PendingFile]) -> Iterator[list[IngestResult]]:
    """Ingest the files, and yield a list of results for each in turn: an archive has one for each member."""
    file_ids = input_files.reserve_ids(workspace.db, len(pending_files))
    tasks = list(zip(file_ids, pending_files, strict=True))
    parallel = len(tasks) > _MAX_FILES_WITHOUT_WORKERS
    for results in run_tasks(_ingest_file, workspace, tasks, "ingesting files", parallel):
        # Logged here, as the lines of several workers would mingle.
        for result in results:
            if result.status == "left out":
                log.warning("%s: left out: %s", result.path, result.reason)
            for warning in result.warnings:
                log.warning("%s: %s", result.path, warning)
            if result.bug_traceback:
                log_bug(result.path, result.bug_traceback)
        yield results


def finish_ingest(workspace: Workspace, results: Sequence[IngestResult]) -> list[IngestResult]:
    """Do the work that follows a run of files, once all of them are in.

    That may read earlier files again. Return the results of those that then met a bug of ours.
    """
    subjects = {result.subject or "" for result in results if result.status == "loaded"}
    # Even if nothing was loaded, as the last attempt may have met a bug.
    met_bugs = reread_incomplete_files(workspace, warn_if_missing=bool(subjects))
    if subjects:
        tracks.refresh_statistics(workspace.db)
        stations = [name.removeprefix("station ") for name in subjects if name.startswith("station ")]
        _warn_of_stations(workspace, stations)
    corrected_series.store_provisional_series(workspace)
    return met_bugs


def printable_path(location: StoragePath) -> str:
    """Return the absolute path or URL, as the table of input files has it."""
    return _storable_text(location.path.absolute() if isinstance(location, LocalStoragePath) else location)


def _storable_text(text: object) -> str:
    """Return text that PostgreSQL accepts: a file's name may hold undecodable bytes or NULs."""
    return str(text).encode(errors="backslashreplace").decode().replace("\0", "")


@dataclass
class _Attempt:
    """A file or member that is being ingested, and the path that its result shows."""

    file: InputFile
    shown_path: str


def _ingest_file(workspace: Workspace, task: tuple[int, PendingFile]) -> list[IngestResult]:
    """Ingest one file, or each member of one archive. The task's number is the id reserved for it."""
    file_id, pending = task
    location = pending.location
    file = InputFile(
        file_id,
        _storable_text(location.name),
        printable_path(location),
        sha256=None,
        options_given=pending.options.explicit_values(),
    )
    outer = _Attempt(file, _storable_text(location))
    if not location.exists():
        reason = "there is no such file or folder; check the path"
        return [IngestResult(outer.shown_path, "rejected", reason=reason)]

    results: list[IngestResult] = []
    arrival_order = pending.arrival_order or file_id
    with _rejecting_on_error(workspace, outer, results), location.local_copy() as path:
        archives.check_is_file(path)
        outer.file = replace(file, sha256=hash_file(path))
        with closing(archives.unpack_members(path, file.name, in_folder=pending.in_folder)) as members:
            for number, member in enumerate(members):
                if member.inner_path and number == 0 and not pending.reread_sha256:
                    # The archive opens, and may no longer hold the members that were rejected last time.
                    input_files.forget_rejections(workspace.db, file.path)
                attempt = _attempt_member(workspace, outer, member) if member.inner_path else outer
                if pending.reread_sha256 and pending.reread_sha256 != attempt.file.sha256:
                    continue
                with _rejecting_on_error(workspace, attempt, results):
                    results += _ingest_member(workspace, attempt, member, pending, arrival_order)
        is_all_left_out = results and all(result.status == "left out" for result in results)
        if is_all_left_out and not (pending.in_folder or pending.reread_sha256):
            raise InputError(archives.NO_DATA_MESSAGE)
    return results


def _ingest_member(
    workspace: Workspace, attempt: _Attempt, member: ArchiveMember, pending: PendingFile, arrival_order: int
) -> Iterator[IngestResult]:
    """Load one file or member, or leave it out if it is no data."""
    reason = member.explain_leaving_out()
    if reason is None:
        if member.error:
            raise InputError(member.error)
        named_member = replace(member, name=_storable_text(member.name))
        try:
            yield from read_and_load(
                workspace, attempt.file, named_member, pending, arrival_order, attempt.shown_path
            )
            return
        except StillLoadedError:
            raise
        except InputError as error:
            reason = member.explain_leaving_out(error)
            if reason is None:
                raise
    yield leave_out(workspace.db, attempt.file, reason, attempt.shown_path)


def _attempt_member(workspace: Workspace, archive: _Attempt, member: ArchiveMember) -> _Attempt:
    """Give a member of an archive its own id, path and digest."""
    (file_id,) = input_files.reserve_ids(workspace.db, 1)
    suffix = ARCHIVE_SEPARATOR + _storable_text(member.inner_path)
    sha256 = None if member.error else hash_file(member.path)
    file = InputFile(
        file_id, _storable_text(member.name), archive.file.path + suffix, sha256, archive.file.options_given
    )
    return _Attempt(file, archive.shown_path + suffix)


@contextmanager
def _rejecting_on_error(
    workspace: Workspace, attempt: _Attempt, results: list[IngestResult]
) -> Iterator[None]:
    """If the block fails, record the file as rejected and add that to the results."""
    warnings = []
    try:
        yield
        return
    except ServiceError:
        raise
    except StillLoadedError as error:
        rejection = Rejection(str(error))
        warnings.append(_STILL_LOADED_WARNING)
    except OSError as error:
        if error.errno in DISK_FULL_ERRNOS:  # no fault of the file's
            raise
        cause = error.strerror or error
        rejection = Rejection(f"it cannot be read ({cause}); check the file and its permissions")
    except Exception as error:
        rejection = explain_rejection(error)
    reason = _storable_text(rejection.reason)
    input_files.record_rejection(workspace.db, attempt.file, reason)
    results.append(
        IngestResult(
            attempt.shown_path,
            "rejected",
            reason=reason,
            warnings=warnings,
            bug_traceback=rejection.bug_traceback,
        )
    )


def reread_incomplete_files(workspace: Workspace, warn_if_missing: bool = True) -> list[IngestResult]:
    """Read again each file that lost values to one since withdrawn, or whose wind has new nodes to serve.

    Return the results of those that met a bug of ours. They stay incomplete, and so are tried again.
    """
    db = workspace.db
    tried_ids: set[int] = set()
    met_bugs: dict[int, IngestResult] = {}
    # Reading one file again can make another incomplete.
    while untried := [row for row in input_files.list_incomplete_files(db) if row["id"] not in tried_ids]:
        for row in untried:
            tried_ids.add(row["id"])
            for result in reread_file(workspace, row):
                if result.bug_traceback:
                    log_bug(result.path, result.bug_traceback)
                    met_bugs[row["id"]] = result
    if warn_if_missing:
        for row in input_files.list_incomplete_files(db):
            if row["id"] not in met_bugs:
                log.warning(
                    "%s is needed again, to fill in for a withdrawn file or to give new nodes their wind, "
                    "but has moved or changed; ingest it again",
                    row["path"],
                )
    return list(met_bugs.values())


def reread_file(workspace: Workspace, row: Row) -> list[IngestResult]:
    """Ingest a loaded file again with the options that it had. One that is gone gives no result."""
    with suppress(PermissionError):
        location = storage_path(row["path"])
        is_there = location.compute_sha256() == row["sha256"]
        if not is_there and ARCHIVE_SEPARATOR in row["path"]:
            location = storage_path(row["path"].partition(ARCHIVE_SEPARATOR)[0])
            is_there = location.exists()
        if is_there:
            (file_id,) = input_files.reserve_ids(workspace.db, 1)
            pending = PendingFile(location, ReadOptions(**row["options_given"]), reread_sha256=row["sha256"])
            return _ingest_file(workspace, (file_id, pending))
    return []


def _warn_of_stations(workspace: Workspace, stations: list[str]) -> None:
    """Warn of missing or doubtful positions and mast heights. A station's history may be the last file in."""
    for row in status.find_missing_station_metadata(workspace.db, stations):
        for gap, message in _STATION_WARNINGS.items():
            if row[gap]:
                log.warning("station %s %s", row["station"], message)
    for station in sorted(stations):
        if warning := deployments.check_position(buoys.list_placements(workspace.db, station)):
            log.warning("station %s %s", station, warning)
