"""Arrays to and from PostgreSQL's binary COPY format, with no Python work per value."""

import struct
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swellmark.db.connection import Database

Records = NDArray[np.void]

_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_TRAILER = b"\xff\xff"
_EPOCH = np.datetime64("2000-01-01", "us")
_TIME = np.dtype("datetime64[us]")
_ARRAY_ELEMENTS = {np.dtype(bool): 16, np.dtype("i4"): 23, np.dtype("f4"): 700, _TIME: 1184}  # type OIDs
_ARRAY_HEADER = struct.Struct(">5i")
_ROWS_AT_ONCE = 100_000
_ROWS_IN_CACHE = 4096
_BLOCK_BYTES = 8 << 20


def _wire_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype(">i8") if dtype.kind == "M" else dtype.newbyteorder(">")


def _to_wire(values: NDArray[Any]) -> NDArray[Any]:
    return (values.astype(_TIME) - _EPOCH).view(np.int64) if values.dtype.kind == "M" else values


def _from_wire(values: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    return _EPOCH + values.astype("timedelta64[us]") if dtype.kind == "M" else values.astype(dtype)


def _row_type(types: Mapping[str, np.dtype[Any]]) -> np.dtype[np.void]:
    fields: list[tuple[str, Any]] = [("fields", ">i2")]
    for name, dtype in types.items():
        fields += [(f"{name} length", ">i4"), (name, _wire_type(dtype))]
    return np.dtype(fields)


def write_columns(db: Database, table: str, columns: Mapping[str, Any], rows: int) -> None:
    """Each dtype must match its column's SQL type. NaN and masked values become NULL; scalars repeat."""
    for start in range(0, rows, _ROWS_AT_ONCE):
        stop = min(start + _ROWS_AT_ONCE, rows)
        batch = {name: one[start:stop] if np.ndim(one) else one for name, one in columns.items()}
        db.copy_in(table, list(columns), encode_columns(batch, stop - start))


def encode_columns(columns: Mapping[str, Any], rows: int) -> bytes:
    arrays = {
        name: np.asarray(one.encode() if isinstance(one, str) else one) for name, one in columns.items()
    }
    layout = _row_type({name: values.dtype for name, values in arrays.items()})
    table = np.empty(rows, layout)
    table["fields"] = len(arrays)
    sent = np.ones((rows, layout.itemsize), bool)
    offset = 2
    for name, values in arrays.items():
        null = np.ma.getmask(columns[name]) | (np.isnan(values) if values.dtype.kind == "f" else False)
        table[name] = _to_wire(values)
        table[f"{name} length"] = np.where(null, -1, values.itemsize)
        offset += 4 + values.itemsize
        if np.any(null):
            sent[np.broadcast_to(null, rows), offset - values.itemsize : offset] = False
    return _HEADER + table.view(np.uint8)[sent.ravel()].tobytes() + _TRAILER


def write_rows(db: Database, table: str, rows: Sequence[Mapping[str, Any]]) -> None:
    """For rows that hold arrays. A value is a numpy scalar or array, text, bytes, or None."""
    if rows:
        parts = [_HEADER]
        for row in rows:
            parts.append(struct.pack(">h", len(row)))
            for value in row.values():
                data = b"" if value is None else _encode_value(value)
                parts += [struct.pack(">i", -1 if value is None else len(data)), data]
        db.copy_in(table, list(rows[0]), b"".join([*parts, _TRAILER]))


def _encode_value(value: Any) -> bytes:
    if isinstance(value, str | bytes):
        return value.encode() if isinstance(value, str) else value
    if np.ndim(value) == 0:
        return np.asarray(value, _wire_type(value.dtype)).tobytes()
    elements = np.empty(value.size, [("length", ">i4"), ("value", _wire_type(value.dtype))])
    elements["length"], elements["value"] = value.itemsize, _to_wire(value)
    return _ARRAY_HEADER.pack(1, 0, _ARRAY_ELEMENTS[value.dtype], value.size, 1) + elements.tobytes()


def decode_array(sent: memoryview, dtype: Any) -> NDArray[Any]:
    """The result of `array_send`, for an array without NULLs."""
    layout = [("length", ">i4"), ("value", _wire_type(np.dtype(dtype)))]
    return _from_wire(np.frombuffer(sent, layout, offset=_ARRAY_HEADER.size)["value"], np.dtype(dtype))


def scan_records(
    db: Database, sql: str, dtype: np.dtype[np.void], take: Callable[[Records], None], /, **parameters: Any
) -> None:
    """Hand a query's rows over in batches. Its columns must have these types, and no NULL."""
    types = {name: dtype[name] for name in dtype.names or ()}
    layout = _row_type(types)
    pending, skip = b"", len(_HEADER)

    def take_block(block: bytes) -> None:
        nonlocal pending, skip
        data, skip = (pending + block)[skip:], 0
        wire = np.frombuffer(data, layout, len(data) // layout.itemsize)
        pending = data[wire.nbytes :]
        records = np.empty(wire.size, dtype)
        for start in range(0, wire.size, _ROWS_IN_CACHE):
            sent, rows = (one[start : start + _ROWS_IN_CACHE] for one in (wire, records))
            for name, one in types.items():
                if (sent[f"{name} length"] != one.itemsize).any():
                    raise ValueError(f"column {name} is NULL or not of type {one}")
                rows[name] = _from_wire(sent[name], one)
        if records.size:
            take(records)

    db.copy_out(sql, take_block, _BLOCK_BYTES, **parameters)
    if pending != _TRAILER:
        raise ValueError("the rows are not of the expected types")


def read_records(db: Database, sql: str, fields: list[tuple[str, Any]], /, **parameters: Any) -> Records:
    dtype = np.dtype(fields)
    batches: list[Records] = [np.empty(0, dtype)]
    scan_records(db, sql, dtype, batches.append, **parameters)
    return np.concatenate(batches)
