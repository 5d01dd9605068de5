"""A home with its settings and its database: what every step works on."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from swellmark.pipeline.switching import catch_up
from swellmark.shared.home import Home
from swellmark.shared.places import Place
from swellmark.shared.settings import Settings, load_settings
from swellmark.store.access import open_database
from swellmark.store.database import Database


@dataclass(frozen=True)
class Workspace:
    home: Home
    settings: Settings
    url: str
    db: Database

    @property
    def releases(self) -> Place:
        return self.home.releases(self.settings.store)

    @property
    def downloads(self) -> Place:
        return self.home.store(self.settings.store) / "downloads"


@contextmanager
def open_workspace(home: Home | None = None) -> Iterator[Workspace]:
    """By default the environment's home. The database is started and migrated as needed."""
    home = home or Home.from_environment()
    settings = load_settings(home.settings_file)
    db, url = open_database(home)
    try:
        catch_up(home, db)
        yield Workspace(home, settings, url, db)
    finally:
        db.close()
