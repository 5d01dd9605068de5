"""Turn pairs into a fit: cross-validate the methods, choose one, and measure its uncertainty."""

from dataclasses import dataclass, field, replace

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints, as_tuple, calendar_years
from swellmark_models.corrections.fit import Fit, MethodScore, Outlier, QuantileAgreement
from swellmark_models.corrections.methods import AUTO, METHODS, NONE, AnyTransferFunction
from swellmark_models.corrections.selection import RMSE_ALLOWANCE, Choice, Objective, choose_method
from swellmark_models.corrections.storm_peaks import (
    UNFIT_TAIL,
    Storms,
    score_tail,
)
from swellmark_models.corrections.training import balance_instruments, find_outliers, prepare_for_training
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
    widen_for_storms,
)
from swellmark_models.corrections.validation import (
    TOO_SHORT,
    CrossValidation,
    assign_folds,
    cross_validate,
    predict_by_nested_choice,
)
from swellmark_models.homogeneity import StepChange
from swellmark_models.metrics import correlation, direction_error, rmse
from swellmark_models.pairing.hindcast_climate import sample_climate
from swellmark_models.pairing.pairs import ALTIMETER, DIRECTION_OF, FILLED_GAP, Pairs, PointSeries
from swellmark_models.quantiles import MIN_SAMPLE, gumbel_probabilities, hazen_quantiles

MIN_BUOY_PAIRS_FOR_INTERVAL = 100
AGREEMENT_POINTS = 30
MAIN_ERA_SHARE = 0.8  # of the pairs
# Beyond these, the user is warned.
WEAK_CORRELATION = 0.3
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
    """A fit, with the pairs and the predictions that led to it. These serve reports, and are not saved."""

    fit: Fit
    pairs: Pairs
    """The measured pairs, without the filled gaps."""
    held_out: Floats | None = None
    """The predictions behind the reported score. None if nothing could be fitted."""
    predicted: dict[str, Floats] = field(default_factory=dict)
    """Each method's held-out predictions."""
    not_fitted: dict[str, str] = field(default_factory=dict)
    """The methods that could not be fitted, each with the reason."""

    @property
    def corrected(self) -> Floats:
        """Each pair's value, corrected by a method and a fit that did not see it."""
        return self.pairs.model.value if self.held_out is None else self.held_out


def select_and_fit(
    pairs: Pairs,
    variable: str,
    options: FitOptions,
    step: StepChange | None = None,
    every_method: bool = False,
    hindcast: PointSeries | None = None,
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
    hindcast : PointSeries, optional
        The whole series that is to be corrected. With it, `conditional` does not overshoot in the storms of
        the years without observations.

    Returns
    -------
    FitResult
        With too few pairs or a constant series, its method is "none" and no method is scored.
    """
    measured = pairs.without_filled_gaps()
    if reason := find_reason_not_to_fit(pairs, options.min_pairs):
        return FitResult(describe_raw_hindcast(pairs, variable, reason), measured)

    if hindcast is not None:
        pairs = replace(pairs, climate=sample_climate(hindcast, variable, list(pairs.model.context)))
    held_out, fold = assign_folds(pairs.model.time)
    eligible = _list_eligible_methods(options.method, measured.size, held_out)
    methods = [name for name in METHODS if every_method or name in eligible]
    validation = cross_validate(pairs, variable, fold, methods, options.directional)
    candidates = [method for method in validation.predicted if method in eligible]
    choice, predicted = _choose(validation, candidates, variable, options)

    training = prepare_for_training(pairs, variable)
    function = METHODS[choice.method].fit(training, options.directional)
    year = calendar_years(measured.model.time)
    in_main_era = _find_main_era(year, step)
    reason = _explain_choice(options.method, choice.method, len(candidates), held_out, validation.not_fitted)
    fit = replace(
        describe_raw_hindcast(pairs, variable, reason),
        method=choice.method,
        law=function,
        scores=_list_scores(validation, choice, options.method),
        held_out=held_out,
        agreement=compare_quantiles(predicted, measured),
        years=tuple(np.unique(year[in_main_era]).tolist()),
        highest=_measure_training_range(function, training),
        spread=_fit_interval_for_buoys(predicted, validation, in_main_era, variable),
        outliers=_list_outliers(pairs, variable),
    )
    if choice.method != NONE:
        fit = replace(fit, ratio=float(predicted.mean() / measured.model.value.mean()))
        if options.method == AUTO:
            fit = replace(fit, nested_score=_score_in_folds(choice.method, predicted, validation))
    fit = replace(fit, warnings=tuple(_list_warnings(fit, options.method, validation)))
    fit = add_intervals(fit, training, options)
    return FitResult(fit, measured, predicted, validation.predicted, validation.not_fitted)


def _choose(
    validation: CrossValidation, candidates: list[str], variable: str, options: FitOptions
) -> tuple[Choice, Floats]:
    """Return the choice of method, and the held-out predictions by which it is to be judged."""
    if options.method != AUTO:
        # A named method comes after its fallback, so the last candidate is the best that could be fitted.
        return Choice(candidates[-1], {}), validation.predicted[candidates[-1]]
    choice = choose_method(validation.scores, candidates, options.objective)
    if choice.method == NONE:  # the raw hindcast is then what the user gets, and it was not fitted
        return choice, validation.predicted[NONE]
    return choice, predict_by_nested_choice(
        validation, candidates, options.objective, variable, options.directional
    )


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
    method: str,
    predicted: Floats,
    pairs: Pairs,
    quantile_error: float | None = None,
    storms: Storms | None = None,
) -> MethodScore:
    """Score predictions on all the pairs, weighted as in training, and on buoys and altimeters apart."""

    def rmse_among(rows: Ints) -> float | None:
        return rmse(predicted[rows], pairs.observed[rows]) if rows.size else None

    return MethodScore(
        method=method,
        rmse=rmse_among(balance_instruments(pairs)),
        quantile_error=quantile_error,
        rmse_buoys=rmse_among(np.flatnonzero(pairs.source != ALTIMETER)),
        rmse_altimeters=rmse_among(np.flatnonzero(pairs.source == ALTIMETER)),
        tail=None if storms is None else score_tail(predicted, pairs.observed, storms),
    )


def warn_of_unfit_tail(fit: Fit) -> list[str]:
    """Return the warning that a fit misses the observed storms, if it does."""
    misses = fit.score.tail.describe_misses() if fit.score.tail else []
    if not misses:
        return []
    subject = "the raw hindcast" if fit.method == NONE else "the correction, on held-out data,"
    warning = f"{subject} misses the storms of {fit.variable}, so {UNFIT_TAIL}: {', and '.join(misses)}"
    others = [score for score in fit.scores if score.method != fit.method]
    if sound := [score.method for score in others if score.tail and not score.tail.describe_misses()]:
        warning += f"; methods whose storms hold are {', '.join(sound)}"
    return [warning]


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


def _score_in_folds(method: str, predicted: Floats, validation: CrossValidation) -> MethodScore:
    is_scored = predicted is validation.predicted[method]
    scores = validation.scores if is_scored else validation.score({method: predicted})
    quantile_error = scores.mean(scores.quantile_error[method])
    return score_method(method, predicted, validation.measured, quantile_error, validation.storms)


def _list_scores(validation: CrossValidation, choice: Choice, requested: str) -> tuple[MethodScore, ...]:
    """List each method's scores, which are those that the choice was made on."""
    scores = []
    for method, predicted in validation.predicted.items():
        score = _score_in_folds(method, predicted, validation)
        if requested == AUTO and method != choice.method:
            score = replace(score, why_lost=choice.why_lost.get(method, "the pairs are too few to trust it"))
        scores.append(score)
    return tuple(scores)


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
    predicted: Floats, validation: CrossValidation, in_main_era: Bools, variable: str
) -> PredictionInterval:
    """Fit the prediction interval to buoys alone if they suffice, as the means of passes scatter less."""
    measured = validation.measured
    rows = in_main_era & (measured.source != ALTIMETER)
    if rows.sum() < MIN_BUOY_PAIRS_FOR_INTERVAL:
        rows = in_main_era
    interval = fit_prediction_interval(predicted[rows], measured.observed[rows], variable)
    if validation.storms is None:
        return interval
    sound = measured.take(rows & ~validation.is_outlier)
    return widen_for_storms(interval, predicted[rows & ~validation.is_outlier], sound)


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
    return f"the best of {candidate_count} on held-out {held_out}, with the choice held out of its score too"


def _list_warnings(fit: Fit, requested: str, validation: CrossValidation) -> list[str]:
    pairs, not_fitted = validation.measured, validation.not_fitted
    warnings = []
    if requested in not_fitted:
        warnings.append(f"{fit.method} stands in for {requested}: {not_fitted[requested]}")

    raw_correlation = correlation(pairs.model.value, pairs.observed) or 0
    if raw_correlation < WEAK_CORRELATION:
        warnings.append(
            f"the two series hardly agree (correlation {raw_correlation:.2f}), and no correction mends that; "
            "check that they are of the same place, times and variable"
        )

    rmse_before, rmse_after = fit.scores[0].rmse or 0, fit.score.rmse or 0
    if rmse_after > (1 + RMSE_ALLOWANCE) * rmse_before:
        warnings.append(f"{fit.method} raises the held-out RMSE from {rmse_before:.3f} to {rmse_after:.3f}")

    months = np.unique(pairs.model.time.astype("datetime64[M]").astype(int) % 12).size
    if months < MIN_CALENDAR_MONTHS and fit.method != NONE:
        warnings.append(f"the pairs fall in only {months} of the 12 months, so other seasons are untested")
    return warnings + _warn_of_high_outlier(fit) + warn_of_unfit_tail(fit)


def _warn_of_high_outlier(fit: Fit) -> list[str]:
    """Warn if the largest observation is taken for a spike, as the tail is too low if it was real."""
    highest = max(fit.outliers, key=lambda outlier: outlier.observed, default=None)
    if highest is None or fit.score.tail is None or highest.observed <= fit.score.tail.largest_observed:
        return []
    return [
        f"the largest observation, {highest.observed:g} at {highest.time} where the hindcast has "
        f"{highest.model:g}, is too brief to be a storm and was left out; check it, as the corrected storms "
        "are too low if it was real"
    ]
