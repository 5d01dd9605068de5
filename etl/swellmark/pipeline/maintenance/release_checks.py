"""Whether the releases' files are those that the database describes, and hold the values that it gives."""

from collections.abc import Iterator
from dataclasses import replace

from swellmark.db.releases import pruning, versions
from swellmark.db.releases.versions import Release
from swellmark.pipeline.maintenance.findings import Finding
from swellmark.pipeline.release import published
from swellmark.pipeline.release.data_files import plan_parts, write_part
from swellmark.pipeline.workspace import Workspace
from swellmark.products.release import manifest, staging
from swellmark.products.release.staging import LATEST, DryRunStaging
from swellmark.util.formatting import format_count
from swellmark.util.progress import show_progress


def check_releases(workspace: Workspace, quick: bool) -> Iterator[Finding]:
    with workspace.db.session_lock("switch"):
        current, kept = versions.get_current(workspace.db), versions.list_published(workspace.db)
        latest, unknown = staging.read_latest_version(workspace.releases), list(_unknown(workspace, kept))
    yield from unknown
    if current.version is None:
        yield Finding("ok", "the database has no release yet")
    elif latest != current.version:
        found = f"SQL shows {current.version}, but {workspace.releases / LATEST} names {latest or 'none'}"
        yield Finding("fault", found, f"check `store` in the settings; then {_repair(current)}")
    for release in kept:
        manifest.check_format(release.version, release.software)
        if release.id == current.id and not quick:
            problems = {
                one["path"]: one["problem"] for one in published.verify_release(workspace, LATEST)["problems"]
            }
            yield _of_files(release, problems, "checksums")
            yield _of_values(workspace, release)
        else:
            yield _of_files(release, _wrong_sizes(workspace, release), "sizes")


def _repair(release: Release) -> str:
    return f"run `swellmark releases verify {release.version} --repair`"


def _unknown(workspace: Workspace, kept: list[Release]) -> Iterator[Finding]:
    known, pruned = {one.version for one in kept}, pruning.list_pruned_versions(workspace.db)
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


def _wrong_sizes(workspace: Workspace, release: Release) -> dict[str, str]:
    folder = workspace.releases / str(release.version)
    return {
        one["path"]: "missing" if size is None else "changed"
        for one in show_progress(
            versions.stream_files(workspace.db, release, with_manifest=True), f"checking {release.version}"
        )
        if (size := (folder / one["path"]).size()) != one["size"]
    }


def _of_files(release: Release, problems: dict[str, str], compared: str) -> Finding:
    if not problems:
        return Finding("ok", f"the files of {release.version} have the recorded {compared}")
    path, problem = next(iter(problems.items()))
    found = f"{release.version} has {format_count(len(problems), 'damaged file')}, such as {path} ({problem})"
    return Finding("fault", found, _repair(release))


def _of_values(workspace: Workspace, release: Release) -> Finding:
    rehearsal, parts = (
        DryRunStaging(workspace.releases, str(release.version), None),
        plan_parts(workspace, release),
    )
    without_files = versions.get_candidate(workspace.db)  # so that nothing is taken as unchanged
    for part in show_progress(parts, "comparing files with SQL", len(parts)):
        write_part(workspace, replace(part, previous=without_files, staging=rehearsal))
    differing = sorted(
        {
            path
            for path, _ in versions.get_content_digests(workspace.db, release).items()
            ^ rehearsal.content_digests.items()
        }
    )
    if not differing:
        return Finding("ok", f"SQL gives the values that the files of {release.version} were written with")
    files = format_count(len(differing), "file")
    found = f"SQL gives other values for {files} of {release.version}, such as {differing[0]}"
    if release.software != manifest.software_versions():
        return Finding("warning", found, "other software wrote it; check again with that in its manifest")
    return Finding("fault", found, "the database has been altered or damaged; restore it from a backup")
