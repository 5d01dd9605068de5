"""Manage published releases: verify them, make an older one current, and prune them."""

from collections.abc import Sequence

from swellmark.db.connection import Row
from swellmark.db.records import input_files
from swellmark.db.releases import pruning, release_files, versions
from swellmark.db.releases.versions import Release
from swellmark.pipeline import current_release
from swellmark.pipeline.correction import corrected_series
from swellmark.pipeline.release.run import lock_releases
from swellmark.pipeline.workspace import Workspace
from swellmark.products.release import manifest, staging
from swellmark.products.release.staging import LATEST
from swellmark.util.errors import InputError, ServiceError


def find_release(workspace: Workspace, version: str) -> Release:
    """Find a published release by its version or as `latest`, and check that we can read its format."""
    if version == LATEST:
        release: Release | None = versions.get_current(workspace.db)
    else:
        release = versions.find_published(workspace.db, version)
    if release is None or release.version is None:
        raise InputError(f"there is no release {version!r}; `swellmark releases list` shows them")
    manifest.check_format(release.version, release.software)
    return release


def verify_release(workspace: Workspace, version: str) -> Row:
    """Check every file of a release against the checksums that the database and its manifest hold.

    Parameters
    ----------
    workspace : Workspace
        The database and the storage.
    version : str
        A release's version, or "latest".

    Returns
    -------
    dict
        What `--json` prints: the `version`, the number of `files` in the manifest, whether it is `intact`,
        and the `problems`, each with a `path` and a `problem`.

    Raises
    ------
    InputError
        If there is no such release.
    """
    release = find_release(workspace, version)
    expected = release_files.get_checksums(workspace.db, release)
    problems = manifest.verify_checksums(workspace.releases / str(release.version), expected)
    return {
        "version": release.version,
        "files": len(expected.keys() - {staging.MANIFEST, manifest.CHECKSUMS_FILE}),
        "intact": not problems,
        "problems": [{"path": path, "problem": problem} for path, problem in sorted(problems.items())],
    }


def use_release(workspace: Workspace, version: str) -> Row:
    """Make a release current again, in SQL and in the files.

    Parameters
    ----------
    workspace : Workspace
        The database and the storage.
    version : str
        The release to make current.

    Returns
    -------
    dict
        What `--json` prints: the `version`, the `previous` one, and the number of `later_loads`, which the
        release does not include and the views still show.

    Raises
    ------
    InputError
        If there is no such release.
    ServiceError
        If its files are damaged.
    """
    with lock_releases(workspace) as previous:
        release = find_release(workspace, version)
        verification = verify_release(workspace, version)
        if not verification["intact"]:
            first = verification["problems"][0]
            raise ServiceError(
                f"release {release.version} is damaged ({first['path']}: {first['problem']}), so it was "
                f"not made current; mend it with `swellmark releases verify {release.version} --repair`"
            )
        current_release.switch_to_release(
            workspace.db, workspace.releases, release, str(release.manifest_sha256)
        )
        later_loads = input_files.snapshot_loads(workspace.db) - release.as_of_load
    corrected_series.store_provisional_series(workspace)
    return {"version": release.version, "previous": previous.version, "later_loads": later_loads}


def prune_releases(workspace: Workspace, named_versions: Sequence[str], keep: int | None) -> Row:
    """Delete releases, and then the records and fits that no remaining release holds.

    Parameters
    ----------
    workspace : Workspace
        The database and the storage.
    named_versions : sequence of str
        Releases to delete.
    keep : int or None
        Also delete all but this many of the newest releases. The current one always stays.

    Returns
    -------
    dict
        What `--json` prints: the deleted `releases`, and the number of deleted rows of each kind.

    Raises
    ------
    InputError
        If a named release does not exist, or is current.
    """
    db = workspace.db
    with lock_releases(workspace) as current:
        releases = [find_release(workspace, version) for version in named_versions]
        if any(release.id == current.id for release in releases):
            raise InputError(f"release {current.version} is current; `swellmark releases use` another first")
        if keep:
            older = versions.summarise_published(db)[:-keep]
            releases += [find_release(workspace, row["version"]) for row in older]
        versions_by_id = {release.id: release.version for release in releases if release.id != current.id}
        pruning.mark_pruned(db, list(versions_by_id))
        # Also those of a run that was cut short. Files that a kept release shares are links, and stay.
        for version in pruning.list_pruned_versions(db):
            staging.remove_release(workspace.releases, version)
        deleted_rows = pruning.delete_unreferenced_rows(db)
    return {"releases": list(versions_by_id.values()), **deleted_rows}
