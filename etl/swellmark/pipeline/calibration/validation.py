"""Validate the calibrations: estimate their uncertainty, compare the missions, and look for faulty buoys."""

from dataclasses import replace

import numpy as np
import pandas as pd

from swellmark.db.connection import Row
from swellmark.pipeline.calibration.crossovers import OTHER_PREFIX, select_product_crossovers
from swellmark.pipeline.calibration.joint_results import JointResult
from swellmark.pipeline.calibration.results import (
    ASSUMED_ESTIMATE,
    CalibrationResult,
    UncertaintyEstimate,
    list_with_patches,
    select_period,
    to_measurements,
)
from swellmark_models.altimetry import comparison, uncertainty
from swellmark_models.altimetry.uncertainty import UncertaintyModel
from swellmark_models.arrays import Floats, to_seconds

MIN_CROSSOVERS = 3  # for two missions to be compared
_MIN_STATIONS_TO_JUDGE = 3  # with fewer, a faulty buoy would make a sound one look wrong
_TYPICAL_HS_M = 2


def add_uncertainties(
    results: dict[int, CalibrationResult], crossovers: pd.DataFrame, min_pairs: int
) -> None:
    """Estimate the uncertainty of the wave heights in each period, and set it in the results."""
    # References come first, because a chain inherits their uncertainty.
    for result in sorted(list_with_patches(results), key=lambda result: len(result.chain)):
        pairs = select_product_crossovers(crossovers, result.product.id)
        pairs = pairs.assign(target=_calibrate_side(pairs, OTHER_PREFIX, results)).dropna(subset="target")
        result.uncertainties = [
            _estimate_period(result, index, pairs, min_pairs) for index in range(len(result.periods))
        ]


def _estimate_period(
    result: CalibrationResult, index: int, crossovers: pd.DataFrame, min_pairs: int
) -> UncertaintyEstimate | None:
    """Estimate the uncertainty of the heights that a period publishes. Return None if it publishes none."""
    period = result.periods[index]
    fit = period.validated_fit
    if fit.applied and isinstance(result, JointResult):
        evidence = result.evidence[index]
        kind = "matchups" if evidence.crossovers is None else "crossovers"
        method, model = _estimate_from_pairs(kind, evidence.pairs.assign(value=fit.predicted)[~fit.outlier])
        return UncertaintyEstimate(method, model.combined_with(evidence.coefficient_uncertainty))
    if fit.applied:
        pairs = select_period(result.pairs, period).assign(value=fit.predicted)[~fit.outlier]
        if result.reference:
            return _estimate_from_pairs("crossovers", pairs, _worst_uncertainty(result.reference))
        return _estimate_from_pairs("matchups", pairs)

    if "hs" not in result.product.provides:
        return None
    # The provider's values are published. They are scored against buoys if there are enough matchups.
    for kind, table in (("matchups", result.matchups), ("crossovers", crossovers)):
        pairs = select_period(table, period)
        pairs = pairs.assign(value=pairs["provider"]).dropna(subset="value")
        if len(pairs) >= min_pairs:
            return _estimate_from_pairs(kind, pairs)
    return ASSUMED_ESTIMATE


def _estimate_from_pairs(
    kind: str, pairs: pd.DataFrame, inherited: UncertaintyModel | None = None
) -> UncertaintyEstimate:
    """Estimate the uncertainty u of a 1 Hz wave height, in metres, from "matchups" or "crossovers".

    u² = u_between² + u_within². The first term is fitted to s·(value − target), the errors of the pass means,
    where s is the altimeter's share of the error by triple collocation, or else 1. The second is fitted to
    the standard deviation within each pass. For a fit to crossovers, the uncertainty that is `inherited`
    from the reference takes the second's place, so that the fit is never surer than its reference.
    """
    value, target = pairs["value"].to_numpy(float), pairs["target"].to_numpy(float)
    share = None
    if kind == "matchups":
        share = uncertainty.altimeter_error_share(value, target, pairs["hindcast"].to_numpy(float))
    method = "triple collocation" if share else kind
    between_passes = uncertainty.fit_uncertainty(value, (share or 1) * (value - target))
    if inherited:
        return UncertaintyEstimate(method, between_passes.combined_with(inherited))

    calibrated_spread = pairs["spread"].to_numpy(float) * value / pairs["raw"].to_numpy(float)
    within_passes = uncertainty.fit_uncertainty(value, calibrated_spread)
    return UncertaintyEstimate(method, between_passes.combined_with(within_passes))


def _worst_uncertainty(result: CalibrationResult) -> UncertaintyModel:
    """Return the uncertainty of the least certain period, over the heights that any period was fitted to."""
    models = [estimate.model for estimate in result.uncertainties if estimate]
    worst = max(models, key=lambda model: model.floor + _TYPICAL_HS_M * model.relative)
    return replace(worst, max_fitted_height=max(model.max_fitted_height for model in models))


def _calibrate_side(crossovers: pd.DataFrame, prefix: str, results: dict[int, CalibrationResult]) -> Floats:
    """Return the calibrated values of one side of the crossovers, with NaN where it is uncalibrated.

    The joint adjustment is fitted to the crossovers, so its held-out values stand in where it has them.
    """
    values = np.full(len(crossovers), np.nan)
    product_ids = crossovers[prefix + "source_id"].to_numpy()
    for product_id in np.unique(product_ids).tolist():
        rows = product_ids == product_id
        values[rows] = results[product_id].calibrate(to_measurements(crossovers[rows], prefix))
    if prefix + "held_out" in crossovers:
        held_out = crossovers[prefix + "held_out"].to_numpy(float)
        return np.where(np.isnan(held_out), values, held_out)
    return values


def cross_validate_missions(
    variable: str, crossovers: pd.DataFrame, results: dict[int, CalibrationResult]
) -> list[Row]:
    """Score each mission against each earlier one that it crossed, and return a row for each such pair.

    An uncalibrated product takes part with its raw values. `used_in_fit` marks a score whose crossovers
    shaped a fit, and which is therefore not independent.
    """
    mission_of = {product_id: result.product.mission for product_id, result in results.items()}
    chain_links = [
        {result.product.mission, result.chain[0]} for result in list_with_patches(results) if result.chain
    ]
    missions_with_tail = {result.product.mission for result in results.values() if _has_tail(result)}
    later_missions = crossovers["source_id"].map(mission_of)
    earlier_missions = crossovers[OTHER_PREFIX + "source_id"].map(mission_of)

    rows = []
    for (mission, reference), pairs in crossovers.groupby([later_missions, earlier_missions]):
        if len(pairs) < MIN_CROSSOVERS:
            continue
        values = _calibrate_side(pairs, "", results)
        reference_values = _calibrate_side(pairs, OTHER_PREFIX, results)
        is_uncalibrated = bool(np.isnan([values, reference_values]).any())
        values = np.where(np.isnan(values), pairs["raw"], values)
        reference_values = np.where(np.isnan(reference_values), pairs[OTHER_PREFIX + "raw"], reference_values)
        both = {mission, reference}
        time_s = to_seconds(pairs["time"].to_numpy())
        rows.append(
            {
                "mission": mission,
                "reference": reference,
                "variable": variable,
                "crossovers": len(pairs),
                **comparison.score_against_reference(values, reference_values),
                "used_in_fit": both in chain_links or bool(both & missions_with_tail),
                "uncalibrated": is_uncalibrated,
                "details": comparison.summarise_distributions(time_s, values, reference_values),
            }
        )
    return rows


def _has_tail(result: CalibrationResult) -> bool:
    """Return whether any period has the quadratic for strong winds, which is fitted to crossovers."""
    functions = [period.validated_fit.function for period in result.periods]
    return any(function and function.tail for function in functions)


def find_odd_buoys(variable: str, results: dict[int, CalibrationResult]) -> list[Row]:
    """Find the buoys that disagree with every altimeter, and return a row for each.

    `excess` is the share by which the buoy reads above the altimeters, and is negative if it reads below.
    """
    if not results:
        return []
    station_count = pd.concat(result.matchups["place"] for result in results.values()).nunique()
    matchups = pd.concat(
        result.matchups.assign(
            value=_independent_values(result, station_count), mission=result.product.mission
        )
        for result in results.values()
    )
    rows = []
    for station, pairs in matchups.groupby("station"):
        missions, mission_of_pair = np.unique(pairs["mission"], return_inverse=True)
        buoy, altimeter = pairs["target"].to_numpy(float), pairs["value"].to_numpy(float)
        if excess := comparison.measure_buoy_disagreement(buoy, altimeter, mission_of_pair):
            rows.append(
                {
                    "station": station,
                    "variable": variable,
                    "excess": round(excess, 3),
                    "missions": missions.size,
                }
            )
    return rows


def _independent_values(result: CalibrationResult, station_count: int) -> Floats:
    """Return for each matchup an altimeter value that its own buoy did not shape.

    That is the value by a fit to crossovers or to the other stations, or else the provider's.
    """
    matchups = result.matchups
    values: Floats = matchups["provider"].to_numpy(float, copy=True)
    is_joint = isinstance(result, JointResult)
    if is_joint and station_count >= _MIN_STATIONS_TO_JUDGE:
        return matchups["held_out"].to_numpy(float)
    for period in [] if is_joint else result.periods:
        rows = period.covers(to_seconds(matchups["time"].to_numpy()))
        stations = np.unique(period.pairs.group).size
        if result.reference:
            values[rows] = result.calibrate(to_measurements(matchups[rows]))
        elif stations >= _MIN_STATIONS_TO_JUDGE and period.validated_fit.held_out:
            values[rows] = period.validated_fit.predicted
    # A raw height errs by much less than an odd buoy does, so it can stand in. A raw wind can be far out.
    if result.variable == "hs":
        values = np.where(np.isnan(values), matchups["raw"].to_numpy(float), values)
    return values
