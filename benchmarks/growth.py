"""The whole update on synthetic worlds of two sizes, and the corrections on two numbers of nodes."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from support import world
from support.measuring import Run, report

from swellmark.demo import formats
from swellmark.domain.region import Region

ORBITS = (world.JASON, world.SENTINEL)
PACIFIC = (-170, -110)
"""A sixth of the passes, for six times as long, so that the cells fill more nearly as the real ones do."""
AT_SEA_IN_A_PASS = 2700
BUOYS = 50
CHANGED_SHARE, CELLS_OF_A_PASS = 0.01, 220
NODE_BOX, NODE_YEARS = Region(-50, 25, -37, 35), 4


def tell(step: str, done: Run, amount: int, unit: str) -> None:
    print(
        f"  {step}: {done.seconds:.1f} s, {1e3 * done.seconds / amount:.3g} ms a {unit}, "
        f"{done.processor_seconds / done.seconds:.1f} cores busy, {done.largest_mb:.0f} MB a process",
        flush=True,
    )


def update_a_world(folder: Path, millions: float) -> None:
    passes = round(millions * 1e6 / AT_SEA_IN_A_PASS / len(ORBITS))
    for orbit in ORBITS:
        numbers = orbit.passes_between(*PACIFIC, passes)
        world.write_passes(folder / "first", orbit, numbers[: passes // 2])
        world.write_passes(folder / "second", orbit, numbers[passes // 2 :])
    world.write_buoys(folder / "buoys", PACIFIC, BUOYS, numbers[-1] * world.JASON.pass_s / world.DAY_S)
    with world.installation(folder / "home") as swellmark:
        db, count = swellmark.db, "select count(*) from store.altimeter"
        swellmark("ingest", folder / "buoys")
        empty, first = swellmark("ingest", folder / "first"), db.value(count)
        full, records = swellmark("ingest", folder / "second"), db.value(count)
        print(f"a synthetic world of {records:,} records, {len(ORBITS)} missions and {BUOYS} buoys")
        tell("ingest into an empty table", empty, first, "record")
        tell("ingest of the second half", full, records - first, "record")
        size = db.value("select sum(pg_total_relation_size(relid)) from pg_partition_tree('store.altimeter')")
        print(f"  storage with indexes: {size / records:.1f} bytes a record")
        tell("calibrate", calibrated := swellmark("calibrate"), records, "record")
        tell("publish", published := swellmark("update", "--version", "one"), records, "record")
        slopes = db.column("select slope from waves.calibration where variable = 'hs' and applied")
        (cells,) = db.rows(
            "select count(*), sum(size)::bigint from waves.release_file where kind = 'altimeter'"
        )
        print(f"  {cells['count']:,} cell files of {cells['sum'] / 1e9:.2f} GB; slopes {np.round(slopes, 3)}")
        total = sum(timing.seconds for timing in (empty, full, calibrated, published))
        print(f"  in all: {total:.0f} s, {1e6 * total / records:.0f} µs a record")
        tell("a second update, with nothing new", swellmark("update"), records, "record")

        count_more = max(round(CHANGED_SHARE * cells["count"] / CELLS_OF_A_PASS), 1)
        more = world.JASON.passes_between(*PACIFIC, passes + count_more)[passes:]
        swellmark("ingest", world.write_passes(folder / "more", world.JASON, more)[0].parent)
        again = swellmark("publish", "--version", "two")
        changed = (
            db.value("select count(distinct sha256) from waves.release_file where kind = 'altimeter'")
            - cells["count"]
        )
        work = f"  a release in which {changed / cells['count']:.1%} of the cells changed"
        report(work, "our full publish", again.seconds, published.seconds, 10)


def correct_nodes(folder: Path, nodes: int) -> None:
    box, days, fine = NODE_BOX, 365 * NODE_YEARS, np.sqrt(nodes / 130)
    lat = np.linspace(box.south + 1, box.north - 1, rows := round(10 * fine))
    lon = np.linspace(box.west + 1, box.east - 1, round(nodes / rows))
    cells = [path for orbit in ORBITS for path in world.write_cells(folder / "cells", orbit, box, days)]
    with world.installation(folder / "home") as swellmark:
        for year in range(NODE_YEARS):
            elapsed = np.arange(365 * year, 365 * (year + 1), 1 / 8) * world.DAY_S
            truth = world.sea(elapsed[:, None, None], lat[:, None], lon)
            noise = np.random.default_rng(year).lognormal(0, 0.05, truth["hs"].shape)
            values = truth | {"hs": 0.9 * truth["hs"] * noise, "wind": truth["wind"] * noise}
            path = folder / f"hindcast/{year}.nc"
            formats.write_grid(path, world.times(elapsed), lat.tolist(), lon.tolist(), values)
        swellmark("ingest", cells[0].parent)
        print(f"{(nodes := lat.size * lon.size):,} synthetic nodes, 3-hourly for {NODE_YEARS} years")
        tell("ingest", swellmark("ingest", folder / "hindcast", "--hindcast", "synthetic"), nodes, "node")
        swellmark("calibrate")
        tell("correct", swellmark("correct"), nodes, "node")
        tell("publish, with the cells", swellmark("publish"), nodes, "node")
        tell("a second update, with nothing new", swellmark("update"), nodes, "node")
        chosen = "select count(*) from waves.correction where chosen and variable = 'hs' and method <> 'none'"
        if (corrected := swellmark.db.value(chosen)) < 0.9 * nodes:
            sys.exit(f"only {corrected} nodes were corrected, so the time says little")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--millions", type=float, nargs="*", default=[2, 20], help="of records")
    parser.add_argument("--nodes", type=int, nargs="*", default=[130, 1300])
    sizes = parser.parse_args()
    for work, amounts in ((update_a_world, sizes.millions), (correct_nodes, sizes.nodes)):
        for amount in amounts:
            with tempfile.TemporaryDirectory() as scratch:
                work(Path(scratch), amount)


if __name__ == "__main__":
    main()
