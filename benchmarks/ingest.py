"""`swellmark ingest` against xarray with `execute_values`, on synthetic Jason passes of the real length.

Each loads the same files into a fresh private server, into a table with a live spatial index.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import psutil
import psycopg2
import xarray as xr
from psycopg2.extras import execute_values

from swellmark.demo.formats import write_jason_pass
from swellmark.readers.pass_layouts import JASON_FLAT
from swellmark.shared.home import Home
from swellmark.store.access import open_database
from swellmark.store.server import PrivateServer

RECORDS_IN_A_PASS = 3300
VARIABLES = JASON_FLAT.variables


def write_passes(folder: Path, passes: int) -> list[Path]:
    random, along = np.random.default_rng(0), np.linspace(-1, 1, RECORDS_IN_A_PASS)
    paths = []
    for number in range(passes):
        elapsed = (3373e6 * number + 1.02e6 * np.arange(along.size)).astype("timedelta64[us]")
        lat, lon = 66 * np.sin(along * np.pi / 2) * (-1) ** number, 165.8 * number + 80 * along
        values = {name: 2 + along**2 + random.normal(0, 0.1, along.size) for name in VARIABLES}
        values["hs_std"] = values["hs_c_std"] = np.full(along.size, 0.5)
        path = folder / f"JA3_GPN_2PfP001_{number:04d}.nc"
        paths.append(
            write_jason_pass(path, "Jason-3", np.datetime64("2020-01-01") + elapsed, lat, lon, values)
        )
    return paths


def load_plainly(url: str, paths: list[Path]) -> float:
    """Seconds. It runs no quality control and looks for no overlap."""
    names = ["time", "lat", "lon", *VARIABLES.values()]
    with closing(psycopg2.connect(url)) as connection, connection.cursor() as cursor:
        cursor.execute(
            f"""create table plain (time timestamp, {", ".join(f"{name} real" for name in names[1:])});
            create index on plain using gist ((st_makepoint(lon, lat)::geography))"""
        )
        started = time.perf_counter()
        for path in paths:
            with xr.open_dataset(path) as data:
                rows = data.to_dataframe().reset_index()[names].itertuples(index=False, name=None)
                execute_values(cursor, "insert into plain values %s", rows, page_size=1000)
            connection.commit()
        return time.perf_counter() - started


def load_with_swellmark(folder: Path, passes: Path, workers: int) -> tuple[float, float]:
    """Seconds, start-up included, and the peak of the resident memory of all its processes, in MB."""
    home = Home(folder)
    open_database(home)[0].close()
    home.settings_file.write_text(f"workers = {workers}")
    environment = os.environ | {"SWELLMARK_HOME": str(folder), "SWELLMARK_DATABASE_URL": ""}
    command = [str(Path(sys.executable).with_name("swellmark")), "ingest", str(passes)]
    started, peak = time.perf_counter(), 0
    with psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(one.memory_info().rss for one in [process, *process.children(True)]))
            time.sleep(0.1)
    if process.returncode:
        sys.exit("the ingest failed")
    return time.perf_counter() - started, peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--passes", type=int, default=254, help="254 are one ten-day cycle")
    passes = parser.parse_args().passes
    records = passes * RECORDS_IN_A_PASS
    with tempfile.TemporaryDirectory() as scratch:
        paths = write_passes(Path(scratch, "passes"), passes)
        homes = {name: Home(Path(scratch, name)) for name in ("plain", "1", "0")}
        try:
            db, url = open_database(homes["plain"])
            db.close()
            plain = load_plainly(url, paths)
            PrivateServer(homes["plain"].database).stop()
            print(f"{records:,} synthetic records in {passes} files, on {psutil.cpu_count()} cores")
            print(f"xarray and execute_values: {records / plain:8,.0f} records/s")
            for workers, label in ((1, "one worker"), (0, "all cores")):
                seconds, peak = load_with_swellmark(homes[str(workers)].path, paths[0].parent, workers)
                PrivateServer(homes[str(workers)].database).stop()
                rate = f"{records / seconds:8,.0f} records/s, {plain / seconds:.1f} times as fast"
                print(f"{f'swellmark, {label}:':26} {rate}, peak {peak:,.0f} MB")
        finally:
            for home in homes.values():
                PrivateServer(home.database).stop()


if __name__ == "__main__":
    main()
