"""Read the calibrated altimeter records from which a release's cell files are written."""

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
"""A record with every variable of the IMOS layout: floats in physical units, and integers as packed."""


def scan_mission(
    db: Database,
    release_id: int,
    mission: str,
    degrees_east: range,
    only_cells: set[int] | None,
    on_batch: Callable[[Records], None],
) -> None:
    """Pass a release's records of one mission to `on_batch`, in no order, calibrated as in the views.

    Read `only_cells`, or if that is None, every cell in the 1° columns `degrees_east`.
    """
    columns = []
    for variable in IMOS_VARIABLES:
        if variable.physical:
            columns.append(f"coalesce({variable.calibrated or variable.column}, 'NaN')")
        else:
            columns.append(f"coalesce({variable.column}, '{variable.fill}')")
    if only_cells is None:
        in_cells = in_cell_columns_sql(degrees_east)
    else:
        in_cells = f"{CELL_SQL} = any(%(cells)s::integer[])"
    # Here as_of_load is a column of the view: the release's own.
    binary_copy.scan_records(
        db,
        f"""select time, lat, lon, source_id, {", ".join(columns)}, coalesce(hs_uncertainty, 'NaN')
        from store.altimeter_by_release
        where release_id = %(release)s and mission = %(mission)s and {in_cells}
        and added_in <= as_of_load and (retired_in is null or retired_in > as_of_load)""",
        CALIBRATED_RECORD,
        on_batch,
        release=release_id,
        mission=mission,
        cells=list(only_cells or ()),
    )
