"""Back a home up: its database, its releases, and the settings and other files that it holds."""

from collections.abc import Iterator
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

from swellmark.db.admin import dump
from swellmark.db.connection import Row
from swellmark.db.releases import versions
from swellmark.db.releases.versions import Release
from swellmark.pipeline.ingest.run import printable_path
from swellmark.pipeline.maintenance import backup_folder
from swellmark.pipeline.maintenance.backup_folder import (
    DESCRIPTION_FILE,
    HOME,
    RELEASES,
    BackupWriter,
    ReleaseCopier,
    copy_checked,
)
from swellmark.pipeline.release.run import lock_releases
from swellmark.pipeline.workspace import Workspace
from swellmark.products.release.staging import MANIFEST
from swellmark.util.formatting import iso_time
from swellmark.util.installation import software_version
from swellmark.util.progress import log, show_progress
from swellmark.util.storage import LocalStoragePath


def back_up_home(workspace: Workspace, folder: Path, with_release_files: bool) -> Row:
    """Ingest goes on meanwhile. Whatever would change the releases waits."""
    backup_folder.check_folder_is_new(folder)
    with lock_releases(workspace), backup_folder.create_backup(folder) as new:
        dumped, kept = dump.write_tables(workspace.db, new.open_table), versions.list_published(workspace.db)
        for file in _own_files(workspace, workspace.home.path):
            path = f"{HOME}/{file.relative_to(workspace.home.path)}"
            if sha256 := copy_checked(LocalStoragePath(str(file)), LocalStoragePath(str(new.folder / path))):
                new.add_checksum(path, sha256)
        damaged = list(_copy_releases(workspace, kept, new)) if with_release_files else []
        new.write_description(
            {
                "software_version": software_version(),
                "made_at": iso_time(datetime.now(UTC).replace(microsecond=0)),
                "home": printable_path(LocalStoragePath(str(workspace.home.path))),
                "downloads": printable_path(workspace.downloads),
                "manifests": {one.version: one.manifest_sha256 for one in kept},
                "database": asdict(dumped),
            }
        )
    return {
        "path": str(folder),
        "rows": sum(one.rows for one in dumped.tables),
        "releases": [one.version for one in kept],
        "damaged": damaged,
    }


def _own_files(workspace: Workspace, folder: Path) -> Iterator[Path]:
    """Such as the settings, studies and their case libraries. Hidden files may be logins, and stay behind."""
    home, store = workspace.home, workspace.home.storage_root(workspace.settings.store)
    left_out = {
        str(one)
        for one in (home.database, home.airflow, workspace.releases, workspace.downloads, store / "logs")
    }
    for path in sorted(folder.iterdir()):
        if str(path) in left_out or path.name.startswith(".") or path == home.path / f"{path.stem}.lock":
            continue
        if path.is_file():
            yield path
        elif path.is_symlink():
            log.warning("%s is a link to a folder, and is not in the backup", path)
        elif path.is_dir() and not (path / DESCRIPTION_FILE).exists():
            yield from _own_files(workspace, path)


def _copy_releases(workspace: Workspace, kept: list[Release], new: BackupWriter) -> Iterator[str]:
    """Gives the files that are damaged, and so are left out."""
    copier = ReleaseCopier(workspace.releases, LocalStoragePath(str(new.folder / RELEASES)))
    for release in kept:
        sums, version = versions.get_checksums(workspace.db, release), str(release.version)
        # A restore keeps this order, and a folder is a release once it has its manifest.
        for path in show_progress(sorted(sums, key=MANIFEST.__eq__), f"copying {version}", len(sums)):
            if copier.copy(version, path, sums[path]):
                new.add_checksum(f"{RELEASES}/{version}/{path}", sums[path])
            else:
                yield f"{version}/{path}"
