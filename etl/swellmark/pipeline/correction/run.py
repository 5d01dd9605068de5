"""Fit a bias correction at each hindcast node, and add it to the candidate."""

from collections import defaultdict
from dataclasses import replace
from math import floor

from swellmark.config.settings import CorrectionSettings
from swellmark.db.connection import Database
from swellmark.db.fits import climates
from swellmark.db.records.input_files import CANDIDATE
from swellmark.db.records.nodes import list_nodes
from swellmark.db.releases import versions
from swellmark.domain.records import Node
from swellmark.pipeline.calibration.run import add_default_calibrations
from swellmark.pipeline.correction.batches import NodeBatch, borrow_for_batch, fit_batch
from swellmark.pipeline.correction.results import NodeCorrectionResult, read_result
from swellmark.pipeline.parallel import run_tasks
from swellmark.pipeline.spatial.node_series import apply_climate_correction
from swellmark.pipeline.workspace import Workspace
from swellmark.util.errors import InputError
from swellmark.util.progress import log
from swellmark_models.corrections.direction.fit import VARIABLES

TILE_DEGREES = 2
MAX_NODES_IN_BATCH = 32
_MAX_SERIAL_NODES = 4  # so few are not worth starting workers for


def plan_node_batches(
    workspace: Workspace, as_of_load: int, settings: CorrectionSettings, hindcast: str | None = None
) -> list[NodeBatch]:
    """Split the nodes into batches that lie together, and so share their observations.

    The same `as_of_load` always gives the same batches in the same order, so a task can name them by number.
    """
    nodes = list_nodes(workspace.db, as_of_load)
    if hindcast is not None:
        names = sorted({node.hindcast for node in nodes})
        if hindcast not in names:
            remedy = f"choose from {', '.join(names)}" if names else "ingest one first"
            raise InputError(f"there is no hindcast {hindcast!r}; {remedy}")
        nodes = [node for node in nodes if node.hindcast == hindcast]

    tiles: dict[tuple[str, int, int], list[Node]] = defaultdict(list)
    for node in nodes:
        tiles[node.hindcast, floor(node.lat / TILE_DEGREES), floor(node.lon / TILE_DEGREES)].append(node)
    return [
        NodeBatch(tile[start : start + MAX_NODES_IN_BATCH], as_of_load, settings)
        for tile in tiles.values()
        for start in range(0, len(tile), MAX_NODES_IN_BATCH)
    ]


def prepare_correction(workspace: Workspace, as_of_load: int, settings: CorrectionSettings) -> None:
    """Give the candidate what every batch needs: a calibration of each altimeter, and the settings used."""
    db = workspace.db
    add_default_calibrations(db, as_of_load)
    versions.record_settings(db, "correction", settings.model_dump())
    versions.record_settings(db, "hindcasts", workspace.settings.model_dump(mode="json")["hindcasts"])
    stored_hindcasts = {node.hindcast for node in list_nodes(db, as_of_load)}
    for name in sorted(set(workspace.settings.hindcasts) - stored_hindcasts):
        log.warning("the settings have [hindcasts.%s], but no hindcast of that name is stored", name)


def correct_hindcasts(
    workspace: Workspace,
    as_of_load: int,
    settings: CorrectionSettings,
    hindcast: str | None = None,
    variable: str | None = None,
) -> list[NodeCorrectionResult]:
    """Fit a bias correction at each hindcast node, and add it to the candidate.

    A node is fitted to the buoys and altimeter passes near it. With too few of those, it takes a neighbour's
    correction or that of the spatial calibration, or stays raw. A node that fails stops no other.

    Parameters
    ----------
    workspace : Workspace
        The home to work in. The caller holds the update lock.
    as_of_load : int
        The last load whose records are used.
    settings : CorrectionSettings
        The rules for pairing, and the method or how to choose it.
    hindcast : str, optional
        The name of the only hindcast to correct. By default, all are.
    variable : {"hs", "tp", "tm", "wind", "dir"}, optional
        The only variable to correct. Naming "dir" applies its correction, which is otherwise only scored.

    Returns
    -------
    list of NodeCorrectionResult
        A result for each node and variable, in the order of hindcast and node.

    Raises
    ------
    InputError
        If no hindcast has that name, or that variable.
    """
    if variable not in (None, *VARIABLES):
        raise InputError(f"--variable: choose from {', '.join(VARIABLES)}, not {variable!r}")
    planned = plan_node_batches(workspace, as_of_load, settings, hindcast)
    batches = [replace(batch, only_variable=variable) for batch in planned]
    nodes = [node for batch in batches for node in batch.nodes]
    prepare_correction(workspace, as_of_load, settings)

    parallel = len(nodes) > _MAX_SERIAL_NODES
    results: list[NodeCorrectionResult] = []
    for batch_results in run_tasks(fit_batch, workspace, batches, "fitting batches of nodes", parallel):
        results += batch_results
    for batch_results in run_tasks(borrow_for_batch, workspace, batches, "lending to other nodes", parallel):
        results += batch_results
    if variable and nodes and not results:
        raise InputError(f"--variable: no node has {variable}; ingest a hindcast that has it")
    results = _restore_climate_corrections(workspace.db, nodes, results)
    return sorted(results, key=lambda result: (result.hindcast, result.node))


def _restore_climate_corrections(
    db: Database, nodes: list[Node], results: list[NodeCorrectionResult]
) -> list[NodeCorrectionResult]:
    """Give the nodes without pairs their spatial correction again, and bring the results up to date."""
    affected_hindcasts = set()
    for hindcast in climates.list_hindcasts(db, CANDIDATE):
        if apply_climate_correction(db, hindcast):
            affected_hindcasts.add(hindcast)

    nodes_by_name = {(node.hindcast, node.name): node for node in nodes}
    current_results = []
    for result in results:
        if result.variable == "hs" and result.hindcast in affected_hindcasts:
            node = nodes_by_name[result.hindcast, result.node]
            result = read_result(db, node, "hs", result.state, result.fault)
        current_results.append(result)
    return current_results
