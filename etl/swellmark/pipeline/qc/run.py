"""Flag stored records again, where they were flagged under other settings."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from swellmark.db.binary_copy import Records
from swellmark.db.connection import Row
from swellmark.db.records import input_files, qc_flags, tracks
from swellmark.pipeline.parallel import run_tasks
from swellmark.pipeline.qc.flags import RecordFlagger
from swellmark.pipeline.workspace import Workspace
from swellmark_models.arrays import Bools, Ints

_FEW_FILES = 20


def list_stale_file_ids(workspace: Workspace) -> list[int]:
    return sorted(
        one["id"]
        for one in qc_flags.list_files_with_outdated_qc(workspace.db, workspace.settings.qc.model_dump())
    )


def rerun_qc(workspace: Workspace, among_ids: range | None = None) -> list[Row]:
    """For each mission and station: the files looked at, and the records whose flags changed."""
    stale = qc_flags.list_files_with_outdated_qc(workspace.db, workspace.settings.qc.model_dump())
    stale = [one for one in stale if among_ids is None or one["id"] in among_ids]
    totals: dict[str, Counter[str]] = {}
    results = run_tasks(_reflag_file, workspace, stale, "flagging files again", len(stale) > _FEW_FILES)
    for file, changed in zip(stale, results, strict=True):
        totals.setdefault(file["subject"], Counter()).update({"files": 1, "changed": changed})
    if any(one["changed"] for one in totals.values()):
        tracks.refresh_statistics(workspace.db)
    return [{"data": subject, **numbers} for subject, numbers in sorted(totals.items())]


def _reflag_file(workspace: Workspace, file: Row) -> int:
    db, settings = workspace.db, workspace.settings.qc
    kind, _, name = file["subject"].partition(" ")
    changed = np.zeros(0, bool)
    with db.transaction():
        input_files.block_snapshots(db)  # first, as every load takes its locks in this order
        if kind == "station":
            records = qc_flags.read_buoy_records(db, name, file["id"])
            found = _flagging(records, workspace).flag_buoy()
            if (changed := _differs(records, found)).any():
                new = {column: one[changed] for column, one in found.items()}
                qc_flags.reflag_buoy(
                    db, input_files.open_load(db, file["id"]), name, records["time"][changed], new
                )
        elif claim := qc_flags.lock_and_find_claim(db, name, file["id"]):
            records = qc_flags.read_track_records(db, claim)
            found = _flagging(records, workspace).flag_track(name, claim["keeps_flags"])
            if (changed := _differs(records, found)).any():
                qc_flags.reflag_track(
                    db, input_files.open_load(db, file["id"]), claim, records["time"], found
                )
        qc_flags.record_qc_settings(db, file["id"], settings.model_dump())
    return int(changed.sum())


def _flagging(records: Records, workspace: Workspace) -> RecordFlagger:
    return RecordFlagger(
        records["time"], {name: records[name] for name in records.dtype.names or ()}, workspace.settings.qc
    )


def _differs(records: Records, found: Mapping[str, Ints]) -> Bools:
    compared = [one != records[name] for name, one in found.items() if name in (records.dtype.names or ())]
    return np.asarray(np.any(compared, axis=0))
