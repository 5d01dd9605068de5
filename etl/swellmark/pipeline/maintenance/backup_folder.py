"""A backup on disk: `backup.json`, `SHA256SUMS`, and the folders `database`, `home` and `releases`."""

import gzip
import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, TextIO, cast

from swellmark.products.release.manifest import CHECKSUMS_FILE
from swellmark.util.errors import InputError
from swellmark.util.folders import decode_file_name, encode_file_name
from swellmark.util.hashing import hash_file
from swellmark.util.storage import LocalStoragePath, StoragePath, flush_to_disk

FORMAT_VERSION = 1
DESCRIPTION_FILE = "backup.json"
DATABASE = "database"
HOME = "home"
RELEASES = "releases"
_BLOCK_BYTES = 1 << 20


def copy_checked(source: StoragePath, target: StoragePath, sha256: str | None = None) -> str | None:
    """Copy a file, and return its SHA-256.

    If the source is missing, or differs from a given `sha256`, write nothing and return None.
    """
    if source.size() is None:
        return None
    with target.writing() as path:
        hasher = hashlib.sha256()
        with source.local_copy() as original, original.open("rb") as reader, path.open("wb") as writer:
            shutil.copymode(original, path)
            while block := reader.read(_BLOCK_BYTES):
                hasher.update(block)
                writer.write(block)
        if sha256 is not None and sha256 != hasher.hexdigest():
            path.unlink()
            return None
    return hasher.hexdigest()


@dataclass
class ReleaseCopier:
    """Copies releases from one folder to another. A file that two releases share, their copies share too.

    No copy is a link to its original, with which it would be damaged.
    """

    source: StoragePath
    target: StoragePath
    _last_copied: dict[str, tuple[str, str]] = field(default_factory=dict)
    """By path, the version that was last copied and its SHA-256."""

    def copy(self, version: str, path: str, sha256: str) -> bool:
        """Copy one file of a release, unless it is there already. Return False if the original is damaged."""
        target = self.target / version / path
        last_version, last_sha256 = self._last_copied.get(path, ("", ""))
        if target.compute_sha256() != sha256:
            if last_sha256 == sha256:
                target.link_or_copy(self.target / last_version / path)
            elif not copy_checked(self.source / version / path, target, sha256):
                return False
        self._last_copied[path] = (version, sha256)
        return True


@dataclass(frozen=True)
class BackupWriter:
    """A backup that is being written: its folder, and its open `SHA256SUMS`."""

    folder: Path
    checksums: TextIO

    def add_checksum(self, path: str, sha256: str) -> None:
        """List a file that has been written, by its path within the backup."""
        self.checksums.write(f"{sha256}  {encode_file_name(path)}\n")

    @contextmanager
    def open_table(self, name: str) -> Iterator[IO[bytes]]:
        """Open the compressed file for a table's rows, and list it when the block ends."""
        path = _table_path(name)
        location = LocalStoragePath(str(self.folder)) / path
        with location.writing() as target, gzip.open(target, "wb", compresslevel=1) as file:
            yield cast(IO[bytes], file)
        self.add_checksum(path, hash_file(self.folder / path))

    def write_description(self, description: dict[str, Any]) -> None:
        """Write `backup.json`, with the version of the format."""
        text = json.dumps({"format_version": FORMAT_VERSION} | description, indent=1)
        with LocalStoragePath(str(self.folder / DESCRIPTION_FILE)).writing() as path:
            path.write_text(text, "utf-8")
        self.add_checksum(DESCRIPTION_FILE, hash_file(self.folder / DESCRIPTION_FILE))


def check_folder_is_new(folder: Path) -> None:
    """Raise `InputError` unless the folder is absent, or empty and so can be replaced."""
    if folder.exists() and (not folder.is_dir() or folder.is_mount() or any(folder.iterdir())):
        raise InputError(f"{folder} exists, and a backup overwrites nothing; name a new folder")


@contextmanager
def create_backup(folder: Path) -> Iterator[BackupWriter]:
    """Yield a writer for a new backup, which appears whole at `folder` when the block ends.

    It is closed to other users, as the settings may hold a secret.
    """
    partial_folder = folder.with_name(f".{folder.name}.part")
    LocalStoragePath(str(partial_folder)).remove()  # what a killed backup left
    partial_folder.mkdir(0o700, parents=True)
    try:
        with (partial_folder / CHECKSUMS_FILE).open("w", encoding="utf-8") as checksums:
            yield BackupWriter(partial_folder, checksums)
        flush_to_disk(partial_folder / CHECKSUMS_FILE)
        for subfolder, _, _ in os.walk(partial_folder):
            flush_to_disk(Path(subfolder))
        partial_folder.rename(folder)
        flush_to_disk(folder.parent)
    finally:
        shutil.rmtree(partial_folder, ignore_errors=True)


@dataclass(frozen=True)
class BackupReader:
    """A backup that is being restored."""

    folder: Path

    def read_description(self) -> dict[str, Any]:
        """Read `backup.json`, and check its format's version and its checksum."""
        path = self.folder / DESCRIPTION_FILE
        if not path.is_file() or not (self.folder / CHECKSUMS_FILE).is_file():
            raise InputError(f"{self.folder} is no backup; name a folder that `swellmark db backup` wrote")
        try:
            description = dict(json.loads(path.read_bytes()))
            if description["format_version"] > FORMAT_VERSION:
                raise self.too_new_error(description["format_version"])
        except (ValueError, KeyError, TypeError):
            raise self.damage_error(DESCRIPTION_FILE) from None
        if self._read_core_checksums().get(DESCRIPTION_FILE) != hash_file(path):
            raise self.damage_error(DESCRIPTION_FILE)
        return description

    def verify(self, tables: list[str]) -> None:
        """Check the checksums of all that cannot be rebuilt: these tables, and the home's files."""
        checksums = self._read_core_checksums()
        table_files = [_table_path(name) for name in tables]
        home_files = [path for path in checksums if path.startswith(f"{HOME}/")]
        root = LocalStoragePath(str(self.folder))
        for path in table_files + home_files:
            if path not in checksums or checksums[path] != (root / path).compute_sha256():
                raise self.damage_error(path)

    def list_files(self, folder: str) -> Iterator[tuple[str, str]]:
        """Yield the path within `HOME` or `RELEASES` of each file there, with its SHA-256."""
        for path, sha256 in self._read_checksums():
            top_folder, _, within = path.partition("/")
            if top_folder == folder:
                yield within, sha256

    def open_table(self, name: str) -> IO[bytes]:
        """Open the file of a table's rows."""
        return cast(IO[bytes], gzip.open(self.folder / _table_path(name)))

    def too_new_error(self, version: object) -> InputError:
        """Build the error for a backup whose format, or whose database's, is a later one."""
        return InputError(
            f"{self.folder} has format {version}, from a later swellmark; upgrade to restore it"
        )

    def damage_error(self, path: str) -> InputError:
        """Build the error for a file of the backup that is damaged or missing."""
        return InputError(f"{self.folder / path} is damaged or missing; use another copy of the backup")

    def _read_core_checksums(self) -> dict[str, str]:
        """Return the SHA-256 by path of all but the releases' files, which can be too many to hold."""
        return {
            path: sha256 for path, sha256 in self._read_checksums() if not path.startswith(f"{RELEASES}/")
        }

    def _read_checksums(self) -> Iterator[tuple[str, str]]:
        with (self.folder / CHECKSUMS_FILE).open(encoding="utf-8", errors="replace") as lines:
            for line in lines:
                sha256, _, encoded_path = line.removesuffix("\n").partition("  ")
                path = decode_file_name(encoded_path)
                if ".." in path.split("/"):  # it would lead out of the home
                    raise self.damage_error(CHECKSUMS_FILE)
                yield path, sha256


def _table_path(name: str) -> str:
    return f"{DATABASE}/{name}.tsv.gz"
