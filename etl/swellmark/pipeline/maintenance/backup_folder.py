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
DATABASE, HOME, RELEASES = "database", "home", "releases"
_BLOCK = 1 << 20


def copy_checked(source: StoragePath, target: StoragePath, sha256: str | None = None) -> str | None:
    """Gives the SHA-256. If the source is missing or has another, it gives None and writes nothing."""
    if source.size() is None:
        return None
    with target.writing() as path:
        hashed = hashlib.sha256()
        with source.local_copy() as original, original.open("rb") as old, path.open("wb") as new:
            shutil.copymode(original, path)
            while block := old.read(_BLOCK):
                hashed.update(block)
                new.write(block)
        if sha256 not in (None, hashed.hexdigest()):
            path.unlink()
            return None
    return hashed.hexdigest()


@dataclass
class ReleaseCopier:
    """What two releases share, their copies share. None is a link to its original, to be damaged with it."""

    source: StoragePath
    target: StoragePath
    _last: dict[str, tuple[str, str]] = field(default_factory=dict)
    """By path, the version that was last copied and its SHA-256."""

    def copy(self, version: str, path: str, sha256: str) -> bool:
        """False if the original is damaged."""
        place, (twin, twins_sha256) = self.target / version / path, self._last.get(path, ("", ""))
        if place.compute_sha256() != sha256:
            if twins_sha256 == sha256:
                place.link_or_copy(self.target / twin / path)
            elif not copy_checked(self.source / version / path, place, sha256):
                return False
        self._last[path] = version, sha256
        return True


@dataclass(frozen=True)
class BackupWriter:
    folder: Path
    sums: TextIO

    def add_checksum(self, path: str, sha256: str) -> None:
        self.sums.write(f"{sha256}  {encode_file_name(path)}\n")

    @contextmanager
    def open_table(self, name: str) -> Iterator[IO[bytes]]:
        path = _table_path(name)
        with (
            (LocalStoragePath(str(self.folder)) / path).writing() as target,
            gzip.open(target, "wb", 1) as file,
        ):
            yield cast(IO[bytes], file)
        self.add_checksum(path, hash_file(self.folder / path))

    def write_description(self, about: dict[str, Any]) -> None:
        with LocalStoragePath(str(self.folder / DESCRIPTION_FILE)).writing() as path:
            path.write_text(json.dumps({"format_version": FORMAT_VERSION} | about, indent=1), "utf-8")
        self.add_checksum(DESCRIPTION_FILE, hash_file(self.folder / DESCRIPTION_FILE))


def check_folder_is_new(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or folder.is_mount() or any(folder.iterdir())):
        raise InputError(f"{folder} exists, and a backup overwrites nothing; name a new folder")


@contextmanager
def create_backup(folder: Path) -> Iterator[BackupWriter]:
    """It appears whole, and closed to other users, as the settings may hold a secret."""
    aside = LocalStoragePath(str(folder.with_name(f".{folder.name}.part")))
    aside.remove()
    aside.path.mkdir(0o700, parents=True)
    try:
        with (aside.path / CHECKSUMS_FILE).open("w", encoding="utf-8") as sums:
            yield BackupWriter(aside.path, sums)
        for path in (aside.path / CHECKSUMS_FILE, *(Path(one) for one, _, _ in os.walk(aside.path))):
            flush_to_disk(path)
        aside.path.rename(folder)
        flush_to_disk(folder.parent)
    finally:
        shutil.rmtree(aside.path, ignore_errors=True)


@dataclass(frozen=True)
class BackupReader:
    folder: Path

    def read_description(self) -> dict[str, Any]:
        if not (self.folder / DESCRIPTION_FILE).is_file() or not (self.folder / CHECKSUMS_FILE).is_file():
            raise InputError(f"{self.folder} is no backup; name a folder that `swellmark db backup` wrote")
        try:
            about = dict(json.loads((self.folder / DESCRIPTION_FILE).read_bytes()))
            if about["format_version"] > FORMAT_VERSION:
                raise self.too_new_error(about["format_version"])
        except (ValueError, KeyError, TypeError):
            raise self.damage_error(DESCRIPTION_FILE) from None
        if dict(self.list_files(DESCRIPTION_FILE)) != {"": hash_file(self.folder / DESCRIPTION_FILE)}:
            raise self.damage_error(DESCRIPTION_FILE)
        return about

    def verify(self, tables: list[str]) -> None:
        """All that cannot be rebuilt."""
        listed = dict(self.list_files())
        for path in (*map(_table_path, tables), *(one for one in listed if one.startswith(f"{HOME}/"))):
            if listed.get(path, "") != (LocalStoragePath(str(self.folder)) / path).compute_sha256():
                raise self.damage_error(path)

    def list_files(self, under: str | None = None) -> Iterator[tuple[str, str]]:
        """Each path below this folder, with its SHA-256. By default, all but the releases' many files."""
        with (self.folder / CHECKSUMS_FILE).open(encoding="utf-8", errors="replace") as sums:
            for line in sums:
                sha256, _, key = line.removesuffix("\n").partition("  ")
                top, _, rest = (path := decode_file_name(key)).partition("/")
                if ".." in path.split("/"):
                    raise self.damage_error(CHECKSUMS_FILE)
                if top == under or (under is None and top != RELEASES):
                    yield path if under is None else rest, sha256

    def open_table(self, name: str) -> IO[bytes]:
        return cast(IO[bytes], gzip.open(self.folder / _table_path(name)))

    def too_new_error(self, found: object) -> InputError:
        return InputError(f"{self.folder} has format {found}, from a later swellmark; upgrade to restore it")

    def damage_error(self, path: str) -> InputError:
        return InputError(f"{self.folder / path} is damaged or missing; use another copy of the backup")


def _table_path(name: str) -> str:
    return f"{DATABASE}/{name}.tsv.gz"
