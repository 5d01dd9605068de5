"""Lay out buoy records as the row groups of a Parquet file, with the columns of `waves.buoy` but `geog`."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from swellmark.config.settings import ReleaseSettings
from swellmark.products.parquet import buoy

_NUMBERS = "lat lon hs tp tm dir wind_raw wind wind_dir hs_flag wind_flag anemometer_m"


def build_row_groups(
    station: str, records: NDArray[np.void], period_kinds: list[str], settings: ReleaseSettings
) -> Iterator[pa.Table]:
    """Yield the row groups of one station's records, whose `tm_kind` numbers `period_kinds` from 1."""
    metadata = {"institution": settings.institution} | (
        {"comment": settings.comment} if settings.comment else {}
    )
    kind_names = pa.array([None, *period_kinds], pa.string())
    for start in range(0, records.size, buoy.RECORDS_PER_ROW_GROUP):
        group = records[start : start + buoy.RECORDS_PER_ROW_GROUP]
        columns = {
            "station": pa.repeat(station, group.size),
            "time": pa.array(group["time"].copy(), pa.timestamp("us", "UTC")),
            **{name: pa.array(group[name].copy(), from_pandas=True) for name in _NUMBERS.split()},
            "position_assumed": pa.array(group["position_assumed"].astype(bool)),
            "tm_kind": kind_names.take(group["tm_kind"].copy()),
            "provisional": pa.array(np.zeros(group.size, bool)),
        }
        yield pa.table(columns, metadata=metadata)
