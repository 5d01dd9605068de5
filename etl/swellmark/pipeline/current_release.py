"""Make a release current. The database decides, in one transaction, and the files follow."""

from swellmark.config.home import Home
from swellmark.db.connection import Database
from swellmark.db.releases import versions
from swellmark.db.releases.versions import Release
from swellmark.util.errors import EnvironmentFault
from swellmark.util.progress import log
from swellmark.util.storage import Place


def make_current(db: Database, folder: Place, release: Release, manifest_sha256: str) -> None:
    with db.holding("switch"):
        versions.make_current(db, release, manifest_sha256)
        follow(db, folder)


def follow(db: Database, folder: Place) -> Release:
    """Make the files agree with the database. Gives the current release."""
    from swellmark.products.release import staging  # most commands need no NetCDF library

    with db.holding("switch"):
        current = versions.current(db)
        if current.version is not None and staging.bring_into_place(folder, current.version):
            versions.note_in_place(db)
    return current


def catch_up(home: Home, db: Database) -> None:
    """Every command first finishes a switch that was cut short, and goes on even if it cannot."""
    if versions.files_lag(db):
        from swellmark.config.settings import load_settings  # it brings scipy, which `sql` cannot wait for

        try:
            follow(db, home.releases(load_settings(home.settings_file).store))
        except (OSError, EnvironmentFault) as error:
            log.warning(
                "the files still show an earlier release than SQL (%s); see `swellmark doctor`", error
            )
