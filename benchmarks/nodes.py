"""The ingest and the correction of synthetic hindcasts, each at one size and at ten times that."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from support import world
from support.measuring import Run
from support.page import choose_size
from support.scaling import write_growth_table

from swellmark.demo import formats
from swellmark.domain.region import Region

BOX = choose_size(Region(-50, 30, -45, 35), Region(-50, 30, -47, 33))
YEARS = choose_size(4, 2)
# Rows and columns of nodes.
INGESTED_GRIDS = choose_size([(10, 20), (40, 50)], [(2, 2), (4, 4)])
CORRECTED_GRIDS = choose_size([(4, 5), (10, 20)], [(1, 2), (2, 2)])


def write_hindcast(folder: Path, rows: int, columns: int) -> Path:
    """Write a 3-hourly hindcast whose heights are 10% low, with a file for each year."""
    lat = np.linspace(BOX.south + 1, BOX.north - 1, rows)
    lon = np.linspace(BOX.west + 1, BOX.east - 1, columns)
    for year in range(YEARS):
        elapsed = np.arange(365 * year, 365 * (year + 1), 1 / 8) * world.DAY_S
        truth = world.sea(elapsed[:, None, None], lat[:, None], lon)
        noise = np.random.default_rng(year).lognormal(0, 0.05, truth["hs"].shape)
        values = truth | {"hs": 0.9 * truth["hs"] * noise, "wind": truth["wind"] * noise}
        formats.write_grid(folder / f"{year}.nc", world.times(elapsed), lat.tolist(), lon.tolist(), values)
    return folder


def ingest_grid(rows: int, columns: int) -> dict[str, Run]:
    """Ingest a hindcast into an empty database."""
    with tempfile.TemporaryDirectory() as scratch, world.installation(Path(scratch, "home")) as swellmark:
        hindcast = write_hindcast(Path(scratch, "hindcast"), rows, columns)
        return {"ingest": swellmark("ingest", hindcast, "--hindcast", "synthetic")}


def correct_grid(cells: Path, rows: int, columns: int) -> dict[str, Run]:
    """Correct a hindcast against the altimeters in a folder, publish it, and update it with nothing new."""
    with tempfile.TemporaryDirectory() as scratch, world.installation(Path(scratch, "home")) as swellmark:
        swellmark("ingest", cells)
        swellmark("ingest", write_hindcast(Path(scratch, "grid"), rows, columns), "--hindcast", "synthetic")
        swellmark("calibrate")
        steps = {
            "correct": swellmark("correct"),
            "publish, with the cells": swellmark("publish"),
            "an update with nothing new": swellmark("update"),
        }
        chosen = "select count(*) from waves.correction where chosen and variable = 'hs' and method <> 'none'"
        if (corrected := swellmark.db.value(chosen)) < choose_size(0.9, 0) * rows * columns:
            sys.exit(f"only {corrected} nodes were corrected, so the time says little")
        return steps


def describe_sizes(grids: list[tuple[int, int]]) -> list[str]:
    """Return the headings of a table's two times."""
    return [f"{rows * columns:,} nodes" for rows, columns in grids]


def main() -> None:
    small, large = (ingest_grid(*grid) for grid in INGESTED_GRIDS)
    write_growth_table("hindcast-ingest", describe_sizes(INGESTED_GRIDS), small, large)
    with tempfile.TemporaryDirectory() as cells:
        for orbit in (world.JASON, world.SENTINEL):
            world.write_cells(Path(cells), orbit, BOX, 365 * YEARS)
        small, large = (correct_grid(Path(cells), *grid) for grid in CORRECTED_GRIDS)
    write_growth_table("nodes", describe_sizes(CORRECTED_GRIDS), small, large)


if __name__ == "__main__":
    main()
