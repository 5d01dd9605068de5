"""The workspace, which every step works on."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from swellmark.config.home import Home
from swellmark.config.settings import ReleaseSettings, Settings, load_settings
from swellmark.db.access import open_database
from swellmark.db.connection import Database
from swellmark.db.releases.versions import Release
from swellmark.pipeline.current_release import finish_interrupted_switch
from swellmark.util.storage import StoragePath


@dataclass(frozen=True)
class Workspace:
    """A home, with its settings and an open connection to its database."""

    home: Home
    settings: Settings
    url: str
    """The database's URL, with which a worker opens a connection of its own."""
    db: Database

    @property
    def releases(self) -> StoragePath:
        """The folder that holds the releases."""
        return self.home.releases_folder(self.settings.store)

    @property
    def downloads(self) -> StoragePath:
        """The folder that holds the files downloaded from the sources."""
        return self.home.storage_root(self.settings.store) / "downloads"

    def with_release_settings(self, release: Release) -> "Workspace":
        """Return a copy with the `[release]` settings that were recorded with this release.

        They go into its files, which must come out the same though the settings have changed since.
        """
        recorded = ReleaseSettings.model_validate(release.settings["release"])
        return replace(self, settings=self.settings.model_copy(update={"release": recorded}))


@contextmanager
def open_workspace(home: Home | None = None) -> Iterator[Workspace]:
    """Open a home, by default the environment's. Its database is started and migrated as needed."""
    home = home or Home.from_environment()
    settings = load_settings(home.settings_file)
    db, url = open_database(home)
    try:
        finish_interrupted_switch(home, db)
        yield Workspace(home, settings, url, db)
    finally:
        db.close()
