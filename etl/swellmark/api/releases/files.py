"""Find a release by its manifest, and open its files, checked against that."""

import hashlib
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

from swellmark.api.releases.folders import Folder, LocalFolder, find_folder
from swellmark.config.home import Home
from swellmark.domain.region import Region
from swellmark.products.release.manifest import FORMAT_VERSION
from swellmark.products.release.staging import LATEST, MANIFEST
from swellmark.util.errors import InputError

CELLS_FOLDER = "altimeter/"
MANIFEST_BLOCK_BYTES = 1 << 18
"""A manifest up to this size is read whole. Of a longer one, so much of each end is tried first."""
_MAX_VERSION_BYTES = 100
_START_OF_INPUTS = b',\n  "inputs": ['
_START_OF_FILES = b'\n  "files": ['
_START_OF_CELL = f'\n    {{"path": "{CELLS_FOLDER}'.encode()


@dataclass(frozen=True)
class ListedFile:
    """A file's entry in the manifest."""

    path: str
    size: int
    sha256: str
    box: Region | None
    """The extent of a Parquet file's records."""


class ReleaseFiles:
    """The files of one release."""

    def __init__(self, folder: Folder, header: dict[str, Any]) -> None:
        self.folder = folder
        self.version = str(header["version"])
        self.notice = str(header.get("settings", {}).get("release", {}).get("comment", ""))
        """The operator's comment, such as that the data are synthetic."""

    def list_folder(self, folder: str) -> list[ListedFile]:
        """List the files below a folder, whose name ends in a slash."""
        files = self._all_files if folder == CELLS_FOLDER else self._files_after_cells
        return [file for file in files if file.path.startswith(folder)]

    def open(self, file: ListedFile) -> BinaryIO:
        """Open a file, and raise InputError if it is missing or is not of its size."""
        stream = self._open_path(file.path)
        if stream.seek(0, os.SEEK_END) != file.size:
            stream.close()
            raise self.make_damage_error(file.path, "it is not of the size that the manifest gives")
        stream.seek(0)
        return stream

    def read(self, file: ListedFile) -> bytes:
        """Read a whole file, and raise InputError if it is missing or has changed."""
        with self.open(file) as stream:
            data = stream.read()
        if hashlib.sha256(data).hexdigest() != file.sha256:
            raise self.make_damage_error(file.path, "its checksum is not the manifest's")
        return data

    def make_damage_error(self, path: str, cause: str) -> InputError:
        """Return the error for a file that is not as it was published."""
        return InputError(f"{self.folder}/{path} is damaged ({cause}); {self._remedy}")

    @property
    def _remedy(self) -> str:
        return f"copy it again, or have the operator run `swellmark releases verify {self.version} --repair`"

    def _open_path(self, path: str) -> BinaryIO:
        try:
            return self.folder.open(path)
        except FileNotFoundError:
            raise InputError(
                f"{self.folder}/{path} is missing; unless the release has been pruned, {self._remedy}"
            ) from None

    @cached_property
    def _all_files(self) -> list[ListedFile]:
        with self._open_path(MANIFEST) as stream:
            return self._parse_files(stream.read())

    @cached_property
    def _files_after_cells(self) -> list[ListedFile]:
        """The files from the last altimeter cell on.

        The manifest has a line for each file, in order of path, so they are at its end. For the world, the
        inputs and the cells before them take over 100 MB.
        """
        with self._open_path(MANIFEST) as stream:
            start = stream.seek(0, os.SEEK_END)
            tail = b""
            while (stop := start) > MANIFEST_BLOCK_BYTES + len(tail):
                start = stream.seek(stop - MANIFEST_BLOCK_BYTES - len(tail))
                tail = stream.read(stop - start) + tail
                if (last_cell := tail.rfind(_START_OF_CELL)) >= 0:
                    return self._parse_files(b"{" + _START_OF_FILES + tail[last_cell:])
                if (first_file := tail.find(_START_OF_FILES)) >= 0:
                    return self._parse_files(b"{" + tail[first_file:])
        return self._all_files

    def _parse_files(self, manifest: bytes) -> list[ListedFile]:
        try:
            return [_parse_entry(entry) for entry in json.loads(manifest)["files"]]
        except (ValueError, KeyError, TypeError):
            raise self.make_damage_error(MANIFEST, "its list of files cannot be read") from None


def _parse_entry(entry: dict[str, Any]) -> ListedFile:
    path = str(entry["path"])
    if path.startswith("/") or ".." in path.split("/"):
        raise ValueError(path)
    box = Region(*map(float, entry["bbox"])) if entry.get("bbox") else None
    return ListedFile(path, int(entry["size"]), str(entry["sha256"]), box)


def find_release(place: str | os.PathLike[str]) -> ReleaseFiles:
    """Find the release at a place, or else the one that is the latest there now."""
    given = find_folder(place)
    if given.name == MANIFEST:
        given = given.parent
    for candidate in _list_candidates(given):
        folder = _pin_latest(candidate) if candidate.name == LATEST else candidate
        if header := _read_header(folder):
            return ReleaseFiles(folder, header)
    raise InputError(
        f"{given} holds no release; give the folder with a release's {MANIFEST}, a home in which "
        "`swellmark publish` has run, a portal's URL or a bucket"
    )


def _list_candidates(given: Folder) -> Iterator[Folder]:
    """Yield the place as a release, as a folder of releases, and as a home."""
    yield given
    yield given / LATEST
    if isinstance(given, LocalFolder) and Home(Path(given.address)).settings_file.is_file():
        yield find_folder(locate_releases_of_home(Path(given.address))) / LATEST
    yield given / "releases" / LATEST


def locate_releases_of_home(path: Path) -> str:
    """Return the address of a home's releases, which its setting `store` may put elsewhere."""
    from swellmark.config.settings import load_settings  # slow to import

    home = Home(path)
    return str(home.releases_folder(load_settings(home.settings_file).store))


def _pin_latest(latest: Folder) -> Folder:
    """Return the folder of the release that `latest` stands for, which a later publish will not change."""
    if isinstance(latest, LocalFolder) and Path(latest.address).is_symlink():
        return LocalFolder(str(Path(latest.address).resolve()))
    if header := _read_header(latest):
        named = latest.parent / str(header["version"])
        return named if _read_header(named) else latest  # a copy of `latest` alone has no such neighbour
    try:
        with latest.parent.open(LATEST) as file:  # in a bucket, it is a text file
            version = file.read(_MAX_VERSION_BYTES).decode(errors="replace").strip()
    except FileNotFoundError:
        return latest
    return latest.parent / version if version.isprintable() and version.strip(".") else latest


def _read_header(folder: Folder) -> dict[str, Any] | None:
    """Read a manifest up to its lists, or return None if the folder has none."""
    try:
        with folder.open(MANIFEST) as stream:
            text = stream.read(MANIFEST_BLOCK_BYTES)
            while _START_OF_INPUTS not in text and (block := stream.read(len(text))):
                text += block
    except FileNotFoundError:
        return None
    before_inputs, has_inputs, _ = text.partition(_START_OF_INPUTS)
    try:
        header: dict[str, Any] = json.loads(before_inputs + b"}" if has_inputs else text)
        if header["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"the release at {folder} has format {header['format_version']}, from a later swellmark; "
                "upgrade swellmark to read it"
            )
        return {"version": header["version"]} | header
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder}/{MANIFEST} is damaged, or is not a release's; check the address, or copy it again"
        ) from None
