"""Publishing beside an xarray loop, what a file and a record cost, and SQL beside opening the files."""

import os
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from support import world
from support.measuring import seconds
from support.page import PEER_COLUMNS, Table, choose_size, record_costs, write_table

from swellmark.config.settings import ReleaseSettings
from swellmark.db import access
from swellmark.db.releases.mission_scan import CALIBRATED_RECORD
from swellmark.domain.missions import find_mission
from swellmark.domain.region import Region
from swellmark.products.netcdf.altimeter_cell import build_cell_content
from swellmark.products.release.staging import Staging
from swellmark.util.storage import storage_path
from swellmark_models.circular import distance_km

# In the South Atlantic. Six years put about as many records in a cell as the real archive has.
CELLS = choose_size(Region(-15, -55, 15, -30), Region(-15, -38, -10, -33))
YEARS = choose_size(6, 1)
LAT, LON, RADIUS_KM = -35.3, -12.6, 100
PLAIN_SHARE = 5
"""xarray writes one file in so many, and its time is scaled."""
NEARLY_EMPTY_FILES = 100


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


def question(table: Table, swellmark: world.Installation, release: Path) -> None:
    query = f"""select time, lat, lon, hs, wind from waves.altimeter
        where st_dwithin(geog, st_makepoint({LON}, {LAT})::geography, {1000 * RADIUS_KM}, false)"""
    with closing(access.open_reader(swellmark.url)) as db, Path(os.devnull).open("wb") as nowhere:
        ours, answer = seconds(lambda: db.copy_csv(query, nowhere), 7), pd.DataFrame(db.rows(query))
    theirs, found = seconds(lambda: ask_the_files(release), 7), ask_the_files(release)
    if abs(len(answer) - len(found)) > 1 or abs(answer["hs"].mean() - found["SWH_KU_CAL"].mean()) > 1e-3:
        sys.exit(f"SQL gave {len(answer)} records and the files {len(found)}, or their means differ")
    work = f"SQL for 100 km over all time, {len(answer):,} records"
    table.add_comparison(work, "xarray on the cell files", ours, theirs)


def time_xarray_loop(files: list[Path], folder: Path) -> float:
    """Return the seconds that xarray would take to write all these files, from values in memory."""
    datasets = [xr.load_dataset(path) for path in files[::PLAIN_SHARE]]
    sample_s = seconds(lambda: write_plainly(datasets, folder))
    rewritten = xr.load_dataset(folder / "0.nc")
    xr.testing.assert_allclose(rewritten.drop_vars("TIME"), datasets[0].drop_vars("TIME"))
    return sample_s * len(files) / len(datasets)


def time_nearly_empty_file(folder: Path) -> float:
    """Return the seconds that one core takes to build, write, check and flush a cell of 16 records."""
    staging = Staging(storage_path(folder), "trial", None)
    records = np.zeros(16, CALIBRATED_RECORD)
    mission = find_mission(world.JASON.mission)

    def add_cell() -> None:
        content = build_cell_content(mission, records, [], ReleaseSettings())
        staging.add_netcdf("cell.nc", Region.of_cell(0), records["time"], content, {})

    return seconds(add_cell, NEARLY_EMPTY_FILES)


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as scratch,
        world.installation(Path(scratch, "home")) as swellmark,
        write_table("publishing", *PEER_COLUMNS) as table,
    ):
        inputs = world.write_cells(Path(scratch, "cells"), world.JASON, CELLS, 365 * YEARS)
        swellmark("ingest", inputs[0].parent)
        records = swellmark.db.value("select count(*) from store.altimeter")
        release = swellmark.home.path / "releases/latest"

        everything_s = swellmark("publish").seconds
        parquet_bytes = sum(path.stat().st_size for path in release.glob("parquet/*/*/*"))
        # The comment is in every file, so a new one has them all written again.
        swellmark.home.settings_file.write_text("[release]\nparquet = false\ncomment = 'Synthetic.'\n")
        cells_s = swellmark("publish").seconds
        starting_s = swellmark("publish").seconds  # it finds nothing to do

        files = sorted(release.glob("altimeter/*/*/*.nc"))
        plain_s = time_xarray_loop(files, Path(scratch))
        work = f"`publish` of {records:,} synthetic records in {len(files):,} cells, without Parquet"
        table.add_comparison(work, "an xarray loop", cells_s, plain_s)
        table.add_comparison("the same with Parquet", "the same loop", everything_s, plain_s)
        question(table, swellmark, release)

        file_s = time_nearly_empty_file(Path(scratch)) / (os.cpu_count() or 1)
        record_costs(
            netcdf_s_per_file=file_s,
            netcdf_s_per_record=(cells_s - starting_s - file_s * len(files)) / records,
            parquet_s_per_record=max(everything_s - cells_s, 0) / records,
            parquet_bytes_per_record=parquet_bytes / records,
        )


if __name__ == "__main__":
    main()
