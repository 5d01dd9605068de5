"""Calibrate the wave heights of all altimeters in one adjustment, and validate it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from swellmark_models.altimetry.calibration import MIN_HEIGHT_CHANGE_M, AcceptanceCriteria
from swellmark_models.altimetry.calibration_function import CalibrationFunction
from swellmark_models.altimetry.joint.acceptance import Refusal, find_harm, find_lack_of_evidence
from swellmark_models.altimetry.joint.adjustment import (
    NO_INDEX,
    REFERENCE_HEIGHT_M,
    Adjustment,
    Unknowns,
    adjust,
)
from swellmark_models.altimetry.joint.network import DividedNetwork, Network
from swellmark_models.altimetry.joint.periods import (
    Period,
    find_provider_changes,
    make_function,
    make_periods,
    merge_changes,
    propagate_covariance,
    take_values,
)
from swellmark_models.altimetry.stability import BreakpointOverrides, BreaksAndDrifts, find_changes
from swellmark_models.arrays import Bools, Floats, Ints

MAX_STATION_FOLDS = 10
TIME_FOLDS = 5
MAX_PAIRS_IN_SEARCH = 20_000


@dataclass(frozen=True)
class AdjustedPeriod:
    """One period's calibration from the adjustment."""

    period: Period
    function: CalibrationFunction
    covariance: Floats
    """That of the function's slope, intercept and drift."""
    refusal: Refusal | None
    """None if it is applied."""


@dataclass(frozen=True)
class StationBias:
    """How a buoy reads against the adjusted altimeters: buoy − altimeter, in metres."""

    bias: float
    """At the mean height of its matchups."""
    low: float
    high: float
    """With `low`, the 95% interval of the bias."""
    mean_height: float
    slope: float
    """The change of the bias for each metre of height."""
    slope_error: float


@dataclass(frozen=True)
class JointCalibration:
    """The adjustment's result. Its arrays follow the pairs of the network."""

    periods: list[AdjustedPeriod]
    stations: list[StationBias]
    outlier: Bools
    held_out: Floats
    """Both sides of each pair, calibrated without the pair's station, or a crossover's months."""
    matchups_held_out: str
    """What was left out in turn to score the matchups: "stations", or with one station "years"."""


def calibrate_jointly(
    network: Network, overrides: dict[int, BreakpointOverrides], criteria: AcceptanceCriteria
) -> JointCalibration:
    """Adjust all the products to the buoys and to each other, period by period.

    The breaks and the weights of the pairs are found on every pair, so the held-out values do not test them.

    Parameters
    ----------
    network : Network
        All matchups and crossovers. There must be at least one.
    overrides : dict
        For each product in the network, the breaks that the operator forces or forbids.
    criteria : AcceptanceCriteria
        The evidence that is needed to apply a calibration.

    Returns
    -------
    JointCalibration
        The periods of each product in time order, applied or not, and each station's bias.
    """
    divided, adjustment = _divide_and_adjust(network, overrides, criteria)
    group, fold, matchups_held_out = _assign_folds(network)
    held_out = network.raw.copy()
    for number in np.unique(fold):
        rows = fold == number
        functions = _make_functions(divided, adjustment, adjustment.leave_out(rows))
        held_out[:, rows] = divided.calibrate(functions, rows)[:, rows]

    refusals = find_harm(divided, held_out, group, find_lack_of_evidence(divided, criteria), criteria)
    periods = []
    for number, period in enumerate(divided.periods):
        positions = adjustment.unknowns.of_period(number)
        totals = adjustment.totals[positions]
        covariance = propagate_covariance(period, totals, adjustment.covariance[np.ix_(positions, positions)])
        periods.append(
            AdjustedPeriod(period, make_function(period, totals), covariance, refusals.get(number))
        )
    outlier = adjustment.robust_weight < criteria.min_weight
    return JointCalibration(
        periods, _list_station_biases(network, adjustment), outlier, held_out, matchups_held_out
    )


def _divide_and_adjust(
    network: Network, overrides: dict[int, BreakpointOverrides], criteria: AcceptanceCriteria
) -> tuple[DividedNetwork, Adjustment]:
    """Adjust the network, look for steps and drift in what is left, and adjust again if there are any.

    A crossover cannot tell which of its altimeters changed. So the products that meet buoys are searched
    first, on their matchups. Each later round searches on the crossovers with those that have been searched.
    """
    values = {
        product: take_values(network.flat_values, network.product.ravel() == product) for product in overrides
    }
    changes = {product: find_provider_changes(values[product], overrides[product]) for product in overrides}

    def adjust_with_changes() -> tuple[DividedNetwork, Adjustment]:
        periods = [
            period
            for product in overrides
            for period in make_periods(product, values[product], changes[product])
        ]
        divided = DividedNetwork(network, periods)
        unknowns = Unknowns([period.terms for period in periods], network.station.max() + 1)
        return divided, adjust(divided.to_differences(), unknowns)

    divided, adjustment = adjust_with_changes()
    searched: list[int] = []
    is_reference = network.is_matchup
    while ready := _list_searchable(network, is_reference, searched, criteria.min_matchups):
        calibrated = divided.calibrate(_make_functions(divided, adjustment, adjustment.totals))
        is_inlier = adjustment.robust_weight >= criteria.min_weight
        before = dict(changes)
        for product in ready:
            rows = is_reference & (network.product == product).any(axis=0)
            found = _search_residuals(network, calibrated, is_inlier, rows, product, overrides[product])
            changes[product] = merge_changes(changes[product], found)
        if changes != before:
            divided, adjustment = adjust_with_changes()
        searched += ready
        is_reference = ~network.is_matchup & np.isin(network.product, searched).any(axis=0)
    return divided, adjustment


def _list_searchable(network: Network, is_reference: Bools, searched: list[int], min_pairs: int) -> list[int]:
    """List the products yet to be searched that are in enough of the pairs with a sound reference."""
    products, counts = np.unique(network.product[:, is_reference], return_counts=True)
    return [
        product for product in products[counts >= min_pairs].tolist() if product not in (NO_INDEX, *searched)
    ]


def _search_residuals(
    network: Network,
    calibrated: Floats,
    is_inlier: Bools,
    is_searched: Bools,
    product: int,
    overrides: BreakpointOverrides,
) -> BreaksAndDrifts:
    """Find the steps and drift in one product's differences from its buoys, or from other altimeters."""
    rows = np.flatnonzero(is_searched)
    rows = rows[np.argsort(network.seconds[rows], kind="stable")][:: 1 + rows.size // MAX_PAIRS_IN_SEARCH]
    if not is_inlier[rows].any():
        return overrides.forced_changes
    other_side = (network.product[0, rows] == product).astype(int)
    residual = calibrated[other_side, rows] - calibrated[1 - other_side, rows]
    # Outliers are clipped and not dropped: after a large step, a short period is all outliers.
    residual = np.clip(residual, residual[is_inlier[rows]].min(), residual[is_inlier[rows]].max())
    partner = np.where(network.is_matchup[rows], network.station[rows], network.product[other_side, rows])
    group = np.unique(partner, return_inverse=True)[1]
    return find_changes(network.seconds[rows], residual, group, False, MIN_HEIGHT_CHANGE_M, overrides)


def _make_functions(
    divided: DividedNetwork, adjustment: Adjustment, totals: Floats
) -> list[CalibrationFunction]:
    return [
        make_function(period, totals[adjustment.unknowns.of_period(number)])
        for number, period in enumerate(divided.periods)
    ]


def _assign_folds(network: Network) -> tuple[Ints, Ints, str]:
    """Return each pair's group of dependent pairs, its fold, and what the folds of matchups are made of.

    Crossovers are left out by month, as most of a tandem's fall within half a year.
    """
    month = network.seconds.astype("datetime64[s]").astype("datetime64[M]").astype(int)
    if network.station.max() > 0:
        held_out, matchup_group, matchup_folds = "stations", network.station, MAX_STATION_FOLDS
    elif np.unique(month[network.is_matchup] // 12).size > 1:
        held_out, matchup_group, matchup_folds = "years", month // 12, TIME_FOLDS
    else:
        held_out, matchup_group, matchup_folds = "months", month, TIME_FOLDS
    group = np.where(network.is_matchup, matchup_group, month)
    fold = np.where(network.is_matchup, TIME_FOLDS + matchup_group % matchup_folds, month % TIME_FOLDS)
    return group, fold, held_out


def _list_station_biases(network: Network, adjustment: Adjustment) -> list[StationBias]:
    station, buoy = network.station[network.is_matchup], network.raw[1, network.is_matchup]
    # The biases share the error of the common level, which a few stations fix poorly.
    student_t = float(stdtrit(adjustment.unknowns.station_count + 2, 0.975))
    biases = []
    for number, mean_height in enumerate((np.bincount(station, buoy) / np.bincount(station)).tolist()):
        positions = adjustment.unknowns.of_station(number)
        covariance = adjustment.covariance[np.ix_(positions, positions)]
        at_mean = np.array([1, mean_height - REFERENCE_HEIGHT_M])
        bias = float(at_mean @ adjustment.totals[positions])
        margin = student_t * float(np.sqrt(at_mean @ covariance @ at_mean))
        slope, slope_error = float(adjustment.totals[positions[1]]), float(np.sqrt(covariance[1, 1]))
        biases.append(StationBias(bias, bias - margin, bias + margin, mean_height, slope, slope_error))
    return biases
