"""Correct one batch of nodes: each from its own pairs, and later those with too few from their neighbours."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from swellmark.config.settings import CorrectionSettings
from swellmark.db.connection import Row
from swellmark.db.fits import corrections
from swellmark.db.records.observations import Circle
from swellmark.domain.records import Node
from swellmark.pipeline.correction import donor_nodes, pairing_checks
from swellmark.pipeline.correction.collocation import Neighbourhood
from swellmark.pipeline.correction.node_pairs import CollocationCriteria, NodePairs
from swellmark.pipeline.workspace import Workspace
from swellmark.util.errors import ServiceError
from swellmark.util.hashing import hash_values
from swellmark.util.progress import log_progress
from swellmark_models.arrays import to_seconds
from swellmark_models.corrections.fit import Fit
from swellmark_models.corrections.fitting import describe_raw_hindcast, select_and_fit
from swellmark_models.corrections.methods import NONE
from swellmark_models.corrections.validation import TOO_SHORT
from swellmark_models.pairing.pairs import ALTIMETER, DIRECTION_OF, Pairs


@dataclass(frozen=True)
class NodeBatch:
    nodes: list[Node]
    as_of_load: int
    settings: CorrectionSettings


def fit_batch(workspace: Workspace, batch: NodeBatch) -> list[Row]:
    """A node with too few pairs keeps what the candidate has, until `lend_to_batch` decides."""
    db, around = workspace.db, _around(workspace, batch, batch.settings.radius_km)

    def fit_node(outlook: CollocationCriteria, variable: str) -> str | None:
        inputs = around.inputs_of(outlook.node)
        before = corrections.get_local_fit_state(db, outlook.node, variable)
        if before and before.inputs == inputs:
            own, state = before, "unchanged"
        else:
            found = outlook.pair(variable, batch.settings.radius_km)
            step = around.character(outlook.node).steps[variable]
            fit = select_and_fit(
                found.pairs, variable, batch.settings.fit_options, step, every_method=True
            ).fit
            if not (found.parts or found.refused):
                nothing = (
                    f"no observation within {batch.settings.radius_km:g} km falls at a time that it covers"
                )
                fit = replace(fit, reason=f"{nothing} (--radius-km)")
            saved = _save(outlook, fit, found, found.origin)
            too_few = fit.method == NONE and fit.held_out in (None, TOO_SHORT)
            own, state = (
                corrections.record_local_fit(db, outlook.node, variable, inputs, saved, too_few),
                "fitted",
            )
        if own.too_few_pairs:
            return None
        corrections.add_to_candidate(db, own.correction_id)
        return state

    return list(_each(workspace, around, fit_node))


def borrow_for_batch(workspace: Workspace, batch: NodeBatch) -> list[Row]:
    """After every batch has been fitted."""
    db, settings = workspace.db, batch.settings
    around = _around(workspace, batch, max(settings.borrow_km, settings.radius_km))

    def lend(outlook: CollocationCriteria, variable: str) -> str | None:
        node = outlook.node
        if not (own := corrections.get_local_fit_state(db, node, variable)) or not own.too_few_pairs:
            return None
        within = Circle(node.lat, node.lon, settings.borrow_km)
        lenders = corrections.find_donors(db, node, variable, within, donor_nodes.MAX_DONORS_TRIED)
        lenders = [one for one in lenders if one.node.id in around.holdings]
        inputs = hash_values(
            own.inputs, lenders and around.inputs_of(node), [one.correction_id for one in lenders]
        )
        settled = own.settled_id if own.settled_from == inputs else None
        state = "unchanged" if settled else "fitted"
        if settled is None:
            loan = donor_nodes.try_donors(outlook, variable, lenders) if lenders else None
            settled = _save(outlook, *loan, "neighbours") if loan else own.correction_id
            corrections.record_fallback(db, node, variable, inputs, settled)
        corrections.add_to_candidate(db, settled)
        return state

    return list(_each(workspace, around, lend))


def _around(workspace: Workspace, batch: NodeBatch, radius_km: float) -> Neighbourhood:
    hindcast = workspace.settings.for_hindcast(batch.nodes[0].hindcast)
    return Neighbourhood(workspace.db, batch.as_of_load, batch.nodes, radius_km, batch.settings, hindcast)


def _each(
    workspace: Workspace, around: Neighbourhood, work: Callable[[CollocationCriteria, str], str | None]
) -> Iterator[Row]:
    """What the candidate then holds for each node and variable that `work` dealt with."""
    for node in log_progress(around.batch, f"nodes near {around.batch[0].name}", len(around.batch)):
        outlook = CollocationCriteria(around, node)
        for variable in (name for name in DIRECTION_OF if name in around.holdings[node.id].variables):
            fault = None
            try:
                state = work(outlook, variable)
            except ServiceError:
                raise
            except Exception as error:  # one odd node must not stop the thousand after it
                state, fault = "failed", f"{type(error).__name__}: {error}"
                _keep_or_leave_raw(workspace, node, variable, fault)
            if state:
                yield corrections.get_candidate_summary(workspace.db, node, variable) | {
                    "state": state,
                    "fault": fault,
                }


def _keep_or_leave_raw(workspace: Workspace, node: Node, variable: str, fault: str) -> None:
    corrections.forget_local_fit(workspace.db, node, variable)
    if not corrections.get_candidate_summary(workspace.db, node, variable):
        fit = describe_raw_hindcast(
            Pairs.concatenate([]), variable, f"swellmark failed on this node ({fault})"
        )
        corrections.add_to_candidate(
            workspace.db, corrections.save_correction(workspace.db, node, fit, "none", {}, [], None)
        )


def _save(outlook: CollocationCriteria, fit: Fit, found: NodePairs, origin: str) -> int:
    around, node, pairs = outlook.around, outlook.node, found.pairs
    character, passes = around.character(node), pairs.model.time[pairs.source == ALTIMETER]
    warnings = [*fit.warnings, *dict.fromkeys(found.warnings)]
    warnings += pairing_checks.describe_step_change(character.steps[fit.variable], fit.variable)
    independent = not around.hindcast.assimilates_altimeters if passes.size else None
    if independent is False and fit.method != NONE:
        warnings.append("the hindcast assimilates altimeters, so its score against them is not independent")
    fit = replace(
        fit,
        reason="; ".join([fit.reason, *found.remarks]),
        warnings=tuple(warnings),
        step_hours=character.step_hours,
        period_kind=node.period_kind,
    )
    minutes = np.unique(to_seconds(passes) // 60).astype(int).tolist()
    return corrections.save_correction(around.db, node, fit, origin, found.observations, minutes, independent)
