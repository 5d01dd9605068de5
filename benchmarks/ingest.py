"""`swellmark ingest` beside xarray with `execute_values`, and beside a bare COPY, on synthetic files.

All load into a table with a live spatial index. Only swellmark's time has a start-up, quality control and a
search for overlaps in it.
"""

import io
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

import psutil
import psycopg2
import xarray as xr
from psycopg2.extras import execute_values
from support import world
from support.measuring import report, seconds

from swellmark.domain.region import Region

PASSES = 508  # two cycles
CELLS, YEARS = Region(-50, 20, -30, 40), 10
PLAIN_SHARE = 4
"""xarray loads one file in so many, and its time is scaled by the records."""
COPIES = 200


def load_plainly(url: str, paths: list[Path], axes: tuple[str, str, str], height: str) -> None:
    with closing(psycopg2.connect(url)) as connection, connection.cursor() as cursor:
        for path in paths:
            with xr.open_dataset(path) as data:
                table = data.to_dataframe().reset_index()
            table = table[table["surface_type"] == 0] if "surface_type" in table else table
            others = [column for column in table if column not in (*axes, height)]
            if path == paths[0]:
                cursor.execute(
                    f"""create table plain (time timestamp, lat real, lon real, hs_raw real,
                        {", ".join(f"{name} real" for name in others)});
                    create index on plain using gist ((st_makepoint(lon, lat)::geography));
                    set client_min_messages = warning"""
                )
            rows = table[[*axes, height, *others]].itertuples(index=False, name=None)
            execute_values(cursor, "insert into plain values %s", rows, page_size=1000)
            connection.commit()


def exported(url: str) -> list[bytes]:
    """The stored rows as they would go over the wire, in the order in which they came."""
    blocks = []
    with closing(psycopg2.connect(url)) as connection, connection.cursor() as cursor:
        cursor.execute("select array_agg(id order by id) from store.load")
        loads = cursor.fetchall()[0][0]
        for start in range(0, len(loads), step := max(len(loads) // COPIES, 1)):
            own = f"added_in between {loads[start]} and {loads[start : start + step][-1]}"
            query = f"copy (select * from store.altimeter where {own}) to stdout (format binary)"
            cursor.copy_expert(query, block := io.BytesIO())
            blocks.append(block.getvalue())
    return blocks


def copy_barely(url: str, blocks: list[bytes], connections: int) -> None:
    def copy(own: list[bytes]) -> None:
        with closing(psycopg2.connect(url)) as connection, connection.cursor() as cursor:
            for block in own:
                cursor.copy_expert(
                    "copy store.altimeter from stdin (format binary)", io.BytesIO(block), 1 << 20
                )
                connection.commit()

    with ThreadPoolExecutor(connections) as pool:
        list(pool.map(copy, (blocks[first::connections] for first in range(connections))))


def compare(kind: str, folder: Path, paths: list[Path], axes: tuple[str, str, str], height: str) -> None:
    with world.installation(folder) as swellmark:
        ours, db, sample = swellmark("ingest", paths[0].parent), swellmark.db, paths[::PLAIN_SHARE]
        plain = seconds(partial(load_plainly, swellmark.url, sample, axes, height))
        totals = "select count(*) as records, round(sum(hs_raw::float8)) as hs from"
        theirs, whole = (db.rows(f"{totals} {table}")[0] for table in ("plain", "store.altimeter"))
        of_sample = db.rows(
            f"{totals} store.altimeter join store.input_file using (added_in) where name = any(%(names)s)",
            names=[path.name for path in sample],
        )
        if of_sample != [theirs]:
            sys.exit(f"{kind}: swellmark stored {of_sample}, and xarray {theirs}")
        work = f"ingest of {whole['records']:,} records in {len(paths)} {kind}"
        notes = f"{whole['records'] / ours.seconds:,.0f} records/s", f"{ours.largest_mb:.0f} MB a process"
        scaled = plain * whole["records"] / theirs["records"]
        report(work, "xarray with execute_values, scaled", ours.seconds, scaled, 10, *notes)

        blocks = exported(swellmark.url)
        for connections in sorted({1, psutil.cpu_count() or 1}):
            db.execute("truncate store.altimeter")
            bare = seconds(partial(copy_barely, swellmark.url, blocks, connections))
            if db.rows(f"{totals} store.altimeter") != [whole]:
                sys.exit(f"{kind}: the bare COPY stored other rows")
            report(work, f"bare COPY, connections: {connections}", ours.seconds, bare, 0.7)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        passes = world.write_passes(Path(scratch, "passes"), world.JASON, range(PASSES))
        compare("passes", Path(scratch, "one"), passes, ("time", "lat", "lon"), "swh_ku")
        cells = world.write_cells(Path(scratch, "cells"), world.JASON, CELLS, 365 * YEARS)
        compare("IMOS cells", Path(scratch, "two"), cells, ("TIME", "LATITUDE", "LONGITUDE"), "SWH_KU")


if __name__ == "__main__":
    main()
