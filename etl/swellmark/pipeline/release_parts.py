"""Write one part of a release, a mission or a node, or link it if nothing in it has changed."""

import json
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from swellmark.pipeline.correction import corrected_series
from swellmark.pipeline.workspace import Workspace
from swellmark.products import documents
from swellmark.products.altimeter_cell import cell_document, cell_path
from swellmark.products.hindcast_node import Applied, node_document, node_path
from swellmark.products.release_folder import Staging
from swellmark.products.spill import Spill
from swellmark.shared.digests import digest
from swellmark.shared.missions import Mission
from swellmark.shared.progress import log_progress
from swellmark.shared.records import Node, ReleaseFile
from swellmark.store import calibrations, corrections, nodes, releases
from swellmark.store.releases import Release

Previous = Mapping[str, ReleaseFile]


@dataclass(frozen=True)
class Part:
    subject: Mission | Node
    release: Release
    previous: Release
    staging: Staging


@dataclass(frozen=True)
class Written:
    kind: str
    files: int
    records: int
    unchanged: int


def write_part(space: Workspace, part: Part) -> Written:
    if isinstance(part.subject, Mission):
        return _mission(space, part, part.subject)
    return _node(space, part, part.subject)


def _link_or_write(
    space: Workspace, part: Part, name: str, made_from: object, write: Callable[[Previous], list[ReleaseFile]]
) -> Written:
    state = digest(documents.FORMAT_VERSION, space.settings.release.model_dump(), made_from)
    state_before, before = releases.files_of_part(space.db, part.previous, name)
    if state == state_before and all(
        map(part.staging.reuse, log_progress(before.values(), f"linking {name}"))
    ):
        files = list(before.values())
    else:
        files = write(before)
    releases.add_files(space.db, part.release, name, state, files)
    unchanged = sum(before.get(one.path) == one for one in files)
    return Written(name.partition("/")[0], len(files), sum(one.records for one in files), unchanged)


def _mission(space: Workspace, part: Part, mission: Mission) -> Written:
    db, settings = space.db, space.settings.release
    pinned = calibrations.pinned(db, part.release.id, mission.name)

    def write(previous: Previous) -> list[ReleaseFile]:
        with tempfile.TemporaryDirectory(prefix=".spill-", dir=part.staging.folder.parent) as scratch:
            spill = Spill(Path(scratch), calibrations.RECORD)
            calibrations.scan_mission(db, part.release.id, mission.name, spill.add)
            return [
                part.staging.add_netcdf(
                    cell_path(mission, cell, settings),
                    records.size,
                    cell_document(mission, records, pinned, settings),
                    previous,
                )
                for cell, records in log_progress(spill.by_cell(), f"cells of {mission.name}")
            ]

    made_from = calibrations.last_change(db, mission.name, part.release.horizon), pinned
    return _link_or_write(space, part, f"altimeter/{mission.name}", made_from, write)


def _node(space: Workspace, part: Part, node: Node) -> Written:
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
        return [part.staging.add_netcdf(node_path(node), series.time.size, document, previous)]

    made_from = vars(node), nodes.year_ids(db, node, release.horizon), [one.id for one in pinned]
    return _link_or_write(space, part, f"hindcast/{node.hindcast}/{node.name}", made_from, write)
