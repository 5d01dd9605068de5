"""The published releases, as the portal may see them: the database says what exists, and the store has it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from swellmark.db.connection import Database, Row
from swellmark.db.releases import portal_queries
from swellmark.db.releases.portal_queries import ReadConnectionPool
from swellmark.products.release.staging import LATEST, MANIFEST
from swellmark.util.storage import LocalStoragePath, StoragePath

MAX_CONNECTIONS = 16
EXTRACTS_AT_ONCE = 4
NETCDF_LOCK = threading.Lock()
"""The NetCDF library is not safe in threads."""


@dataclass(frozen=True)
class ReleaseArchive:
    readers: ReadConnectionPool
    folder: StoragePath
    extract_slots: threading.Semaphore = field(default_factory=lambda: threading.Semaphore(EXTRACTS_AT_ONCE))
    _connections: threading.Semaphore = field(default_factory=lambda: threading.Semaphore(MAX_CONNECTIONS))
    _in_place: set[str] = field(default_factory=set)
    _contents: dict[str, list[Row]] = field(default_factory=dict)

    @contextmanager
    def database(self) -> Iterator[Database]:
        """Never held while a client is being written to, so a slow one costs no connection."""
        with self._connections, self.readers.connection() as db:
            yield db

    def list_releases(self) -> list[Row]:
        """The database switches a moment before the files, and a release counts only when both have."""
        with self.database() as db:
            rows = portal_queries.list_releases(db)
        for version in {one["version"] for one in rows} - self._in_place:
            if (self.folder / version / MANIFEST).exists():
                self._in_place.add(version)
        return [one for one in rows if one["version"] in self._in_place]

    def find_release(self, name: str) -> Row:
        rows = self.list_releases()
        if name == LATEST:
            rows.sort(key=lambda one: not one["is_current"])
        if found := next((one for one in rows if name in (LATEST, one["version"])), None):
            return found
        raise HTTPException(
            404, f"there is no release {name!r}; /releases/ lists them" if rows else "there is no release yet"
        )

    def list_contents(self, version: str) -> list[Row]:
        """Kept, as a release never changes, and this reads the list of all its files."""
        if version not in self._contents:
            with self.database() as db:
                self._contents[version] = portal_queries.summarise_contents(db, version)
        return self._contents[version]

    def list_missions(self, version: str) -> list[str]:
        return [one["name"] for one in self.list_contents(version) if one["kind"] == "altimeter"]

    def locate_file(self, version: str, path: str) -> StoragePath:
        """Of a path that the database lists. A link that was put in its place leads nowhere."""
        place = self.folder / version / path
        if isinstance(self.folder, LocalStoragePath):
            true = (self.folder.path / version).resolve() / path
            if Path(str(place)).resolve() != true:
                raise HTTPException(404, f"{path} is no file of the release")
        if place.size() is None:
            raise HTTPException(500, f"{path} is missing from the store; run `swellmark releases verify`")
        return place


def _archive_of(request: Request) -> ReleaseArchive:
    found: ReleaseArchive = request.app.state.archive
    return found


ArchiveDependency = Annotated[ReleaseArchive, Depends(_archive_of)]
