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


def compare_methods(study: FitResult) -> list[dict[str, Any]]:
    """Every figure is of held-out predictions."""
    observed, raw = study.pairs.observed, study.pairs.model.value
    return [
        {
            "method": trial.method,
            "chosen": trial.method == study.fit.method,
            "pairs": observed.size,
            "rmse_raw": study.fit.scores[0].rmse,
            "rmse_held_out": score.rmse,
            "quantile_error": score.quantile_error,
            "bias": float(np.mean(trial.predicted - observed)),
            "mae": float(np.mean(np.abs(trial.predicted - observed))),
            "scatter_index": float(np.std(trial.predicted - observed) / observed.mean()),
            "correlation": metrics.correlation(trial.predicted, observed),
            "std": float(trial.predicted.std()),
            "pdf_score": metrics.pdf_score(trial.predicted, observed),
            "dav": metrics.added_value(trial.predicted, raw, observed),
            "dav_ore": metrics.added_value_ore(trial.predicted, raw, observed),
        }
        for trial, score in zip(study.trials, study.fit.scores, strict=True)
    ]


def fit_power_law_with_intervals(study: FitResult, plan: FitOptions) -> Fit:
    """The directional fit, or else the power law, whichever method was chosen."""
    fit = study.fit
    method = next(name for name in ("directional", "power") if name not in study.not_fitted)
    if fit.method == method:
        return fit
    training = prepare_for_training(study.pairs, fit.variable)
    return add_intervals(
        replace(fit, method=method, law=METHODS[method].fit(training, plan.directional)), training, plan
    )


def compute_power_resource(study: FitResult) -> dict[str, dict[str, Floats]]:
    """Wave and wind power, of the raw, the corrected and the observed values, where they can be had.

    Only the fitted variable is corrected. Where the buoy lacks the other factor, the hindcast's stands in.
    """
    pairs, variable = study.pairs, study.fit.variable
    raw = pairs.model.context | {variable: pairs.model.value}
    observed = {name: one for name, one in pairs.also_observed.items() if not np.isnan(one).all()}
    observed[variable] = pairs.observed
    versions = {
        "raw": raw,
        "corrected": raw | {variable: study.chosen_trial.predicted},
        "observed": raw | observed,
    }
    found = {}
    if {"hs", "tp"} <= set(raw) and "hs" in observed:
        found["wave"] = {name: metrics.wave_power(one["hs"], one["tp"]) for name, one in versions.items()}
    if "wind" in raw and "wind" in observed:
        found["wind"] = {name: metrics.wind_power(one["wind"]) for name, one in versions.items()}
    known = {kind: ~np.isnan(np.sum(list(power.values()), axis=0)) for kind, power in found.items()}
    return {
        kind: {name: values[known[kind]] for name, values in power.items()}
        for kind, power in found.items()
        if known[kind].any()
    }


@dataclass(frozen=True)
class DirectionSensitivity:
    """RMSE and moments on held-out pairs."""

    figures: dict[str, dict[str, float]]
    simulated: list[dict[str, float]]

    def worse_than_raw(self, name: str) -> float:
        """The share of the simulations that end further from the observations than the raw hindcast."""
        target = self.figures["observed"][name]
        return float(
            np.mean(
                [abs(one[name] - target) > abs(self.figures["raw"][name] - target) for one in self.simulated]
            )
        )


def assess_direction_sensitivity(
    pairs: Pairs, variable: str, shape: DirectionalOptions
) -> DirectionSensitivity | None:
    """Refit the directional law with the buoy's directions, and with the hindcast's plus resampled errors.

    None where the buoy measures too few directions. The paper scores in sample; we hold out two folds.
    """
    seen = pairs.also_observed.get(DIRECTION_OF[variable], pairs.observed * np.nan)
    if (both := ~np.isnan(seen + pairs.model.direction)).sum() < MIN_DIRECTIONS:
        return None
    pairs, seen = pairs.take(both), seen[both]
    fold = np.unique(assign_folds(pairs.model.time)[1], return_inverse=True)[1]
    tested, modelled = fold % 2 == 1, pairs.model.direction

    def figures(values: Floats) -> dict[str, float]:
        return {"rmse": metrics.rmse(values, pairs.observed[tested])} | metrics.moments(values)

    def corrected(direction: Floats) -> dict[str, float]:
        turned = Pairs(replace(pairs.model, direction=direction, context={}), pairs.observed, pairs.source)
        return figures(fit_directional(turned.take(~tested), shape).apply(turned.model.take(tested)))

    random = np.random.default_rng(0)
    try:
        simulated = [
            corrected(wrap_360(modelled + random.permutation(seen - modelled))) for _ in range(SIMULATIONS)
        ]
        by_direction = {"hindcast": corrected(modelled), "buoy": corrected(seen)}
    except DegenerateFitError:
        return None
    plain = {"observed": figures(pairs.observed[tested]), "raw": figures(pairs.model.value[tested])}
    return DirectionSensitivity(plain | by_direction, simulated)
