"""Give stored records new QC flags.

The old rows are retired and new ones added, so earlier releases keep the flags that they were published with.
"""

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

_TIME_FIELD = ("time", "datetime64[us]")
_LIVE_IN_CLAIM = """mission = %(mission)s and added_in = %(added_in)s and retired_in is null
    and time between %(first)s and %(last)s"""
_LIVE_IN_BUOY_FILE = "station = %(station)s and file_id = %(file)s and retired_in is null"
# All but added_in and retired_in.
_ALTIMETER_COLUMNS = (
    "time",
    "mission",
    "source_id",
    "lat",
    "lon",
    "coast_km",
    *(variable.column for variable in IMOS_VARIABLES),
    *QC_COLUMNS,
)


def list_files_with_outdated_qc(db: Database, qc: dict[str, Any]) -> list[Row]:
    """List the altimeter and buoy files that were flagged under QC settings other than these.

    Only the settings that bear on a file's kind of record are compared.
    """
    track_settings = {name: value for name, value in qc.items() if not name.startswith("buoy_")}
    buoy_settings = {
        name: value for name, value in qc.items() if name.startswith("buoy_") or name == "hs_limit_m"
    }
    # ^@ is "starts with", and @> is "contains".
    return db.rows(
        """select id, subject
        from store.input_file
        where status = 'loaded'
        and (subject ^@ 'mission ' and not qc @> %(tracks)s or subject ^@ 'station ' and not qc @> %(buoys)s)
        order by id""",
        tracks=track_settings,
        buoys=buoy_settings,
    )


def record_qc_settings(db: Database, file_id: int, qc: dict[str, Any]) -> None:
    """Record the QC settings under which a file's records are now flagged."""
    db.execute("update store.input_file set qc = %(qc)s where id = %(file)s", qc=qc, file=file_id)


def lock_and_find_claim(db: Database, mission: str, file_id: int) -> Row | None:
    """Lock the mission to the end of the transaction, and return the file's live claim, if it has one."""
    db.lock(f"mission {mission}")
    rows = db.rows(
        """select file_id, added_in, mission, keeps_flags, lower(extent) as first, upper(extent) as last
        from store.claim
        where file_id = %(file)s and retired_in is null""",
        file=file_id,
    )
    return rows[0] if rows else None


def read_track_records(db: Database, claim: Row) -> Records:
    """Read the values and flags that QC needs from a claim's live records, in time order."""
    value_sql = {name: name for name in ("coast_km", "hs_raw", "wind_raw", "sigma0")}
    value_sql["hs_std"] = f"(hs_std * {HEIGHT_STEP})::real"  # it is stored packed
    value_fields = [(name, "f4") for name in value_sql]
    flag_fields = [("hs_flag", "i2"), ("wind_flag", "i2"), *((name, "i1") for name in QC_COLUMNS)]
    columns = [f"coalesce({expression}, 'NaN')" for expression in value_sql.values()]
    columns += [name for name, _ in flag_fields]
    return binary_copy.read_records(
        db,
        f"select time, {', '.join(columns)} from store.altimeter where {_LIVE_IN_CLAIM} order by time",
        [_TIME_FIELD, *value_fields, *flag_fields],
        **claim,
    )


def reflag_track(db: Database, load: Load, claim: Row, time: Times, new_flags: Mapping[str, Ints]) -> None:
    """Replace a claim and all its records with copies that have the new flags, which are given by column.

    Even unchanged records move to the new load, because a claim finds its records by their `added_in`.
    """
    _stage_new_flags(db, time, new_flags)
    new_values = ", ".join(_new_or_old_sql(name, new_flags) for name in _ALTIMETER_COLUMNS)
    db.execute(
        f"""with old as (
            update store.altimeter set retired_in = %(load)s
            where {_LIVE_IN_CLAIM}
            returning *
        )
        insert into store.altimeter (added_in, {", ".join(_ALTIMETER_COLUMNS)})
        select %(load)s, {new_values}
        from old
        join new_flags using (time);

        with old as (
            update store.claim set retired_in = %(load)s
            where file_id = %(file_id)s and retired_in is null
            returning *
        )
        insert into store.claim
            (file_id, added_in, mission, source_id, cell, extent, spans, provides, keeps_flags)
        select file_id, %(load)s, mission, source_id, cell, extent, spans, provides, keeps_flags
        from old""",
        load=load.id,
        **claim,
    )


def read_buoy_records(db: Database, station: str, file_id: int) -> Records:
    """Lock the stations, and read the values and flags that QC needs from a file's live records."""
    buoys.lock_stations(db)
    flag_columns = ("hs_given", "wind_given", "hs_flag", "wind_flag")
    return binary_copy.read_records(
        db,
        f"""select time, coalesce(hs, 'NaN'), coalesce(wind, 'NaN'), {", ".join(flag_columns)}
        from store.buoy
        where {_LIVE_IN_BUOY_FILE}
        order by time""",
        [_TIME_FIELD, ("hs", "f4"), ("wind", "f4"), *((name, "i2") for name in flag_columns)],
        station=station,
        file=file_id,
    )


def reflag_buoy(db: Database, load: Load, station: str, time: Times, new_flags: Mapping[str, Ints]) -> None:
    """Replace the file's records at these times with copies that have the new flags, given by column."""
    _stage_new_flags(db, time, new_flags)
    new_values = ", ".join(_new_or_old_sql(name, new_flags) for name in buoys.VALUE_COLUMNS)
    db.execute(
        f"""with old as (
            update store.buoy set retired_in = %(load)s
            where {_LIVE_IN_BUOY_FILE} and time in (select time from new_flags)
            returning *
        )
        insert into store.buoy (station, time, file_id, added_in, {", ".join(buoys.VALUE_COLUMNS)})
        select station, time, file_id, %(load)s, {new_values}
        from old
        join new_flags using (time)""",
        load=load.id,
        station=station,
        file=load.file_id,
    )


def _stage_new_flags(db: Database, time: Times, new_flags: Mapping[str, Ints]) -> None:
    """Put the flags in the temporary table `new_flags`, which lasts to the end of the transaction."""
    columns = ", ".join(f"{name} integer" for name in new_flags)
    db.execute(f"create temporary table new_flags (time timestamptz, {columns}) on commit drop")
    values = {name: flags.astype(np.int32) for name, flags in new_flags.items()}
    binary_copy.write_columns(db, "new_flags", {"time": time, **values}, time.size)
    db.execute("analyze new_flags")


def _new_or_old_sql(name: str, new_flags: Mapping[str, Ints]) -> str:
    """Return the SQL for a column of the copy: its new flag if it has one, or else its old value."""
    if name not in new_flags:
        return f"old.{name}"
    if name in QC_COLUMNS:
        return f'new_flags.{name}::"char"'
    return f"new_flags.{name}"
