"""Write a mission's NetCDF cells and Parquet files from one scan, or link those that have not changed."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from swellmark.db.connection import Database, Row
from swellmark.db.fits import calibrations, search_cache
from swellmark.db.records import record_counts
from swellmark.db.releases import mission_scan, release_files
from swellmark.domain.records import ReleaseFile
from swellmark.domain.region import Region
from swellmark.pipeline.altimeter_climate.passes import PassRecorder
from swellmark.pipeline.release.parts import FilesByPath, ReleasePart, digest_inputs
from swellmark.pipeline.release.shared_scan import MissionShare, scan_alone, scan_together
from swellmark.pipeline.workspace import Workspace
from swellmark.products.netcdf.altimeter_cell import build_cell_content, cell_of_path, cell_path
from swellmark.products.parquet import altimeter as parquet_layout
from swellmark.products.release import spatial_order
from swellmark.products.release.record_spill import Records, SpillReader, split_by_cell
from swellmark.products.release.spatial_order import RANKS, Stretch
from swellmark.util.progress import log_progress

_WHOLE_GLOBE = Stretch(0, RANKS)
_RECORDS_WORTH_A_FILE = 8000
"""To create a cell's file takes as long as to write this many records in it."""

Cells = Iterator[tuple[int, Records]]
"""Cells, each with its records in time order."""


def add_mission_files(workspace: Workspace, part: ReleasePart, share: MissionShare) -> None:
    """Add one task's share of a mission's files to a release, and record them in the database."""
    db = workspace.db
    mission = share.mission.name
    cells_part = f"altimeter/{mission}"
    parquet_part = f"{parquet_layout.FOLDER}/{mission}"
    mission_calibrations = calibrations.for_release(db, part.release.id, mission)

    def digest_as_of(load: int) -> str:
        last_change = record_counts.last_changing_load(db, mission, load)
        return digest_inputs(workspace, part.release, (last_change, mission_calibrations))

    digest = digest_as_of(part.release.as_of_load)
    previous_digest, previous_cells = release_files.list_files_of_part(db, part.previous, cells_part)
    _, previous_parquet = release_files.list_files_of_part(db, part.previous, parquet_part)
    writer = _MissionWriter(workspace, part, share, mission_calibrations, previous_cells, previous_parquet)

    if part.staging.same_software and previous_digest == digest:
        writer.link_unchanged_mission()
    elif previous_digest == digest_as_of(part.previous.as_of_load):
        as_of_loads = (part.previous.as_of_load, part.release.as_of_load)
        writer.write_changed_mission(_find_changed_cells(db, mission, as_of_loads))
    else:  # the calibrations or the settings have changed, and so any cell may have
        writer.write_changed_mission(changed_cells=None)
    release_files.add_files(db, part.release, cells_part, digest, writer.cell_files)
    release_files.add_files(db, part.release, parquet_part, digest, writer.parquet_files)


def _find_changed_cells(db: Database, mission: str, as_of_loads: tuple[int, int]) -> set[int]:
    """Find the cells that changed between two loads. Of the tasks that share a mission, one searches."""
    topic = f"changed cells of {mission}"

    def search() -> pd.DataFrame:
        cells = record_counts.find_changed_cells(db, mission, as_of_loads)
        return pd.DataFrame({"cell": np.fromiter(cells, int)})

    with db.session_lock(topic):
        return set(search_cache.cached_search(db, topic, as_of_loads, search)["cell"].tolist())


@dataclass
class _MissionWriter:
    """Adds a share of a mission's files to the staging, and collects their entries."""

    workspace: Workspace
    part: ReleasePart
    share: MissionShare
    calibrations: list[Row]
    previous_cells: FilesByPath
    previous_parquet: FilesByPath
    cell_files: list[ReleaseFile] = field(default_factory=list)
    parquet_files: list[ReleaseFile] = field(default_factory=list)

    def link_unchanged_mission(self) -> None:
        """Link this share of the previous files, and write again any that have been lost or damaged."""
        lost_cells = set(map(cell_of_path, self._link_share(self.previous_cells, self.cell_files)))
        lost_parquet = self._link_share(self.previous_parquet, self.parquet_files)
        if not lost_cells and not lost_parquet:
            return
        only_cells = None if lost_parquet else lost_cells
        with scan_alone(self.workspace.db, self.part, self.share.mission.name, only_cells) as reader:
            if lost_cells:
                self._write_cells(pair for pair in _read_cells(reader, _WHOLE_GLOBE) if pair[0] in lost_cells)
            for path, stretch in self._plan_parquet_files(reader):
                if path in lost_parquet:
                    self._write_parquet_file(reader, path, stretch)

    def _link_share(self, previous: FilesByPath, linked: list[ReleaseFile]) -> list[str]:
        """Link every nth file, and add it to `linked`. Return the paths of those that could not be linked."""
        lost = []
        paths = sorted(previous)[self.share.number :: self.share.shares]
        for path in log_progress(paths, f"linking the files of {self.share.mission.name}", len(paths)):
            if self.part.staging.reuse(previous[path]):
                linked.append(previous[path])
            else:
                lost.append(path)
        return lost

    def write_changed_mission(self, changed_cells: set[int] | None) -> None:
        """Write this share of the files that hold a changed cell, and link the rest. None means all cells."""
        share = self.share
        with scan_together(self.workspace.db, self.part, share) as reader:
            for path, stretch in self._plan_parquet_files(reader)[share.number :: share.shares]:
                previous = self.previous_parquet.get(path)
                if (
                    previous
                    and not _has_changed(stretch, changed_cells)
                    and self.part.staging.reuse(previous)
                ):
                    self.parquet_files.append(previous)
                else:
                    self._write_parquet_file(reader, path, stretch)
            stretch = self._choose_share_of_cells(reader)
            self._write_cells(self._link_unchanged_cells(_read_cells(reader, stretch), changed_cells))

    def _choose_share_of_cells(self, reader: SpillReader) -> Stretch:
        """Choose this task's cells, so that every task has about as much to write, with its Parquet."""
        shares = self.share.shares
        parquet_work = np.zeros(shares)
        for number, (_, stretch) in enumerate(self._plan_parquet_files(reader)):
            parquet_work[number % shares] += reader.counts[stretch.start : stretch.stop].sum()
        cell_work = reader.counts + _RECORDS_WORTH_A_FILE * (reader.counts > 0)
        even_share = (cell_work.sum() + parquet_work.sum()) // shares
        weights = np.maximum(even_share - parquet_work, 1)
        return spatial_order.divide(cell_work, _WHOLE_GLOBE, weights)[self.share.number]

    def _link_unchanged_cells(self, cells: Cells, changed_cells: set[int] | None) -> Cells:
        """Link the file of each cell that has not changed, and yield the others."""
        for cell, records in cells:
            previous = self.previous_cells.get(self._path_of(cell))
            is_unchanged = changed_cells is not None and cell not in changed_cells
            if previous and is_unchanged and self.part.staging.reuse(previous):
                self.cell_files.append(previous)
            else:
                yield cell, records

    def _path_of(self, cell: int) -> str:
        return cell_path(self.share.mission, cell, self.workspace.settings.release)

    def _write_cells(self, cells: Cells) -> None:
        mission = self.share.mission
        settings = self.workspace.settings.release
        with PassRecorder(self.workspace.db, self.part.release) as passes:
            for cell, records in log_progress(cells, f"cells of {mission.name}"):
                content = build_cell_content(mission, records, self.calibrations, settings)
                file = self.part.staging.add_netcdf(
                    self._path_of(cell), Region.of_cell(cell), records["time"], content, self.previous_cells
                )
                self.cell_files.append(file)
                passes.add(file, records)

    def _plan_parquet_files(self, reader: SpillReader) -> list[tuple[str, Stretch]]:
        """List the path and the cells of each of the mission's Parquet files, if the release has any."""
        if self.part.release.format_version < 2 or not self.workspace.settings.release.parquet:
            return []
        stretches = spatial_order.halve_until_small(reader.counts, parquet_layout.MAX_RECORDS_PER_FILE)
        mission = self.share.mission.name
        return [(parquet_layout.file_path(mission, name), stretch) for name, stretch in stretches]

    def _write_parquet_file(self, reader: SpillReader, path: str, stretch: Stretch) -> None:
        from swellmark.products.parquet.altimeter_rows import build_row_groups  # pyarrow is slow to import

        products = mission_scan.list_products(self.workspace.db)
        settings = self.workspace.settings.release
        row_groups = build_row_groups(reader.read_batches(stretch), products, mission_scan.ORIGINS, settings)
        row_groups = log_progress(row_groups, f"row groups of {path}")
        self.parquet_files.append(self.part.staging.add_parquet(path, row_groups, self.previous_parquet))


def _read_cells(reader: SpillReader, stretch: Stretch) -> Cells:
    for batch in reader.read_batches(stretch):
        yield from split_by_cell(batch)


def _has_changed(stretch: Stretch, changed_cells: set[int] | None) -> bool:
    """Tell whether any of the changed cells lies in a stretch. None means that all have changed."""
    if changed_cells is None:
        return True
    ranks = spatial_order.rank_of_cell(np.fromiter(changed_cells, int))
    return bool(((ranks >= stretch.start) & (ranks < stretch.stop)).any())
