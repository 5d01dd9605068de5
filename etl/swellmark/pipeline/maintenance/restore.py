"""Bring a backup into a home whose database is empty. The files come first, so that it can be run again."""

from contextlib import closing
from pathlib import Path

from pydantic import TypeAdapter

from swellmark.config.home import Home
from swellmark.config.settings import Settings, load_settings
from swellmark.config.settings_template import render_settings_template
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
from swellmark.util.storage import LocalStoragePath, StoragePath


def restore_home(home: Home, folder: Path) -> Row:
    backup = BackupReader(folder)
    about = backup.read_description()
    dumped = TypeAdapter(dump.DumpIndex).validate_python(about["database"])
    if dumped.revision not in migration.list_revisions():
        raise backup.too_new_error(dumped.revision)
    backup.verify([one.name for one in dumped.tables])
    settings = _settings(home, backup)
    with closing(Database(url := access.start_and_get_owner_url(home))) as db:
        dump.check_empty(db)
        workspace = Workspace(home, settings, url, db)
        _check_store(workspace, backup, about["manifests"])
        _copy_files(workspace, backup)
        with dump.restore_tables(db, url, dumped, backup.open_table):
            _follow_move(workspace, about)
    with open_workspace(home) as workspace:
        checked = [
            repair.repair_release(workspace, str(one.version))
            for one in versions.list_published(workspace.db)
        ]
        return {
            "home": str(home.path),
            "made_at": about["made_at"],
            "rows": sum(one.rows for one in dumped.tables),
            "releases": [one["version"] for one in checked],
            "damaged": [f"{one['version']}/{each['path']}" for one in checked for each in one["problems"]],
        }


def _has_own_settings(home: Home) -> bool:
    """Those that `init` wrote, untouched, are nobody's choice."""
    return (
        home.settings_file.exists() and home.settings_file.read_bytes() != render_settings_template().encode()
    )


def _saved_settings(home: Home, backup: BackupReader) -> Path:
    return backup.folder / HOME / home.settings_file.name


def _settings(home: Home, backup: BackupReader) -> Settings:
    return load_settings(home.settings_file if _has_own_settings(home) else _saved_settings(home, backup))


def _check_store(workspace: Workspace, backup: BackupReader, manifests: dict[str, str]) -> None:
    home, store = workspace.home, workspace.releases
    is_elsewhere = not (
        isinstance(store, LocalStoragePath) and store.path.resolve().is_relative_to(home.path)
    )
    if is_elsewhere and not _has_own_settings(home) and staging.read_latest_version(store):
        raise InputError(
            f"the backup's settings keep releases in {store}, where another home may be using them; copy "
            f"{_saved_settings(home, backup)} into {home.path}, keep or change its `store`, and try again"
        )
    for version, sha256 in manifests.items():
        if (store / version / MANIFEST).compute_sha256() not in (None, sha256):
            raise InputError(f"{store / version} is not the backup's release of that name; move it away")


def _copy_files(workspace: Workspace, backup: BackupReader) -> None:
    home, saved = workspace.home, LocalStoragePath(str(backup.folder))
    if not _has_own_settings(home):
        home.settings_file.unlink(missing_ok=True)
    for path, sha256 in backup.list_files(HOME):
        if not (place := LocalStoragePath(str(home.path / path))).exists():
            copy_checked(saved / HOME / path, place)
        elif place.compute_sha256() != sha256:
            log.warning("%s is kept, though it differs from %s", place, saved / HOME / path)
    copier = ReleaseCopier(saved / RELEASES, workspace.releases)
    for path, sha256 in show_progress(backup.list_files(RELEASES), "copying releases"):
        version, _, within = path.partition("/")
        if not copier.copy(version, within, sha256):
            log.warning("%s is damaged or missing, and will be rebuilt", saved / RELEASES / path)


def _follow_move(workspace: Workspace, about: Row) -> None:
    places: dict[str, StoragePath] = {
        about["downloads"]: workspace.downloads,
        about["home"]: LocalStoragePath(str(workspace.home.path)),
    }
    dump.rewrite_input_paths(workspace.db, {old: printable_path(new) for old, new in places.items()})
    versions.set_files_in_place(workspace.db, False)
