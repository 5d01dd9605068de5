"""Cross-validate the correction methods, and choose among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from swellmark_models.arrays import Floats, Ints, Times, calendar_years
from swellmark_models.corrections.methods import METHODS, NONE
from swellmark_models.corrections.training import balance_instruments, prepare_for_training
from swellmark_models.corrections.transfer_functions.power_law import DirectionalOptions
from swellmark_models.metrics import quantile_error, rmse
from swellmark_models.pairing.pairs import FILLED_GAP, SMALLEST_POSITIVE, Pairs
from swellmark_models.quantiles import MIN_SAMPLE
from swellmark_models.regression import DegenerateFitError

Objective = Literal["balanced", "rmse", "extremes"]

FOLDS = 5
MIN_FOLDS = 3
MAX_FOLD_SHARE = 0.5  # of the days, so that a month of hourly records does not outweigh years of passes
TOO_SHORT = "stretches"
"""What is held out when the record is too short for whole years or months."""
# The weights of the RMSE and of the quantile error.
WEIGHTS: dict[Objective, tuple[float, float]] = {"balanced": (1, 1), "rmse": (1, 0), "extremes": (0.2, 1)}


@dataclass(frozen=True)
class MethodTrial:
    """A method's held-out predictions, and its errors in each fold."""

    method: str
    predicted: Floats
    """Each measured pair, outliers included, corrected by a fit that did not see its fold."""
    fold_rmse: Floats
    fold_quantile_error: Floats
    """Inside each fold: pooled over them, the quantiles of any quantile map would match by design."""
    fold_weights: Floats
    """The size of each fold, once the instruments are balanced."""

    def mean(self, by_fold: Floats) -> float:
        """Return the weighted mean of a figure over the folds."""
        return float(np.average(by_fold, weights=self.fold_weights))

    def standard_error(self, by_fold: Floats) -> float:
        """Return the standard error of that mean."""
        variance = self.mean((by_fold - self.mean(by_fold)) ** 2)
        return float(np.sqrt(variance / max(by_fold.size - 1, 1)))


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
) -> tuple[list[MethodTrial], dict[str, str]]:
    """Predict each fold from the others by each method, and score the predictions.

    Return the trials, and the reason for each method that could not be fitted in some fold.
    """
    is_measured = pairs.source != FILLED_GAP
    measured = pairs.take(is_measured)
    measured_fold = fold[is_measured]
    predicted = {method: np.empty(measured.size) for method in methods}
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

    fold_rows = _list_rows_to_score(measured, measured_fold)
    trials = [
        _score_folds(method, predicted[method], measured.observed, fold_rows)
        for method in methods
        if method not in not_fitted
    ]
    return trials, not_fitted


def _list_rows_to_score(measured: Pairs, fold: Ints) -> list[Ints]:
    """List the balanced rows of each fold that is large enough. If none is, all the rows make one fold."""
    balanced = balance_instruments(measured)
    fold_rows = [balanced[fold[balanced] == number] for number in np.unique(fold)]
    return [rows for rows in fold_rows if rows.size >= MIN_SAMPLE] or [balanced]


def _score_folds(method: str, predicted: Floats, observed: Floats, fold_rows: list[Ints]) -> MethodTrial:
    return MethodTrial(
        method=method,
        predicted=predicted,
        fold_rmse=np.array([rmse(predicted[rows], observed[rows]) for rows in fold_rows]),
        fold_quantile_error=np.array([quantile_error(predicted[rows], observed[rows]) for rows in fold_rows]),
        fold_weights=np.array([rows.size for rows in fold_rows], float),
    )


def choose_method(trials: Sequence[MethodTrial], objective: Objective) -> MethodTrial:
    """Choose the trial with the least weighted sum of RMSE and quantile error. A tie goes to the first.

    Only differences that stand above the noise of the folds count. Unless the objective is "extremes", a
    method must also lower the RMSE of the raw hindcast.
    """
    (raw,) = (trial for trial in trials if trial.method == NONE)

    def lowers_rmse(trial: MethodTrial) -> bool:
        return _significant_part(raw, raw.fold_rmse - trial.fold_rmse) > 0

    if objective != "extremes":
        trials = [trial for trial in trials if trial is raw or lowers_rmse(trial)]
    best_in_rmse = min(trials, key=lambda trial: trial.mean(trial.fold_rmse))
    best_in_quantiles = min(trials, key=lambda trial: trial.mean(trial.fold_quantile_error))
    rmse_weight, quantile_weight = WEIGHTS[objective]

    def loss(trial: MethodTrial) -> float:
        extra_rmse = _significant_part(trial, trial.fold_rmse - best_in_rmse.fold_rmse)
        extra_quantile_error = _significant_part(
            trial, trial.fold_quantile_error - best_in_quantiles.fold_quantile_error
        )
        return rmse_weight * extra_rmse + quantile_weight * extra_quantile_error

    return min(trials, key=loss)


def _significant_part(trial: MethodTrial, differences: Floats) -> float:
    """Return the mean of differences by fold, less its standard error: at least 0, and to the millimetre."""
    return round(max(trial.mean(differences) - trial.standard_error(differences), 0), 3)
