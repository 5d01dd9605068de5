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
from swellmark.pipeline.correction.node_pairs import NodePairs, Outlook
from swellmark.pipeline.workspace import Workspace
from swellmark.util.errors import EnvironmentFault
from swellmark.util.hashing import digest
from swellmark.util.progress import log_progress
from swellmark_models.arrays import seconds
from swellmark_models.corrections.fit import Fit
from swellmark_models.corrections.fitting import study, unfitted
from swellmark_models.corrections.methods import NONE
from swellmark_models.corrections.validation import TOO_SHORT
from swellmark_models.pairing.pairs import ALTIMETER, DIRECTION_OF, Pairs


@dataclass(frozen=True)
class Batch:
    nodes: list[Node]
    horizon: int
    settings: CorrectionSettings


def fit_batch(space: Workspace, batch: Batch) -> list[Row]:
    """A node with too few pairs keeps what the candidate has, until `lend_to_batch` decides."""
    db, around = space.db, _around(space, batch, batch.settings.radius_km)

    def fit_node(outlook: Outlook, variable: str) -> str | None:
        inputs = around.inputs_of(outlook.node)
        before = corrections.own(db, outlook.node, variable)
        if before and before.inputs == inputs:
            own, state = before, "unchanged"
        else:
            found = outlook.pair(variable, batch.settings.radius_km)
            step = around.character(outlook.node).steps[variable]
            fit = study(found.pairs, variable, batch.settings.plan, step, every_method=True).fit
            if not (found.parts or found.refused):
                nothing = (
                    f"no observation within {batch.settings.radius_km:g} km falls at a time that it covers"
                )
                fit = replace(fit, reason=f"{nothing} (--radius-km)")
            saved = _save(outlook, fit, found, found.origin)
            too_few = fit.method == NONE and fit.held_out in (None, TOO_SHORT)
            own, state = corrections.set_own(db, outlook.node, variable, inputs, saved, too_few), "fitted"
        if own.too_few_pairs:
            return None
        corrections.propose(db, own.correction_id)
        return state

    return list(_each(space, around, fit_node))


def lend_to_batch(space: Workspace, batch: Batch) -> list[Row]:
    """After every batch has been fitted."""
    db, settings = space.db, batch.settings
    around = _around(space, batch, max(settings.borrow_km, settings.radius_km))

    def lend(outlook: Outlook, variable: str) -> str | None:
        node = outlook.node
        if not (own := corrections.own(db, node, variable)) or not own.too_few_pairs:
            return None
        within = Circle(node.lat, node.lon, settings.borrow_km)
        lenders = corrections.lenders(db, node, variable, within, donor_nodes.NEIGHBOURS_TRIED)
        lenders = [one for one in lenders if one.node.id in around.holdings]
        inputs = digest(
            own.inputs, lenders and around.inputs_of(node), [one.correction_id for one in lenders]
        )
        settled = own.settled_id if own.settled_from == inputs else None
        state = "unchanged" if settled else "fitted"
        if settled is None:
            loan = donor_nodes.try_lenders(outlook, variable, lenders) if lenders else None
            settled = _save(outlook, *loan, "neighbours") if loan else own.correction_id
            corrections.settle(db, node, variable, inputs, settled)
        corrections.propose(db, settled)
        return state

    return list(_each(space, around, lend))


def _around(space: Workspace, batch: Batch, radius_km: float) -> Neighbourhood:
    hindcast = space.settings.of_hindcast(batch.nodes[0].hindcast)
    return Neighbourhood(space.db, batch.horizon, batch.nodes, radius_km, batch.settings, hindcast)


def _each(
    space: Workspace, around: Neighbourhood, work: Callable[[Outlook, str], str | None]
) -> Iterator[Row]:
    """What the candidate then holds for each node and variable that `work` dealt with."""
    for node in log_progress(around.batch, f"nodes near {around.batch[0].name}", len(around.batch)):
        outlook = Outlook(around, node)
        for variable in (name for name in DIRECTION_OF if name in around.holdings[node.id].variables):
            fault = None
            try:
                state = work(outlook, variable)
            except EnvironmentFault:
                raise
            except Exception as error:  # one odd node must not stop the thousand after it
                state, fault = "failed", f"{type(error).__name__}: {error}"
                _keep_or_leave_raw(space, node, variable, fault)
            if state:
                yield corrections.summary(space.db, node, variable) | {"state": state, "fault": fault}


def _keep_or_leave_raw(space: Workspace, node: Node, variable: str, fault: str) -> None:
    corrections.forget_own(space.db, node, variable)
    if not corrections.summary(space.db, node, variable):
        fit = unfitted(Pairs.joined([]), variable, f"swellmark failed on this node ({fault})")
        corrections.propose(space.db, corrections.save(space.db, node, fit, "none", {}, [], None))


def _save(outlook: Outlook, fit: Fit, found: NodePairs, origin: str) -> int:
    around, node, pairs = outlook.around, outlook.node, found.pairs
    character, passes = around.character(node), pairs.model.time[pairs.source == ALTIMETER]
    warnings = [*fit.warnings, *dict.fromkeys(found.warnings)]
    warnings += pairing_checks.warn_of_step(character.steps[fit.variable], fit.variable)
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
    minutes = np.unique(seconds(passes) // 60).astype(int).tolist()
    return corrections.save(around.db, node, fit, origin, found.observations, minutes, independent)
