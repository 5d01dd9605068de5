"""Arithmetic on directions, and geometry on a spherical Earth. All angles are in degrees."""

import numpy as np
from numpy.typing import NDArray

from swellmark_models.arrays import Floats

EARTH_RADIUS_KM = 6371.0088


def wrap_360(degrees: Floats) -> Floats:
    """Wrap angles into 0 ≤ x < 360."""
    if not np.any((degrees < 0) | (degrees >= 360)):  # as is usual, and the modulo is slow
        return degrees + 0  # a copy, in which −0 is 0
    # The second modulo catches a tiny negative angle, which the first rounds up to 360.
    return degrees % 360 % 360


def wrap_180(degrees: Floats) -> Floats:
    """Wrap angles into −180 ≤ x < 180."""
    wrapped = wrap_360(degrees)
    return np.where(wrapped >= 180, wrapped - 360, wrapped)


def distance_km(lat: Floats, lon: Floats, from_lat: float, from_lon: float) -> Floats:
    """Return the great-circle distance of each position from an origin, by the haversine formula.

    d = 2R·arcsin √(sin²(Δφ/2) + cos φ₁·cos φ₂·sin²(Δλ/2)), for latitudes φ and longitudes λ.
    """
    delta_lat = np.radians(lat.astype(float) - from_lat)
    delta_lon = np.radians(lon.astype(float) - from_lon)
    cosines = np.cos(np.radians(lat)) * np.cos(np.radians(from_lat))
    haversine = np.sin(delta_lat / 2) ** 2 + cosines * np.sin(delta_lon / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


def speed_and_direction(eastward: Floats, northward: Floats) -> tuple[Floats, Floats]:
    """Convert a flow's components to its speed and the direction that it comes from, clockwise from north."""
    return np.hypot(eastward, northward), wrap_360(np.degrees(np.arctan2(-eastward, -northward)))


def unit_vectors(degrees: Floats) -> NDArray[np.complex128]:
    """Convert directions to complex unit vectors, which can be added and averaged."""
    return np.asarray(np.exp(1j * np.radians(degrees, dtype=float)))


def direction_of(vectors: NDArray[np.complex128]) -> Floats:
    """Return the direction of complex vectors, from 0 to 360. This undoes `unit_vectors`."""
    return wrap_360(np.angle(vectors, deg=True))


def east_and_north_km(lat: Floats, lon: Floats, from_lat: float, from_lon: float) -> tuple[Floats, Floats]:
    """Project positions to kilometres east and north of an origin.

    The projection is azimuthal equidistant, which has no seam at the date line or the poles.
    """
    lat_rad = np.radians(lat, dtype=float)
    origin_rad = np.radians(from_lat)
    delta_lon = np.radians(lon - from_lon)
    bearing = np.arctan2(
        np.sin(delta_lon) * np.cos(lat_rad),
        np.cos(origin_rad) * np.sin(lat_rad) - np.sin(origin_rad) * np.cos(lat_rad) * np.cos(delta_lon),
    )
    distance = distance_km(lat, lon, from_lat, from_lon)
    return distance * np.sin(bearing), distance * np.cos(bearing)


def destination_point(lat: float, lon: float, bearing: Floats, distance: Floats) -> tuple[Floats, Floats]:
    """Return the latitude and longitude reached after `distance` km along a great circle."""
    start_lat = np.radians(lat)
    heading = np.radians(bearing)
    arc = distance / EARTH_RADIUS_KM
    sin_end_lat = np.sin(start_lat) * np.cos(arc) + np.cos(start_lat) * np.sin(arc) * np.cos(heading)
    delta_lon = np.arctan2(
        np.sin(heading) * np.sin(arc) * np.cos(start_lat), np.cos(arc) - np.sin(start_lat) * sin_end_lat
    )
    return np.degrees(np.arcsin(np.clip(sin_end_lat, -1, 1))), wrap_180(lon + np.degrees(delta_lon))
