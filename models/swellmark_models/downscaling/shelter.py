"""Find the points in the lee of land, where a model without diffraction gives waves that are too low."""

import numpy as np

from swellmark_models.arrays import Floats
from swellmark_models.circular import wrap_360
from swellmark_models.downscaling.bathymetry import Bathymetry, Locations
from swellmark_models.downscaling.ray_paths import HEADING, RayGrid, trace_rays_backward
from swellmark_models.downscaling.spectra import DIRECTION_STEP, DIRECTIONS, directional_spreading

LEE_WARNING_SHARE = 0.5
"""A point gets a warning if land hides more than this share of the offshore energy."""
_SIGHT_LINES_PER_BIN = 5
_POINTS_AT_ONCE = 128
_UNREFRACTED_HZ = 100.0  # waves so short that no water is shallow to them, so their rays are lines of sight


def compute_lee_share(
    bathymetry: Bathymetry, points: Locations, hs: Floats, direction: Floats, spread: float = 25.0
) -> Floats:
    """Compute the share of an offshore record's energy that land hides from each point.

    The energy from a direction θ is Σ Hs²·D(θ) over the sea states, where D is the directional spreading.
    The share is NaN if the record has no energy.
    """
    bathymetry.check_points(points)
    known = np.isfinite(hs + direction)
    whole_degree = np.rint(wrap_360(direction[known])).astype(np.intp) % 360
    energy_by_degree = np.bincount(whole_degree, hs[known] ** 2, 360)
    energy = energy_by_degree @ directional_spreading(np.arange(360.0), np.array(spread))
    if not energy.sum() > 0:
        return np.full(len(points), np.nan)
    return np.asarray(_compute_hidden_share(bathymetry, points) @ energy / energy.sum())


def _compute_hidden_share(bathymetry: Bathymetry, points: Locations) -> Floats:
    """Compute the share of the lines of sight that meet land, as points × `DIRECTIONS`."""
    lines = _SIGHT_LINES_PER_BIN
    offsets = (np.arange(lines) - lines // 2) * DIRECTION_STEP / lines
    headings = np.radians(DIRECTIONS[:, None] + offsets).ravel()
    grid = RayGrid.from_bathymetry(bathymetry, np.array([_UNREFRACTED_HZ]))
    rows, columns = bathymetry.fractional_indices(points.lat, points.lon)
    hidden = np.empty((len(points), DIRECTIONS.size))
    for start in range(0, len(points), _POINTS_AT_ONCE):
        batch = slice(start, start + _POINTS_AT_ONCE)
        row, column, heading = np.broadcast_arrays(rows[batch, None], columns[batch, None], headings)
        band = np.zeros(row.size, np.intp)
        ends = trace_rays_backward(grid, row.ravel(), column.ravel(), heading.ravel(), band)
        hidden[batch] = np.isnan(ends[HEADING]).reshape(-1, DIRECTIONS.size, lines).mean(axis=2)
    return hidden
