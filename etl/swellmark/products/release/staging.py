"""Build a release where no reader sees it, and then move it into place.

On a disk it is built in a hidden folder, which is then renamed. A bucket can rename nothing, so there the
files go straight to their places, and the release exists once its manifest, which comes last, is beside them.
"""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from swellmark.domain.records import ReleaseFile
from swellmark.domain.region import Region
from swellmark.products.netcdf.format_1 import write_as_format_1
from swellmark.products.netcdf.skeleton import write_from_skeleton
from swellmark.products.netcdf.writer import NetcdfContent, write_netcdf
from swellmark.util.formatting import as_datetime
from swellmark.util.hashing import hash_file
from swellmark.util.storage import LocalStoragePath, StoragePath, flush_to_disk
from swellmark_models.arrays import Times

if TYPE_CHECKING:
    import pyarrow as pa

LATEST = "latest"
MANIFEST = "manifest.json"
_STAGING_FOLDER = ".staging"
_READ_ONLY = 0o444


@dataclass(frozen=True)
class Staging:
    """The place where a release's files are written until it is complete."""

    releases: StoragePath
    """The folder that holds every release."""
    version: str
    previous_version: str | None
    """The release whose unchanged files are linked, and not written again."""
    same_software: bool = field(default=True, kw_only=True)
    """Whether this software made the previous release. Another may write the same values as other bytes."""

    @property
    def scratch_folder(self) -> Path | None:
        """A folder for large temporary files that is cleared with the staging. A bucket has none."""
        if not isinstance(self.releases, LocalStoragePath):
            return None
        folder = self.releases.path / _STAGING_FOLDER
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    @property
    def shared_scratch_folder(self) -> StoragePath:
        """A folder for temporary files that every worker can reach, which is cleared with the staging."""
        return self.releases / _STAGING_FOLDER / ".scans"

    def reuse(self, file: ReleaseFile) -> bool:
        """Take an unchanged file from the previous release. Return False if it has to be written instead."""
        return self.same_software and self._link_previous(file)

    def _link_previous(self, file: ReleaseFile) -> bool:
        """Link the previous release's file. Return False if it has been lost or damaged since."""
        previous_file = self.releases / str(self.previous_version) / file.path
        if previous_file.compute_sha256() != file.sha256:
            return False
        self.location_of(file.path).link_or_copy(previous_file)
        return True

    def add_file(
        self, path: str, records: int, write: Callable[[Path], object], content_digest: str = ""
    ) -> ReleaseFile:
        """Add the file that `write` writes to the local path that it is given, and return its entry.

        Only NetCDF files that are built from a `NetcdfContent` have a `content_digest`.
        """
        with self.location_of(path).writing() as target:
            write(target)
            _make_read_only(target)
            return ReleaseFile(path, content_digest, hash_file(target), target.stat().st_size, records)

    def add_netcdf(
        self,
        path: str,
        box: Region,
        time: Times,
        content: NetcdfContent,
        previous_files: Mapping[str, ReleaseFile],
    ) -> ReleaseFile:
        """Add a data file that covers `box` and `time`, or reuse the previous one if it holds the same."""
        content_digest = content.content_digest
        previous = previous_files.get(path)
        if previous and previous.content == content_digest and self.reuse(previous):
            return previous
        file = self.add_file(path, time.size, partial(self._write_netcdf, content), content_digest)
        if previous and not self.same_software and previous.sha256 == file.sha256:
            self._link_previous(previous)  # the bytes are the same after all, so one copy is enough
        return with_extent(file, box, time)

    def _write_netcdf(self, content: NetcdfContent, path: Path) -> None:
        write = write_from_skeleton if content.varying_attributes else write_netcdf
        write(content, path)

    def add_parquet(
        self, path: str, row_groups: Iterable["pa.Table"], previous_files: Mapping[str, ReleaseFile]
    ) -> ReleaseFile:
        """Add a Parquet file, as `write_parquet` writes it, and link the previous one if it is the same."""
        from swellmark.products.parquet.writer import ParquetSummary, write_parquet  # slow to import

        summary = ParquetSummary()
        file = self.add_file(path, 0, partial(write_parquet, row_groups, summary=summary))
        previous = previous_files.get(path)
        if previous and previous.sha256 == file.sha256:
            self._link_previous(previous)
        file = replace(file, content=summary.content_digest, records=summary.records)
        return with_extent(file, summary.box, summary.period) if summary.box else file

    def flush(self) -> None:
        """Flush the staged folders, so that the files' names survive a power cut, as their contents do."""
        if not isinstance(self.releases, LocalStoragePath):
            return
        root = self.releases.path
        staged_folders = [Path(folder) for folder, _, _ in os.walk(root / _STAGING_FOLDER)]
        for folder in (*staged_folders, root, root.parent):
            flush_to_disk(folder)

    def location_of(self, path: str) -> StoragePath:
        """Return where a file of the release is while it is staged. In a bucket, only the manifest waits."""
        if isinstance(self.releases, LocalStoragePath) or path == MANIFEST:
            return self.releases / _STAGING_FOLDER / self.version / path
        return self.releases / self.version / path


@dataclass(frozen=True)
class RepairStaging(Staging):
    """A staging that writes only the damaged files of a published release, straight to their places."""

    expected_checksums: Mapping[str, str]
    """The SHA-256 that each damaged file must have, by its path."""
    format_version: int
    """The release's, on which the bytes of its NetCDF files depend."""

    def _write_netcdf(self, content: NetcdfContent, path: Path) -> None:
        write = write_as_format_1 if self.format_version == 1 else super()._write_netcdf
        write(content, path)

    def reuse(self, file: ReleaseFile) -> bool:
        """Leave a file as it is, unless it is damaged."""
        return file.path not in self.expected_checksums

    def add_file(
        self, path: str, records: int, write: Callable[[Path], object], content_digest: str = ""
    ) -> ReleaseFile:
        """Write the file if it is damaged, and keep the result only if it has the published bytes."""
        if path in self.expected_checksums:
            location = self.releases / self.version / path
            if location.size() is None:
                location.remove()  # a folder may have taken its name
            with location.writing() as target:  # a new file, as other releases may share the old one
                write(target)
                _make_read_only(target)
                if hash_file(target) != self.expected_checksums[path]:
                    target.unlink()
        return ReleaseFile(path, content_digest, sha256="", size=0, records=records)


@dataclass(frozen=True)
class DryRunStaging(Staging):
    """A staging that writes nothing, and records a digest of what each data file would hold."""

    content_digests: dict[str, str] = field(default_factory=dict)

    @property
    def scratch_folder(self) -> None:
        """None, because a publish may clear the staging meanwhile."""

    def add_file(
        self, path: str, records: int, write: Callable[[Path], object], content_digest: str = ""
    ) -> ReleaseFile:
        """Record the file's digest, if it has one."""
        if content_digest:
            self.content_digests[path] = content_digest
        return ReleaseFile(path, content_digest, sha256="", size=0, records=records)

    def add_parquet(
        self, path: str, row_groups: Iterable["pa.Table"], previous_files: Mapping[str, ReleaseFile]
    ) -> ReleaseFile:
        """Record the digest of the file's values."""
        from swellmark.products.parquet.writer import ParquetSummary  # slow to import

        summary = ParquetSummary()
        for row_group in row_groups:
            summary.add(row_group)
        return self.add_file(path, summary.records, Path.touch, summary.content_digest)


def _make_read_only(file: Path) -> None:
    """Guard a file against edits, which would reach every release that shares it."""
    file.chmod(file.stat().st_mode & _READ_ONLY)


def with_extent(file: ReleaseFile, box: Region, time: Times) -> ReleaseFile:
    """Give a file's entry a box and a period. That makes it a data file, which the catalogue lists."""
    return replace(
        file,
        lat=box.south,
        lon=box.west,
        north=box.north,
        east=box.east,
        first_time=as_datetime(time[0]),
        last_time=as_datetime(time[-1]),
    )


def activate_folder(releases: StoragePath, version: str) -> bool:
    """Move a staged release into place, and point `latest` to it.

    Run again, it finishes what is left. Return False if this storage does not have the release.
    """
    if isinstance(releases, LocalStoragePath):
        return _activate_on_disk(releases.path, version)
    return _activate_in_bucket(releases, version)


def _activate_on_disk(releases: Path, version: str) -> bool:
    staged = releases / _STAGING_FOLDER / version
    published = releases / version
    if staged.is_dir() and not (published / MANIFEST).exists():
        staged.rename(published)
    if not published.is_dir():
        return False
    if read_latest_version(LocalStoragePath(str(releases))) != version:
        # The new link is renamed over the old one, so that `latest` is never missing.
        link = releases / _STAGING_FOLDER / LATEST
        link.parent.mkdir(exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(version)
        link.replace(releases / LATEST)
    flush_to_disk(releases)
    return True


def _activate_in_bucket(releases: StoragePath, version: str) -> bool:
    staged_manifest = releases / _STAGING_FOLDER / version / MANIFEST
    manifest = releases / version / MANIFEST
    if staged_manifest.exists():
        manifest.link_or_copy(staged_manifest)
    if not manifest.exists():
        return False
    with (releases / LATEST).writing() as path:
        path.write_text(f"{version}\n", encoding="utf-8")
    return True


def clear_staging(releases: StoragePath, abandoned: Iterable[str]) -> None:
    """Remove whatever was being built. The current release must be in its place first.

    `abandoned` are the versions that were never finished, whose files a bucket has in their final places.
    """
    if not isinstance(releases, LocalStoragePath):
        for version in abandoned:
            (releases / version).remove()
    (releases / _STAGING_FOLDER).remove()


def remove_release(releases: StoragePath, version: str) -> None:
    """Delete a release's folder. The manifest goes first, so that no reader takes the rest for a release."""
    (releases / version / MANIFEST).remove()
    (releases / version).remove()


def list_versions(releases: StoragePath) -> list[str]:
    """List the folders that have a manifest."""
    return [name for name in releases.list_names() if name != LATEST and (releases / name / MANIFEST).size()]


def read_latest_version(releases: StoragePath) -> str | None:
    """Return the version that `latest` names, if any. It is a link on a disk, and a text file in a bucket."""
    latest = releases / LATEST
    if isinstance(latest, LocalStoragePath):
        return str(latest.path.readlink()) if latest.path.is_symlink() else None
    if latest.size() is None:
        return None
    with latest.open() as file:
        return file.read().decode(errors="replace").strip()
