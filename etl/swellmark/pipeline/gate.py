"""What speaks against replacing the current release with a new one."""

from swellmark.pipeline.gating import fits, losses
from swellmark.pipeline.workspace import Workspace
from swellmark.shared.progress import log
from swellmark.store import studies
from swellmark.store.releases import Release

_MOST_NAMED = 10


def objections(space: Workspace, new: Release, current: Release) -> list[str]:
    db, limits = space.db, space.settings.gate
    groundless = list(fits.on_withdrawn_buoys(db, new, limits))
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
        *fits.of_altimeters(db, new, current, limits),
        *_a_few(list(fits.of_nodes(db, new, current, limits)), "corrections"),
        *losses.of_missions(db, new, current, limits),
        *_a_few(list(losses.of_nodes(db, new, current, limits)), "nodes"),
    ]


def _a_few(texts: list[str], of: str) -> list[str]:
    more = len(texts) - _MOST_NAMED
    return texts[:_MOST_NAMED] + [f"and likewise {more:,} more {of}"] * (more > 0)
