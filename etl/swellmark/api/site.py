"""Pair one hindcast series with one observed series, and study their correction."""

from dataclasses import replace

import numpy as np

from swellmark.config.settings import CorrectionSettings
from swellmark.pipeline.correction import pairing_checks
from swellmark.pipeline.qc.checked_series import CheckedSeries
from swellmark.util.errors import InputError
from swellmark.util.progress import log
from swellmark_models.corrections.fitting import FitOptions, FitResult, find_reason_not_to_fit, select_and_fit
from swellmark_models.homogeneity import find_step_change
from swellmark_models.pairing.buoy_series import Averaging
from swellmark_models.pairing.pairs import list_context_names, sample_hindcast
from swellmark_models.time_interpolation import HOUR_S

_OBSERVED = "the observed series"


def fit_site(
    model: CheckedSeries,
    observed: CheckedSeries,
    variable: str,
    plan: FitOptions,
    averaging: Averaging,
    every_method: bool,
) -> FitResult:
    series, max_step_s = model.series, CorrectionSettings().max_step_hours * HOUR_S
    both = f"{model.name} and {observed.name}"
    _check_overlap(model, observed, variable)
    aligned, warnings = pairing_checks.align_buoy(
        series, observed.series, variable, averaging, max_step_s, _OBSERVED
    )
    if variable == "tm":
        alike, warning = pairing_checks.compare_period_kinds(
            model.period_kind, observed.period_kind, _OBSERVED
        )
        if not alike:
            raise InputError(
                f"{warning}; choose like with like by --column tm=NAME or --model-column tm=NAME"
            )
        warnings += [warning] if warning else []
    context = list_context_names(variable, list(series.values), series.timeline.step_s)
    pairs = aligned.pair_with(sample_hindcast(series, variable, context, aligned.time, max_step_s), variable)
    if reason := find_reason_not_to_fit(pairs, plan.min_pairs):
        remedy = (
            "too few pairs; give a longer overlap, check that their times coincide, and for means over a "
            "step pass --averaging mean"
            if pairs.without_filled_gaps().size < plan.min_pairs
            else "check that the right column was read"
        )
        raise InputError(f"{both}: {reason}: {remedy}")

    step = find_step_change(series.time, series.column(variable))
    done = select_and_fit(pairs, variable, plan, step, every_method)
    warnings = [*warnings, *done.fit.warnings, *pairing_checks.describe_step_change(step, variable)]
    for warning in warnings:
        log.warning("%s", warning)
    about = replace(done.fit, step_hours=series.timeline.step_s / HOUR_S, period_kind=model.period_kind)
    return replace(done, fit=replace(about, warnings=tuple(warnings)))


def _check_overlap(model: CheckedSeries, observed: CheckedSeries, variable: str) -> None:
    spans = []
    for one in (model, observed):
        time = one.series.time[~np.isnan(one.series.column(variable))].astype("datetime64[m]")
        if not time.size:
            raise InputError(
                f"{one.name}: every value of {variable} is missing or bad; check its column and unit"
            )
        spans.append((one.name, time[0], time[-1]))
    if max(first for _, first, _ in spans) > min(last for _, _, last in spans):
        told = ", and ".join(f"{name} runs from {first} to {last}" for name, first, last in spans)
        raise InputError(f"the series do not overlap: {told}; give two that cover the same period")
