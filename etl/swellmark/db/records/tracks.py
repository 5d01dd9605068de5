"""Load altimeter records, and settle which file speaks for each instant."""

from datetime import UTC, datetime
from typing import Any

import numpy as np

from swellmark.db import binary_copy
from swellmark.db.connection import Database
from swellmark.db.records import input_files
from swellmark.db.records.input_files import Load, OverlapCounts, file_rank_sql
from swellmark.domain import cells
from swellmark.domain.imos_layout import IMOS_VARIABLES
from swellmark.domain.records import CheckedTrack, Track
from swellmark_models import flags
from swellmark_models.arrays import calendar_years, find_runs, to_seconds

# Another product of the same pass stamps its records up to half a step away.
PASS_MARGIN_STEPS = 0.45
# The next record of a cell's track is in the next cell, and belongs to that cell's file.
CELL_MARGIN_S = 0.02
QC_COLUMNS = ("hs_given", "wind_given", "hs_reason", "wind_reason")
_GIVEN_BY = {"hs": {"hs_raw"}, "wind": {"wind_raw", "sigma0"}}


def prepare_product_and_partitions(db: Database, track: Track) -> int:
    """Make the source and the partitions, and give the source's id. Outside the load, which takes longer."""
    parent = "store.altimeter_" + track.mission.lower().replace("-", "_")
    needed = {f"{parent}__{year}": year for year in np.unique(calendar_years(track.time)).tolist()}
    find_source = "select id from store.source where mission = %(mission)s and name = %(name)s"
    find_missing = "select name from unnest(%(names)s) as name where to_regclass(name) is null"
    source = {"mission": track.mission, "name": track.product}
    if (source_id := db.value(find_source, **source)) and not db.column(find_missing, names=list(needed)):
        return int(source_id)

    # A session lock: a transaction that began before the wait could miss the tables made meanwhile.
    with db.session_lock("partitions"), db.transaction():
        if db.value(find_source, **source) is None:
            db.insert("store.source", [source])
        for year in needed.values():
            db.execute("select store.add_partition(%(mission)s, %(year)s)", mission=track.mission, year=year)
        return int(db.value(find_source, **source))


def add_records(db: Database, load: Load, source_id: int, track: Track, checked: CheckedTrack) -> None:
    columns: dict[str, Any] = {
        "mission": track.mission,
        "source_id": np.int16(source_id),
        "added_in": np.int32(load.id),
        "time": checked.time,
        "lat": checked.lat.astype(np.float32),
        "lon": checked.lon.astype(np.float32),
        "coast_km": checked.coast_km.astype(np.float32),
    }
    columns |= {name: checked.values[name].astype(np.int8) for name in QC_COLUMNS}
    for field in IMOS_VARIABLES:
        if (values := checked.values.get(field.column)) is None:
            continue
        if field.physical:
            columns[field.column] = values.astype(np.float32)
        else:
            packed = field.pack(values).astype(np.int16)
            is_null = packed == field.fill if field.fill != flags.MISSING else False
            columns[field.column] = np.ma.MaskedArray(packed, is_null)
    binary_copy.write_columns(db, "store.altimeter", columns, checked.time.size)


def retire_file_records(db: Database, load: Load, mission: str, file_id: int) -> None:
    db.lock(f"mission {mission}")
    for claim in db.rows(
        """update store.claim set retired_in = %(load)s where file_id = %(file)s and retired_in is null
        returning added_in, lower(extent) as first, upper(extent) as last""",
        load=load.id,
        file=file_id,
    ):
        db.execute(
            """update store.altimeter set retired_in = %(load)s
            where mission = %(mission)s and added_in = %(added_in)s and retired_in is null
            and time between %(first)s and %(last)s""",
            load=load.id,
            mission=mission,
            **claim,
        )


def resolve_overlaps(
    db: Database, load: Load, source_id: int, track: Track
) -> tuple[OverlapCounts, set[str]]:
    """A record stands unless a better file claims its time, so the order of arrival does not matter.

    Also gives the variables that the replaced records had and this track lacks.
    """
    starts, stops = _spans(track)
    claim = {"load": load.id, "file": load.file_id, "mission": track.mission}
    db.lock(f"mission {track.mission}")
    db.execute(
        """insert into store.claim
            (file_id, added_in, mission, source_id, cell, extent, spans, provides, keeps_flags)
        select %(file)s, %(load)s, %(mission)s, %(source)s, %(cell)s, range_merge(spans), spans, %(provides)s,
            %(keeps_flags)s
        from (
            select range_agg(tstzrange(start, stop, '[]')) as spans
            from unnest(%(starts)s::timestamptz[], %(stops)s::timestamptz[]) as run (start, stop)
        ) as runs""",
        source=source_id,
        cell=track.cell,
        keeps_flags=track.has_provider_flags,
        provides=[one.calibrated for one in IMOS_VARIABLES if one.calibrated and _has(track, one.column)],
        starts=starts,
        stops=stops,
        **claim,
    )
    # Between two files of one cell, the winner speaks for its whole period: it may have dropped a visit.
    contests = db.rows(
        f"""select * from (
            select rival.file_id, rival.added_in, won, case
                when rival.cell = own.cell then multirange(rival.extent * own.extent)
                else rival.spans * own.spans
            end as contested
            from store.claim as own
            join store.input_file as ours on ours.id = own.file_id
            join store.claim as rival on rival.mission = %(mission)s and rival.file_id <> own.file_id
                and rival.retired_in is null and rival.extent && tstzrange(%(first)s, %(last)s, '[]')
                and (rival.cell is null or rival.cell = any(%(cells)s))
            join store.input_file as theirs on theirs.id = rival.file_id
            cross join lateral (select {file_rank_sql("ours")} > {file_rank_sql("theirs")} as won) as contest
            where own.file_id = %(file)s
        ) as contests
        cross join lateral (select lower(contested) as first, upper(contested) as last) as bounds
        where not isempty(contested)
        order by file_id""",
        first=starts[0],
        last=stops[-1],
        cells=cells.with_neighbours(cells.cell_of(track.lat, track.lon)),
        **claim,
    )
    within = """mission = %(mission)s and retired_in is null and time between %(first)s and %(last)s
        and time <@ %(contested)s::tstzmultirange"""
    replaced = outranked = 0
    displacements, dropped = set(), set()
    for contest in contests:
        if contest["won"]:
            (retired,) = db.rows(
                f"""with retired as (
                    update store.altimeter set retired_in = %(load)s
                    where added_in = %(added_in)s and {within} returning hs_raw, wind_raw
                )
                select count(*) as records, count(hs_raw) as hs, count(wind_raw) as wind from retired""",
                **claim,
                **contest,
            )
            replaced += retired["records"]
            dropped |= {
                name
                for name, columns in _GIVEN_BY.items()
                if retired[name] and not columns & set(track.values)
            }
            displacements |= {(load.file_id, contest["file_id"])} if retired["records"] else set()
        elif lost := db.execute(
            f"delete from store.altimeter where added_in = %(load)s and {within}", **claim, **contest
        ):
            outranked += lost
            displacements.add((contest["file_id"], load.file_id))
    input_files.record_displacements(db, displacements)
    return OverlapCounts(replaced, outranked), dropped


def _has(track: Track, column: str) -> bool:
    return column in track.values and not np.isnan(track.values[column]).all()


def _spans(track: Track) -> tuple[list[datetime], list[datetime]]:
    step = min(float(np.median(np.diff(to_seconds(track.time)))), 1.0) if track.time.size > 1 else 1.0
    margin_s = PASS_MARGIN_STEPS * step if track.cell is None else CELL_MARGIN_S
    margin = np.timedelta64(round(margin_s * 1e6), "us")
    starts, stops = find_runs(track.time, track.max_gap_s)
    first, last = (track.time[starts] - margin).tolist(), (track.time[stops - 1] + margin).tolist()
    return [one.replace(tzinfo=UTC) for one in first], [one.replace(tzinfo=UTC) for one in last]


def refresh_statistics(db: Database) -> None:
    """Now, as the next step's plans depend on it and autovacuum may be a minute away."""
    stale = db.column(
        """select c.oid::regclass::text from pg_class as c
        where c.relnamespace = 'store'::regnamespace and c.relkind = 'r' and pg_has_role(c.relowner, 'usage')
        and (
            c.reltuples < 0
            or pg_relation_size(c.oid) > 1.1 * c.relpages * current_setting('block_size')::int
        )
        and pg_relation_size(c.oid) > 0"""
    )
    for table in stale:
        # A small sample takes a fifth of the time, and serves until autovacuum takes its own.
        db.execute(f"set local default_statistics_target = 20; analyze {table}")
    db.execute(
        """select brin_summarize_new_values(i.indexrelid) from pg_index as i
        join pg_class as c on c.oid = i.indexrelid join pg_am as am on am.oid = c.relam
        where am.amname = 'brin' and i.indrelid = any(%(tables)s::regclass[])""",
        tables=stale,
    )
