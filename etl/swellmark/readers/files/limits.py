"""How large an input may be. Each limit is far above real files, and is checked before the work it guards."""

from swellmark.util.errors import InputError

MAX_ARCHIVE_LAYERS = 3
MAX_ARCHIVE_MEMBERS = 100_000
MAX_UNPACKED_BYTES = 100_000_000_000
MAX_EXPANSION = 200
"""Unpacked bytes for each byte of an archive, once they pass `SMALL_ARCHIVE_BYTES`."""
SMALL_ARCHIVE_BYTES = 50_000_000

MAX_TEXT_BYTES = 300_000_000
MAX_TEXT_LINES = 5_000_000
MAX_LINE_CHARACTERS = 100_000
MAX_COLUMNS = 2_000
MAX_TABLE_CELLS = 60_000_000

MAX_ARRAY_SIZE = 25_000_000
"""The steps along a dimension, the nodes of a grid, and the values of a variable that is read whole."""
MAX_GRID_VALUES = 20_000_000_000
MAX_VALUES_PER_BYTE = 2_000
"""For a grid of over `MAX_ARRAY_SIZE` values, as a file can declare far more than it holds."""
MAX_DRIFT_POSITIONS = 1_000
"""The positions at which one file places a drifting buoy."""

STALL_S = 30.0
"""How long a library may go without progress, plus `STALL_S_PER_BYTE` for each byte of the file."""
STALL_S_PER_BYTE = 1e-6
MAX_LIBRARY_BYTES = 4_000_000_000
"""The memory that a library may take to read one file."""


def enforce(amount: float, limit: float, what: str, remedy: str = "split it into smaller files") -> None:
    """Raise `InputError` if the amount is over the limit. `what` is the plural of what is counted."""
    if amount > limit:
        raise InputError(f"it has over {limit:,.0f} {what}, which is the limit; {remedy}")
