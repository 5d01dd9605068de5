"""Flag stored records again, where they were flagged under other settings."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from swellmark.pipeline.checks import Flagging
from swellmark.pipeline.workers import run_tasks
from swellmark.pipeline.workspace import Workspace
from swellmark.store import files, reflagging, tracks
from swellmark.store.binary import Records
from swellmark.store.database import Row
from swellmark_models.arrays import Bools, Ints

_FEW_FILES = 20


def stale_ids(space: Workspace) -> list[int]:
    return sorted(one["id"] for one in reflagging.stale_files(space.db, space.settings.qc.model_dump()))


def rerun_qc(space: Workspace, among_ids: range | None = None) -> list[Row]:
    """For each mission and station: the files looked at, and the records whose flags changed."""
    stale = reflagging.stale_files(space.db, space.settings.qc.model_dump())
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
        files.hold_horizon(db)  # first, as every load takes its locks in this order
        if kind == "station":
            records = reflagging.buoy_records(db, name, file["id"])
            found = _flagging(records, space).of_buoy()
            if (changed := _differs(records, found)).any():
                new = {column: one[changed] for column, one in found.items()}
                reflagging.reflag_buoy(
                    db, files.open_load(db, file["id"]), name, records["time"][changed], new
                )
        elif claim := reflagging.live_claim(db, name, file["id"]):
            records = reflagging.track_records(db, claim)
            found = _flagging(records, space).of_track(name, claim["keeps_flags"])
            if (changed := _differs(records, found)).any():
                reflagging.reflag_track(db, files.open_load(db, file["id"]), claim, records["time"], found)
        reflagging.note_settings(db, file["id"], settings.model_dump())
    return int(changed.sum())


def _flagging(records: Records, space: Workspace) -> Flagging:
    return Flagging(
        records["time"], {name: records[name] for name in records.dtype.names or ()}, space.settings.qc
    )


def _differs(records: Records, found: Mapping[str, Ints]) -> Bools:
    compared = [one != records[name] for name, one in found.items() if name in (records.dtype.names or ())]
    return np.asarray(np.any(compared, axis=0))
