"""Bring a backup into a home whose database is empty. The files come first, so that it can be run again."""

from contextlib import closing
from pathlib import Path

from pydantic import TypeAdapter

from swellmark.config.home import Home
from swellmark.config.settings import Settings, load_settings
from swellmark.config.settings_template import settings_template
from swellmark.db import access, migration
from swellmark.db.admin import dump
from swellmark.db.connection import Database, Row
from swellmark.db.releases import versions
from swellmark.pipeline.ingest.run import printable_path
from swellmark.pipeline.maintenance.backup_folder import HOME, RELEASES, Backup, ReleaseCopier, copy_checked
from swellmark.pipeline.release import repair
from swellmark.pipeline.workspace import Workspace, open_workspace
from swellmark.products.release import staging
from swellmark.products.release.staging import MANIFEST
from swellmark.util.errors import InputError
from swellmark.util.progress import log, show_progress
from swellmark.util.storage import LocalPlace, Place


def restore(home: Home, folder: Path) -> Row:
    backup = Backup(folder)
    about = backup.about()
    dumped = TypeAdapter(dump.Dump).validate_python(about["database"])
    if dumped.revision not in migration.revisions():
        raise backup.too_new(dumped.revision)
    backup.check([one.name for one in dumped.tables])
    settings = _settings(home, backup)
    with closing(Database(url := access.owner_url(home))) as db:
        dump.check_empty(db)
        space = Workspace(home, settings, url, db)
        _check_store(space, backup, about["manifests"])
        _copy_files(space, backup)
        with dump.loading(db, url, dumped, backup.table):
            _follow_move(space, about)
    with open_workspace(home) as space:
        checked = [repair.repair(space, str(one.version)) for one in versions.published(space.db)]
        return {
            "home": str(home.path),
            "made_at": about["made_at"],
            "rows": sum(one.rows for one in dumped.tables),
            "releases": [one["version"] for one in checked],
            "damaged": [f"{one['version']}/{each['path']}" for one in checked for each in one["problems"]],
        }


def _has_own_settings(home: Home) -> bool:
    """Those that `init` wrote, untouched, are nobody's choice."""
    return home.settings_file.exists() and home.settings_file.read_bytes() != settings_template().encode()


def _saved_settings(home: Home, backup: Backup) -> Path:
    return backup.folder / HOME / home.settings_file.name


def _settings(home: Home, backup: Backup) -> Settings:
    return load_settings(home.settings_file if _has_own_settings(home) else _saved_settings(home, backup))


def _check_store(space: Workspace, backup: Backup, manifests: dict[str, str]) -> None:
    home, store = space.home, space.releases
    is_elsewhere = not (isinstance(store, LocalPlace) and store.path.resolve().is_relative_to(home.path))
    if is_elsewhere and not _has_own_settings(home) and staging.latest(store):
        raise InputError(
            f"the backup's settings keep releases in {store}, where another home may be using them; copy "
            f"{_saved_settings(home, backup)} into {home.path}, keep or change its `store`, and try again"
        )
    for version, sha256 in manifests.items():
        if (store / version / MANIFEST).digest() not in (None, sha256):
            raise InputError(f"{store / version} is not the backup's release of that name; move it away")


def _copy_files(space: Workspace, backup: Backup) -> None:
    home, saved = space.home, LocalPlace(str(backup.folder))
    if not _has_own_settings(home):
        home.settings_file.unlink(missing_ok=True)
    for path, sha256 in backup.files(HOME):
        if not (place := LocalPlace(str(home.path / path))).exists():
            copy_checked(saved / HOME / path, place)
        elif place.digest() != sha256:
            log.warning("%s is kept, though it differs from %s", place, saved / HOME / path)
    copier = ReleaseCopier(saved / RELEASES, space.releases)
    for path, sha256 in show_progress(backup.files(RELEASES), "copying releases"):
        version, _, within = path.partition("/")
        if not copier.copy(version, within, sha256):
            log.warning("%s is damaged or missing, and will be rebuilt", saved / RELEASES / path)


def _follow_move(space: Workspace, about: Row) -> None:
    places: dict[str, Place] = {
        about["downloads"]: space.downloads,
        about["home"]: LocalPlace(str(space.home.path)),
    }
    dump.move_inputs(space.db, {old: printable_path(new) for old, new in places.items()})
    versions.note_in_place(space.db, False)
