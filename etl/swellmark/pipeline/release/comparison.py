"""Compare two published releases: their files, records, calibrations and corrections."""

from contextlib import nullcontext

from swellmark.db.connection import Row
from swellmark.db.fits import calibrations, corrections
from swellmark.db.releases import release_files
from swellmark.db.releases.versions import Release
from swellmark.pipeline.release.published import find_release
from swellmark.pipeline.workspace import Workspace
from swellmark.products.release.diff import SeriesDifference, describe_subject, is_series_file
from swellmark.util.errors import ServiceError
from swellmark.util.progress import show_progress
from swellmark.util.storage import StoragePath

_COEFFICIENTS = ("slope", "intercept", "sigma0_offset", "drift", "tail")


def compare_releases(workspace: Workspace, old_version: str, new_version: str) -> Row:
    """Find what changed from one release to another.

    Parameters
    ----------
    workspace : Workspace
        The database and the storage.
    old_version, new_version : str
        Each a release's version, or "latest".

    Returns
    -------
    dict
        What `--json` prints: the versions `from` and `to`; the counts of `records` and the `largest_changes`
        of each mission, hindcast and study; the `calibrations` and `corrections` that differ; and the
        `files` that were added, removed and changed.

    Raises
    ------
    InputError
        If there is no such release.
    ServiceError
        If a release's folder is missing.
    """
    old = find_release(workspace, old_version)
    new = find_release(workspace, new_version)
    old_folder = _find_folder(workspace, old)
    new_folder = _find_folder(workspace, new)
    files = release_files.list_differing_files(workspace.db, old, new)
    differences = _compare_series(old_folder, new_folder, files)
    changed_corrections = corrections.list_changed(workspace.db, new.id, old.id)
    return {
        "from": old.version,
        "to": new.version,
        "records": [{"data": difference.subject, **difference.records} for difference in differences],
        "largest_changes": [
            {"data": difference.subject, "variable": variable, **change}
            for difference in differences
            for variable, change in difference.largest.items()
        ],
        "calibrations": _compare_calibrations(workspace, old, new),
        "corrections": [
            {name: value for name, value in row.items() if name != "scores"} for row in changed_corrections
        ],
        "files": {
            "added": [file["path"] for file in files if file["new"] and not file["old"]],
            "removed": [file["path"] for file in files if file["old"] and not file["new"]],
            "changed": [file["path"] for file in files if file["old"] and file["new"]],
        },
    }


def _find_folder(workspace: Workspace, release: Release) -> StoragePath:
    folder = workspace.releases / str(release.version)
    if not folder.exists():
        raise ServiceError(
            f"{folder} is missing; check `store` in the settings, or rebuild it with "
            f"`swellmark releases verify {release.version} --repair`"
        )
    return folder


def _compare_series(
    old_folder: StoragePath, new_folder: StoragePath, files: list[Row]
) -> list[SeriesDifference]:
    """Compare the records in the files that differ. `old` and `new` say which releases have each file."""
    differences: dict[str, SeriesDifference] = {}
    for file in show_progress(files, "comparing files", len(files)):
        path = file["path"]
        if not is_series_file(path):
            continue
        subject = describe_subject(path)
        difference = differences.setdefault(subject, SeriesDifference(subject))
        old_copy = (old_folder / path).local_copy() if file["old"] else nullcontext()
        new_copy = (new_folder / path).local_copy() if file["new"] else nullcontext()
        with old_copy as old_path, new_copy as new_path:
            difference.compare_files(path, old_path, new_path)
    return list(differences.values())


def _compare_calibrations(workspace: Workspace, old: Release, new: Release) -> list[Row]:
    """List each product and variable whose calibration differs, with its periods in both releases."""
    old_periods = _read_periods(workspace, old)
    new_periods = _read_periods(workspace, new)
    changes = []
    for key in sorted(old_periods | new_periods):
        before = old_periods.get(key, [])
        after = new_periods.get(key, [])
        if before != after:
            mission, product, variable = key
            changes.append(
                {"mission": mission, "source": product, "variable": variable, "from": before, "to": after}
            )
    return changes


def _read_periods(workspace: Workspace, release: Release) -> dict[tuple[str, str, str], list[Row]]:
    """Read a release's calibrations by mission, product and variable. Coefficients not in use are None."""
    periods: dict[tuple[str, str, str], list[Row]] = {}
    for row in calibrations.for_release(workspace.db, release.id):
        is_applied = row["origin"] not in ("provider", "none")
        coefficients = {name: row[name] if is_applied else None for name in _COEFFICIENTS}
        key = (row["mission"], row["source"], row["variable"])
        periods.setdefault(key, []).append({"valid": row["valid"], "origin": row["origin"], **coefficients})
    return periods
