"""Count altimeter records, and find which have changed between two loads.

A load that adds or retires a record also adds or retires a claim on its time (see `tracks.py`). So the small
table of claims tells which partitions need to be read.
"""

from swellmark.db import binary_copy
from swellmark.db.binary_copy import Records
from swellmark.db.connection import Database, Row, in_year_sql, visible_sql

# psycopg2 reads %% as %, so a query that holds these must have parameters.
_WEST_EDGE_360 = "(floor(lon)::integer + 360) %% 360"
CELL_SQL = f"least(floor(lat)::integer + 90, 179) * 360 + {_WEST_EDGE_360}"
"""The number of a record's cell. It must agree with `cells.cell_of`."""
COUNT_FIELDS = [("year", "i4"), ("hs", "i1"), ("wind", "i1"), ("records", "i8")]
"""The fields that `count_by_flag_reason` gives. `hs` and `wind` are codes of the reason for a flag."""

# The last load, up to as_of_load, that added or retired one of a group of claims.
_LAST_CHANGING_LOAD = "max(case when retired_in <= %(as_of_load)s then retired_in else added_in end)"
# A mission's rows that were added or retired after the load `then`, up to the load `now`.
_CHANGED_BETWEEN_LOADS = """mission = %(mission)s
    and (added_in > %(then)s and added_in <= %(now)s or retired_in > %(then)s and retired_in <= %(now)s)"""


def list_mission_years(db: Database, as_of_load: int, only: str | None = None) -> dict[int, dict[str, int]]:
    """Return, for each year, the missions that may have records in it and the last load that changed those.

    `only` limits the result to one mission.
    """
    rows = db.rows(
        f"""select year, mission, {_LAST_CHANGING_LOAD} as load
        from store.claim as c
        cross join generate_series(
            date_part('year', lower(extent))::int, date_part('year', upper(extent))::int
        ) as year
        where added_in <= %(as_of_load)s and (%(only)s is null or mission = %(only)s)
        group by 1, 2
        having bool_or({visible_sql("c")})
        order by 1, 2""",
        as_of_load=as_of_load,
        only=only,
    )
    missions_by_year: dict[int, dict[str, int]] = {}
    for row in rows:
        missions_by_year.setdefault(row["year"], {})[row["mission"]] = row["load"]
    return missions_by_year


def last_changing_load(db: Database, mission: str, as_of_load: int) -> int:
    """Return the last load, up to `as_of_load`, that added or retired a mission's records, or else 0."""
    load_id: int = db.value(
        f"""select coalesce({_LAST_CHANGING_LOAD}, 0)
        from store.claim
        where mission = %(mission)s and added_in <= %(as_of_load)s""",
        mission=mission,
        as_of_load=as_of_load,
    )
    return load_id


def count_records_read(db: Database, as_of_load: int) -> dict[str, int]:
    """Add up the records of each mission's files. This is quick, but counts overlapping records twice."""
    rows = db.rows(
        f"""select mission, sum(f.records)::bigint as records
        from store.claim as c
        join store.input_file as f on f.id = c.file_id
        where {visible_sql("c")}
        group by mission
        order by mission collate "C" """,
        as_of_load=as_of_load,
    )
    return {row["mission"]: row["records"] for row in rows}


def count_by_flag_reason(db: Database, mission: str, year: int, as_of_load: int) -> Records:
    """Count a year of a mission's records, by the reasons for their height and wind flags."""
    return binary_copy.read_records(
        db,
        f"""select %(year)s, hs_reason, wind_reason, count(*)
        from store.altimeter as a
        where mission = %(mission)s and {in_year_sql(year)} and {visible_sql("a")}
        group by 2, 3""",
        COUNT_FIELDS,
        mission=mission,
        year=year,
        as_of_load=as_of_load,
    )


def _get_change_parameters(db: Database, mission: str, earlier_load: int, later_load: int) -> Row:
    """Return the parameters of `_CHANGED_BETWEEN_LOADS`, with the `first` and `last` time that changed."""
    parameters = {"mission": mission, "then": earlier_load, "now": later_load}
    (period,) = db.rows(
        f"""select min(lower(extent)) as first, max(upper(extent)) as last
        from store.claim
        where {_CHANGED_BETWEEN_LOADS}""",
        **parameters,
    )
    return parameters | period


def count_lost_records(db: Database, mission: str, earlier_load: int, later_load: int) -> dict[int, int]:
    """Count, by year, the records that a mission's cells lost between two loads.

    A cell counts only if it got back under half of what it lost, as no two products have quite the same
    records.
    """
    rows = db.rows(
        f"""select year, sum(retired - added)::bigint as lost
        from (
            select date_part('year', time)::int as year,
                count(*) filter (where added_in <= %(then)s) as retired,
                count(*) filter (where added_in > %(then)s and (retired_in > %(now)s) is not false) as added
            from store.altimeter
            where {_CHANGED_BETWEEN_LOADS} and time between %(first)s and %(last)s
            group by 1, floor(lat), floor(lon)
        ) as cells
        where 2 * added < retired
        group by year""",
        **_get_change_parameters(db, mission, earlier_load, later_load),
    )
    return {row["year"]: row["lost"] for row in rows}


def find_changed_cells(db: Database, mission: str, as_of_loads: tuple[int, int]) -> set[int]:
    """Find the cells that gained or lost a record between two loads, in either order."""
    cells = db.column(
        f"""select distinct {CELL_SQL}
        from store.altimeter
        where {_CHANGED_BETWEEN_LOADS} and time between %(first)s and %(last)s""",
        **_get_change_parameters(db, mission, min(as_of_loads), max(as_of_loads)),
    )
    return set(cells)
