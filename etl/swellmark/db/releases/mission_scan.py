"""The query that feeds every published altimeter cell."""

from collections.abc import Callable

import numpy as np

from swellmark.db import binary_copy
from swellmark.db.binary_copy import Records
from swellmark.db.connection import Database
from swellmark.db.records.record_counts import CELL_SQL, in_cell_columns_sql
from swellmark.domain.imos_layout import IMOS_VARIABLES

CALIBRATED_RECORD = np.dtype(
    [("time", "datetime64[us]"), ("lat", "f4"), ("lon", "f4"), ("source_id", "i2")]
    + [(field.calibrated or field.column, "f4" if field.physical else "i2") for field in IMOS_VARIABLES]
    + [("hs_uncertainty", "f4")]
)


def scan_mission(
    db: Database,
    release_id: int,
    mission: str,
    degrees_east: range,
    only_cells: set[int] | None,
    take: Callable[[Records], None],
) -> None:
    """Every record that the release holds there, in no order, calibrated as in the views."""
    columns = [
        f"coalesce({field.calibrated or field.column}, 'NaN')"
        if field.physical
        else f"coalesce({field.column}, '{field.fill}')"
        for field in IMOS_VARIABLES
    ]
    there = (
        in_cell_columns_sql(degrees_east) if only_cells is None else f"{CELL_SQL} = any(%(cells)s::integer[])"
    )
    binary_copy.scan_records(
        db,
        f"""select time, lat, lon, source_id, {", ".join(columns)}, coalesce(hs_uncertainty, 'NaN')
        from store.altimeter_by_release
        where release_id = %(release)s and mission = %(mission)s and {there}
        and added_in <= as_of_load and (retired_in is null or retired_in > as_of_load)""",
        CALIBRATED_RECORD,
        take,
        release=release_id,
        mission=mission,
        cells=list(only_cells or ()),
    )
