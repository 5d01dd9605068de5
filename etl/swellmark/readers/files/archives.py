"""Unpack compressed files and archives, within limits. A member's name never becomes a path."""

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
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from swellmark.readers.files import ancillary, limits
from swellmark.util.errors import InputError

Decompressor = Callable[[Path], Any]
Entries = Iterator[tuple[str, Callable[[], Any]]]
"""An archive's files: the name of each, and a call that opens it."""

NO_DATA_MESSAGE = "it is an archive with no data file in it; download or pack it again"
GZIP_SIGNATURE = b"\x1f\x8b"
ZIP_SIGNATURE = b"PK\x03\x04"
_EMPTY_ZIP_SIGNATURE = b"PK\x05\x06"
_DECOMPRESSORS: dict[bytes, Decompressor] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}
_MAX_FILES_IN_ERA5_BUNDLE = 9
_HIDDEN_NAME = re.compile(r"__MACOSX|\.[^.].*")
_HEAD_BYTES = tarfile.BLOCKSIZE
_BLOCK_BYTES = 1 << 20
_DAMAGE_ERRORS = (
    EOFError,
    OSError,
    ValueError,
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
)
_UNPACK_REMEDY = "if it is sound, unpack it yourself and give the files inside"


@dataclass(frozen=True)
class ArchiveMember:
    """One file to read: a member of an archive, or a file by itself."""

    path: Path
    """Where its bytes are, until the next member is asked for."""
    name: str
    inner_path: str | None = None
    """Where it is in the archive. None for the file itself, compressed or not."""
    error: str | None = None
    """Why it could not be unpacked."""
    is_found: bool = False
    """Whether it was found in a folder or an archive, and not named by the user."""

    def explain_leaving_out(self, refusal: InputError | None = None) -> str | None:
        """Say why it is no data and is left out: by its name, or by its content after a reader's refusal.

        Return None if it is to be read or, after a refusal, rejected.
        """
        if not self.is_found:
            return None
        if refusal is None:
            return ancillary.explain_by_name(self.name)
        return None if self.error else ancillary.explain_by_content(self.path, self.name, refusal)


@dataclass
class _UnpackBudget:
    """How much has been unpacked from the outermost file, through all the layers inside it."""

    packed_bytes: int
    unpacked_bytes: int = field(default=0, init=False)
    members: int = field(default=0, init=False)

    def enforce(self, coming_bytes: int = 0) -> None:
        """Raise `InputError` if a limit is passed, or would be by these further bytes."""
        by_expansion = max(limits.SMALL_ARCHIVE_BYTES, limits.MAX_EXPANSION * self.packed_bytes)
        max_bytes = min(by_expansion, limits.MAX_UNPACKED_BYTES)
        limits.enforce(self.unpacked_bytes + coming_bytes, max_bytes, "bytes when unpacked", _UNPACK_REMEDY)
        limits.enforce(self.members, limits.MAX_ARCHIVE_MEMBERS, "members", _UNPACK_REMEDY)


@dataclass
class _MeteredStream:
    """A stream whose bytes count against a budget as they are read, since a declared size may be false."""

    stream: IO[bytes]
    budget: _UnpackBudget

    def read(self, size: int) -> bytes:
        block = self.stream.read(size)
        self.budget.unpacked_bytes += len(block)
        self.budget.enforce()
        return block


class _DamagedArchiveError(InputError):
    """An archive or one of its members cannot be unpacked."""


def list_zip_names(path: Path) -> list[str]:
    """List the names in a zip file. Any other file has none."""
    with suppress(zipfile.BadZipFile, ValueError, NotImplementedError), zipfile.ZipFile(path) as archive:
        return archive.namelist()
    return []


def is_workbook(path: Path) -> bool:
    """Return whether the file is a zip that holds an Excel or OpenDocument workbook."""
    return not _WORKBOOK_PARTS.isdisjoint(list_zip_names(path))


def is_era5_bundle(path: Path) -> bool:
    """Return whether the file is the Climate Data Store's zip of one file for each of its models."""
    names = list_zip_names(path)
    return 1 < len(names) <= _MAX_FILES_IN_ERA5_BUNDLE and all(
        name.startswith("data_stream-") for name in names
    )


def check_is_file(path: Path) -> None:
    """Refuse a pipe or a device, which cannot be read twice."""
    if path.exists() and not path.is_file() and not path.is_dir():
        raise InputError("it is a pipe or a device; save the data to a file first")


def unpack_members(
    path: Path, name: str, open_bundle: bool = False, in_folder: bool = False
) -> Generator[ArchiveMember]:
    """Yield every file in an archive, through all its layers. Any other file is its own only member.

    A workbook or an ERA5 bundle is read as one file, and so is not unpacked unless `open_bundle` is set.
    `in_folder` says that the file was found in a folder that the user named.
    """
    check_is_file(path)
    file = ArchiveMember(path, name, is_found=in_folder)
    return _unpack(file, _UnpackBudget(path.stat().st_size), 0, open_bundle)


def _unpack(
    file: ArchiveMember, budget: _UnpackBudget, layers: int, open_bundle: bool = False
) -> Generator[ArchiveMember]:
    """Take one layer off a file that is already inside `layers` of them, and go on with what it holds."""
    if file.explain_leaving_out():  # a document may be a zip inside
        yield file
        return
    with file.path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    decompress = _find_decompressor(head)
    is_zip = head.startswith((ZIP_SIGNATURE, _EMPTY_ZIP_SIGNATURE))
    is_read_whole = is_zip and not open_bundle and (is_workbook(file.path) or is_era5_bundle(file.path))
    if is_read_whole or not (decompress or is_zip or _is_tar(head)):
        yield file
        return
    limits.enforce(
        layers + 1, limits.MAX_ARCHIVE_LAYERS, "layers of archives within archives", _UNPACK_REMEDY
    )
    with tempfile.TemporaryDirectory(prefix="swellmark-") as folder:
        target = Path(folder, "content")  # each member in turn
        if decompress and not _is_compressed_tar(file.path, decompress):
            with _reporting_damage(), decompress(file.path) as stream:
                _copy(stream, target, budget)
            name = re.sub(r"\.(gz|bz2|xz)$", "", file.name, flags=re.I)
            yield from _unpack(replace(file, path=target, name=name), budget, layers + 1)
            return

        entries = (
            _list_zip_entries(file.path, budget)
            if is_zip
            else _list_tar_entries(file.path, decompress, budget)
        )
        is_empty = True
        for entry_name, open_entry in entries:
            member = _name_member(file, entry_name, target)
            if member is None:
                continue
            is_empty = False
            try:
                with _reporting_damage(), open_entry() as stream:
                    _copy(stream, target, budget)
                yield from _unpack(member, budget, layers + 1)
            except _DamagedArchiveError as error:
                if not is_zip:  # a tar is one stream, so nothing after the damage can be trusted
                    raise
                yield replace(member, error=str(error))
        if is_empty:
            raise InputError("it is an archive with no file in it; download or pack it again")


def _name_member(archive: ArchiveMember, entry_name: str, target: Path) -> ArchiveMember | None:
    """Return an entry as a member whose bytes will be at `target`, or None if it is hidden or nameless."""
    parts = PurePosixPath(entry_name.replace("\\", "/")).parts
    if not parts or any(_HIDDEN_NAME.fullmatch(part) for part in parts):
        return None
    inner_path = "/".join(filter(None, [archive.inner_path, *parts]))
    return ArchiveMember(target, parts[-1], inner_path, is_found=True)


def _find_decompressor(head: bytes) -> Decompressor | None:
    for signature, decompress in _DECOMPRESSORS.items():
        if re.match(signature, head):
            return decompress
    return None


def _is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar"


def _is_compressed_tar(path: Path, decompress: Decompressor) -> bool:
    with _reporting_damage(), decompress(path) as stream:
        return _is_tar(stream.read(_HEAD_BYTES))


@contextmanager
def _reporting_damage() -> Iterator[None]:
    """Turn the libraries' many errors for a damaged archive into one that gives the remedy."""
    try:
        yield
    except _DAMAGE_ERRORS as error:
        if isinstance(error, OSError) and error.errno:  # the machine's, such as a full disk
            raise
        raise _DamagedArchiveError(
            f"the archive is truncated or damaged ({error}); download it again"
        ) from None
    except RuntimeError as error:  # a password, or an unknown compression
        raise _DamagedArchiveError(f"the archive cannot be opened ({error}); {_UNPACK_REMEDY}") from None


def _list_zip_entries(path: Path, budget: _UnpackBudget) -> Entries:
    """Yield a zip's files in the order of their names."""
    with _reporting_damage(), zipfile.ZipFile(path) as archive:
        entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
        budget.members += len(entries)
        budget.enforce(sum(entry.file_size for entry in entries))
        for entry in sorted(entries, key=lambda entry: entry.filename):
            yield entry.filename, partial(archive.open, entry)


def _list_tar_entries(path: Path, decompress: Decompressor | None, budget: _UnpackBudget) -> Entries:
    """Yield a tar's files as they come. Links and devices are left out."""
    # The stream has a budget of its own, as its members are counted again when they are copied.
    stream_budget = _UnpackBudget(budget.packed_bytes)
    with (
        _reporting_damage(),
        decompress(path) if decompress else path.open("rb") as stream,
        tarfile.open(fileobj=_MeteredStream(stream, stream_budget), mode="r|") as archive,  # type: ignore[call-overload]
    ):
        for entry in archive:
            budget.members += 1
            budget.enforce(entry.size)
            if entry.isfile():
                yield entry.name, partial(archive.extractfile, entry)
        # The library takes a file cut between members, or a damaged header, for the end.
        if archive.fileobj.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise EOFError("it stops before its end")
        while archive.fileobj.read(_BLOCK_BYTES):  # on to the compression's checksum
            pass


def _copy(stream: IO[bytes], target: Path, budget: _UnpackBudget) -> None:
    metered = _MeteredStream(stream, budget)
    with target.open("wb") as file:
        while block := metered.read(_BLOCK_BYTES):
            file.write(block)
