"""Fit or assess the correction of one site, from its hindcast series and its observed series.

Both the Python functions and the commands `fit` and `assess` come here.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from swellmark.config.settings import CorrectionSettings, HindcastSettings, apply_overrides
from swellmark.pipeline.correction.pairing_checks import (
    align_buoy,
    compare_period_kinds,
    describe_step_change,
)
from swellmark.pipeline.qc.checked_series import (
    CheckedSeries,
    FileWithOptions,
    SeriesInput,
    load_checked_series,
)
from swellmark.util.atomic_write import check_output_path, write_atomically
from swellmark.util.errors import InputError
from swellmark.util.progress import log
from swellmark.util.remedies import Reword, keep_flags
from swellmark_models.corrections.assessment import compare_methods
from swellmark_models.corrections.fit import Fit
from swellmark_models.corrections.fitting import FitOptions, FitResult, find_reason_not_to_fit, select_and_fit
from swellmark_models.homogeneity import find_step_change
from swellmark_models.pairing.buoy_series import Averaging
from swellmark_models.pairing.pairs import DIRECTION_OF, Pairs, list_context_names, sample_hindcast
from swellmark_models.time_interpolation import HOUR_S

_OBSERVED = "the observed series"


@dataclass(frozen=True)
class SiteRequest:
    """The arguments of `swellmark.fit`, not yet checked. None stands for an argument's default."""

    model: SeriesInput
    observed: SeriesInput
    variable: str
    method: str | None = None
    objective: str | None = None
    averaging: str | None = None
    classical_intervals: bool = False
    report: Path | None = None
    reword: Reword = keep_flags
    """It words the remedies in errors and warnings for the caller. By default they name flags."""


def fit_site(request: SiteRequest) -> Fit:
    """Fit a site's correction, and write its report if one is asked for."""
    # A report compares all the methods, even those that cannot be chosen.
    return _fit_and_report(request, every_method=request.report is not None, intervals=True).fit


def assess_site(request: SiteRequest) -> pd.DataFrame:
    """Score every method at a site, and return the table that `swellmark.assess` describes."""
    # The intervals are slow to find, and only a report shows them.
    result = _fit_and_report(request, every_method=True, intervals=request.report is not None)
    table = pd.DataFrame(compare_methods(result)).set_index("method")
    table.attrs = {
        "held_out": result.fit.held_out,
        "reason": result.fit.reason,
        "not_fitted": result.not_fitted,
        "direction_bias": result.fit.direction_bias,
        "warnings": list(result.fit.warnings),
    }
    return table


def _fit_and_report(request: SiteRequest, *, every_method: bool, intervals: bool) -> FitResult:
    variable, reword = request.variable, request.reword
    options, averaging = _check_arguments(request)
    if not intervals:
        options = replace(options, bootstrap_samples=0)
    if request.report is not None:
        inputs = (request.model, request.observed)
        check_output_path(request.report, [file.path for file in inputs if isinstance(file, FileWithOptions)])

    model = load_checked_series(request.model, "model", variable, reword=reword)
    observed = load_checked_series(request.observed, "observed", variable, reword=reword)
    pairs, pairing_warnings = _pair_series(model, observed, variable, averaging, reword)
    if reason := find_reason_not_to_fit(pairs, options.min_pairs):
        remedy = reword(_suggest_remedy(pairs, options.min_pairs))
        raise InputError(f"{model.name} and {observed.name}: {reason}: {remedy}")

    step = find_step_change(model.series.time, model.series.column(variable))
    result = select_and_fit(pairs, variable, options, step, every_method, model.series)
    warnings = (*map(reword, pairing_warnings), *result.fit.warnings, *describe_step_change(step, variable))
    for warning in warnings:
        log.warning("%s", warning)
    step_hours = model.series.timeline.step_s / HOUR_S
    fit = replace(result.fit, step_hours=step_hours, period_kind=model.period_kind, warnings=warnings)
    result = replace(result, fit=fit)
    if request.report is not None:
        _write_report(request.report, result, options, model.name, observed.name)
    return result


def _check_arguments(request: SiteRequest) -> tuple[FitOptions, Averaging]:
    """Check the arguments that are names, and fill in their defaults."""
    try:
        settings = apply_overrides(CorrectionSettings(), method=request.method, objective=request.objective)
        if request.variable not in DIRECTION_OF:
            raise InputError(f"--variable: choose from {', '.join(DIRECTION_OF)}, not {request.variable!r}")
        averaging = apply_overrides(HindcastSettings(), averaging=request.averaging).averaging
    except InputError as error:
        raise InputError(request.reword(str(error))) from None
    return replace(settings.fit_options, classical_intervals=request.classical_intervals), averaging


def _pair_series(
    model: CheckedSeries, observed: CheckedSeries, variable: str, averaging: Averaging, reword: Reword
) -> tuple[Pairs, list[str]]:
    """Pair the two series in time. Return the pairs, and warnings of what may be wrong with them."""
    _check_overlap(model, observed, variable)
    hindcast = model.series
    max_step_s = CorrectionSettings().max_step_hours * HOUR_S
    aligned, warnings = align_buoy(hindcast, observed.series, variable, averaging, max_step_s, _OBSERVED)
    if variable == "tm":
        alike, message = compare_period_kinds(model.period_kind, observed.period_kind, _OBSERVED)
        if not alike:
            raise InputError(
                reword(f"{message}; choose like with like by --column tm=NAME or --model-column tm=NAME")
            )
        if message:
            warnings.append(message)
    context = list_context_names(variable, list(hindcast.values), hindcast.timeline.step_s)
    sample = sample_hindcast(hindcast, variable, context, aligned.time, max_step_s)
    return aligned.pair_with(sample, variable), warnings


def _check_overlap(model: CheckedSeries, observed: CheckedSeries, variable: str) -> None:
    """Raise InputError unless both series have values of the variable in a common period."""
    model_start, model_end = _find_span(model, variable)
    observed_start, observed_end = _find_span(observed, variable)
    if model_start > observed_end or observed_start > model_end:
        raise InputError(
            f"the series do not overlap: {model.name} runs from {model_start} to {model_end}, and "
            f"{observed.name} runs from {observed_start} to {observed_end}; "
            "give two that cover the same period"
        )


def _find_span(checked: CheckedSeries, variable: str) -> tuple[np.datetime64, np.datetime64]:
    """Return the first and the last minute with a value of the variable."""
    has_value = ~np.isnan(checked.series.column(variable))
    time = checked.series.time[has_value].astype("datetime64[m]")
    if not time.size:
        raise InputError(
            f"{checked.name}: every value of {variable} is missing or bad; check its column and unit"
        )
    return time[0], time[-1]


def _suggest_remedy(pairs: Pairs, min_pairs: int) -> str:
    """Say what to do about pairs that cannot be fitted: they are too few, or a series is constant."""
    if pairs.without_filled_gaps().size >= min_pairs:
        return "check that the right column was read"
    return (
        "too few pairs; give a longer overlap, check that their times coincide, and for means over a "
        "step pass --averaging mean"
    )


def _write_report(
    path: Path, result: FitResult, options: FitOptions, model_name: str, observed_name: str
) -> None:
    from swellmark.reports.correction import render_correction_report  # slow to import

    page = render_correction_report(result, options, model_name, observed_name)
    write_atomically(
        path, lambda temporary: temporary.write_text(page, encoding="utf-8", errors="backslashreplace")
    )
