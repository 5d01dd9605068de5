"""What speaks against replacing the current release with a new one."""

from swellmark.db.fits import studies
from swellmark.db.releases.versions import Release
from swellmark.pipeline.release import gate_fits, gate_records
from swellmark.pipeline.workspace import Workspace
from swellmark.util.progress import log

_MAX_NAMED = 10


def list_objections(workspace: Workspace, new: Release, current: Release) -> list[str]:
    db, limits = workspace.db, workspace.settings.gate
    groundless = list(gate_fits.check_withdrawn_buoys(db, new, limits))
    for name in studies.list_outdated(db, new.id, new.as_of_load):
        log.warning(
            "the study %s ran before its hindcast or corrections last changed; `swellmark downscale run` "
            "renews it",
            name,
        )
    if current.version is None:
        return groundless
    return [
        *groundless,
        *gate_fits.check_calibrations(db, new, current, limits),
        *_a_few(list(gate_fits.check_corrections(db, new, current, limits)), "corrections"),
        *gate_records.check_mission_records(db, new, current, limits),
        *_a_few(list(gate_records.check_node_records(db, new, current, limits)), "nodes"),
    ]


def _a_few(texts: list[str], of: str) -> list[str]:
    more = len(texts) - _MAX_NAMED
    return texts[:_MAX_NAMED] + [f"and likewise {more:,} more {of}"] * (more > 0)
