"""The diagnostics of Mínguez et al. (2011, sections 2f and 4) and Penalba et al. (2023, section 3.2)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from swellmark_models import metrics
from swellmark_models.arrays import Floats
from swellmark_models.circular import wrap_360
from swellmark_models.corrections.fit import Fit
from swellmark_models.corrections.fitting import FitOptions, FitResult, add_intervals
from swellmark_models.corrections.methods import METHODS
from swellmark_models.corrections.training import prepare_for_training
from swellmark_models.corrections.transfer_functions.power_law import DirectionalOptions, fit_directional
from swellmark_models.corrections.validation import assign_folds
from swellmark_models.pairing.pairs import DIRECTION_OF, Pairs
from swellmark_models.regression import DegenerateFitError

SIMULATIONS = 40
MIN_DIRECTIONS = 500


def compare_methods(result: FitResult) -> list[dict[str, Any]]:
    """Return a table row of scores for each method that was tried. All are of held-out predictions.

    The row of the method that `auto` chose has the nested score.
    """
    observed = result.pairs.observed
    raw = result.pairs.model.value
    rows = []
    for score in result.fit.scores:
        is_chosen = score.method == result.fit.method
        predicted = result.corrected if is_chosen else result.predicted[score.method]
        reported = result.fit.score if is_chosen else score
        error = predicted - observed
        rows.append(
            {
                "method": score.method,
                "chosen": is_chosen,
                "pairs": observed.size,
                "rmse_raw": result.fit.scores[0].rmse,
                "rmse_held_out": reported.rmse,
                "quantile_error": reported.quantile_error,
                "bias": float(np.mean(error)),
                "mae": float(np.mean(np.abs(error))),
                "scatter_index": float(np.std(error) / observed.mean()),
                "correlation": metrics.correlation(predicted, observed),
                "std": float(predicted.std()),
                "pdf_score": metrics.pdf_score(predicted, observed),
                "dav": metrics.added_value(predicted, raw, observed),
                "dav_ore": metrics.added_value_ore(predicted, raw, observed),
                "peak_bias": reported.tail and reported.tail.peak_bias,
                "peak_rmse": reported.tail and reported.tail.peak_rmse,
                "why_lost": score.why_lost,
            }
        )
    return rows


def fit_power_law_with_intervals(result: FitResult, options: FitOptions) -> Fit:
    """Fit the directional power law, or failing that the plain one, whichever method was chosen.

    A report shows its coefficients, as they say how the hindcast errs.
    """
    method = next(name for name in ("directional", "power") if name not in result.not_fitted)
    if result.fit.method == method:
        return result.fit
    training = prepare_for_training(result.pairs, result.fit.variable)
    power_law = METHODS[method].fit(training, options.directional)
    return add_intervals(replace(result.fit, method=method, law=power_law), training, options)


def compute_power_resource(result: FitResult) -> dict[str, dict[str, Floats]]:
    """Compute the "wave" and "wind" power of the pairs, each as "raw", "corrected" and "observed".

    A kind of power is left out if its variables are missing. Only the fitted variable is corrected. Where the
    buoy lacks the period, the hindcast's stands in.
    """
    pairs = result.pairs
    variable = result.fit.variable
    raw = pairs.model.context | {variable: pairs.model.value}
    observed = {name: values for name, values in pairs.also_observed.items() if not np.isnan(values).all()}
    observed[variable] = pairs.observed
    versions = {
        "raw": raw,
        "corrected": raw | {variable: result.corrected},
        "observed": raw | observed,
    }
    powers = {}
    if "hs" in raw and "tp" in raw and "hs" in observed:
        powers["wave"] = {name: metrics.wave_power(sea["hs"], sea["tp"]) for name, sea in versions.items()}
    if "wind" in raw and "wind" in observed:
        powers["wind"] = {name: metrics.wind_power(sea["wind"]) for name, sea in versions.items()}

    resource = {}
    for kind, power_by_version in powers.items():
        known_in_all = ~np.isnan(np.sum(list(power_by_version.values()), axis=0))
        if known_in_all.any():
            resource[kind] = {name: power[known_in_all] for name, power in power_by_version.items()}
    return resource


@dataclass(frozen=True)
class DirectionSensitivity:
    """How the directional correction depends on errors in direction: the RMSE and moments, held out."""

    figures: dict[str, dict[str, float]]
    """Of the "observed" and "raw" values, and of those corrected by "hindcast" and by "buoy" directions."""
    simulated: list[dict[str, float]]
    """Of the values corrected with each simulated set of directions."""

    def worse_than_raw(self, name: str) -> float:
        """Return the share of the simulations in which a figure ends further from the observed than raw."""
        observed = self.figures["observed"][name]
        raw_error = abs(self.figures["raw"][name] - observed)
        return float(np.mean([abs(figures[name] - observed) > raw_error for figures in self.simulated]))


def assess_direction_sensitivity(
    pairs: Pairs, variable: str, options: DirectionalOptions
) -> DirectionSensitivity | None:
    """Refit the directional method with the buoy's directions, and with the hindcast's plus shuffled errors.

    This is the test in section 4 of Mínguez et al. (2011). They score in sample; we hold out every other
    fold. Return None if the buoy measures too few directions, or the method cannot be fitted.
    """
    buoy_direction = pairs.also_observed.get(DIRECTION_OF[variable], np.full(pairs.size, np.nan))
    has_both = ~np.isnan(buoy_direction + pairs.model.direction)
    if has_both.sum() < MIN_DIRECTIONS:
        return None
    pairs = pairs.take(has_both)
    buoy_direction = buoy_direction[has_both]
    model_direction = pairs.model.direction
    _, fold = assign_folds(pairs.model.time)
    held_out = np.unique(fold, return_inverse=True)[1] % 2 == 1

    def score(values: Floats) -> dict[str, float]:
        return {"rmse": metrics.rmse(values, pairs.observed[held_out])} | metrics.moments(values)

    def correct_and_score(direction: Floats) -> dict[str, float]:
        model = replace(pairs.model, direction=direction, context={})
        training = Pairs(model, pairs.observed, pairs.source).take(~held_out)
        return score(fit_directional(training, options).apply(model.take(held_out)))

    random = np.random.default_rng(0)
    try:
        simulated = []
        for _ in range(SIMULATIONS):
            shuffled_errors = random.permutation(buoy_direction - model_direction)
            simulated.append(correct_and_score(wrap_360(model_direction + shuffled_errors)))
        figures = {
            "observed": score(pairs.observed[held_out]),
            "raw": score(pairs.model.value[held_out]),
            "hindcast": correct_and_score(model_direction),
            "buoy": correct_and_score(buoy_direction),
        }
    except DegenerateFitError:
        return None
    return DirectionSensitivity(figures, simulated)
