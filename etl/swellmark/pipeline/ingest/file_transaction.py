"""Load one file in one transaction, unless the ledger shows that it is stored already."""

from dataclasses import dataclass, field, replace
from typing import Literal

from swellmark.config.read_options import ReadOptions
from swellmark.db.connection import Database, Row
from swellmark.db.records import input_files, tracks
from swellmark.db.records.input_files import InputFile, Load, OverlapCounts
from swellmark.domain.records import BuoySeries, Finality, Hindcast, ParsedFile, StationHistory, Track
from swellmark.pipeline.ingest import record_loading, withdrawal
from swellmark.pipeline.qc.flags import Warn
from swellmark.pipeline.workspace import Workspace
from swellmark.readers.context import ReadContext
from swellmark.readers.detect import open_member
from swellmark.readers.files.archives import ArchiveMember
from swellmark.util.formatting import format_count
from swellmark.util.storage import StoragePath


@dataclass(frozen=True, slots=True)
class IngestResult:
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
class PendingFile:
    location: StoragePath
    options: ReadOptions
    arrival_order: int | None = None
    """Where it arrived among all files, if that was before now."""
    from_source: bool = False
    """Then its options are all that it has, and its path always names the same data."""
    reread_sha256: str | None = None
    """The digest of the one file in it to read again, as it was."""


def read_and_load(
    workspace: Workspace, file: InputFile, member: ArchiveMember, arrival: PendingFile, order: int, shown: str
) -> IngestResult:
    db, options = workspace.db, arrival.options
    assert file.sha256 is not None
    twins, sha256 = input_files.find_by_sha256(db, file.sha256), file.sha256
    if not (arrival.from_source or arrival.reread_sha256):
        options = _with_earlier_options(options, twins)
    file = replace(file, options_given=options.explicit_values())
    for twin in twins:
        is_same = (twin["name"], twin["options_given"]) == (file.name, file.options_given)
        if is_same and not twin["incomplete"] and not input_files.list_later_versions(db, file.path, twin):
            return IngestResult(shown, "unchanged", twin["format"], twin["subject"])

    request = ReadContext(member.path, member.name, options, in_batch=True)
    with open_member(request) as reading:
        source_id = (
            tracks.prepare_product_and_partitions(db, reading.content)
            if isinstance(reading.content, Track)
            else 0
        )
        with db.transaction():
            db.lock(f"file {sha256}")
            twins = input_files.find_by_sha256(db, sha256)
            earlier = next((one for one in twins if one["subject"] == reading.subject), None)
            undone = input_files.list_later_versions(db, file.path, earlier) if earlier else []
            if earlier and not undone:
                if earlier["options_used"] == reading.options and not earlier["incomplete"]:
                    return IngestResult(shown, "unchanged", reading.format, reading.subject)
                order = earlier["arrival"]
            # A file that is rolled back is the latest word, though it was produced before what it undoes.
            produced = max(
                filter(None, [reading.produced, *(one["produced"] for one in undone)]), default=None
            )
            qc = workspace.settings.qc.model_dump()
            load = input_files.begin_load(db, file, replace(reading, produced=produced), qc, order)
            renamed = [
                one for one in twins if (one["path"], one["arrival"]) == (file.path, arrival.arrival_order)
            ]
            if earlier:
                _read_again(db, load, reading, earlier, request)
            elif renamed:
                withdrawal.retire_file_records(
                    db, load, renamed[0]["subject"], renamed[0]["id"], "read again"
                )
                request.warn(f"its earlier reading, as {renamed[0]['subject']}, is withdrawn")
            elif twins:
                request.warn(
                    f"the same content is also stored as {twins[0]['subject']}; if that name was a mistake, "
                    "see `swellmark withdraw`"
                )
            # A user may save other periods at one path, and a real-time file's versions are other periods.
            if undone and arrival.from_source and reading.finality != Finality.REAL_TIME:
                for one in undone:
                    withdrawal.retire_file_records(
                        db, load, reading.subject, one["id"], "rolled back by its source"
                    )
                request.warn(f"it is rolled back, and {format_count(len(undone), 'later version')} withdrawn")
            records, overlap = _load(workspace, load, source_id, reading, request.warn)
            input_files.finish_load(db, file, records, request.warnings)
    return IngestResult(
        shown, "loaded", reading.format, reading.subject, records, **vars(overlap), warnings=request.warnings
    )


def _with_earlier_options(options: ReadOptions, twins: list[Row]) -> ReadOptions:
    """Mending one option on the command line is no wish to forget the others."""
    given = options.explicit_values()
    named = [f"{kind} {given[kind]}" for kind in withdrawal.SUBJECT_KINDS if kind in given]
    earlier = [one["options_given"] for one in twins if named in ([], [one["subject"]])]
    if not earlier:
        return options
    places = {"lat", "lon", "region"}
    kept = {name: one for name, one in earlier[-1].items() if name not in places or not places & set(given)}
    return ReadOptions(**kept | given | {"columns": kept.get("columns", {}) | options.columns})


def _read_again(db: Database, load: Load, reading: ParsedFile, earlier: Row, request: ReadContext) -> None:
    withdrawal.retire_file_records(db, load, reading.subject, earlier["id"], "read again")
    if earlier["options_used"] != reading.options:
        request.warn(
            f"its earlier reading is withdrawn; its options are now {request.options.explicit_values()}"
        )
        if versions := input_files.list_earlier_versions(db, load):
            request.warn(
                f"outside its period, the records of {format_count(len(versions), 'earlier version')} of it stay as "
                "they were read; if those are wrong too, use `swellmark withdraw` and ingest it again"
            )


def _load(
    workspace: Workspace, load: Load, source_id: int, reading: ParsedFile, warn: Warn
) -> tuple[int, OverlapCounts]:
    db, settings = workspace.db, workspace.settings.qc
    match content := reading.content:
        case Track():
            return record_loading.load_track(db, load, source_id, content, settings, warn)
        case BuoySeries():
            return record_loading.load_buoy(db, load, content, settings, warn)
        case StationHistory():
            return record_loading.load_history(db, load, content)
        case Hindcast():
            return record_loading.load_hindcast(db, load, content, warn)
