"""The whole update on two synthetic worlds, of which one has ten times the other's records."""

import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from support import world
from support.measuring import Run
from support.page import IS_TRIAL, choose_size, record_costs
from support.scaling import write_growth_table

ORBITS = (world.JASON, world.SENTINEL)
PASSES = choose_size((60, 600), (2, 4))
"""Of each mission, in the two worlds."""
EQUATOR_CROSSINGS = (-143, -137)
"""Only these passes are flown, so that the cells fill as the real ones do."""
BUOYS = choose_size(24, 2)


@dataclass(frozen=True)
class WorldRun:
    """The commands that were run on one world, and its size."""

    steps: dict[str, Run]
    records: int
    second_half_records: int
    cell_sizes: list[int]
    database_bytes: int
    is_calibrated: bool


def update_world(folder: Path, passes: int) -> WorldRun:
    """Ingest a world in two halves, calibrate and publish it, and then add one pass."""
    numbers = {orbit: orbit.passes_between(*EQUATOR_CROSSINGS, passes + 1) for orbit in ORBITS}
    for orbit, own_numbers in numbers.items():
        world.write_passes(folder / "first", orbit, own_numbers[: passes // 2])
        world.write_passes(folder / "second", orbit, own_numbers[passes // 2 : passes])
    world.write_passes(folder / "more", world.JASON, numbers[world.JASON][passes:])
    world.write_buoys(folder / "buoys", world.JASON, numbers[world.JASON], BUOYS)

    with world.installation(folder / "home") as swellmark:
        db = swellmark.db
        swellmark("ingest", folder / "buoys")
        steps = {"ingest into an empty table": swellmark("ingest", folder / "first")}
        first_half_records = db.value("select count(*) from store.altimeter")
        steps["ingest of the second half"] = swellmark("ingest", folder / "second")
        records = db.value("select count(*) from store.altimeter")
        size = db.value("select sum(pg_total_relation_size(relid)) from pg_partition_tree('store.altimeter')")
        steps["calibrate"] = swellmark("calibrate")
        steps["publish"] = swellmark("publish", "--version", "one")
        cell_sizes = db.column("select size from waves.release_file where kind = 'altimeter'")
        is_calibrated = db.value("select bool_or(applied) from waves.calibration")
        steps["an update with nothing new"] = swellmark("update")
        swellmark("ingest", folder / "more")
        steps["publish after one more pass"] = swellmark("publish", "--version", "two")
    return WorldRun(steps, records, records - first_half_records, cell_sizes, int(size), is_calibrated)


def split_publishing_time(small: WorldRun, large: WorldRun) -> dict[str, float]:
    """Split the time of a whole publish into a cost for each record, and one for each cell file.

    The two worlds have the same cells, so the difference of their times is that of their records.
    """
    small_s, large_s = small.steps["publish"].seconds, large.steps["publish"].seconds
    record_s = (large_s - small_s) / (large.records - small.records)
    starting_s = small.steps["an update with nothing new"].seconds
    file_s = (small_s - starting_s - record_s * small.records) / len(small.cell_sizes)
    return {"publish_s_per_record": record_s, "publish_s_per_file": file_s}


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        small, large = (update_world(Path(scratch, str(passes)), passes) for passes in PASSES)
    if not (large.is_calibrated or IS_TRIAL):
        sys.exit("no calibration was applied, so the times say little")
    sizes = [f"{run.records:,} records in {len(run.cell_sizes):,} cells" for run in (small, large)]
    storage = [f"{run.database_bytes / run.records:.0f} bytes a record" for run in (small, large)]
    write_growth_table(
        "growth", sizes, small.steps, large.steps, ["database, with indexes", *storage, "", ""]
    )
    record_costs(
        ingest_s_per_record=large.steps["ingest of the second half"].seconds / large.second_half_records,
        calibrate_s_per_record=large.steps["calibrate"].seconds / large.records,
        database_bytes_per_record=large.database_bytes / large.records,
        netcdf_bytes_per_record=sum(large.cell_sizes) / large.records,
        **split_publishing_time(small, large),
    )


if __name__ == "__main__":
    main()
