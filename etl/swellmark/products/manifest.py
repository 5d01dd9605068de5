"""`manifest.json` and `SHA256SUMS`: write them, and check a release against them."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO

from swellmark.products.documents import FORMAT_VERSION
from swellmark.products.release_folder import MANIFEST, Staging
from swellmark.shared.places import Place
from swellmark.shared.progress import show_progress
from swellmark.shared.records import ReleaseFile
from swellmark.shared.text import plain

SUMS = "SHA256SUMS"

Entry = dict[str, Any]


def write(
    staging: Staging, about: Entry, inputs: Iterable[Entry], files: Callable[[], Iterable[Entry]]
) -> list[ReleaseFile]:
    """An entry at a time, as there can be half a million. Gives the manifest, and then the sums."""

    def write_manifest(path: Path) -> None:
        with path.open("w", encoding="utf-8") as stream:
            head = json.dumps(plain({"format_version": FORMAT_VERSION} | about), indent=2)
            stream.write(head.removesuffix("\n}"))
            _write_list(stream, "inputs", inputs)
            _write_list(stream, "files", files())
            stream.write("\n}\n")

    def write_sums(path: Path) -> None:
        with path.open("w", encoding="utf-8") as stream:
            stream.writelines(_sum_lines(((one["path"], one["sha256"]) for one in files()), manifest.sha256))

    manifest = staging.add(MANIFEST, 0, write_manifest)
    return [manifest, staging.add(SUMS, 0, write_sums)]


def _write_list(stream: TextIO, name: str, entries: Iterable[Entry]) -> None:
    stream.write(f',\n  "{name}": [')
    for number, entry in enumerate(entries):
        stream.write(f"{',' if number else ''}\n    {json.dumps(plain(entry))}")
    stream.write("\n  ]")


def _sum_lines(files: Iterable[tuple[str, str]], manifest_sha256: str) -> Iterator[str]:
    yield from (f"{sha256}  {path}\n" for path, sha256 in files)
    yield f"{manifest_sha256}  {MANIFEST}\n"


def verify(folder: Place, manifest_sha256: str) -> tuple[int, dict[str, str]]:
    """The number of files listed, and what is wrong, by path."""
    if fault := _fault(folder / MANIFEST, manifest_sha256):
        return 0, {MANIFEST: fault}
    listed = _listed(folder / MANIFEST)
    sums = hashlib.sha256()
    for line in _sum_lines(listed.items(), manifest_sha256):
        sums.update(line.encode())
    expected = listed | {SUMS: sums.hexdigest()}
    faults = {
        path: fault
        for path, sha256 in show_progress(expected.items(), "verifying files", len(expected))
        if (fault := _fault(folder / path, sha256))
    }
    strays = (path for path in folder.files() if path not in expected and path != MANIFEST)
    return len(listed), faults | dict.fromkeys(strays, "not in the manifest")


def _fault(file: Place, sha256: str) -> str | None:
    return {None: "missing", sha256: None}.get(file.digest(), "changed")


def _listed(manifest: Place) -> dict[str, str]:
    def slim(entry: Entry) -> Any:
        return (entry.get("path"), entry["sha256"]) if "sha256" in entry else entry

    with manifest.open() as stream:
        return dict(json.load(stream, object_hook=slim)["files"])
