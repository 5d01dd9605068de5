"""The portal's view of the published releases. The database says what exists, and the storage has it."""

import csv
import io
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
SUMMARIES_AT_ONCE = 4
MAX_WAIT_S = 20
MAX_QUERY_S = 60
NETCDF_LOCK = threading.Lock()
"""Held for every use of the NetCDF library, which is not thread-safe."""


@contextmanager
def take_turn(slots: threading.Semaphore) -> Iterator[None]:
    """Hold one of the slots for the block, or answer 429 if none comes free in time."""
    if not slots.acquire(timeout=MAX_WAIT_S):
        raise HTTPException(429, "too many such requests are running; try again soon", {"Retry-After": "10"})
    try:
        yield
    finally:
        slots.release()


@dataclass(frozen=True, eq=False)
class ReleaseArchive:
    """The database connections and the folder of releases, which all requests share."""

    pool: ReadConnectionPool
    folder: StoragePath
    extract_slots: threading.Semaphore = field(default_factory=lambda: threading.Semaphore(EXTRACTS_AT_ONCE))
    """Held while an extract is written, so that extracts leave connections for the quick requests."""
    statistics_slots: threading.Semaphore = field(default_factory=threading.Semaphore)
    """Held while a site's statistics are made. There is one, as matplotlib is not thread-safe."""
    _summary_slots: threading.Semaphore = field(
        default_factory=lambda: threading.Semaphore(SUMMARIES_AT_ONCE)
    )
    _connections: threading.Semaphore = field(default_factory=lambda: threading.Semaphore(MAX_CONNECTIONS))
    _versions_in_storage: set[str] = field(default_factory=set)
    _contents_by_version: dict[str, list[Row]] = field(default_factory=dict)

    @contextmanager
    def database(self) -> Iterator[Database]:
        """Lend a connection. Never hold it while writing to a client, or a slow one would tie it up."""
        with self._connections, self.pool.connection() as db:
            yield db

    @contextmanager
    def limited_database(self) -> Iterator[Database]:
        """Lend a connection for queries that read many rows. Only a few run at once, and none for long."""
        with take_turn(self._summary_slots), self.database() as db:
            try:
                with portal_queries.limit_time(db, MAX_QUERY_S):
                    yield db
            except TimeoutError:
                raise HTTPException(
                    413, f"that takes over {MAX_QUERY_S} s; ask for less, or take the files in /releases/"
                ) from None

    def list_releases(self) -> list[Row]:
        """List the releases that both the database and the storage have.

        The database switches to a new release a moment before the files do.
        """
        with self.database() as db:
            releases = portal_queries.list_releases(db)
        for version in {release["version"] for release in releases} - self._versions_in_storage:
            if (self.folder / version / MANIFEST).exists():
                self._versions_in_storage.add(version)
        return [release for release in releases if release["version"] in self._versions_in_storage]

    def find_release(self, name: str) -> Row:
        """Find a release by its version or as `latest`, or answer 404."""
        releases = self.list_releases()
        if not releases:
            raise HTTPException(404, "there is no release yet")
        if name == LATEST:
            # While the current release's files are on their way, the newest of the others stands in.
            return next((release for release in releases if release["is_current"]), releases[0])
        for release in releases:
            if release["version"] == name:
                return release
        raise HTTPException(404, f"there is no release {name!r}; /releases/ lists them")

    def list_contents(self, version: str) -> list[Row]:
        """Summarise each mission, hindcast, climate and study of a release.

        The answer is cached, as a release never changes and the query reads the list of all its files.
        """
        if version not in self._contents_by_version:
            with self.database() as db:
                self._contents_by_version[version] = portal_queries.summarise_contents(db, version)
        return self._contents_by_version[version]

    def list_missions(self, version: str) -> list[str]:
        """List the missions of a release."""
        return [row["name"] for row in self.list_contents(version) if row["kind"] == "altimeter"]

    def read_calibration_table(self, version: str, name: str) -> list[Row]:
        """Read one of the tables in a release's folder `calibration`, as text. One that it lacks is empty."""
        path = f"calibration/{name}.csv"
        with self.database() as db:
            if not portal_queries.find_file(db, version, path):
                return []
        with self.locate_file(version, path).open() as file:
            return list(csv.DictReader(io.StringIO(file.read().decode())))

    def locate_file(self, version: str, path: str) -> StoragePath:
        """Locate a file that the database lists. A symbolic link that was put in its place is refused."""
        location = self.folder / version / path
        if isinstance(self.folder, LocalStoragePath):
            path_without_links = (self.folder.path / version).resolve() / path
            if Path(str(location)).resolve() != path_without_links:
                raise HTTPException(404, f"{path} is no file of the release")
        if location.size() is None:
            raise HTTPException(500, f"{path} is missing from the store; run `swellmark releases verify`")
        return location


def _get_archive(request: Request) -> ReleaseArchive:
    archive: ReleaseArchive = request.app.state.archive
    return archive


ArchiveDependency = Annotated[ReleaseArchive, Depends(_get_archive)]
