"""Directions and longitudes, in degrees."""

import numpy as np

from swellmark_models.arrays import Floats


def wrap_360(degrees: Floats) -> Floats:
    """Into 0 ≤ x < 360. The second modulo catches a tiny negative that rounds up to 360."""
    return degrees % 360 % 360


def wrap_180(degrees: Floats) -> Floats:
    """Into −180 ≤ x < 180."""
    wrapped = wrap_360(degrees)
    return np.where(wrapped >= 180, wrapped - 360, wrapped)


def from_components(eastward: Floats, northward: Floats) -> tuple[Floats, Floats]:
    """Speed, and the direction that the flow comes from, clockwise from north."""
    return np.hypot(eastward, northward), wrap_360(np.degrees(np.arctan2(-eastward, -northward)))
