"""List the files in a user's folder, and turn their names into text that can be stored."""

import os
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote, unquote


def walk_files(path: Path, ancestors: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """Yield the files at or below `path` in name order, without hidden ones.

    A folder that cannot be listed is yielded as if it were a file, so that the caller rejects it by name.
    `ancestors` holds the real paths of the folders above, so that a link back up is not followed.
    """
    try:
        names = sorted(os.listdir(path))  # noqa: PTH208
    except OSError:
        yield path
        return
    real_path = path.resolve()
    if real_path in ancestors:
        return
    for name in names:
        if not name.startswith("."):
            yield from walk_files(path / name, ancestors | {real_path})


def encode_file_name(name: str) -> str:
    """Percent-encode what is not printable in a file's name, which need not be valid text."""
    return "".join(map(_encode_character, name))


def _encode_character(character: str) -> str:
    if character.isprintable() and character != "%":
        return character
    return quote(character, errors="surrogateescape")


def decode_file_name(key: str) -> str:
    """Undo `encode_file_name`."""
    return unquote(key, errors="surrogateescape")
