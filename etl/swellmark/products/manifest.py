"""`manifest.json` and `SHA256SUMS`: write them, and check a release against them."""

import json
from collections.abc import Callable, Iterable, Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any, TextIO

from swellmark.products.documents import FORMAT_VERSION
from swellmark.products.release_folder import seal
from swellmark.shared.digests import file_digest
from swellmark.shared.progress import show_progress
from swellmark.shared.text import plain

MANIFEST = "manifest.json"
SUMS = "SHA256SUMS"

Entry = dict[str, Any]


def write(folder: Path, about: Entry, inputs: Iterable[Entry], files: Callable[[], Iterable[Entry]]) -> str:
    """An entry at a time, as there can be half a million. Gives the manifest's SHA-256."""
    with (folder / MANIFEST).open("w", encoding="utf-8") as stream:
        head = json.dumps(plain({"format_version": FORMAT_VERSION} | about), indent=2)
        stream.write(head.removesuffix("\n}"))
        _write_list(stream, "inputs", inputs)
        _write_list(stream, "files", files())
        stream.write("\n}\n")
    sha256 = seal(folder / MANIFEST)
    with (folder / SUMS).open("w", encoding="utf-8") as stream:
        stream.writelines(_sum_lines(((one["path"], one["sha256"]) for one in files()), sha256))
    seal(folder / SUMS)
    return sha256


def _write_list(stream: TextIO, name: str, entries: Iterable[Entry]) -> None:
    stream.write(f',\n  "{name}": [')
    for number, entry in enumerate(entries):
        stream.write(f"{',' if number else ''}\n    {json.dumps(plain(entry))}")
    stream.write("\n  ]")


def _sum_lines(files: Iterable[tuple[str, str]], manifest_sha256: str) -> Iterator[str]:
    yield from (f"{sha256}  {path}\n" for path, sha256 in files)
    yield f"{manifest_sha256}  {MANIFEST}\n"


def verify(folder: Path, manifest_sha256: str) -> tuple[int, dict[str, str]]:
    """The number of files listed, and what is wrong, by path."""
    if fault := _fault(folder / MANIFEST, manifest_sha256):
        return 0, {MANIFEST: fault}
    listed = _listed(folder / MANIFEST)
    faults = {
        path: fault
        for path, sha256 in show_progress(listed.items(), "verifying files", len(listed))
        if (fault := _fault(folder / path, sha256))
    }
    if not (folder / SUMS).is_file():
        faults[SUMS] = "missing"
    else:
        with (folder / SUMS).open(encoding="utf-8", errors="replace", newline="") as lines:
            if any(
                ours != theirs
                for ours, theirs in zip_longest(_sum_lines(listed.items(), manifest_sha256), lines)
            ):
                faults[SUMS] = "changed"
    found = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if not path.is_dir())
    faults |= {
        path: "not in the manifest" for path in found if path not in listed and path not in (MANIFEST, SUMS)
    }
    return len(listed), faults


def _fault(path: Path, sha256: str) -> str | None:
    if not path.is_file():
        return "missing"
    return None if file_digest(path) == sha256 else "changed"


def _listed(manifest: Path) -> dict[str, str]:
    def slim(entry: Entry) -> Any:
        return (entry.get("path"), entry["sha256"]) if "sha256" in entry else entry

    with manifest.open(encoding="utf-8") as stream:
        return dict(json.load(stream, object_hook=slim)["files"])
