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
from swellmark.products.netcdf.writer import NetcdfContent
from swellmark.util.formatting import as_datetime
from swellmark.util.hashing import hash_file
from swellmark.util.storage import LocalStoragePath, StoragePath, flush_to_disk
from swellmark_models.arrays import Times

LATEST = "latest"
MANIFEST = "manifest.json"
_STAGING = ".staging"


@dataclass(frozen=True)
class Staging:
    releases: StoragePath
    version: str
    previous_version: str | None
    same_software: bool = field(default=True, kw_only=True)
    """As made the previous release. Other software may write the same values as other bytes."""

    @property
    def scratch_folder(self) -> Path | None:
        """A folder for large temporary files that is cleared with the staging, where there is one."""
        if not isinstance(self.releases, LocalStoragePath):
            return None
        (folder := (self.releases / _STAGING).path).mkdir(parents=True, exist_ok=True)
        return folder

    def reuse(self, file: ReleaseFile) -> bool:
        """In place of writing it."""
        return self.same_software and self._share(file)

    def _share(self, file: ReleaseFile) -> bool:
        """The previous release's file, unless it has been lost or damaged since."""
        old = self.releases / str(self.previous_version) / file.path
        if old.compute_sha256() != file.sha256:
            return False
        self.location_of(file.path).link_or_copy(old)
        return True

    def add_file(
        self, path: str, records: int, write: Callable[[Path], object], content: str = ""
    ) -> ReleaseFile:
        with self.location_of(path).writing() as target:
            write(target)
            _protect(target)
            return ReleaseFile(path, content, hash_file(target), target.stat().st_size, records)

    def add_netcdf(
        self,
        path: str,
        box: Region,
        time: Times,
        document: NetcdfContent,
        previous: Mapping[str, ReleaseFile],
    ) -> ReleaseFile:
        content, old = document.content_digest, previous.get(path)
        if old and old.content == content and self.reuse(old):
            return old
        file = self.add_file(
            path, time.size, lambda target: documents.write_netcdf(document, target), content
        )
        if old and not self.same_software and old.sha256 == file.sha256:
            self._share(old)
        return with_extent(file, box, time)

    def flush(self) -> None:
        """Each file is on the disk already. After a power cut, its name must be too."""
        if isinstance(self.releases, LocalStoragePath):
            folders = (Path(folder) for folder, _, _ in os.walk(self.releases.path / _STAGING))
            for folder in (*folders, self.releases.path, self.releases.path.parent):
                flush_to_disk(folder)

    def location_of(self, path: str) -> StoragePath:
        aside = isinstance(self.releases, LocalStoragePath) or path == MANIFEST
        return (self.releases / _STAGING if aside else self.releases) / self.version / path


@dataclass(frozen=True)
class RepairStaging(Staging):
    """Writes only the wanted files of a published release, straight to their places."""

    expected_checksums: Mapping[str, str]
    """The SHA-256 that each must have."""

    def reuse(self, file: ReleaseFile) -> bool:
        return file.path not in self.expected_checksums

    def add_file(
        self, path: str, records: int, write: Callable[[Path], object], content: str = ""
    ) -> ReleaseFile:
        if path in self.expected_checksums:
            if (place := self.releases / self.version / path).size() is None:
                place.remove()  # a folder may have taken its name
            with place.writing() as target:  # a new file, as other releases may share the old one
                write(target)
                _protect(target)
                if hash_file(target) != self.expected_checksums[path]:
                    target.unlink()
        return ReleaseFile(path, content, "", 0, records)


@dataclass(frozen=True)
class DryRunStaging(Staging):
    """Writes nothing, and notes a digest of what each NetCDF file would hold."""

    content_digests: dict[str, str] = field(default_factory=dict)

    @property
    def scratch_folder(self) -> None:
        """A publish may clear the staging meanwhile."""

    def add_file(
        self, path: str, records: int, write: Callable[[Path], object], content: str = ""
    ) -> ReleaseFile:
        if content:
            self.content_digests[path] = content
        return ReleaseFile(path, content, "", 0, records)


def _protect(file: Path) -> None:
    """Releases share unchanged files."""
    file.chmod(file.stat().st_mode & 0o444)


def with_extent(file: ReleaseFile, box: Region, time: Times) -> ReleaseFile:
    """As a data file, which the catalogue lists."""
    file = replace(file, first_time=as_datetime(time[0]), last_time=as_datetime(time[-1]))
    return replace(file, lat=box.south, lon=box.west, north=box.north, east=box.east)


def activate_folder(releases: StoragePath, current: str) -> bool:
    """Also as `latest`. Run again, it finishes what is left. False if this store lacks the release."""
    if isinstance(releases, LocalStoragePath):
        return _switch_folder(releases.path, current)
    return _switch_bucket(releases, current)


def clear_staging(releases: StoragePath, abandoned: Iterable[str]) -> None:
    """Whatever was being built. The current release must be in its place first."""
    for version in () if isinstance(releases, LocalStoragePath) else abandoned:
        (releases / version).remove()
    (releases / _STAGING).remove()


def remove_release(releases: StoragePath, version: str) -> None:
    """The manifest first, so that no reader takes what is left for a release."""
    (releases / version / MANIFEST).remove()
    (releases / version).remove()


def list_versions(releases: StoragePath) -> list[str]:
    """Of the folders that have a manifest."""
    return [name for name in releases.list_names() if name != LATEST and (releases / name / MANIFEST).size()]


def read_latest_version(releases: StoragePath) -> str | None:
    """The version that it names."""
    if isinstance(place := releases / LATEST, LocalStoragePath):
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
    if read_latest_version(LocalStoragePath(str(releases))) != current:
        link = releases / _STAGING / LATEST
        link.parent.mkdir(exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(current)
        link.replace(releases / LATEST)
    flush_to_disk(releases)
    return True


def _switch_bucket(releases: StoragePath, current: str) -> bool:
    """Here `latest` is a file that holds the version."""
    if (staged := releases / _STAGING / current / MANIFEST).exists():
        (releases / current / MANIFEST).link_or_copy(staged)
    if not (releases / current / MANIFEST).exists():
        return False
    with (releases / LATEST).writing() as path:
        path.write_text(f"{current}\n", encoding="utf-8")
    return True
