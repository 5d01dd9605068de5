"""`manifest.json` and `SHA256SUMS`: write them, and check a release against their checksums."""

import json
from collections.abc import Callable, Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any, TextIO

import netCDF4

from swellmark.domain.records import ReleaseFile
from swellmark.products.netcdf.writer import FORMAT_VERSION
from swellmark.products.release.staging import MANIFEST, Staging
from swellmark.util.errors import ServiceError
from swellmark.util.formatting import to_jsonable
from swellmark.util.installation import software_version
from swellmark.util.progress import show_progress
from swellmark.util.storage import StoragePath

CHECKSUMS_FILE = "SHA256SUMS"
STRAY = "not in the manifest"

Entry = dict[str, Any]


def software_versions() -> Entry:
    """The versions on which the bytes of a data file depend."""
    return {
        "format": FORMAT_VERSION,
        "swellmark": software_version(),
        **{name: version(name) for name in ("netCDF4", "numpy", "scipy", "matplotlib")},
        "netcdf-c": netCDF4.__netcdf4libversion__,
        "hdf5": netCDF4.__hdf5libversion__,
    }


def check_format(release: str | None, made_with: Entry) -> None:
    if made_with.get("format", 0) > FORMAT_VERSION:
        raise ServiceError(
            f"release {release} has format {made_with['format']}, from a later swellmark; "
            f"upgrade to {made_with['swellmark']} or later"
        )


def write_manifest_and_checksums(
    staging: Staging, about: Entry, inputs: Iterable[Entry], files: Callable[[], Iterable[Entry]]
) -> list[ReleaseFile]:
    """An entry at a time, as there can be half a million. Gives the manifest, and then the sums."""

    def write_manifest(path: Path) -> None:
        with path.open("w", encoding="utf-8") as stream:
            head = json.dumps(to_jsonable({"format_version": FORMAT_VERSION} | about), indent=2)
            stream.write(head.removesuffix("\n}"))
            _write_list(stream, "inputs", inputs)
            _write_list(stream, "files", files())
            stream.write("\n}\n")

    def write_sums(path: Path) -> None:
        with path.open("w", encoding="utf-8") as stream:
            stream.writelines(f"{one['sha256']}  {one['path']}\n" for one in files())
            stream.write(f"{manifest.sha256}  {MANIFEST}\n")

    manifest = staging.add_file(MANIFEST, 0, write_manifest)
    return [manifest, staging.add_file(CHECKSUMS_FILE, 0, write_sums)]


def _write_list(stream: TextIO, name: str, entries: Iterable[Entry]) -> None:
    stream.write(f',\n  "{name}": [')
    for number, entry in enumerate(entries):
        stream.write(f"{',' if number else ''}\n    {json.dumps(to_jsonable(entry))}")
    stream.write("\n  ]")


def verify_checksums(folder: StoragePath, expected: Mapping[str, str]) -> dict[str, str]:
    """What is wrong, by path, given the SHA-256 that each file should have."""
    faults = {
        path: fault
        for path, sha256 in show_progress(expected.items(), "verifying files", len(expected))
        if (fault := {None: "missing", sha256: None}.get((folder / path).compute_sha256(), "changed"))
    }
    return faults | {path: STRAY for path in folder.list_files() if path not in expected}
