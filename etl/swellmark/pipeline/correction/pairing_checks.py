"""Check for the usual mistakes in pairing a hindcast with a buoy, and word a warning for each."""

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

_MAX_QUIETLY_UNPAIRED = 0.05  # of a buoy's values; a larger share gets a warning


def align_buoy(
    model: PointSeries, buoy: PointSeries, variable: str, averaging: Averaging, max_step_s: float, name: str
) -> tuple[AlignedObservations, list[str]]:
    """Align a buoy's values with a hindcast's times, and return them with any warnings.

    The warnings call the buoy `name`. They tell of averaging, a likely wrong time zone, and unpaired values.
    """
    aligned = align_to_hindcast(model, buoy, variable, averaging, max_step_s)
    warnings = []
    if aligned.are_means and averaging == "auto":
        warnings.append(
            f"the hindcast agrees best with the means of {name} over each step, so those are used"
        )

    shift_hours = find_clock_shift(model, buoy, variable, aligned, max_step_s) if aligned.time.size else None
    if shift_hours:
        warnings.append(
            f"{name} agrees much better with a time shift of about {shift_hours:+d} h, which usually means a "
            f"wrong time zone; if its clock is local, as near UTC{-shift_hours:+d}, pass --timezone"
        )

    is_in_period = (aligned.time >= model.time[0]) & (aligned.time <= model.time[-1])
    measured_times = aligned.time[is_in_period & (aligned.source != FILLED_GAP)]
    interpolation = model.timeline.interpolation_at(to_seconds(measured_times), max_step_s)
    modelled = interpolation.linear(model.column(variable))
    unpaired = int(np.isnan(modelled).sum())
    if unpaired > _MAX_QUIETLY_UNPAIRED * modelled.size:
        warnings.append(
            f"{unpaired:,} of {modelled.size:,} values of {name} are unpaired: they fall in gaps of the "
            "hindcast, or between steps too long to interpolate"
        )
    return aligned, warnings


def compare_period_kinds(model: str | None, observed: str | None, name: str) -> tuple[bool, str | None]:
    """Return whether two kinds of mean period may be paired, and a warning or None.

    Tm01, Tm02 and the energy period differ by definition. A kind that is None is not known.
    """
    if not (model and observed):
        warning = f"the hindcast or {name} does not say which mean period it has; they are taken to be alike"
        return True, warning
    if model != observed:
        return False, f"the hindcast's mean period is {model} and that of {name} is {observed}: they differ"
    return True, None


def describe_step_change(step: StepChange | None, variable: str) -> list[str]:
    """Return a warning of a step change in the hindcast's mean, or no warning if it has none."""
    if step is None:
        return []
    return [
        f"the hindcast has a step: its mean goes from {step.before:.2f} to {step.after:.2f} "
        f"{SERIES_VARIABLES[variable].units} around {step.year - 1} to {step.year}, "
        "and one correction cannot suit both sides"
    ]
