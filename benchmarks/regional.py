"""A region's real IMOS cells, around Oahu: beside the first release, and beside a plain script.

The cells are read from `altimeter/imos/oahu` in the folder that SWELLMARK_SAMPLES names.
"""

import os
import sys
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np
from support import world
from support.first_release import run_version, unpack_first_release
from support.page import PEER_COLUMNS, ROOT, choose_size, write_table
from support.plain_loading import Rows, time_plain_load

PLAIN_SHARE = 3
"""The plain script loads one file in so many."""
TOTALS_SQL = "select count(*), round(sum(hs_raw::float8)) as raw, round(sum(hs::float8)) from waves.altimeter"


@dataclass(frozen=True)
class RegionalRun:
    """The times of one version's commands, starting with no home, and what it then serves."""

    ingest_s: float
    update_s: float
    second_update_s: float
    totals: str


def ingest_and_update(code: Path, home: Path, paths: list[Path]) -> RegionalRun:
    """Run a user's first commands with the code in a folder."""
    swellmark = partial(run_version, code, home)
    try:
        return RegionalRun(
            ingest_s=swellmark("ingest", *paths).seconds,
            update_s=swellmark("update").seconds,
            second_update_s=swellmark("update").seconds,
            totals=swellmark("sql", TOTALS_SQL, "--json").output,
        )
    finally:
        swellmark("db", "stop")


def read_with_netcdf4(path: Path) -> tuple[list[str], Rows]:
    """Read every variable of a cell, with None where a value is missing."""
    with netCDF4.Dataset(path) as file:
        time = file["TIME"]
        times = netCDF4.num2date(time[:], time.units, only_use_cftime_datetimes=False)
        names = ["LATITUDE", "LONGITUDE", "SWH_KA" if "SWH_KA" in file.variables else "SWH_KU"]
        others = [name for name in file.variables if name not in ("TIME", *names)]
        for variable in file.variables.values():
            variable.set_always_mask(False)
        columns = [file[name][:].tolist() for name in (*names, *others)]
    return others, zip(np.asarray(times), *columns, strict=True)


def main() -> None:
    paths = sorted(Path(os.environ.get("SWELLMARK_SAMPLES", ""), "altimeter/imos/oahu").glob("*.nc"))
    if not paths:
        print("the regional case is left out: SWELLMARK_SAMPLES has no cells in altimeter/imos/oahu")
        return
    paths = paths[:: choose_size(1, 30)]
    with tempfile.TemporaryDirectory() as scratch, write_table("regional", *PEER_COLUMNS) as table:
        first = ingest_and_update(unpack_first_release(Path(scratch, "code")), Path(scratch, "first"), paths)
        ours = ingest_and_update(ROOT, Path(scratch, "ours"), paths)
        if ours.totals != first.totals:
            sys.exit(f"the first release serves {first.totals}, and this one {ours.totals}")
        for work, ours_s, first_s in (
            ("`ingest` then `update`", ours.ingest_s + ours.update_s, first.ingest_s + first.update_s),
            ("that `ingest`, which creates the database", ours.ingest_s, first.ingest_s),
            ("that `update`", ours.update_s, first.update_s),
            ("a second `update`, with nothing new", ours.second_update_s, first.second_update_s),
        ):
            table.add_comparison(work, "the first release", ours_s, first_s)

        with world.installation(Path(scratch, "running")) as swellmark:
            ingest = swellmark("ingest", *paths)
            records = swellmark.db.value("select count(*) from store.altimeter")
            table.add_comparison(
                f"`ingest` of the {len(paths)} cells, {records:,} records, into a running database",
                "netCDF4 with `execute_values`, scaled",
                ingest.seconds,
                time_plain_load(swellmark, paths[::PLAIN_SHARE], read_with_netcdf4),
            )


if __name__ == "__main__":
    main()
