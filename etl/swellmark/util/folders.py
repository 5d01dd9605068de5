"""The files in a user's folder."""

import os
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote, unquote


def walk_files(path: Path, within: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """In name order, without hidden files. What cannot be listed is passed on, to be rejected by name."""
    try:
        names = sorted(os.listdir(path))  # noqa: PTH208
    except OSError:
        yield path
        return
    if (real := path.resolve()) not in within:
        for name in names:
            if not name.startswith("."):
                yield from walk_files(path / name, within | {real})


def encode_file_name(name: str) -> str:
    """A file's name need not be text. This is, and `as_name` undoes it."""
    return "".join(
        one if one.isprintable() and one != "%" else quote(one, errors="surrogateescape") for one in name
    )


def decode_file_name(key: str) -> str:
    return unquote(key, errors="surrogateescape")
