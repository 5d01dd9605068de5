"""Tests of whether a series can be what its file says it is: real waves, in our units, without codes."""

import numpy as np

from swellmark_models.arrays import Bools, Floats
from swellmark_models.circular import wrap_180
from swellmark_models.linear_waves import GRAVITY

MAX_MEAN_STEEPNESS = 1 / 7
"""Where a single wave breaks in deep water (Michell 1893). DNV-RP-C205, 3.5.4, limits a sea to 1/10."""
MAX_PEAK_STEEPNESS = 1 / 10
"""The same margin over the 1/15 that DNV-RP-C205 gives for the peak period."""

_MIN_DIRECTIONS = 3
_MIN_WHOLE_DIRECTIONS = 24
_RADIANS_LIMIT = 6.3  # 2π, as a file with one decimal rounds it
_CODE_TOLERANCE = 1e-4
_MIN_CODE_CHANGES = 4  # times the usual change between records
_MIN_CODE_GAP = 0.1
_MIN_OTHER_VALUES = 5
_MIN_CODE_EXCESS = 5  # times the count of the commonest value near it


def significant_steepness(height_m: Floats, period_s: Floats) -> Floats:
    """Return Hs over the deep-water wavelength of a period: S = 2π Hs / (g T²) (DNV-RP-C205, 3.5.4)."""
    return np.asarray(2 * np.pi * height_m / (GRAVITY * period_s**2))


def look_like_radians(count: int, largest: float, are_whole: bool) -> bool:
    """Tell whether directions are probably in radians, from their number and their largest magnitude.

    A few whole numbers may be degrees of a sea from the north, so more are needed if all `are_whole`.
    """
    enough = _MIN_WHOLE_DIRECTIONS if are_whole else _MIN_DIRECTIONS
    return count >= enough and 0 < largest <= _RADIANS_LIMIT


def mark_code(values: Floats, code: float) -> Bools:
    """Mark the values that equal a code, to within single precision."""
    return np.asarray(np.abs(values - code) < _CODE_TOLERANCE)


def is_reached_by_jumps(values: Floats, is_code: Bools, min_jump: float, is_direction: bool = False) -> bool:
    """Tell whether a series jumps to and from the marked values, as to a code for missing.

    A sea reaches a true value by steps of its usual size. So the median step to or from a code must exceed
    both `min_jump` and four times the median of the other steps. The values must be in time order.
    """
    is_known = ~np.isnan(values)
    steps = np.diff(values[is_known])
    steps = np.abs(wrap_180(steps) if is_direction else steps)
    before, after = is_code[is_known][:-1], is_code[is_known][1:]
    jumps = steps[before != after]
    other_steps = steps[~before & ~after]
    usual_step = np.median(other_steps) if other_steps.size else 0
    return bool(jumps.size and np.median(jumps) > max(min_jump, _MIN_CODE_CHANGES * usual_step))


def stands_apart(values: Floats, is_code: Bools, is_direction: bool) -> bool:
    """Tell whether the marked value lies off the range of the others, and is reached by jumps.

    It must be further from the nearest of them than a tenth of their range.
    """
    others = values[~is_code & ~np.isnan(values)]
    if not is_code.any() or others.size < _MIN_OTHER_VALUES:
        return False
    offsets = others - values[is_code][0]
    gap = np.abs(wrap_180(offsets) if is_direction else offsets).min()
    return bool(gap > _MIN_CODE_GAP * np.ptp(others)) and is_reached_by_jumps(
        values, is_code, 0, is_direction
    )


def outnumbers_neighbours(values: Floats, is_code: Bools, reach: float) -> bool:
    """Tell whether the marked value is over five times as common as any other within `reach` of it."""
    is_near = (np.abs(values - values[is_code][0]) <= reach) & ~is_code
    _, counts = np.unique(values[is_near], return_counts=True)
    return bool(is_code.sum() > _MIN_CODE_EXCESS * counts.max(initial=0))
