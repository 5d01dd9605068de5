"""Write one part of a release, or link it if nothing in it has changed."""

import json
import math
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from swellmark.db.fits import calibrations, climates, corrections, studies
from swellmark.db.records import nodes, record_counts
from swellmark.db.releases import versions
from swellmark.db.releases.mission_scan import CALIBRATED_RECORD, scan_mission
from swellmark.db.releases.versions import Release
from swellmark.domain.cells import west_edge_360
from swellmark.domain.missions import Mission, find_mission
from swellmark.domain.records import Node, ReleaseFile
from swellmark.domain.region import Region
from swellmark.pipeline.correction import corrected_series
from swellmark.pipeline.workspace import Workspace
from swellmark.products.netcdf import climate_file
from swellmark.products.netcdf import writer as documents
from swellmark.products.netcdf.altimeter_cell import build_cell_content, cell_of_path, cell_path
from swellmark.products.netcdf.hindcast_node import AppliedCorrection, build_node_content, node_path
from swellmark.products.release.staging import Staging, with_extent
from swellmark.products.release.tile_buffer import TileBuffer
from swellmark.util.errors import name_file_if_disk_full
from swellmark.util.hashing import hash_values
from swellmark.util.progress import log_progress

RECORDS_PER_PART = 25_000_000
"""Each part scans its whole mission, so they are few: enough to share the writing and bound the spill."""
_RECORDS_WORTH_A_PART, _PARTS_AT_LEAST, _PARTS_AT_MOST = 100_000, 4, 18

Previous = Mapping[str, ReleaseFile]


@dataclass(frozen=True)
class MissionCells:
    mission: Mission
    degrees_east: range
    """Every so many, and not a band, so that a small region too is shared evenly."""


@dataclass(frozen=True)
class HindcastClimate:
    hindcast: str


@dataclass(frozen=True)
class StudyOutputs:
    study: str


Subject = MissionCells | Node | HindcastClimate | StudyOutputs


@dataclass(frozen=True)
class ReleasePart:
    subject: Subject
    release: Release
    previous: Release
    staging: Staging


def staging_for(workspace: Workspace, release: Release) -> Staging:
    previous = versions.get_current(workspace.db)
    same = previous.software == release.software
    return Staging(workspace.releases, str(release.version), previous.version, same_software=same)


def plan_parts(workspace: Workspace, release: Release) -> list[ReleasePart]:
    """The release fixes them, and their order."""
    subjects: list[Subject] = []
    for mission, records in record_counts.count_records_read(workspace.db, release.as_of_load).items():
        for_the_cores = min(1 + records // _RECORDS_WORTH_A_PART, _PARTS_AT_LEAST)
        shares = min(max(math.ceil(records / RECORDS_PER_PART), for_the_cores), _PARTS_AT_MOST)
        subjects += [
            MissionCells(find_mission(mission), range(first, 360, shares)) for first in range(shares)
        ]
    subjects += versions.nodes_for_release(
        workspace.db, release, nodes.list_nodes(workspace.db, release.as_of_load)
    )
    subjects += map(HindcastClimate, climates.list_hindcasts(workspace.db, release.id))
    subjects += map(StudyOutputs, studies.for_release(workspace.db, release.id))
    previous, staging = versions.get_current(workspace.db), staging_for(workspace, release)
    return [ReleasePart(one, release, previous, staging) for one in subjects]


def is_part_of_split_mission(part: ReleasePart) -> bool:
    """Of a mission that is large enough to be split."""
    return isinstance(part.subject, MissionCells) and len(part.subject.degrees_east) < 360


def write_part(workspace: Workspace, part: ReleasePart) -> None:
    workspace = workspace.with_release_settings(part.release)
    # A worker that was given up for dead may still be at it.
    with (
        workspace.db.session_lock(f"part {part.subject}"),
        name_file_if_disk_full(str(part.staging.scratch_folder or tempfile.gettempdir())),
    ):
        match part.subject:
            case MissionCells():
                _cells(workspace, part, part.subject)
            case Node():
                _node(workspace, part, part.subject)
            case HindcastClimate(hindcast):
                _climate(workspace, part, hindcast)
            case StudyOutputs(study):
                _coast(workspace, part, study)


def _digest_inputs(workspace: Workspace, made_from: object) -> str:
    return hash_values(documents.FORMAT_VERSION, workspace.settings.release.model_dump(), made_from)


def _link_or_write(
    workspace: Workspace,
    part: ReleasePart,
    name: str,
    made_from: object,
    write: Callable[[Previous], list[ReleaseFile]],
) -> None:
    state = _digest_inputs(workspace, made_from)
    state_before, before = versions.list_files_of_part(workspace.db, part.previous, name)
    linked = state == state_before and all(map(part.staging.reuse, before.values()))
    versions.add_files(
        workspace.db, part.release, name, state, list(before.values()) if linked else write(before)
    )


def _cells(workspace: Workspace, part: ReleasePart, share: MissionCells) -> None:
    db, mission, name = workspace.db, share.mission, f"altimeter/{share.mission.name}"
    pinned, as_of_loads = (
        calibrations.for_release(db, part.release.id, mission.name),
        (part.previous.as_of_load, part.release.as_of_load),
    )
    then, now = (
        _digest_inputs(workspace, (record_counts.last_changing_load(db, mission.name, one), pinned))
        for one in as_of_loads
    )
    state_before, whole = versions.list_files_of_part(db, part.previous, name)
    before = {
        path: file for path, file in whole.items() if west_edge_360(cell_of_path(path)) in share.degrees_east
    }
    files, stale = [], None
    if state_before == then:  # the calibrations are as before, so only the cells with other records change
        stale = (
            set()
            if then == now
            else record_counts.find_changed_cells(db, mission.name, share.degrees_east, as_of_loads)
        )
        for file in log_progress(before.values(), f"linking {name}"):
            if (cell := cell_of_path(file.path)) not in stale and part.staging.reuse(file):
                files.append(file)
            else:
                stale.add(cell)
    if stale != set():
        with tempfile.TemporaryDirectory(prefix=".spill-", dir=part.staging.scratch_folder) as scratch:
            spill, settings = (
                TileBuffer(Path(scratch), CALIBRATED_RECORD),
                workspace.settings.release,
            )
            scan_mission(db, part.release.id, mission.name, share.degrees_east, stale, spill.add)
            for cell, records in log_progress(spill.by_cell(), f"cells of {mission.name}"):
                path, box = cell_path(mission, cell, settings), Region.of_cell(cell)
                document = build_cell_content(mission, records, pinned, settings)
                files.append(part.staging.add_netcdf(path, box, records["time"], document, before))
    versions.add_files(db, part.release, name, now, files)


def _node(workspace: Workspace, part: ReleasePart, node: Node) -> None:
    db, release = workspace.db, part.release
    pinned = corrections.for_release(db, release.id, node)

    def write(previous: Previous) -> list[ReleaseFile]:
        series, corrected = corrected_series.store_corrected_series(db, release.id, node, release.as_of_load)
        applied = [
            AppliedCorrection(
                one.fit,
                one.fit.apply(series, corrected.get(one.fit.variable)),
                {"origin": one.origin, "observations": json.dumps(one.observations, sort_keys=True)},
            )
            for one in pinned
        ]
        document = build_node_content(node, series, applied, workspace.settings.release)
        return [
            part.staging.add_netcdf(
                node_path(node), Region.enclosing(node.lat, node.lon), series.time, document, previous
            )
        ]

    made_from = vars(node), nodes.list_year_ids(db, node, release.as_of_load), [one.id for one in pinned]
    _link_or_write(workspace, part, f"hindcast/{node.hindcast}/{node.name}", made_from, write)


def _climate(workspace: Workspace, part: ReleasePart, hindcast: str) -> None:
    climate, settings = (
        climates.for_release(workspace.db, part.release.id, hindcast),
        workspace.settings.release,
    )
    assert climate is not None
    folder = climate_file.climate_folder(hindcast)

    def write(previous: Previous) -> list[ReleaseFile]:
        from swellmark.reports.climate_figures import draw_climate_figures  # matplotlib is slow to import

        box = Region.enclosing([one.lat for one in climate.nodes], [one.lon for one in climate.nodes])
        period = np.array([one.removesuffix("Z") for one in climate.summary["period"]], "datetime64[us]")
        document = climate_file.build_climate_content(climate, settings)
        others = [
            ("validation.json", climate_file.build_validation_json(climate)),
            *draw_climate_figures(climate, settings.comment),
        ]
        return [
            part.staging.add_netcdf(climate_file.climate_path(hindcast), box, period, document, previous),
            *(
                part.staging.add_file(f"{folder}/{name}", 0, partial(Path.write_bytes, data=content))
                for name, content in others
            ),
        ]

    _link_or_write(workspace, part, folder, hash_values(climate.summary, *climate.values.values()), write)


def _coast(workspace: Workspace, part: ReleasePart, study: str) -> None:
    study_id, folder = studies.for_release(workspace.db, part.release.id)[study], f"coastal/{study}"

    def write(previous: Previous) -> list[ReleaseFile]:
        written = []
        for one in studies.list_files(workspace.db, study_id):
            copy = partial(studies.restore_file, workspace.db, study_id, one.name)
            file = part.staging.add_file(f"{folder}/{one.name}", one.records, copy)
            written.append(
                with_extent(file, one.box, one.period) if one.box and one.period is not None else file
            )
        return written

    _link_or_write(workspace, part, folder, study_id, write)
