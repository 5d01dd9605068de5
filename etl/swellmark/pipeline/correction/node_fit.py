"""Fit one node to the observations around it, and keep it raw where they cannot show an error."""

from dataclasses import replace

import numpy as np

from swellmark.pipeline.correction.node_pairs import CollocationCriteria, NodePairs
from swellmark_models.arrays import count_days
from swellmark_models.corrections.donor_validation import MIN_DAYS
from swellmark_models.corrections.fit import Fit
from swellmark_models.corrections.fitting import FitOptions, FitResult, select_and_fit
from swellmark_models.corrections.methods import AUTO, NONE
from swellmark_models.corrections.selection import RMSE_ALLOWANCE
from swellmark_models.homogeneity import StepChange
from swellmark_models.metrics import rmse
from swellmark_models.pairing.pairs import ALTIMETER, Pairs, PointSeries

# Passes differ this much from a buoy that they fly near, by their calibration, footprint and distance.
ALTIMETER_ERROR = 0.05  # of the mean observed value
ALTIMETER_PEAK_ERROR = 0.10


def fit_node(criteria: CollocationCriteria, node_pairs: NodePairs, variable: str) -> Fit:
    """Choose a stored node's correction and fit it, with every method scored."""
    neighbourhood = criteria.neighbourhood
    options = neighbourhood.settings.fit_options
    step = neighbourhood.get_wave_climate(criteria.node).step_changes[variable]
    pairs = node_pairs.pairs
    # Many nodes of a large grid have too few pairs, and their series need not be read again.
    hindcast = neighbourhood.store.read_series(criteria.node) if pairs.size >= options.min_pairs else None
    on_node = node_pairs.on_node.pairs
    return fit_if_warranted(pairs, variable, options, step, True, hindcast, on_node).fit


def fit_if_warranted(
    pairs: Pairs,
    variable: str,
    options: FitOptions,
    step: StepChange | None,
    every_method: bool,
    hindcast: PointSeries | None,
    on_node: Pairs | None = None,
) -> FitResult:
    """Do as `select_and_fit`, but let `auto` keep the raw hindcast if its choice rests on weak evidence.

    `on_node` are those of the pairs that come from a buoy on the node.
    """
    result = select_and_fit(pairs, variable, options, step, every_method, hindcast)
    if options.method != AUTO or result.fit.method == NONE:
        return result
    doubt = _doubt_altimeters(result)
    if on_node is not None and on_node.size < pairs.size:
        doubt = doubt or _doubt_by_buoy(result.fit, on_node.without_filled_gaps())
    if doubt is None:
        return result

    raw = select_and_fit(pairs, variable, replace(options, method=NONE), step)
    scores = [replace(score, why_lost=None if score.method == NONE else doubt) for score in result.fit.scores]
    fit = replace(raw.fit, reason=f"{result.fit.method} is not applied, as {doubt}", scores=tuple(scores))
    return replace(result, fit=fit, held_out=raw.held_out)


def _doubt_altimeters(result: FitResult) -> str | None:
    """Say so if altimeters alone gave the pairs, and the error that they show could be their own."""
    fit, pairs = result.fit, result.pairs
    if not (pairs.source == ALTIMETER).all():
        return None
    raw = fit.scores[0]
    removed_error = np.sqrt(max((raw.rmse or 0) ** 2 - (fit.score.rmse or 0) ** 2, 0))
    misses_storms = raw.tail is not None and abs(raw.tail.peak_bias) > ALTIMETER_PEAK_ERROR
    if misses_storms or removed_error > ALTIMETER_ERROR * pairs.observed.mean():
        return None
    return f"the error that it removes is under {ALTIMETER_ERROR:.0%}, and may be the altimeters' own"


def _doubt_by_buoy(fit: Fit, on_node: Pairs) -> str | None:
    """Say so if a buoy on the node, whose record is too short to be fitted alone, contradicts the fit."""
    if count_days(on_node.model.time) < MIN_DAYS:
        return None
    raw_rmse = rmse(on_node.model.value, on_node.observed)
    if rmse(fit.correct_sample(on_node.model), on_node.observed) <= (1 + RMSE_ALLOWANCE) * raw_rmse:
        return None
    return "it raises the error at the buoy on the node"
