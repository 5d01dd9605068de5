"""Paths in the storage of downloads and releases: on a disk, or wherever fsspec reaches."""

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

_HASH_BLOCK_BYTES = 1 << 20
_REMOTE_BLOCK_BYTES = 1 << 22
_BUCKET_PROTOCOLS = {"s3", "gs", "abfs"}


def storage_path(address: str | Path) -> "StoragePath":
    """Return a remote path for a URL, and a local path for anything else."""
    if isinstance(address, str) and "://" in address and not address.startswith("/"):
        return RemoteStoragePath(address.rstrip("/"))
    return LocalStoragePath(str(address))


@dataclass(frozen=True)
class StoragePath(ABC):
    """A file or folder, local or remote, which need not exist. `/` joins names as in `pathlib`."""

    address: str
    """A path or a URL."""

    def __str__(self) -> str:
        return self.address

    def __truediv__(self, name: str) -> Self:
        return type(self)(f"{self.address}/{name}")

    @property
    def name(self) -> str:
        """The last part of the address."""
        return PurePosixPath(self.address).name

    def compute_sha256(self) -> str | None:
        """Return the file's SHA-256 in hexadecimal, or None if there is no such file."""
        if self.size() is None:
            return None
        sha256 = hashlib.sha256()
        with self.open() as file:
            while block := file.read(_HASH_BLOCK_BYTES):
                sha256.update(block)
        return sha256.hexdigest()

    @abstractmethod
    def exists(self) -> bool:
        """Tell whether anything is at this address. A broken link counts."""

    @abstractmethod
    def size(self) -> int | None:
        """Return the file's size in bytes, or None if there is no such file."""

    @abstractmethod
    def open(self) -> AbstractContextManager[BinaryIO]:
        """Open the file to read bytes."""

    @abstractmethod
    def read_range(self, start: int, size: int) -> bytes:
        """Read `size` bytes from the offset `start`, or as many as the file has there."""

    @abstractmethod
    def list_names(self) -> list[str]:
        """List the names directly in the folder, in order. A folder that does not exist has none."""

    @abstractmethod
    def list_files(self) -> Iterator[str]:
        """Yield every file below the folder, as a relative path."""

    @abstractmethod
    def local_copy(self) -> AbstractContextManager[Path]:
        """Provide the file on this machine, for libraries that need a path. A local file is not copied."""

    @abstractmethod
    def writing(self) -> AbstractContextManager[Path]:
        """Provide a temporary path to write to.

        The file appears whole at this address when the block ends, unless the block fails or deletes it.
        """

    @abstractmethod
    def link_or_copy(self, other: Self) -> None:
        """Make this file the same as `other`: by a hard link where that is possible, or else by a copy."""

    @abstractmethod
    def remove(self) -> None:
        """Remove the file, or the folder with all that it holds, if it exists."""


def flush_to_disk(path: Path) -> None:
    """Wait until a file's content, or a folder's entries, would survive a loss of power."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class LocalStoragePath(StoragePath):
    """A file or folder on a disk of this machine."""

    @property
    def path(self) -> Path:
        """The address as a `Path`."""
        return Path(self.address)

    def exists(self) -> bool:
        return os.path.lexists(self.path)

    def size(self) -> int | None:
        return self.path.stat().st_size if self.path.is_file() else None

    def open(self) -> AbstractContextManager[BinaryIO]:
        return self.path.open("rb")

    def read_range(self, start: int, size: int) -> bytes:
        with self.open() as file:
            file.seek(start)
            return file.read(size)

    def list_names(self) -> list[str]:
        return sorted(entry.name for entry in self.path.glob("*"))

    def list_files(self) -> Iterator[str]:
        files = (entry for entry in self.path.rglob("*") if not entry.is_dir())
        return (file.relative_to(self.path).as_posix() for file in files)

    @contextmanager
    def local_copy(self) -> Iterator[Path]:
        yield self.path

    @contextmanager
    def writing(self) -> Iterator[Path]:
        # Always the same name, so that the next attempt clears away a killed one's.
        temporary = self.path.with_name(f".{self.name}.part")
        temporary.parent.mkdir(parents=True, exist_ok=True)
        temporary.unlink(missing_ok=True)
        try:
            with name_file_if_disk_full(self.address):
                yield temporary
            if temporary.exists():
                flush_to_disk(temporary)
                temporary.replace(self.path)
        finally:
            temporary.unlink(missing_ok=True)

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
    """A file or folder at a URL that fsspec knows, such as s3://bucket/waves."""

    @contextmanager
    def _file_system(self) -> Iterator[tuple[Any, str]]:
        """Provide fsspec's file system and the path in it, and turn its errors into `ServiceError`."""
        import fsspec

        try:
            yield fsspec.url_to_fs(self.address, use_listings_cache=False)
        except ImportError:
            raise ServiceError(
                f"{self} needs an fsspec driver; for S3, install swellmark with the extra [s3]"
            ) from None
        except Exception as error:  # each driver has errors of its own
            raise ServiceError(
                redact_secrets(f"the store failed at {self} ({type(error).__name__}: {error})")
                + "; check `store` in the settings and its credentials, and run the command again"
            ) from None

    def exists(self) -> bool:
        with self._file_system() as (system, path):
            return bool(system.exists(path))

    def size(self) -> int | None:
        with self._file_system() as (system, path):
            try:
                info = system.info(path)
            except FileNotFoundError:
                return None
            return int(info["size"]) if info["type"] == "file" else None

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        with (
            self._file_system() as (system, path),
            system.open(path, "rb", block_size=_REMOTE_BLOCK_BYTES) as file,
        ):
            yield file

    def read_range(self, start: int, size: int) -> bytes:
        with self._file_system() as (system, path):
            return bytes(system.cat_file(path, start=start, end=start + size))

    def list_names(self) -> list[str]:
        with self._file_system() as (system, path):
            entries = system.ls(path, detail=False) if system.exists(path) else []
            return sorted(PurePosixPath(entry).name for entry in entries)

    def list_files(self) -> Iterator[str]:
        with self._file_system() as (system, path):
            return iter([file.removeprefix(f"{path}/") for file in system.find(path)])

    @contextmanager
    def local_copy(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="swellmark-") as folder:
            local_file = Path(folder, self.name)
            with self._file_system() as (system, path):
                system.get_file(path, str(local_file))
            yield local_file

    @contextmanager
    def writing(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="swellmark-") as folder:
            local_file = Path(folder, self.name)
            yield local_file
            if local_file.exists():
                with self._file_system() as (system, path):
                    _make_parent_folder(system, path)
                    system.put_file(str(local_file), path)

    def link_or_copy(self, other: Self) -> None:
        with other._file_system() as (_, original), self._file_system() as (system, path):
            _make_parent_folder(system, path)
            system.cp_file(original, path)

    def remove(self) -> None:
        with self._file_system() as (system, path):
            for file in system.find(path):
                system.rm_file(file)


def _make_parent_folder(system: Any, path: str) -> None:
    """Create the folder of `path`, except in a bucket. There the call would try to create the bucket."""
    protocols = [system.protocol] if isinstance(system.protocol, str) else system.protocol
    if _BUCKET_PROTOCOLS.isdisjoint(protocols):
        system.makedirs(path.rpartition("/")[0], exist_ok=True)
