"""Keep no planner's statistics of the hindcasts' series.

No query selects by their elements, and ANALYZE spent longer on those than an ingest did on storing them.
"""

from alembic import op

revision = "0010"
down_revision = "0009"

_SERIES_COLUMNS = {
    "node_year": ("hs", "tp", "tm", "dir", "wind", "wind_dir", "step_loads", "origins"),
    "corrected": ("series",),
    "time_axis": ("times",),
}


def upgrade() -> None:
    for table, columns in _SERIES_COLUMNS.items():
        for column in columns:
            op.execute(f"alter table store.{table} alter {column} set statistics 0")
