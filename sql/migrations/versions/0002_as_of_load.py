"""Name a release's last load as the code does."""

from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.execute("alter table store.release rename horizon to as_of_load")
    op.execute("alter view if exists store.altimeter_by_release rename column horizon to as_of_load")
