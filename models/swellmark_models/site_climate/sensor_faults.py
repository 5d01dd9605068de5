"""Find a sensor's faults in a series of wave heights that may be a buoy's or a model's."""

import numpy as np

from swellmark_models.arrays import Bools, Floats, Times
from swellmark_models.buoys import find_flat_lines, find_spikes
from swellmark_models.plausibility import is_reached_by_jumps

_MAX_MEASURED_FLAT_SHARE = 0.5
_MIN_JUMP_TO_ZERO_M = 0.2
_COARSE_RESOLUTION_M = 0.1


def find_sensor_faults(
    time: Times, hs: Floats, min_spike_m: float, flat_hours: float, is_measured: bool
) -> dict[str, Bools]:
    """Mark the zeros, flat lines and spikes of a series, each under its description.

    Unless the series `is_measured` for certain, what a model can give is kept: a calm that the sea falls to
    by degrees, a flat line from coarse rounding or at the limit of breaking, and a mostly flat series.
    """
    is_zero = hs == 0
    if not is_reached_by_jumps(hs, is_zero, _MIN_JUMP_TO_ZERO_M):
        is_zero = np.zeros(hs.size, bool)
    rows = np.flatnonzero(hs > 0)
    heights = hs[rows]
    is_flat, is_spike = np.zeros((2, hs.size), bool)
    is_flat[rows] = find_flat_lines(time[rows], heights, flat_hours)
    is_spike[rows] = find_spikes(time[rows], heights, min_spike_m)
    if not is_measured and rows.size > 1:
        if (np.diff(heights) == 0).mean() > _MAX_MEASURED_FLAT_SHARE:
            is_spike[:] = is_flat[:] = False
        steps = heights / _COARSE_RESOLUTION_M
        if np.allclose(steps, steps.round(), atol=1e-3):
            is_flat[:] = False
        is_flat &= (hs < heights.max()) & (hs > _COARSE_RESOLUTION_M)
    return {"a failed sensor's zeros": is_zero, "a stuck sensor's": is_flat, "spikes": is_spike}
