"""Score each correction on data that it did not see, and choose one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints, Times, years
from swellmark_models.corrections.power_law import PowerLaw, Shape, fit_directional, fit_power
from swellmark_models.metrics import quantile_error, rmse
from swellmark_models.quantiles import MIN_SAMPLE
from swellmark_models.regression import DegenerateFitError

Method = Literal["none", "power", "directional"]
Request = Literal["auto", Method]

FOLDS = 5
MIN_FOLDS = 3


@dataclass(frozen=True)
class Pairs:
    """Positive hindcast and observed values at the same instants. The direction may be NaN."""

    time: Times
    model: Floats
    direction: Floats
    observed: Floats

    def where(self, keep: Bools) -> "Pairs":
        return Pairs(self.time[keep], self.model[keep], self.direction[keep], self.observed[keep])


@dataclass(frozen=True)
class Candidate:
    method: Method
    predicted: Floats
    """Each pair, corrected by a fit that did not see its fold."""
    rmse: float | None
    quantile_error: float | None


@dataclass(frozen=True)
class Selection:
    method: Method
    law: PowerLaw | None
    candidates: tuple[Candidate, ...]
    reason: str


# Simplest first, so that a tie goes to the simpler method.
FITTERS: dict[Method, Callable[[Pairs, Shape], PowerLaw | None]] = {
    "none": lambda pairs, shape: None,
    "power": lambda pairs, shape: fit_power(pairs.model, pairs.observed, shape),
    "directional": lambda pairs, shape: fit_directional(pairs.model, pairs.observed, pairs.direction, shape),
}


def select(pairs: Pairs, request: Request, shape: Shape, min_pairs: int) -> Selection:
    """Fit the method asked for or, for `auto`, the one with the least held-out RMSE plus quantile error.

    A directional fit that the data cannot support falls back on the power law, and that on no correction.
    """
    count = pairs.model.size
    raw = Candidate("none", pairs.model, rmse(pairs.model, pairs.observed) if count else None, None)
    if count < min_pairs:
        return Selection("none", None, (raw,), f"{count} pairs, fewer than the {min_pairs} needed")
    unit, fold = _folds(pairs.time)
    if fold is None:
        return Selection(
            "none", None, (raw,), f"the pairs cover under {MIN_FOLDS} months: too few to test a fit"
        )

    scored: dict[Method, Candidate] = {}
    laws: dict[Method, PowerLaw | None] = {}
    obstacles = []
    for method, fit in FITTERS.items():
        try:
            laws[method] = fit(pairs, shape)
            scored[method] = _cross_validate(method, pairs, fold, shape)
        except DegenerateFitError as error:
            obstacles.append(f"no {method} fit: {error}")
        if method == request:
            break

    if request == "auto":
        best = min(scored.values(), key=lambda one: (one.rmse or 0) + (one.quantile_error or 0))
        chosen, why = best.method, f"best of {len(scored)} on held-out {unit}"
    else:
        chosen = list(scored)[-1]
        why = f"{request} was asked for; scored on held-out {unit}"
    return Selection(chosen, laws[chosen], tuple(scored.values()), "; ".join([why, *obstacles]))


def _folds(time: Times) -> tuple[str, Ints | None]:
    """Whole years where there are enough, as the hours of one storm are not independent."""
    year = years(time) % FOLDS
    if np.unique(year).size >= MIN_FOLDS:
        return "years", year
    month = np.unique(time.astype("datetime64[M]"), return_inverse=True)[1] % FOLDS
    return "months", month if np.unique(month).size >= MIN_FOLDS else None


def _cross_validate(method: Method, pairs: Pairs, fold: Ints, shape: Shape) -> Candidate:
    predicted = np.empty_like(pairs.model)
    errors, sizes = [], []
    for left_out in np.unique(fold):
        is_test = fold == left_out
        train, test = pairs.where(~is_test), pairs.where(is_test)
        if method != "none" and train.model.size < MIN_SAMPLE:
            raise DegenerateFitError("nearly all pairs fall in one period")
        law = FITTERS[method](train, shape)
        predicted[is_test] = law.apply(test.model, test.direction) if law else test.model
        # Inside each fold: pooled over folds, the quantiles of any quantile fit would match by design.
        if test.model.size >= MIN_SAMPLE:
            errors.append(quantile_error(predicted[is_test], test.observed, shape.quantiles))
            sizes.append(test.model.size)
    tail = float(np.average(errors, weights=sizes)) if errors else None
    return Candidate(method, predicted, rmse(predicted, pairs.observed), tail)
