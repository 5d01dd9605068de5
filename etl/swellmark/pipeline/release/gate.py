"""The gate: the checks that a new release must pass before it replaces the current one."""

from swellmark.db.fits import studies
from swellmark.db.releases.versions import Release
from swellmark.pipeline.release import gate_fits, gate_records
from swellmark.pipeline.workspace import Workspace
from swellmark.util.progress import log

_MAX_LISTED = 10


def list_objections(workspace: Workspace, new: Release, current: Release) -> list[str]:
    """Compare a new release with the current one, within the limits of `[gate]` in the settings.

    Parameters
    ----------
    workspace : Workspace
        The database and the settings.
    new : Release
        The frozen candidate.
    current : Release
        The release that it would replace. Its version is None if nothing has been published.

    Returns
    -------
    list of str
        A sentence for each objection. With none, the new release passes.
    """
    db = workspace.db
    limits = workspace.settings.gate
    objections = list(gate_fits.check_withdrawn_buoys(db, new, limits))
    for name in studies.list_outdated(db, new.id, new.as_of_load):
        log.warning(
            "the study %s ran before its hindcast or corrections last changed; `swellmark downscale run` "
            "renews it",
            name,
        )
    if current.version is None:
        return objections
    objections += gate_fits.check_calibrations(db, new, current, limits)
    objections += _shorten(list(gate_fits.check_corrections(db, new, current, limits)), "corrections")
    objections += gate_records.check_mission_records(db, new, current, limits)
    objections += _shorten(list(gate_records.check_node_records(db, new, current, limits)), "nodes")
    return objections


def _shorten(objections: list[str], plural_noun: str) -> list[str]:
    """Keep the first few objections, and count the others."""
    unlisted = len(objections) - _MAX_LISTED
    if unlisted <= 0:
        return objections
    return [*objections[:_MAX_LISTED], f"and likewise {unlisted:,} more {plural_noun}"]
