"""`open_release` beside SQL and beside the NetCDF cells, and `swellmark export`, on a synthetic mission."""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from support import world
from support.measuring import seconds
from support.page import PEER_COLUMNS, choose_size, write_table

import swellmark
from swellmark.domain.region import Region

# In the South Atlantic. Six years put about as many records in a cell as the real archive has.
CELLS = Region(-15, -45, -5, -35)
DAYS = choose_size(6 * 365, 30)
BOX = Region(-12.6, -42.4, -7.4, -37.2)
QUERY = f"""select * from waves.altimeter
    where st_dwithin(geog, st_makepoint(%(lon)s, %(lat)s)::geography, 1000 * %(km)s, false)
    and lon between {BOX.west} and {BOX.east} and lat between {BOX.south} and {BOX.north}
    and hs_flag in (1, 2) and hs is not null
    order by time"""


def read_box(release: Path) -> pd.DataFrame:
    """Open the release anew, so that finding it and reading its manifest are timed too."""
    return swellmark.open_release(release).altimeter(box=BOX)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, world.installation(Path(scratch, "home")) as command:
        inputs = world.write_cells(Path(scratch, "cells"), world.JASON, CELLS, DAYS)
        command("ingest", inputs[0].parent)
        for version, has_parquet in (("cells", "false"), ("parquet", "true")):
            command.home.settings_file.write_text(f"release.parquet = {has_parquet}\n", encoding="utf-8")
            command("publish", "--version", version)
        releases = command.home.path / "releases"
        circle = dict(zip(("lat", "lon", "km"), BOX.bounding_circle, strict=True))
        peers: dict[str, Callable[[], pd.DataFrame]] = {
            "`pandas.read_sql`": lambda: pd.read_sql(QUERY, command.url, params=circle),
            "the same call on the NetCDF cells": lambda: read_box(releases / "cells"),
        }
        records = read_box(releases / "parquet")
        ours_s = seconds(lambda: read_box(releases / "parquet"), 11)
        with write_table("reading", *PEER_COLUMNS) as table:
            for peer, read in peers.items():
                theirs = read()
                if len(theirs) != len(records) or (theirs["hs"] - records["hs"]).abs().max() > 1e-3:
                    sys.exit(f"{peer} gives other records")
                work = f"`open_release` and a box of {len(records):,} synthetic records, from disk"
                table.add_comparison(work, peer, ours_s, seconds(read, 3))
        for suffix in ("csv", "parquet", "nc"):
            done = command("export", "altimeter", "--out", Path(scratch, f"all.{suffix}"))
            print(f"{done.output.strip()} {done.seconds:.1f} s, {done.largest_mb:.0f} MB")


if __name__ == "__main__":
    main()
