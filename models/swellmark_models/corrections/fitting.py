"""From pairs to a fit: try the methods, choose one, and measure how sure it is."""

from dataclasses import dataclass, field, replace

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints, as_tuple, calendar_years
from swellmark_models.corrections import uncertainty
from swellmark_models.corrections.fit import Fit, MethodScore, Outlier, QuantileAgreement
from swellmark_models.corrections.methods import AUTO, METHODS, NONE
from swellmark_models.corrections.training import find_outliers, prepare_for_training
from swellmark_models.corrections.transfer_functions import envelope
from swellmark_models.corrections.transfer_functions.power_law import (
    DirectionalOptions,
    PowerLaw,
    classical_standard_errors,
)
from swellmark_models.corrections.transfer_functions.shift import Unchanged
from swellmark_models.corrections.validation import (
    TOO_SHORT,
    MethodTrial,
    Objective,
    assign_folds,
    choose_method,
    cross_validate,
)
from swellmark_models.homogeneity import StepChange
from swellmark_models.metrics import correlation, direction_error, rmse
from swellmark_models.pairing.pairs import ALTIMETER, DIRECTION_OF, FILLED_GAP, Pairs
from swellmark_models.quantiles import MIN_SAMPLE, gumbel_probabilities, hazen_quantiles

WEAK_CORRELATION = 0.3
MIN_FOR_SPREAD = 100
AGREEMENT_POINTS = 30
MAIN_ERA = 0.8  # of the pairs


@dataclass(frozen=True)
class FitOptions:
    method: str = AUTO
    objective: Objective = "balanced"
    min_pairs: int = 100
    bootstrap_samples: int = 50
    classical_intervals: bool = False
    directional: DirectionalOptions = field(default_factory=DirectionalOptions)


@dataclass(frozen=True)
class FitResult:
    """A fit, and what it was found from."""

    fit: Fit
    pairs: Pairs
    """The measured ones."""
    trials: tuple[MethodTrial, ...] = ()
    not_fitted: dict[str, str] = field(default_factory=dict)
    """Why each of the other methods has no trial."""

    @property
    def chosen_trial(self) -> MethodTrial:
        return next(one for one in self.trials if one.method == self.fit.method)


def find_reason_not_to_fit(pairs: Pairs, min_pairs: int) -> str | None:
    measured = pairs.without_filled_gaps()
    if measured.size < min_pairs:
        return f"{measured.size} pairs, fewer than the {min_pairs} needed"
    for name, values in (("hindcast", measured.model.value), ("observed series", measured.observed)):
        if np.ptp(values) < 1e-6:
            return f"the {name} is constant, at {values[0]:g}"
    return None


def score_method(
    method: str, predicted: Floats, pairs: Pairs, quantile_error: float | None = None
) -> MethodScore:
    def among(rows: Bools) -> float | None:
        return rmse(predicted[rows], pairs.observed[rows]) if rows.any() else None

    passes = pairs.source == ALTIMETER
    return MethodScore(method, among(passes | True), quantile_error, among(~passes), among(passes))


def compare_quantiles(predicted: Floats, pairs: Pairs) -> QuantileAgreement | None:
    if pairs.size < 2 * MIN_SAMPLE:
        return None
    shares = gumbel_probabilities(pairs.size, AGREEMENT_POINTS)
    columns = (pairs.observed, pairs.model.value, predicted)
    return QuantileAgreement(
        *(as_tuple(hazen_quantiles(np.sort(one).astype(float), shares).round(3)) for one in columns)
    )


def describe_raw_hindcast(pairs: Pairs, variable: str, reason: str) -> Fit:
    """The raw hindcast, with what is known of it."""
    measured = pairs.without_filled_gaps()
    model = measured.model
    turning = direction_error(
        model.direction, measured.also_observed.get(DIRECTION_OF[variable], model.value * np.nan)
    )
    bias, scatter = turning or (None, None)
    return Fit(
        variable,
        NONE,
        Unchanged(),
        reason,
        measured.size,
        (score_method(NONE, model.value, measured),),
        years=tuple(np.unique(calendar_years(model.time)).tolist()),
        direction_bias=bias,
        direction_scatter=scatter,
        agreement=compare_quantiles(model.value, measured),
    )


def select_and_fit(
    pairs: Pairs, variable: str, plan: FitOptions, step: StepChange | None = None, every_method: bool = False
) -> FitResult:
    """`step` is the hindcast's, if it has one. `every_method` also scores those not in the running."""
    measured = pairs.without_filled_gaps()
    if reason := find_reason_not_to_fit(pairs, plan.min_pairs):
        return FitResult(describe_raw_hindcast(pairs, variable, reason), measured)
    unit, fold = assign_folds(pairs.model.time)
    eligible = _eligible(plan.method, measured.size, unit)
    tried = [name for name in METHODS if every_method or name in eligible]
    trials, obstacles = cross_validate(pairs, variable, fold, tried, plan.directional)
    usable = [one for one in trials if one.method in eligible]
    chosen = choose_method(usable, plan.objective) if plan.method == AUTO else usable[-1]

    training = prepare_for_training(pairs, variable)
    law = METHODS[chosen.method].fit(training, plan.directional)
    year = calendar_years(measured.model.time)
    typical = _main_era(year, step)
    from_buoys = typical & (measured.source != ALTIMETER)
    like_a_buoy = from_buoys if from_buoys.sum() >= MIN_FOR_SPREAD else typical
    fit = replace(
        describe_raw_hindcast(pairs, variable, _reason(plan, chosen.method, len(usable), unit, obstacles)),
        method=chosen.method,
        law=law,
        scores=tuple(
            score_method(one.method, one.predicted, measured, one.mean(one.fold_quantile_error))
            for one in trials
        ),
        held_out=unit,
        agreement=compare_quantiles(chosen.predicted, measured),
        ratio=None if chosen.method == NONE else float(chosen.predicted.mean() / measured.model.value.mean()),
        years=tuple(np.unique(year[typical]).tolist()),
        highest=envelope.measure_envelope(training.model)
        if law.uses_direction
        else (float(training.model.value.max()),),
        spread=uncertainty.fit_prediction_interval(
            chosen.predicted[like_a_buoy], measured.observed[like_a_buoy], variable
        ),
        outliers=_listed(pairs.take(find_outliers(pairs, variable) & (pairs.source != FILLED_GAP))),
        warnings=tuple(_warnings(plan, chosen, trials[0], measured, obstacles)),
    )
    return FitResult(add_intervals(fit, training, plan), measured, tuple(trials), obstacles)


def add_intervals(fit: Fit, training: Pairs, plan: FitOptions) -> Fit:
    law, refit = fit.law, METHODS[fit.method].fit
    if fit.method != NONE and plan.bootstrap_samples:
        parameters, quantiles = uncertainty.bootstrap_intervals(
            law, training, lambda drawn: refit(drawn, plan.directional), plan.bootstrap_samples
        )
        fit = replace(fit, parameters=parameters, quantiles=quantiles, intervals="block bootstrap")
    if plan.classical_intervals and isinstance(law, PowerLaw):
        named = law.parameters()
        errors = classical_standard_errors(law, training, plan.directional)
        classical = uncertainty.make_estimates(list(named), np.array(list(named.values())), *errors)
        fit = replace(fit, parameters=classical, intervals="classical, and several times too narrow")
    return fit


def _main_era(year: Ints, step: StepChange | None) -> Bools:
    """With nearly all pairs on one side of a step, the fit is that side's, and vouches for no other."""
    after = year >= (step.year if step else 0)
    return next((side for side in (after, ~after) if side.mean() >= MAIN_ERA), after | True)


def _eligible(request: str, pairs: int, unit: str) -> set[str]:
    if request != AUTO:
        return {NONE, METHODS[request].fallback, request}
    if unit == TOO_SHORT:
        return {NONE}
    return {name for name, method in METHODS.items() if pairs >= method.min_pairs}


def _reason(plan: FitOptions, chosen: str, rivals: int, unit: str, obstacles: dict[str, str]) -> str:
    if plan.method in obstacles:
        return f"in place of {plan.method}: {obstacles[plan.method]}"
    if plan.method != AUTO:
        return f"asked for; scored on held-out {unit}"
    if unit == TOO_SHORT:
        return "the pairs cover under three months, too little to choose a method; name one to fit it anyway"
    if chosen == NONE:
        return f"no method does clearly better on held-out {unit}"
    return f"the best of {rivals} on held-out {unit}, which makes its score slightly optimistic"


def _warnings(
    plan: FitOptions, chosen: MethodTrial, raw: MethodTrial, pairs: Pairs, obstacles: dict[str, str]
) -> list[str]:
    found = []
    if plan.method in obstacles:
        found.append(f"{chosen.method} stands in for {plan.method}: {obstacles[plan.method]}")
    if (likeness := correlation(pairs.model.value, pairs.observed) or 0) < WEAK_CORRELATION:
        found.append(
            f"the two series hardly agree (correlation {likeness:.2f}), and no correction mends that; "
            "check that they are of the same place, times and variable"
        )
    if (after := rmse(chosen.predicted, pairs.observed)) > 1.01 * (
        before := rmse(raw.predicted, pairs.observed)
    ):
        found.append(f"{chosen.method} raises the held-out RMSE from {before:.3f} to {after:.3f}")
    months = np.unique(pairs.model.time.astype("datetime64[M]").astype(int) % 12).size
    if months < 10 and chosen.method != NONE:
        found.append(f"the pairs fall in only {months} of the 12 months, so other seasons are untested")
    return found


def _listed(outliers: Pairs) -> tuple[Outlier, ...]:
    times = (f"{time}Z" for time in outliers.model.time.astype("datetime64[s]"))
    return tuple(
        map(Outlier, times, outliers.model.value.round(3).tolist(), outliers.observed.round(3).tolist())
    )
