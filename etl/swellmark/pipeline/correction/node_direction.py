"""Score the correction of wave direction at a node, and apply it if the operator has asked for that."""

from dataclasses import replace

import numpy as np

from swellmark.db.connection import Database
from swellmark.db.fits import corrections
from swellmark.db.fits.corrections import LocalFitState
from swellmark.pipeline.correction.direction_checks import check_paired_directions
from swellmark.pipeline.correction.node_pairs import CollocationCriteria, NodePairs
from swellmark.pipeline.correction.results import FitState
from swellmark.util.hashing import hash_values
from swellmark_models.corrections.direction.fit import DIRECTION, DirectionFit
from swellmark_models.corrections.direction.fitting import fit_direction, withhold_correction
from swellmark_models.corrections.direction.pairs import select_direction_pairs
from swellmark_models.corrections.methods import AUTO, NONE
from swellmark_models.pairing.pairs import Pairs

_HOW_TO_APPLY = "`swellmark correct --variable dir` applies it"


def correct_direction(db: Database, criteria: CollocationCriteria, is_applied: bool) -> FitState | None:
    """Add a node's fit of direction to the candidate, refitted if its inputs changed.

    Return None, and add nothing, if it is not to be applied and the node has too few pairs to score it. A
    node never borrows a neighbour's, because refraction changes from one node to the next.
    """
    node = criteria.node
    inputs = hash_values(criteria.neighbourhood.digest_inputs(node), is_applied)
    local_fit = corrections.get_local_fit_state(db, node, DIRECTION)
    state: FitState = "unchanged"
    if local_fit is None or local_fit.inputs != inputs:
        local_fit = _fit_and_store(db, criteria, is_applied, inputs)
        state = "fitted"
    if local_fit.too_few_pairs and not is_applied:
        corrections.remove_from_candidate(db, node, DIRECTION)
        return None
    corrections.add_to_candidate(db, local_fit.correction_id)
    return state


def _fit_and_store(
    db: Database, criteria: CollocationCriteria, is_applied: bool, inputs: str
) -> LocalFitState:
    """Fit a node's direction, and store the fit with the digest of its inputs."""
    node = criteria.node
    settings = criteria.neighbourhood.settings
    node_pairs = _select_directional_buoys(criteria)
    pairs = select_direction_pairs(node_pairs.pairs, "hs")
    fit = fit_direction(pairs, NONE if settings.method == NONE else AUTO, settings.min_pairs).fit
    remarks = node_pairs.remarks if pairs.size else []
    warnings = [*fit.warnings, *node_pairs.warnings, *check_paired_directions(node_pairs.pairs, "hs")]
    fit = replace(fit, warnings=tuple(dict.fromkeys(warnings)))
    if not is_applied:
        fit = withhold_correction(fit, _HOW_TO_APPLY)
    fit = replace(
        fit,
        reason="; ".join([fit.reason, *remarks]),
        step_hours=criteria.neighbourhood.get_wave_climate(node).step_hours,
        period_kind=node.period_kind,
    )
    correction_id = corrections.save_correction(
        db, node, fit, node_pairs.origin, node_pairs.observations, [], None
    )
    too_few_pairs = pairs.size < settings.min_pairs
    return corrections.record_local_fit(db, node, DIRECTION, inputs, correction_id, too_few_pairs)


def describe_failure(reason: str) -> DirectionFit:
    """Make the fit that leaves a node's direction raw when fitting it has failed."""
    no_pairs = select_direction_pairs(Pairs.concatenate([]), "hs")
    return replace(fit_direction(no_pairs).fit, reason=reason, is_withheld=True)


def _select_directional_buoys(criteria: CollocationCriteria) -> NodePairs:
    """Select the pairs of wave height from the buoys that also give a direction."""
    neighbourhood = criteria.neighbourhood
    has_heights = "hs" in neighbourhood.inventories[criteria.node.id].variables
    directions = (instrument.records.column(DIRECTION) for instrument in neighbourhood.instruments)
    if not has_heights or all(np.isnan(direction).all() for direction in directions):
        return NodePairs()
    node_pairs = criteria.select_pairs("hs", neighbourhood.settings.radius_km)
    buoys = []
    for instrument in node_pairs.by_instrument:
        if count := select_direction_pairs(instrument.pairs, "hs").size:
            buoys.append(replace(instrument, description=instrument.description | {"pairs": count}))
    # The database does not keep which kind a file had.
    return replace(
        node_pairs, by_instrument=buoys, unchecked={*node_pairs.unchecked, "peak or mean direction"}
    )
