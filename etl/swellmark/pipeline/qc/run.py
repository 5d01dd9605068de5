"""Flag stored records again, where they were flagged under other settings."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from swellmark.db.binary_copy import Records
from swellmark.db.connection import Row
from swellmark.db.records import input_files, qc_flags, tracks
from swellmark.pipeline.parallel import run_tasks
from swellmark.pipeline.qc.flags import Flagging
from swellmark.pipeline.workspace import Workspace
from swellmark_models.arrays import Bools, Ints

_FEW_FILES = 20


def stale_ids(space: Workspace) -> list[int]:
    return sorted(one["id"] for one in qc_flags.stale_files(space.db, space.settings.qc.model_dump()))


def rerun_qc(space: Workspace, among_ids: range | None = None) -> list[Row]:
    """For each mission and station: the files looked at, and the records whose flags changed."""
    stale = qc_flags.stale_files(space.db, space.settings.qc.model_dump())
    stale = [one for one in stale if among_ids is None or one["id"] in among_ids]
    totals: dict[str, Counter[str]] = {}
    results = run_tasks(_reflag_file, space, stale, "flagging files again", len(stale) > _FEW_FILES)
    for file, changed in zip(stale, results, strict=True):
        totals.setdefault(file["subject"], Counter()).update({"files": 1, "changed": changed})
    if any(one["changed"] for one in totals.values()):
        tracks.refresh_statistics(space.db)
    return [{"data": subject, **numbers} for subject, numbers in sorted(totals.items())]


def _reflag_file(space: Workspace, file: Row) -> int:
    db, settings = space.db, space.settings.qc
    kind, _, name = file["subject"].partition(" ")
    changed = np.zeros(0, bool)
    with db.transaction():
        input_files.hold_horizon(db)  # first, as every load takes its locks in this order
        if kind == "station":
            records = qc_flags.buoy_records(db, name, file["id"])
            found = _flagging(records, space).of_buoy()
            if (changed := _differs(records, found)).any():
                new = {column: one[changed] for column, one in found.items()}
                qc_flags.reflag_buoy(
                    db, input_files.open_load(db, file["id"]), name, records["time"][changed], new
                )
        elif claim := qc_flags.live_claim(db, name, file["id"]):
            records = qc_flags.track_records(db, claim)
            found = _flagging(records, space).of_track(name, claim["keeps_flags"])
            if (changed := _differs(records, found)).any():
                qc_flags.reflag_track(
                    db, input_files.open_load(db, file["id"]), claim, records["time"], found
                )
        qc_flags.note_settings(db, file["id"], settings.model_dump())
    return int(changed.sum())


def _flagging(records: Records, space: Workspace) -> Flagging:
    return Flagging(
        records["time"], {name: records[name] for name in records.dtype.names or ()}, space.settings.qc
    )


def _differs(records: Records, found: Mapping[str, Ints]) -> Bools:
    compared = [one != records[name] for name, one in found.items() if name in (records.dtype.names or ())]
    return np.asarray(np.any(compared, axis=0))
