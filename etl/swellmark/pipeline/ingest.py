"""Ingest files: each in one transaction, and each recorded as loaded or rejected."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from swellmark.pipeline import loading, withdrawing
from swellmark.pipeline.correction import corrected_series
from swellmark.pipeline.workers import run_tasks
from swellmark.pipeline.workspace import Workspace
from swellmark.readers.detect import open_reading
from swellmark.readers.request import Request
from swellmark.shared.digests import file_digest
from swellmark.shared.errors import NO_ROOM, EnvironmentFault, InputError
from swellmark.shared.folders import walk
from swellmark.shared.options import ReadOptions
from swellmark.shared.places import LocalPlace, Place, place_at
from swellmark.shared.progress import log
from swellmark.shared.records import BuoySeries, Hindcast, StationHistory, Track
from swellmark.store import files, status, tracks
from swellmark.store.database import Row
from swellmark.store.files import InputFile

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


@dataclass(frozen=True, slots=True)
class Outcome:
    path: str
    status: Literal["loaded", "unchanged", "rejected"]
    format: str | None = None
    subject: str | None = None
    records: int = 0
    replaced: int = 0
    """Stored records that this file's took the place of."""
    outranked: int = 0
    """Records of this file that a better file had given already."""
    reason: str | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Arrival:
    place: Place
    options: ReadOptions
    order: int | None = None
    """Where it arrived among all files, if that was before now."""


def ingest(space: Workspace, paths: Sequence[Path], options: ReadOptions) -> list[Outcome]:
    found = [Arrival(LocalPlace(str(file)), options) for path in paths for file in walk(path)]
    outcomes = list(ingest_each(space, found))
    finish(space, outcomes)
    return outcomes


def ingest_each(space: Workspace, arrivals: Sequence[Arrival]) -> Iterator[Outcome]:
    tasks = list(zip(files.reserve_ids(space.db, len(arrivals)), arrivals, strict=True))
    for outcome in run_tasks(_ingest_file, space, tasks, "ingesting files", len(tasks) > _FEW_FILES):
        for warning in outcome.warnings:
            log.warning("%s: %s", outcome.path, warning)
        yield outcome


def finish(space: Workspace, outcomes: Sequence[Outcome]) -> None:
    if subjects := {one.subject or "" for one in outcomes if one.status == "loaded"}:
        restore_displaced(space)
        tracks.refresh_statistics(space.db)
        _warn_of_stations(
            space, [one.removeprefix("station ") for one in subjects if one.startswith("station ")]
        )
    corrected_series.fill_provisional(space)


def _printable(text: object) -> str:
    return str(text).encode(errors="backslashreplace").decode()


def printable_path(place: Place) -> str:
    """As the ledger of input files has it."""
    return _printable(place.path.absolute() if isinstance(place, LocalPlace) else place)


def _ingest_file(space: Workspace, task: tuple[int, Arrival]) -> Outcome:
    file_id, arrival = task
    place, shown = arrival.place, _printable(arrival.place)
    file = InputFile(file_id, _printable(place.name), printable_path(place), None, arrival.options.given())
    if not place.exists():
        return Outcome(shown, "rejected", reason="there is no such file or folder; check the path")
    try:
        with place.reading() as path:
            if path.exists() and not path.is_file() and not path.is_dir():
                raise InputError("it is a pipe or a device; save the data to a file first")
            file = replace(file, sha256=file_digest(path))
            request = Request(path, file.name, arrival.options)
            return _read_and_load(space, file, request, shown, arrival.order or file_id)
    except InputError as error:
        reason = str(error)
    except OSError as error:
        if error.errno in NO_ROOM:  # no fault of the file's
            raise
        reason = f"it cannot be read ({error.strerror or error}); check the file and its permissions"
    except EnvironmentFault:
        raise
    except Exception as error:  # one odd file must not stop the half-million after it
        reason = (
            f"swellmark failed on it ({type(error).__name__}: {error}); if the file is sound, "
            "report this as a fault"
        )
    reason = _printable(reason).replace("\0", "")
    files.reject(space.db, file, reason)
    return Outcome(shown, "rejected", reason=reason)


def _with_earlier_options(options: ReadOptions, twins: list[Row]) -> ReadOptions:
    """Mending one option is no wish to forget the others."""
    given = options.given()
    named = [f"{kind} {given[kind]}" for kind in withdrawing.KINDS if kind in given]
    earlier = [one["options_given"] for one in twins if named in ([], [one["subject"]])]
    if not earlier:
        return options
    return ReadOptions(**earlier[-1] | given | {"columns": earlier[-1].get("columns", {}) | options.columns})


def _read_and_load(space: Workspace, file: InputFile, request: Request, shown: str, order: int) -> Outcome:
    db, settings = space.db, space.settings.qc
    assert file.sha256 is not None
    twins, sha256 = files.same_content(db, file.sha256), file.sha256
    request = replace(request, options=_with_earlier_options(request.options, twins))
    file = replace(file, options_given=request.options.given())
    for twin in twins:
        if (twin["name"], twin["options_given"], twin["incomplete"]) == (
            file.name,
            file.options_given,
            False,
        ):
            return Outcome(shown, "unchanged", twin["format"], twin["subject"])

    with open_reading(request) as reading:
        content = reading.content
        source_id = tracks.prepare(db, content) if isinstance(content, Track) else 0
        with db.transaction():
            db.lock(f"file {sha256}")
            twins = files.same_content(db, sha256)
            earlier = next((one for one in twins if one["subject"] == reading.subject), None)
            if earlier and earlier["options_used"] == reading.options and not earlier["incomplete"]:
                return Outcome(shown, "unchanged", reading.format, reading.subject)
            arrival = earlier["arrival"] if earlier else order
            load = files.begin_load(db, file, reading, settings.model_dump(), arrival)
            if earlier:
                withdrawing.take_back(db, load, reading.subject, earlier["id"], "read again")
                if earlier["options_used"] != reading.options:
                    request.warn(
                        f"its earlier reading is withdrawn; its options are now {file.options_given}"
                    )
            elif twins:
                request.warn(
                    f"the same content is also stored as {twins[0]['subject']}; if that name was a mistake, "
                    "see `swellmark withdraw`"
                )
            match content:
                case Track():
                    records, overlap = loading.load_track(
                        db, load, source_id, content, settings, request.warn
                    )
                case BuoySeries():
                    records, overlap = loading.load_buoy(db, load, content, settings, request.warn)
                case StationHistory():
                    records, overlap = loading.load_history(db, load, content)
                case Hindcast():
                    records, overlap = loading.load_hindcast(db, load, content, request.warn)
            files.finish_load(db, file, records, request.warnings)
    return Outcome(
        shown, "loaded", reading.format, reading.subject, records, **vars(overlap), warnings=request.warnings
    )


def restore_displaced(space: Workspace) -> None:
    """Read again each file that lost values to one that has since been withdrawn."""
    tried: set[int] = set()
    while waiting := [one for one in files.incomplete(space.db) if one["id"] not in tried]:
        for row in waiting:
            tried.add(row["id"])
            place, (file_id,) = place_at(row["path"]), files.reserve_ids(space.db, 1)
            with suppress(PermissionError):
                if place.digest() == row["sha256"]:
                    _ingest_file(space, (file_id, Arrival(place, ReadOptions(**row["options_given"]))))
    for row in files.incomplete(space.db):
        log.warning(
            "%s lost values to a file that is withdrawn, and has moved or changed; ingest it again",
            row["path"],
        )


def _warn_of_stations(space: Workspace, stations: list[str]) -> None:
    """After all files, as the history may have come last."""
    for row in status.station_gaps(space.db, stations):
        for gap, message in _STATION_GAPS.items():
            if row[gap]:
                log.warning("station %s %s", row["station"], message)
