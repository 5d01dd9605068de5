"""Write a release's data files, or link those of the previous release where nothing has changed.

The work is divided into parts that can run side by side: a share of a mission's files, a hindcast node, a
monthly climate or a coastal study.
"""

import json
import math
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from swellmark.db.fits import climates, corrections, studies
from swellmark.db.records import nodes, record_counts
from swellmark.db.releases import versions
from swellmark.db.releases.redistributable_buoys import list_unmarked_stations_in_study
from swellmark.db.releases.versions import Release
from swellmark.domain.carried_corrections import CarriedCorrection
from swellmark.domain.missions import find_stored_mission
from swellmark.domain.records import Node, ReleaseFile
from swellmark.domain.region import Region
from swellmark.pipeline.correction.corrected_series import store_corrected_series
from swellmark.pipeline.release.buoy_files import RedistributableBuoys, add_buoy_file, plan_buoy_part
from swellmark.pipeline.release.metadata_files import write_report
from swellmark.pipeline.release.mission_files import add_mission_files
from swellmark.pipeline.release.parts import FilesByPath, ReleasePart, link_or_write
from swellmark.pipeline.release.shared_scan import MissionShare
from swellmark.pipeline.workspace import Workspace
from swellmark.products.netcdf import climate_file
from swellmark.products.netcdf.coastal_library import LIBRARY_FILE
from swellmark.products.netcdf.hindcast_node import build_node_content, node_path
from swellmark.products.release.staging import Staging, with_extent
from swellmark.util.errors import name_file_if_disk_full
from swellmark.util.hashing import hash_values
from swellmark_models.corrections.direction.fit import DirectionFit

RECORDS_PER_PART = 16_000_000
_MAX_PARTS_PER_MISSION = 18
# A smaller mission is also split, to use several cores.
_RECORDS_WORTH_A_CORE = 200_000
_MAX_PARTS_FOR_CORES = 4


@dataclass(frozen=True)
class HindcastClimate:
    """A hindcast's monthly climate, with its validation and figures."""

    hindcast: str


@dataclass(frozen=True)
class StudyOutputs:
    """The files of a coastal study."""

    study: str


@dataclass(frozen=True)
class Report:
    """The release's report. It is no data file, and so is in no plan, but it can be drawn beside them."""


Subject = MissionShare | Node | HindcastClimate | StudyOutputs | RedistributableBuoys | Report


def staging_for(workspace: Workspace, release: Release) -> Staging:
    """Return the staging of a release that is to follow the current one."""
    previous = versions.get_current(workspace.db)
    same_software = previous.software == release.software
    return Staging(workspace.releases, str(release.version), previous.version, same_software=same_software)


def plan_parts(workspace: Workspace, release: Release, for_one_process: bool = False) -> list[ReleasePart]:
    """Divide a release's data files into parts.

    The parts and their order depend on the release alone, so a task can name a part by its number.
    `for_one_process` leaves each mission whole, so that its scratch files need not be in the staging.
    """
    db = workspace.db
    subjects: list[Subject] = []
    for mission, records in record_counts.count_records_read(db, release.as_of_load).items():
        shares = 1 if for_one_process else _count_shares(records)
        subjects += [MissionShare(find_stored_mission(mission), number, shares) for number in range(shares)]
    subjects += versions.nodes_for_release(db, release, nodes.list_nodes(db, release.as_of_load))
    subjects += map(HindcastClimate, climates.list_hindcasts(db, release.id))
    subjects += map(StudyOutputs, studies.for_release(db, release.id))
    subjects += plan_buoy_part(workspace, release)
    previous = versions.get_current(db)
    staging = staging_for(workspace, release)
    return [ReleasePart(subject, release, previous, staging) for subject in subjects]


def _count_shares(records: int) -> int:
    """Choose how many tasks share a mission of this many records."""
    parts_for_size = math.ceil(records / RECORDS_PER_PART)
    parts_for_cores = min(1 + records // _RECORDS_WORTH_A_CORE, _MAX_PARTS_FOR_CORES)
    return min(max(parts_for_size, parts_for_cores), _MAX_PARTS_PER_MISSION)


def write_part(workspace: Workspace, part: ReleasePart) -> None:
    """Write or link the files of one part, and record them in the database. It is safe to run again."""
    workspace = workspace.with_release_settings(part.release)
    # The lock is needed because a worker that was given up for dead may still be writing this part.
    with (
        workspace.db.session_lock(f"part {part.subject}"),
        name_file_if_disk_full(str(part.staging.scratch_folder or tempfile.gettempdir())),
    ):
        match part.subject:
            case MissionShare():
                add_mission_files(workspace, part, part.subject)
            case Node():
                _add_node(workspace, part, part.subject)
            case HindcastClimate(hindcast):
                _add_climate(workspace, part, hindcast)
            case StudyOutputs(study):
                _add_study(workspace, part, study)
            case RedistributableBuoys():
                add_buoy_file(workspace, part)
            case Report():
                write_report(workspace, part.release, part.staging)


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
    link_or_write(workspace, part, f"hindcast/{node.hindcast}/{node.name}", inputs, write)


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
    link_or_write(workspace, part, folder, inputs, write)


def _add_study(workspace: Workspace, part: ReleasePart, study: str) -> None:
    """Add the files of a coastal study, which the database holds ready-made."""
    study_id = studies.for_release(workspace.db, part.release.id)[study]
    folder = f"coastal/{study}"
    # The library holds the whole forcing, which may be a buoy's series.
    withholds_library = bool(list_unmarked_stations_in_study(workspace.db, part.release, study_id))

    def write(previous_files: FilesByPath) -> list[ReleaseFile]:
        files = []
        for stored in studies.list_files(workspace.db, study_id):
            if withholds_library and stored.name == LIBRARY_FILE:
                continue
            restore = partial(studies.restore_file, workspace.db, study_id, stored.name)
            file = part.staging.add_file(f"{folder}/{stored.name}", stored.records, restore)
            if stored.box and stored.period is not None:
                file = with_extent(file, stored.box, stored.period)
            files.append(file)
        return files

    link_or_write(workspace, part, folder, (study_id, withholds_library), write)
