"""Store and read the median height of each pass of a mission over a cell.

The passes are kept under the content digest of the cell's file. So they belong to every release that has that
file, and a file that is linked from the previous release needs no new ones.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from swellmark.db import binary_copy
from swellmark.db.connection import Database
from swellmark.domain import cells
from swellmark.util.errors import ServiceError
from swellmark_models.arrays import Floats, Times


class Passes(NamedTuple):
    """The passes of a mission over a cell, in time order."""

    time: Times
    """The mean time of each pass's good records."""
    hs: NDArray[np.float32]
    """Their median height (m)."""
    records: NDArray[np.int32]
    """Their number."""


class CellFiles(NamedTuple):
    """The files that a release has of one cell."""

    cell: int
    contents: dict[str, str]
    """Each file's content digest, by mission."""


def add_passes(db: Database, passes_by_content: Mapping[str, Passes]) -> None:
    """Store the passes of some cell files, unless they are stored already."""
    stored = db.column(
        "select content from store.cell_passes where content = any(%(new)s)", new=list(passes_by_content)
    )
    rows = [
        {"content": content, "times": passes.time, "hs": passes.hs, "records": passes.records}
        for content, passes in passes_by_content.items()
        if content not in stored
    ]
    binary_copy.write_rows(db, "store.cell_passes", rows)


def read_heights(db: Database, contents: Sequence[str]) -> dict[str, tuple[Times, Floats]]:
    """Read the passes' times and heights by their file's content digest, for the files that have any."""
    rows = db.rows(
        """select content, cardinality(hs) as passes, array_send(times) as times, array_send(hs) as hs
        from store.cell_passes
        where content = any(%(wanted)s)""",
        wanted=list(contents),
    )
    if len(rows) < len(contents):
        raise ServiceError(
            "the database has lost the passes of some cells, so their climate would be wrong; "
            "restore it from a backup"
        )
    return {
        row["content"]: (
            binary_copy.decode_array(row["times"], "datetime64[us]"),
            binary_copy.decode_array(row["hs"], np.float32),
        )
        for row in rows
        if row["passes"]
    }


def stream_files_by_cell(db: Database, release_id: int) -> Iterator[CellFiles]:
    """Yield a release's files of each cell that has any."""
    rows = db.stream(
        """select lat::integer, lon::integer, jsonb_object_agg(split_part(part, '/', 2), content) as contents
        from store.release_file
        where release_id = %(release)s and part ^@ 'altimeter/'
        group by 1, 2
        order by 1, 2""",
        release=release_id,
    )
    return (CellFiles(cells.cell_at(row["lat"], row["lon"]), row["contents"]) for row in rows)
