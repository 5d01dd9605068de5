"""Store altimeter records, and decide which file's records stand where files overlap.

Each file has a *claim*, a row of `store.claim`: the periods that the file covers, including those in which it
has no usable record. Within its claim, a file displaces the records of every file of lower rank. A record
does not name its file, but shares its `added_in` with that file's claim.

An altimeter *product* is a provider and a processing baseline. SQL calls it `source`.
"""

from datetime import datetime
from typing import Any

import numpy as np

from swellmark.db import binary_copy
from swellmark.db.connection import Database, Row
from swellmark.db.records import input_files
from swellmark.db.records.input_files import Load, OverlapCounts, file_rank_sql
from swellmark.domain import cells
from swellmark.domain.imos_layout import IMOS_VARIABLES
from swellmark.domain.records import CheckedTrack, Track
from swellmark.util.formatting import as_datetime
from swellmark_models import flags
from swellmark_models.arrays import Times, calendar_years, find_runs, to_seconds

# A claim reaches a little beyond the first and last record of each run of records.
# Another product of the same pass stamps its records up to half a step away.
PASS_MARGIN_STEPS = 0.45
# The next record of a cell's track is in the next cell, and belongs to that cell's file.
CELL_MARGIN_S = 0.02
_MAX_STEP_S = 1.0
# ANALYZE samples 300 rows for each unit of its target. A fifth of the default serves until autovacuum comes.
_STATISTICS_TARGET = 20
_BYTES_PER_STATISTICS_TARGET = 1 << 20

QC_COLUMNS = ("hs_given", "wind_given", "hs_reason", "wind_reason")
"""The flags that the file gave, and the reasons for swellmark's. Each is stored in one byte."""

# A track gives a variable if it has any of these columns.
_COLUMNS_OF_VARIABLE = {"hs": {"hs_raw"}, "wind": {"wind_raw", "sigma0"}}
# Its parameters are the mission and a row of `_find_rival_claims`.
_IN_CONTESTED_PERIOD = """mission = %(mission)s and retired_in is null and time between %(first)s and %(last)s
    and time <@ %(contested)s::tstzmultirange"""


def prepare_product_and_partitions(db: Database, track: Track) -> int:
    """Add the track's product and the partitions for its years, if they are new. Return the product's id.

    Call this before the load's transaction, which would hold the locks for much longer.
    """
    mission_table = "store.altimeter_" + track.mission.lower().replace("-", "_")
    years = np.unique(calendar_years(track.time)).tolist()
    partitions = [f"{mission_table}__{year}" for year in years]
    product = {"mission": track.mission, "name": track.product}
    find_product = "select id from store.source where mission = %(mission)s and name = %(name)s"
    find_missing = "select name from unnest(%(names)s) as name where to_regclass(name) is null"
    product_id = db.value(find_product, **product)
    if product_id and not db.column(find_missing, names=partitions):
        return int(product_id)

    # A session lock: a transaction that began before the wait could miss the tables made meanwhile.
    with db.session_lock("partitions"), db.transaction():
        if db.value(find_product, **product) is None:
            db.insert("store.source", [product])
        for year in years:
            db.execute("select store.add_partition(%(mission)s, %(year)s)", mission=track.mission, year=year)
        return int(db.value(find_product, **product))


def add_records(db: Database, load: Load, product_id: int, track: Track, checked: CheckedTrack) -> None:
    """Insert a track's records after QC. Call `resolve_overlaps` next, in the same transaction."""
    columns: dict[str, Any] = {
        "mission": track.mission,
        "source_id": np.int16(product_id),
        "added_in": np.int32(load.id),
        "time": checked.time,
        "lat": checked.lat.astype(np.float32),
        "lon": checked.lon.astype(np.float32),
        "coast_km": checked.coast_km.astype(np.float32),
    }
    columns |= {name: checked.values[name].astype(np.int8) for name in QC_COLUMNS}
    for variable in IMOS_VARIABLES:
        values = checked.values.get(variable.column)
        if values is None:
            continue
        if variable.physical:
            columns[variable.column] = values.astype(np.float32)
        else:
            packed = variable.pack(values).astype(np.int16)
            # A fill value becomes NULL, except a flag's, which is itself the flag for "missing".
            is_flag = variable.fill == flags.MISSING
            is_null = False if is_flag else packed == variable.fill
            columns[variable.column] = np.ma.MaskedArray(packed, is_null)
    binary_copy.write_columns(db, "store.altimeter", columns, checked.time.size)


def retire_file_records(db: Database, load: Load, mission: str, file_id: int) -> None:
    """Retire a file's claim and its live records."""
    db.lock(f"mission {mission}")
    claims = db.rows(
        """update store.claim set retired_in = %(load)s
        where file_id = %(file)s and retired_in is null
        returning added_in, lower(extent) as first, upper(extent) as last""",
        load=load.id,
        file=file_id,
    )
    for claim in claims:
        db.execute(
            """update store.altimeter set retired_in = %(load)s
            where mission = %(mission)s and added_in = %(added_in)s and retired_in is null
            and time between %(first)s and %(last)s""",
            load=load.id,
            mission=mission,
            **claim,
        )


def resolve_overlaps(
    db: Database, load: Load, product_id: int, track: Track
) -> tuple[OverlapCounts, set[str]]:
    """Claim the periods of a newly added track, and remove the losing records wherever claims overlap.

    A record stands unless a file of higher rank claims its time, so the order of loading does not matter.
    Return the counts, and the variables ("hs", "wind") that the replaced records had and this track lacks.
    """
    starts, stops = _find_claimed_periods(track)
    db.lock(f"mission {track.mission}")
    _add_claim(db, load, product_id, track, starts, stops)

    replaced = outranked = 0
    lost_variables = set()
    winners_and_losers = set()
    for rival in _find_rival_claims(db, load, track, as_datetime(starts[0]), as_datetime(stops[-1])):
        if rival["won"]:
            retired = _retire_rival_records(db, load, track.mission, rival)
            replaced += retired["records"]
            if retired["records"]:
                winners_and_losers.add((load.file_id, rival["file_id"]))
            for variable, columns in _COLUMNS_OF_VARIABLE.items():
                if retired[variable] and columns.isdisjoint(track.values):
                    lost_variables.add(variable)
        elif deleted := _delete_outranked_records(db, load, track.mission, rival):
            outranked += deleted
            winners_and_losers.add((rival["file_id"], load.file_id))
    input_files.record_displacements(db, winners_and_losers)
    return OverlapCounts(replaced, outranked), lost_variables


def _find_claimed_periods(track: Track) -> tuple[Times, Times]:
    """Return the starts and the stops of the track's unbroken runs of records, widened by a margin."""
    step_s = _MAX_STEP_S
    if track.time.size > 1:
        step_s = min(float(np.median(np.diff(to_seconds(track.time)))), _MAX_STEP_S)
    margin_s = PASS_MARGIN_STEPS * step_s if track.cell is None else CELL_MARGIN_S
    margin = np.timedelta64(round(margin_s * 1e6), "us")
    run_starts, run_stops = find_runs(track.time, track.max_gap_s)
    return track.time[run_starts] - margin, track.time[run_stops - 1] + margin


def _format_multirange(starts: Times, stops: Times) -> str:
    """Return closed periods as the text of a `tstzmultirange`."""
    bounds = np.datetime_as_string(np.column_stack([starts, stops]), timezone="UTC").tolist()
    return "{" + ",".join(f"[{start},{stop}]" for start, stop in bounds) + "}"


def _add_claim(db: Database, load: Load, product_id: int, track: Track, starts: Times, stops: Times) -> None:
    """Insert the file's claim: its periods (`spans`), and the one range that holds them all (`extent`)."""
    calibrated_by_provider = [
        variable.calibrated
        for variable in IMOS_VARIABLES
        if variable.calibrated and _has_values(track, variable.column)
    ]
    db.execute(
        """insert into store.claim
            (file_id, added_in, mission, source_id, cell, extent, spans, provides, keeps_flags)
        select %(file)s, %(load)s, %(mission)s, %(source)s, %(cell)s, range_merge(spans), spans, %(provides)s,
            %(keeps_flags)s
        from cast(%(spans)s as tstzmultirange) as spans""",
        file=load.file_id,
        load=load.id,
        mission=track.mission,
        source=product_id,
        cell=track.cell,
        provides=calibrated_by_provider,
        keeps_flags=track.has_provider_flags,
        spans=_format_multirange(starts, stops),
    )


def _has_values(track: Track, column: str) -> bool:
    return column in track.values and not np.isnan(track.values[column]).all()


def _find_rival_claims(db: Database, load: Load, track: Track, first: datetime, last: datetime) -> list[Row]:
    """Find the other files' live claims that overlap this file's.

    Each row has the rival's `file_id` and `added_in`, whether this file `won`, and the `contested` periods
    with their `first` and `last` time.
    """
    nearby_cells = cells.with_neighbours(cells.cell_of(track.lat, track.lon))
    # Two files of one cell contest their whole common period, as the winner may have dropped a pass.
    return db.rows(
        f"""select *
        from (
            select rival.file_id, rival.added_in, won, case
                when rival.cell = own.cell then multirange(rival.extent * own.extent)
                else rival.spans * own.spans
            end as contested
            from store.claim as own
            join store.input_file as ours on ours.id = own.file_id
            join store.claim as rival on rival.mission = %(mission)s and rival.file_id <> own.file_id
                and rival.retired_in is null and rival.extent && tstzrange(%(first)s, %(last)s, '[]')
                and (rival.cell is null or rival.cell = any(%(cells)s::integer[]))
            join store.input_file as theirs on theirs.id = rival.file_id
            cross join lateral (select {file_rank_sql("ours")} > {file_rank_sql("theirs")} as won) as contest
            where own.file_id = %(file)s
        ) as contests
        cross join lateral (select lower(contested) as first, upper(contested) as last) as bounds
        where not isempty(contested)
        order by file_id""",
        file=load.file_id,
        mission=track.mission,
        first=first,
        last=last,
        cells="{" + ",".join(map(str, nearby_cells)) + "}",  # a pass has too many to parse as expressions
    )


def _retire_rival_records(db: Database, load: Load, mission: str, rival: Row) -> Row:
    """Retire the rival's contested records. Count those `records`, and those with an `hs` and a `wind`."""
    (counts,) = db.rows(
        f"""with retired as (
            update store.altimeter set retired_in = %(load)s
            where added_in = %(added_in)s and {_IN_CONTESTED_PERIOD}
            returning hs_raw, wind_raw
        )
        select count(*) as records, count(hs_raw) as hs, count(wind_raw) as wind
        from retired""",
        load=load.id,
        mission=mission,
        **rival,
    )
    return counts


def _delete_outranked_records(db: Database, load: Load, mission: str, rival: Row) -> int:
    """Delete and count this load's contested records. Nothing has seen them, so none need be kept."""
    return db.execute(
        f"delete from store.altimeter where added_in = %(load)s and {_IN_CONTESTED_PERIOD}",
        load=load.id,
        mission=mission,
        **rival,
    )


def refresh_statistics(db: Database) -> None:
    """Update the planner's statistics and the BRIN indexes of each table that is new or has grown by a tenth.

    The next step's query plans depend on them, and autovacuum may be a minute away.
    """
    stale_tables = db.rows(
        """select c.oid::regclass::text as name, c.relispartition, pg_relation_size(c.oid) as size
        from pg_class as c
        where c.relnamespace = 'store'::regnamespace and c.relkind = 'r' and pg_has_role(c.relowner, 'usage')
        and (
            c.reltuples < 0
            or pg_relation_size(c.oid) > 1.1 * c.relpages * current_setting('block_size')::int
        )
        and pg_relation_size(c.oid) > 0"""
    )
    for table in stale_tables:
        target = _STATISTICS_TARGET
        if table["relispartition"]:
            # A region has many small partitions. Sampling all their rows costs more than loading them.
            target = min(target, 1 + table["size"] // _BYTES_PER_STATISTICS_TARGET)
        db.execute(f"set local default_statistics_target = {target}; analyze {table['name']}")
    db.execute(
        """select brin_summarize_new_values(i.indexrelid)
        from pg_index as i
        join pg_class as c on c.oid = i.indexrelid
        join pg_am as am on am.oid = c.relam
        where am.amname = 'brin' and i.indrelid = any(%(tables)s::regclass[])""",
        tables=[table["name"] for table in stale_tables],
    )


def list_renamings(db: Database, after_load: int, up_to_load: int) -> list[Row]:
    """List the missions that a migration renamed between two loads.

    Each row has the `former_name`, the `name`, and the `first_load` and `last_load` that moved the files.
    """
    return db.rows(
        "select * from store.renamed_mission where first_load > %(after)s and last_load <= %(up_to)s",
        after=after_load,
        up_to=up_to_load,
    )
