"""Flag stored records again, where they were flagged under other QC settings."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from swellmark.db.binary_copy import Records
from swellmark.db.connection import Row
from swellmark.db.records import input_files, qc_flags, tracks
from swellmark.pipeline.parallel import run_tasks
from swellmark.pipeline.qc.flags import RecordFlagger
from swellmark.pipeline.workspace import Workspace
from swellmark_models.arrays import Bools, Ints

_MAX_SERIAL_FILES = 20  # so few are not worth starting workers for


@dataclass(frozen=True)
class QcResult:
    """What flagging again did to one mission or station. The fields are the keys of `--json`."""

    data: str
    """What was flagged, such as "mission JASON-3" or "station 46042"."""
    files: int
    """The number of files that were flagged again."""
    changed: int
    """The number of records whose flags changed."""


def _list_stale_files(workspace: Workspace) -> list[Row]:
    return qc_flags.list_files_with_outdated_qc(workspace.db, workspace.settings.qc.model_dump())


def list_stale_file_ids(workspace: Workspace) -> list[int]:
    """List, in order, the ids of the files that were flagged under other settings."""
    return sorted(file["id"] for file in _list_stale_files(workspace))


def rerun_qc(workspace: Workspace, among_ids: range | None = None) -> list[QcResult]:
    """Flag again the records of each file that was flagged under other QC settings.

    Changed flags are stored as a new load, so published releases keep theirs.

    Parameters
    ----------
    workspace : Workspace
        The home to work in, whose `[qc]` settings are applied.
    among_ids : range, optional
        The ids of the files to consider. By default, all.

    Returns
    -------
    list of QcResult
        A result for each mission and station that had such files.
    """
    files = _list_stale_files(workspace)
    if among_ids is not None:
        files = [file for file in files if file["id"] in among_ids]
    parallel = len(files) > _MAX_SERIAL_FILES
    changed_by_file = run_tasks(_reflag_file, workspace, files, "flagging files again", parallel)

    file_counts = Counter(file["subject"] for file in files)
    changed_counts: Counter[str] = Counter()
    for file, changed in zip(files, changed_by_file, strict=True):
        changed_counts[file["subject"]] += changed
    if changed_counts.total():
        tracks.refresh_statistics(workspace.db)
    return [
        QcResult(subject, file_counts[subject], changed_counts[subject]) for subject in sorted(file_counts)
    ]


def _reflag_file(workspace: Workspace, file: Row) -> int:
    """Flag one file's records again, in one transaction, and return how many of them changed."""
    db = workspace.db
    kind, _, name = file["subject"].partition(" ")
    reflag = _reflag_buoy if kind == "station" else _reflag_track
    with db.transaction():
        input_files.block_snapshots(db)  # first, as every load takes its locks in this order
        changed = reflag(workspace, name, file["id"])
        qc_flags.record_qc_settings(db, file["id"], workspace.settings.qc.model_dump())
    return changed


def _reflag_buoy(workspace: Workspace, station: str, file_id: int) -> int:
    db = workspace.db
    records = qc_flags.read_buoy_records(db, station, file_id)
    flags = _make_flagger(workspace, records).flag_buoy()
    has_changed = _find_changed_records(records, flags)
    if has_changed.any():
        changed_flags = {column: values[has_changed] for column, values in flags.items()}
        load = input_files.open_load(db, file_id)
        qc_flags.reflag_buoy(db, load, station, records["time"][has_changed], changed_flags)
    return int(has_changed.sum())


def _reflag_track(workspace: Workspace, mission: str, file_id: int) -> int:
    db = workspace.db
    claim = qc_flags.lock_and_find_claim(db, mission, file_id)
    if not claim:  # none of the file's records is still in use
        return 0
    records = qc_flags.read_track_records(db, claim)
    flags = _make_flagger(workspace, records).flag_track(mission, claim["keeps_flags"])
    has_changed = _find_changed_records(records, flags)
    if has_changed.any():
        load = input_files.open_load(db, file_id)
        qc_flags.reflag_track(db, load, claim, records["time"], flags)
    return int(has_changed.sum())


def _make_flagger(workspace: Workspace, records: Records) -> RecordFlagger:
    columns = {name: records[name] for name in records.dtype.names or ()}
    return RecordFlagger(records["time"], columns, workspace.settings.qc)


def _find_changed_records(records: Records, flags: Mapping[str, Ints]) -> Bools:
    """Return which records have a stored flag that differs from the new one."""
    stored_columns = records.dtype.names or ()
    differences = [values != records[name] for name, values in flags.items() if name in stored_columns]
    return np.asarray(np.any(differences, axis=0))
