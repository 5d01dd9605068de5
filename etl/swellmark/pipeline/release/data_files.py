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
from swellmark.db.releases.versions import Release
from swellmark.domain.cells import degree_east
from swellmark.domain.missions import Mission, find_mission
from swellmark.domain.records import Node, ReleaseFile
from swellmark.domain.region import Region
from swellmark.pipeline.correction import corrected_series
from swellmark.pipeline.workspace import Workspace
from swellmark.products.netcdf import climate_file
from swellmark.products.netcdf import writer as documents
from swellmark.products.netcdf.altimeter_cell import cell_document, cell_of_path, cell_path
from swellmark.products.netcdf.hindcast_node import Applied, node_document, node_path
from swellmark.products.release.staging import Staging, placed
from swellmark.products.release.tile_buffer import Spill
from swellmark.util.errors import writing_to
from swellmark.util.hashing import digest
from swellmark.util.progress import log_progress

RECORDS_IN_PART = 25_000_000
"""Each part scans its whole mission, so they are few: enough to share the writing and bound the spill."""
_RECORDS_WORTH_A_PART, _PARTS_AT_LEAST, _PARTS_AT_MOST = 100_000, 4, 18

Previous = Mapping[str, ReleaseFile]


@dataclass(frozen=True)
class Cells:
    mission: Mission
    degrees_east: range
    """Every so many, and not a band, so that a small region too is shared evenly."""


@dataclass(frozen=True)
class ClimateOf:
    hindcast: str


@dataclass(frozen=True)
class CoastOf:
    study: str


Subject = Cells | Node | ClimateOf | CoastOf


@dataclass(frozen=True)
class Part:
    subject: Subject
    release: Release
    previous: Release
    staging: Staging


def staging_of(space: Workspace, release: Release) -> Staging:
    previous = versions.current(space.db)
    same = previous.software == release.software
    return Staging(space.releases, str(release.version), previous.version, same_software=same)


def plan_parts(space: Workspace, release: Release) -> list[Part]:
    """The release fixes them, and their order."""
    subjects: list[Subject] = []
    for mission, records in record_counts.records_read(space.db, release.horizon).items():
        for_the_cores = min(1 + records // _RECORDS_WORTH_A_PART, _PARTS_AT_LEAST)
        shares = min(max(math.ceil(records / RECORDS_IN_PART), for_the_cores), _PARTS_AT_MOST)
        subjects += [Cells(find_mission(mission), range(first, 360, shares)) for first in range(shares)]
    subjects += versions.nodes_as_pinned(space.db, release, nodes.nodes(space.db, release.horizon))
    subjects += map(ClimateOf, climates.hindcasts(space.db, release.id))
    subjects += map(CoastOf, studies.pinned(space.db, release.id))
    previous, staging = versions.current(space.db), staging_of(space, release)
    return [Part(one, release, previous, staging) for one in subjects]


def is_a_share(part: Part) -> bool:
    """Of a mission that is large enough to be split."""
    return isinstance(part.subject, Cells) and len(part.subject.degrees_east) < 360


def write_part(space: Workspace, part: Part) -> None:
    space = space.as_of(part.release)
    # A worker that was given up for dead may still be at it.
    with (
        space.db.holding(f"part {part.subject}"),
        writing_to(str(part.staging.scratch or tempfile.gettempdir())),
    ):
        match part.subject:
            case Cells():
                _cells(space, part, part.subject)
            case Node():
                _node(space, part, part.subject)
            case ClimateOf(hindcast):
                _climate(space, part, hindcast)
            case CoastOf(study):
                _coast(space, part, study)


def _state(space: Workspace, made_from: object) -> str:
    return digest(documents.FORMAT_VERSION, space.settings.release.model_dump(), made_from)


def _link_or_write(
    space: Workspace, part: Part, name: str, made_from: object, write: Callable[[Previous], list[ReleaseFile]]
) -> None:
    state = _state(space, made_from)
    state_before, before = versions.files_of_part(space.db, part.previous, name)
    linked = state == state_before and all(map(part.staging.reuse, before.values()))
    versions.add_files(
        space.db, part.release, name, state, list(before.values()) if linked else write(before)
    )


def _cells(space: Workspace, part: Part, share: Cells) -> None:
    db, mission, name = space.db, share.mission, f"altimeter/{share.mission.name}"
    pinned, horizons = (
        calibrations.pinned(db, part.release.id, mission.name),
        (part.previous.horizon, part.release.horizon),
    )
    then, now = (
        _state(space, (record_counts.last_change(db, mission.name, one), pinned)) for one in horizons
    )
    state_before, whole = versions.files_of_part(db, part.previous, name)
    before = {
        path: file for path, file in whole.items() if degree_east(cell_of_path(path)) in share.degrees_east
    }
    files, stale = [], None
    if state_before == then:  # the calibrations are as before, so only the cells with other records change
        stale = (
            set()
            if then == now
            else record_counts.changed_cells(db, mission.name, share.degrees_east, horizons)
        )
        for file in log_progress(before.values(), f"linking {name}"):
            if (cell := cell_of_path(file.path)) not in stale and part.staging.reuse(file):
                files.append(file)
            else:
                stale.add(cell)
    if stale != set():
        with tempfile.TemporaryDirectory(prefix=".spill-", dir=part.staging.scratch) as scratch:
            spill, settings = Spill(Path(scratch), calibrations.RECORD), space.settings.release
            calibrations.scan_mission(db, part.release.id, mission.name, share.degrees_east, stale, spill.add)
            for cell, records in log_progress(spill.by_cell(), f"cells of {mission.name}"):
                path, box = cell_path(mission, cell, settings), Region.of_cell(cell)
                document = cell_document(mission, records, pinned, settings)
                files.append(part.staging.add_netcdf(path, box, records["time"], document, before))
    versions.add_files(db, part.release, name, now, files)


def _node(space: Workspace, part: Part, node: Node) -> None:
    db, release = space.db, part.release
    pinned = corrections.pinned(db, release.id, node)

    def write(previous: Previous) -> list[ReleaseFile]:
        series, corrected = corrected_series.fill(db, release.id, node, release.horizon)
        applied = [
            Applied(
                one.fit,
                one.fit.apply(series, corrected.get(one.fit.variable)),
                {"origin": one.origin, "observations": json.dumps(one.observations, sort_keys=True)},
            )
            for one in pinned
        ]
        document = node_document(node, series, applied, space.settings.release)
        return [
            part.staging.add_netcdf(
                node_path(node), Region.holding(node.lat, node.lon), series.time, document, previous
            )
        ]

    made_from = vars(node), nodes.year_ids(db, node, release.horizon), [one.id for one in pinned]
    _link_or_write(space, part, f"hindcast/{node.hindcast}/{node.name}", made_from, write)


def _climate(space: Workspace, part: Part, hindcast: str) -> None:
    climate, settings = climates.pinned(space.db, part.release.id, hindcast), space.settings.release
    assert climate is not None
    folder = climate_file.climate_folder(hindcast)

    def write(previous: Previous) -> list[ReleaseFile]:
        from swellmark.reports.climate_figures import figures  # matplotlib is slow to import

        box = Region.holding([one.lat for one in climate.nodes], [one.lon for one in climate.nodes])
        period = np.array([one.removesuffix("Z") for one in climate.summary["period"]], "datetime64[us]")
        document = climate_file.climate_document(climate, settings)
        others = [("validation.json", climate_file.validation(climate)), *figures(climate, settings.comment)]
        return [
            part.staging.add_netcdf(climate_file.climate_path(hindcast), box, period, document, previous),
            *(
                part.staging.add(f"{folder}/{name}", 0, partial(Path.write_bytes, data=content))
                for name, content in others
            ),
        ]

    _link_or_write(space, part, folder, digest(climate.summary, *climate.values.values()), write)


def _coast(space: Workspace, part: Part, study: str) -> None:
    study_id, folder = studies.pinned(space.db, part.release.id)[study], f"coastal/{study}"

    def write(previous: Previous) -> list[ReleaseFile]:
        written = []
        for one in studies.files(space.db, study_id):
            copy = partial(studies.copy_file, space.db, study_id, one.name)
            file = part.staging.add(f"{folder}/{one.name}", one.records, copy)
            written.append(placed(file, one.box, one.period) if one.box and one.period is not None else file)
        return written

    _link_or_write(space, part, folder, study_id, write)
