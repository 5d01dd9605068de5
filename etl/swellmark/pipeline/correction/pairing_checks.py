"""Checks for the traps of pairing, and what to tell the user of each."""

import numpy as np

from swellmark.domain.variables import SERIES_VARIABLES
from swellmark_models.arrays import to_seconds
from swellmark_models.homogeneity import StepChange
from swellmark_models.pairing.buoy_series import (
    AlignedObservations,
    Averaging,
    align_to_hindcast,
    find_clock_shift,
)
from swellmark_models.pairing.pairs import FILLED_GAP, PointSeries

NOTABLE_SHARE = 0.05


def align_buoy(
    model: PointSeries, buoy: PointSeries, variable: str, averaging: Averaging, max_step_s: float, name: str
) -> tuple[AlignedObservations, list[str]]:
    aligned, warnings = align_to_hindcast(model, buoy, variable, averaging, max_step_s), []
    if aligned.are_means and averaging == "auto":
        warnings.append(
            f"the hindcast agrees best with the means of {name} over each step, so those are used"
        )
    if aligned.time.size and (hours := find_clock_shift(model, buoy, variable, aligned, max_step_s)):
        warnings.append(
            f"{name} agrees much better with a time shift of about {hours:+d} h, which usually means a wrong "
            f"time zone; if its clock is local, as near UTC{-hours:+d}, pass --timezone"
        )
    overlap = (
        (aligned.time >= model.time[0]) & (aligned.time <= model.time[-1]) & (aligned.source != FILLED_GAP)
    )
    modelled = model.timeline.interpolation_at(to_seconds(aligned.time[overlap]), max_step_s).linear(
        model.column(variable)
    )
    if (lost := int(np.isnan(modelled).sum())) > NOTABLE_SHARE * modelled.size:
        warnings.append(
            f"{lost:,} of {modelled.size:,} values of {name} are unpaired: they fall in gaps of the "
            "hindcast, or "
            "between steps too long to interpolate"
        )
    return aligned, warnings


def compare_period_kinds(model: str | None, observed: str | None, name: str) -> tuple[bool, str | None]:
    """Whether two mean periods may be paired, and what to say of it."""
    if not (model and observed):
        return (
            True,
            f"the hindcast or {name} does not say which mean period it has; they are taken to be alike",
        )
    if model != observed:
        return False, f"the hindcast's mean period is {model} and that of {name} is {observed}: they differ"
    return True, None


def describe_step_change(step: StepChange | None, variable: str) -> list[str]:
    if step is None:
        return []
    return [
        f"the hindcast has a step: its mean goes from {step.before:.2f} to {step.after:.2f} "
        f"{SERIES_VARIABLES[variable].units} around {step.year - 1} to {step.year}, "
        "and one correction cannot suit both sides"
    ]
