"""Fit an altimeter period by period, and decide whether each fit has earned its place."""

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
# Changes of wave height and wind below these are not worth a period of their own.
MIN_HEIGHT_CHANGE = 0.02
MIN_WIND_CHANGE = 0.1


@dataclass(frozen=True)
class AcceptanceCriteria:
    min_matchups: int = 25
    min_stations: int = 3
    min_weight: float = 0.1
    max_loss: float = 0.1
    """How much worse than the raw data a fit may score: RMA trades some RMSE for the right variance."""
    pair_kind: str = "matchups"


@dataclass(frozen=True)
class ValidatedFit:
    applied: bool
    reason: str
    outlier: Bools
    predicted: Floats
    """Each pair by a fit that did not see it, or NaN."""
    lacks_pairs: bool = False
    function: CalibrationFunction | None = None
    rmse_raw: float | None = None
    rmse_provider: float | None = None
    rmse_held_out: float | None = None
    bias_held_out: float | None = None
    held_out: str | None = None


@dataclass(frozen=True)
class CalibrationPeriod:
    start_s: float
    stop_s: float
    """An open end is infinite."""
    pairs: Matchups
    validated_fit: ValidatedFit

    def covers(self, seconds: Floats) -> Bools:
        return (seconds >= self.start_s) & (seconds < self.stop_s)


def calibrate_periods(
    pairs: Matchups, form: CalibrationModel, rule: AcceptanceCriteria, guidance: BreakpointOverrides
) -> list[CalibrationPeriod]:
    """Periods that cover all time. The breaks are found on every pair, so the scores do not test them."""
    changes = guidance.forced_changes
    with suppress(DegenerateFitError):
        changes = _changes(pairs, form, rule, guidance)
    periods = []
    for (start, stop), degree in zip(
        pairwise([-np.inf, *changes.breaks, np.inf]), changes.degrees, strict=True
    ):
        own = pairs.take((pairs.seconds >= start) & (pairs.seconds < stop))
        periods.append(
            CalibrationPeriod(
                start, stop, own, fit_and_validate(own, replace(form, drift_degree=degree), rule)
            )
        )
    return periods


def make_unfitted_period(pairs: Matchups, reason: str) -> CalibrationPeriod:
    return CalibrationPeriod(-np.inf, np.inf, pairs, _refusal(pairs, reason))


def _refusal(pairs: Matchups, reason: str) -> ValidatedFit:
    return ValidatedFit(
        False, reason, np.zeros(pairs.raw.size, bool), np.full(pairs.raw.size, np.nan), lacks_pairs=True
    )


def _changes(
    pairs: Matchups, form: CalibrationModel, rule: AcceptanceCriteria, guidance: BreakpointOverrides
) -> BreaksAndDrifts:
    overall, outlier = fit_calibration_function(pairs, form, rule.min_weight)
    # Held, not dropped: after a large step, a short period is all outliers.
    residual = pairs.target - overall(pairs)
    residual = np.clip(residual, residual[~outlier].min(), residual[~outlier].max())
    is_wind = form.wind_model is not None
    least = MIN_WIND_CHANGE if is_wind else MIN_HEIGHT_CHANGE
    return find_changes(pairs.seconds, residual, pairs.group, is_wind, least, guidance)


def apply_periods(periods: list[CalibrationPeriod], measured: AltimeterValues) -> Floats:
    """NaN where no fit is applied."""
    values = np.full(measured.seconds.size, np.nan)
    for one in periods:
        if one.validated_fit.applied and one.validated_fit.function:
            values = np.where(one.covers(measured.seconds), one.validated_fit.function(measured), values)
    return values


def fit_and_validate(pairs: Matchups, form: CalibrationModel, rule: AcceptanceCriteria) -> ValidatedFit:
    """Regress the target on the altimeter, and score that on stations (or, with one, years) left out in turn.

    Outliers leave the training data only, so all three scores are of every pair.
    """
    target, size = pairs.target, pairs.target.size
    too_few = f"{size} {rule.pair_kind}, fewer than the {rule.min_matchups} needed"
    verdict = _refusal(pairs, too_few)
    if size < rule.min_matchups:
        return verdict
    try:
        relation, outlier = fit_calibration_function(pairs, form, rule.min_weight)
    except DegenerateFitError as error:
        return replace(verdict, reason=f"no line fits the {rule.pair_kind}: {error}", lacks_pairs=False)

    raw, known = rmse(pairs.raw, target), ~np.isnan(pairs.provider)
    theirs = rmse(pairs.provider[known], target[known]) if known.any() else None
    verdict = replace(verdict, outlier=outlier, function=relation, rmse_raw=raw, rmse_provider=theirs)
    held_out, group = _groups(pairs, rule)
    if (predicted := _predict_held_out(pairs, form, group, rule.min_weight)) is None:
        untested = f"the {rule.pair_kind} cover too few {held_out} to test the fit on any that it did not see"
        return replace(verdict, reason=untested)

    ours, stations = rmse(predicted, target), np.unique(pairs.group).size
    score = f"RMSE {ours:.3f} on held-out {held_out}"
    objection = None
    if stations < rule.min_stations:
        objection = f"matchups at {stations} of the {rule.min_stations} stations needed"
    elif ours > (1 + rule.max_loss) * raw:
        objection = f"{score} is over {rule.max_loss:.0%} worse than the raw data's {raw:.3f}"
    elif theirs is not None and rmse(predicted[known], target[known]) >= theirs:
        objection = f"{score} does not beat the provider's {theirs:.3f}"
    return replace(
        verdict,
        applied=objection is None,
        reason=objection or f"{score}, against {raw:.3f} raw",
        predicted=predicted,
        lacks_pairs=stations < rule.min_stations,
        rmse_held_out=ours,
        bias_held_out=float(np.mean(predicted - target)),
        held_out=held_out,
    )


def _groups(pairs: Matchups, rule: AcceptanceCriteria) -> tuple[str, Ints]:
    if np.unique(pairs.group).size > 1:
        return "stations", pairs.group
    month = pairs.seconds.astype("datetime64[s]").astype("datetime64[M]").astype(int)
    # Most crossovers of a tandem fall in its half year.
    brief = (
        rule.pair_kind == "crossovers" and np.bincount(month // 12 - month.min() // 12).max() > month.size / 2
    )
    return ("months", month) if brief else ("years", month // 12)


def _predict_held_out(
    pairs: Matchups, form: CalibrationModel, group: Ints, min_weight: float
) -> Floats | None:
    fold = np.unique(group, return_inverse=True)[1] % MAX_FOLDS
    predicted = np.empty_like(pairs.target)
    for left_out in range(fold.max() + 1):
        test = fold == left_out
        try:
            predicted[test] = fit_calibration_function(pairs.take(~test), form, min_weight)[0](
                pairs.take(test)
            )
        except DegenerateFitError:
            return None
    return predicted
