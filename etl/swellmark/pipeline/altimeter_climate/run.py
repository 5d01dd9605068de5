"""Add the altimeters' climate to a release, computing only the cells whose files have changed."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import islice

import numpy as np

from swellmark.db.releases import cell_climates, cell_passes, release_files
from swellmark.db.releases.cell_climates import CellClimate
from swellmark.db.releases.cell_passes import CellFiles
from swellmark.db.releases.versions import Release
from swellmark.domain.region import Region
from swellmark.pipeline.parallel import run_subtasks
from swellmark.pipeline.workspace import Workspace
from swellmark.products.netcdf.altimeter_climate_file import CLIMATE_PATH, build_climate_content
from swellmark.products.release.staging import Staging
from swellmark.util.formatting import as_datetime
from swellmark.util.hashing import hash_values
from swellmark.util.progress import log_progress
from swellmark_models.altimetry.climatology import WHOLE_YEAR, compute_climate
from swellmark_models.arrays import Floats, Times

_PART = "altimeter_climate/all-missions"
_METHOD_VERSION = 1  # raise it with any change to the statistics, or stored ones are reused
_CELLS_PER_BATCH = 100
_CELLS_IN_MEMORY = 5_000
_MAX_SERIAL_BATCHES = 2  # more are worth starting workers for


def add_altimeter_climate(
    workspace: Workspace, release: Release, previous: Release, staging: Staging
) -> None:
    """Write a release's climate file, once all its cell files are recorded. It is safe to run again.

    A pending release first has its cells' climates brought up to date. A published one is written from
    those that it has. A release with no usable pass has no file.
    """
    db = workspace.db
    if release.state == "pending":
        # A worker that was given up for dead may still be at this.
        with db.session_lock(_PART):
            _update_cell_climates(workspace, release)

    statistics = cell_climates.read_statistics(db, release.id)
    if not statistics.size:
        return
    coverage = cell_climates.read_coverage(db, release.id)
    period = np.array([coverage["first_time"], coverage["last_time"]], "datetime64[us]")
    settings = workspace.with_release_settings(release).settings.release
    content = build_climate_content(statistics, coverage["missions"], period, settings)
    lat, lon = statistics["lat"], statistics["lon"]
    box = Region(*map(float, (lon.min() - 0.5, lat.min() - 0.5, lon.max() + 0.5, lat.max() + 0.5)))
    _, previous_files = release_files.list_files_of_part(db, previous, _PART)
    file = staging.add_netcdf(CLIMATE_PATH, box, period, content, previous_files)
    passes = int(statistics["passes"][statistics["month"] == WHOLE_YEAR].sum())
    release_files.add_files(db, release, _PART, file.content, [replace(file, records=passes)])


def _update_cell_climates(workspace: Workspace, release: Release) -> None:
    """Link the release to a climate for each of its cells, and compute those that are not stored."""
    db = workspace.db
    cells = log_progress(cell_passes.stream_files_by_cell(db, release.id), "cells of the altimeters' climate")
    while cells_in_memory := list(islice(cells, _CELLS_IN_MEMORY)):
        files_by_digest = {hash_values(_METHOD_VERSION, files): files for files in cells_in_memory}
        unchanged = cell_climates.link_stored(db, release.id, list(files_by_digest))
        changed = [(digest, files) for digest, files in files_by_digest.items() if digest not in unchanged]
        starts = range(0, len(changed), _CELLS_PER_BATCH)
        batches = [changed[start : start + _CELLS_PER_BATCH] for start in starts]
        parallel = len(batches) > _MAX_SERIAL_BATCHES
        for climates in run_subtasks(_compute_batch, workspace, batches, "computing climates", parallel):
            cell_climates.add_climates(db, release.id, climates)
    cell_climates.analyze_tables(db)


def _compute_batch(workspace: Workspace, cells: list[tuple[str, CellFiles]]) -> list[CellClimate]:
    """Compute the climates of some cells, each of which comes with the digest of its files."""
    contents = [content for _, files in cells for content in files.contents.values()]
    heights = cell_passes.read_heights(workspace.db, contents)
    return [_compute_cell_climate(digest, files, heights) for digest, files in cells]


def _compute_cell_climate(
    digest: str, files: CellFiles, heights: Mapping[str, tuple[Times, Floats]]
) -> CellClimate:
    """Compute a cell's climate. `heights` has the passes of each file that has any, by its content digest."""
    by_mission = {
        mission: heights[content] for mission, content in files.contents.items() if content in heights
    }
    if not by_mission:
        return CellClimate(digest, files.cell, missions=[], first_time=None, last_time=None, statistics={})
    time, height = map(np.concatenate, zip(*by_mission.values(), strict=True))
    first_time = as_datetime(time.min())
    last_time = as_datetime(time.max())
    return CellClimate(
        digest, files.cell, sorted(by_mission), first_time, last_time, compute_climate(time, height)
    )
