"""Restore a release's folder as it was published. No file is taken unless it has the recorded SHA-256."""

from dataclasses import replace
from functools import partial

from swellmark.db.connection import Row
from swellmark.db.releases import metadata_copies, release_files
from swellmark.db.releases.versions import Release
from swellmark.pipeline import current_release
from swellmark.pipeline.altimeter_climate.run import add_altimeter_climate
from swellmark.pipeline.release.data_files import plan_parts, write_part
from swellmark.pipeline.release.published import find_release, verify_release
from swellmark.pipeline.release.run import lock_releases
from swellmark.pipeline.workspace import Workspace
from swellmark.products.release import manifest
from swellmark.products.release.staging import RepairStaging
from swellmark.util.progress import log, show_progress


def repair_release(workspace: Workspace, version: str) -> Row:
    """Rebuild a release's missing and changed files, and move stray ones out of its folder.

    Parameters
    ----------
    workspace : Workspace
        The database and the storage.
    version : str
        A release's version, or "latest".

    Returns
    -------
    dict
        What `verify_release` returns afterwards, and under `repaired` the problems that are gone.

    Raises
    ------
    InputError
        If there is no such release.
    """
    with lock_releases(workspace):
        release = find_release(workspace, version)
        before = verify_release(workspace, version)
        if before["intact"]:
            return before | {"repaired": []}
        damaged_paths = set()
        for entry in before["problems"]:
            if entry["problem"] == manifest.STRAY:
                _move_stray(workspace, release, entry["path"])
            else:
                damaged_paths.add(entry["path"])
        rebuild_files(workspace, release, damaged_paths)
        current_release.sync_latest_link(workspace.db, workspace.releases)
        after = verify_release(workspace, version)
    if not after["intact"] and release.software != manifest.software_versions():
        recorded = ", ".join(f"{name} {number}" for name, number in release.software.items())
        log.warning("other software may write other bytes; release %s was made with %s", version, recorded)
    remaining_paths = {entry["path"] for entry in after["problems"]}
    repaired = [entry for entry in before["problems"] if entry["path"] not in remaining_paths]
    return after | {"repaired": repaired}


def rebuild_files(workspace: Workspace, release: Release, paths: set[str]) -> None:
    """Restore these files of a release, from another release that has the same, or else from the database."""
    db = workspace.db
    checksums = {
        path: sha256 for path, sha256 in release_files.get_checksums(db, release).items() if path in paths
    }
    to_write = _link_identical_copies(workspace, release, checksums)
    staging = RepairStaging(workspace.releases, str(release.version), None, to_write, release.format_version)
    metadata_paths = metadata_copies.list_paths(db, release)
    data_paths = to_write.keys() - set(metadata_paths)
    if data_paths:
        parts = plan_parts(workspace, release, for_one_process=True)
        for part in show_progress(parts, "rebuilding missions and nodes", len(parts)):
            # Compared with itself, the release is unchanged, so only the damaged files are written.
            write_part(workspace, replace(part, previous=release, staging=staging))
        add_altimeter_climate(workspace, release, release, staging)
    for path in metadata_paths:
        staging.add_file(path, 0, partial(metadata_copies.restore_file, db, release, path))


def _link_identical_copies(
    workspace: Workspace, release: Release, checksums: dict[str, str]
) -> dict[str, str]:
    """Link each file that another release has intact. Return the checksums of the others."""
    remaining = dict(checksums)
    for path, other_version in release_files.find_identical_copies(workspace.db, release, list(checksums)):
        copy = workspace.releases / other_version / path
        if path in remaining and copy.compute_sha256() == remaining[path]:
            damaged = workspace.releases / str(release.version) / path
            damaged.remove()
            damaged.link_or_copy(copy)
            del remaining[path]
    return remaining


def _move_stray(workspace: Workspace, release: Release, path: str) -> None:
    """Move a stray file to the folder `strays`, as it may be somebody's work. A link is only removed."""
    stray = workspace.releases / str(release.version) / path
    if stray.size() is not None:
        storage_root = workspace.home.storage_root(workspace.settings.store)
        destination = storage_root / "strays" / str(release.version) / path
        while destination.exists():
            destination = replace(destination, address=f"{destination}~")
        destination.link_or_copy(stray)
        log.info("moved %s to %s", stray, destination)
    stray.remove()
