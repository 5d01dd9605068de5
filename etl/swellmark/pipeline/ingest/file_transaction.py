"""Load one file in one transaction, unless the table of input files shows that it is stored already.

A file is known by the SHA-256 of its bytes. The loaded files with the same bytes are its *duplicates*. The
loaded files of the same path and subject are its *versions*. `mending` deals with a duplicate that earlier
readers read.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

from swellmark.config.read_options import ReadOptions
from swellmark.db.connection import Database, Row
from swellmark.db.records import hindcasts, input_files, rereading, tracks
from swellmark.db.records.input_files import InputFile, Load, OverlapCounts
from swellmark.domain.names import check_distinct_in_case, fold_case
from swellmark.domain.records import (
    MULTI_MISSION_FORMAT,
    BuoySeries,
    Finality,
    Hindcast,
    ParsedFile,
    StationHistory,
    Track,
)
from swellmark.pipeline.ingest import mending, record_loading
from swellmark.pipeline.ingest.withdrawal import SUBJECT_KINDS, retire_file_records
from swellmark.pipeline.qc.flags import Warn
from swellmark.pipeline.workspace import Workspace
from swellmark.readers.context import ReadContext
from swellmark.readers.detect import open_member
from swellmark.readers.files.archives import ArchiveMember
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count
from swellmark.util.storage import StoragePath

_POSITION_OPTIONS = {"lat", "lon", "region"}


@dataclass(frozen=True, slots=True)
class IngestResult:
    """What became of one file, or of one member of an archive."""

    path: str
    status: Literal["loaded", "unchanged", "rejected", "left out"]
    format: str | None = None
    subject: str | None = None
    """Whose data it is, as in `station 44014`."""
    records: int = 0
    replaced: int = 0
    """Stored records that this file's took the place of."""
    outranked: int = 0
    """Records of this file that a better file had given already."""
    reason: str | None = None
    """Why it was rejected or left out."""
    warnings: list[str] = field(default_factory=list)
    bug_traceback: str | None = None
    """Set if it was rejected for a bug of ours. It goes to the log, and is no part of `--json`."""

    @property
    def met_bug(self) -> bool:
        """Whether it was rejected for a bug of ours, and not as bad input."""
        return self.bug_traceback is not None


@dataclass(frozen=True, slots=True)
class PendingFile:
    """A file or an archive that waits to be ingested."""

    location: StoragePath
    options: ReadOptions
    arrival_order: int | None = None
    """Its place in the order of all files, if it arrived earlier as a download. None if it arrives now."""
    from_source: bool = False
    """A download's options are all that it has, and its path always names the same data."""
    reread_sha256: str | None = None
    """If set, only the file or member with this digest is read again, as it was."""
    in_folder: bool = False
    """Whether it was found in a folder, and so is left out if it is no data."""


@dataclass(frozen=True)
class _Classification:
    """How a parsed file relates to the loaded files with the same bytes. All is empty for new content."""

    earlier_load: Row | None = None
    """The duplicate of the same subject, which is now read again."""
    is_unchanged: bool = False
    """Whether reading it again would give what is stored."""
    outdated_id: int | None = None
    """The id of `earlier_load`, if only the readers have changed since."""
    later_versions: list[Row] = field(default_factory=list)
    """What its path has held since `earlier_load`. If there are any, the file was rolled back."""
    renamed_from: Row | None = None
    """The same file under another subject, from before its source's options or the readers changed."""
    also_stored_as: str | None = None
    """The subject of any other duplicate."""


def read_and_load(
    workspace: Workspace,
    file: InputFile,
    member: ArchiveMember,
    pending: PendingFile,
    arrival_order: int,
    shown_path: str,
) -> Iterator[IngestResult]:
    """Read one file or member, and load its records in one transaction unless they are stored already.

    A file of several missions has a transaction, a row among the input files and a result for each.

    `file` is its new row among the input files, `member` has its bytes, and `pending` is the file or archive
    that it came in. `arrival_order` breaks ties with other files. `shown_path` names it in the result.
    """
    db = workspace.db
    assert file.sha256 is not None
    duplicates = input_files.find_by_sha256(db, file.sha256)
    options = pending.options
    if not options.mission:
        # Only reading a file of several missions tells whether all of them are stored.
        duplicates = [row for row in duplicates if row["format"] != MULTI_MISSION_FORMAT]
    if not (pending.from_source or pending.reread_sha256):
        options = _inherit_options(options, duplicates)
    file = replace(file, options_given=options.explicit_values())
    if identical := _find_identical_load(db, file, duplicates):
        yield IngestResult(shown_path, "unchanged", identical["format"], identical["subject"])
        return

    period_kind = hindcasts.find_period_kind(db, options.hindcast) if options.hindcast else None
    context = ReadContext(member.path, member.name, options, in_batch=True, stored_period_kind=period_kind)
    try:
        with open_member(context) as whole_file:
            reader_warnings = list(context.warnings)
            for number, parsed in enumerate(whole_file.split_by_mission()):
                if number > 0:
                    file = replace(file, id=input_files.reserve_ids(db, 1)[0])
                if parsed.format == MULTI_MISSION_FORMAT:
                    # Stored as if read with --mission, so that reading it again brings back no other mission.
                    mission = parsed.subject.removeprefix("mission ")
                    file = replace(file, options_given=file.options_given | {"mission": mission})
                context.warnings[:] = reader_warnings  # less those of the mission before
                yield _load_parsed(workspace, file, parsed, context, pending, arrival_order, shown_path)
    except InputError as error:
        raise mending.flag_refused_file(db, file, duplicates, error) from None


def leave_out(db: Database, file: InputFile, reason: str, shown_path: str) -> IngestResult:
    """Pass over a file that is no data. If earlier readers took it for data, withdraw what they read."""
    input_files.forget_rejections(db, file.path)
    warnings = mending.withdraw_mistaken_readings(db, file, reason)
    return IngestResult(shown_path, "left out", reason=reason, warnings=warnings)


def _load_parsed(
    workspace: Workspace,
    file: InputFile,
    parsed: ParsedFile,
    context: ReadContext,
    pending: PendingFile,
    arrival_order: int,
    shown_path: str,
) -> IngestResult:
    """Load one subject's records in one transaction, unless they are stored already."""
    db = workspace.db
    unchanged = IngestResult(shown_path, "unchanged", parsed.format, parsed.subject)

    def warn(message: str) -> None:
        is_one_of_several = parsed.format == MULTI_MISSION_FORMAT
        context.warn(f"{parsed.subject}: {message}" if is_one_of_several else message)

    product_id = 0  # only a track has a product
    if isinstance(parsed.content, Track):
        product_id = tracks.prepare_product_and_partitions(db, parsed.content)
    try:
        with db.transaction():
            db.lock(f"file {file.sha256}")
            classification = _classify_file(db, file, parsed, pending)
            if classification.is_unchanged:
                return unchanged
            _check_hindcast_name(db, parsed, classification)
            load = _begin_load(workspace, file, parsed, classification, arrival_order)
            with mending.undoing_if_same(db, load, parsed.subject, classification.outdated_id):
                _retire_superseded(db, load, parsed, classification, pending, context)
                records, overlap = _load_records(workspace, load, product_id, parsed, warn)
            if classification.outdated_id:
                _warn_of_new_reading(db, load, "an earlier swellmark read it otherwise", context)
            input_files.finish_load(db, file, records, context.warnings)
    except mending.SameReadingError as same:
        rereading.confirm_reading(db, same.stored_file_id, parsed.precedence, context.warnings)
        return replace(unchanged, warnings=list(context.warnings))
    return IngestResult(
        shown_path,
        "loaded",
        parsed.format,
        parsed.subject,
        records,
        overlap.replaced,
        overlap.outranked,
        warnings=list(context.warnings),
    )


def _inherit_options(options: ReadOptions, duplicates: list[Row]) -> ReadOptions:
    """Fill in the options that the same bytes were last loaded with.

    Mending one option on the command line is no wish to forget the others.
    """
    new_options = options.explicit_values()
    subjects = [f"{kind} {new_options[kind]}" for kind in SUBJECT_KINDS if kind in new_options]
    same_subject = [row for row in duplicates if not subjects or subjects == [row["subject"]]]
    if not same_subject:
        return options
    inherited = same_subject[-1]["options_given"]
    if _POSITION_OPTIONS & set(new_options):  # a new point or region replaces the old one whole
        inherited = {name: value for name, value in inherited.items() if name not in _POSITION_OPTIONS}
    by_role = {name: inherited.get(name, {}) | new_options.get(name, {}) for name in ("columns", "units")}
    return ReadOptions(**inherited | new_options | by_role)


def _find_identical_load(db: Database, file: InputFile, duplicates: list[Row]) -> Row | None:
    """Find a duplicate that spares us reading the file: of the same name and options, and still in force."""
    for duplicate in duplicates:
        is_same = duplicate["name"] == file.name and duplicate["options_given"] == file.options_given
        if not is_same or duplicate["incomplete"] or rereading.is_outdated(duplicate):
            continue
        if not input_files.list_later_versions(db, file.path, duplicate):
            return duplicate
    return None


def _classify_file(
    db: Database, file: InputFile, parsed: ParsedFile, pending: PendingFile
) -> _Classification:
    """Decide whether the file is new, unchanged, read again, rolled back or renamed. It changes nothing."""
    assert file.sha256 is not None
    # Under the file's lock this time, as another process may have loaded it while we read.
    duplicates = input_files.find_by_sha256(db, file.sha256)
    for duplicate in duplicates:
        if duplicate["subject"] == parsed.subject:
            later_versions = input_files.list_later_versions(db, file.path, duplicate)
            is_in_force = not duplicate["incomplete"] and not later_versions
            is_same = is_in_force and duplicate["options_used"] == parsed.options
            if not rereading.is_outdated(duplicate):
                return _Classification(duplicate, is_unchanged=is_same, later_versions=later_versions)
            if is_same or (is_in_force and mending.is_outdated_reading(duplicate, file)):
                return _Classification(duplicate, outdated_id=duplicate["id"])
            return _Classification(duplicate, later_versions=later_versions)
    if parsed.format == MULTI_MISSION_FORMAT:  # its other missions are no other readings of it
        return _Classification()
    for duplicate in duplicates:
        is_same_download = duplicate["path"] == file.path and duplicate["arrival"] == pending.arrival_order
        # A file's name can give its subject, so only under the same name was the subject misread.
        if is_same_download or (
            duplicate["name"] == file.name and mending.is_outdated_reading(duplicate, file)
        ):
            return _Classification(renamed_from=duplicate)
    if duplicates:
        return _Classification(also_stored_as=duplicates[0]["subject"])
    return _Classification()


def _check_hindcast_name(db: Database, parsed: ParsedFile, classification: _Classification) -> None:
    """Refuse a new hindcast whose folder in a release would differ only in case from another's."""
    if not isinstance(parsed.content, Hindcast):
        return
    name = parsed.content.name
    db.lock(f"hindcast name {fold_case(name)}")
    leaving_id = classification.renamed_from["id"] if classification.renamed_from else None
    if not input_files.has_loaded_files(db, parsed.subject):
        check_distinct_in_case(name, input_files.list_hindcasts(db, leaving_id), "hindcast")


def _begin_load(
    workspace: Workspace,
    file: InputFile,
    parsed: ParsedFile,
    classification: _Classification,
    arrival_order: int,
) -> Load:
    """Record the file and its load, with the production time and arrival that rank it among other files."""
    if classification.later_versions:
        # A file that is rolled back is the latest word, though it was produced before what it undoes.
        production_times = [parsed.produced, *(row["produced"] for row in classification.later_versions)]
        parsed = replace(parsed, produced=max(filter(None, production_times), default=None))
    elif earlier_reading := classification.earlier_load or classification.renamed_from:
        arrival_order = earlier_reading["arrival"]  # reading it again must not raise its rank
    return input_files.begin_load(
        workspace.db, file, parsed, workspace.settings.qc.model_dump(), arrival_order
    )


def _retire_superseded(
    db: Database,
    load: Load,
    parsed: ParsedFile,
    classification: _Classification,
    pending: PendingFile,
    context: ReadContext,
) -> None:
    """Act on the classification: retire the loads that this one supersedes, and tell the user."""
    if earlier_load := classification.earlier_load:
        retire_file_records(db, load, parsed.subject, earlier_load["id"], "read again")
        if earlier_load["options_used"] != parsed.options and not classification.outdated_id:
            _warn_of_new_reading(
                db, load, f"its options are now {context.options.explicit_values()}", context
            )
    elif renamed_from := classification.renamed_from:
        retire_file_records(db, load, renamed_from["subject"], renamed_from["id"], "read again")
        context.warn(f"its earlier reading, as {renamed_from['subject']}, is withdrawn")
    elif classification.also_stored_as:
        context.warn(
            f"the same content is also stored as {classification.also_stored_as}; if that name was a "
            "mistake, see `swellmark withdraw`"
        )

    # A user may save other periods at one path, and a real-time file's versions are other periods.
    versions_are_revisions = pending.from_source and parsed.finality != Finality.REAL_TIME
    if classification.later_versions and versions_are_revisions:
        for version in classification.later_versions:
            retire_file_records(db, load, parsed.subject, version["id"], "rolled back by its source")
        versions = format_count(len(classification.later_versions), "later version")
        context.warn(f"it is rolled back, and {versions} withdrawn")


def _warn_of_new_reading(db: Database, load: Load, cause: str, context: ReadContext) -> None:
    context.warn(f"its earlier reading is withdrawn; {cause}")
    if earlier_versions := input_files.list_earlier_versions(db, load):
        versions = format_count(len(earlier_versions), "earlier version")
        context.warn(
            f"outside its period, the records of {versions} of it stay as they were read; if those are "
            "wrong too, use `swellmark withdraw` and ingest it again"
        )


def _load_records(
    workspace: Workspace, load: Load, product_id: int, parsed: ParsedFile, warn: Warn
) -> tuple[int, OverlapCounts]:
    """Check and insert the records, and return their number and how they overlapped those stored."""
    db = workspace.db
    settings = workspace.settings.qc
    content = parsed.content
    match content:
        case Track():
            return record_loading.load_track(db, load, product_id, content, settings, warn)
        case BuoySeries():
            return record_loading.load_buoy(db, load, content, settings, warn)
        case StationHistory():
            return record_loading.load_history(db, load, content)
        case Hindcast():
            return record_loading.load_hindcast(db, load, content, warn)
