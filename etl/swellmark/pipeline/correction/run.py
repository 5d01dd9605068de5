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
from swellmark.pipeline.correction.batches import Batch, fit_batch, lend_to_batch
from swellmark.pipeline.parallel import run_tasks
from swellmark.pipeline.spatial import node_series
from swellmark.pipeline.workspace import Workspace
from swellmark.util.errors import InputError
from swellmark.util.progress import log

TILE_DEGREES = 2
MOST_IN_BATCH = 32


def plan_batches(
    space: Workspace, horizon: int, settings: CorrectionSettings, hindcast: str | None = None
) -> list[Batch]:
    """Nodes that lie together, as they share observations. The horizon fixes the batches and their order."""
    nodes = stored.nodes(space.db, horizon)
    names = sorted({node.hindcast for node in nodes})
    if hindcast is not None and hindcast not in names:
        choice = f"choose from {', '.join(names)}" if names else "ingest one first"
        raise InputError(f"there is no hindcast {hindcast!r}; {choice}")
    tiles: dict[tuple[str, int, int], list[Node]] = defaultdict(list)
    for node in (node for node in nodes if hindcast in (None, node.hindcast)):
        tiles[node.hindcast, floor(node.lat / TILE_DEGREES), floor(node.lon / TILE_DEGREES)].append(node)
    return [
        Batch(tile[start : start + MOST_IN_BATCH], horizon, settings)
        for tile in tiles.values()
        for start in range(0, len(tile), MOST_IN_BATCH)
    ]


def prepare(space: Workspace, horizon: int, settings: CorrectionSettings) -> None:
    calibrate.fill_defaults(space.db, horizon)
    versions.note_settings(space.db, "correction", settings.model_dump())
    versions.note_settings(space.db, "hindcasts", space.settings.model_dump(mode="json")["hindcasts"])
    for name in sorted(
        set(space.settings.hindcasts) - {one.hindcast for one in stored.nodes(space.db, horizon)}
    ):
        log.warning("the settings have [hindcasts.%s], but no hindcast of that name is stored", name)


def correct(
    space: Workspace, horizon: int, settings: CorrectionSettings, hindcast: str | None = None
) -> list[Row]:
    """What was decided for each node and variable."""
    batches = plan_batches(space, horizon, settings, hindcast)
    nodes = {(one.hindcast, one.name): one for batch in batches for one in batch.nodes}
    prepare(space, horizon, settings)
    decided = [
        row
        for work, doing in (
            (fit_batch, "fitting batches of nodes"),
            (lend_to_batch, "lending to other nodes"),
        )
        for rows in run_tasks(work, space, batches, doing, sum(len(one.nodes) for one in batches) > 4)
        for row in rows
    ]
    by_climate = {
        name: node_series.settle(space.db, name) for name in climates.hindcasts(space.db, CANDIDATE)
    }
    # A node without pairs now has its climate's correction again.
    for row in (one for one in decided if one["variable"] == "hs" and by_climate.get(one["hindcast"])):
        row |= corrections.summary(space.db, nodes[row["hindcast"], row["node"]], "hs")
    return sorted(decided, key=lambda row: (row["hindcast"], row["node"]))
