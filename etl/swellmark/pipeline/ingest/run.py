"""Ingest files: each in one transaction, and each recorded as loaded or rejected."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from swellmark.config.read_options import ReadOptions
from swellmark.db.operations import status
from swellmark.db.records import buoys, input_files, tracks
from swellmark.db.records.input_files import INSIDE, InputFile
from swellmark.pipeline.correction import corrected_series
from swellmark.pipeline.ingest import deployments
from swellmark.pipeline.ingest.file_transaction import Arrival, Outcome, read_and_load
from swellmark.pipeline.parallel import run_tasks
from swellmark.pipeline.workspace import Workspace
from swellmark.readers.files import archives
from swellmark.readers.files.archives import Member
from swellmark.readers.files.subprocess_reader import unforeseen
from swellmark.util.errors import NO_ROOM, EnvironmentFault, InputError
from swellmark.util.folders import walk
from swellmark.util.hashing import file_digest
from swellmark.util.progress import log
from swellmark.util.storage import LocalPlace, Place, place_at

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


def ingest(space: Workspace, paths: Sequence[Path], options: ReadOptions) -> list[Outcome]:
    found = [Arrival(LocalPlace(str(file)), options) for path in paths for file in walk(path)]
    outcomes = [one for members in ingest_each(space, found) for one in members]
    finish(space, outcomes)
    return outcomes


def ingest_each(space: Workspace, arrivals: Sequence[Arrival]) -> Iterator[list[Outcome]]:
    """An archive has an outcome for each of its members."""
    tasks = list(zip(input_files.reserve_ids(space.db, len(arrivals)), arrivals, strict=True))
    for outcomes in run_tasks(_ingest_file, space, tasks, "ingesting files", len(tasks) > _FEW_FILES):
        for outcome in outcomes:
            for warning in outcome.warnings:
                log.warning("%s: %s", outcome.path, warning)
        yield outcomes


def finish(space: Workspace, outcomes: Sequence[Outcome]) -> None:
    if subjects := {one.subject or "" for one in outcomes if one.status == "loaded"}:
        restore_displaced(space)
        tracks.refresh_statistics(space.db)
        _warn_of_stations(
            space, [one.removeprefix("station ") for one in subjects if one.startswith("station ")]
        )
    corrected_series.fill_provisional(space)


def _printable(text: object) -> str:
    return str(text).encode(errors="backslashreplace").decode().replace("\0", "")


def printable_path(place: Place) -> str:
    """As the ledger of input files has it."""
    return _printable(place.path.absolute() if isinstance(place, LocalPlace) else place)


@dataclass
class _Attempt:
    file: InputFile
    shown: str


def _ingest_file(space: Workspace, task: tuple[int, Arrival]) -> list[Outcome]:
    file_id, arrival = task
    place, options = arrival.place, arrival.options.given()
    whole = _Attempt(
        InputFile(file_id, _printable(place.name), printable_path(place), None, options), _printable(place)
    )
    if not place.exists():
        return [Outcome(whole.shown, "rejected", reason="there is no such file or folder; check the path")]
    outcomes: list[Outcome] = []
    with _rejecting(space, whole, outcomes), place.reading() as path:
        archives.check_is_file(path)
        whole.file = replace(whole.file, sha256=file_digest(path))
        with closing(archives.members(path, whole.file.name)) as members:
            for number, member in enumerate(members):
                if member.inner and not number and not arrival.only:
                    input_files.forget_rejections(space.db, whole.file.path)
                one = _of_member(space, whole, member) if member.inner else whole
                if arrival.only not in (None, one.file.sha256):
                    continue
                with _rejecting(space, one, outcomes):
                    if member.fault:
                        raise InputError(member.fault)
                    named = replace(member, name=_printable(member.name))
                    outcomes.append(
                        read_and_load(space, one.file, named, arrival, arrival.order or file_id, one.shown)
                    )
    return outcomes


def _of_member(space: Workspace, archive: _Attempt, member: Member) -> _Attempt:
    (file_id,), inner = input_files.reserve_ids(space.db, 1), INSIDE + _printable(member.inner)
    sha256 = None if member.fault else file_digest(member.path)
    file = InputFile(
        file_id, _printable(member.name), archive.file.path + inner, sha256, archive.file.options_given
    )
    return _Attempt(file, archive.shown + inner)


@contextmanager
def _rejecting(space: Workspace, attempt: _Attempt, outcomes: list[Outcome]) -> Iterator[None]:
    try:
        yield
        return
    except InputError as error:
        reason = str(error)
    except OSError as error:
        if error.errno in NO_ROOM:  # no fault of the file's
            raise
        reason = f"it cannot be read ({error.strerror or error}); check the file and its permissions"
    except EnvironmentFault:
        raise
    except Exception as error:  # one odd file must not stop the half-million after it
        reason = unforeseen(error)
    reason = _printable(reason)
    input_files.reject(space.db, attempt.file, reason)
    outcomes.append(Outcome(attempt.shown, "rejected", reason=reason))


def restore_displaced(space: Workspace) -> None:
    """Read again each file that lost values to one since withdrawn, or whose wind has new nodes to serve."""
    tried: set[int] = set()
    while waiting := [one for one in input_files.incomplete(space.db) if one["id"] not in tried]:
        for row in waiting:
            tried.add(row["id"])
            (file_id,), options = input_files.reserve_ids(space.db, 1), ReadOptions(**row["options_given"])
            with suppress(PermissionError):
                place = place_at(row["path"])
                is_there = place.digest() == row["sha256"]
                if not is_there and INSIDE in row["path"]:
                    place = place_at(row["path"].partition(INSIDE)[0])
                    is_there = place.exists()
                if is_there:
                    _ingest_file(space, (file_id, Arrival(place, options, only=row["sha256"])))
    for row in input_files.incomplete(space.db):
        log.warning(
            "%s is needed again, to fill in for a withdrawn file or to give new nodes their wind, but has "
            "moved or changed; ingest it again",
            row["path"],
        )


def _warn_of_stations(space: Workspace, stations: list[str]) -> None:
    """After all files, as the history may have come last."""
    for row in status.station_gaps(space.db, stations):
        for gap, message in _STATION_GAPS.items():
            if row[gap]:
                log.warning("station %s %s", row["station"], message)
    for station in sorted(stations):
        if doubt := deployments.doubt(buoys.placements(space.db, station)):
            log.warning("station %s %s", station, doubt)
