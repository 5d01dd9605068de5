"""Distance to the coast, from the GSHHG grid that the landmetrics package carries."""

from functools import cache
from typing import NamedTuple

import landmetrics
import netCDF4
import numpy as np
import scipy  # its parts load when first used, and not at every start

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
    indices = np.array([row, column], dtype=float)
    packed = scipy.ndimage.map_coordinates(grid.packed, indices, output=np.float64, order=1, mode="nearest")
    return np.asarray(packed * grid.km_per_unit)
