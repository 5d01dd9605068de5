"""Regroup a mission's records by cell, through one scratch file for each 20° tile."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from swellmark.domain import cells

Records = NDArray[np.void]


@dataclass
class TileBuffer:
    """Altimeter records that wait on disk, in a file for each tile, until they are read back by cell."""

    folder: Path
    """An empty scratch folder."""
    dtype: np.dtype[np.void]

    def add(self, records: Records) -> None:
        """Append each record to the file of its tile."""
        tiles = cells.tile_of(cells.cell_of(records["lat"], records["lon"]))
        for tile, rows in _group_rows(tiles):
            with (self.folder / str(tile)).open("ab") as file:
                file.write(records.take(rows).tobytes())

    def drain_by_cell(self) -> Iterator[tuple[int, Records]]:
        """Yield each cell with its records in time order, and delete each tile's file after its last cell.

        A tile is mapped, not read, so only its keys take memory.
        """
        for path in sorted(self.folder.iterdir()):
            records = np.memmap(path, self.dtype, "r")
            for cell, rows in _group_rows(cells.cell_of(records["lat"], records["lon"])):
                rows_by_time = rows[np.argsort(records["time"][rows])]
                yield cell, np.asarray(records).take(rows_by_time)
            path.unlink()


def _group_rows(keys: NDArray[np.integer]) -> Iterator[tuple[int, NDArray[np.intp]]]:
    """Pair each distinct key with the indices at which it occurs."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts[1:]), strict=True)
