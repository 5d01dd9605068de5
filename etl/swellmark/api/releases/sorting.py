"""Put records in time order, in memory or, when they are many, by way of a temporary file."""

import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa

from swellmark_models.arrays import Ints

RECORDS_IN_MEMORY = 250_000
_BLOCKS_PER_RUN = 64


def sort_by_time(table: pa.Table) -> pa.Table:
    """Sort a table by its column `time`. Rows of the same time keep their order."""
    return table.take(np.argsort(_to_microseconds(table), kind="stable"))


def _to_microseconds(table: pa.Table | pa.RecordBatch) -> Ints:
    return np.asarray(table["time"].to_numpy().view(np.int64))


def stream_in_time_order(batches: Iterable[pa.Table], scratch_folder: Path | None) -> Iterator[pa.Table]:
    """Yield the batches' records in time order, with only a few times `RECORDS_IN_MEMORY` held at once.

    Runs of that many are sorted, and saved in blocks. Each stretch of time is then gathered from the blocks
    that reach into it.
    """
    runs = map(sort_by_time, _gather_runs(batches))
    first_runs = [run for run in (next(runs, None), next(runs, None)) if run is not None]
    if len(first_runs) < 2:
        yield from first_runs
        return
    with tempfile.TemporaryFile(dir=scratch_folder) as scratch:
        first, last = _save_blocks(first_runs[0].schema, chain(_drain(first_runs), runs), scratch)
        blocks = pa.ipc.open_file(scratch)
        for start, stop in pairwise([*np.unique(np.sort(first)[::_BLOCKS_PER_RUN]), last.max() + 1]):
            pieces = []
            for number in np.flatnonzero((first < stop) & (last >= start)):
                block = blocks.get_batch(number)
                # Taking copies the rows, where a slice would keep its whole block in memory.
                pieces.append(block.take(np.arange(*np.searchsorted(_to_microseconds(block), [start, stop]))))
            yield sort_by_time(pa.Table.from_batches(pieces))


def _drain(runs: list[pa.Table]) -> Iterator[pa.Table]:
    while runs:
        yield runs.pop(0)


def _gather_runs(batches: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Join batches until they have `RECORDS_IN_MEMORY` records."""
    gathered: list[pa.Table] = []
    records = 0
    for batch in batches:
        if batch.num_rows:
            gathered.append(batch)
            records += batch.num_rows
        if records >= RECORDS_IN_MEMORY:
            yield pa.concat_tables(_drain(gathered))
            records = 0
    if gathered:
        yield pa.concat_tables(gathered)


def _save_blocks(schema: pa.Schema, runs: Iterable[pa.Table], scratch: object) -> tuple[Ints, Ints]:
    """Save sorted runs in blocks, and return the first and the last time of each block."""
    spans = []
    with pa.ipc.new_file(scratch, schema, options=pa.ipc.IpcWriteOptions(compression="lz4")) as writer:
        for run in runs:
            for block in run.to_batches(RECORDS_IN_MEMORY // _BLOCKS_PER_RUN):
                writer.write_batch(block)
                spans.append(_to_microseconds(block)[[0, -1]])
    first, last = np.array(spans).T
    return first, last
