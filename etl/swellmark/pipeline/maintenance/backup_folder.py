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

from swellmark.products.release.manifest import SUMS
from swellmark.util.errors import InputError
from swellmark.util.folders import as_key, as_name
from swellmark.util.hashing import file_digest
from swellmark.util.storage import LocalPlace, Place, flush

FORMAT_VERSION = 1
ABOUT = "backup.json"
DATABASE, HOME, RELEASES = "database", "home", "releases"
_BLOCK = 1 << 20


def copy_checked(source: Place, target: Place, sha256: str | None = None) -> str | None:
    """Gives the SHA-256. If the source is missing or has another, it gives None and writes nothing."""
    if source.size() is None:
        return None
    with target.writing() as path:
        hashed = hashlib.sha256()
        with source.reading() as original, original.open("rb") as old, path.open("wb") as new:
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

    source: Place
    target: Place
    _last: dict[str, tuple[str, str]] = field(default_factory=dict)
    """By path, the version that was last copied and its SHA-256."""

    def copy(self, version: str, path: str, sha256: str) -> bool:
        """False if the original is damaged."""
        place, (twin, twins_sha256) = self.target / version / path, self._last.get(path, ("", ""))
        if place.digest() != sha256:
            if twins_sha256 == sha256:
                place.share(self.target / twin / path)
            elif not copy_checked(self.source / version / path, place, sha256):
                return False
        self._last[path] = version, sha256
        return True


@dataclass(frozen=True)
class NewBackup:
    folder: Path
    sums: TextIO

    def note(self, path: str, sha256: str) -> None:
        self.sums.write(f"{sha256}  {as_key(path)}\n")

    @contextmanager
    def table(self, name: str) -> Iterator[IO[bytes]]:
        path = _table_path(name)
        with (LocalPlace(str(self.folder)) / path).writing() as target, gzip.open(target, "wb", 1) as file:
            yield cast(IO[bytes], file)
        self.note(path, file_digest(self.folder / path))

    def describe(self, about: dict[str, Any]) -> None:
        with LocalPlace(str(self.folder / ABOUT)).writing() as path:
            path.write_text(json.dumps({"format_version": FORMAT_VERSION} | about, indent=1), "utf-8")
        self.note(ABOUT, file_digest(self.folder / ABOUT))


def check_new(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or folder.is_mount() or any(folder.iterdir())):
        raise InputError(f"{folder} exists, and a backup overwrites nothing; name a new folder")


@contextmanager
def creating(folder: Path) -> Iterator[NewBackup]:
    """It appears whole, and closed to other users, as the settings may hold a secret."""
    aside = LocalPlace(str(folder.with_name(f".{folder.name}.part")))
    aside.remove()
    aside.path.mkdir(0o700, parents=True)
    try:
        with (aside.path / SUMS).open("w", encoding="utf-8") as sums:
            yield NewBackup(aside.path, sums)
        for path in (aside.path / SUMS, *(Path(one) for one, _, _ in os.walk(aside.path))):
            flush(path)
        aside.path.rename(folder)
        flush(folder.parent)
    finally:
        shutil.rmtree(aside.path, ignore_errors=True)


@dataclass(frozen=True)
class Backup:
    folder: Path

    def about(self) -> dict[str, Any]:
        if not (self.folder / ABOUT).is_file() or not (self.folder / SUMS).is_file():
            raise InputError(f"{self.folder} is no backup; name a folder that `swellmark db backup` wrote")
        try:
            about = dict(json.loads((self.folder / ABOUT).read_bytes()))
            if about["format_version"] > FORMAT_VERSION:
                raise self.too_new(about["format_version"])
        except (ValueError, KeyError, TypeError):
            raise self.damaged(ABOUT) from None
        if dict(self.files(ABOUT)) != {"": file_digest(self.folder / ABOUT)}:
            raise self.damaged(ABOUT)
        return about

    def check(self, tables: list[str]) -> None:
        """All that cannot be rebuilt."""
        listed = dict(self.files())
        for path in (*map(_table_path, tables), *(one for one in listed if one.startswith(f"{HOME}/"))):
            if listed.get(path, "") != (LocalPlace(str(self.folder)) / path).digest():
                raise self.damaged(path)

    def files(self, under: str | None = None) -> Iterator[tuple[str, str]]:
        """Each path below this folder, with its SHA-256. By default, all but the releases' many files."""
        with (self.folder / SUMS).open(encoding="utf-8", errors="replace") as sums:
            for line in sums:
                sha256, _, key = line.removesuffix("\n").partition("  ")
                top, _, rest = (path := as_name(key)).partition("/")
                if ".." in path.split("/"):
                    raise self.damaged(SUMS)
                if top == under or (under is None and top != RELEASES):
                    yield path if under is None else rest, sha256

    def table(self, name: str) -> IO[bytes]:
        return cast(IO[bytes], gzip.open(self.folder / _table_path(name)))

    def too_new(self, found: object) -> InputError:
        return InputError(f"{self.folder} has format {found}, from a later swellmark; upgrade to restore it")

    def damaged(self, path: str) -> InputError:
        return InputError(f"{self.folder / path} is damaged or missing; use another copy of the backup")


def _table_path(name: str) -> str:
    return f"{DATABASE}/{name}.tsv.gz"
