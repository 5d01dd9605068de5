"""Distance to the coast, from the GSHHG grid that the landmetrics package carries."""

from functools import cache
from typing import NamedTuple

import landmetrics
import netCDF4
import numpy as np

from swellmark_models.arrays import Floats, Ints

# These two choose the grid that comes with the package, which needs no download.
_BUNDLED_STEP_DEGREES = 0.1
_BUNDLED_MIN_ISLAND_AREA = 0


class _DistanceGrid(NamedTuple):
    """Signed distances to the coast, in rows from 90° S and columns from 180° W."""

    packed: Ints
    km_per_unit: float
    step_degrees: float


@cache
def _load_grid() -> _DistanceGrid:
    """Read the whole grid, packed (13 MB).

    The package's own windowed query takes 40 times as long as reading a pass.
    """
    path = landmetrics.grid_path(
        "distance_to_land", _BUNDLED_STEP_DEGREES, _BUNDLED_MIN_ISLAND_AREA, download=False
    )
    with netCDF4.Dataset(path) as file:
        variable = file["distance_to_land"]
        variable.set_auto_maskandscale(False)
        packed = variable[:]
        wrapped = np.column_stack([packed, packed[:, 0]])  # to interpolate across the date line
        return _DistanceGrid(wrapped, float(variable.scale_factor), 360 / packed.shape[1])


def distance_to_coast_km(lat: Floats, lon: Floats) -> Floats:
    """Interpolate the distance to the coast, which is negative over land.

    The grid's step is 0.1°, so the sign is unsure within a few kilometres.
    """
    grid = _load_grid()
    row = (lat + 90.0) / grid.step_degrees
    column = (lon + 180.0) % 360 / grid.step_degrees
    return _interpolate_bilinearly(grid.packed, row, column) * grid.km_per_unit


def _interpolate_bilinearly(values: Ints, row: Floats, column: Floats) -> Floats:
    """Interpolate at fractional indices. Importing scipy for this would add a tenth to a small ingest."""
    (south, north_share), (west, east_share) = map(_split_index, (row, column), values.shape)
    along_south, along_north = (
        (1 - east_share) * values[edge, west] + east_share * values[edge, west + 1]
        for edge in (south, south + 1)
    )
    return np.asarray((1 - north_share) * along_south + north_share * along_north)


def _split_index(index: Floats, size: int) -> tuple[Ints, Floats]:
    """Return the grid line before each fractional index, and the share of the way to the next line."""
    within_grid = np.clip(index, 0, size - 1)
    before = np.minimum(np.nan_to_num(within_grid).astype(int), size - 2)
    return before, within_grid - before
