"""Score each method on data that it did not see, and choose one."""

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
LARGEST_FOLD = 0.5  # of the days, so that a month of hourly records does not outweigh years of passes
TOO_SHORT = "stretches"
# The weights of RMSE and of the quantile error.
WEIGHTS: dict[Objective, tuple[float, float]] = {"balanced": (1, 1), "rmse": (1, 0), "extremes": (0.2, 1)}


@dataclass(frozen=True)
class MethodTrial:
    method: str
    predicted: Floats
    """Each measured pair, outliers included, corrected by a fit that did not see its fold."""
    fold_rmse: Floats
    fold_quantile_error: Floats
    """Inside each fold: pooled over them, the quantiles of any quantile map would match by design."""
    fold_weights: Floats

    def mean(self, by_fold: Floats) -> float:
        return float(np.average(by_fold, weights=self.fold_weights))

    def standard_error(self, by_fold: Floats) -> float:
        return float(np.sqrt(self.mean((by_fold - self.mean(by_fold)) ** 2) / max(by_fold.size - 1, 1)))


def assign_folds(time: Times) -> tuple[str, Ints]:
    """Whole years where there are enough, as the hours of one storm are not independent."""
    months = time.astype("datetime64[M]").astype(np.int64)
    new_day = np.unique(time.astype("datetime64[D]"), return_index=True)[1]
    for unit, period in (("years", calendar_years(time)), ("months", months)):
        for fold in (period % FOLDS, np.unique(period, return_inverse=True)[1] % FOLDS):
            sizes = np.bincount(fold[new_day])
            if (sizes >= MIN_SAMPLE).sum() >= MIN_FOLDS and sizes.max() <= LARGEST_FOLD * sizes.sum():
                return unit, fold
    return TOO_SHORT, np.arange(time.size) * FOLDS // time.size


def cross_validate(
    pairs: Pairs, variable: str, fold: Ints, methods: Sequence[str], shape: DirectionalOptions
) -> tuple[list[MethodTrial], dict[str, str]]:
    """The trials, and why each of the other methods could not be fitted."""
    measured = pairs.source != FILLED_GAP
    tested, tested_fold = pairs.take(measured), fold[measured]
    predicted = {method: np.empty(tested.size) for method in methods}
    obstacles: dict[str, str] = {}
    for left_out in np.unique(tested_fold):
        train, rows = prepare_for_training(pairs.take(fold != left_out), variable), tested_fold == left_out
        states = tested.model.take(rows)
        for method in (one for one in methods if one not in obstacles):
            try:
                predicted[method][rows] = np.maximum(
                    METHODS[method].fit(train, shape).apply(states), SMALLEST_POSITIVE
                )
            except DegenerateFitError as error:
                obstacles[method] = str(error)

    weighed = balance_instruments(tested)
    folds = [weighed[tested_fold[weighed] == one] for one in np.unique(tested_fold)]
    folds = [rows for rows in folds if rows.size >= MIN_SAMPLE] or [weighed]

    def trial(method: str) -> MethodTrial:
        rmses, quantile_errors = (
            np.array([score(predicted[method][rows], tested.observed[rows]) for rows in folds])
            for score in (rmse, quantile_error)
        )
        return MethodTrial(
            method, predicted[method], rmses, quantile_errors, np.array([one.size for one in folds], float)
        )

    return [trial(method) for method in methods if method not in obstacles], obstacles


def choose_method(trials: Sequence[MethodTrial], objective: Objective) -> MethodTrial:
    """The least RMSE plus quantile error, counting only differences that stand above the noise of the folds.

    Unless the extremes are all that is asked for, a method must also lower the RMSE.
    """
    (raw,) = (one for one in trials if one.method == NONE)
    if objective != "extremes":
        trials = [one for one in trials if one is raw or _excess(raw, raw.fold_rmse - one.fold_rmse) > 0]
    best_rmse = min(trials, key=lambda one: one.mean(one.fold_rmse)).fold_rmse
    best_tail = min(trials, key=lambda one: one.mean(one.fold_quantile_error)).fold_quantile_error
    for_rmse, for_tail = WEIGHTS[objective]
    return min(
        trials,
        key=lambda one: (
            for_rmse * _excess(one, one.fold_rmse - best_rmse)
            + for_tail * _excess(one, one.fold_quantile_error - best_tail)
        ),
    )


def _excess(trial: MethodTrial, differences: Floats) -> float:
    """What is left of a mean difference after one standard error. Below a millimetre, nothing."""
    return round(max(trial.mean(differences) - trial.standard_error(differences), 0), 3)
