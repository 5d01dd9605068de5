"""Bring a backup into a home whose database is empty. The files come first, so that it can be run again."""

from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from pydantic import TypeAdapter

from swellmark.config.home import Home
from swellmark.config.settings import load_settings
from swellmark.config.settings_template import is_unedited_template
from swellmark.db import access, migration
from swellmark.db.admin import dump
from swellmark.db.connection import Database, Row
from swellmark.db.releases import versions
from swellmark.pipeline.ingest.run import printable_path
from swellmark.pipeline.maintenance.backup_folder import (
    HOME,
    RELEASES,
    BackupReader,
    ReleaseCopier,
    copy_checked,
)
from swellmark.pipeline.release import repair
from swellmark.pipeline.workspace import Workspace, open_workspace
from swellmark.products.release import staging
from swellmark.products.release.staging import MANIFEST
from swellmark.util.errors import InputError
from swellmark.util.progress import log, show_progress
from swellmark.util.storage import LocalStoragePath


@dataclass(frozen=True)
class RestoreResult:
    """What was restored. The fields are the keys of `db restore --json`."""

    home: str
    made_at: str
    """When the backup was made."""
    rows: int
    releases: list[str]
    damaged: list[str]
    """The releases' files that were damaged or missing, and could not be rebuilt to the same bytes."""


def restore_home(home: Home, folder: Path) -> RestoreResult:
    """Restore a backup's files and database, and rebuild the releases' files that it lacks.

    Parameters
    ----------
    home : Home
        Where to restore it. Settings and other files that the user has put there are kept.
    folder : Path
        The backup, as `back_up_home` wrote it.

    Returns
    -------
    RestoreResult
        What was restored, and which files are still damaged.

    Raises
    ------
    InputError
        If the backup is damaged or too new, or if the database or the storage holds other data.
    """
    backup = BackupReader(folder)
    description = backup.read_description()
    dump_index = TypeAdapter(dump.DumpIndex).validate_python(description["database"])
    if dump_index.revision not in migration.list_revisions():
        raise backup.too_new_error(dump_index.revision)
    backup.verify([table.name for table in dump_index.tables])

    settings_file = home.settings_file if _has_own_settings(home) else _saved_settings_file(home, backup)
    settings = load_settings(settings_file)
    url = access.start_and_get_owner_url(home)
    with closing(Database(url)) as db:
        dump.check_empty(db)
        workspace = Workspace(home, settings, url, db)
        _check_storage(workspace, backup, description["manifests"])
        _copy_home_files(home, backup)
        _copy_releases(workspace, backup)
        with dump.restore_tables(db, url, dump_index, backup.open_table):
            _point_at_new_home(workspace, description)

    with open_workspace(home) as workspace:
        release_versions = [str(release.version) for release in versions.list_published(workspace.db)]
        damaged = []
        for version in release_versions:
            problems = repair.repair_release(workspace, version)["problems"]
            damaged += [f"{version}/{problem['path']}" for problem in problems]
    return RestoreResult(
        home=str(home.path),
        made_at=description["made_at"],
        rows=sum(table.rows for table in dump_index.tables),
        releases=release_versions,
        damaged=damaged,
    )


def _has_own_settings(home: Home) -> bool:
    """Return whether the user has chosen settings. Those that `init` wrote, untouched, do not count."""
    file = home.settings_file
    return file.exists() and not is_unedited_template(file)


def _saved_settings_file(home: Home, backup: BackupReader) -> Path:
    return backup.folder / HOME / home.settings_file.name


def _check_storage(workspace: Workspace, backup: BackupReader, manifest_checksums: dict[str, str]) -> None:
    """Refuse to write over another home's releases, or over other releases of the same names."""
    home = workspace.home
    releases = workspace.releases
    is_in_home = isinstance(releases, LocalStoragePath) and releases.path.resolve().is_relative_to(home.path)
    if not is_in_home and not _has_own_settings(home) and staging.read_latest_version(releases):
        raise InputError(
            f"the backup's settings keep releases in {releases}, where another home may be using them; copy "
            f"{_saved_settings_file(home, backup)} into {home.path}, keep or change its `store`, and try "
            "again"
        )
    for version, sha256 in manifest_checksums.items():
        if (releases / version / MANIFEST).compute_sha256() not in (None, sha256):
            raise InputError(f"{releases / version} is not the backup's release of that name; move it away")


def _copy_home_files(home: Home, backup: BackupReader) -> None:
    saved = LocalStoragePath(str(backup.folder)) / HOME
    if not _has_own_settings(home):
        home.settings_file.unlink(missing_ok=True)
    for path, sha256 in backup.list_files(HOME):
        target = LocalStoragePath(str(home.path / path))
        if not target.exists():
            copy_checked(saved / path, target)
        elif target.compute_sha256() != sha256:
            log.warning("%s is kept, though it differs from %s", target, saved / path)


def _copy_releases(workspace: Workspace, backup: BackupReader) -> None:
    saved = LocalStoragePath(str(backup.folder)) / RELEASES
    copier = ReleaseCopier(saved, workspace.releases)
    for path, sha256 in show_progress(backup.list_files(RELEASES), "copying releases"):
        version, _, within = path.partition("/")
        if not copier.copy(version, within, sha256):
            log.warning("%s is damaged or missing, and will be rebuilt", saved / path)


def _point_at_new_home(workspace: Workspace, description: Row) -> None:
    """Rewrite the input files' paths for this home, and have the link to the latest release made anew."""
    new_paths = {
        description["downloads"]: printable_path(workspace.downloads),
        description["home"]: printable_path(LocalStoragePath(str(workspace.home.path))),
    }
    dump.rewrite_input_paths(workspace.db, new_paths)
    versions.set_files_in_place(workspace.db, False)
