"""Fit the wave-height correction of each hindcast node, into the candidate."""

from collections.abc import Sequence

from swellmark.pipeline import calibrate
from swellmark.pipeline.pairing import NodePairs, pair_node
from swellmark.pipeline.workers import run_tasks
from swellmark.pipeline.workspace import Workspace
from swellmark.shared.digests import digest
from swellmark.shared.errors import InputError
from swellmark.shared.installation import software_version
from swellmark.shared.records import Node
from swellmark.shared.settings import CorrectionSettings
from swellmark.store import corrections, releases
from swellmark.store.database import Row
from swellmark.store.files import CANDIDATE
from swellmark_models.arrays import Bools
from swellmark_models.corrections.power_law import Shape
from swellmark_models.corrections.selection import Candidate, select
from swellmark_models.metrics import rmse

_FEW_NODES = 8


def find_nodes(space: Workspace, horizon: int, hindcast: str | None = None) -> list[Node]:
    nodes = corrections.nodes(space.db, horizon)
    names = sorted({node.hindcast for node in nodes})
    if hindcast is not None and hindcast not in names:
        stored = f"choose from {', '.join(names)}" if names else "ingest one first"
        raise InputError(f"there is no hindcast {hindcast!r}; {stored}")
    return [node for node in nodes if hindcast in (None, node.hindcast)]


def correct(space: Workspace, horizon: int, settings: CorrectionSettings, nodes: Sequence[Node]) -> list[Row]:
    """What was decided for each node."""
    calibrate.fill_defaults(space.db, horizon)
    tasks = [(node, horizon, settings) for node in nodes]
    decided = list(run_tasks(_correct_node, space, tasks, "correcting nodes", len(tasks) > _FEW_NODES))
    releases.note_settings(space.db, "correction", settings.model_dump())
    return decided


def _correct_node(space: Workspace, task: tuple[Node, int, CorrectionSettings]) -> Row:
    node, horizon, settings = task
    db = space.db
    paired = pair_node(db, horizon, node, corrections.read_series(db, node, horizon), settings)
    inputs = (*vars(paired.pairs).values(), paired.observations, settings.model_dump())
    key = digest(software_version(), node.hindcast, node.name, *inputs)
    if (found := corrections.find(db, key)) is None:
        correction, scores = _fit(paired, settings)
        found = corrections.save(db, correction | {"digest": key, "node_id": node.id}, scores)
    corrections.propose(db, found)
    (chosen,) = corrections.chosen(db, CANDIDATE, node)
    summary = {
        name: value for name, value in chosen.items() if name not in ("id", "coefficients", "observations")
    }
    return {"hindcast": node.hindcast, "node": node.name} | summary


def _fit(paired: NodePairs, settings: CorrectionSettings) -> tuple[Row, list[Row]]:
    shape = Shape(settings.knots, settings.quantiles, settings.sector_degrees)
    selection = select(paired.pairs, settings.method, shape, settings.min_pairs)
    kinds = [kind for kind, found in paired.observations.items() if found]
    nothing = f"no observation within {settings.radius_km:g} km (--radius-km) falls at a time that it covers"
    correction = {
        "variable": "hs",
        "method": selection.method,
        "law": selection.law.to_json() if selection.law else None,
        "origin": "+".join(kinds) or "none",
        "note": selection.reason if kinds else nothing,
        "pairs": paired.from_buoy.size,
        "observations": paired.observations,
    }

    def score(candidate: Candidate, among: Bools) -> float | None:
        return rmse(candidate.predicted[among], paired.pairs.observed[among]) if among.any() else None

    return correction, [
        {
            "method": one.method,
            "rmse": one.rmse,
            "rmse_buoys": score(one, paired.from_buoy),
            "rmse_altimeters": score(one, ~paired.from_buoy),
            "quantile_error": one.quantile_error,
        }
        for one in selection.candidates
    ]
