"""Store buoy records, and where each station was.

A *placement* is what one file says of a station's position in a period. A station's *deployments* are worked
out from all its placements, and cover all time once.
"""

from dataclasses import fields

import numpy as np

from swellmark.db import binary_copy
from swellmark.db.connection import Database
from swellmark.db.records.input_files import Load, OverlapCounts, file_rank_sql
from swellmark.domain.records import BuoySeries, Deployment, Finality, Placement
from swellmark.domain.variables import SERIES_VARIABLES

VALUE_COLUMNS = (*SERIES_VARIABLES, "hs_flag", "wind_flag", "hs_given", "wind_given")
"""A record's measurements and flags. The `_given` flags are the file's own, before swellmark's QC."""


def lock_stations(db: Database) -> None:
    """Lock all stations to the end of the transaction.

    One lock serves them all, because one station history file can place every station.
    """
    db.lock("stations")


def add_records(db: Database, load: Load, series: BuoySeries) -> tuple[OverlapCounts, int]:
    """Insert a station's records, and at each time retire all but that of the file of highest rank.

    Return the counts, and the number of usable wave heights that lost to a record without a height.
    """
    station = series.placement.station
    columns = {
        "station": station,
        "file_id": np.int64(load.file_id),
        "added_in": np.int32(load.id),
        "time": series.time,
        **{name: values.astype(np.float32) for name, values in series.values.items()},
        **{name: values.astype(np.int16) for name, values in series.flags.items()},
    }
    binary_copy.write_columns(db, "store.buoy", columns, series.time.size)
    _record_source(db, load)
    # The table has no key, so a row is identified by its physical place, `ctid`.
    (counts,) = db.rows(
        f"""with ranked as (
            select b.ctid as place, row_number() over by_rank as position,
                first_value(b.hs) over by_rank as best
            from store.buoy as b
            join store.input_file as f on f.id = b.file_id
            where b.station = %(station)s and b.time >= %(start)s and b.time < %(stop)s
            and b.retired_in is null
            window by_rank as (partition by b.time order by {file_rank_sql("f")} desc)
        ), losers as (
            select place, best from ranked where position > 1
        ), retired as (
            update store.buoy set retired_in = %(load)s
            where ctid = any(array(select place from losers))
            returning file_id
        )
        select
            count(*) filter (where file_id <> %(file)s) as replaced,
            count(*) filter (where file_id = %(file)s) as outranked,
            (
                select count(*)
                from losers
                join store.buoy as b on b.ctid = losers.place
                where losers.best is null and b.hs_flag <= 2
            ) as blanked
        from retired""",
        station=station,
        start=series.placement.start,
        stop=series.placement.stop,
        load=load.id,
        file=load.file_id,
    )
    return OverlapCounts(counts["replaced"], counts["outranked"]), counts["blanked"]


def _record_source(db: Database, load: Load) -> None:
    """Record which source gave the load's file, if any did. That decides whether it may be passed on.

    A file that is read again keeps the source of its first reading, which may have a later version by now.
    """
    db.execute(
        """update store.input_file as f
        set delivered_by = coalesce(
            (select max(source) from store.delivery where arrival = f.arrival),
            (select max(delivered_by) from store.input_file where sha256 = f.sha256 and arrival = f.arrival)
        )
        where id = %(file)s""",
        file=load.file_id,
    )


def retire_file_records(db: Database, load: Load, station: str, file_id: int) -> None:
    """Retire a file's records, and at each of their times bring back the best record of another file.

    A record that comes back may have been flagged under older settings. So its file's QC settings are
    cleared, and the next QC looks at that file again.
    """
    value_columns = ", ".join(VALUE_COLUMNS)
    db.execute(
        f"""with withdrawn as (
            update store.buoy set retired_in = %(load)s
            where station = %(station)s and file_id = %(file)s and retired_in is null
            returning time
        )
        insert into store.buoy (station, time, file_id, added_in, {value_columns})
        select distinct on (b.time) b.station, b.time, b.file_id, %(load)s, {value_columns}
        from withdrawn
        join store.buoy as b on b.station = %(station)s and b.time = withdrawn.time and b.file_id <> %(file)s
        join store.input_file as f on f.id = b.file_id and f.status = 'loaded'
        order by b.time, {file_rank_sql("f")} desc, b.added_in desc;

        update store.input_file set qc = '{{}}'
        where id in (select file_id from store.buoy where station = %(station)s and added_in = %(load)s)""",
        load=load.id,
        station=station,
        file=file_id,
    )


def retire_dropped_records(
    db: Database, load: Load, placement: Placement, earlier_versions: list[int]
) -> int:
    """Retire and count the records that a revised file no longer has, within the period that it covers."""
    return db.execute(
        """update store.buoy set retired_in = %(load)s
        where station = %(station)s and time >= %(start)s and time < %(stop)s
        and file_id = any(%(files)s) and retired_in is null""",
        load=load.id,
        files=earlier_versions,
        **vars(placement),
    )


def delete_superseded_real_time_records(
    db: Database, load: Load, station: str, earlier_versions: list[int]
) -> None:
    """Delete the real-time records that this load retired, if no release or update has seen them.

    A rolling real-time file repeats most of itself every day, so its retired copies would pile up.
    """
    db.execute(
        f"""delete from store.buoy as b
        using store.input_file as f
        where b.station = %(station)s and b.retired_in = %(load)s and b.file_id = any(%(files)s)
        and f.id = b.file_id and f.finality = {Finality.REAL_TIME:d}
        and b.added_in > (select max(as_of_load) from store.release)""",
        station=station,
        load=load.id,
        files=earlier_versions,
    )


def add_placements(db: Database, load: Load, placements: list[Placement]) -> None:
    """Record what the load's file says of where stations were."""
    db.insert("store.placement", [vars(placement) | {"file_id": load.file_id} for placement in placements])


def list_stations_with_records(db: Database, among: list[str]) -> list[str]:
    """List the stations that have had records, and whose names in upper case are among these."""
    return db.column(
        "select distinct station from store.deployment where upper(station) = any(%(among)s) order by 1",
        among=among,
    )


def list_placements(db: Database, station: str) -> list[Placement]:
    """List a station's placements, the most trusted first.

    Those from the station's own files come first, by rank. Then come those from the best station history
    alone, as a history replaces older ones whole.
    """
    columns = ", ".join(field.name for field in fields(Placement))
    rows = db.rows(
        f"""select {columns}
        from (
            select p.*,
                dense_rank() over (partition by p.from_history order by {file_rank_sql("f")} desc) as position
            from store.placement as p
            join store.input_file as f on f.id = p.file_id and f.status = 'loaded'
            where p.station = %(station)s or (p.from_history and p.station = upper(%(station)s))
        ) as ranked
        where not from_history or position = 1
        order by from_history, position, start desc nulls last""",
        station=station,
    )
    return [Placement(**row) for row in rows]


def set_deployments(db: Database, load: Load, station: str, deployments: list[Deployment]) -> None:
    """Retire a station's deployments and add these in their place, unless they are the same."""
    names = [field.name for field in fields(Deployment) if field.name not in ("start", "stop")]
    columns = ", ".join(names)
    stored = db.rows(
        f"""select lower(during) as start, upper(during) as stop, {columns}
        from store.deployment
        where station = %(station)s and retired_in is null
        order by during""",
        station=station,
    )
    if stored == [vars(deployment) for deployment in deployments]:
        return
    db.execute(
        """update store.deployment set retired_in = %(load)s
        where station = %(station)s and retired_in is null""",
        load=load.id,
        station=station,
    )
    placeholders = ", ".join(f"%({name})s" for name in names)
    for deployment in deployments:
        db.execute(
            f"""insert into store.deployment (station, added_in, during, {columns})
            values (%(station)s, %(load)s, tstzrange(%(start)s, %(stop)s), {placeholders})""",
            station=station,
            load=load.id,
            **vars(deployment),
        )
