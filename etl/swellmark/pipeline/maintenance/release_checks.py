"""Check that the releases' files are those that the database describes, and hold its values."""

from collections.abc import Iterator
from dataclasses import replace

from swellmark.db.releases import pruning, release_files, versions
from swellmark.db.releases.versions import Release
from swellmark.pipeline.altimeter_climate.run import add_altimeter_climate
from swellmark.pipeline.maintenance.findings import Finding
from swellmark.pipeline.release import published
from swellmark.pipeline.release.data_files import plan_parts, write_part
from swellmark.pipeline.workspace import Workspace
from swellmark.products.release import manifest, staging
from swellmark.products.release.staging import LATEST, DryRunStaging
from swellmark.util.formatting import format_count
from swellmark.util.progress import show_progress


def check_releases(workspace: Workspace, quick: bool) -> Iterator[Finding]:
    """Check that storage and SQL have the same releases, and that every file has its recorded size.

    Unless `quick`, the current release is checked by its checksums, and its values against SQL.
    """
    # Under the lock, so that we do not see a release that is half way through becoming current.
    with workspace.db.session_lock("switch"):
        current = versions.get_current(workspace.db)
        releases = versions.list_published(workspace.db)
        latest = staging.read_latest_version(workspace.releases)
        stray_folders = list(_check_for_stray_folders(workspace, releases))
    yield from stray_folders
    if current.version is None:
        yield Finding("ok", "the database has no release yet")
    elif latest != current.version:
        message = f"SQL shows {current.version}, but {workspace.releases / LATEST} names {latest or 'none'}"
        yield Finding("fault", message, f"check `store` in the settings; then {_repair_advice(current)}")
    for release in releases:
        manifest.check_format(release.version, release.software)
        if release.id == current.id and not quick:
            yield _describe_problems(release, _find_wrong_checksums(workspace), "checksums")
            yield _compare_values_with_sql(workspace, release)
        else:
            yield _describe_problems(release, _find_wrong_sizes(workspace, release), "sizes")


def _repair_advice(release: Release) -> str:
    return f"run `swellmark releases verify {release.version} --repair`"


def _check_for_stray_folders(workspace: Workspace, releases: list[Release]) -> Iterator[Finding]:
    known = {release.version for release in releases}
    pruned = pruning.list_pruned_versions(workspace.db)
    for version in staging.list_versions(workspace.releases):
        folder = workspace.releases / version
        if version in pruned:
            yield Finding(
                "warning", f"{folder} is left of a pruned release", "run `swellmark releases prune`"
            )
        elif version not in known:
            yield Finding(
                "fault",
                f"{folder} is a release that the database does not have",
                "check SWELLMARK_DATABASE_URL; if the database was lost, run `swellmark db restore`; if the "
                "release is later than the backup, move it out of that folder",
            )


def _find_wrong_checksums(workspace: Workspace) -> dict[str, str]:
    """Return what is wrong with each damaged file of the latest release, by path."""
    verified = published.verify_release(workspace, LATEST)
    return {file["path"]: file["problem"] for file in verified["problems"]}


def _find_wrong_sizes(workspace: Workspace, release: Release) -> dict[str, str]:
    """Return what is wrong with each file that has not its recorded size, by path."""
    folder = workspace.releases / str(release.version)
    files = release_files.stream_files(workspace.db, release, with_manifest=True)
    problems = {}
    for file in show_progress(files, f"checking {release.version}"):
        size = (folder / file["path"]).size()
        if size != file["size"]:
            problems[file["path"]] = "missing" if size is None else "changed"
    return problems


def _describe_problems(release: Release, problems: dict[str, str], compared: str) -> Finding:
    if not problems:
        return Finding("ok", f"the files of {release.version} have the recorded {compared}")
    path, problem = next(iter(problems.items()))
    files = format_count(len(problems), "damaged file")
    message = f"{release.version} has {files}, such as {path} ({problem})"
    return Finding("fault", message, _repair_advice(release))


def _compare_values_with_sql(workspace: Workspace, release: Release) -> Finding:
    """Build the release's data again without writing it, and compare the digests of the values."""
    dry_run = DryRunStaging(workspace.releases, str(release.version), None)
    parts = plan_parts(workspace, release, for_one_process=True)
    without_files = versions.get_candidate(workspace.db)  # so that nothing is taken as unchanged
    for part in show_progress(parts, "comparing files with SQL", len(parts)):
        write_part(workspace, replace(part, previous=without_files, staging=dry_run))
    add_altimeter_climate(workspace, release, without_files, dry_run)
    recorded_digests = release_files.get_content_digests(workspace.db, release)
    mismatches = recorded_digests.items() ^ dry_run.content_digests.items()
    differing = sorted({path for path, _ in mismatches})
    if not differing:
        return Finding("ok", f"SQL gives the values that the files of {release.version} were written with")
    files = format_count(len(differing), "file")
    message = f"SQL gives other values for {files} of {release.version}, such as {differing[0]}"
    if release.software != manifest.software_versions():
        return Finding("warning", message, "other software wrote it; check again with that in its manifest")
    return Finding("fault", message, "the database has been altered or damaged; restore it from a backup")
