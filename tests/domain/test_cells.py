import numpy as np
import pytest

from swellmark.domain import cells


@pytest.mark.parametrize(
    ("lat", "lon", "cell", "tile"),
    [
        (43.6, -3.05, "043N-356E", "040N_340E"),
        (-35.5, 151.2, "036S-151E", "040S_140E"),
        (-0.1, -0.1, "001S-359E", "020S_340E"),
        (0, 360, "000N-000E", "000N_000E"),
        (20, -180, "020N-180E", "020N_180E"),
        (10, -1e-9, "010N-000E", "000N_000E"),
    ],
)
def test_a_cell_is_named_by_its_south_west_corner(lat, lon, cell, tile):
    (number,) = cells.cell_of(*cells.round_to_stored_position(np.array([lat], float), np.array([lon], float)))
    assert cells.cell_label(number) == cell
    assert cells.tile_label(number) == tile
