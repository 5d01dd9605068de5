"""Ingest files: each in one transaction, and each recorded as loaded or rejected."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from swellmark.config.read_options import ReadOptions
from swellmark.db.operations import status
from swellmark.db.records import buoys, input_files, tracks
from swellmark.db.records.input_files import ARCHIVE_SEPARATOR, InputFile
from swellmark.pipeline.correction import corrected_series
from swellmark.pipeline.ingest import deployments
from swellmark.pipeline.ingest.file_transaction import IngestResult, PendingFile, read_and_load
from swellmark.pipeline.parallel import run_tasks
from swellmark.pipeline.workspace import Workspace
from swellmark.readers.files import archives
from swellmark.readers.files.archives import ArchiveMember
from swellmark.readers.files.subprocess_reader import unforeseen
from swellmark.util.errors import DISK_FULL_ERRNOS, InputError, ServiceError
from swellmark.util.folders import walk_files
from swellmark.util.hashing import hash_file
from swellmark.util.progress import log
from swellmark.util.storage import LocalStoragePath, StoragePath, storage_path

_FEW_FILES = 12
_STATION_GAPS = {
    "unplaced": "has no position, so it is in no matchup; ingest NDBC's station history, or ingest its file "
    "again with --lat and --lon",
    "assumed": "has records at times for which no position is given; the nearest in time is assumed",
    "no_height": "has no anemometer height, so its wind at 10 m is unknown; ingest NDBC's station history, "
    "or ingest its file again with --anemometer-height",
    "height_assumed": "has no anemometer height, so its wind is taken to be at 10 m; if it is not, ingest "
    "its file again with --anemometer-height",
}


def ingest_paths(workspace: Workspace, paths: Sequence[Path], options: ReadOptions) -> list[IngestResult]:
    found = [PendingFile(LocalStoragePath(str(file)), options) for path in paths for file in walk_files(path)]
    outcomes = [one for members in ingest_files(workspace, found) for one in members]
    finish_ingest(workspace, outcomes)
    return outcomes


def ingest_files(workspace: Workspace, arrivals: Sequence[PendingFile]) -> Iterator[list[IngestResult]]:
    """An archive has an outcome for each of its members."""
    tasks = list(zip(input_files.reserve_ids(workspace.db, len(arrivals)), arrivals, strict=True))
    for outcomes in run_tasks(_ingest_file, workspace, tasks, "ingesting files", len(tasks) > _FEW_FILES):
        for outcome in outcomes:
            for warning in outcome.warnings:
                log.warning("%s: %s", outcome.path, warning)
        yield outcomes


def finish_ingest(workspace: Workspace, outcomes: Sequence[IngestResult]) -> None:
    if subjects := {one.subject or "" for one in outcomes if one.status == "loaded"}:
        reread_incomplete_files(workspace)
        tracks.refresh_statistics(workspace.db)
        _warn_of_stations(
            workspace, [one.removeprefix("station ") for one in subjects if one.startswith("station ")]
        )
    corrected_series.store_provisional_series(workspace)


def _printable(text: object) -> str:
    return str(text).encode(errors="backslashreplace").decode().replace("\0", "")


def printable_path(place: StoragePath) -> str:
    """As the ledger of input files has it."""
    return _printable(place.path.absolute() if isinstance(place, LocalStoragePath) else place)


@dataclass
class _Attempt:
    file: InputFile
    shown: str


def _ingest_file(workspace: Workspace, task: tuple[int, PendingFile]) -> list[IngestResult]:
    file_id, arrival = task
    place, options = arrival.location, arrival.options.explicit_values()
    whole = _Attempt(
        InputFile(file_id, _printable(place.name), printable_path(place), None, options), _printable(place)
    )
    if not place.exists():
        return [
            IngestResult(whole.shown, "rejected", reason="there is no such file or folder; check the path")
        ]
    outcomes: list[IngestResult] = []
    with _rejecting(workspace, whole, outcomes), place.local_copy() as path:
        archives.check_is_file(path)
        whole.file = replace(whole.file, sha256=hash_file(path))
        with closing(archives.unpack_members(path, whole.file.name)) as members:
            for number, member in enumerate(members):
                if member.inner_path and not number and not arrival.reread_sha256:
                    input_files.forget_rejections(workspace.db, whole.file.path)
                one = _of_member(workspace, whole, member) if member.inner_path else whole
                if arrival.reread_sha256 not in (None, one.file.sha256):
                    continue
                with _rejecting(workspace, one, outcomes):
                    if member.error:
                        raise InputError(member.error)
                    named = replace(member, name=_printable(member.name))
                    outcomes.append(
                        read_and_load(
                            workspace, one.file, named, arrival, arrival.arrival_order or file_id, one.shown
                        )
                    )
    return outcomes


def _of_member(workspace: Workspace, archive: _Attempt, member: ArchiveMember) -> _Attempt:
    (file_id,), inner = (
        input_files.reserve_ids(workspace.db, 1),
        ARCHIVE_SEPARATOR + _printable(member.inner_path),
    )
    sha256 = None if member.error else hash_file(member.path)
    file = InputFile(
        file_id, _printable(member.name), archive.file.path + inner, sha256, archive.file.options_given
    )
    return _Attempt(file, archive.shown + inner)


@contextmanager
def _rejecting(workspace: Workspace, attempt: _Attempt, outcomes: list[IngestResult]) -> Iterator[None]:
    try:
        yield
        return
    except InputError as error:
        reason = str(error)
    except OSError as error:
        if error.errno in DISK_FULL_ERRNOS:  # no fault of the file's
            raise
        reason = f"it cannot be read ({error.strerror or error}); check the file and its permissions"
    except ServiceError:
        raise
    except Exception as error:  # one odd file must not stop the half-million after it
        reason = unforeseen(error)
    reason = _printable(reason)
    input_files.record_rejection(workspace.db, attempt.file, reason)
    outcomes.append(IngestResult(attempt.shown, "rejected", reason=reason))


def reread_incomplete_files(workspace: Workspace) -> None:
    """Read again each file that lost values to one since withdrawn, or whose wind has new nodes to serve."""
    tried: set[int] = set()
    while waiting := [
        one for one in input_files.list_incomplete_files(workspace.db) if one["id"] not in tried
    ]:
        for row in waiting:
            tried.add(row["id"])
            (file_id,), options = (
                input_files.reserve_ids(workspace.db, 1),
                ReadOptions(**row["options_given"]),
            )
            with suppress(PermissionError):
                place = storage_path(row["path"])
                is_there = place.compute_sha256() == row["sha256"]
                if not is_there and ARCHIVE_SEPARATOR in row["path"]:
                    place = storage_path(row["path"].partition(ARCHIVE_SEPARATOR)[0])
                    is_there = place.exists()
                if is_there:
                    _ingest_file(
                        workspace, (file_id, PendingFile(place, options, reread_sha256=row["sha256"]))
                    )
    for row in input_files.list_incomplete_files(workspace.db):
        log.warning(
            "%s is needed again, to fill in for a withdrawn file or to give new nodes their wind, but has "
            "moved or changed; ingest it again",
            row["path"],
        )


def _warn_of_stations(workspace: Workspace, stations: list[str]) -> None:
    """After all files, as the history may have come last."""
    for row in status.find_missing_station_metadata(workspace.db, stations):
        for gap, message in _STATION_GAPS.items():
            if row[gap]:
                log.warning("station %s %s", row["station"], message)
    for station in sorted(stations):
        if doubt := deployments.check_position(buoys.list_placements(workspace.db, station)):
            log.warning("station %s %s", station, doubt)
