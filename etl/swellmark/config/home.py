"""The home folder, and the environment variables that choose it and the database."""

import os
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_data_path

from swellmark.util.storage import StoragePath, storage_path


@dataclass(frozen=True)
class Home:
    """The folder of one installation: its settings, and by default its database, downloads and releases."""

    path: Path
    database_url: str | None = None
    """The URL of an outside database server. Without one, the home has a private server."""

    @classmethod
    def from_environment(cls) -> "Home":
        """Read SWELLMARK_HOME and SWELLMARK_DATABASE_URL. The default home is in the user's data folder."""
        path = Path(os.environ.get("SWELLMARK_HOME") or user_data_path("swellmark"))
        database_url = os.environ.get("SWELLMARK_DATABASE_URL") or None
        return cls(path.expanduser().resolve(), database_url)

    @property
    def settings_file(self) -> Path:
        """The path of `swellmark.toml`, which need not exist."""
        return self.path / "swellmark.toml"

    @property
    def database(self) -> Path:
        """The folder of the private database server."""
        return self.path / "database"

    @property
    def airflow(self) -> Path:
        """Airflow's home folder."""
        return self.path / "airflow"

    def storage_root(self, store: str) -> StoragePath:
        """Return the folder of downloads and releases, given the setting `store`.

        A relative path starts from the home.
        """
        is_url = "://" in store
        return storage_path(store if is_url else self.path / Path(store).expanduser())

    def releases_folder(self, store: str) -> StoragePath:
        """Return the folder of releases, given the setting `store`."""
        return self.storage_root(store) / "releases"
