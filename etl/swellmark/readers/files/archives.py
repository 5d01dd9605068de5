"""Compressed files and archives, unpacked within limits. A member's name never becomes a path."""

import bz2
import gzip
import lzma
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO, Any

from swellmark.readers.files import limits
from swellmark.util.errors import InputError

GZIP_SIGNATURE, ZIP_SIGNATURE = b"\x1f\x8b", b"PK\x03\x04"
_COMPRESSIONS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}
_DAMAGE = (EOFError, OSError, ValueError, zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError)
_UNPACK = "if it is sound, unpack it yourself and give the files inside"


@dataclass(frozen=True)
class ArchiveMember:
    path: Path
    """Its bytes, until the next member is asked for."""
    name: str
    inner_path: str | None = None
    """Where it is in the archive. None for the file itself, compressed or not."""
    error: str | None = None
    """Why it could not be unpacked."""


@dataclass
class _Allowance:
    """Of the outermost file, and shared by all that is inside it."""

    packed: int
    bytes: int = field(default=0, init=False)
    members: int = field(default=0, init=False)

    def check(self, more: int = 0) -> None:
        most = min(
            max(limits.SMALL_ARCHIVE_BYTES, limits.MAX_EXPANSION * self.packed), limits.MAX_UNPACKED_BYTES
        )
        limits.enforce(self.bytes + more, most, "bytes when unpacked", _UNPACK)
        limits.enforce(self.members, limits.MAX_ARCHIVE_MEMBERS, "members", _UNPACK)


class _Damaged(InputError):
    pass


def list_zip_names(path: Path) -> list[str]:
    with suppress(zipfile.BadZipFile, ValueError, NotImplementedError), zipfile.ZipFile(path) as archive:
        return archive.namelist()
    return []


def is_workbook(path: Path) -> bool:
    return not _WORKBOOK_PARTS.isdisjoint(list_zip_names(path))


def is_era5_bundle(path: Path) -> bool:
    """The Climate Data Store zips one file for each of its models. They are read as one."""
    names = list_zip_names(path)
    return 1 < len(names) < 10 and all(name.startswith("data_stream-") for name in names)


def check_is_file(path: Path) -> None:
    if path.exists() and not path.is_file() and not path.is_dir():
        raise InputError("it is a pipe or a device; save the data to a file first")


def unpack_members(path: Path, name: str, open_bundle: bool = False) -> Generator[ArchiveMember]:
    """Every file in it, through all layers. A file that is no container is its own only member."""
    check_is_file(path)
    return _members(ArchiveMember(path, name), _Allowance(path.stat().st_size), 0, open_bundle)


def _members(
    file: ArchiveMember, allowance: _Allowance, layers: int, open_bundle: bool = False
) -> Generator[ArchiveMember]:
    with file.path.open("rb") as stream:
        head = stream.read(512)
    opener = next((one for mark, one in _COMPRESSIONS.items() if re.match(mark, head)), None)
    is_zip = head.startswith((ZIP_SIGNATURE, b"PK\x05\x06")) and (
        open_bundle or not (is_workbook(file.path) or is_era5_bundle(file.path))
    )
    if not (opener or is_zip or _is_tar(head)):
        yield file
        return
    limits.enforce(layers + 1, limits.MAX_ARCHIVE_LAYERS, "layers of archives within archives", _UNPACK)
    with tempfile.TemporaryDirectory(prefix="swellmark-") as folder:
        target = Path(folder, "content")
        if opener:
            with _unpacking(), opener(file.path) as stream:
                head = stream.read(512)
        if opener and not _is_tar(head):
            with _unpacking(), opener(file.path) as stream:
                _copy(stream, target, allowance)
            name = re.sub(r"\.(gz|bz2|xz)$", "", file.name, flags=re.I)
            yield from _members(ArchiveMember(target, name, file.inner_path), allowance, layers + 1)
            return
        entries = _zipped(file.path, allowance) if is_zip else _tarred(file.path, opener, allowance)
        found = False
        for inner, open_entry in entries:
            parts = PurePosixPath(inner.replace("\\", "/")).parts
            if not parts or any(re.fullmatch(r"__MACOSX|\.[^.].*", part) for part in parts):
                continue
            found, within = True, "/".join(filter(None, [file.inner_path, *parts]))
            try:
                with _unpacking(), open_entry() as stream:
                    _copy(stream, target, allowance)
                yield from _members(ArchiveMember(target, parts[-1], within), allowance, layers + 1)
            except _Damaged as error:
                if not is_zip:
                    raise
                yield ArchiveMember(target, parts[-1], within, str(error))
        if not found:
            raise InputError("it is an archive with no file in it; download or pack it again")


def _is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar"


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.errno:  # the machine's, such as a full disk
            raise
        raise _Damaged(f"the archive is truncated or damaged ({error}); download it again") from None
    except RuntimeError as error:  # a password, or an unknown compression
        raise _Damaged(f"the archive cannot be opened ({error}); {_UNPACK}") from None


Entries = Iterator[tuple[str, Callable[[], Any]]]


def _zipped(path: Path, allowance: _Allowance) -> Entries:
    with _unpacking(), zipfile.ZipFile(path) as archive:
        entries = [one for one in archive.infolist() if not one.filename.endswith("/")]
        allowance.members += len(entries)
        allowance.check(sum(one.file_size for one in entries))
        for entry in sorted(entries, key=lambda one: one.filename):
            yield entry.filename, lambda entry=entry: archive.open(entry)  # type: ignore[misc]


def _tarred(path: Path, opener: Callable[[Path], Any] | None, allowance: _Allowance) -> Entries:
    """Links and devices are left out."""
    with (
        _unpacking(),
        opener(path) if opener else path.open("rb") as stream,
        tarfile.open(fileobj=_Metered(stream, _Allowance(allowance.packed)), mode="r|") as archive,  # type: ignore[call-overload]
    ):
        for entry in archive:
            allowance.members += 1
            allowance.check(entry.size)
            if entry.isfile():
                yield entry.name, lambda entry=entry: archive.extractfile(entry)  # type: ignore[misc]
        # The library takes a file cut between members, or a damaged header, for the end.
        if archive.fileobj.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise EOFError("it stops before its end")
        while archive.fileobj.read(1 << 20):  # to the compression's checksum
            pass


@dataclass
class _Metered:
    stream: IO[bytes]
    allowance: _Allowance

    def read(self, size: int) -> bytes:
        block = self.stream.read(size)
        self.allowance.bytes += len(block)
        self.allowance.check()
        return block


def _copy(stream: IO[bytes], target: Path, allowance: _Allowance) -> None:
    source = _Metered(stream, allowance)
    with target.open("wb") as file:
        while block := source.read(1 << 20):
            file.write(block)
