"""Write a Parquet file a row group at a time, and check that it reads back as written."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from swellmark.domain.region import Region
from swellmark.util.errors import ServiceError
from swellmark.util.hashing import hash_values
from swellmark_models.arrays import Times

_ZSTD_LEVEL = 3
_EXTENT_COLUMNS = ("lon", "lat", "time")


@dataclass
class ParquetSummary:
    """What the row groups of a file hold."""

    records: int = 0
    _digests: list[str] = field(default_factory=list)
    _extremes: dict[str, list[Any]] = field(default_factory=lambda: {name: [] for name in _EXTENT_COLUMNS})

    def add(self, row_group: pa.Table) -> None:
        """Take account of the next row group."""
        self.records += row_group.num_rows
        self._digests.append(_digest_values(row_group))
        for name, extremes in self._extremes.items():
            values = row_group[name].drop_null().to_numpy()
            extremes += [values.min(), values.max()] if values.size else []

    @property
    def content_digest(self) -> str:
        """A hash of the values, which does not depend on the library that writes them."""
        return hash_values(self._digests)

    @property
    def box(self) -> Region | None:
        """The box from the least to the greatest longitude and latitude, if any row has a position."""
        lon, lat = self._extremes["lon"], self._extremes["lat"]
        return Region(float(min(lon)), float(min(lat)), float(max(lon)), float(max(lat))) if lon else None

    @property
    def period(self) -> Times:
        """The first and the last time."""
        return np.array([min(self._extremes["time"]), max(self._extremes["time"])])


def write_parquet(row_groups: Iterable[pa.Table], path: Path, summary: ParquetSummary) -> None:
    """Write tables as a file's row groups, and raise ServiceError unless they read back the same.

    There is at least one table, and each has the columns `time`, `lat` and `lon`. A column of dictionary type
    is written as plain text, and the schema's metadata becomes the file's. Each table is added to `summary`.
    """
    text_columns = _write_unchecked(row_groups, path, summary)
    if _read_back(path, text_columns).content_digest != summary.content_digest:
        raise ServiceError(f"{path} does not read back as written; check the disk")


def _write_unchecked(row_groups: Iterable[pa.Table], path: Path, summary: ParquetSummary) -> list[str]:
    """Write the file, and return the names of its columns of dictionary type."""
    tables = iter(row_groups)
    first = next(tables)
    with path.open("wb") as file, _open_writer(file, first.schema) as writer:
        for table in chain([first], tables):
            writer.write_table(table, row_group_size=table.num_rows)
            summary.add(table)
        writer.add_key_value_metadata(first.schema.metadata or {})
    return [column.name for column in first.schema if pa.types.is_dictionary(column.type)]


def _open_writer(file: BinaryIO, schema: pa.Schema) -> pq.ParquetWriter:
    """Open a writer with the encoding that suits each column."""
    encodings = {"time": "DELTA_BINARY_PACKED", "lat": "BYTE_STREAM_SPLIT", "lon": "BYTE_STREAM_SPLIT"}
    comparable = [column.name for column in schema if not pa.types.is_binary(column.type)]
    return pq.ParquetWriter(
        file,
        schema,
        compression="zstd",
        compression_level=_ZSTD_LEVEL,
        column_encoding=encodings,
        use_dictionary=[name for name in comparable if name not in encodings],
        write_statistics=comparable,
        write_page_checksum=True,
        store_schema=False,  # or Arrow's readers would give text as categories, and others as text
    )


def _read_back(path: Path, text_columns: list[str]) -> ParquetSummary:
    summary = ParquetSummary()
    try:
        with pq.ParquetFile(path, read_dictionary=text_columns, page_checksum_verification=True) as file:
            for number in range(file.num_row_groups):
                summary.add(file.read_row_group(number, use_threads=False))
    except (pa.ArrowException, OSError) as error:
        raise ServiceError(f"{path} cannot be read back ({error}); check the disk") from None
    return summary


def _digest_values(table: pa.Table) -> str:
    """Hash a table's names, values and nulls, whatever their layout in memory."""
    parts: list[object] = [table.column_names]
    for chunked in table.columns:
        column = chunked.chunk(0) if chunked.num_chunks == 1 else chunked.combine_chunks()
        parts += _list_values(column)
        if column.null_count:
            parts.append(np.packbits(column.is_null().to_numpy(zero_copy_only=False)))
    return hash_values(*parts)


def _list_values(column: pa.Array) -> list[object]:
    """Return what stands for a column's values other than its nulls, as arrays and lists."""
    present = column.drop_null()
    if pa.types.is_string(present.type):
        present = present.dictionary_encode()
    if pa.types.is_dictionary(present.type):
        return _list_texts(present.dictionary.to_pylist(), present.indices.to_numpy())
    if pa.types.is_binary(present.type):
        _, offsets, data = present.buffers()
        ends = np.frombuffer(offsets, np.int32, len(present) + 1, 4 * present.offset)
        return [np.diff(ends), np.frombuffer(data or b"", np.uint8)[ends[0] : ends[-1]]]
    return [str(present.type), present.to_numpy(zero_copy_only=False)]


def _list_texts(texts: list[str], codes: NDArray[np.integer]) -> list[object]:
    """Return each run of one text with its length, as two dictionaries may number the texts differently."""
    starts = np.flatnonzero(np.diff(codes, prepend=-1))
    used = sorted({texts[code] for code in np.unique(codes[starts]).tolist()})
    numbers = np.searchsorted(np.array(used, str), np.array(texts, str))
    return [used, numbers[codes[starts]], starts, codes.size]
