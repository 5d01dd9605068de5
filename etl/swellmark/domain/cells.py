"""The 1° cells and 20° tiles of the IMOS layout, numbered from the South Pole and Greenwich."""

import numpy as np

from swellmark_models.arrays import Floats, Ints
from swellmark_models.circular import wrap_180, wrap_360

TILE_DEGREES = 20
_COLUMNS = 360
_ROWS = 180


def round_to_stored_position(lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
    """Single precision on 0…360 first, so that SQL and the files put a record in the same cell."""
    return lat.astype(np.float32), wrap_180(wrap_360(wrap_360(lon).astype(np.float32)))


def cell_of(lat: Floats, lon: Floats) -> Ints:
    row = np.minimum(np.floor(lat).astype(np.int32) + 90, _ROWS - 1)
    return np.asarray(row * _COLUMNS + np.floor(lon).astype(np.int32) % _COLUMNS)


def tile_of(cell: Ints) -> Ints:
    """The number of a cell in the tile, the same for all its cells."""
    row, column = np.divmod(cell, _COLUMNS)
    south = (row - 90) // TILE_DEGREES * TILE_DEGREES
    return np.asarray(np.maximum(south + 90, 0) * _COLUMNS + column // TILE_DEGREES * TILE_DEGREES)


def with_neighbours(cells: Ints) -> list[int]:
    row, column = np.divmod(np.unique(cells), _COLUMNS)
    steps = (-1, 0, 1)
    near = [(row + up) * _COLUMNS + (column + right) % _COLUMNS for up in steps for right in steps]
    return sorted(set(np.concatenate(near).tolist()))


def cell_at(south: int, west: int) -> int:
    return (south + 90) * _COLUMNS + west % _COLUMNS


def west_edge_360(cell: int) -> int:
    return cell % _COLUMNS


def south_west_corner(cell: int) -> tuple[int, int]:
    row, column = divmod(cell, _COLUMNS)
    return row - 90, (column + 180) % 360 - 180


def cell_label(cell: int) -> str:
    """The south-west corner, as in 036S-151E."""
    return _corner(cell, 1, "-")


def cell_file_name(prefix: str, mission: str, cell: int) -> str:
    return f"{prefix}_{mission}_FV02_{cell_label(cell)}-DM00.nc"


def tile_label(cell: int) -> str:
    return _corner(cell, TILE_DEGREES, "_")


def _corner(cell: int, size: int, joint: str) -> str:
    south, west = (one // size * size for one in south_west_corner(cell))
    return f"{abs(south):03d}{'S' if south < 0 else 'N'}{joint}{west % 360:03d}E"
