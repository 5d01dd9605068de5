"""Keep the stretch of time that a file says its values are means over."""

from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.execute("alter table store.input_file add column averaging_window_s double precision[]")
