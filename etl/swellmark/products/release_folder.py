"""Build a release aside, and move it into place."""

import os
import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from swellmark.products import documents
from swellmark.products.documents import Document
from swellmark.shared.digests import file_digest
from swellmark.shared.records import ReleaseFile

LATEST = "latest"
_STAGING = ".staging"


def seal(path: Path) -> str:
    """Read-only, since releases share unchanged files; and on the disk. Gives its SHA-256."""
    path.chmod(path.stat().st_mode & 0o444)
    _flush(path)
    return file_digest(path)


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@dataclass(frozen=True)
class Staging:
    releases: Path
    version: str
    previous_version: str | None

    @property
    def folder(self) -> Path:
        return self.releases / _STAGING / self.version

    def reuse(self, file: ReleaseFile) -> bool:
        """Link the previous release's file, unless it has been lost or damaged since."""
        old, new = self.releases / str(self.previous_version) / file.path, self._place(file.path)
        if old.is_symlink() or not old.is_file() or file_digest(old) != file.sha256:
            return False
        try:
            new.hardlink_to(old)
        except OSError:  # the file system has no links, or the file has too many
            shutil.copyfile(old, new)
            seal(new)
        return True

    def add(self, path: str, records: int, write: Callable[[Path], object], content: str = "") -> ReleaseFile:
        target = self._place(path)
        write(target)
        return ReleaseFile(path, content, seal(target), target.stat().st_size, records)

    def add_netcdf(
        self, path: str, records: int, document: Document, previous: Mapping[str, ReleaseFile]
    ) -> ReleaseFile:
        content, old = document.content, previous.get(path)
        if old and old.content == content and self.reuse(old):
            return old
        return self.add(path, records, lambda target: documents.write(document, target), content)

    def _place(self, path: str) -> Path:
        """Cleared first: writing through a link would change an earlier release."""
        target = self.folder / path
        target.parent.mkdir(parents=True, exist_ok=True)
        target.unlink(missing_ok=True)
        return target


def settle(releases: Path, current: str | None) -> None:
    """Make the folders agree with the database, which decides. This also finishes an interrupted switch."""
    if current is not None:
        staged = releases / _STAGING / current
        if staged.is_dir() and not (releases / current).exists():
            staged.rename(releases / current)
        latest = releases / LATEST
        if (releases / current).is_dir() and not (latest.is_symlink() and latest.readlink() == Path(current)):
            link = releases / _STAGING / LATEST
            link.parent.mkdir(exist_ok=True)
            link.unlink(missing_ok=True)
            link.symlink_to(current)
            link.replace(latest)
            _flush(releases)
    if (releases / _STAGING).exists():
        shutil.rmtree(releases / _STAGING)
