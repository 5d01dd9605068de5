"""Give stored records new flags. The old rows are retired, so earlier releases keep theirs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from swellmark.db import binary_copy
from swellmark.db.binary_copy import Records
from swellmark.db.connection import Database, Row
from swellmark.db.records import buoys
from swellmark.db.records.input_files import Load
from swellmark.db.records.tracks import QC_COLUMNS
from swellmark.domain.imos_layout import HEIGHT_STEP, IMOS_VARIABLES
from swellmark_models.arrays import Ints, Times

_TIME = ("time", "datetime64[us]")
_OF_CLAIM = """mission = %(mission)s and added_in = %(added_in)s and retired_in is null
    and time between %(first)s and %(last)s"""
_OF_BUOY_FILE = "station = %(station)s and file_id = %(file)s and retired_in is null"
_CARRIED = (
    "time",
    "mission",
    "source_id",
    "lat",
    "lon",
    "coast_km",
    *(one.column for one in IMOS_VARIABLES),
    *QC_COLUMNS,
)


def list_files_with_outdated_qc(db: Database, qc: dict[str, Any]) -> list[Row]:
    """Those of altimeters and buoys that were flagged under other settings."""
    of_buoys = {name: value for name, value in qc.items() if name.startswith("buoy_") or name == "hs_limit_m"}
    return db.rows(
        """select id, subject from store.input_file where status = 'loaded'
        and (subject ^@ 'mission ' and not qc @> %(tracks)s or subject ^@ 'station ' and not qc @> %(buoys)s)
        order by id""",
        tracks={name: value for name, value in qc.items() if not name.startswith("buoy_")},
        buoys=of_buoys,
    )


def record_qc_settings(db: Database, file_id: int, qc: dict[str, Any]) -> None:
    db.execute("update store.input_file set qc = %(qc)s where id = %(file)s", qc=qc, file=file_id)


def lock_and_find_claim(db: Database, mission: str, file_id: int) -> Row | None:
    """No load changes the mission's records until the transaction ends."""
    db.lock(f"mission {mission}")
    rows = db.rows(
        """select file_id, added_in, mission, keeps_flags, lower(extent) as first, upper(extent) as last
        from store.claim where file_id = %(file)s and retired_in is null""",
        file=file_id,
    )
    return rows[0] if rows else None


def read_track_records(db: Database, claim: Row) -> Records:
    values = {name: name for name in ("coast_km", "hs_raw", "wind_raw", "sigma0")}
    values["hs_std"] = f"(hs_std * {HEIGHT_STEP})::real"
    marks = [(name, "i2") for name in ("hs_flag", "wind_flag")] + [(name, "i1") for name in QC_COLUMNS]
    columns = [f"coalesce({one}, 'NaN')" for one in values.values()] + [name for name, _ in marks]
    return binary_copy.read_records(
        db,
        f"select time, {', '.join(columns)} from store.altimeter where {_OF_CLAIM} order by time",
        [_TIME, *((name, "f4") for name in values), *marks],
        **claim,
    )


def reflag_track(db: Database, load: Load, claim: Row, time: Times, found: Mapping[str, Ints]) -> None:
    """All the file's records move to the new load, as a claim knows its records by their load."""
    _stage(db, time, found)
    chosen = ", ".join(_new_or_old(name, found) for name in _CARRIED)
    db.execute(
        f"""with old as (update store.altimeter set retired_in = %(load)s where {_OF_CLAIM} returning *)
        insert into store.altimeter (added_in, {", ".join(_CARRIED)})
        select %(load)s, {chosen} from old join new_flags using (time);
        with old as (
            update store.claim set retired_in = %(load)s where file_id = %(file_id)s
            and retired_in is null returning *
        )
        insert into store.claim (file_id, added_in, mission, source_id, cell, extent, spans, provides,
        keeps_flags)
        select file_id, %(load)s, mission, source_id, cell, extent, spans, provides, keeps_flags from old""",
        load=load.id,
        **claim,
    )


def read_buoy_records(db: Database, station: str, file_id: int) -> Records:
    buoys.lock_stations(db)
    marks = ("hs_given", "wind_given", "hs_flag", "wind_flag")
    return binary_copy.read_records(
        db,
        f"""select time, coalesce(hs, 'NaN'), coalesce(wind, 'NaN'), {", ".join(marks)}
        from store.buoy where {_OF_BUOY_FILE} order by time""",
        [_TIME, ("hs", "f4"), ("wind", "f4"), *((name, "i2") for name in marks)],
        station=station,
        file=file_id,
    )


def reflag_buoy(db: Database, load: Load, station: str, time: Times, found: Mapping[str, Ints]) -> None:
    _stage(db, time, found)
    chosen = ", ".join(_new_or_old(name, found) for name in buoys.VALUE_COLUMNS.split(", "))
    db.execute(
        f"""with old as (
            update store.buoy set retired_in = %(load)s
            where {_OF_BUOY_FILE} and time in (select time from new_flags) returning *
        )
        insert into store.buoy (station, time, file_id, added_in, {buoys.VALUE_COLUMNS})
        select station, time, file_id, %(load)s, {chosen} from old join new_flags using (time)""",
        load=load.id,
        station=station,
        file=load.file_id,
    )


def _stage(db: Database, time: Times, found: Mapping[str, Ints]) -> None:
    columns = ", ".join(f"{name} integer" for name in found)
    db.execute(f"create temporary table new_flags (time timestamptz, {columns}) on commit drop")
    values = {name: one.astype(np.int32) for name, one in found.items()}
    binary_copy.write_columns(db, "new_flags", {"time": time, **values}, time.size)
    db.execute("analyze new_flags")


def _new_or_old(name: str, found: Mapping[str, Ints]) -> str:
    if name not in found:
        return f"old.{name}"
    return f'new_flags.{name}::"char"' if name in QC_COLUMNS else f"new_flags.{name}"
