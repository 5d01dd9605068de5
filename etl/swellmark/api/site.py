"""Fit or assess the correction of one site, from its hindcast series and its observations.

Both the Python functions and the commands `fit` and `assess` come here.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import pandas as pd

from swellmark.api.inputs import check_place
from swellmark.api.site_direction import compare_direction_methods, fit_site_direction
from swellmark.api.site_pairs import Altimeters, Site, load_observations, pair_site
from swellmark.config.settings import CorrectionSettings, HindcastSettings, apply_overrides
from swellmark.domain.fit_json import ALL_VARIABLES, SavedFits
from swellmark.pipeline.correction.direction_checks import check_paired_directions
from swellmark.pipeline.correction.node_fit import fit_if_warranted
from swellmark.pipeline.correction.pairing_checks import describe_step_change
from swellmark.pipeline.qc.checked_series import (
    CheckedSeries,
    FileWithOptions,
    SeriesInput,
    load_checked_series,
    read_input_notice,
)
from swellmark.util.atomic_write import check_output_path, write_atomically
from swellmark.util.errors import InputError
from swellmark.util.progress import log
from swellmark.util.remedies import Reword, keep_flags
from swellmark_models.arrays import HOUR_S
from swellmark_models.corrections.assessment import compare_methods
from swellmark_models.corrections.direction.fit import DIRECTION, VARIABLES
from swellmark_models.corrections.direction.fitting import DIRECTION_METHODS, DirectionResult
from swellmark_models.corrections.fit import Fit
from swellmark_models.corrections.fitting import FitOptions, FitResult
from swellmark_models.corrections.methods import AUTO, NONE
from swellmark_models.homogeneity import find_step_change

_Result = FitResult | DirectionResult
_AnyFit = TypeVar("_AnyFit", bound=Fit)


@dataclass(frozen=True)
class SiteRequest:
    """The arguments of `swellmark.fit`, not yet checked. None stands for an argument's default."""

    model: SeriesInput
    """The options of a file have `lat` and `lon` too, which choose the node of a grid."""
    observed: SeriesInput
    variable: str
    method: str | None = None
    objective: str | None = None
    averaging: str | None = None
    classical_intervals: bool = False
    report: Path | None = None
    lat: float | None = None
    lon: float | None = None
    depth: float | None = None
    allow_far_observations: bool = False
    reword: Reword = keep_flags
    """It words the remedies in errors and warnings for the caller. By default they name flags."""


@dataclass(frozen=True)
class _Inputs:
    """A request's series, read and checked, and how to fit them."""

    site: Site
    observed: CheckedSeries | Altimeters
    options: FitOptions
    direction_method: str


def fit_site(request: SiteRequest) -> SavedFits:
    """Fit a site's correction of one variable or of all, and write the report if one is asked for."""
    inputs = _load_inputs(request)
    # A report compares all the methods, even those that cannot be chosen.
    every_method = request.report is not None
    not_fitted: dict[str, str] = {}
    if request.variable == ALL_VARIABLES:
        results, not_fitted = _fit_each_variable(inputs, every_method)
    else:
        results = [_fit_variable(inputs, request.variable, every_method)]
    _report(request, inputs, results, not_fitted)
    return SavedFits(request.variable, tuple(result.fit for result in results), not_fitted)


def assess_site(request: SiteRequest) -> pd.DataFrame:
    """Score every method at a site, and return the table that `swellmark.assess` describes."""
    if request.variable == ALL_VARIABLES:
        raise InputError(request.reword(f"--variable: assess takes one variable, of {', '.join(VARIABLES)}"))
    inputs = _load_inputs(request)
    if request.report is None:  # the intervals are slow to find, and only a report shows them
        inputs = replace(inputs, options=replace(inputs.options, bootstrap_samples=0))
    result = _fit_variable(inputs, request.variable, every_method=True)
    _report(request, inputs, [result], {})
    if isinstance(result, DirectionResult):
        table = compare_direction_methods(result.fit)
    else:
        table = pd.DataFrame(compare_methods(result)).set_index("method")
    table.attrs = {
        "held_out": result.fit.held_out,
        "reason": result.fit.reason,
        "not_fitted": result.not_fitted,
        "direction_bias": result.fit.direction_bias,
        "warnings": list(result.fit.warnings),
    }
    return table


def _load_inputs(request: SiteRequest) -> _Inputs:
    """Check the arguments and fill in their defaults, and then read both sides."""
    variable, reword = request.variable, request.reword
    try:
        method, direction_method = _check_method(variable, request.method)
        settings = apply_overrides(CorrectionSettings(), method=method, objective=request.objective)
        hindcast_settings = apply_overrides(
            HindcastSettings(),
            averaging=request.averaging,
            allow_far_observations=request.allow_far_observations,
        )
        place = check_place(request.lat, request.lon, request.depth)
    except InputError as error:
        raise InputError(reword(str(error))) from None
    if request.report is not None:
        sides = (request.model, request.observed)
        check_output_path(request.report, [file.path for file in sides if isinstance(file, FileWithOptions)])

    model = load_checked_series(request.model, "model", variable, reword=reword)
    position = None if place.lat is None or place.lon is None else (place.lat, place.lon)
    site = Site(model, hindcast_settings, position, place.depth, reword)
    options = replace(settings.fit_options, classical_intervals=request.classical_intervals)
    return _Inputs(site, load_observations(request.observed, site, variable), options, direction_method)


def _check_method(variable: str, method: str | None) -> tuple[str | None, str]:
    """Check the variable, and return the method for the other variables and that for the direction."""
    if variable not in (*VARIABLES, ALL_VARIABLES):
        choices = ", ".join([*VARIABLES, ALL_VARIABLES])
        raise InputError(f"--variable: choose from {choices}, not {variable!r}")
    if method in DIRECTION_METHODS and variable in (DIRECTION, ALL_VARIABLES):
        return (NONE if method == NONE else None), method
    if variable == DIRECTION and method not in (None, AUTO):
        raise InputError(
            f"--method: for dir, choose from {AUTO}, {', '.join(DIRECTION_METHODS)}, not {method!r}"
        )
    return method, AUTO


def _fit_each_variable(inputs: _Inputs, every_method: bool) -> tuple[list[_Result], dict[str, str]]:
    """Fit the variables that both sides have. Also return why each other one of either side is left out."""
    model, observed = inputs.site.model, inputs.observed
    results = []
    not_fitted = {}
    shared = [name for name in VARIABLES if model.has(name) and observed.has(name)]
    if not shared:
        raise InputError(
            f"{model.name} and {observed.name} have no variable in common; "
            + inputs.site.reword("name the columns with --model-column and --column")
        )
    for variable in VARIABLES:
        if variable in shared:
            try:
                results.append(_fit_variable(inputs, variable, every_method))
            except InputError as error:
                not_fitted[variable] = str(error)
        elif model.has(variable) or observed.has(variable):
            lacking = observed if model.has(variable) else model
            not_fitted[variable] = f"{lacking.name} has no usable {variable}"
    if not results:
        raise InputError(f"no variable can be fitted; for {shared[0]}: {not_fitted[shared[0]]}")
    return results, not_fitted


def _fit_variable(inputs: _Inputs, variable: str, every_method: bool) -> _Result:
    site, observed = inputs.site, inputs.observed
    result: _Result
    if variable == DIRECTION:
        assert isinstance(observed, CheckedSeries)  # altimeters have been refused
        result = fit_site_direction(site, observed, inputs.direction_method, inputs.options.min_pairs)
        return replace(result, fit=_note_hindcast(result.fit, site.model))

    series = site.model.series
    site_pairs = pair_site(site, observed, variable)
    step = find_step_change(series.time, series.column(variable))
    result = fit_if_warranted(site_pairs.pairs, variable, inputs.options, step, every_method, series)
    warnings = (
        *map(site.reword, [*site_pairs.warnings, *check_paired_directions(site_pairs.pairs, variable)]),
        *result.fit.warnings,
        *describe_step_change(step, variable),
    )
    fit = replace(result.fit, reason="; ".join([result.fit.reason, *site_pairs.remarks]), warnings=warnings)
    return replace(result, fit=_note_hindcast(fit, site.model))


def _note_hindcast(fit: _AnyFit, model: CheckedSeries) -> _AnyFit:
    """Add what `apply` checks another hindcast against."""
    return replace(fit, step_hours=model.series.timeline.step_s / HOUR_S, period_kind=model.period_kind)


def _report(
    request: SiteRequest, inputs: _Inputs, results: list[_Result], not_fitted: dict[str, str]
) -> None:
    """Log each warning once, and write the report if one is asked for."""
    variables_by_warning = defaultdict(list)
    for result in results:
        for warning in result.fit.warnings:
            variables_by_warning[warning].append(result.fit.variable)
    for warning, variables in variables_by_warning.items():
        log.warning(
            "%s", f"{', '.join(variables)}: {warning}" if request.variable == ALL_VARIABLES else warning
        )
    for variable, reason in not_fitted.items():
        log.warning("%s is left out: %s", variable, reason)
    if request.report is None:
        return

    # These are slow to import.
    from swellmark.reports.correction import render_correction_report
    from swellmark.reports.direction import join_reports, render_direction_report

    notice = read_input_notice(request.model) or read_input_notice(request.observed)

    def render(result: _Result) -> str:
        names = inputs.site.model.name, inputs.observed.name
        if isinstance(result, DirectionResult):
            return render_direction_report(result, *names, notice)
        return render_correction_report(result, inputs.options, *names, notice)

    if request.variable == ALL_VARIABLES:
        page = join_reports(
            [(result.fit, render(result)) for result in results], not_fitted, inputs.site.model.name, notice
        )
    else:
        page = render(results[0])
    write_atomically(
        request.report,
        lambda temporary: temporary.write_text(page, encoding="utf-8", errors="backslashreplace"),
    )
