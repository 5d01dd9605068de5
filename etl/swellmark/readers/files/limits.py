"""How large an input may be. Each limit is far above real files, and is checked before the work it guards."""

from swellmark.util.errors import InputError

ARCHIVE_LAYERS = 3
ARCHIVE_MEMBERS = 100_000
UNPACKED_BYTES = 100_000_000_000
EXPANSION = 200
"""Of an archive, once it has passed `SMALL_BYTES`."""
SMALL_BYTES = 50_000_000

TEXT_BYTES = 300_000_000
TEXT_LINES = 5_000_000
LINE_CHARACTERS = 100_000
COLUMNS = 2_000
TABLE_CELLS = 60_000_000

DIMENSION = 25_000_000
"""Also the nodes of a grid, and the values of a variable that is read whole."""
GRID_VALUES = 20_000_000_000
VALUES_PER_BYTE = 2_000
"""Of a grid, once it has passed `DIMENSION` values: a file can declare far more than it holds."""
PLACES = 1_000
"""At which a drifting buoy is placed, in one file."""

STALL_S = 30.0
STALL_S_PER_BYTE = 1e-6
LIBRARY_BYTES = 4_000_000_000
"""The memory that a library may take to read one file."""


def check(amount: float, limit: float, what: str, remedy: str = "split it into smaller files") -> None:
    if amount > limit:
        raise InputError(f"it has over {limit:,.0f} {what}, which is the limit; {remedy}")
