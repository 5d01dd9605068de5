"""Move numpy arrays to and from PostgreSQL in its binary COPY format, with no Python work for each value.

The format is a header, the rows, and a trailer. A row is its number of fields (2 bytes), and then each
field's length (4 bytes) and value. A NULL has the length -1 and no value. All numbers are big-endian, and a
time is in microseconds since 2000. "Wire" in a name here means that format.
"""

import struct
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swellmark.db.connection import Database

Records = NDArray[np.void]
"""A structured array, with a field for each column of a query."""

_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_TRAILER = b"\xff\xff"
_FIELD_COUNT_BYTES = 2
_LENGTH_BYTES = 4
_NULL_LENGTH = -1
_POSTGRES_EPOCH = np.datetime64("2000-01-01", "us")
_TIME = np.dtype("datetime64[us]")
_TYPE_OIDS = {np.dtype(bool): 16, np.dtype("i4"): 23, np.dtype("f4"): 700, _TIME: 1184}
# The number of dimensions, whether it has NULLs, the elements' type, the length, and the first index.
_ARRAY_HEADER = struct.Struct(">5i")
_ROWS_PER_COPY = 100_000
_ROWS_IN_CPU_CACHE = 4096
_BLOCK_BYTES = 8 << 20


def _wire_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype(">i8") if dtype.kind == "M" else dtype.newbyteorder(">")


def _to_wire(values: NDArray[Any]) -> NDArray[Any]:
    """Turn times into numbers. The byte order changes when the result is assigned to a wire field."""
    if values.dtype.kind == "M":
        return (values.astype(_TIME) - _POSTGRES_EPOCH).view(np.int64)
    return values


def _from_wire(values: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    if dtype.kind == "M":
        times: NDArray[np.datetime64] = _POSTGRES_EPOCH + values.astype("timedelta64[us]")
        return times
    return values.astype(dtype)


def _wire_row_type(column_types: Mapping[str, np.dtype[Any]]) -> np.dtype[np.void]:
    """Return the layout of a row that has no NULL."""
    fields: list[tuple[str, Any]] = [("fields", ">i2")]
    for name, dtype in column_types.items():
        fields += [(f"{name} length", ">i4"), (name, _wire_type(dtype))]
    return np.dtype(fields)


def write_columns(db: Database, table: str, columns: Mapping[str, Any], rows: int) -> None:
    """Insert `rows` rows into a table, given an array or a scalar for each column.

    Each dtype must match its column's SQL type. NaN and masked values become NULL, and a scalar is repeated.
    """
    if rows <= _ROWS_PER_COPY:  # slicing masked arrays is slow
        db.copy_in(table, list(columns), encode_columns(columns, rows))
        return
    for start in range(0, rows, _ROWS_PER_COPY):
        stop = min(start + _ROWS_PER_COPY, rows)
        batch = {name: values[start:stop] if np.ndim(values) else values for name, values in columns.items()}
        write_columns(db, table, batch, stop - start)


def encode_columns(columns: Mapping[str, Any], rows: int) -> bytes:
    """Encode columns, given as for `write_columns`, as the data of one COPY.

    Every row is first laid out at full width, and the bytes of the NULL values are then cut out.
    """
    arrays = {
        name: np.asarray(values.encode() if isinstance(values, str) else values)
        for name, values in columns.items()
    }
    layout = _wire_row_type({name: values.dtype for name, values in arrays.items()})
    blank_row = np.zeros(1, layout)
    blank_row["fields"] = len(arrays)
    for name, values in arrays.items():
        blank_row[f"{name} length"] = values.itemsize
    wire_rows = np.tile(blank_row.view(np.uint8), rows).view(layout)
    is_byte_sent = np.ones((rows, layout.itemsize), bool)
    value_end = _FIELD_COUNT_BYTES
    for name, values in arrays.items():
        wire_rows[name] = _to_wire(values)
        value_start = value_end + _LENGTH_BYTES
        value_end = value_start + values.itemsize
        is_null = np.ma.getmask(columns[name])
        if values.dtype.kind == "f":
            is_null = is_null | np.isnan(values)
        if is_null.any():
            null_rows = np.flatnonzero(np.broadcast_to(is_null, rows))
            wire_rows[f"{name} length"][null_rows] = _NULL_LENGTH
            is_byte_sent[null_rows, value_start:value_end] = False
    return b"".join([_HEADER, wire_rows.view(np.uint8)[is_byte_sent.ravel()].data, _TRAILER])


def write_rows(db: Database, table: str, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert rows whose values may be whole arrays, such as a year of a hindcast node.

    A value is a numpy scalar or array, text, bytes, or None. All rows have the same keys in the same order.
    """
    if rows:
        db.copy_in(table, list(rows[0]), encode_rows(rows))


def encode_rows(rows: Sequence[Mapping[str, Any]]) -> bytes:
    """Encode rows, given as for `write_rows`, as the data of one COPY."""
    parts = [_HEADER]
    for row in rows:
        parts.append(struct.pack(">h", len(row)))
        for value in row.values():
            if value is None:
                parts.append(struct.pack(">i", _NULL_LENGTH))
            else:
                data = _encode_value(value)
                parts += [struct.pack(">i", len(data)), data]
    return b"".join([*parts, _TRAILER])


def _encode_value(value: Any) -> bytes:
    if isinstance(value, bytes):
        return value
    if isinstance(value, str):
        return value.encode()
    if np.ndim(value) == 0:
        return np.asarray(value, _wire_type(value.dtype)).tobytes()
    elements = np.empty(value.size, [("length", ">i4"), ("value", _wire_type(value.dtype))])
    elements["length"] = value.itemsize
    elements["value"] = _to_wire(value)
    return _ARRAY_HEADER.pack(1, 0, _TYPE_OIDS[value.dtype], value.size, 1) + elements.tobytes()


def decode_array(data: memoryview, dtype: Any) -> NDArray[Any]:
    """Decode the result of SQL's `array_send`. The array must have one dimension and no NULL."""
    layout = [("length", ">i4"), ("value", _wire_type(np.dtype(dtype)))]
    elements = np.frombuffer(data, layout, offset=_ARRAY_HEADER.size)
    return _from_wire(elements["value"], np.dtype(dtype))


def scan_records(
    db: Database,
    sql: str,
    dtype: np.dtype[np.void],
    on_batch: Callable[[Records], None],
    /,
    **parameters: Any,
) -> None:
    """Run a query and pass its rows to `on_batch`, a batch at a time.

    The columns must have the types of `dtype`'s fields, in order, and hold no NULL, so that all rows are of
    one width. Select `coalesce(x, 'NaN')` for a value that may be missing.
    """
    column_types = {name: dtype[name] for name in dtype.names or ()}
    layout = _wire_row_type(column_types)
    leftover = b""  # a block may end in the middle of a row
    bytes_to_skip = len(_HEADER)

    def decode_block(block: bytes) -> None:
        nonlocal leftover, bytes_to_skip
        data = (leftover + block)[bytes_to_skip:]
        bytes_to_skip = 0
        wire_rows = np.frombuffer(data, layout, len(data) // layout.itemsize)
        leftover = data[wire_rows.nbytes :]
        records = np.empty(wire_rows.size, dtype)
        for start in range(0, wire_rows.size, _ROWS_IN_CPU_CACHE):
            chunk = slice(start, start + _ROWS_IN_CPU_CACHE)
            _decode_rows(wire_rows[chunk], records[chunk], column_types)
        if records.size:
            on_batch(records)

    db.copy_out(sql, decode_block, _BLOCK_BYTES, **parameters)
    if leftover != _TRAILER:
        raise ValueError("the rows are not of the expected types")


def _decode_rows(wire_rows: Records, target: Records, column_types: Mapping[str, np.dtype[Any]]) -> None:
    for name, dtype in column_types.items():
        if (wire_rows[f"{name} length"] != dtype.itemsize).any():
            raise ValueError(f"column {name} is NULL or not of type {dtype}")
        target[name] = _from_wire(wire_rows[name], dtype)


def read_records(db: Database, sql: str, fields: list[tuple[str, Any]], /, **parameters: Any) -> Records:
    """Run a query and return all its rows as one array. Its columns must be as `scan_records` requires."""
    dtype = np.dtype(fields)
    batches: list[Records] = [np.empty(0, dtype)]
    scan_records(db, sql, dtype, batches.append, **parameters)
    return np.concatenate(batches)
