"""Sort a mission's records by cell and time through scratch files, holding only a batch in memory.

This is an external sort. Each batch of a scan is written as a *run*: a file of records in order of their
cells' ranks. The records of any stretch of cells are then one range of bytes in each run. A scan's index is
written last, so a scan with no index is unfinished.
"""

import math
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from swellmark.domain import cells
from swellmark.products.release import spatial_order
from swellmark.products.release.spatial_order import Stretch
from swellmark.util.errors import ServiceError, name_file_if_disk_full
from swellmark.util.storage import LocalStoragePath, StoragePath

Records = NDArray[np.void]

RECORDS_PER_RUN = 250_000
RECORDS_PER_BATCH = 250_000
_FINISHED_FOLDER = "finished"
_INDEX_ROW = np.dtype([("run", "i4"), ("rank", "i4"), ("records", "i4")])


@dataclass(frozen=True)
class Spill:
    """The scratch files of one mission."""

    folder: StoragePath
    dtype: np.dtype[np.void]
    is_shared: bool
    """Whether other tasks use the files, perhaps after a power cut. If not, they are never flushed."""

    def has_scan(self, scan: str) -> bool:
        """Tell whether the scan of this name is finished."""
        return (self.folder / f"{scan}.index").size() is not None

    def write_file(self, name: str, rows: Records) -> None:
        """Write an array's bytes as a file."""
        location = self.folder / name
        if not self.is_shared and isinstance(location, LocalStoragePath):
            with name_file_if_disk_full(location.address):
                location.path.write_bytes(rows.view(np.uint8).data)
        else:
            with location.writing() as path:
                path.write_bytes(rows.view(np.uint8).data)

    def mark_finished(self, task: int) -> None:
        """Record that a task needs the files no more."""
        with (self.folder / _FINISHED_FOLDER / str(task)).writing() as path:
            path.touch()

    def count_finished(self) -> int:
        """Count the tasks that need the files no more."""
        return sum(name.isdigit() for name in (self.folder / _FINISHED_FOLDER).list_names())

    def remove(self) -> None:
        """Remove the files. The indexes go first, so that no scan looks finished once it has lost a run."""
        for name in self.folder.list_names():
            if name.endswith(".index"):
                (self.folder / name).remove()
        self.folder.remove()


class SpillWriter:
    """Writes the runs and the index of one scan."""

    def __init__(self, spill: Spill, scan: str) -> None:
        self._spill = spill
        self._scan = scan
        self._waiting: list[Records] = []
        self._indexes: list[Records] = []

    def add(self, records: Records) -> None:
        """Take records in any order."""
        self._waiting.append(records)
        if sum(map(len, self._waiting)) >= RECORDS_PER_RUN:
            self._write_run()

    def finish(self) -> None:
        """Write the last run, and the index."""
        if self._waiting:
            self._write_run()
        index = np.concatenate([np.empty(0, _INDEX_ROW), *self._indexes])
        self._spill.write_file(f"{self._scan}.index", index)

    def _write_run(self) -> None:
        records = join_records(self._waiting)
        self._waiting.clear()
        ranks = spatial_order.rank_of_position(records["lat"], records["lon"])
        run = len(self._indexes)
        self._spill.write_file(f"{self._scan}.{run}", records.take(np.argsort(ranks, kind="stable")))
        counts = np.bincount(ranks)
        index = np.empty(np.count_nonzero(counts), _INDEX_ROW)
        index["run"] = run
        index["rank"] = np.flatnonzero(counts)
        index["records"] = counts[index["rank"]]
        self._indexes.append(index)


def join_records(batches: Sequence[Records]) -> Records:
    """Concatenate arrays of one type as bytes, which is many times as fast as numpy's field by field."""
    return np.concatenate([batch.view(np.uint8) for batch in batches]).view(batches[0].dtype)


class _Run(NamedTuple):
    """A run's file, and where each cell starts in it."""

    file: StoragePath
    ranks: NDArray[np.int32]
    first_rows: NDArray[np.int32]
    """The row at which each of `ranks` starts, and then the number of rows."""


class SpillReader:
    """Reads the records of finished scans, in order of their cells' ranks and then of time."""

    def __init__(self, spill: Spill, scans: Sequence[str]) -> None:
        self._dtype = spill.dtype
        self._runs: list[_Run] = []
        self.counts = np.zeros(spatial_order.RANKS, np.int64)
        """The number of records at each rank."""
        for scan in scans:
            with (spill.folder / f"{scan}.index").open() as file:
                index = np.frombuffer(file.read(), _INDEX_ROW)
            for run in np.unique(index["run"]).tolist():
                rows = index[index["run"] == run]
                first_rows = np.cumsum(np.append(0, rows["records"])).astype(np.int32)
                self._runs.append(_Run(spill.folder / f"{scan}.{run}", rows["rank"].copy(), first_rows))
                self.counts[rows["rank"]] += rows["records"]

    def read_batches(self, stretch: Stretch) -> Iterator[Records]:
        """Yield the records of a stretch of cells, in batches of whole cells."""
        batches = math.ceil(self.counts[stretch.start : stretch.stop].sum() / RECORDS_PER_BATCH)
        if not batches:
            return
        with tempfile.TemporaryDirectory(prefix="swellmark-") as folder:
            # A request to a bucket is slow, so each run's range is fetched in one, and not for each batch.
            runs = [self._fetch_if_remote(run, stretch, LocalStoragePath(folder)) for run in self._runs]
            for piece in spatial_order.divide(self.counts, stretch, np.ones(batches)):
                if self.counts[piece.start : piece.stop].any():
                    yield _sort_by_cell_and_time(join_records([self._read_run(run, piece) for run in runs]))

    def _fetch_if_remote(self, run: _Run, stretch: Stretch, folder: LocalStoragePath) -> _Run:
        """Return a run on this machine that has this run's records of the stretch."""
        if isinstance(run.file, LocalStoragePath):
            return run
        copy = folder / run.file.name
        with name_file_if_disk_full(copy.address):
            copy.path.write_bytes(self._read_run(run, stretch).tobytes())
        skipped_rows = run.first_rows[np.searchsorted(run.ranks, stretch.start)]
        return _Run(copy, run.ranks, run.first_rows - skipped_rows)

    def _read_run(self, run: _Run, stretch: Stretch) -> Records:
        start, stop = run.first_rows[np.searchsorted(run.ranks, stretch)].tolist()
        if start == stop:
            return np.empty(0, self._dtype)
        size = (stop - start) * self._dtype.itemsize
        data = run.file.read_range(start * self._dtype.itemsize, size)
        if len(data) != size:
            raise ServiceError(f"the scratch file {run.file} has been cut short; publish again")
        return np.frombuffer(data, self._dtype)


def _sort_by_cell_and_time(records: Records) -> Records:
    ranks = spatial_order.rank_of_position(records["lat"], records["lon"])
    return records.take(np.lexsort((records["time"].view(np.int64), ranks)))


def split_by_cell(records: Records) -> Iterator[tuple[int, Records]]:
    """Yield each cell of a sorted batch, with its records."""
    cell_numbers = cells.cell_of(records["lat"], records["lon"])
    starts = np.flatnonzero(np.diff(cell_numbers, prepend=-1))
    return zip(cell_numbers[starts].tolist(), np.split(records, starts[1:]), strict=True)
