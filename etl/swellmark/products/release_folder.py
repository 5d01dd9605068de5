"""Build a release out of sight, and bring it into place.

On a disk it is built in a hidden folder, which is then renamed. A bucket can rename nothing, so there the
files go straight to their places, and the release exists once its manifest, which comes last, is beside them.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from swellmark.products import documents
from swellmark.products.documents import Document
from swellmark.shared.digests import file_digest
from swellmark.shared.places import LocalPlace, Place, flush
from swellmark.shared.records import ReleaseFile
from swellmark.shared.region import Region
from swellmark.shared.text import as_datetime
from swellmark_models.arrays import Times

LATEST = "latest"
MANIFEST = "manifest.json"
_STAGING = ".staging"


@dataclass(frozen=True)
class Staging:
    releases: Place
    version: str
    previous_version: str | None

    @property
    def scratch(self) -> Path | None:
        """A folder for large temporary files that is cleared with the staging, where there is one."""
        if not isinstance(self.releases, LocalPlace):
            return None
        (folder := (self.releases / _STAGING).path).mkdir(parents=True, exist_ok=True)
        return folder

    def reuse(self, file: ReleaseFile) -> bool:
        """Share the previous release's file, unless it has been lost or damaged since."""
        old = self.releases / str(self.previous_version) / file.path
        if old.digest() != file.sha256:
            return False
        self._place(file.path).share(old)
        return True

    def add(self, path: str, records: int, write: Callable[[Path], object], content: str = "") -> ReleaseFile:
        with self._place(path).writing() as target:
            write(target)
            target.chmod(target.stat().st_mode & 0o444)  # releases share unchanged files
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
        return placed(file, box, time)

    def _place(self, path: str) -> Place:
        aside = isinstance(self.releases, LocalPlace) or path == MANIFEST
        return (self.releases / _STAGING if aside else self.releases) / self.version / path


def placed(file: ReleaseFile, box: Region, time: Times) -> ReleaseFile:
    """As a data file, which the catalogue lists."""
    file = replace(file, first_time=as_datetime(time[0]), last_time=as_datetime(time[-1]))
    return replace(file, lat=box.south, lon=box.west, north=box.north, east=box.east)


def settle(releases: Place, current: str | None, abandoned: Iterable[str] = ()) -> None:
    """Make the folders agree with the database, which decides. This also finishes an interrupted switch."""
    if isinstance(releases, LocalPlace):
        if current is not None:
            _switch_folder(releases.path, current)
    else:
        for version in abandoned:
            (releases / version).remove()
        if current is not None:
            _switch_bucket(releases, current)
    (releases / _STAGING).remove()


def remove(releases: Place, version: str) -> None:
    """The manifest first, so that no reader takes what is left for a release."""
    (releases / version / MANIFEST).remove()
    (releases / version).remove()


def _switch_folder(releases: Path, current: str) -> None:
    staged, latest = releases / _STAGING / current, releases / LATEST
    if staged.is_dir() and not (releases / current).exists():
        staged.rename(releases / current)
    if (releases / current).is_dir() and not (latest.is_symlink() and latest.readlink() == Path(current)):
        link = releases / _STAGING / LATEST
        link.parent.mkdir(exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(current)
        link.replace(latest)
        flush(releases)


def _switch_bucket(releases: Place, current: str) -> None:
    """Here `latest` is a file that holds the version."""
    if (staged := releases / _STAGING / current / MANIFEST).exists():
        (releases / current / MANIFEST).share(staged)
    with (releases / LATEST).writing() as path:
        path.write_text(f"{current}\n", encoding="utf-8")
