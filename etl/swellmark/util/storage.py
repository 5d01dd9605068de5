"""Files and folders in the store of downloads and releases: on a disk, or wherever fsspec reaches."""

import hashlib
import os
import shutil
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO, Self

from swellmark.util.errors import ServiceError, name_file_if_disk_full
from swellmark.util.redaction import redact_secrets


def storage_path(address: str | Path) -> "StoragePath":
    """A URL, or else a path."""
    is_url = isinstance(address, str) and "://" in address and not address.startswith("/")
    return RemoteStoragePath(str(address).rstrip("/")) if is_url else LocalStoragePath(str(address))


@dataclass(frozen=True)
class StoragePath(ABC):
    address: str

    def __str__(self) -> str:
        return self.address

    def __truediv__(self, name: str) -> Self:
        return type(self)(f"{self.address}/{name}")

    @property
    def name(self) -> str:
        return PurePosixPath(self.address).name

    def compute_sha256(self) -> str | None:
        """The SHA-256, or None if there is no such file."""
        if self.size() is None:
            return None
        hashed = hashlib.sha256()
        with self.open() as file:
            while block := file.read(1 << 20):
                hashed.update(block)
        return hashed.hexdigest()

    @abstractmethod
    def exists(self) -> bool: ...

    @abstractmethod
    def size(self) -> int | None:
        """None unless it is a file."""

    @abstractmethod
    def open(self) -> AbstractContextManager[BinaryIO]: ...

    @abstractmethod
    def list_names(self) -> list[str]:
        """Of what is in the folder, if it is there."""

    @abstractmethod
    def list_files(self) -> Iterator[str]:
        """Every file below it, as a relative path."""

    @abstractmethod
    def local_copy(self) -> AbstractContextManager[Path]:
        """The file on this machine, for libraries that need a path."""

    @abstractmethod
    def writing(self) -> AbstractContextManager[Path]:
        """A path to write to. The file appears whole when the block ends, unless it was deleted in it."""

    @abstractmethod
    def link_or_copy(self, other: Self) -> None:
        """Become the same file as another, as cheaply as can be."""

    @abstractmethod
    def remove(self) -> None:
        """The file, or the folder with all in it, if it is there."""


def flush_to_disk(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class LocalStoragePath(StoragePath):
    @property
    def path(self) -> Path:
        return Path(self.address)

    def exists(self) -> bool:
        return os.path.lexists(self.path)

    def size(self) -> int | None:
        return self.path.stat().st_size if self.path.is_file() else None

    def open(self) -> AbstractContextManager[BinaryIO]:
        return self.path.open("rb")

    def list_names(self) -> list[str]:
        return sorted(one.name for one in self.path.glob("*"))

    def list_files(self) -> Iterator[str]:
        return (one.relative_to(self.path).as_posix() for one in self.path.rglob("*") if not one.is_dir())

    @contextmanager
    def local_copy(self) -> Iterator[Path]:
        yield self.path

    @contextmanager
    def writing(self) -> Iterator[Path]:
        # Always the same name, so that the next attempt clears away a killed one's.
        aside = self.path.with_name(f".{self.name}.part")
        aside.parent.mkdir(parents=True, exist_ok=True)
        aside.unlink(missing_ok=True)
        try:
            with name_file_if_disk_full(self.address):
                yield aside
            if aside.exists():
                flush_to_disk(aside)
                aside.replace(self.path)
        finally:
            aside.unlink(missing_ok=True)

    def link_or_copy(self, other: Self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.unlink(missing_ok=True)
        try:
            self.path.hardlink_to(other.path.resolve())
        except OSError:  # the file system has no links, or the file has too many
            with self.writing() as path:
                shutil.copy(other.path, path)

    def remove(self) -> None:
        if self.path.is_dir() and not self.path.is_symlink():
            shutil.rmtree(self.path)
        else:
            self.path.unlink(missing_ok=True)


class RemoteStoragePath(StoragePath):
    @contextmanager
    def _reaching(self) -> Iterator[tuple[Any, str]]:
        """The file system and the path in it. Each has errors of its own, which become ours."""
        import fsspec

        try:
            yield fsspec.url_to_fs(self.address, use_listings_cache=False)
        except ImportError:
            raise ServiceError(
                f"{self} needs an fsspec driver; for S3, install swellmark with the extra [s3]"
            ) from None
        except Exception as error:
            raise ServiceError(
                redact_secrets(f"the store failed at {self} ({type(error).__name__}: {error})")
                + "; check `store` in the settings and its credentials, and run the command again"
            ) from None

    def exists(self) -> bool:
        with self._reaching() as (system, path):
            return bool(system.exists(path))

    def size(self) -> int | None:
        with self._reaching() as (system, path):
            try:
                about = system.info(path)
            except FileNotFoundError:
                return None
            return int(about["size"]) if about["type"] == "file" else None

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        with self._reaching() as (system, path), system.open(path, "rb", block_size=1 << 22) as file:
            yield file

    def list_names(self) -> list[str]:
        with self._reaching() as (system, path):
            found = system.ls(path, detail=False) if system.exists(path) else []
            return sorted(PurePosixPath(one).name for one in found)

    def list_files(self) -> Iterator[str]:
        with self._reaching() as (system, path):
            return iter([one.removeprefix(f"{path}/") for one in system.find(path)])

    @contextmanager
    def local_copy(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="swellmark-") as folder:
            with self._reaching() as (system, path):
                system.get_file(path, str(Path(folder, self.name)))
            yield Path(folder, self.name)

    @contextmanager
    def writing(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="swellmark-") as folder:
            yield (local := Path(folder, self.name))
            if local.exists():
                with self._reaching() as (system, path):
                    _make_parent(system, path)
                    system.put_file(str(local), path)

    def link_or_copy(self, other: Self) -> None:
        with other._reaching() as (_, original), self._reaching() as (system, path):
            _make_parent(system, path)
            system.cp_file(original, path)

    def remove(self) -> None:
        with self._reaching() as (system, path):
            for one in system.find(path):
                system.rm_file(one)


def _make_parent(system: Any, path: str) -> None:
    """A bucket has no folders, and there the call would try to create the bucket."""
    if not {"s3", "gs", "abfs"} & {
        *([system.protocol] if isinstance(system.protocol, str) else system.protocol)
    }:
        system.makedirs(path.rpartition("/")[0], exist_ok=True)
