"""Make a release's folder as it was published. No file is taken unless it has the recorded SHA-256."""

from dataclasses import replace
from functools import partial

from swellmark.db.connection import Row
from swellmark.db.releases import metadata_copies, versions
from swellmark.db.releases.versions import Release
from swellmark.pipeline import current_release
from swellmark.pipeline.release import published
from swellmark.pipeline.release.data_files import plan_parts, write_part
from swellmark.pipeline.release.run import lock_releases
from swellmark.pipeline.workspace import Workspace
from swellmark.products.release import manifest
from swellmark.products.release.staging import RepairStaging
from swellmark.util.progress import log, show_progress


def repair_release(workspace: Workspace, version: str) -> Row:
    """As `verify` afterwards, with what was `repaired`."""
    with lock_releases(workspace):
        release, before = (
            published.find_release(workspace, version),
            published.verify_release(workspace, version),
        )
        if before["intact"]:
            return before | {"repaired": []}
        faults = {one["path"]: one["problem"] for one in before["problems"]}
        for path in (path for path, fault in faults.items() if fault == manifest.STRAY):
            _put_aside(workspace, release, path)
        rebuild_files(workspace, release, {path for path, fault in faults.items() if fault != manifest.STRAY})
        current_release.sync_latest_link(workspace.db, workspace.releases)
        after = published.verify_release(workspace, version)
    if not after["intact"] and release.software != manifest.software_versions():
        recorded = ", ".join(f"{name} {number}" for name, number in release.software.items())
        log.warning("other software may write other bytes; release %s was made with %s", version, recorded)
    left = {one["path"] for one in after["problems"]}
    return after | {"repaired": [one for one in before["problems"] if one["path"] not in left]}


def rebuild_files(workspace: Workspace, release: Release, paths: set[str]) -> None:
    """From another release that has the same file, or else from the database."""
    db = workspace.db
    wanted = {path: sha256 for path, sha256 in versions.get_checksums(db, release).items() if path in paths}
    for path, version in versions.find_identical_copies(db, release, list(wanted)):
        if path in wanted and (twin := workspace.releases / version / path).compute_sha256() == wanted[path]:
            (place := workspace.releases / str(release.version) / path).remove()
            place.link_or_copy(twin)
            del wanted[path]
    target, kept = (
        RepairStaging(workspace.releases, str(release.version), None, wanted),
        metadata_copies.list_paths(db, release),
    )
    if wanted.keys() - set(kept):
        parts = plan_parts(workspace, release)
        for part in show_progress(parts, "rebuilding missions and nodes", len(parts)):
            write_part(workspace, replace(part, previous=release, staging=target))
    for path in kept:
        target.add_file(path, 0, partial(metadata_copies.restore_file, db, release, path))


def _put_aside(workspace: Workspace, release: Release, path: str) -> None:
    """It may be somebody's work. A link holds none."""
    stray = workspace.releases / str(release.version) / path
    if stray.size() is not None:
        aside = workspace.home.storage_root(workspace.settings.store) / "strays" / str(release.version) / path
        while aside.exists():
            aside = replace(aside, address=f"{aside}~")
        aside.link_or_copy(stray)
        log.info("moved %s to %s", stray, aside)
    stray.remove()
