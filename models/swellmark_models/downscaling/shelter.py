"""Which points lie in the lee of land, where a model without diffraction gives waves that are too low."""

import numpy as np

from swellmark_models.arrays import Floats
from swellmark_models.circular import wrap_360
from swellmark_models.downscaling.bathymetry import Bathymetry, Locations
from swellmark_models.downscaling.ray_paths import HEADING, RayGrid, trace_rays_backward
from swellmark_models.downscaling.spectra import DIRECTION_STEP, DIRECTIONS, directional_spreading

LEE_WARNING_SHARE = 0.5
"""A share above which to warn."""
_LINES_IN_BIN = 5
_POINTS_AT_ONCE = 128
_UNBENT_HZ = 100.0  # waves so short that no water is shallow to them


def compute_lee_share(
    bathymetry: Bathymetry, points: Locations, hs: Floats, direction: Floats, spread: float = 25.0
) -> Floats:
    """For each point, the share of an offshore record's energy, Σ Hs²·D(θ), that land hides from its view."""
    bathymetry.check_points(points)
    known = np.isfinite(hs + direction)
    degree = np.rint(wrap_360(direction[known])).astype(np.intp) % 360
    energy = np.bincount(degree, hs[known] ** 2, 360) @ directional_spreading(
        np.arange(360.0), np.array(spread)
    )
    if not energy.sum() > 0:
        return np.full(len(points), np.nan)
    within = (np.arange(_LINES_IN_BIN) - _LINES_IN_BIN // 2) * DIRECTION_STEP / _LINES_IN_BIN
    headings = np.radians(DIRECTIONS[:, None] + within).ravel()
    seabed = RayGrid.from_bathymetry(bathymetry, np.array([_UNBENT_HZ]))
    rows, columns = bathymetry.fractional_indices(points.lat, points.lon)
    hidden = np.empty((len(points), DIRECTIONS.size))
    for start in range(0, len(points), _POINTS_AT_ONCE):
        part = slice(start, start + _POINTS_AT_ONCE)
        row, column, heading = (
            one.ravel() for one in np.broadcast_arrays(rows[part, None], columns[part, None], headings)
        )
        ends = trace_rays_backward(seabed, row, column, heading, np.zeros(row.size, np.intp))
        hidden[part] = np.isnan(ends[HEADING]).reshape(-1, DIRECTIONS.size, _LINES_IN_BIN).mean(axis=2)
    return np.asarray(hidden @ energy / energy.sum())
