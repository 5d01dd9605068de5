"""Choose a correction method from held-out scores.

A short record cannot tell close methods apart, and whichever wins by luck is often wrong in storms. So the
choice asks two questions. Does the raw hindcast show any error that a method mends? If it does, is any
method clearly better than the default, which is one of the two that restore the highest quantiles?
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from swellmark_models.arrays import Floats, Ints
from swellmark_models.corrections.methods import NONE
from swellmark_models.corrections.storm_peaks import MAX_TAIL_BIAS, mean_of_largest

Objective = Literal["balanced", "rmse", "extremes"]

# The weights of the RMSE and of the quantile error.
WEIGHTS: dict[Objective, tuple[float, float]] = {"balanced": (1, 1), "rmse": (1, 0), "extremes": (0.2, 1)}
MANY_PAIRS = 1000
CLEARLY = 2.0  # standard errors
RESOLUTION = 0.0005  # a smaller difference, in the variable's unit, is no difference
RMSE_ALLOWANCE = 0.02  # restoring the variance can cost this share of the raw RMSE
PEAK_ALLOWANCE = 0.02  # a simpler method's storm peaks can be this much more biased


@dataclass(frozen=True)
class HeldOutScores:
    """The errors of each method in each fold, and its storm peaks. Methods are in order of simplicity."""

    fold_weight: Floats
    """The number of pairs in each fold, once the instruments are balanced."""
    mean_square_error: dict[str, Floats]
    quantile_error: dict[str, Floats]
    """Inside each fold: pooled over them, the quantiles of any quantile map would match by design."""
    peaks: dict[str, Floats]
    """It is empty for a variable that has no storms."""
    observed_peaks: Floats
    fold_of_storm: Ints
    scored_storms: int

    def rmse(self, method: str) -> float:
        """Return a method's RMSE over all the folds."""
        return float(np.sqrt(self.mean(self.mean_square_error[method])))

    def mean(self, by_fold: Floats) -> float:
        """Return the weighted mean of a figure over the folds."""
        return float(np.average(by_fold, weights=self.fold_weight))

    def peak_bias(self, method: str) -> float:
        """Return the relative bias of a method's largest storm peaks, or zero without storms."""
        if not self.peaks or not self.observed_peaks.size:
            return 0.0
        observed = mean_of_largest(self.observed_peaks, self.scored_storms)
        return mean_of_largest(self.peaks[method], self.scored_storms) / observed - 1

    def without_fold(self, fold: int) -> "HeldOutScores":
        """Return the scores of the other folds."""
        folds = np.arange(self.fold_weight.size) != fold
        storms = self.fold_of_storm != fold
        return replace(
            self,
            fold_weight=self.fold_weight[folds],
            mean_square_error={method: errors[folds] for method, errors in self.mean_square_error.items()},
            quantile_error={method: errors[folds] for method, errors in self.quantile_error.items()},
            peaks={method: peaks[storms] for method, peaks in self.peaks.items()},
            observed_peaks=self.observed_peaks[storms],
            fold_of_storm=self.fold_of_storm[storms],
        )

    def compare(self, method: str, other: str, objective: Objective) -> tuple[float, float]:
        """Return by how much a method's weighted error is below another's, and the standard error of that."""
        return self.compare_weighted(method, other, *WEIGHTS[objective])

    def compare_weighted(
        self, method: str, other: str, rmse_weight: float, quantile_weight: float
    ) -> tuple[float, float]:
        """Compare two methods as `compare` does, with any weights of the RMSE and the quantile error."""
        # As a² − b² = (a − b)(a + b), the mean of these is exactly the difference of the pooled RMSEs.
        rmse_gain = (self.mean_square_error[other] - self.mean_square_error[method]) / max(
            self.rmse(other) + self.rmse(method), RESOLUTION
        )
        quantile_gain = self.quantile_error[other] - self.quantile_error[method]
        gain = rmse_weight * rmse_gain + quantile_weight * quantile_gain
        variance = self.mean((gain - self.mean(gain)) ** 2) / max(gain.size - 1, 1)
        return self.mean(gain), float(np.sqrt(variance))

    def is_better(self, method: str, other: str, objective: Objective, standard_errors: float) -> bool:
        """Tell whether a method beats another by more than so many standard errors."""
        gain, standard_error = self.compare(method, other, objective)
        return gain > standard_errors * standard_error + RESOLUTION


@dataclass(frozen=True)
class Choice:
    """The chosen method, and why each of the others lost."""

    method: str
    why_lost: dict[str, str]


def choose_method(scores: HeldOutScores, methods: list[str], objective: Objective) -> Choice:
    """Choose among these methods, of which the first is "none"."""
    if not scores.peaks:
        return _choose_for_period(scores, methods, objective)
    why_lost = {}
    admitted = []
    for method in methods[1:]:
        if objective != "extremes" and _clearly_raises_rmse(scores, method):
            why_lost[method] = "its RMSE is clearly above the raw hindcast's"
        else:
            admitted.append(method)

    if not any(_mends_an_error(scores, method, objective) for method in admitted):
        return Choice(NONE, why_lost | dict.fromkeys(admitted, "its gain is within the noise of the folds"))

    why_lost[NONE] = "the raw hindcast has an error that a correction mends"
    winner = _choose_among_corrections(scores, admitted, objective)
    for method in admitted:
        if method != winner:
            why_lost[method] = _explain_loss(scores, method, winner, objective)
    return Choice(winner, why_lost)


def _choose_for_period(scores: HeldOutScores, methods: list[str], objective: Objective) -> Choice:
    """Choose for a variable with no storms to protect, where restoring the variance must earn its RMSE.

    The winner has the least weighted excess over the best RMSE and the best quantile error. Only what is over
    a standard error counts, and a tie goes to the simpler method.
    """
    admitted = [
        method
        for method in methods
        if method == NONE or objective == "extremes" or scores.is_better(method, NONE, "rmse", 1)
    ]
    best_in_rmse = min(admitted, key=scores.rmse)
    best_in_quantiles = min(admitted, key=lambda method: scores.mean(scores.quantile_error[method]))

    def weigh_excess(method: str) -> float:
        gains = (
            scores.compare_weighted(best_in_rmse, method, 1, 0),
            scores.compare_weighted(best_in_quantiles, method, 0, 1),
        )
        excess = [round(max(gain - standard_error, 0), 3) for gain, standard_error in gains]
        return float(np.dot(WEIGHTS[objective], excess))

    winner = min(admitted, key=weigh_excess)
    why_lost = dict.fromkeys(methods, "its gain is within the noise of the folds")
    why_lost |= {method: _explain_loss(scores, method, winner, objective) for method in admitted}
    del why_lost[winner]
    return Choice(winner, why_lost)


def _clearly_raises_rmse(scores: HeldOutScores, method: str) -> bool:
    is_above_allowance = scores.rmse(method) > (1 + RMSE_ALLOWANCE) * scores.rmse(NONE)
    return is_above_allowance and scores.is_better(NONE, method, "rmse", CLEARLY)


def _mends_an_error(scores: HeldOutScores, method: str, objective: Objective) -> bool:
    """Tell whether a method lowers the raw RMSE, or clearly improves the quantiles or the storm peaks."""
    if scores.is_better(method, NONE, "rmse", standard_errors=1):
        return True
    if objective == "rmse":
        return False
    if scores.is_better(method, NONE, objective, CLEARLY):
        return True
    raw_bias = abs(scores.peak_bias(NONE))
    is_biased = raw_bias > MAX_TAIL_BIAS and raw_bias > _standard_error_of_raw_peak_bias(scores)
    return is_biased and abs(scores.peak_bias(method)) < raw_bias - PEAK_ALLOWANCE


def _standard_error_of_raw_peak_bias(scores: HeldOutScores) -> float:
    """Estimate it from the scatter of the ratios, in the storms that are largest in both series together."""
    raw, observed = scores.peaks[NONE], scores.observed_peaks
    if raw.size < 2:
        return np.inf
    largest = np.argsort(raw * observed)[-2 * scores.scored_storms :]
    return float(np.std(np.log(raw / observed)[largest], ddof=1) / np.sqrt(scores.scored_storms))


def _choose_among_corrections(scores: HeldOutScores, methods: list[str], objective: Objective) -> str:
    """Return the simplest method that is as good as the leader."""
    if objective == "extremes":
        methods = [method for method in methods if abs(scores.peak_bias(method)) <= MAX_TAIL_BIAS] or methods
    best = max(methods, key=lambda method: scores.compare(method, NONE, objective)[0])
    if objective == "rmse":
        return next(method for method in methods if not scores.is_better(best, method, objective, 1))
    default = _choose_default(scores, methods) or best
    leader = best if scores.is_better(best, default, objective, CLEARLY) else default
    return next(method for method in methods if _is_as_good(scores, method, leader))


def _choose_default(scores: HeldOutScores, methods: list[str]) -> str | None:
    """Choose between `conditional` and `gqm`. They have the same tail, so their RMSE decides.

    The regression needs many pairs, so with few it must prove itself, and with many `gqm` must.
    """
    favourite, rival = "conditional", "gqm"
    if scores.fold_weight.sum() < MANY_PAIRS:
        favourite, rival = rival, favourite
    if favourite not in methods or rival not in methods:
        return next((method for method in (favourite, rival) if method in methods), None)
    return rival if scores.is_better(rival, favourite, "rmse", CLEARLY) else favourite


def _is_as_good(scores: HeldOutScores, method: str, leader: str) -> bool:
    """Tell whether a method gives up nothing to the leader: in RMSE, in the quantiles or at storm peaks."""
    return (
        scores.rmse(method) <= scores.rmse(leader) + RESOLUTION
        and scores.mean(scores.quantile_error[method] - scores.quantile_error[leader]) <= RESOLUTION
        and abs(scores.peak_bias(method)) <= abs(scores.peak_bias(leader)) + PEAK_ALLOWANCE
    )


def _explain_loss(scores: HeldOutScores, method: str, winner: str, objective: Objective) -> str:
    if scores.rmse(method) > scores.rmse(winner) + RESOLUTION:
        return f"its RMSE is above that of {winner}"
    if objective != "rmse":
        own_error, winners_error = (scores.mean(scores.quantile_error[name]) for name in (method, winner))
        if own_error > winners_error + RESOLUTION:
            return f"its quantile error is {own_error:.3f}, against {winners_error:.3f}"
        own_bias, winners_bias = scores.peak_bias(method), scores.peak_bias(winner)
        if abs(own_bias) > abs(winners_bias) + PEAK_ALLOWANCE:
            return f"its storm peaks are {own_bias:+.0%} off, against {winners_bias:+.0%}"
    return f"it is not clearly better than {winner}"
