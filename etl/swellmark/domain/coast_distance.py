"""Distance to the coast, from the GSHHG grid that the landmetrics package carries."""

from functools import cache

import landmetrics
import netCDF4
import numpy as np
from scipy.ndimage import map_coordinates

from swellmark_models.arrays import Floats, Ints

_BUNDLED = (0.1, 0)  # the step in degrees, and the least area of an island


@cache
def _grid() -> tuple[Ints, float, float]:
    """Whole and packed (13 MB): the package's own windowed query takes 40 times as long as reading a pass."""
    with netCDF4.Dataset(landmetrics.grid_path("distance_to_land", *_BUNDLED, download=False)) as file:
        variable = file["distance_to_land"]
        variable.set_auto_maskandscale(False)
        packed = variable[:]
        return np.column_stack([packed, packed[:, 0]]), float(variable.scale_factor), 360 / packed.shape[1]


def distance_to_coast_km(lat: Floats, lon: Floats) -> Floats:
    """Negative over land. The grid's step is 0.1°, so the sign is unsure within a few kilometres."""
    packed, scale, step = _grid()
    place = np.array([(lat + 90.0) / step, (lon + 180.0) % 360 / step], dtype=float)
    return np.asarray(map_coordinates(packed, place, output=np.float64, order=1, mode="nearest") * scale)
