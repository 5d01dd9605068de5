"""Check for the usual mistakes in pairing a hindcast with a buoy, and word a warning for each."""

import numpy as np

from swellmark.domain.coast_distance import distance_to_coast_km
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark_models.arrays import HOUR_S
from swellmark_models.homogeneity import StepChange
from swellmark_models.pairing.buoy_series import (
    AlignedObservations,
    Averaging,
    align_to_hindcast,
    find_clock_shift,
)
from swellmark_models.pairing.coverage import HindcastArea, Places, is_shoal_between
from swellmark_models.pairing.criteria import average_period_s, find_unlike_depths
from swellmark_models.pairing.pairs import FILLED_GAP, PointSeries
from swellmark_models.pairing.time_means import StatedWindows

_MAX_QUIETLY_UNPAIRED = 0.05  # of a buoy's values; a larger share gets a warning


def align_buoy(
    model: PointSeries,
    buoy: PointSeries,
    variable: str,
    averaging: Averaging,
    max_step_s: float,
    name: str,
    windows: StatedWindows,
) -> tuple[AlignedObservations, list[str]]:
    """Align a buoy's values with a hindcast's times, and return them with any warnings.

    The warnings call the buoy `name`. They tell of averaging, a likely wrong time zone, and unpaired values.
    """
    aligned = align_to_hindcast(model, buoy, variable, averaging, max_step_s, windows)
    warnings = []
    if aligned.are_means and averaging == "auto" and not windows.model:
        warnings.append(
            f"the hindcast agrees best with the means of {name} over each step, so those are used"
        )
    if aligned.duration_s > model.timeline.step_s:
        evidence = "are" if windows.observed else "agree best as"
        warnings.append(
            f"the values of {name} {evidence} means over {aligned.duration_s / HOUR_S:g} h, so the hindcast "
            "is averaged alike; the scores and the interval are those of such means, and not of storm peaks"
        )
    if not aligned.time.size:
        return aligned, warnings

    shift_hours = find_clock_shift(model, buoy, variable, aligned, max_step_s, windows)
    if shift_hours:
        warnings.append(
            f"{name} agrees much better with a time shift of about {shift_hours:+d} h, which usually means a "
            f"wrong time zone; if its clock is local, as near UTC{-shift_hours:+d}, pass --timezone"
        )

    is_in_period = (aligned.time >= model.time[0]) & (aligned.time <= model.time[-1])
    measured = aligned.take(is_in_period & (aligned.source != FILLED_GAP))
    modelled = measured.sample_values(model, variable, max_step_s)
    unpaired = int(np.isnan(modelled).sum())
    if unpaired > _MAX_QUIETLY_UNPAIRED * modelled.size:
        warnings.append(
            f"{unpaired:,} of {modelled.size:,} values of {name} are unpaired: they fall in gaps of the "
            "hindcast, or between steps too long to interpolate"
        )
    return aligned, warnings


def describe_poor_pair(node: Places, buoy: Places, model: PointSeries, variable: str) -> list[str]:
    """Return a warning if a lone node and a buoy are not in the same sea, by what is known of them."""
    faults = []
    if not np.isnan(node.lat + buoy.lat).any():
        area = HindcastArea(node, (node.lat[0], node.lon[0]), distance_to_coast_km)
        coverage = area.cover(buoy, by_altimeter=False, depth_matters=variable != "wind")
        if not coverage.is_covered[0]:
            faults.append(
                f"they are {coverage.gap_km[0]:,.0f} km apart, "
                "and not shown to be in the same open, deep water"
            )
    if variable != "wind" and not np.isnan(node.depth_m + buoy.depth_m).any():
        period_s = average_period_s(model)
        too_shallow, too_deep = find_unlike_depths(node.depth_m, buoy.depth_m, period_s)
        if is_shoal_between(node.depth_m, buoy.depth_m) if np.isnan(period_s) else too_shallow | too_deep:
            faults.append(
                f"the hindcast's depth is {node.depth_m[0]:g} m and the buoy's {buoy.depth_m[0]:g} m"
            )
    if not faults:
        return []
    return [
        f"the hindcast and the buoy are a poor pair: {', and '.join(faults)}; the corrected series is "
        "the sea at the buoy, and not at the hindcast's node"
    ]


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
