"""Publishing beside an xarray loop, and SQL beside opening the files, on a synthetic mission."""

import os
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from support import world
from support.measuring import report, seconds

from swellmark.db import access
from swellmark.domain.region import Region
from swellmark_models.circular import distance_km

# In the South Atlantic. Six years put about as many records in a cell as the real archive has.
CELLS, YEARS = Region(-15, -55, 15, -25), 6
LAT, LON, RADIUS_KM = -35.3, -12.6, 100
PLAIN_SHARE = 4
"""xarray writes one file in so many, and its time is scaled."""


def write_plainly(datasets: list[xr.Dataset], folder: Path) -> None:
    """Each keeps the packing and the compression with which it was read."""
    for number, data in enumerate(datasets):
        data.to_netcdf(folder / f"{number}.nc", format="NETCDF4_CLASSIC")


def ask_the_files(release: Path) -> pd.DataFrame:
    tables = []
    for south in range(int(np.floor(LAT - 0.9)), int(np.ceil(LAT + 0.9))):
        for west in range(int(np.floor(LON - 1.11)), int(np.ceil(LON + 1.11))):
            for path in release.glob(f"altimeter/*/040S_340E/*_{-south:03d}S-{west % 360:03d}E-DM00.nc"):
                with xr.open_dataset(path) as data:
                    table = data[["SWH_KU_CAL", "WSPD_CAL"]].to_dataframe()
                lat, lon = table[["LATITUDE", "LONGITUDE"]].to_numpy(float).T
                tables.append(table[distance_km(lat, lon, LAT, LON) <= RADIUS_KM])
    return pd.concat(tables)


def question(swellmark: world.Installation, release: Path) -> None:
    query = f"""select time, lat, lon, hs, wind from waves.altimeter
        where st_dwithin(geog, st_makepoint({LON}, {LAT})::geography, {1000 * RADIUS_KM}, false)"""
    with closing(access.open_reader(swellmark.url)) as db, Path(os.devnull).open("wb") as nowhere:
        ours, answer = seconds(lambda: db.copy_csv(query, nowhere), 7), pd.DataFrame(db.rows(query))
    theirs, table = seconds(lambda: ask_the_files(release), 7), ask_the_files(release)
    if abs(len(answer) - len(table)) > 1 or abs(answer["hs"].mean() - table["SWH_KU_CAL"].mean()) > 1e-3:
        sys.exit(f"SQL gave {len(answer)} records and the files {len(table)}, or their means differ")
    report(f"100 km over all time, {len(answer):,} records", "xarray on the cell files", ours, theirs, 20)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, world.installation(Path(scratch, "home")) as swellmark:
        inputs = world.write_cells(Path(scratch, "cells"), world.JASON, CELLS, 365 * YEARS)
        swellmark("ingest", inputs[0].parent)
        ours, release = swellmark("publish"), swellmark.home.path / "releases/latest"
        files = sorted(release.glob("altimeter/*/*/*.nc"))
        datasets = [xr.load_dataset(path) for path in files[::PLAIN_SHARE]]
        plain = seconds(lambda: write_plainly(datasets, Path(scratch))) * len(files) / len(datasets)
        xr.testing.assert_allclose(
            xr.load_dataset(Path(scratch, "0.nc")).drop_vars("TIME"), datasets[0].drop_vars("TIME")
        )
        records = swellmark.db.value("select count(*) from store.altimeter")
        work = f"publishing {records:,} synthetic records in {len(files):,} cells"
        report(work, "an xarray loop, scaled", ours.seconds, plain, 3, f"{ours.largest_mb:.0f} MB a process")
        question(swellmark, release)


if __name__ == "__main__":
    main()
