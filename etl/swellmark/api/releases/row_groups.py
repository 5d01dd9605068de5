"""Read those row groups of a release's Parquet file that can hold the records asked for."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from swellmark.api.releases.files import ListedFile, ReleaseFiles
from swellmark.api.releases.folders import UnreachableError
from swellmark.api.releases.selection import Selection

_ROW_GROUPS_AT_ONCE = 8

FindRange = Callable[[str], tuple[Any, Any]]
"""Gives the least and the greatest value of a column in one row group."""


@contextmanager
def open_parquet(
    files: ReleaseFiles, file: ListedFile, coded: Sequence[str] = ()
) -> Iterator[pq.ParquetFile]:
    """Open a Parquet file, and report as damage whatever goes wrong while it is read.

    The columns `coded` are read as dictionaries.
    """
    with files.open(file) as stream:
        try:
            yield pq.ParquetFile(
                stream, read_dictionary=coded, pre_buffer=True, page_checksum_verification=True
            )
        except UnreachableError:
            raise
        except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
            raise files.make_damage_error(file.path, " ".join(str(error).split())) from None


def list_ranges(parquet: pq.ParquetFile) -> list[FindRange]:
    """Return, for each row group, the function that gives a column's range from the file's statistics."""
    metadata = parquet.metadata
    number_of = {name: number for number, name in enumerate(metadata.schema.names)}

    def make_finder(row_group: pq.RowGroupMetaData) -> FindRange:
        def find_range(name: str) -> tuple[Any, Any]:
            statistics = row_group.column(number_of[name]).statistics
            if name == "time":
                return np.datetime64(statistics.min_raw, "us"), np.datetime64(statistics.max_raw, "us")
            return statistics.min, statistics.max

        return find_range

    return [make_finder(metadata.row_group(number)) for number in range(metadata.num_row_groups)]


def may_hold(selection: Selection, find_range: FindRange) -> bool:
    """Tell whether a row group's period and extent meet the selection."""
    if selection.box is not None:
        (west, east), (south, north) = find_range("lon"), find_range("lat")
        if not selection.meets_box(west, south, east, north):
            return False
    return bool(selection.meets_period(*find_range("time")))


def read_row_groups(parquet: pq.ParquetFile, numbers: list[int], schema: pa.Schema) -> Iterator[pa.Table]:
    """Read the schema's columns of these row groups, a few at a time."""
    names = [name for name in schema.names if name in parquet.metadata.schema.names]
    remaining = iter(numbers)
    while batch := list(islice(remaining, _ROW_GROUPS_AT_ONCE)):
        yield parquet.read_row_groups(batch, names)
