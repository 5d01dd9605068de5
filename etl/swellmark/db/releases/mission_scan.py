"""Read the calibrated altimeter records from which a release's cells and Parquet files are written."""

from collections.abc import Callable, Collection

import numpy as np

from swellmark.db import binary_copy
from swellmark.db.binary_copy import Records
from swellmark.db.connection import Database
from swellmark.db.records.record_counts import CELL_SQL
from swellmark.domain.imos_layout import IMOS_VARIABLES

_FLOATS = [
    "lat",
    "lon",
    "coast_km",
    "hs_uncertainty",
    *(variable.calibrated or variable.column for variable in IMOS_VARIABLES if variable.physical),
]
_FILL_OF_INTEGER = {"source_id": 0} | {
    variable.column: variable.fill for variable in IMOS_VARIABLES if not variable.physical
}
_CODES = ["hs_origin", "wind_origin", "hs_reason", "wind_reason"]

CALIBRATED_RECORD = np.dtype(
    [("time", "datetime64[us]")]
    + [(name, "<i2") for name in _FILL_OF_INTEGER]
    + [(name, "f4") for name in _FLOATS]
    + [(name, "i1") for name in _CODES]
)
"""A record with every variable of the IMOS layout and of `waves.altimeter`.

Floats are in physical units, and integers as packed. An origin is a key of `ORIGINS`, or 0 if there is none.
"""
ORIGINS = {ord(origin[0]): origin for origin in ("buoys", "crossovers", "provider", "none")}
"""The origins of a calibration, by the code of their first letter."""

# The server's time goes mostly on each column that it sends. So the small integers travel four to a word,
# each plus 32768 to make it positive. A word's bytes are then theirs, but for the top bit of each.
_WORDS = {
    f"word_{start}": list(_FILL_OF_INTEGER)[start : start + 4] for start in range(0, len(_FILL_OF_INTEGER), 4)
}
_TOP_BITS = np.uint64(0x8000_8000_8000_8000)
_SENT_RECORD = np.dtype(
    [("time", "datetime64[us]")]
    + [(name, "<u8") for name in _WORDS]
    + [(name, "f4") for name in _FLOATS]
    + [(name, "i1") for name in _CODES]
)


def scan_mission(
    db: Database,
    release_id: int,
    mission: str,
    on_batch: Callable[[Records], None],
    years: range | None = None,
    only_cells: Collection[int] | None = None,
) -> None:
    """Pass a release's records of one mission to `on_batch`, in no order, calibrated as in the views.

    Only the partitions of `years` are read. None means all years, or all cells.
    """
    columns = [
        "time",
        *map(_pack_word_sql, _WORDS.values()),
        *(f"coalesce({name}, 'NaN')" for name in _FLOATS),
        *(f"""coalesce({name}::"char", '')""" for name in _CODES),
    ]
    # Here as_of_load is a column of the view: the release's own.
    conditions = ["added_in <= as_of_load", "(retired_in is null or retired_in > as_of_load)"]
    if years is not None:
        conditions.append(f"time >= '{years.start:04d}-01-01Z' and time < '{years.stop:04d}-01-01Z'")
    if only_cells is not None:
        conditions.append(f"{CELL_SQL} = any(%(cells)s::integer[])")

    def unpack_words(sent: Records) -> None:
        for word in _WORDS:
            sent[word] ^= _TOP_BITS
        on_batch(sent.view(CALIBRATED_RECORD))

    binary_copy.scan_records(
        db,
        f"""select {", ".join(columns)}
        from store.altimeter_by_release
        where release_id = %(release)s and mission = %(mission)s and {" and ".join(conditions)}""",
        _SENT_RECORD,
        unpack_words,
        release=release_id,
        mission=mission,
        cells=list(only_cells or ()),
    )


def _pack_word_sql(names: list[str]) -> str:
    """Return the SQL that packs four small integers into a bigint, with the first in its lowest bits."""
    terms = [
        f"(coalesce({name}, '{_FILL_OF_INTEGER[name]}') + 32768::bigint << {16 * place})"
        for place, name in enumerate(names)
    ]
    return " | ".join(terms)


def list_products(db: Database) -> dict[int, str]:
    """Return the name of each altimeter product, by the `source_id` of its records."""
    return {row["id"]: row["name"] for row in db.rows("select id, name from store.source")}
