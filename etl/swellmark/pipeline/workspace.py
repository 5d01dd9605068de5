"""A home with its settings and its database: what every step works on."""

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
    home: Home
    settings: Settings
    url: str
    db: Database

    @property
    def releases(self) -> StoragePath:
        return self.home.releases_folder(self.settings.store)

    def with_release_settings(self, release: Release) -> "Workspace":
        """With what the release's files say of themselves, though the settings may have changed since."""
        recorded = ReleaseSettings.model_validate(release.settings["release"])
        return replace(self, settings=self.settings.model_copy(update={"release": recorded}))

    @property
    def downloads(self) -> StoragePath:
        return self.home.storage_root(self.settings.store) / "downloads"


@contextmanager
def open_workspace(home: Home | None = None) -> Iterator[Workspace]:
    """By default the environment's home. The database is started and migrated as needed."""
    home = home or Home.from_environment()
    settings = load_settings(home.settings_file)
    db, url = open_database(home)
    try:
        finish_interrupted_switch(home, db)
        yield Workspace(home, settings, url, db)
    finally:
        db.close()
