"""Find the positions of a rotated or projected grid, and the bearing of its north."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from swellmark_models.arrays import Floats

if TYPE_CHECKING:
    import pyproj

NORTHWARD_GRIB_GRIDS = ("regular_", "reduced_", "mercator")
"""The starts of the names of GRIB's grids whose lines run east and north."""
# Beside CF's own, the attributes in which producers give a coordinate system, as PROJ text or an EPSG code.
_DEFINITION_ATTRIBUTES = ("proj4", "proj4_params", "proj4text", "proj4string", "epsg_code", "epsg")
_SMALL_STEP_DEGREES = 1e-5
_SMALL_STEP_M = 1.0


def parse_grid_mapping(attributes: Mapping[Any, Any]) -> "pyproj.CRS | None":
    """Return the coordinate system that a CF grid mapping describes, or None if it is not understood."""
    import pyproj  # slow to import

    failures = (pyproj.exceptions.CRSError, KeyError, TypeError, ValueError, AttributeError)
    try:
        return pyproj.CRS.from_cf(dict(attributes))
    except failures:
        for name, definition in attributes.items():
            if str(name).lower() in _DEFINITION_ATTRIBUTES:
                try:
                    return pyproj.CRS.from_user_input(str(definition))
                except failures:
                    continue
    return None


def _build_transformer(projection: "pyproj.CRS") -> "pyproj.Transformer":
    """Build the transformer from a grid's x and y to longitude and latitude."""
    import pyproj

    return pyproj.Transformer.from_crs(projection, "EPSG:4326", always_xy=True)


def compute_positions(projection: "pyproj.CRS", x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the latitudes and longitudes of a grid's points, with NaN for any that is off the Earth."""
    lon, lat = _build_transformer(projection).transform(x, y)
    is_known = np.isfinite(lat) & np.isfinite(lon)
    return np.where(is_known, lat, np.nan), np.where(is_known, lon, np.nan)


def compute_grid_north(projection: "pyproj.CRS", lat: Floats, lon: Floats) -> Floats:
    """Return the bearing of a grid's y axis at each position, in degrees clockwise from true north.

    A direction from the grid's north becomes a true one by adding this.
    """
    import pyproj

    transformer = _build_transformer(projection)
    x, y = transformer.transform(lon, lat, direction="INVERSE")
    step = _SMALL_STEP_M if projection.is_projected else _SMALL_STEP_DEGREES
    # Both ends make the round trip, so that its small error cancels.
    start = transformer.transform(x, y)
    end = transformer.transform(x, np.asarray(y) + step)
    # A pole is rotated on a sphere, whatever the file's ellipsoid.
    earth = (projection.is_projected and projection.get_geod()) or pyproj.Geod(ellps="sphere")
    bearing, _, _ = earth.inv(*start, *end)
    return np.asarray(bearing, float)
