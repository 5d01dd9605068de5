"""Back a home up: its database, its releases, and the settings and other files that it holds."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path

from swellmark.db.admin import dump
from swellmark.db.releases import release_files, versions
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


@dataclass(frozen=True)
class BackupResult:
    """What a backup holds. The fields are the keys of `db backup --json`."""

    path: str
    rows: int
    releases: list[str]
    damaged: list[str]
    """The releases' files that were missing or had changed, and so are left out."""


def back_up_home(workspace: Workspace, folder: Path, with_release_files: bool) -> BackupResult:
    """Write a backup of a home into a new folder.

    Ingest goes on meanwhile. Whatever would change the releases waits.

    Parameters
    ----------
    workspace : Workspace
        The home and its database.
    folder : Path
        Where the backup appears once it is whole.
    with_release_files : bool
        Whether to copy the releases' files. Without them, a restore rebuilds those that its storage lacks.

    Returns
    -------
    BackupResult
        What was saved, and which files were damaged.

    Raises
    ------
    InputError
        If the folder exists and is not empty.
    """
    backup_folder.check_folder_is_new(folder)
    with lock_releases(workspace), backup_folder.create_backup(folder) as writer:
        dump_index = dump.write_tables(workspace.db, writer.open_table)
        releases = versions.list_published(workspace.db)
        _copy_home_files(workspace, writer)
        damaged = _copy_releases(workspace, releases, writer) if with_release_files else []
        writer.write_description(
            {
                "software_version": software_version(),
                "made_at": iso_time(datetime.now(UTC).replace(microsecond=0)),
                "home": printable_path(LocalStoragePath(str(workspace.home.path))),
                "downloads": printable_path(workspace.downloads),
                "manifests": {release.version: release.manifest_sha256 for release in releases},
                "database": asdict(dump_index),
            }
        )
    return BackupResult(
        path=str(folder),
        rows=sum(table.rows for table in dump_index.tables),
        releases=[str(release.version) for release in releases],
        damaged=damaged,
    )


def _copy_home_files(workspace: Workspace, writer: BackupWriter) -> None:
    for file in _list_home_files(workspace, workspace.home.path):
        path = f"{HOME}/{file.relative_to(workspace.home.path)}"
        if sha256 := copy_checked(LocalStoragePath(str(file)), LocalStoragePath(str(writer.folder / path))):
            writer.add_checksum(path, sha256)


def _list_home_files(workspace: Workspace, folder: Path) -> Iterator[Path]:
    """Yield the user's files below a folder of the home, such as settings, studies and case libraries."""
    home = workspace.home
    logs = home.storage_root(workspace.settings.store) / "logs"
    left_out = {
        str(path) for path in (home.database, home.airflow, workspace.releases, workspace.downloads, logs)
    }
    for path in sorted(folder.iterdir()):
        is_hidden = path.name.startswith(".")  # such a file may hold a login
        is_lock = path == home.path / f"{path.stem}.lock"
        if str(path) in left_out or is_hidden or is_lock:
            continue
        if path.is_file():
            yield path
        elif path.is_symlink():
            log.warning("%s is a link to a folder, and is not in the backup", path)
        elif path.is_dir() and not (path / DESCRIPTION_FILE).exists():  # not an earlier backup
            yield from _list_home_files(workspace, path)


def _copy_releases(workspace: Workspace, releases: list[Release], writer: BackupWriter) -> list[str]:
    """Copy the releases' files, and return those that are damaged and so are left out."""
    copier = ReleaseCopier(workspace.releases, LocalStoragePath(str(writer.folder / RELEASES)))
    damaged = []
    for release in releases:
        version = str(release.version)
        checksums = release_files.get_checksums(workspace.db, release)
        # A restore keeps this order, and a folder is a release once it has its manifest.
        manifest_last = sorted(checksums, key=lambda path: path == MANIFEST)
        for path in show_progress(manifest_last, f"copying {version}", len(checksums)):
            if copier.copy(version, path, checksums[path]):
                writer.add_checksum(f"{RELEASES}/{version}/{path}", checksums[path])
            else:
                damaged.append(f"{version}/{path}")
    return damaged
