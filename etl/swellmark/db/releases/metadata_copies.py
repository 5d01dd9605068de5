"""Keep in the database a copy of each release's tables, report, catalogue and manifest.

A release's data files can be rebuilt from the records. These files cannot, because they say what was true
on the day, such as each input's QC settings. They are stored in `store.release_paper`.
"""

import zlib
from functools import partial
from pathlib import Path
from typing import BinaryIO

from swellmark.db.connection import Database
from swellmark.db.releases.versions import Release

_PIECE_BYTES = 8 << 20


def list_paths(db: Database, release: Release) -> list[str]:
    """List the paths of a release's metadata files, with the manifest last."""
    return db.column(
        """select path
        from store.release_file
        where release_id = %(id)s and part in ('papers', 'manifest')
        order by path = 'manifest.json', path""",
        id=release.id,
    )


def save_file(db: Database, release: Release, path: str, file: BinaryIO) -> None:
    """Store a copy of a file, in compressed pieces.

    Call this after `release_files.add_files`, which deletes any pieces that an earlier attempt stored.
    """
    pieces = iter(partial(file.read, _PIECE_BYTES), b"")
    for number, piece in enumerate(pieces):
        row = {"release_id": release.id, "path": path, "number": number, "content": zlib.compress(piece)}
        db.insert("store.release_paper", [row])


def restore_file(db: Database, release: Release, path: str, target: Path) -> None:
    """Write the stored copy of a file to `target`, a piece at a time."""
    from_pieces = "from store.release_paper where release_id = %(id)s and path = %(path)s"
    with target.open("wb") as file:
        for number in db.column(f"select number {from_pieces} order by 1", id=release.id, path=path):
            piece = db.value(f"select content {from_pieces} and number = {number}", id=release.id, path=path)
            file.write(zlib.decompress(piece))
