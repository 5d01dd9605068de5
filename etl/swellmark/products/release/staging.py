"""Build a release out of sight, and bring it into place.

On a disk it is built in a hidden folder, which is then renamed. A bucket can rename nothing, so there the
files go straight to their places, and the release exists once its manifest, which comes last, is beside them.
"""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from swellmark.domain.records import ReleaseFile
from swellmark.domain.region import Region
from swellmark.products.netcdf import writer as documents
from swellmark.products.netcdf.writer import Document
from swellmark.util.formatting import as_datetime
from swellmark.util.hashing import file_digest
from swellmark.util.storage import LocalPlace, Place, flush
from swellmark_models.arrays import Times

LATEST = "latest"
MANIFEST = "manifest.json"
_STAGING = ".staging"


@dataclass(frozen=True)
class Staging:
    releases: Place
    version: str
    previous_version: str | None
    same_software: bool = field(default=True, kw_only=True)
    """As made the previous release. Other software may write the same values as other bytes."""

    @property
    def scratch(self) -> Path | None:
        """A folder for large temporary files that is cleared with the staging, where there is one."""
        if not isinstance(self.releases, LocalPlace):
            return None
        (folder := (self.releases / _STAGING).path).mkdir(parents=True, exist_ok=True)
        return folder

    def reuse(self, file: ReleaseFile) -> bool:
        """In place of writing it."""
        return self.same_software and self._share(file)

    def _share(self, file: ReleaseFile) -> bool:
        """The previous release's file, unless it has been lost or damaged since."""
        old = self.releases / str(self.previous_version) / file.path
        if old.digest() != file.sha256:
            return False
        self.place(file.path).share(old)
        return True

    def add(self, path: str, records: int, write: Callable[[Path], object], content: str = "") -> ReleaseFile:
        with self.place(path).writing() as target:
            write(target)
            _protect(target)
            return ReleaseFile(path, content, file_digest(target), target.stat().st_size, records)

    def add_netcdf(
        self,
        path: str,
        box: Region,
        time: Times,
        document: Document,
        previous: Mapping[str, ReleaseFile],
    ) -> ReleaseFile:
        content, old = document.content, previous.get(path)
        if old and old.content == content and self.reuse(old):
            return old
        file = self.add(path, time.size, lambda target: documents.write(document, target), content)
        if old and not self.same_software and old.sha256 == file.sha256:
            self._share(old)
        return placed(file, box, time)

    def flush(self) -> None:
        """Each file is on the disk already. After a power cut, its name must be too."""
        if isinstance(self.releases, LocalPlace):
            folders = (Path(folder) for folder, _, _ in os.walk(self.releases.path / _STAGING))
            for folder in (*folders, self.releases.path, self.releases.path.parent):
                flush(folder)

    def place(self, path: str) -> Place:
        aside = isinstance(self.releases, LocalPlace) or path == MANIFEST
        return (self.releases / _STAGING if aside else self.releases) / self.version / path


@dataclass(frozen=True)
class Rebuilding(Staging):
    """Writes only the wanted files of a published release, straight to their places."""

    wanted: Mapping[str, str]
    """The SHA-256 that each must have."""

    def reuse(self, file: ReleaseFile) -> bool:
        return file.path not in self.wanted

    def add(self, path: str, records: int, write: Callable[[Path], object], content: str = "") -> ReleaseFile:
        if path in self.wanted:
            if (place := self.releases / self.version / path).size() is None:
                place.remove()  # a folder may have taken its name
            with place.writing() as target:  # a new file, as other releases may share the old one
                write(target)
                _protect(target)
                if file_digest(target) != self.wanted[path]:
                    target.unlink()
        return ReleaseFile(path, content, "", 0, records)


@dataclass(frozen=True)
class Rehearsal(Staging):
    """Writes nothing, and notes a digest of what each NetCDF file would hold."""

    contents: dict[str, str] = field(default_factory=dict)

    @property
    def scratch(self) -> None:
        """A publish may clear the staging meanwhile."""

    def add(self, path: str, records: int, write: Callable[[Path], object], content: str = "") -> ReleaseFile:
        if content:
            self.contents[path] = content
        return ReleaseFile(path, content, "", 0, records)


def _protect(file: Path) -> None:
    """Releases share unchanged files."""
    file.chmod(file.stat().st_mode & 0o444)


def placed(file: ReleaseFile, box: Region, time: Times) -> ReleaseFile:
    """As a data file, which the catalogue lists."""
    file = replace(file, first_time=as_datetime(time[0]), last_time=as_datetime(time[-1]))
    return replace(file, lat=box.south, lon=box.west, north=box.north, east=box.east)


def bring_into_place(releases: Place, current: str) -> bool:
    """Also as `latest`. Run again, it finishes what is left. False if this store lacks the release."""
    if isinstance(releases, LocalPlace):
        return _switch_folder(releases.path, current)
    return _switch_bucket(releases, current)


def clear_away(releases: Place, abandoned: Iterable[str]) -> None:
    """Whatever was being built. The current release must be in its place first."""
    for version in () if isinstance(releases, LocalPlace) else abandoned:
        (releases / version).remove()
    (releases / _STAGING).remove()


def remove(releases: Place, version: str) -> None:
    """The manifest first, so that no reader takes what is left for a release."""
    (releases / version / MANIFEST).remove()
    (releases / version).remove()


def versions(releases: Place) -> list[str]:
    """Of the folders that have a manifest."""
    return [name for name in releases.names() if name != LATEST and (releases / name / MANIFEST).size()]


def latest(releases: Place) -> str | None:
    """The version that it names."""
    if isinstance(place := releases / LATEST, LocalPlace):
        return str(place.path.readlink()) if place.path.is_symlink() else None
    if place.size() is None:
        return None
    with place.open() as file:
        return file.read().decode(errors="replace").strip()


def _switch_folder(releases: Path, current: str) -> bool:
    if (staged := releases / _STAGING / current).is_dir() and not (releases / current / MANIFEST).exists():
        staged.rename(releases / current)
    if not (releases / current).is_dir():
        return False
    if latest(LocalPlace(str(releases))) != current:
        link = releases / _STAGING / LATEST
        link.parent.mkdir(exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(current)
        link.replace(releases / LATEST)
    flush(releases)
    return True


def _switch_bucket(releases: Place, current: str) -> bool:
    """Here `latest` is a file that holds the version."""
    if (staged := releases / _STAGING / current / MANIFEST).exists():
        (releases / current / MANIFEST).share(staged)
    if not (releases / current / MANIFEST).exists():
        return False
    with (releases / LATEST).writing() as path:
        path.write_text(f"{current}\n", encoding="utf-8")
    return True
