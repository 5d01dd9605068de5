"""Correct each hindcast node, into the candidate."""

from collections import defaultdict
from math import floor

from swellmark.config.settings import CorrectionSettings
from swellmark.db.connection import Row
from swellmark.db.fits import climates, corrections
from swellmark.db.records import nodes as stored
from swellmark.db.records.input_files import CANDIDATE
from swellmark.db.releases import versions
from swellmark.domain.records import Node
from swellmark.pipeline.calibration import run as calibrate
from swellmark.pipeline.correction.batches import NodeBatch, borrow_for_batch, fit_batch
from swellmark.pipeline.parallel import run_tasks
from swellmark.pipeline.spatial import node_series
from swellmark.pipeline.workspace import Workspace
from swellmark.util.errors import InputError
from swellmark.util.progress import log

TILE_DEGREES = 2
MAX_IN_BATCH = 32


def plan_node_batches(
    workspace: Workspace, as_of_load: int, settings: CorrectionSettings, hindcast: str | None = None
) -> list[NodeBatch]:
    """Nodes that lie together, as they share observations. The as_of_load fixes the batches and their order."""
    nodes = stored.list_nodes(workspace.db, as_of_load)
    names = sorted({node.hindcast for node in nodes})
    if hindcast is not None and hindcast not in names:
        choice = f"choose from {', '.join(names)}" if names else "ingest one first"
        raise InputError(f"there is no hindcast {hindcast!r}; {choice}")
    tiles: dict[tuple[str, int, int], list[Node]] = defaultdict(list)
    for node in (node for node in nodes if hindcast in (None, node.hindcast)):
        tiles[node.hindcast, floor(node.lat / TILE_DEGREES), floor(node.lon / TILE_DEGREES)].append(node)
    return [
        NodeBatch(tile[start : start + MAX_IN_BATCH], as_of_load, settings)
        for tile in tiles.values()
        for start in range(0, len(tile), MAX_IN_BATCH)
    ]


def prepare_correction(workspace: Workspace, as_of_load: int, settings: CorrectionSettings) -> None:
    calibrate.add_default_calibrations(workspace.db, as_of_load)
    versions.record_settings(workspace.db, "correction", settings.model_dump())
    versions.record_settings(
        workspace.db, "hindcasts", workspace.settings.model_dump(mode="json")["hindcasts"]
    )
    for name in sorted(
        set(workspace.settings.hindcasts)
        - {one.hindcast for one in stored.list_nodes(workspace.db, as_of_load)}
    ):
        log.warning("the settings have [hindcasts.%s], but no hindcast of that name is stored", name)


def correct_hindcasts(
    workspace: Workspace, as_of_load: int, settings: CorrectionSettings, hindcast: str | None = None
) -> list[Row]:
    """What was decided for each node and variable."""
    batches = plan_node_batches(workspace, as_of_load, settings, hindcast)
    nodes = {(one.hindcast, one.name): one for batch in batches for one in batch.nodes}
    prepare_correction(workspace, as_of_load, settings)
    decided = [
        row
        for work, doing in (
            (fit_batch, "fitting batches of nodes"),
            (borrow_for_batch, "lending to other nodes"),
        )
        for rows in run_tasks(work, workspace, batches, doing, sum(len(one.nodes) for one in batches) > 4)
        for row in rows
    ]
    by_climate = {
        name: node_series.apply_climate_correction(workspace.db, name)
        for name in climates.list_hindcasts(workspace.db, CANDIDATE)
    }
    # A node without pairs now has its climate's correction again.
    for row in (one for one in decided if one["variable"] == "hs" and by_climate.get(one["hindcast"])):
        row |= corrections.get_candidate_summary(workspace.db, nodes[row["hindcast"], row["node"]], "hs")
    return sorted(decided, key=lambda row: (row["hindcast"], row["node"]))
