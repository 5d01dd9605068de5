"""What the altimeters' climate adds to a publish, on the real IMOS cells around Oahu."""

import os
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from support import world
from support.measuring import seconds
from support.page import choose_size, record_costs

from swellmark.db.binary_copy import Records
from swellmark.db.connection import Database
from swellmark.db.releases import mission_scan, release_files, versions
from swellmark.db.releases.versions import Release
from swellmark.domain.cells import cell_of
from swellmark.domain.records import ReleaseFile
from swellmark.pipeline.altimeter_climate.passes import PassRecorder
from swellmark.pipeline.altimeter_climate.run import add_altimeter_climate
from swellmark.pipeline.workspace import open_workspace
from swellmark.products.netcdf.altimeter_cell import cell_of_path
from swellmark.products.release.staging import DryRunStaging

CORES = 2


def read_cells(db: Database, release: Release) -> list[tuple[ReleaseFile, Records]]:
    """Read each cell file's records in time order, as a publish has them in hand."""
    cells = []
    for mission in db.column("select distinct mission from store.source"):
        batches: list[Records] = []
        mission_scan.scan_mission(db, release.id, mission, batches.append)
        records = np.sort(np.concatenate(batches), order="time")
        cell = cell_of(records["lat"], records["lon"])
        _, files = release_files.list_files_of_part(db, release, f"altimeter/{mission}")
        cells += [(file, records[cell == cell_of_path(path)]) for path, file in files.items()]
    return cells


def main() -> None:
    paths = sorted(Path(os.environ.get("SWELLMARK_SAMPLES", ""), "altimeter/imos/oahu").glob("*.nc"))
    if not paths:
        print("the climatology is left out: SWELLMARK_SAMPLES has no cells in altimeter/imos/oahu")
        return
    with tempfile.TemporaryDirectory() as scratch, world.installation(Path(scratch)) as swellmark:
        swellmark("ingest", *paths[:: choose_size(1, 30)])
        swellmark("publish")
        with open_workspace(swellmark.home) as workspace:
            db = workspace.db
            release = replace(versions.get_current(db), state="pending")
            cells = read_cells(db, release)
            db.execute("truncate store.cell_passes, store.cell_climate cascade")

            def record_passes() -> None:
                with PassRecorder(db, release) as recorder:
                    for file, records in cells:
                        recorder.add(file, records)

            dry_run = DryRunStaging(workspace.releases, "again", None)
            passes_s = seconds(record_passes)
            add_climate = partial(add_altimeter_climate, workspace, release, release, dry_run)
            # The second run computes no cell, and so has only the costs that do not grow with the records.
            climate_s = seconds(add_climate) - seconds(add_climate)
    records = sum(records.size for _, records in cells)
    print(f"{records:,} records: {passes_s:.3f} s for the passes, {climate_s:.3f} s for the cells' climates")
    # The passes are found by the tasks that write the cells, side by side. One process does the rest.
    record_costs(climatology_s_per_record=(passes_s / CORES + climate_s) / records)


if __name__ == "__main__":
    main()
