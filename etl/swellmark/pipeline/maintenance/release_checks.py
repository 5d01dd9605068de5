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
from swellmark.products.release.staging import LATEST, Rehearsal
from swellmark.util.formatting import count
from swellmark.util.progress import show_progress


def files_and_sql(space: Workspace, quick: bool) -> Iterator[Finding]:
    with space.db.holding("switch"):
        current, kept = versions.current(space.db), versions.published(space.db)
        latest, unknown = staging.latest(space.releases), list(_unknown(space, kept))
    yield from unknown
    if current.version is None:
        yield Finding("ok", "the database has no release yet")
    elif latest != current.version:
        found = f"SQL shows {current.version}, but {space.releases / LATEST} names {latest or 'none'}"
        yield Finding("fault", found, f"check `store` in the settings; then {_repair(current)}")
    for release in kept:
        manifest.check_format(release.version, release.software)
        if release.id == current.id and not quick:
            problems = {one["path"]: one["problem"] for one in published.verify(space, LATEST)["problems"]}
            yield _of_files(release, problems, "checksums")
            yield _of_values(space, release)
        else:
            yield _of_files(release, _wrong_sizes(space, release), "sizes")


def _repair(release: Release) -> str:
    return f"run `swellmark releases verify {release.version} --repair`"


def _unknown(space: Workspace, kept: list[Release]) -> Iterator[Finding]:
    known, pruned = {one.version for one in kept}, pruning.pruned_versions(space.db)
    for version in staging.versions(space.releases):
        folder = space.releases / version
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


def _wrong_sizes(space: Workspace, release: Release) -> dict[str, str]:
    folder = space.releases / str(release.version)
    return {
        one["path"]: "missing" if size is None else "changed"
        for one in show_progress(
            versions.files(space.db, release, with_manifest=True), f"checking {release.version}"
        )
        if (size := (folder / one["path"]).size()) != one["size"]
    }


def _of_files(release: Release, problems: dict[str, str], compared: str) -> Finding:
    if not problems:
        return Finding("ok", f"the files of {release.version} have the recorded {compared}")
    path, problem = next(iter(problems.items()))
    found = f"{release.version} has {count(len(problems), 'damaged file')}, such as {path} ({problem})"
    return Finding("fault", found, _repair(release))


def _of_values(space: Workspace, release: Release) -> Finding:
    rehearsal, parts = Rehearsal(space.releases, str(release.version), None), plan_parts(space, release)
    without_files = versions.candidate(space.db)  # so that nothing is taken as unchanged
    for part in show_progress(parts, "comparing files with SQL", len(parts)):
        write_part(space, replace(part, previous=without_files, staging=rehearsal))
    differing = sorted(
        {path for path, _ in versions.contents(space.db, release).items() ^ rehearsal.contents.items()}
    )
    if not differing:
        return Finding("ok", f"SQL gives the values that the files of {release.version} were written with")
    files = count(len(differing), "file")
    found = f"SQL gives other values for {files} of {release.version}, such as {differing[0]}"
    if release.software != manifest.software():
        return Finding("warning", found, "other software wrote it; check again with that in its manifest")
    return Finding("fault", found, "the database has been altered or damaged; restore it from a backup")
