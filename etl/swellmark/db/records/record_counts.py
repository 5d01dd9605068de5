"""How many altimeter records stand, and which have changed.

A load that adds or retires a record also adds or retires a claim on its time. So the claims tell which
partitions need be read.
"""

from swellmark.db import binary_copy
from swellmark.db.binary_copy import Records
from swellmark.db.connection import Database, Row, in_year_sql, visible_sql

# As `cells.cell_of`.
_DEGREE_EAST = "(floor(lon)::integer + 360) %% 360"
CELL_SQL = f"least(floor(lat)::integer + 90, 179) * 360 + {_DEGREE_EAST}"
COUNT_FIELDS = [("year", "i4"), ("hs", "i1"), ("wind", "i1"), ("records", "i8")]
_LAST_LOAD = "max(case when retired_in <= %(as_of_load)s then retired_in else added_in end)"
_CHANGED = """mission = %(mission)s
    and (added_in > %(then)s and added_in <= %(now)s or retired_in > %(then)s and retired_in <= %(now)s)"""


def in_cell_columns_sql(degrees_east: range) -> str:
    """The SQL condition for records in those of the 360 columns of cells."""
    return f"{_DEGREE_EAST} %% {degrees_east.step} = {degrees_east.start}"


def list_mission_years(db: Database, as_of_load: int, only: str | None = None) -> dict[int, dict[str, int]]:
    """By year, the missions that may have records in it, each with the last load that changed them."""
    rows = db.rows(
        f"""select year, mission, {_LAST_LOAD} as load
        from store.claim as c cross join generate_series(
            date_part('year', lower(extent))::int, date_part('year', upper(extent))::int
        ) as year
        where added_in <= %(as_of_load)s and (%(only)s is null or mission = %(only)s)
        group by 1, 2 having bool_or({visible_sql("c")}) order by 1, 2""",
        as_of_load=as_of_load,
        only=only,
    )
    found: dict[int, dict[str, int]] = {}
    for row in rows:
        found.setdefault(row["year"], {})[row["mission"]] = row["load"]
    return found


def last_changing_load(db: Database, mission: str, as_of_load: int) -> int:
    """The last load that added or retired a record of the mission."""
    return int(
        db.value(
            f"""select coalesce({_LAST_LOAD}, 0) from store.claim
            where mission = %(mission)s and added_in <= %(as_of_load)s""",
            mission=mission,
            as_of_load=as_of_load,
        )
    )


def count_records_read(db: Database, as_of_load: int) -> dict[str, int]:
    """By mission, from the ledger: overlaps count twice."""
    rows = db.rows(
        f"""select mission, sum(f.records)::bigint as records
        from store.claim as c join store.input_file as f on f.id = c.file_id
        where {visible_sql("c")} group by mission order by mission collate "C" """,
        as_of_load=as_of_load,
    )
    return {row["mission"]: row["records"] for row in rows}


def count_by_flag_reason(db: Database, mission: str, year: int, as_of_load: int) -> Records:
    """By the reasons of the flags."""
    return binary_copy.read_records(
        db,
        f"""select %(year)s, hs_reason, wind_reason, count(*) from store.altimeter as a
        where mission = %(mission)s and {in_year_sql(year)} and {visible_sql("a")} group by 2, 3""",
        COUNT_FIELDS,
        mission=mission,
        year=year,
        as_of_load=as_of_load,
    )


def _changes(db: Database, mission: str, then: int, now: int) -> Row:
    """The parameters of `_CHANGED`, and the `first` and `last` time that it can find."""
    loads = {"mission": mission, "then": then, "now": now}
    period = "min(lower(extent)) as first, max(upper(extent)) as last"
    return loads | db.rows(f"select {period} from store.claim where {_CHANGED}", **loads)[0]


def count_lost_records(db: Database, mission: str, then: int, now: int) -> dict[int, int]:
    """By year. A cell counts if it got back under half of what it lost, as two products never cut alike."""
    rows = db.rows(
        f"""select year, sum(retired - added)::bigint as lost from (
            select date_part('year', time)::int as year,
                count(*) filter (where added_in <= %(then)s) as retired,
                count(*) filter (where added_in > %(then)s and (retired_in > %(now)s) is not false) as added
            from store.altimeter where {_CHANGED} and time between %(first)s and %(last)s
            group by 1, floor(lat), floor(lon)
        ) as cells where 2 * added < retired group by year""",
        **_changes(db, mission, then, now),
    )
    return {row["year"]: row["lost"] for row in rows}


def find_changed_cells(
    db: Database, mission: str, degrees_east: range, as_of_loads: tuple[int, int]
) -> set[int]:
    """Those that gained or lost a record between the two."""
    found = db.column(
        f"""select distinct {CELL_SQL} from store.altimeter
        where {_CHANGED} and time between %(first)s and %(last)s and {in_cell_columns_sql(degrees_east)}""",
        **_changes(db, mission, min(as_of_loads), max(as_of_loads)),
    )
    return set(found)
