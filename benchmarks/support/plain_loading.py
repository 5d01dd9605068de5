"""Load altimeter files as a user's own script would: `execute_values` into a table with a spatial index."""

import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from pathlib import Path

import psycopg2
from psycopg2.extras import execute_values

from support.measuring import seconds
from support.world import Installation

Rows = Iterable[tuple[object, ...]]
RowReader = Callable[[Path], tuple[Sequence[str], Rows]]
"""Reads a file. Each row has the time, latitude, longitude and height, and then the named other variables."""

# netCDF4 drops the few absurd heights beyond a file's valid range, which swellmark stores and flags.
TOTALS_SQL = """select count(*) as records,
    round(sum(hs_raw::numeric) filter (where hs_raw between 0 and 25)) as hs
    from"""


def _load(url: str, paths: Sequence[Path], read_rows: RowReader) -> None:
    with closing(psycopg2.connect(url)) as connection, connection.cursor() as cursor:
        cursor.execute(
            """set client_min_messages = warning;
            create table plain (time timestamp, lat real, lon real, hs_raw real);
            create index on plain using gist ((st_makepoint(lon, lat)::geography))"""
        )
        known_names: set[str] = set()
        for path in paths:
            names, rows = read_rows(path)
            for name in set(names) - known_names:
                cursor.execute(f"alter table plain add {name} real")
            known_names.update(names)
            columns = ", ".join(["time", "lat", "lon", "hs_raw", *names])
            execute_values(cursor, f"insert into plain ({columns}) values %s", rows, page_size=1000)
            connection.commit()


def time_plain_load(swellmark: Installation, sample: Sequence[Path], read_rows: RowReader) -> float:
    """Load a sample of the files that swellmark has stored, and scale the time to all their records."""
    db = swellmark.db
    sample_s = seconds(lambda: _load(swellmark.url, sample, read_rows))
    (theirs,) = db.rows(f"{TOTALS_SQL} plain")
    (ours,) = db.rows(
        f"{TOTALS_SQL} store.altimeter join store.input_file using (added_in) where name = any(%(names)s)",
        names=[path.name for path in sample],
    )
    if ours["records"] != theirs["records"] or abs(ours["hs"] - theirs["hs"]) > 1:
        sys.exit(f"swellmark stored {ours}, and the plain script {theirs}")
    return float(sample_s * db.value("select count(*) from store.altimeter") / theirs["records"])
