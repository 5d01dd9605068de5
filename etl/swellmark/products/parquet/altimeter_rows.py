"""Lay out altimeter records as the row groups of a GeoParquet file, with the columns of `waves.altimeter`."""

import json
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from swellmark.config.settings import ReleaseSettings
from swellmark.products.parquet import altimeter
from swellmark.products.release.record_spill import Records, join_records
from swellmark_models.flags import FlagReason

_REASONS = {reason.value: reason.name.lower() for reason in FlagReason if reason != FlagReason.NONE}
_WKB_POINT = np.dtype([("is_little_endian", "u1"), ("type", "<u4"), ("x", "<f8"), ("y", "<f8")])
# GeoParquet 1.1. With no `crs`, positions are longitude and latitude on WGS 84.
_GEO_METADATA = {
    "version": "1.1.0",
    "primary_column": "geog",
    "columns": {"geog": {"encoding": "WKB", "geometry_types": ["Point"]}},
}


def build_row_groups(
    batches: Iterable[Records],
    products: Mapping[int, str],
    origins: Mapping[int, str],
    settings: ReleaseSettings,
) -> Iterator[pa.Table]:
    """Yield the row groups of sorted records. They do not depend on how the records are divided in batches.

    `products` and `origins` give the names of the records' codes.
    """
    metadata = {"geo": json.dumps(_GEO_METADATA), "institution": settings.institution}
    if settings.comment:
        metadata["comment"] = settings.comment
    for records in _regroup(batches, altimeter.RECORDS_PER_ROW_GROUP):
        columns = {
            "time": pa.array(np.ascontiguousarray(records["time"]), pa.timestamp("us", "UTC")),
            "geog": _encode_points(records["lon"], records["lat"]),
            **_take_numbers(records, "lat", "lon", "hs_raw", "hs", "hs_flag", "hs_uncertainty"),
            **_take_numbers(records, "wind_raw", "wind", "wind_flag", "sigma0", "coast_km"),
            "provisional": pa.array(np.zeros(records.size, bool)),
            "source": _name_codes(records["source_id"], products),
            "hs_origin": _name_codes(records["hs_origin"], origins),
            "wind_origin": _name_codes(records["wind_origin"], origins),
            "hs_reason": _name_codes(records["hs_reason"], _REASONS),
            "wind_reason": _name_codes(records["wind_reason"], _REASONS),
        }
        yield pa.table(columns, metadata=metadata)


def _regroup(batches: Iterable[Records], size: int) -> Iterator[Records]:
    """Yield the records in groups of `size`, and then any that are left."""
    waiting: list[Records] = []
    room = size
    for batch in batches:
        start = 0
        while batch.size - start >= room:
            yield join_records([*waiting, batch[start : start + room]])
            start += room
            waiting, room = [], size
        waiting.append(batch[start:])
        room -= batch.size - start
    if room < size:
        yield join_records(waiting)


def _take_numbers(records: Records, *names: str) -> dict[str, pa.Array]:
    """Return these fields as columns, with null for NaN."""
    return {name: pa.array(np.ascontiguousarray(records[name]), from_pandas=True) for name in names}


def _name_codes(codes: NDArray[np.integer], names: Mapping[int, str]) -> pa.DictionaryArray:
    """Return the name of each code, or null if it has none.

    The dictionary is written as it is given. So it has only the names in use, in alphabetical order, as the
    database's codes depend on the order of loading.
    """
    counts = np.bincount(codes)
    used = {code: names[code] for code in np.flatnonzero(counts).tolist() if code in names}
    dictionary = sorted(set(used.values()))
    index_of_code = np.full(counts.size, -1, np.int32)
    index_of_code[list(used)] = [dictionary.index(name) for name in used.values()]
    indices = index_of_code[codes]
    return pa.DictionaryArray.from_arrays(indices, pa.array(dictionary, pa.string()), mask=indices < 0)


def _encode_points(lon: NDArray[np.floating], lat: NDArray[np.floating]) -> pa.Array:
    """Encode positions as points in well-known binary (WKB)."""
    points = np.ones(lon.size, _WKB_POINT)
    points["x"] = lon
    points["y"] = lat
    offsets = np.arange(lon.size + 1, dtype=np.int32) * _WKB_POINT.itemsize
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(points.view(np.uint8))]
    return pa.Array.from_buffers(pa.binary(), lon.size, buffers)
