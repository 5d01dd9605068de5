"""The 1° cells and 20° tiles of the IMOS layout.

A cell's number is 360 × row + column. Rows count north from the South Pole, and columns east from Greenwich.
"""

import numpy as np

from swellmark_models.arrays import Floats, Ints
from swellmark_models.circular import wrap_180, wrap_360

TILE_DEGREES = 20
_COLUMNS = 360
_ROWS = 180


def round_to_stored_position(lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
    """Round positions to the single precision in which they are stored, with longitudes within ±180°.

    Longitudes are rounded on 0…360, as the files hold them, so that SQL and the files put a record in the
    same cell.
    """
    rounded_lon = wrap_360(lon).astype(np.float32)
    # Rounding can give 360 itself, hence the second wrap.
    return lat.astype(np.float32), wrap_180(wrap_360(rounded_lon))


def cell_of(lat: Floats, lon: Floats) -> Ints:
    """Return the cell of each position. The North Pole belongs to the last row."""
    row = np.minimum(np.floor(lat).astype(np.int32) + 90, _ROWS - 1)
    column = np.floor(lon).astype(np.int32) % _COLUMNS
    return np.asarray(row * _COLUMNS + column)


def with_neighbours(cells: Ints) -> list[int]:
    """List these cells and the eight around each, in order."""
    row, column = np.divmod(np.unique(cells), _COLUMNS)
    steps = (-1, 0, 1)
    shifted = [(row + north) * _COLUMNS + (column + east) % _COLUMNS for north in steps for east in steps]
    return sorted(set(np.concatenate(shifted).tolist()))


def cell_at(south: int, west: int) -> int:
    """Return the cell with this south-west corner, in degrees."""
    return (south + 90) * _COLUMNS + west % _COLUMNS


def south_west_corner(cell: int) -> tuple[int, int]:
    """Return the latitude and longitude of a cell's south-west corner, the longitude from -180 to 179."""
    row, column = divmod(cell, _COLUMNS)
    return row - 90, (column + 180) % 360 - 180


def cell_label(cell: int) -> str:
    """Name a cell by its south-west corner, as in 036S-151E."""
    return _format_corner(cell, 1, "-")


def cell_file_name(prefix: str, mission: str, cell: int) -> str:
    """Name the file of a mission's cell, as IMOS does."""
    return f"{prefix}_{mission}_FV02_{cell_label(cell)}-DM00.nc"


def tile_label(cell: int) -> str:
    """Name a cell's tile by its south-west corner, as in 040S_140E."""
    return _format_corner(cell, TILE_DEGREES, "_")


def _format_corner(cell: int, size_degrees: int, separator: str) -> str:
    """Format the south-west corner of the square of this size that holds the cell."""
    south, west = (degrees // size_degrees * size_degrees for degrees in south_west_corner(cell))
    hemisphere = "S" if south < 0 else "N"
    return f"{abs(south):03d}{hemisphere}{separator}{west % 360:03d}E"
