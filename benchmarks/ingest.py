"""`swellmark ingest` on synthetic files, beside xarray with `execute_values`, a bare COPY and version 0.1.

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

import numpy as np
import pandas as pd
import psutil
import psycopg2
import xarray as xr
from support import world
from support.first_release import run_version, unpack_first_release
from support.measuring import seconds
from support.page import PEER_COLUMNS, ROOT, Table, choose_size, write_table
from support.plain_loading import TOTALS_SQL, RowReader, Rows, time_plain_load

from swellmark.domain.region import Region

PASSES = choose_size(508, 14)  # two cycles
CELLS = choose_size(Region(-50, 25, -38, 37), Region(-50, 25, -48, 27))
CELL_YEARS = choose_size(10, 1)
BUOY_YEARS = choose_size(16, 2)
PLAIN_SHARE = 12
"""xarray loads one file in so many."""
COPIES = 200


def read_with_xarray(first_columns: list[str], path: Path) -> tuple[list[str], Rows]:
    """Read a file's records at sea. `first_columns` names its time, latitude, longitude and height."""
    with xr.open_dataset(path) as data:
        table = data.to_dataframe().reset_index()
    table = table[table["surface_type"] == 0] if "surface_type" in table else table
    others = [str(column) for column in table if column not in first_columns]
    return others, table[[*first_columns, *others]].itertuples(index=False, name=None)


def export_rows(url: str) -> list[bytes]:
    """Return the stored rows as they would go over the wire, in the order in which they came."""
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
    """Send rows that are already encoded, over several connections at once."""

    def copy(own: list[bytes]) -> None:
        with closing(psycopg2.connect(url)) as connection, connection.cursor() as cursor:
            for block in own:
                cursor.copy_expert(
                    "copy store.altimeter from stdin (format binary)", io.BytesIO(block), 1 << 20
                )
                connection.commit()

    with ThreadPoolExecutor(connections) as pool:
        list(pool.map(copy, (blocks[first::connections] for first in range(connections))))


def compare_ingest(table: Table, kind: str, paths: list[Path], read_rows: RowReader) -> None:
    """Ingest a folder of files in all three ways."""
    with tempfile.TemporaryDirectory() as home, world.installation(Path(home)) as swellmark:
        db = swellmark.db
        ours = swellmark("ingest", paths[0].parent)
        (stored,) = db.rows(f"{TOTALS_SQL} store.altimeter")
        work = f"ingest of {len(paths)} {kind}, {stored['records']:,} records"
        plain_s = time_plain_load(swellmark, paths[::PLAIN_SHARE], read_rows)
        table.add_comparison(work, "xarray with `execute_values`, scaled", ours.seconds, plain_s)

        blocks = export_rows(swellmark.url)
        connections = psutil.cpu_count() or 1
        db.execute("truncate store.altimeter")
        bare_s = seconds(partial(copy_barely, swellmark.url, blocks, connections))
        if db.rows(f"{TOTALS_SQL} store.altimeter") != [stored]:
            sys.exit(f"{kind}: the bare COPY stored other rows")
        table.add_comparison("the same", f"bare `COPY`, {connections} connections", ours.seconds, bare_s)


def write_buoy_tables(folder: Path) -> None:
    """Write a synthetic buoy's hourly records, with notes above them and a CSV file for each year."""
    folder.mkdir()
    for year in range(BUOY_YEARS):
        elapsed = np.arange(365 * year, 365 * (year + 1), 1 / 24) * world.DAY_S
        records = pd.DataFrame(world.sea(elapsed, 40, -30)).round(2)
        records.insert(0, "time", world.times(elapsed).astype("datetime64[m]"))
        notes = "# Synthetic buoy\n# Latitude: 40\n# Longitude: -30\n# Times are UTC\n"
        (folder / f"{year}.csv").write_text(notes + records.to_csv(index=False))


def compare_with_first_release(table: Table, work: str, first_code: Path, *arguments: object) -> None:
    """Ingest the same files with both versions, each into an empty database that is running."""
    times = []
    for code in (ROOT, first_code):
        with tempfile.TemporaryDirectory() as home:
            swellmark = partial(run_version, code, Path(home))
            try:
                swellmark("init")
                times.append(swellmark("ingest", *arguments).seconds)
            finally:
                swellmark("db", "stop")
    table.add_comparison(work, "the first release", *times)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, write_table("ingest", *PEER_COLUMNS) as table:
        passes = world.write_passes(Path(scratch, "passes"), world.JASON, range(PASSES))
        compare_ingest(table, "passes", passes, partial(read_with_xarray, ["time", "lat", "lon", "swh_ku"]))
        first_code = unpack_first_release(Path(scratch, "code"))
        compare_with_first_release(table, "the same, in a new run", first_code, passes[0].parent)
        cells = world.write_cells(Path(scratch, "cells"), world.JASON, CELLS, 365 * CELL_YEARS)
        read_cell = partial(read_with_xarray, ["TIME", "LATITUDE", "LONGITUDE", "SWH_KU"])
        compare_ingest(table, "IMOS cells", cells, read_cell)
        write_buoy_tables(buoy := Path(scratch, "buoy"))
        work = f"ingest of a buoy's {BUOY_YEARS} hourly years, in as many CSV files"
        compare_with_first_release(table, work, first_code, buoy, "--station", "synthetic")


if __name__ == "__main__":
    main()
