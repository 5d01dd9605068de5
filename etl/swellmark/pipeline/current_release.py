"""Make a release current. The database decides, in one transaction, and the files follow."""

from swellmark.config.home import Home
from swellmark.db.connection import Database
from swellmark.db.releases import versions
from swellmark.db.releases.versions import Release
from swellmark.util.errors import ServiceError
from swellmark.util.progress import log
from swellmark.util.storage import StoragePath


def switch_to_release(db: Database, folder: StoragePath, release: Release, manifest_sha256: str) -> None:
    """Make a written release the current one, first in the database and then in `folder`."""
    with db.session_lock("switch"):
        versions.make_current(db, release, manifest_sha256)
        sync_latest_link(db, folder)


def sync_latest_link(db: Database, folder: StoragePath) -> Release:
    """Point `latest` at the release that the database calls current, and return that release."""
    from swellmark.products.release import staging  # most commands need no NetCDF library

    with db.session_lock("switch"):
        current = versions.get_current(db)
        if current.version is not None and staging.activate_folder(folder, current.version):
            versions.set_files_in_place(db)
    return current


def finish_interrupted_switch(home: Home, db: Database) -> None:
    """Finish a switch of releases that was cut short, if there is one.

    Every command does this first, and goes on with a warning if it cannot.
    """
    if versions.is_switch_unfinished(db):
        from swellmark.config.settings import load_settings  # it brings scipy, which `sql` cannot wait for

        try:
            sync_latest_link(db, home.releases_folder(load_settings(home.settings_file).store))
        except (OSError, ServiceError) as error:
            log.warning(
                "the files still show an earlier release than SQL (%s); see `swellmark doctor`", error
            )
