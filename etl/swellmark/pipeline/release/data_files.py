"""Write a release's data files, or link those of the previous release where nothing has changed.

The work is divided into parts that can run side by side: a share of a mission's cells, a hindcast node, a
monthly climate or a coastal study. Each part records a digest of all that it was made from, which the next
release compares with its own.
"""

import json
import math
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from swellmark.db.connection import Row
from swellmark.db.fits import calibrations, climates, corrections, studies
from swellmark.db.records import nodes, record_counts
from swellmark.db.releases import release_files, versions
from swellmark.db.releases.mission_scan import CALIBRATED_RECORD, scan_mission
from swellmark.db.releases.versions import Release
from swellmark.domain.carried_corrections import CarriedCorrection
from swellmark.domain.cells import west_edge_360
from swellmark.domain.missions import Mission, find_stored_mission
from swellmark.domain.records import Node, ReleaseFile
from swellmark.domain.region import Region
from swellmark.pipeline.correction.corrected_series import store_corrected_series
from swellmark.pipeline.workspace import Workspace
from swellmark.products.netcdf import climate_file
from swellmark.products.netcdf.altimeter_cell import build_cell_content, cell_of_path, cell_path
from swellmark.products.netcdf.hindcast_node import build_node_content, node_path
from swellmark.products.netcdf.writer import FORMAT_VERSION
from swellmark.products.release.staging import Staging, with_extent
from swellmark.products.release.tile_buffer import TileBuffer
from swellmark.util.errors import name_file_if_disk_full
from swellmark.util.hashing import hash_values
from swellmark.util.progress import log_progress
from swellmark_models.corrections.direction.fit import DirectionFit

RECORDS_PER_PART = 25_000_000
"""Each part scans its whole mission, so they are few: enough to share the writing and bound scratch files."""
_MAX_PARTS_PER_MISSION = 18
# A smaller mission is also split, to use several cores.
_RECORDS_WORTH_A_CORE = 100_000
_MAX_PARTS_FOR_CORES = 4

FilesByPath = Mapping[str, ReleaseFile]


@dataclass(frozen=True)
class MissionCells:
    """A mission's cells in some of the 1° columns of longitude."""

    mission: Mission
    degrees_east: range
    """The columns' western edges: every nth, and not a band, so that a small region too is shared evenly."""


@dataclass(frozen=True)
class HindcastClimate:
    """A hindcast's monthly climate, with its validation and figures."""

    hindcast: str


@dataclass(frozen=True)
class StudyOutputs:
    """The files of a coastal study."""

    study: str


Subject = MissionCells | Node | HindcastClimate | StudyOutputs


@dataclass(frozen=True)
class ReleasePart:
    """The files of a release that one task writes."""

    subject: Subject
    release: Release
    previous: Release
    """The release whose files are linked where nothing has changed."""
    staging: Staging


def staging_for(workspace: Workspace, release: Release) -> Staging:
    """Return the staging of a release that is to follow the current one."""
    previous = versions.get_current(workspace.db)
    same_software = previous.software == release.software
    return Staging(workspace.releases, str(release.version), previous.version, same_software=same_software)


def plan_parts(workspace: Workspace, release: Release) -> list[ReleasePart]:
    """Divide a release's data files into parts.

    The parts and their order depend on the release alone, so a task can name a part by its number.
    """
    db = workspace.db
    subjects: list[Subject] = []
    for mission, records in record_counts.count_records_read(db, release.as_of_load).items():
        subjects += _split_mission(find_stored_mission(mission), records)
    subjects += versions.nodes_for_release(db, release, nodes.list_nodes(db, release.as_of_load))
    subjects += map(HindcastClimate, climates.list_hindcasts(db, release.id))
    subjects += map(StudyOutputs, studies.for_release(db, release.id))
    previous = versions.get_current(db)
    staging = staging_for(workspace, release)
    return [ReleasePart(subject, release, previous, staging) for subject in subjects]


def _split_mission(mission: Mission, records: int) -> list[MissionCells]:
    parts_for_size = math.ceil(records / RECORDS_PER_PART)
    parts_for_cores = min(1 + records // _RECORDS_WORTH_A_CORE, _MAX_PARTS_FOR_CORES)
    parts = min(max(parts_for_size, parts_for_cores), _MAX_PARTS_PER_MISSION)
    return [MissionCells(mission, range(first, 360, parts)) for first in range(parts)]


def is_part_of_split_mission(part: ReleasePart) -> bool:
    """Tell whether a part belongs to a mission that is large enough to have several."""
    return isinstance(part.subject, MissionCells) and len(part.subject.degrees_east) < 360


def write_part(workspace: Workspace, part: ReleasePart) -> None:
    """Write or link the files of one part, and record them in the database. It is safe to run again."""
    workspace = workspace.with_release_settings(part.release)
    # The lock is needed because a worker that was given up for dead may still be writing this part.
    with (
        workspace.db.session_lock(f"part {part.subject}"),
        name_file_if_disk_full(str(part.staging.scratch_folder or tempfile.gettempdir())),
    ):
        match part.subject:
            case MissionCells():
                _add_cells(workspace, part, part.subject)
            case Node():
                _add_node(workspace, part, part.subject)
            case HindcastClimate(hindcast):
                _add_climate(workspace, part, hindcast)
            case StudyOutputs(study):
                _add_study(workspace, part, study)


def _digest_inputs(workspace: Workspace, inputs: object) -> str:
    """Hash what a part is made from, with the format and the settings that also shape its files."""
    return hash_values(FORMAT_VERSION, workspace.settings.release.model_dump(), inputs)


def _link_or_write(
    workspace: Workspace,
    part: ReleasePart,
    part_name: str,
    inputs: object,
    write: Callable[[FilesByPath], list[ReleaseFile]],
) -> None:
    """Link the previous release's files of a part if its inputs are the same, or else call `write`."""
    digest = _digest_inputs(workspace, inputs)
    previous_digest, previous_files = release_files.list_files_of_part(workspace.db, part.previous, part_name)
    if digest == previous_digest and all(map(part.staging.reuse, previous_files.values())):
        files = list(previous_files.values())
    else:
        files = write(previous_files)
    release_files.add_files(workspace.db, part.release, part_name, digest, files)


def _add_cells(workspace: Workspace, part: ReleasePart, share: MissionCells) -> None:
    """Add a share of a mission's cells, and write only those that can have changed."""
    db = workspace.db
    mission = share.mission.name
    part_name = f"altimeter/{mission}"
    mission_calibrations = calibrations.for_release(db, part.release.id, mission)

    def digest_as_of(load: int) -> str:
        last_change = record_counts.last_changing_load(db, mission, load)
        return _digest_inputs(workspace, (last_change, mission_calibrations))

    digest = digest_as_of(part.release.as_of_load)
    digest_with_previous_records = digest_as_of(part.previous.as_of_load)
    previous_digest, previous_mission_files = release_files.list_files_of_part(db, part.previous, part_name)
    previous_files = {
        path: file
        for path, file in previous_mission_files.items()
        if west_edge_360(cell_of_path(path)) in share.degrees_east
    }

    if previous_digest != digest_with_previous_records:
        # The calibrations or the settings have changed, and so any cell may have.
        files = _write_cells(workspace, part, share, mission_calibrations, previous_files, only_cells=None)
    else:
        changed_cells: set[int] = set()
        if digest != previous_digest:
            as_of_loads = (part.previous.as_of_load, part.release.as_of_load)
            changed_cells = record_counts.find_changed_cells(db, mission, share.degrees_east, as_of_loads)
        files, cells_to_write = _link_cells(part.staging, part_name, previous_files, changed_cells)
        if cells_to_write:
            files += _write_cells(
                workspace, part, share, mission_calibrations, previous_files, cells_to_write
            )
    release_files.add_files(db, part.release, part_name, digest, files)


def _link_cells(
    staging: Staging, part_name: str, previous_files: FilesByPath, changed_cells: set[int]
) -> tuple[list[ReleaseFile], set[int]]:
    """Link the files of the unchanged cells. Return them, and the cells that are left to write."""
    linked = []
    cells_to_write = set(changed_cells)
    for file in log_progress(previous_files.values(), f"linking {part_name}"):
        cell = cell_of_path(file.path)
        if cell not in cells_to_write and staging.reuse(file):
            linked.append(file)
        else:
            cells_to_write.add(cell)
    return linked, cells_to_write


def _write_cells(
    workspace: Workspace,
    part: ReleasePart,
    share: MissionCells,
    mission_calibrations: list[Row],
    previous_files: FilesByPath,
    only_cells: set[int] | None,
) -> list[ReleaseFile]:
    """Scan the mission once, and add a file for each of `only_cells`. None means every cell of the share."""
    mission = share.mission
    settings = workspace.settings.release
    files = []
    with tempfile.TemporaryDirectory(prefix=".spill-", dir=part.staging.scratch_folder) as scratch:
        buffer = TileBuffer(Path(scratch), CALIBRATED_RECORD)
        scan_mission(workspace.db, part.release.id, mission.name, share.degrees_east, only_cells, buffer.add)
        for cell, records in log_progress(buffer.drain_by_cell(), f"cells of {mission.name}"):
            path = cell_path(mission, cell, settings)
            box = Region.of_cell(cell)
            content = build_cell_content(mission, records, mission_calibrations, settings)
            files.append(part.staging.add_netcdf(path, box, records["time"], content, previous_files))
    return files


def _add_node(workspace: Workspace, part: ReleasePart, node: Node) -> None:
    """Add the file of a hindcast node."""
    db = workspace.db
    release = part.release
    node_corrections = corrections.for_release(db, release.id, node)

    def write(previous_files: FilesByPath) -> list[ReleaseFile]:
        series, corrected_values = store_corrected_series(db, release.id, node, release.as_of_load)
        applied = {}
        for correction in node_corrections:
            fit = correction.fit
            if isinstance(fit, DirectionFit) and fit.is_withheld:
                continue
            corrected = fit.apply(series, corrected_values.get(fit.variable))
            observations = json.dumps(correction.observations, sort_keys=True)
            provenance = {"origin": correction.origin, "observations": observations}
            applied[fit.variable] = CarriedCorrection.from_fit(fit, corrected, provenance)
        content = build_node_content(node, series, applied, workspace.settings.release)
        box = Region.enclosing(node.lat, node.lon)
        return [part.staging.add_netcdf(node_path(node), box, series.time, content, previous_files)]

    year_ids = nodes.list_year_ids(db, node, release.as_of_load)
    correction_ids = [correction.id for correction in node_corrections]
    inputs = (vars(node), year_ids, correction_ids)
    _link_or_write(workspace, part, f"hindcast/{node.hindcast}/{node.name}", inputs, write)


def _add_climate(workspace: Workspace, part: ReleasePart, hindcast: str) -> None:
    """Add a hindcast's monthly climate, with its validation and figures."""
    climate = climates.for_release(workspace.db, part.release.id, hindcast)
    assert climate is not None
    settings = workspace.settings.release
    folder = climate_file.climate_folder(hindcast)

    def write(previous_files: FilesByPath) -> list[ReleaseFile]:
        from swellmark.reports.climate_figures import draw_climate_figures  # matplotlib is slow to import

        path = climate_file.climate_path(hindcast)
        box = Region.enclosing([node.lat for node in climate.nodes], [node.lon for node in climate.nodes])
        period = np.array([end.removesuffix("Z") for end in climate.summary["period"]], "datetime64[us]")
        content = climate_file.build_climate_content(climate, settings)
        companions = [
            ("validation.json", climate_file.build_validation_json(climate)),
            *draw_climate_figures(climate, settings.comment),
        ]
        files = [part.staging.add_netcdf(path, box, period, content, previous_files)]
        for name, data in companions:
            files.append(part.staging.add_file(f"{folder}/{name}", 0, partial(Path.write_bytes, data=data)))
        return files

    inputs = hash_values(climate.summary, *climate.values.values())
    _link_or_write(workspace, part, folder, inputs, write)


def _add_study(workspace: Workspace, part: ReleasePart, study: str) -> None:
    """Add the files of a coastal study, which the database holds ready-made."""
    study_id = studies.for_release(workspace.db, part.release.id)[study]
    folder = f"coastal/{study}"

    def write(previous_files: FilesByPath) -> list[ReleaseFile]:
        files = []
        for stored in studies.list_files(workspace.db, study_id):
            restore = partial(studies.restore_file, workspace.db, study_id, stored.name)
            file = part.staging.add_file(f"{folder}/{stored.name}", stored.records, restore)
            if stored.box and stored.period is not None:
                file = with_extent(file, stored.box, stored.period)
            files.append(file)
        return files

    _link_or_write(workspace, part, folder, study_id, write)
