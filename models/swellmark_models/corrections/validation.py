"""Cross-validate the correction methods, and the choice among them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints, Times, calendar_years
from swellmark_models.corrections.methods import METHODS, NONE
from swellmark_models.corrections.selection import HeldOutScores, Objective, choose_method
from swellmark_models.corrections.storm_peaks import VARIABLES_WITH_STORMS, Storms, find_storms
from swellmark_models.corrections.training import balance_instruments, find_outliers, prepare_for_training
from swellmark_models.corrections.transfer_functions.power_law import DirectionalOptions
from swellmark_models.metrics import quantile_error, rmse
from swellmark_models.pairing.pairs import FILLED_GAP, SMALLEST_POSITIVE, Pairs
from swellmark_models.quantiles import MIN_SAMPLE
from swellmark_models.regression import DegenerateFitError

FOLDS = 5
MIN_FOLDS = 3
MAX_FOLD_SHARE = 0.5  # of the days, so that a month of hourly records does not outweigh years of passes
TOO_SHORT = "stretches"
"""What is held out when the record is too short for whole years or months."""


@dataclass(frozen=True)
class CrossValidation:
    """Each method's held-out predictions of the measured pairs, and their scores."""

    measured: Pairs
    fold: Ints
    """The fold of each measured pair."""
    predicted: dict[str, Floats]
    """Each measured pair, outliers included, corrected by a fit that did not see its fold."""
    not_fitted: dict[str, str]
    """The methods that could not be fitted in some fold, each with the reason."""
    is_outlier: Bools
    storms: Storms | None
    """None for a variable that has no storms."""

    @cached_property
    def scored_folds(self) -> list[Ints]:
        """The balanced rows of each fold. One that is too small for quantiles joins the smallest other."""
        balanced = balance_instruments(self.measured)
        folds = sorted((balanced[self.fold[balanced] == number] for number in np.unique(self.fold)), key=len)
        while len(folds) > 1 and folds[0].size < MIN_SAMPLE:
            folds[:2] = [np.concatenate(folds[:2])]
            folds.sort(key=len)
        return folds

    def score(self, predicted: dict[str, Floats]) -> HeldOutScores:
        """Score some held-out predictions fold by fold."""
        observed = self.measured.observed

        def by_fold(metric: Callable[[Floats, Floats], float]) -> dict[str, Floats]:
            return {
                method: np.array([metric(values[rows], observed[rows]) for rows in self.scored_folds])
                for method, values in predicted.items()
            }

        scores = HeldOutScores(
            fold_weight=np.array([rows.size for rows in self.scored_folds], float),
            mean_square_error={method: errors**2 for method, errors in by_fold(rmse).items()},
            quantile_error=by_fold(quantile_error),
            peaks={},
            observed_peaks=np.empty(0),
            fold_of_storm=np.empty(0, int),
            scored_storms=0,
        )
        if self.storms is None:
            return scores
        scored_fold = np.zeros(observed.size, int)
        for number, rows in enumerate(self.scored_folds):
            scored_fold[rows] = number
        return replace(
            scores,
            peaks={method: self.storms.peaks(values) for method, values in predicted.items()},
            observed_peaks=self.storms.peaks(observed),
            fold_of_storm=scored_fold[self.storms.rows[self.storms.starts]],
            scored_storms=self.storms.scored_count,
        )

    @cached_property
    def scores(self) -> HeldOutScores:
        """The scores of every method."""
        return self.score(self.predicted)


def assign_folds(time: Times) -> tuple[str, Ints]:
    """Divide the pairs into folds. Return what the folds are made of, and the fold of each pair.

    They are whole "years" if there are enough, as the hours of a storm are not independent. Otherwise they
    are "months", and failing that they are consecutive stretches (`TOO_SHORT`).
    """
    months = time.astype("datetime64[M]").astype(np.int64)
    _, first_of_day = np.unique(time.astype("datetime64[D]"), return_index=True)
    for held_out, period in (("years", calendar_years(time)), ("months", months)):
        # By the calendar, a record with gaps can fall into too few folds. Its periods are then dealt in turn.
        _, period_rank = np.unique(period, return_inverse=True)
        for fold in (period % FOLDS, period_rank % FOLDS):
            days = np.bincount(fold[first_of_day])
            has_enough_folds = (days >= MIN_SAMPLE).sum() >= MIN_FOLDS
            if has_enough_folds and days.max() <= MAX_FOLD_SHARE * days.sum():
                return held_out, fold
    return TOO_SHORT, np.arange(time.size) * FOLDS // time.size


def cross_validate(
    pairs: Pairs, variable: str, fold: Ints, methods: Sequence[str], options: DirectionalOptions
) -> CrossValidation:
    """Predict each fold from the others, by each method."""
    is_measured = pairs.source != FILLED_GAP
    measured = pairs.take(is_measured)
    measured_fold = fold[is_measured]
    predicted: dict[str, Floats] = {method: np.empty(measured.size) for method in methods}
    not_fitted: dict[str, str] = {}
    for left_out in np.unique(measured_fold):
        training = prepare_for_training(pairs.take(fold != left_out), variable)
        rows = measured_fold == left_out
        sample = measured.model.take(rows)
        for method in methods:
            if method in not_fitted:
                continue
            try:
                function = METHODS[method].fit(training, options)
            except DegenerateFitError as error:
                not_fitted[method] = str(error)
            else:
                predicted[method][rows] = np.maximum(function.apply(sample), SMALLEST_POSITIVE)

    is_outlier = find_outliers(pairs, variable)[is_measured]
    storms = find_storms(measured, is_outlier) if variable in VARIABLES_WITH_STORMS else None
    fitted = {method: values for method, values in predicted.items() if method not in not_fitted}
    return CrossValidation(measured, measured_fold, fitted, not_fitted, is_outlier, storms)


def predict_by_nested_choice(
    validation: CrossValidation,
    methods: list[str],
    objective: Objective,
    variable: str,
    options: DirectionalOptions,
) -> Floats:
    """Predict each fold by the method that is chosen without it, so that the choice is held out too.

    The choice is first repeated on the scores of the other folds. If every repeat gives the same winner, that
    stands. Otherwise the fits behind those scores, which saw the fold, may have tipped the balance, so the
    winners are cross-validated again without it.
    """
    scores = validation.scores
    folds = validation.scored_folds
    chosen = choose_method(scores, methods, objective).method
    if len(folds) < MIN_FOLDS:
        return validation.predicted[chosen]
    winners = {
        choose_method(scores.without_fold(fold), methods, objective).method for fold in range(len(folds))
    }
    if winners == {chosen}:
        return validation.predicted[chosen]

    finalists = [method for method in methods if method in {NONE, chosen, *winners}]
    predicted = validation.predicted[chosen].copy()
    for rows in folds:
        is_held_out = np.isin(validation.fold, validation.fold[rows])
        others = validation.measured.take(~is_held_out)
        inner = cross_validate(others, variable, validation.fold[~is_held_out], finalists, options)
        winner = choose_method(inner.scores, list(inner.predicted), objective).method
        predicted[is_held_out] = validation.predicted[winner][is_held_out]
    return predicted
