"""Regroup a mission's records by cell, through one scratch file for each 20° tile."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from swellmark.domain import cells

Records = NDArray[np.void]


def _groups(keys: NDArray[np.integer]) -> Iterator[tuple[int, NDArray[np.intp]]]:
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts[1:]), strict=True)


@dataclass
class TileBuffer:
    folder: Path
    dtype: np.dtype[np.void]

    def add(self, records: Records) -> None:
        for tile, rows in _groups(cells.tile_of(cells.cell_of(records["lat"], records["lon"]))):
            with (self.folder / str(tile)).open("ab") as file:
                file.write(records.take(rows).tobytes())

    def by_cell(self) -> Iterator[tuple[int, Records]]:
        """Each cell's records in time order. A tile is mapped, not read, so only its keys take memory."""
        for path in sorted(self.folder.iterdir()):
            tile = np.memmap(path, self.dtype, "r")
            for cell, rows in _groups(cells.cell_of(tile["lat"], tile["lon"])):
                yield cell, np.asarray(tile).take(rows[np.argsort(tile["time"][rows])])
            path.unlink()
