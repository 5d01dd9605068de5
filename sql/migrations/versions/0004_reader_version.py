"""Record which version of the readers read each file, so that a misread one can be read anew."""

from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.execute("alter table store.input_file add reader_version smallint not null default 1")
