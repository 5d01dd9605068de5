"""What speaks against replacing the current release with a new one."""

from swellmark.db.fits import studies
from swellmark.db.releases.versions import Release
from swellmark.pipeline.release import gate_fits, gate_records
from swellmark.pipeline.workspace import Workspace
from swellmark.util.progress import log

_MOST_NAMED = 10


def objections(space: Workspace, new: Release, current: Release) -> list[str]:
    db, limits = space.db, space.settings.gate
    groundless = list(gate_fits.on_withdrawn_buoys(db, new, limits))
    for name in studies.outdated(db, new.id, new.horizon):
        log.warning(
            "the study %s ran before its hindcast or corrections last changed; `swellmark downscale run` "
            "renews it",
            name,
        )
    if current.version is None:
        return groundless
    return [
        *groundless,
        *gate_fits.of_altimeters(db, new, current, limits),
        *_a_few(list(gate_fits.of_nodes(db, new, current, limits)), "corrections"),
        *gate_records.of_missions(db, new, current, limits),
        *_a_few(list(gate_records.of_nodes(db, new, current, limits)), "nodes"),
    ]


def _a_few(texts: list[str], of: str) -> list[str]:
    more = len(texts) - _MOST_NAMED
    return texts[:_MOST_NAMED] + [f"and likewise {more:,} more {of}"] * (more > 0)
