"""Load buoy records and what files say of their stations."""

from dataclasses import fields

import numpy as np

from swellmark.db import binary_copy
from swellmark.db.connection import Database
from swellmark.db.records.input_files import Load, OverlapCounts, file_rank_sql
from swellmark.domain.records import BuoySeries, Deployment, Finality, Placement
from swellmark.domain.variables import SERIES_VARIABLES

VALUE_COLUMNS = ", ".join([*SERIES_VARIABLES, "hs_flag", "wind_flag", "hs_given", "wind_given"])


def lock_stations(db: Database) -> None:
    """One lock for all, as a history file places every station."""
    db.lock("stations")


def retire_file_records(db: Database, load: Load, station: str, file_id: int) -> None:
    """Retire a file's records, and bring back those that it had outranked."""
    db.execute(
        f"""with withdrawn as (
            update store.buoy set retired_in = %(load)s
            where station = %(station)s and file_id = %(file)s and retired_in is null
            returning time
        )
        insert into store.buoy (station, time, file_id, added_in, {VALUE_COLUMNS})
        select distinct on (b.time) b.station, b.time, b.file_id, %(load)s, {VALUE_COLUMNS}
        from withdrawn
        join store.buoy as b on b.station = %(station)s and b.time = withdrawn.time and b.file_id <> %(file)s
        join store.input_file as f on f.id = b.file_id and f.status = 'loaded'
        order by b.time, {file_rank_sql("f")} desc, b.added_in desc;
        -- What came back has the flags of its day, so the next QC must look at its file.
        update store.input_file set qc = '{{}}'
        where id in (select file_id from store.buoy where station = %(station)s and added_in = %(load)s)""",
        load=load.id,
        station=station,
        file=file_id,
    )


def add_records(db: Database, load: Load, series: BuoySeries) -> tuple[OverlapCounts, int]:
    """Also gives the number of times at which a good wave height gave way to a record without one."""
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
    (counts,) = db.rows(
        f"""with ranked as (
            select b.ctid as place, row_number() over by_rank as position,
                first_value(b.hs) over by_rank as best
            from store.buoy as b join store.input_file as f on f.id = b.file_id
            where b.station = %(station)s and b.time >= %(start)s and b.time < %(stop)s
            and b.retired_in is null
            window by_rank as (partition by b.time order by {file_rank_sql("f")} desc)
        ), losers as (
            select place, best from ranked where position > 1
        ), retired as (
            update store.buoy set retired_in = %(load)s
            where ctid = any(array(select place from losers)) returning file_id
        )
        select
            count(*) filter (where file_id <> %(file)s) as replaced,
            count(*) filter (where file_id = %(file)s) as outranked,
            (
                select count(*) from losers join store.buoy as b on b.ctid = losers.place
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


def retire_dropped_records(
    db: Database, load: Load, placement: Placement, earlier_versions: list[int]
) -> int:
    """The records in a revised file's period that it no longer has."""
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
    """A rolling real-time file repeats itself daily. Copies that no release or update has pinned can go."""
    db.execute(
        f"""delete from store.buoy as b using store.input_file as f
        where b.station = %(station)s and b.retired_in = %(load)s and b.file_id = any(%(files)s)
        and f.id = b.file_id and f.finality = {Finality.REAL_TIME:d}
        and b.added_in > (select max(as_of_load) from store.release)""",
        station=station,
        load=load.id,
        files=earlier_versions,
    )


def add_placements(db: Database, load: Load, placements: list[Placement]) -> None:
    db.insert("store.placement", [vars(one) | {"file_id": load.file_id} for one in placements])


def list_stations_with_records(db: Database, among: list[str]) -> list[str]:
    return db.column(
        "select distinct station from store.deployment where upper(station) = any(%(among)s) order by 1",
        among=among,
    )


def list_placements(db: Database, station: str) -> list[Placement]:
    """Best first: the station's own files, then the best history alone, which replaces older ones whole."""
    rows = db.rows(
        f"""select {", ".join(one.name for one in fields(Placement))}
        from (
            select p.*, dense_rank() over (partition by p.from_history order by {file_rank_sql("f")} desc) as position
            from store.placement as p join store.input_file as f on f.id = p.file_id and f.status = 'loaded'
            where p.station = %(station)s or (p.from_history and p.station = upper(%(station)s))
        ) as ranked
        where not from_history or position = 1
        order by from_history, position, start desc nulls last""",
        station=station,
    )
    return [Placement(**row) for row in rows]


def set_deployments(db: Database, load: Load, station: str, deployments: list[Deployment]) -> None:
    names = [one.name for one in fields(Deployment) if one.name not in ("start", "stop")]
    stored = db.rows(
        f"""select lower(during) as start, upper(during) as stop, {", ".join(names)}
        from store.deployment where station = %(station)s and retired_in is null order by during""",
        station=station,
    )
    if stored == [vars(one) for one in deployments]:
        return
    db.execute(
        """update store.deployment set retired_in = %(load)s
        where station = %(station)s and retired_in is null""",
        load=load.id,
        station=station,
    )
    for one in deployments:
        db.execute(
            f"""insert into store.deployment (station, added_in, during, {", ".join(names)})
            values (%(station)s, %(load)s, tstzrange(%(start)s, %(stop)s),
                {", ".join(f"%({name})s" for name in names)})""",
            station=station,
            load=load.id,
            **vars(one),
        )
