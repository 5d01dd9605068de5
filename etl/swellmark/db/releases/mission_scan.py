"""Read the calibrated altimeter records from which a release's cells and Parquet files are written."""

from collections.abc import Callable, Collection

import numpy as np

from swellmark.db import binary_copy
from swellmark.db.binary_copy import Records
from swellmark.db.connection import Database
from swellmark.db.records.record_counts import CELL_SQL
from swellmark.domain.imos_layout import IMOS_VARIABLES

CALIBRATED_RECORD = np.dtype(
    [("time", "datetime64[us]"), ("lat", "f4"), ("lon", "f4"), ("source_id", "i2")]
    + [(field.calibrated or field.column, "f4" if field.physical else "i2") for field in IMOS_VARIABLES]
    + [("hs_uncertainty", "f4"), ("coast_km", "f4")]
    + [("hs_origin", "i1"), ("wind_origin", "i1"), ("hs_reason", "i1"), ("wind_reason", "i1")]
)
"""A record with every variable of the IMOS layout and of `waves.altimeter`.

Floats are in physical units, and integers as packed. An origin is a key of `ORIGINS`, or 0 if there is none.
"""
ORIGINS = {ord(origin[0]): origin for origin in ("buoys", "crossovers", "provider", "none")}
"""The origins of a calibration, by the code of their first letter."""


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
    columns = []
    for variable in IMOS_VARIABLES:
        if variable.physical:
            columns.append(f"coalesce({variable.calibrated or variable.column}, 'NaN')")
        else:
            columns.append(f"coalesce({variable.column}, '{variable.fill}')")
    # Here as_of_load is a column of the view: the release's own.
    conditions = ["added_in <= as_of_load", "(retired_in is null or retired_in > as_of_load)"]
    if years is not None:
        conditions.append(f"time >= '{years.start:04d}-01-01Z' and time < '{years.stop:04d}-01-01Z'")
    if only_cells is not None:
        conditions.append(f"{CELL_SQL} = any(%(cells)s::integer[])")
    binary_copy.scan_records(
        db,
        f"""select time, lat, lon, source_id, {", ".join(columns)}, coalesce(hs_uncertainty, 'NaN'), coast_km,
            coalesce(hs_origin::"char", ''), coalesce(wind_origin::"char", ''), hs_reason, wind_reason
        from store.altimeter_by_release
        where release_id = %(release)s and mission = %(mission)s and {" and ".join(conditions)}""",
        CALIBRATED_RECORD,
        on_batch,
        release=release_id,
        mission=mission,
        cells=list(only_cells or ()),
    )


def list_products(db: Database) -> dict[int, str]:
    """Return the name of each altimeter product, by the `source_id` of its records."""
    return {row["id"]: row["name"] for row in db.rows("select id, name from store.source")}
