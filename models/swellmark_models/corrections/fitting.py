"""Turn pairs into a fit: cross-validate the methods, choose one, and measure its uncertainty."""

from dataclasses import dataclass, field, replace

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints, as_tuple, calendar_years
from swellmark_models.corrections.fit import Fit, MethodScore, Outlier, QuantileAgreement
from swellmark_models.corrections.methods import AUTO, METHODS, NONE, AnyTransferFunction
from swellmark_models.corrections.training import find_outliers, prepare_for_training
from swellmark_models.corrections.transfer_functions.envelope import measure_envelope
from swellmark_models.corrections.transfer_functions.power_law import (
    DirectionalOptions,
    PowerLaw,
    classical_standard_errors,
)
from swellmark_models.corrections.transfer_functions.shift import Unchanged
from swellmark_models.corrections.uncertainty import (
    PredictionInterval,
    bootstrap_intervals,
    fit_prediction_interval,
    make_estimates,
)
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

MIN_BUOY_PAIRS_FOR_INTERVAL = 100
AGREEMENT_POINTS = 30
MAIN_ERA_SHARE = 0.8  # of the pairs
# Beyond these, the user is warned.
WEAK_CORRELATION = 0.3
MAX_RMSE_RATIO = 1.01
MIN_CALENDAR_MONTHS = 10


@dataclass(frozen=True)
class FitOptions:
    """How to choose and fit a correction."""

    method: str = AUTO
    objective: Objective = "balanced"
    """What the choice of a method favours."""
    min_pairs: int = 100
    bootstrap_samples: int = 50
    """The number of refits behind the confidence intervals; zero for no intervals."""
    classical_intervals: bool = False
    """Whether a power law's parameters get the paper's intervals, which are too narrow."""
    directional: DirectionalOptions = field(default_factory=DirectionalOptions)


@dataclass(frozen=True)
class FitResult:
    """A fit, with the pairs and the trials that led to it. These serve reports, and are not saved."""

    fit: Fit
    pairs: Pairs
    """The measured pairs, without the filled gaps."""
    trials: tuple[MethodTrial, ...] = ()
    not_fitted: dict[str, str] = field(default_factory=dict)
    """The methods that could not be fitted, each with the reason."""

    @property
    def chosen_trial(self) -> MethodTrial:
        """The trial of the method that the fit uses."""
        return next(trial for trial in self.trials if trial.method == self.fit.method)


def select_and_fit(
    pairs: Pairs,
    variable: str,
    options: FitOptions,
    step: StepChange | None = None,
    every_method: bool = False,
) -> FitResult:
    """Score the correction methods on held-out pairs, choose one, and fit it to all the pairs.

    Parameters
    ----------
    pairs : Pairs
        The hindcast beside the observations.
    variable : {"hs", "tp", "tm", "wind"}
        What the pairs are of.
    options : FitOptions
        The method or how to choose it, and how to find the intervals.
    step : StepChange, optional
        The step in the hindcast's mean, if it has one.
    every_method : bool
        Whether also to score the methods that cannot be chosen, for a report.

    Returns
    -------
    FitResult
        With too few pairs or a constant series, its method is "none" and it has no trials.
    """
    measured = pairs.without_filled_gaps()
    if reason := find_reason_not_to_fit(pairs, options.min_pairs):
        return FitResult(describe_raw_hindcast(pairs, variable, reason), measured)

    held_out, fold = assign_folds(pairs.model.time)
    eligible = _list_eligible_methods(options.method, measured.size, held_out)
    methods = [name for name in METHODS if every_method or name in eligible]
    trials, not_fitted = cross_validate(pairs, variable, fold, methods, options.directional)
    candidates = [trial for trial in trials if trial.method in eligible]
    # A named method comes after its fallback, so the last candidate is the best that could be fitted.
    chosen = choose_method(candidates, options.objective) if options.method == AUTO else candidates[-1]

    training = prepare_for_training(pairs, variable)
    function = METHODS[chosen.method].fit(training, options.directional)
    year = calendar_years(measured.model.time)
    in_main_era = _find_main_era(year, step)
    ratio = float(chosen.predicted.mean() / measured.model.value.mean())
    reason = _explain_choice(options.method, chosen.method, len(candidates), held_out, not_fitted)
    fit = replace(
        describe_raw_hindcast(pairs, variable, reason),
        method=chosen.method,
        law=function,
        scores=tuple(_score_trial(trial, measured) for trial in trials),
        held_out=held_out,
        agreement=compare_quantiles(chosen.predicted, measured),
        ratio=None if chosen.method == NONE else ratio,
        years=tuple(np.unique(year[in_main_era]).tolist()),
        highest=_measure_training_range(function, training),
        spread=_fit_interval_for_buoys(chosen.predicted, measured, in_main_era, variable),
        outliers=_list_outliers(pairs, variable),
        warnings=tuple(_list_warnings(options.method, chosen, trials[0], measured, not_fitted)),
    )
    return FitResult(add_intervals(fit, training, options), measured, tuple(trials), not_fitted)


def find_reason_not_to_fit(pairs: Pairs, min_pairs: int) -> str | None:
    """Say why no method can be fitted to these pairs, or return None if one can."""
    measured = pairs.without_filled_gaps()
    if measured.size < min_pairs:
        return f"{measured.size} pairs, fewer than the {min_pairs} needed"
    for name, values in (("hindcast", measured.model.value), ("observed series", measured.observed)):
        if np.ptp(values) < 1e-6:
            return f"the {name} is constant, at {values[0]:g}"
    return None


def describe_raw_hindcast(pairs: Pairs, variable: str, reason: str) -> Fit:
    """Make a fit that changes nothing, with the raw hindcast's scores on these pairs."""
    measured = pairs.without_filled_gaps()
    model = measured.model
    observed_direction = measured.also_observed.get(DIRECTION_OF[variable], np.full(measured.size, np.nan))
    direction_bias, direction_scatter = direction_error(model.direction, observed_direction) or (None, None)
    return Fit(
        variable=variable,
        method=NONE,
        law=Unchanged(),
        reason=reason,
        pairs=measured.size,
        scores=(score_method(NONE, model.value, measured),),
        years=tuple(np.unique(calendar_years(model.time)).tolist()),
        direction_bias=direction_bias,
        direction_scatter=direction_scatter,
        agreement=compare_quantiles(model.value, measured),
    )


def score_method(
    method: str, predicted: Floats, pairs: Pairs, quantile_error: float | None = None
) -> MethodScore:
    """Compute the RMSE of predictions on all the pairs, and on those of buoys and of altimeters apart."""

    def rmse_among(rows: Bools) -> float | None:
        return rmse(predicted[rows], pairs.observed[rows]) if rows.any() else None

    from_altimeter = pairs.source == ALTIMETER
    return MethodScore(
        method=method,
        rmse=rmse_among(np.ones(pairs.size, bool)),
        quantile_error=quantile_error,
        rmse_buoys=rmse_among(~from_altimeter),
        rmse_altimeters=rmse_among(from_altimeter),
    )


def compare_quantiles(predicted: Floats, pairs: Pairs) -> QuantileAgreement | None:
    """Compute the points of a Q–Q plot, or return None if the pairs are too few."""
    if pairs.size < 2 * MIN_SAMPLE:
        return None
    probabilities = gumbel_probabilities(pairs.size, AGREEMENT_POINTS)

    def quantiles(values: Floats) -> tuple[float, ...]:
        return as_tuple(hazen_quantiles(np.sort(values).astype(float), probabilities).round(3))

    return QuantileAgreement(quantiles(pairs.observed), quantiles(pairs.model.value), quantiles(predicted))


def add_intervals(fit: Fit, training: Pairs, options: FitOptions) -> Fit:
    """Return the fit with confidence intervals for its parameters and quantiles, as the options ask."""
    function = fit.law
    method = METHODS[fit.method]

    def refit(pairs: Pairs) -> AnyTransferFunction:
        return method.fit(pairs, options.directional)

    if fit.method != NONE and options.bootstrap_samples:
        parameters, quantiles = bootstrap_intervals(function, training, refit, options.bootstrap_samples)
        fit = replace(fit, parameters=parameters, quantiles=quantiles, intervals="block bootstrap")
    if options.classical_intervals and isinstance(function, PowerLaw):
        values = function.parameters()
        errors, degrees_of_freedom = classical_standard_errors(function, training, options.directional)
        parameters = make_estimates(list(values), np.array(list(values.values())), errors, degrees_of_freedom)
        fit = replace(fit, parameters=parameters, intervals="classical, and several times too narrow")
    return fit


def _list_eligible_methods(requested: str, pair_count: int, held_out: str) -> set[str]:
    """List the methods that may be chosen."""
    if requested != AUTO:
        return {NONE, METHODS[requested].fallback, requested}
    if held_out == TOO_SHORT:
        return {NONE}
    return {name for name, method in METHODS.items() if pair_count >= method.min_pairs}


def _score_trial(trial: MethodTrial, measured: Pairs) -> MethodScore:
    return score_method(trial.method, trial.predicted, measured, trial.mean(trial.fold_quantile_error))


def _find_main_era(year: Ints, step: StepChange | None) -> Bools:
    """Mark the pairs on the side of the hindcast's step that has nearly all of them, or else all the pairs.

    The fit is then that side's, and vouches for no year on the other.
    """
    if step is not None:
        after = year >= step.year
        for side in (after, ~after):
            if side.mean() >= MAIN_ERA_SHARE:
                return side
    return np.ones(year.size, bool)


def _measure_training_range(function: AnyTransferFunction, training: Pairs) -> tuple[float, ...]:
    if function.uses_direction:
        return measure_envelope(training.model)
    return (float(training.model.value.max()),)


def _fit_interval_for_buoys(
    predicted: Floats, measured: Pairs, in_main_era: Bools, variable: str
) -> PredictionInterval:
    """Fit the prediction interval to buoys alone if they suffice, as the means of passes scatter less."""
    rows = in_main_era & (measured.source != ALTIMETER)
    if rows.sum() < MIN_BUOY_PAIRS_FOR_INTERVAL:
        rows = in_main_era
    return fit_prediction_interval(predicted[rows], measured.observed[rows], variable)


def _list_outliers(pairs: Pairs, variable: str) -> tuple[Outlier, ...]:
    outliers = pairs.take(find_outliers(pairs, variable) & (pairs.source != FILLED_GAP))
    times = [f"{time}Z" for time in outliers.model.time.astype("datetime64[s]")]
    modelled = outliers.model.value.round(3).tolist()
    observed = outliers.observed.round(3).tolist()
    return tuple(map(Outlier, times, modelled, observed))


def _explain_choice(
    requested: str, chosen: str, candidate_count: int, held_out: str, not_fitted: dict[str, str]
) -> str:
    if requested in not_fitted:
        return f"in place of {requested}: {not_fitted[requested]}"
    if requested != AUTO:
        return f"asked for; scored on held-out {held_out}"
    if held_out == TOO_SHORT:
        return "the pairs cover under three months, too little to choose a method; name one to fit it anyway"
    if chosen == NONE:
        return f"no method does clearly better on held-out {held_out}"
    return f"the best of {candidate_count} on held-out {held_out}, which makes its score slightly optimistic"


def _list_warnings(
    requested: str, chosen: MethodTrial, raw: MethodTrial, pairs: Pairs, not_fitted: dict[str, str]
) -> list[str]:
    warnings = []
    if requested in not_fitted:
        warnings.append(f"{chosen.method} stands in for {requested}: {not_fitted[requested]}")

    raw_correlation = correlation(pairs.model.value, pairs.observed) or 0
    if raw_correlation < WEAK_CORRELATION:
        warnings.append(
            f"the two series hardly agree (correlation {raw_correlation:.2f}), and no correction mends that; "
            "check that they are of the same place, times and variable"
        )

    rmse_before = rmse(raw.predicted, pairs.observed)
    rmse_after = rmse(chosen.predicted, pairs.observed)
    if rmse_after > MAX_RMSE_RATIO * rmse_before:
        warnings.append(
            f"{chosen.method} raises the held-out RMSE from {rmse_before:.3f} to {rmse_after:.3f}"
        )

    months = np.unique(pairs.model.time.astype("datetime64[M]").astype(int) % 12).size
    if months < MIN_CALENDAR_MONTHS and chosen.method != NONE:
        warnings.append(f"the pairs fall in only {months} of the 12 months, so other seasons are untested")
    return warnings
