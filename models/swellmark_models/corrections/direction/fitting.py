"""Turn pairs of directions into a fit: cross-validate the methods, choose one, and find its interval."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from swellmark_models.arrays import Floats, Ints, as_tuple, calendar_years
from swellmark_models.circular import wrap_180
from swellmark_models.corrections.direction.fit import (
    DIRECTION,
    DirectionFit,
    DirectionInterval,
    DirectionScore,
)
from swellmark_models.corrections.direction.rotations import AnyRotation, fit_harmonic_rotation, fit_rotation
from swellmark_models.corrections.fitting import MIN_CALENDAR_MONTHS
from swellmark_models.corrections.methods import AUTO, NONE
from swellmark_models.corrections.training import balance_instruments
from swellmark_models.corrections.transfer_functions.envelope import SECTORS, measure_envelope
from swellmark_models.corrections.transfer_functions.shift import Unchanged
from swellmark_models.corrections.validation import TOO_SHORT, assign_folds
from swellmark_models.metrics import direction_error
from swellmark_models.pairing.pairs import ModelSample, Pairs

ROTATION = "rotation"
HARMONIC = "harmonic"
DIRECTION_METHODS = (NONE, ROTATION, HARMONIC)
"""Simplest first. A method is chosen only if it is clearly better than the best before it."""

MIN_PAIRS_FOR_HARMONIC = 300
# To be clearly better, a method lowers the mean absolute error by all three of these.
MIN_GAIN_DEGREES = 0.2
MIN_GAIN_SHARE = 0.02
MIN_GAIN_STANDARD_ERRORS = 2
STORM_PROBABILITY = 0.9
INTERVAL_PROBABILITIES = (0.025, 0.975)
MIN_PAIRS_IN_SECTOR = 40
ANY_HEIGHT_M = 100.0  # stands for the heights of a hindcast that has none


@dataclass(frozen=True)
class DirectionResult:
    """A fit of direction, with the pairs and predictions that led to it. Those serve reports."""

    fit: DirectionFit
    pairs: Pairs
    corrected: Floats
    """Each pair's direction, corrected by a method and a fit that did not see it."""
    not_fitted: dict[str, str] = field(default_factory=dict)
    """The methods that were not tried, each with the reason."""


def fit_direction(pairs: Pairs, method: str = AUTO, min_pairs: int = 100) -> DirectionResult:
    """Score the corrections of direction on held-out pairs, choose one, and fit it to all the pairs.

    Parameters
    ----------
    pairs : Pairs
        As `select_direction_pairs` gives them.
    method : {"auto", "none", "rotation", "harmonic"}
        With "auto", the reported score is nested: the method is chosen again without each fold.
    min_pairs : int
        With fewer, or with a constant series, the method is "none" and no other is scored.

    Returns
    -------
    DirectionResult
    """
    raw = pairs.model.value
    if reason := find_reason_not_to_fit_direction(pairs, min_pairs):
        return DirectionResult(_describe_raw_direction(pairs, reason), pairs, raw)

    held_out, fold = assign_folds(pairs.model.time)
    not_fitted = {}
    if pairs.size < MIN_PAIRS_FOR_HARMONIC and method != HARMONIC:
        not_fitted[HARMONIC] = f"it needs {MIN_PAIRS_FOR_HARMONIC} pairs"
    methods = [name for name in DIRECTION_METHODS if name not in not_fitted]
    validation = _Validation(pairs, fold, methods)
    predicted = validation.predict()
    chosen, reason = _choose(method, held_out, validation, predicted)
    is_nested = method == AUTO and chosen != NONE
    corrected = validation.predict_by_nested_choice(predicted) if is_nested else predicted[chosen]
    fit = replace(
        _describe_raw_direction(pairs, reason),
        method=chosen,
        law=_fit_method(chosen, pairs),
        scores=tuple(_score(name, predicted[name], pairs) for name in methods),
        nested_score=_score(chosen, corrected, pairs) if is_nested else None,
        held_out=held_out,
        highest=_measure_heights(pairs.model),
        arc=_fit_interval(corrected, pairs),
    )
    return DirectionResult(replace(fit, warnings=_list_warnings(fit, pairs)), pairs, corrected, not_fitted)


def find_reason_not_to_fit_direction(pairs: Pairs, min_pairs: int) -> str | None:
    """Say why no method can be fitted to these pairs, or return None if one can."""
    if pairs.size < min_pairs:
        return f"{pairs.size} pairs of directions, fewer than the {min_pairs} needed"
    for name, values in (("hindcast's", pairs.model.value), ("observed", pairs.observed)):
        if np.abs(wrap_180(values - values[0])).max() < 1e-3:
            return f"the {name} direction is constant, at {values[0]:g}"
    return None


def withhold_correction(fit: DirectionFit, how_to_apply: str) -> DirectionFit:
    """Keep a fit's scores, but make it leave the direction as it is."""
    reason = fit.reason
    if fit.method != NONE:
        reason = (
            f"not applied, though {fit.method} would lower the mean error from {fit.scores[0].mae:.1f}° to "
            f"{fit.score.mae:.1f}°; {how_to_apply}"
        )
    return replace(
        fit,
        method=NONE,
        law=Unchanged(),
        reason=reason,
        nested_score=None,
        highest=(),
        arc=None,
        warnings=(),
        is_withheld=True,
    )


def _describe_raw_direction(pairs: Pairs, reason: str) -> DirectionFit:
    """Make a fit that changes nothing, with the raw hindcast's scores on these pairs."""
    bias, scatter = direction_error(pairs.model.value, pairs.observed) or (None, None)
    return DirectionFit(
        variable=DIRECTION,
        method=NONE,
        law=Unchanged(),
        reason=reason,
        pairs=pairs.size,
        scores=(_score(NONE, pairs.model.value, pairs),),
        years=tuple(np.unique(calendar_years(pairs.model.time)).tolist()),
        direction_bias=bias,
        direction_scatter=scatter,
    )


def _count_calendar_months(pairs: Pairs) -> int:
    return np.unique(pairs.model.time.astype("datetime64[M]").astype(int) % 12).size


def _fit_method(method: str, pairs: Pairs) -> AnyRotation | Unchanged:
    if method == NONE:
        return Unchanged()
    training = pairs.take(balance_instruments(pairs))
    if method == ROTATION:
        return fit_rotation(training)
    return fit_harmonic_rotation(training, _count_calendar_months(pairs) >= MIN_CALENDAR_MONTHS)


class _Validation:
    """The held-out predictions of each method, with one fold left out of everything or with none."""

    def __init__(self, pairs: Pairs, fold: Ints, methods: Sequence[str]) -> None:
        self._pairs = pairs
        self._fold = fold
        self._methods = methods
        self._fit_without = cache(self._fit_without_folds)

    def _fit_without_folds(self, method: str, folds: frozenset[int]) -> AnyRotation | Unchanged:
        return _fit_method(method, self._pairs.take(~np.isin(self._fold, list(folds))))

    def predict(self, hidden: frozenset[int] = frozenset()) -> dict[str, Floats]:
        """Predict each fold from the others. The `hidden` folds are not used, and their rows are NaN."""
        predicted = {method: np.full(self._pairs.size, np.nan) for method in self._methods}
        for fold in set(self._fold.tolist()) - hidden:
            rows = self._fold == fold
            sample = self._pairs.model.take(rows)
            for method in self._methods:
                predicted[method][rows] = self._fit_without(method, hidden | {fold}).apply(sample)
        return predicted

    def choose(self, predicted: dict[str, Floats]) -> str:
        """Choose the simplest method that no other is clearly better than."""
        rows = balance_instruments(self._pairs)
        rows = rows[~np.isnan(predicted[NONE][rows])]
        # Errors last as long as a swell does, so weeks and not hours count as independent.
        _, week = np.unique(self._pairs.model.time[rows].astype("datetime64[W]"), return_inverse=True)
        errors = {
            name: np.abs(wrap_180(values - self._pairs.observed))[rows] for name, values in predicted.items()
        }
        best = NONE
        for method in self._methods[1:]:
            if _is_clearly_better(errors[method], errors[best], week):
                best = method
        return best

    def predict_by_nested_choice(self, predicted: dict[str, Floats]) -> Floats:
        """Predict each fold by the method that is chosen without it, so that the choice is held out too."""
        nested = np.empty(self._pairs.size)
        for fold in set(self._fold.tolist()):
            rows = self._fold == fold
            nested[rows] = predicted[self.choose(self.predict(frozenset({fold})))][rows]
        return nested


def _is_clearly_better(error: Floats, rival_error: Floats, block: Ints) -> bool:
    gain = rival_error - error
    # The standard error of a mean over independent blocks of unequal size.
    standard_error = np.sqrt(np.sum(np.bincount(block, gain - gain.mean()) ** 2)) / gain.size
    needed = max(
        MIN_GAIN_DEGREES, MIN_GAIN_SHARE * rival_error.mean(), MIN_GAIN_STANDARD_ERRORS * standard_error
    )
    return bool(gain.mean() > needed)


def _choose(
    requested: str, held_out: str, validation: _Validation, predicted: dict[str, Floats]
) -> tuple[str, str]:
    """Return the method to use, and the reason for it."""
    if requested != AUTO:
        return requested, "it was asked for"
    if held_out == TOO_SHORT:
        return NONE, "the record is too short to test a correction; name a method to fit one all the same"
    chosen = validation.choose(predicted)
    if chosen == NONE:
        return NONE, f"no method clearly lowers the mean error on held-out {held_out}"
    return chosen, f"the simplest method with the clearly lowest mean error on held-out {held_out}"


def _score(method: str, predicted: Floats, pairs: Pairs) -> DirectionScore:
    """Score predictions on the pairs, weighted as in training."""
    if not pairs.size:
        return DirectionScore(method)
    rows = balance_instruments(pairs)
    error = wrap_180(predicted - pairs.observed)[rows]
    rmse = float(np.sqrt(np.mean(error**2)))
    bias, _ = direction_error(predicted[rows], pairs.observed[rows]) or (None, None)
    height = _read_heights(pairs.model)[rows]
    mae_storms = None
    if height.min() < ANY_HEIGHT_M:
        is_storm = height >= np.quantile(height, STORM_PROBABILITY)
        mae_storms = float(np.abs(error[is_storm]).mean())
    return DirectionScore(
        method, rmse, rmse_buoys=rmse, mae=float(np.abs(error).mean()), mae_storms=mae_storms, bias=bias
    )


def _read_heights(sample: ModelSample) -> Floats:
    height = sample.context.get("hs", np.full(sample.value.size, np.nan))
    return np.full(height.size, ANY_HEIGHT_M) if np.isnan(height).all() else np.nan_to_num(height)


def _measure_heights(sample: ModelSample) -> tuple[float, ...]:
    return measure_envelope(replace(sample, value=_read_heights(sample)))


def _fit_interval(corrected: Floats, pairs: Pairs) -> DirectionInterval:
    """Find the quantiles of the held-out errors in each sector.

    A sector with few pairs takes the errors of all such sectors together, or else the widest interval.
    """
    turn = wrap_180(pairs.observed - corrected)
    sector = np.floor(pairs.model.value * SECTORS / 360 + 0.5).astype(int) % SECTORS
    is_sparse = np.bincount(sector, minlength=SECTORS) < MIN_PAIRS_IN_SECTOR

    def find_ends(turns: Floats) -> Floats:
        # These positions give the stated coverage of new values, even from a small sample.
        return np.quantile(turns, INTERVAL_PROBABILITIES, method="weibull")

    ends = np.tile(find_ends(turn), (SECTORS, 1))
    for number in np.flatnonzero(~is_sparse):
        ends[number] = find_ends(turn[sector == number])
    if is_sparse[sector].sum() >= MIN_PAIRS_IN_SECTOR:
        ends[is_sparse] = find_ends(turn[is_sparse[sector]])
    else:
        ends[is_sparse] = ends[:, 0].min(), ends[:, 1].max()
    return DirectionInterval(as_tuple(ends[:, 0].round(2)), as_tuple(ends[:, 1].round(2)))


def _list_warnings(fit: DirectionFit, pairs: Pairs) -> tuple[str, ...]:
    warnings = []
    before, after = fit.scores[0].mae or 0, fit.score.mae or 0
    if after > (1 + MIN_GAIN_SHARE) * before + MIN_GAIN_DEGREES:
        warnings.append(f"{fit.method} raises the held-out mean error from {before:.1f}° to {after:.1f}°")
    months = _count_calendar_months(pairs)
    if months < MIN_CALENDAR_MONTHS and fit.method != NONE:
        warnings.append(f"the pairs fall in only {months} of the 12 months, so other seasons are untested")
    return tuple(warnings)
