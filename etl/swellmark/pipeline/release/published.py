"""Look after published releases: check them, compare them, go back to one, and free their space."""

from collections.abc import Sequence
from contextlib import nullcontext

from swellmark.db.connection import Row
from swellmark.db.fits import calibrations, corrections
from swellmark.db.records import input_files
from swellmark.db.releases import pruning
from swellmark.db.releases import versions as releases
from swellmark.db.releases.versions import Release
from swellmark.pipeline import current_release
from swellmark.pipeline.correction import corrected_series
from swellmark.pipeline.release.run import lock_releases
from swellmark.pipeline.workspace import Workspace
from swellmark.products.release import manifest, staging
from swellmark.products.release.diff import SeriesDifference, describe_subject, is_series_file
from swellmark.products.release.staging import LATEST
from swellmark.util.errors import InputError, ServiceError
from swellmark.util.progress import show_progress
from swellmark.util.storage import StoragePath

_COEFFICIENTS = ("valid", "origin", "slope", "intercept", "sigma0_offset", "drift", "tail")


def find_release(workspace: Workspace, version: str) -> Release:
    release = (
        releases.get_current(workspace.db)
        if version == LATEST
        else releases.find_published(workspace.db, version)
    )
    if release is None or release.version is None:
        raise InputError(f"there is no release {version!r}; `swellmark releases list` shows them")
    manifest.check_format(release.version, release.software)
    return release


def _folder(workspace: Workspace, release: Release) -> StoragePath:
    if not (folder := workspace.releases / str(release.version)).exists():
        raise ServiceError(
            f"{folder} is missing; check `store` in the settings, or rebuild it with "
            f"`swellmark releases verify {release.version} --repair`"
        )
    return folder


def verify_release(workspace: Workspace, version: str) -> Row:
    """Check every file of a release against the checksums that the database and its manifest hold."""
    release = find_release(workspace, version)
    expected = releases.get_checksums(workspace.db, release)
    faults = manifest.verify_checksums(workspace.releases / str(release.version), expected)
    listed = len(expected.keys() - {staging.MANIFEST, manifest.CHECKSUMS_FILE})
    problems = [{"path": path, "problem": fault} for path, fault in sorted(faults.items())]
    return {"version": release.version, "files": listed, "intact": not faults, "problems": problems}


def use_release(workspace: Workspace, version: str) -> Row:
    """Make a release current again, in SQL and in the files."""
    with lock_releases(workspace) as previous:
        release = find_release(workspace, version)
        if not (checked := verify_release(workspace, version))["intact"]:
            first = checked["problems"][0]
            raise ServiceError(
                f"release {release.version} is damaged ({first['path']}: {first['problem']}), so it was "
                f"not made current; mend it with `swellmark releases verify {release.version} --repair`"
            )
        current_release.switch_to_release(
            workspace.db, workspace.releases, release, str(release.manifest_sha256)
        )
        later = input_files.snapshot_loads(workspace.db) - release.as_of_load
    corrected_series.store_provisional_series(workspace)
    return {"version": release.version, "previous": previous.version, "later_loads": later}


def prune_releases(workspace: Workspace, versions: Sequence[str], keep: int | None) -> Row:
    """Delete these releases, or all but the newest so many, and then whatever no other holds."""
    with lock_releases(workspace) as current:
        doomed = {one.id: one for one in (find_release(workspace, version) for version in versions)}
        if current.id in doomed:
            raise InputError(f"release {current.version} is current; `swellmark releases use` another first")
        older = (
            [
                find_release(workspace, one["version"])
                for one in releases.summarise_published(workspace.db)[:-keep]
            ]
            if keep
            else []
        )
        doomed |= {one.id: one for one in older if one.id != current.id}
        pruning.mark_pruned(workspace.db, list(doomed))
        # Also those of a run that was cut short. Files that a kept release shares are links, and stay.
        for version in pruning.list_pruned_versions(workspace.db):
            staging.remove_release(workspace.releases, version)
        return {
            "releases": [one.version for one in doomed.values()],
            **pruning.delete_unreferenced_rows(workspace.db),
        }


def compare_releases(workspace: Workspace, old_version: str, new_version: str) -> Row:
    old, new = find_release(workspace, old_version), find_release(workspace, new_version)
    folders, differing = (
        (_folder(workspace, old), _folder(workspace, new)),
        releases.list_differing_files(workspace.db, old, new),
    )
    found: dict[str, SeriesDifference] = {}
    for file in show_progress(differing, "comparing files", len(differing)):
        if is_series_file(path := file["path"]):
            old_copy, new_copy = (
                (folder / path).local_copy() if file[side] else nullcontext()
                for folder, side in zip(folders, ("old", "new"), strict=True)
            )
            with old_copy as before, new_copy as after:
                found.setdefault(
                    describe_subject(path), SeriesDifference(describe_subject(path))
                ).compare_files(path, before, after)
    kinds = {"added": (False, True), "removed": (True, False), "changed": (True, True)}
    return {
        "from": old.version,
        "to": new.version,
        "records": [{"data": one.data, **one.records} for one in found.values()],
        "largest_changes": [
            {"data": one.data, "variable": name, **change}
            for one in found.values()
            for name, change in one.largest.items()
        ],
        "calibrations": _changed_calibrations(workspace, old, new),
        "corrections": [
            {name: value for name, value in one.items() if name != "scores"}
            for one in corrections.list_changed(workspace.db, new.id, old.id, applied_only=False)
        ],
        "files": {
            kind: [one["path"] for one in differing if (one["old"], one["new"]) == sides]
            for kind, sides in kinds.items()
        },
    }


def _changed_calibrations(workspace: Workspace, old: Release, new: Release) -> list[Row]:
    """Only coefficients that are in use count."""
    periods: dict[tuple[str, str, str], dict[str, list[Row]]] = {}
    for side, release in (("from", old), ("to", new)):
        for row in calibrations.for_release(workspace.db, release.id):
            names = _COEFFICIENTS[:2] if row["origin"] in ("provider", "none") else _COEFFICIENTS
            both = periods.setdefault(
                (row["mission"], row["source"], row["variable"]), {"from": [], "to": []}
            )
            both[side].append(dict.fromkeys(_COEFFICIENTS) | {name: row[name] for name in names})
    return [
        {"mission": mission, "source": source, "variable": variable, **both}
        for (mission, source, variable), both in sorted(periods.items())
        if both["from"] != both["to"]
    ]
