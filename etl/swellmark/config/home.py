"""The home folder, and the environment variables that choose it and the database."""

import os
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_data_path

from swellmark.util.storage import StoragePath, storage_path


@dataclass(frozen=True)
class Home:
    path: Path
    database_url: str | None = None
    """An outside server. Without one, the home has a private server."""

    @classmethod
    def from_environment(cls) -> "Home":
        path = Path(os.environ.get("SWELLMARK_HOME") or user_data_path("swellmark"))
        return cls(path.expanduser().resolve(), os.environ.get("SWELLMARK_DATABASE_URL") or None)

    @property
    def settings_file(self) -> Path:
        return self.path / "swellmark.toml"

    @property
    def database(self) -> Path:
        return self.path / "database"

    @property
    def airflow(self) -> Path:
        return self.path / "airflow"

    def releases_folder(self, store: str) -> StoragePath:
        return self.storage_root(store) / "releases"

    def storage_root(self, setting: str) -> StoragePath:
        """Where downloads and releases are. A relative path starts from the home."""
        return storage_path(setting if "://" in setting else self.path / Path(setting).expanduser())
