"""Fit or assess the correction of one site, from its hindcast series and its observations.

Both the Python functions and the commands `fit` and `assess` come here.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from swellmark.api.site_pairs import Site, load_observations, pair_site
from swellmark.config.read_options import ReadOptions
from swellmark.config.settings import CorrectionSettings, HindcastSettings, apply_overrides
from swellmark.pipeline.correction.node_fit import fit_if_warranted
from swellmark.pipeline.correction.pairing_checks import describe_step_change
from swellmark.pipeline.qc.checked_series import FileWithOptions, SeriesInput, load_checked_series
from swellmark.util.atomic_write import check_output_path, write_atomically
from swellmark.util.errors import InputError
from swellmark.util.progress import log
from swellmark.util.remedies import Reword, keep_flags
from swellmark_models.corrections.assessment import compare_methods
from swellmark_models.corrections.fit import Fit
from swellmark_models.corrections.fitting import FitOptions, FitResult
from swellmark_models.homogeneity import find_step_change
from swellmark_models.pairing.pairs import DIRECTION_OF
from swellmark_models.time_interpolation import HOUR_S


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
    lat: float | None = None
    lon: float | None = None
    depth: float | None = None
    allow_far_observations: bool = False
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
    options, settings, place = _check_arguments(request)
    if not intervals:
        options = replace(options, bootstrap_samples=0)
    if request.report is not None:
        inputs = (request.model, request.observed)
        check_output_path(request.report, [file.path for file in inputs if isinstance(file, FileWithOptions)])

    model = load_checked_series(_choose_node(request.model, place), "model", variable, reword=reword)
    position = None if place.lat is None or place.lon is None else (place.lat, place.lon)
    site = Site(model, settings, position, place.depth, reword)
    observed = load_observations(request.observed, site, variable)
    site_pairs = pair_site(site, observed, variable)

    step = find_step_change(model.series.time, model.series.column(variable))
    result = fit_if_warranted(site_pairs.pairs, variable, options, step, every_method, model.series)
    warnings = (
        *map(reword, site_pairs.warnings),
        *result.fit.warnings,
        *describe_step_change(step, variable),
    )
    for warning in warnings:
        log.warning("%s", warning)
    step_hours = model.series.timeline.step_s / HOUR_S
    reason = "; ".join([result.fit.reason, *site_pairs.remarks])
    fit = replace(
        result.fit, reason=reason, step_hours=step_hours, period_kind=model.period_kind, warnings=warnings
    )
    result = replace(result, fit=fit)
    if request.report is not None:
        _write_report(request.report, result, options, model.name, observed.name)
    return result


def _check_arguments(request: SiteRequest) -> tuple[FitOptions, HindcastSettings, ReadOptions]:
    """Check the arguments, and fill in their defaults. The read options hold the position and the depth."""
    try:
        settings = apply_overrides(CorrectionSettings(), method=request.method, objective=request.objective)
        if request.variable not in DIRECTION_OF:
            raise InputError(f"--variable: choose from {', '.join(DIRECTION_OF)}, not {request.variable!r}")
        hindcast_settings = apply_overrides(
            HindcastSettings(),
            averaging=request.averaging,
            allow_far_observations=request.allow_far_observations,
        )
        place = _check_place(request)
    except InputError as error:
        raise InputError(request.reword(str(error))) from None
    return (
        replace(settings.fit_options, classical_intervals=request.classical_intervals),
        hindcast_settings,
        place,
    )


def _check_place(request: SiteRequest) -> ReadOptions:
    try:
        return apply_overrides(ReadOptions(), lat=request.lat, lon=request.lon, depth=request.depth)
    except InputError as error:
        # Only Python's arguments get here unchecked, and it has these flags as parameters.
        raise InputError(str(error).replace("--", "")) from None


def _choose_node(model: SeriesInput, place: ReadOptions) -> SeriesInput:
    """Have a hindcast's file read at the node nearest to the position, if one is given."""
    if not isinstance(model, FileWithOptions):
        return model
    return replace(model, options=model.options.model_copy(update=place.explicit_values("lat", "lon")))


def _write_report(
    path: Path, result: FitResult, options: FitOptions, model_name: str, observed_name: str
) -> None:
    from swellmark.reports.correction import render_correction_report  # slow to import

    page = render_correction_report(result, options, model_name, observed_name)
    write_atomically(
        path, lambda temporary: temporary.write_text(page, encoding="utf-8", errors="backslashreplace")
    )
