"""Directions and longitudes, in degrees."""

import numpy as np

from swellmark_models.arrays import Floats

EARTH_RADIUS_KM = 6371.0088


def wrap_360(degrees: Floats) -> Floats:
    """Into 0 ≤ x < 360. The second modulo catches a tiny negative that rounds up to 360."""
    return degrees % 360 % 360


def wrap_180(degrees: Floats) -> Floats:
    """Into −180 ≤ x < 180."""
    wrapped = wrap_360(degrees)
    return np.where(wrapped >= 180, wrapped - 360, wrapped)


def distance_km(lat: Floats, lon: Floats, from_lat: float, from_lon: float) -> Floats:
    """Along the great circle, by the haversine formula."""
    north, east = np.radians(lat.astype(float) - from_lat), np.radians(lon.astype(float) - from_lon)
    across = np.cos(np.radians(lat)) * np.cos(np.radians(from_lat))
    haversine = np.sin(north / 2) ** 2 + across * np.sin(east / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


def from_components(eastward: Floats, northward: Floats) -> tuple[Floats, Floats]:
    """Speed, and the direction that the flow comes from, clockwise from north."""
    return np.hypot(eastward, northward), wrap_360(np.degrees(np.arctan2(-eastward, -northward)))
