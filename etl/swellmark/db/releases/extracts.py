"""Extract data for the portal's downloads: altimeter records by box, period and mission, or a node's series.

These queries run as the read role, so they use only the schema `waves`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, BinaryIO

import numpy as np

from swellmark.db import binary_copy
from swellmark.db.binary_copy import Records
from swellmark.db.connection import Database, Row
from swellmark.domain.region import Region

_HEIGHT_COLUMNS = ("hs", "hs_uncertainty", "hs_raw")
_WIND_COLUMNS = ("wind", "wind_raw", "sigma0")
EXTRACT_RECORD = np.dtype(
    [
        ("mission", "i2"),
        ("time", "datetime64[us]"),
        *((name, "f4") for name in ("lat", "lon", "coast_km", *_HEIGHT_COLUMNS, *_WIND_COLUMNS)),
        *((name, "i2") for name in ("hs_flag", "wind_flag")),
    ]
)
"""An extracted altimeter record. `mission` is a position in the selection's missions, counted from 1."""

ISO_TIME = """replace(to_char(time, 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"'), '.000000', '') as time"""
# A provider may flag a record as good and give it no calibrated height, as IMOS does where that would be
# negative. A product with no calibration at all keeps its records, as its raw height is the only one it has.
_IS_GOOD = "hs_flag in (1, 2) and (hs is not null or coalesce(hs_origin, 'none') = 'none')"
# The cell files that a selection touches. `along` is how far east of the box's western edge a cell starts, in
# degrees. It runs from -1 to 359, so it is negative for a cell that straddles that edge.
_FROM_SELECTED_CELLS = """from waves.release_file,
    lateral (select mod((lon - %(west)s + 721)::numeric, 360) - 1 as along) as cell
    where version = %(version)s and kind = 'altimeter' and name = any(%(missions)s)
    and lat > %(south)s - 1 and lat <= %(north)s and last_time >= %(since)s and first_time < %(before)s
    and along <= %(width)s and (along > -1 or %(width)s >= 359)"""


@dataclass(frozen=True)
class ExtractSelection:
    """Which altimeter records of a release to extract."""

    version: str
    region: Region
    missions: list[str]
    since: datetime
    before: datetime
    """The end of the period, which is not included."""
    only_good: bool = True
    """Leave out the records whose height is blank or not usable, and blank the winds that are not usable."""

    @property
    def parameters(self) -> dict[str, Any]:
        """The selection as the parameters of this module's queries."""
        return vars(self) | self.region._asdict() | {"width": self.region.width}


def estimate_size(db: Database, selection: ExtractSelection) -> Row:
    """Estimate a selection's size from the list of cell files, without reading any record.

    `files`, `bytes` and `in_files` (their records) are exact for the whole cells. `records` estimates those
    that are selected, as if each cell's were spread evenly in latitude, longitude and time.
    """
    (size,) = db.rows(
        f"""select count(*) as files,
            coalesce(sum(size), 0)::bigint as bytes,
            coalesce(sum(records), 0)::bigint as in_files,
            coalesce(round(sum(
                records
                * (least(lat + 1, %(north)s) - greatest(lat, %(south)s))
                * case when %(width)s >= 359 then 1 else least(along + 1, %(width)s) - greatest(along, 0) end
                * (date_part('epoch', least(last_time, %(before)s) - greatest(first_time, %(since)s)) + 1)
                / (date_part('epoch', last_time - first_time) + 1)
            )), 0)::bigint as records
        {_FROM_SELECTED_CELLS}""",
        **selection.parameters,
    )
    return size


def find_period(db: Database, selection: ExtractSelection) -> Row:
    """Find the `first_time` and `last_time` of the cell files that a selection touches, or None for both."""
    (period,) = db.rows(
        f"select min(first_time) as first_time, max(last_time) as last_time {_FROM_SELECTED_CELLS}",
        **selection.parameters,
    )
    return period


def stream_cell_files(db: Database, selection: ExtractSelection) -> Iterator[Row]:
    """Yield the path and size of each cell file that the selection touches."""
    return db.stream(f"select path, size {_FROM_SELECTED_CELLS} order by path", **selection.parameters)


def count_records_by_cell(db: Database, selection: ExtractSelection) -> list[list[int]]:
    """Return [south, west, records] for each cell that the selection touches, counting its whole files."""
    rows = db.rows(
        f"select lat::int, lon::int, sum(records)::bigint {_FROM_SELECTED_CELLS} group by 1, 2",
        **selection.parameters,
    )
    return [list(row.values()) for row in rows]


def _select_records_sql(selection: ExtractSelection) -> str:
    """Return the query for the selected records, in time order."""
    keep_height = _IS_GOOD if selection.only_good else "true"
    keep_wind = "wind_flag in (1, 2)" if selection.only_good else "true"
    heights = ", ".join(_HEIGHT_COLUMNS)
    winds = ", ".join(f"case when {keep_wind} then {name} end as {name}" for name in _WIND_COLUMNS)
    # The circle lets the spatial index find the records. The last two conditions then cut them to the box,
    # which may cross the date line.
    lat, lon, radius_km = selection.region.bounding_circle
    return f"""select mission, time, lat, lon, coast_km, {heights}, {winds}, hs_flag, wind_flag
        from waves.altimeter_at(%(version)s)
        where mission = any(%(missions)s) and time >= %(since)s and time < %(before)s and {keep_height}
        and st_dwithin(geog, st_makepoint({lon}, {lat})::geography, {1000 * radius_km}, false)
        and lat between %(south)s and %(north)s
        and lon::float8 - %(west)s - 360 * floor((lon::float8 - %(west)s) / 360) <= %(width)s
        order by time, mission"""


def count_records(db: Database, selection: ExtractSelection) -> int:
    """Count the selected records exactly."""
    query = f"select count(*) from ({_select_records_sql(selection)}) as r"
    return int(db.value(query, **selection.parameters))


def write_records_csv(db: Database, selection: ExtractSelection, file: BinaryIO) -> None:
    """Write the selected records as CSV.

    The only text in it is a mission's name, which cannot start a spreadsheet formula.
    """
    columns = ", ".join(ISO_TIME if name == "time" else name for name in EXTRACT_RECORD.names or ())
    query = f"select {columns} from ({_select_records_sql(selection)}) as r"
    db.copy_csv(query, file, **selection.parameters)


def scan_records(db: Database, selection: ExtractSelection, on_batch: Callable[[Records], None]) -> None:
    """Pass the selected records to `on_batch` in time order, as arrays of `EXTRACT_RECORD`."""
    columns = []
    for name in EXTRACT_RECORD.names or ():
        if name == "mission":
            columns.append("array_position(%(missions)s, mission)::smallint")
        elif EXTRACT_RECORD[name].kind == "f":
            columns.append(f"coalesce({name}, 'NaN')")
        else:
            columns.append(name)
    query = f"select {', '.join(columns)} from ({_select_records_sql(selection)}) as r"
    binary_copy.scan_records(db, query, EXTRACT_RECORD, on_batch, **selection.parameters)


def write_series_csv(db: Database, node: Row, since: datetime, before: datetime, file: BinaryIO) -> None:
    """Write a node's raw and corrected series as CSV. `node` is its file's row of `waves.release_file`.

    The only free text in it is the hindcast's name, which cannot start a spreadsheet formula.
    """
    values = ", ".join(
        name + suffix
        for name in ("hs", "tp", "tm", "wind")
        for suffix in ("_raw", "", "_low", "_high", "_extrapolated::text", "_unverified::text")
    )
    db.copy_csv(
        f"""select {ISO_TIME}, hindcast, lat, lon, {values}, dir, wind_dir,
            dir_raw, dir_low, dir_high, dir_extrapolated::text, dir_unverified::text
        from waves.hindcast_at(%(version)s) as h
        where hindcast = %(name)s and lat = %(lat)s and lon = %(lon)s
        and time >= %(since)s and time < %(before)s
        order by h.time""",
        file,
        since=since,
        before=before,
        **node,
    )
