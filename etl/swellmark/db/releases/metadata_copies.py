"""A copy of each release's tables, report, catalogue and manifest.

Its data files can be rebuilt. These say what held on the day, such as each input's QC settings, and cannot.
"""

import zlib
from functools import partial
from pathlib import Path
from typing import BinaryIO

from swellmark.db.connection import Database
from swellmark.db.releases.versions import Release

_PIECE = 1 << 23


def list_paths(db: Database, release: Release) -> list[str]:
    """The manifest comes last."""
    return db.column(
        """select path from store.release_file where release_id = %(id)s and part in ('papers', 'manifest')
        order by path = 'manifest.json', path""",
        id=release.id,
    )


def save_file(db: Database, release: Release, path: str, file: BinaryIO) -> None:
    """They go with the file's row, so an earlier attempt's are gone."""
    for number, piece in enumerate(iter(partial(file.read, _PIECE), b"")):
        row = {"release_id": release.id, "path": path, "number": number, "content": zlib.compress(piece)}
        db.insert("store.release_paper", [row])


def restore_file(db: Database, release: Release, path: str, target: Path) -> None:
    own = "from store.release_paper where release_id = %(id)s and path = %(path)s"
    with target.open("wb") as file:
        for number in db.column(f"select number {own} order by 1", id=release.id, path=path):
            piece = db.value(f"select content {own} and number = {number}", id=release.id, path=path)
            file.write(zlib.decompress(piece))
