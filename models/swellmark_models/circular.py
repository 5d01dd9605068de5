"""Directions and longitudes, in degrees."""

import numpy as np
from numpy.typing import NDArray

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


def speed_and_direction(eastward: Floats, northward: Floats) -> tuple[Floats, Floats]:
    """Speed, and the direction that the flow comes from, clockwise from north."""
    return np.hypot(eastward, northward), wrap_360(np.degrees(np.arctan2(-eastward, -northward)))


def unit_vectors(degrees: Floats) -> NDArray[np.complex128]:
    """Directions in a form that can be added and averaged."""
    return np.asarray(np.exp(1j * np.radians(degrees, dtype=float)))


def direction_of(vectors: NDArray[np.complex128]) -> Floats:
    return wrap_360(np.angle(vectors, deg=True))


def east_and_north_km(lat: Floats, lon: Floats, from_lat: float, from_lon: float) -> tuple[Floats, Floats]:
    """On the azimuthal equidistant map about a place, which has no seam at the date line or the poles."""
    north, origin, east = np.radians(lat, dtype=float), np.radians(from_lat), np.radians(lon - from_lon)
    bearing = np.arctan2(
        np.sin(east) * np.cos(north),
        np.cos(origin) * np.sin(north) - np.sin(origin) * np.cos(north) * np.cos(east),
    )
    distance = distance_km(lat, lon, from_lat, from_lon)
    return distance * np.sin(bearing), distance * np.cos(bearing)


def destination_point(lat: float, lon: float, bearing: Floats, distance: Floats) -> tuple[Floats, Floats]:
    """Latitude and longitude after so many kilometres along a great circle."""
    start, heading, arc = np.radians(lat), np.radians(bearing), distance / EARTH_RADIUS_KM
    sine = np.sin(start) * np.cos(arc) + np.cos(start) * np.sin(arc) * np.cos(heading)
    east = np.arctan2(np.sin(heading) * np.sin(arc) * np.cos(start), np.cos(arc) - np.sin(start) * sine)
    return np.degrees(np.arcsin(np.clip(sine, -1, 1))), wrap_180(lon + np.degrees(east))
