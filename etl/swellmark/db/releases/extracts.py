"""A release's records by box, period and mission, and a node's series.

Through `waves` alone, as the read role.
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

_HEIGHTS = ("hs", "hs_uncertainty", "hs_raw")
_WINDS = ("wind", "wind_raw", "sigma0")
EXTRACT_RECORD = np.dtype(
    [
        ("mission", "i2"),
        ("time", "datetime64[us]"),
        *((name, "f4") for name in ("lat", "lon", "coast_km", *_HEIGHTS, *_WINDS)),
        *((name, "i2") for name in ("hs_flag", "wind_flag")),
    ]
)
"""`mission` counts from 1 among those of the selection."""
_ISO_TIME = """replace(to_char(time, 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"'), '.000000', '') as time"""
# `along` is how far east of the box's western edge a cell starts.
_CELLS = """from waves.release_file, lateral (select mod((lon - %(west)s + 721)::numeric,
360) - 1 as along) as cell
    where version = %(version)s and kind = 'altimeter' and name = any(%(missions)s)
    and lat > %(south)s - 1 and lat <= %(north)s and last_time >= %(since)s and first_time < %(before)s
    and along <= %(width)s and (along > -1 or %(width)s >= 359)"""


@dataclass(frozen=True)
class ExtractSelection:
    version: str
    region: Region
    missions: list[str]
    since: datetime
    before: datetime
    only_good: bool = True

    @property
    def parameters(self) -> dict[str, Any]:
        return vars(self) | self.region._asdict() | {"width": self.region.width}


def estimate_size(db: Database, selection: ExtractSelection) -> Row:
    """Of the cell files.

    The records are an estimate, as if each cell's were spread evenly in space and time.
    """
    return db.rows(
        f"""select count(*) as files, coalesce(sum(size), 0)::bigint as bytes,
        coalesce(sum(records), 0)::bigint as in_files, coalesce(round(sum(
            records * (least(lat + 1, %(north)s) - greatest(lat, %(south)s))
            * case when %(width)s >= 359 then 1 else least(along + 1, %(width)s) - greatest(along, 0) end
            * (date_part('epoch', least(last_time, %(before)s) - greatest(first_time, %(since)s)) + 1)
            / (date_part('epoch', last_time - first_time) + 1)
        )), 0)::bigint as records {_CELLS}""",
        **selection.parameters,
    )[0]


def stream_cell_files(db: Database, selection: ExtractSelection) -> Iterator[Row]:
    return db.stream(f"select path, size {_CELLS} order by path", **selection.parameters)


def count_records_by_cell(db: Database, selection: ExtractSelection) -> list[list[int]]:
    """Each cell's south, west and records."""
    rows = db.rows(
        f"select lat::int, lon::int, sum(records)::bigint {_CELLS} group by 1, 2", **selection.parameters
    )
    return [list(row.values()) for row in rows]


def _records(selection: ExtractSelection) -> str:
    """A wind that is not good is blanked along with the heights that are not."""
    good = "{}_flag in (1, 2)" if selection.only_good else "true"
    winds = ", ".join(f"case when {good.format('wind')} then {name} end as {name}" for name in _WINDS)
    lat, lon, reach_km = selection.region.bounding_circle
    return f"""select mission, time, lat, lon, coast_km, {", ".join(_HEIGHTS)}, {winds}, hs_flag, wind_flag
        from waves.altimeter_at(%(version)s)
        where mission = any(%(missions)s) and time >= %(since)s and time < %(before)s and {good.format("hs")}
        and st_dwithin(geog, st_makepoint({lon}, {lat})::geography, {1000 * reach_km}, false)
        and lat between %(south)s and %(north)s
        and lon::float8 - %(west)s - 360 * floor((lon::float8 - %(west)s) / 360) <= %(width)s
        order by time, mission"""


def count_records(db: Database, selection: ExtractSelection) -> int:
    return int(db.value(f"select count(*) from ({_records(selection)}) as r", **selection.parameters))


def write_records_csv(db: Database, selection: ExtractSelection, file: BinaryIO) -> None:
    """Its only text is a mission's name, which cannot start a formula."""
    columns = ", ".join(_ISO_TIME if name == "time" else name for name in EXTRACT_RECORD.names or ())
    db.copy_csv(f"select {columns} from ({_records(selection)}) as r", file, **selection.parameters)


def scan_records(db: Database, selection: ExtractSelection, take: Callable[[Records], None]) -> None:
    special = {"mission": "array_position(%(missions)s, mission)::smallint", "time": "time"}
    columns = ", ".join(
        special.get(name) or (f"coalesce({name}, 'NaN')" if EXTRACT_RECORD[name].kind == "f" else name)
        for name in EXTRACT_RECORD.names or ()
    )
    binary_copy.scan_records(
        db,
        f"select {columns} from ({_records(selection)}) as r",
        EXTRACT_RECORD,
        take,
        **selection.parameters,
    )


def write_series_csv(db: Database, node: Row, since: datetime, before: datetime, file: BinaryIO) -> None:
    """Its only text is a hindcast's name and a node's, which cannot start a formula."""
    values = ", ".join(
        name + ending
        for name in ("hs", "tp", "tm", "wind")
        for ending in ("_raw", "", "_low", "_high", "_extrapolated::text", "_unverified::text")
    )
    db.copy_csv(
        f"""select {_ISO_TIME}, hindcast, lat, lon, {values}, dir, wind_dir
        from waves.hindcast_at(%(version)s) as h
        where hindcast = %(name)s and lat = %(lat)s and lon = %(lon)s and time >= %(since)s
        and time < %(before)s
        order by h.time""",
        file,
        since=since,
        before=before,
        **node,
    )
