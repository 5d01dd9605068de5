"""Write records to a CSV, Parquet or NetCDF file, a batch at a time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from swellmark.api.releases import columns
from swellmark.api.releases.column_attributes import describe_column
from swellmark.util.atomic_write import check_output_path, write_atomically
from swellmark.util.errors import InputError, name_file_if_disk_full
from swellmark.util.formatting import escape_formula, iso_times
from swellmark_models.arrays import to_seconds

_RECORDS_AT_ONCE = 65_536
_RECORDS_PER_CHUNK = 8192
_CHARACTERS_PER_CHUNK = 32
_CHUNK_CACHE_BYTES = 1 << 20  # of each variable; the library's own would come to hundreds of megabytes


@dataclass(frozen=True)
class Export:
    """Records to write, with what a file should say of them."""

    schema: pa.Schema
    batches: Iterable[pa.Table]
    attributes: dict[str, str]
    """A CSV file has no place for them."""


def check_export_path(path: Path) -> None:
    """Raise InputError unless a file of a known format can be made at this path."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: its ending chooses the format; end it in {', '.join(_WRITERS)}")
    check_output_path(path)


def write_export(export: Export, path: Path) -> int:
    """Write the file whole or not at all, in the format that its ending names. Return the records' count."""
    records = 0

    def count_slices() -> Iterator[pa.Table]:
        nonlocal records
        for batch in export.batches:
            records += batch.num_rows
            yield from (
                batch.slice(start, _RECORDS_AT_ONCE) for start in range(0, len(batch), _RECORDS_AT_ONCE)
            )

    write = _WRITERS[path.suffix.lower()]
    with name_file_if_disk_full(str(path)):
        write_atomically(
            path, lambda file: write(Export(export.schema, count_slices(), export.attributes), file)
        )
    return records


def _write_csv(export: Export, path: Path) -> None:
    with path.open("wb") as file:
        file.write(f"{','.join(export.schema.names)}\n".encode())
        for batch in export.batches:
            cells = pa.table(list(map(_format_for_csv, batch.columns)), batch.column_names)
            pyarrow.csv.write_csv(cells, file, pyarrow.csv.WriteOptions(include_header=False))


def _format_for_csv(column: pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Give times in ISO 8601, and text that a spreadsheet will not run."""
    if column.type == columns.TIME:
        return pa.array(iso_times(column.to_numpy()))
    if column.type != columns.TEXT:
        return column
    encoded = column.combine_chunks().dictionary_encode()
    return pa.array(map(escape_formula, encoded.dictionary.to_pylist()), pa.string()).take(encoded.indices)


def _write_parquet(export: Export, path: Path) -> None:
    schema = export.schema.with_metadata(export.attributes)
    with path.open("wb") as file, pq.ParquetWriter(file, schema, compression="zstd") as writer:
        for batch in export.batches:
            writer.write_table(batch)


def _write_netcdf(export: Export, path: Path) -> None:
    """Write a CF file of points. A series runs along `time`, so that xarray has that as its index."""
    dimension = "record" if export.schema == columns.ALTIMETER else "time"
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts({"Conventions": "CF-1.8"} | export.attributes)
        if dimension == "record":
            file.setncattr("featureType", "point")
        file.createDimension(dimension, None)
        for column in export.schema:
            _create_variable(file, column, dimension)
        start = 0
        for batch in export.batches:
            for name, column in zip(batch.column_names, batch.columns, strict=True):
                values = _to_numbers_or_characters(column)
                file[name][(slice(start, start + len(batch)), *map(slice, values.shape[1:]))] = values
            start += len(batch)


def _create_variable(file: netCDF4.Dataset, column: pa.Field, dimension: str) -> None:
    """Create a column's variable. Text is a table of characters, which unlike strings can be compressed."""
    dimensions, chunk = [dimension], [_RECORDS_PER_CHUNK]
    attributes = describe_column(column.name, is_altimeter=dimension == "record")
    dtype = _to_numbers_or_characters(pa.chunked_array([], column.type)).dtype
    if column.type == columns.TEXT:
        dimensions.append(file.createDimension(f"{column.name}_length", None).name)
        chunk.append(_CHARACTERS_PER_CHUNK)
        attributes["_Encoding"] = "utf-8"  # with this, xarray and netCDF4 give text and not bytes
    fill = np.nan if dtype.kind == "f" and column.name != "time" else None
    variable = file.createVariable(
        column.name, dtype, dimensions, zlib=True, complevel=1, chunksizes=chunk, fill_value=fill
    )
    variable.set_var_chunk_cache(_CHUNK_CACHE_BYTES)
    variable.set_auto_chartostring(False)
    variable.setncatts(attributes)


def _to_numbers_or_characters(column: pa.ChunkedArray) -> np.ndarray:
    if column.type == columns.TIME:
        return to_seconds(column.to_numpy())
    if column.type == columns.TEXT:
        encoded = column.fill_null("").combine_chunks().dictionary_encode()
        texts = np.array([text.encode() for text in encoded.dictionary.to_pylist()], "S")
        return np.asarray(texts.view("S1").reshape(-1, texts.itemsize)[encoded.indices.to_numpy()])
    return np.asarray((pc.cast(column, pa.int8()) if column.type == pa.bool_() else column).to_numpy())


_WRITERS: dict[str, Callable[[Export, Path], None]] = {
    ".csv": _write_csv,
    ".parquet": _write_parquet,
    ".nc": _write_netcdf,
}
