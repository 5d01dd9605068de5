"""Correct a batch of nodes, in two rounds.

First each node is fitted to its own pairs. Then the nodes with too few pairs may borrow a neighbour's fit.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from swellmark.config.settings import CorrectionSettings
from swellmark.db.connection import Database
from swellmark.db.fits import calibrations, corrections, search_cache
from swellmark.db.fits.corrections import LocalFitState
from swellmark.db.records.input_files import CANDIDATE
from swellmark.db.records.observations import Circle
from swellmark.domain.records import Node
from swellmark.pipeline.correction import donor_nodes, node_direction, pairing_checks
from swellmark.pipeline.correction.collocation import Neighbourhood
from swellmark.pipeline.correction.direction_checks import check_paired_directions
from swellmark.pipeline.correction.missing_observations import explain_no_observations
from swellmark.pipeline.correction.nearby_observations import DatabaseStore
from swellmark.pipeline.correction.node_fit import fit_node
from swellmark.pipeline.correction.node_pairs import CollocationCriteria, NodePairs
from swellmark.pipeline.correction.results import FitState, NodeCorrectionResult, read_result
from swellmark.pipeline.workspace import Workspace
from swellmark.readers.files.rejection import format_traceback, log_bug
from swellmark.util.errors import ServiceError
from swellmark.util.hashing import hash_values
from swellmark.util.progress import log_progress
from swellmark_models.arrays import to_seconds
from swellmark_models.corrections.direction.fit import DIRECTION, VARIABLES
from swellmark_models.corrections.fit import Fit
from swellmark_models.corrections.fitting import describe_raw_hindcast
from swellmark_models.corrections.methods import NONE
from swellmark_models.corrections.validation import TOO_SHORT
from swellmark_models.pairing.pairs import ALTIMETER, Pairs


@dataclass(frozen=True)
class NodeBatch:
    """Some nodes of one hindcast that lie together, which are a task that a worker can take."""

    nodes: list[Node]
    as_of_load: int
    settings: CorrectionSettings
    only_variable: str | None = None
    """The one variable to correct. Naming the direction applies its correction."""


class _StoredNeighbourhood(Neighbourhood):
    """A neighbourhood in the database, which reads no observation to learn that nothing has changed."""

    store: DatabaseStore

    def digest_inputs(self, node: Node) -> str:
        """Return the digest of all that a node's correction depends on."""
        return self._digests[node.id]

    @cached_property
    def _digests(self) -> dict[int, str]:
        """Each node's digest. They are cached until a load, a calibration or a setting is new."""
        db = self.store.db
        digest_inputs = super().digest_inputs
        node_ids = [node.id for node in self.batch]
        calibration_digests = [row["digest"] for row in calibrations.for_release(db, CANDIDATE)]
        settings = self.settings.model_dump(), self.hindcast_settings.model_dump()
        table = search_cache.cached_search(
            db,
            f"inputs within {self.radius_km:g} km of the batch from node {node_ids[0]}",
            (self.store.as_of_load, calibration_digests, settings, node_ids),
            lambda: pd.DataFrame({"digest": [digest_inputs(node) for node in self.batch]}),
        )
        return dict(zip(node_ids, table["digest"], strict=True))


def fit_batch(workspace: Workspace, batch: NodeBatch) -> list[NodeCorrectionResult]:
    """Fit each node to its own pairs, and add the corrections to the candidate.

    A node with too few pairs has no result yet. It keeps what the candidate has, until `borrow_for_batch`.
    """
    applies_direction = _applies_direction(workspace.db, batch)

    def correct(db: Database, criteria: CollocationCriteria, variable: str) -> FitState | None:
        if variable == DIRECTION:
            return node_direction.correct_direction(db, criteria, applies_direction)
        return _use_local_fit(db, criteria, variable)

    return _correct_each_node(workspace, batch, batch.settings.radius_km, correct)


def _applies_direction(db: Database, batch: NodeBatch) -> bool:
    """Tell whether the operator asks for the correction of direction: now, in the settings, or earlier."""
    if batch.only_variable == DIRECTION:
        return True
    if batch.settings.direction is not None:
        return batch.settings.direction
    return corrections.is_direction_applied(db, batch.nodes[0].hindcast)


def borrow_for_batch(workspace: Workspace, batch: NodeBatch) -> list[NodeCorrectionResult]:
    """Give each node with too few pairs a neighbour's correction, or else leave it raw.

    Every batch must have been fitted first, because a donor can be in any of them.
    """
    radius_km = max(batch.settings.borrow_km, batch.settings.radius_km)
    return _correct_each_node(workspace, batch, radius_km, _use_donor_fit)


def _correct_each_node(
    workspace: Workspace,
    batch: NodeBatch,
    radius_km: float,
    correct: Callable[[Database, CollocationCriteria, str], FitState | None],
) -> list[NodeCorrectionResult]:
    """Call `correct` on each node and variable. It returns None for what it leaves to the other round."""
    db = workspace.db
    hindcast_settings = workspace.settings.for_hindcast(batch.nodes[0].hindcast)
    store = DatabaseStore(db, batch.as_of_load, batch.nodes[0].hindcast)
    neighbourhood = _StoredNeighbourhood(store, batch.nodes, radius_km, batch.settings, hindcast_settings)
    variables = [batch.only_variable] if batch.only_variable else VARIABLES
    results = []
    for node in log_progress(batch.nodes, f"nodes near {batch.nodes[0].name}", len(batch.nodes)):
        criteria = CollocationCriteria(neighbourhood, node)
        stored_variables = neighbourhood.inventories[node.id].variables
        for variable in (name for name in variables if name in stored_variables):
            fault = None
            try:
                state = correct(db, criteria, variable)
            except ServiceError:
                raise
            except Exception as error:  # an odd node must not stop the thousand after it
                state = "failed"
                fault = f"{type(error).__name__}: {error}"
                log_bug(f"{variable} at {node.hindcast} {node.name}", format_traceback(error))
                _keep_previous_or_leave_raw(db, node, variable, fault)
            if state:
                results.append(read_result(db, node, variable, state, fault))
    return results


def _use_local_fit(db: Database, criteria: CollocationCriteria, variable: str) -> FitState | None:
    """Add a node's own fit to the candidate, refitted if its inputs changed. None means too few pairs."""
    inputs = criteria.neighbourhood.digest_inputs(criteria.node)
    local_fit = corrections.get_local_fit_state(db, criteria.node, variable)
    state: FitState = "unchanged"
    if local_fit is None or local_fit.inputs != inputs:
        local_fit = _fit_and_store(db, criteria, variable, inputs)
        state = "fitted"
    if local_fit.too_few_pairs:
        return None
    corrections.add_to_candidate(db, local_fit.correction_id)
    return state


def _fit_and_store(db: Database, criteria: CollocationCriteria, variable: str, inputs: str) -> LocalFitState:
    """Fit a node to its own pairs, and store the fit with the digest of its inputs."""
    settings = criteria.neighbourhood.settings
    node_pairs = criteria.select_pairs(variable, settings.radius_km)
    fit = fit_node(criteria, node_pairs, variable)
    if not (node_pairs.by_instrument or node_pairs.refused):
        fit = replace(fit, reason=explain_no_observations(criteria, variable))
    correction_id = _save_fit(criteria, db, fit, node_pairs, node_pairs.origin)
    # A node that was scored and is best left raw has had enough pairs, and does not borrow.
    too_few_pairs = fit.method == NONE and fit.held_out in (None, TOO_SHORT)
    return corrections.record_local_fit(db, criteria.node, variable, inputs, correction_id, too_few_pairs)


def _use_donor_fit(db: Database, criteria: CollocationCriteria, variable: str) -> FitState | None:
    """Add a donor's fit to the candidate, or else the raw hindcast. None means that it needs no donor."""
    neighbourhood = criteria.neighbourhood
    node = criteria.node
    local_fit = corrections.get_local_fit_state(db, node, variable)
    if local_fit is None or not local_fit.too_few_pairs or variable == DIRECTION:
        return None

    circle = Circle(node.lat, node.lon, neighbourhood.settings.borrow_km)
    donors = corrections.find_donors(db, node, variable, circle, donor_nodes.MAX_DONORS_TRIED)
    donors = [donor for donor in donors if donor.node.id in neighbourhood.inventories]
    # The observations in the wider radius matter, and are read, only if there is a donor to test on them.
    wider_inputs: object = neighbourhood.digest_inputs(node) if donors else []
    inputs = hash_values(local_fit.inputs, wider_inputs, [donor.correction_id for donor in donors])
    if local_fit.settled_from == inputs and local_fit.settled_id is not None:
        corrections.add_to_candidate(db, local_fit.settled_id)
        return "unchanged"

    correction_id = local_fit.correction_id
    borrowed = donor_nodes.try_donors(criteria, variable, donors) if donors else None
    if borrowed:
        fit, held_out = borrowed
        correction_id = _save_fit(criteria, db, fit, held_out, "neighbours")
    corrections.record_fallback(db, node, variable, inputs, correction_id)
    corrections.add_to_candidate(db, correction_id)
    return "fitted"


def _keep_previous_or_leave_raw(db: Database, node: Node, variable: str, fault: str) -> None:
    """Make sure that a node which failed has an entry in the candidate, and is fitted again next time."""
    corrections.forget_local_fit(db, node, variable)
    if not corrections.get_candidate_summary(db, node, variable):
        reason = f"swellmark failed on this node ({fault})"
        fit: Fit
        if variable == DIRECTION:
            fit = node_direction.describe_failure(reason)
        else:
            fit = describe_raw_hindcast(Pairs.concatenate([]), variable, reason)
        correction_id = corrections.save_correction(db, node, fit, "none", {}, [], None)
        corrections.add_to_candidate(db, correction_id)


def _save_fit(
    criteria: CollocationCriteria, db: Database, fit: Fit, node_pairs: NodePairs, origin: str
) -> int:
    """Store a node's fit, with the remarks and warnings about its pairs, and return the correction's id."""
    neighbourhood = criteria.neighbourhood
    wave_climate = neighbourhood.get_wave_climate(criteria.node)
    pairs = node_pairs.pairs
    pass_times = pairs.model.time[pairs.source == ALTIMETER]

    warnings = [*fit.warnings, *dict.fromkeys(node_pairs.warnings)]
    warnings += check_paired_directions(pairs, fit.variable)
    warnings += pairing_checks.describe_step_change(wave_climate.step_changes[fit.variable], fit.variable)
    altimeters_independent = None  # where no pass was used
    if pass_times.size:
        altimeters_independent = not neighbourhood.hindcast_settings.assimilates_altimeters
        if not altimeters_independent and fit.method != NONE:
            warnings.append(
                "the hindcast assimilates altimeters, so its score against them is not independent"
            )
    fit = replace(
        fit,
        reason="; ".join([fit.reason, *node_pairs.remarks]),
        warnings=tuple(warnings),
        step_hours=wave_climate.step_hours,
        period_kind=criteria.node.period_kind,
    )
    # These are stored so that a node which borrows this fit can test it on other passes.
    pass_minutes = np.unique(to_seconds(pass_times) // 60).astype(int).tolist()
    return corrections.save_correction(
        db,
        criteria.node,
        fit,
        origin,
        node_pairs.observations,
        pass_minutes,
        altimeters_independent,
    )
