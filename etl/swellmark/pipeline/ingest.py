"""Ingest files: each in one transaction, and each recorded as loaded or rejected."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from swellmark.pipeline import loading
from swellmark.pipeline.correction import corrected_series
from swellmark.pipeline.workers import run_tasks
from swellmark.pipeline.workspace import Workspace
from swellmark.readers.detect import open_reading
from swellmark.readers.request import Request
from swellmark.shared.digests import file_digest
from swellmark.shared.errors import EnvironmentFault, InputError
from swellmark.shared.options import ReadOptions
from swellmark.shared.progress import log
from swellmark.shared.records import BuoySeries, Hindcast, Reading, StationHistory, Track
from swellmark.store import files, status, tracks
from swellmark.store.database import Row
from swellmark.store.files import InputFile

# Leaving these out of a later run is no wish to forget them.
_PLACING_OPTIONS = {"lat", "lon", "depth", "anemometer_height"}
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


def ingest(space: Workspace, paths: Sequence[Path], options: ReadOptions) -> list[Outcome]:
    found = [file for path in paths for file in _walk(path)]
    tasks = [
        (file_id, path, options)
        for file_id, path in zip(files.reserve_ids(space.db, len(found)), found, strict=True)
    ]
    outcomes = []
    for outcome in run_tasks(_ingest_file, space, tasks, "ingesting files", len(tasks) > _FEW_FILES):
        outcomes.append(outcome)
        for warning in outcome.warnings:
            log.warning("%s: %s", outcome.path, warning)
    if subjects := {one.subject or "" for one in outcomes if one.status == "loaded"}:
        tracks.refresh_statistics(space.db)
        _warn_of_stations(
            space, [one.removeprefix("station ") for one in subjects if one.startswith("station ")]
        )
    corrected_series.fill_provisional(space)
    return outcomes


def _walk(path: Path, within: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """In name order, without hidden files. What cannot be listed is passed on, to be rejected by name."""
    try:
        names = sorted(os.listdir(path))  # noqa: PTH208
    except OSError:
        yield path
        return
    if (real := path.resolve()) not in within:
        for name in names:
            if not name.startswith("."):
                yield from _walk(path / name, within | {real})


def _printable(path: Path | str) -> str:
    return str(path).encode(errors="backslashreplace").decode()


def _ingest_file(space: Workspace, task: tuple[int, Path, ReadOptions]) -> Outcome:
    file_id, path, options = task
    shown = _printable(path)
    file = InputFile(file_id, _printable(path.name), _printable(path.absolute()), None, options.given())
    if not os.path.lexists(path):
        return Outcome(shown, "rejected", reason="there is no such file or folder; check the path")
    try:
        if path.exists() and not path.is_file() and not path.is_dir():
            raise InputError("it is a pipe or a device; save the data to a file first")
        file = replace(file, sha256=file_digest(path))
        return _read_and_load(space, file, Request(path, file.name, options), shown)
    except InputError as error:
        reason = str(error)
    except OSError as error:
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


def _same_options(new: dict[str, Any], stored: dict[str, Any]) -> bool:
    return {
        name: value for name, value in stored.items() if name in new or name not in _PLACING_OPTIONS
    } == new


def _read_and_load(space: Workspace, file: InputFile, request: Request, shown: str) -> Outcome:
    db, settings = space.db, space.settings.qc
    assert file.sha256 is not None
    for twin in files.same_content(db, file.sha256):
        if twin["name"] == file.name and twin["options_given"] == file.options_given:
            return Outcome(shown, "unchanged", twin["format"], twin["subject"])

    with open_reading(request) as reading:
        content = reading.content
        source_id = tracks.prepare(db, content) if isinstance(content, Track) else 0
        with db.transaction():
            db.lock(f"file {file.sha256}")
            twins = files.same_content(db, file.sha256)
            earlier = next((one for one in twins if one["subject"] == reading.subject), None)
            if earlier and _same_options(reading.options, earlier["options_used"]):
                return Outcome(shown, "unchanged", reading.format, reading.subject)
            load = files.begin_load(db, file, reading, settings.model_dump())
            earlier_id = _withdraw(space, load, earlier, reading, request) if earlier else None
            if twins and not earlier:
                request.warn(f"the same content is also stored as {twins[0]['subject']}")
            match content:
                case Track():
                    done = loading.load_track(
                        db, load, source_id, content, earlier_id, settings, request.warn
                    )
                case BuoySeries():
                    done = loading.load_buoy(db, load, content, earlier_id, settings, request.warn)
                case StationHistory():
                    done = loading.load_history(db, load, content)
                case Hindcast():
                    done = loading.load_hindcast(db, load, content, earlier_id, request.warn)
            records, overlap = done
            files.finish_load(db, file, records, overlap, request.warnings)
    return Outcome(
        shown, "loaded", reading.format, reading.subject, records, **vars(overlap), warnings=request.warnings
    )


def _withdraw(space: Workspace, load: files.Load, earlier: Row, reading: Reading, request: Request) -> int:
    """The same bytes with other options correct a mistake, such as a wrong time zone."""
    if earlier["displaced_others"] and not isinstance(reading.content, BuoySeries):
        raise InputError(
            f"it was ingested before with other options ({earlier['options_used']}), and displaced values of "
            "other files that cannot be brought back; ingest it and those files under a new name"
        )
    files.withdraw(space.db, earlier["id"], load)
    request.warn("it was ingested before with other options; that reading is withdrawn")
    return int(earlier["id"])


def _warn_of_stations(space: Workspace, stations: list[str]) -> None:
    """After all files, as the history may have come last."""
    for row in status.station_gaps(space.db, stations):
        for gap, message in _STATION_GAPS.items():
            if row[gap]:
                log.warning("station %s %s", row["station"], message)
