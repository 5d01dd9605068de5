"""Calibrate an altimeter period by period, and decide by cross-validation whether to apply each fit."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from swellmark_models.altimetry.calibration_function import (
    AltimeterValues,
    CalibrationFunction,
    CalibrationModel,
    Matchups,
    fit_calibration_function,
)
from swellmark_models.altimetry.stability import BreakpointOverrides, BreaksAndDrifts, find_changes
from swellmark_models.arrays import Bools, Floats, Ints
from swellmark_models.metrics import rmse
from swellmark_models.regression import DegenerateFitError

MAX_FOLDS = 20
# Smaller changes in the altimeter's error are not worth a period of their own.
MIN_HEIGHT_CHANGE_M = 0.02
MIN_WIND_CHANGE_M_S = 0.1


@dataclass(frozen=True)
class AcceptanceCriteria:
    """What a calibration must meet to be applied."""

    min_matchups: int = 25
    min_stations: int = 3
    min_weight: float = 0.1
    """A pair with a lower weight in the robust regression is an outlier."""
    max_loss: float = 0.1
    """By what share a fit's RMSE may exceed the raw data's: RMA trades some RMSE for the right variance."""
    pair_kind: str = "matchups"
    """What the pairs are: "matchups" with buoys, or "crossovers" with another altimeter."""


@dataclass(frozen=True)
class ValidatedFit:
    """A calibration function, its scores, and whether it is applied. What could not be found is None."""

    applied: bool
    reason: str
    """Why it is applied or not, for the user."""
    outlier: Bools
    predicted: Floats
    """Each pair's value by a fit that did not see it, or NaN."""
    lacks_pairs: bool = False
    """Whether it is refused for want of pairs or stations, and not because it fits badly."""
    function: CalibrationFunction | None = None
    rmse_raw: float | None = None
    rmse_provider: float | None = None
    rmse_held_out: float | None = None
    bias_held_out: float | None = None
    held_out: str | None = None
    """What was left out in turn: "stations", "years" or "months"."""


@dataclass(frozen=True)
class CalibrationPeriod:
    """The time between two breaks, with its pairs and its fit.

    Its ends are in seconds since 1970, and an open end is infinite.
    """

    start_s: float
    stop_s: float
    pairs: Matchups
    validated_fit: ValidatedFit

    def covers(self, seconds: Floats) -> Bools:
        """Mark the times that fall in this period."""
        return (seconds >= self.start_s) & (seconds < self.stop_s)


def calibrate_periods(
    pairs: Matchups, model: CalibrationModel, criteria: AcceptanceCriteria, overrides: BreakpointOverrides
) -> list[CalibrationPeriod]:
    """Split an altimeter's record where its error changes, and fit and validate each period.

    The breaks are found on every pair, so the held-out scores do not test them.

    Parameters
    ----------
    pairs : Matchups
        The altimeter's values beside the reference's, in time order.
    model : CalibrationModel
        What to fit. The degree of each period's drift is found here.
    criteria : AcceptanceCriteria
        What each period's fit must meet to be applied.
    overrides : BreakpointOverrides
        The breaks that the operator forces or forbids.

    Returns
    -------
    list of CalibrationPeriod
        Periods in time order, which together cover all time.
    """
    changes = overrides.forced_changes
    with suppress(DegenerateFitError):  # with no overall fit there are no residuals to search
        changes = _find_changes_in_residuals(pairs, model, criteria, overrides)
    spans = pairwise([-np.inf, *changes.breaks, np.inf])
    periods = []
    for (start, stop), degree in zip(spans, changes.degrees, strict=True):
        period_pairs = pairs.take((pairs.seconds >= start) & (pairs.seconds < stop))
        validated_fit = fit_and_validate(period_pairs, replace(model, drift_degree=degree), criteria)
        periods.append(CalibrationPeriod(start, stop, period_pairs, validated_fit))
    return periods


def make_unfitted_period(pairs: Matchups, reason: str) -> CalibrationPeriod:
    """Make a period that covers all time and has no fit, for want of pairs."""
    return CalibrationPeriod(-np.inf, np.inf, pairs, _refuse_for_lack_of_pairs(pairs, reason))


def apply_periods(periods: list[CalibrationPeriod], measured: AltimeterValues) -> Floats:
    """Calibrate each value by the fit of its period. The result is NaN where no fit is applied."""
    values = np.full(measured.seconds.size, np.nan)
    for period in periods:
        fit = period.validated_fit
        if fit.applied and fit.function:
            values = np.where(period.covers(measured.seconds), fit.function(measured), values)
    return values


def fit_and_validate(pairs: Matchups, model: CalibrationModel, criteria: AcceptanceCriteria) -> ValidatedFit:
    """Regress the reference on the altimeter, and score the fit on stations left out in turn.

    With a single station, years are left out. Outliers leave only the training data, so the raw, the
    provider's and the held-out scores are all of every pair.
    """
    count = pairs.target.size
    kind = criteria.pair_kind
    refused = _refuse_for_lack_of_pairs(
        pairs, f"{count} {kind}, fewer than the {criteria.min_matchups} needed"
    )
    if count < criteria.min_matchups:
        return refused
    try:
        function, outlier = fit_calibration_function(pairs, model, criteria.min_weight)
    except DegenerateFitError as error:
        return replace(refused, reason=f"no line fits the {kind}: {error}", lacks_pairs=False)

    rmse_raw = rmse(pairs.raw, pairs.target)
    rmse_provider = _rmse_where_provided(pairs.provider, pairs)
    untested = replace(
        refused, outlier=outlier, function=function, rmse_raw=rmse_raw, rmse_provider=rmse_provider
    )
    held_out, group = _choose_held_out_groups(pairs, criteria)
    predicted = _predict_held_out(pairs, model, group, criteria.min_weight)
    if predicted is None:
        reason = f"the {kind} cover too few {held_out} to test the fit on any that it did not see"
        return replace(untested, reason=reason)

    rmse_held_out = rmse(predicted, pairs.target)
    rmse_beside_provider = _rmse_where_provided(predicted, pairs)
    stations = np.unique(pairs.group).size
    score = f"RMSE {rmse_held_out:.3f} on held-out {held_out}"
    objection = None
    if stations < criteria.min_stations:
        objection = f"matchups at {stations} of the {criteria.min_stations} stations needed"
    elif rmse_held_out > (1 + criteria.max_loss) * rmse_raw:
        objection = f"{score} is over {criteria.max_loss:.0%} worse than the raw data's {rmse_raw:.3f}"
    elif rmse_provider is not None and (rmse_beside_provider or 0) >= rmse_provider:
        objection = f"{score} does not beat the provider's {rmse_provider:.3f}"
    return replace(
        untested,
        applied=objection is None,
        reason=objection or f"{score}, against {rmse_raw:.3f} raw",
        predicted=predicted,
        lacks_pairs=stations < criteria.min_stations,
        rmse_held_out=rmse_held_out,
        bias_held_out=float(np.mean(predicted - pairs.target)),
        held_out=held_out,
    )


def _refuse_for_lack_of_pairs(pairs: Matchups, reason: str) -> ValidatedFit:
    return ValidatedFit(
        applied=False,
        reason=reason,
        outlier=np.zeros(pairs.raw.size, bool),
        predicted=np.full(pairs.raw.size, np.nan),
        lacks_pairs=True,
    )


def _rmse_where_provided(values: Floats, pairs: Matchups) -> float | None:
    """Score values on only the pairs that have a provider's calibrated value. Return None if none has."""
    provided = ~np.isnan(pairs.provider)
    return rmse(values[provided], pairs.target[provided]) if provided.any() else None


def _find_changes_in_residuals(
    pairs: Matchups, model: CalibrationModel, criteria: AcceptanceCriteria, overrides: BreakpointOverrides
) -> BreaksAndDrifts:
    """Fit the whole record at once, and search what it leaves for breaks and drifts."""
    overall_function, outlier = fit_calibration_function(pairs, model, criteria.min_weight)
    residual = pairs.target - overall_function(pairs)
    # Outliers are clipped and not dropped: after a large step, a short period is all outliers.
    residual = np.clip(residual, residual[~outlier].min(), residual[~outlier].max())
    is_wind = model.wind_model is not None
    min_change = MIN_WIND_CHANGE_M_S if is_wind else MIN_HEIGHT_CHANGE_M
    return find_changes(pairs.seconds, residual, pairs.group, is_wind, min_change, overrides)


def _choose_held_out_groups(pairs: Matchups, criteria: AcceptanceCriteria) -> tuple[str, Ints]:
    """Choose what to leave out in turn. Return its name, and the group of each pair."""
    if np.unique(pairs.group).size > 1:
        return "stations", pairs.group
    month = pairs.seconds.astype("datetime64[s]").astype("datetime64[M]").astype(int)
    year = month // 12
    # Most crossovers of two satellites in tandem fall in the half year of that phase.
    mostly_in_a_year = np.bincount(year - year.min()).max() > year.size / 2
    if criteria.pair_kind == "crossovers" and mostly_in_a_year:
        return "months", month
    return "years", year


def _predict_held_out(
    pairs: Matchups, model: CalibrationModel, group: Ints, min_weight: float
) -> Floats | None:
    """Predict each group's pairs from the other groups. Return None if any of those fits fails."""
    fold = np.unique(group, return_inverse=True)[1] % MAX_FOLDS
    predicted = np.empty_like(pairs.target)
    for left_out in range(fold.max() + 1):
        tested = fold == left_out
        try:
            function, _ = fit_calibration_function(pairs.take(~tested), model, min_weight)
        except DegenerateFitError:
            return None
        predicted[tested] = function(pairs.take(tested))
    return predicted
