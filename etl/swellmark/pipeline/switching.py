"""Make a release current. The database decides, in one transaction, and the files follow."""

from swellmark.shared.errors import EnvironmentFault
from swellmark.shared.home import Home
from swellmark.shared.places import Place
from swellmark.shared.progress import log
from swellmark.store import releases
from swellmark.store.database import Database
from swellmark.store.releases import Release


def make_current(db: Database, folder: Place, release: Release, manifest_sha256: str) -> None:
    with db.holding("switch"):
        releases.make_current(db, release, manifest_sha256)
        follow(db, folder)


def follow(db: Database, folder: Place) -> Release:
    """Make the files agree with the database. Gives the current release."""
    from swellmark.products import release_folder  # most commands need no NetCDF library

    with db.holding("switch"):
        current = releases.current(db)
        if current.version is not None and release_folder.bring_into_place(folder, current.version):
            releases.note_in_place(db)
    return current


def catch_up(home: Home, db: Database) -> None:
    """Every command first finishes a switch that was cut short, and goes on even if it cannot."""
    if releases.files_lag(db):
        from swellmark.shared.settings import load_settings  # it brings scipy, which `sql` cannot wait for

        try:
            follow(db, home.releases(load_settings(home.settings_file).store))
        except (OSError, EnvironmentFault) as error:
            log.warning(
                "the files still show an earlier release than SQL (%s); see `swellmark doctor`", error
            )
