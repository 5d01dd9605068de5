"""`manifest.json` and `SHA256SUMS`: write them, and check a release against their checksums."""

import json
import zlib
from collections.abc import Callable, Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import TextIO

import netCDF4

from swellmark.domain.records import ReleaseFile
from swellmark.products.release.staging import MANIFEST, Staging
from swellmark.products.rows import Row
from swellmark.util.errors import ServiceError
from swellmark.util.formatting import to_jsonable
from swellmark.util.installation import software_version
from swellmark.util.progress import show_progress
from swellmark.util.storage import StoragePath

FORMAT_VERSION = 2
"""The version of a release's layout. Format 1 has no Parquet and no climatology of the altimeters."""
CHECKSUMS_FILE = "SHA256SUMS"
STRAY = "not in the manifest"
"""The problem that is reported for a file that does not belong in a release's folder."""


def software_versions() -> Row:
    """Return the versions of the software on which the bytes of a release's files depend."""
    return {
        "format": FORMAT_VERSION,
        "swellmark": software_version(),
        **{name: version(name) for name in ("netCDF4", "h5py", "pyarrow", "numpy", "scipy", "matplotlib")},
        "netcdf-c": netCDF4.__netcdf4libversion__,
        "hdf5": netCDF4.__hdf5libversion__,
        "zlib": zlib.ZLIB_RUNTIME_VERSION,
    }


def check_format(release: str | None, made_with: Row) -> None:
    """Raise ServiceError if a release has a later format than ours. `made_with` is its `software`."""
    if made_with.get("format", 0) > FORMAT_VERSION:
        raise ServiceError(
            f"release {release} has format {made_with['format']}, from a later swellmark; "
            f"upgrade to {made_with['swellmark']} or later"
        )


def write_manifest_and_checksums(
    staging: Staging, header: Row, inputs: Iterable[Row], stream_files: Callable[[], Iterable[Row]]
) -> list[ReleaseFile]:
    """Write the manifest and then the checksums, and return the two files in that order.

    The lists are written an entry at a time, as there can be half a million. So `stream_files` is called
    once for each of the two.
    """

    def write_manifest(path: Path) -> None:
        with path.open("w", encoding="utf-8") as stream:
            header_json = json.dumps(to_jsonable({"format_version": FORMAT_VERSION} | header), indent=2)
            stream.write(header_json.removesuffix("\n}"))  # the object stays open for the lists
            _write_json_list(stream, "inputs", inputs)
            _write_json_list(stream, "files", stream_files())
            stream.write("\n}\n")

    manifest = staging.add_file(MANIFEST, 0, write_manifest)

    def write_checksums(path: Path) -> None:
        with path.open("w", encoding="utf-8") as stream:
            stream.writelines(f"{file['sha256']}  {file['path']}\n" for file in stream_files())
            stream.write(f"{manifest.sha256}  {MANIFEST}\n")

    return [manifest, staging.add_file(CHECKSUMS_FILE, 0, write_checksums)]


def _write_json_list(stream: TextIO, key: str, entries: Iterable[Row]) -> None:
    """Add a key to an open JSON object, with a line for each entry of its list."""
    stream.write(f',\n  "{key}": [')
    separator = ""
    for entry in entries:
        stream.write(f"{separator}\n    {json.dumps(to_jsonable(entry))}")
        separator = ","
    stream.write("\n  ]")


def verify_checksums(folder: StoragePath, expected: Mapping[str, str]) -> dict[str, str]:
    """Check a folder against the SHA-256 that each path should have.

    Return the problem of each path that has one: "missing", "changed" or `STRAY`.
    """
    problems = {}
    for path, expected_sha256 in show_progress(expected.items(), "verifying files", len(expected)):
        sha256 = (folder / path).compute_sha256()
        if sha256 is None:
            problems[path] = "missing"
        elif sha256 != expected_sha256:
            problems[path] = "changed"
    strays = {path: STRAY for path in folder.list_files() if path not in expected}
    return problems | strays
