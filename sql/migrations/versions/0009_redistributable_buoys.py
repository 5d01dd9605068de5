"""Store which source each buoy file came from, and which files each release may pass on."""

from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.execute(
        """alter table store.input_file add delivered_by text;

        create table store.release_buoy_file (
            release_id integer not null references store.release on delete cascade,
            file_id bigint not null references store.input_file,
            primary key (release_id, file_id)
        )"""
    )
    # A source remembers only the latest version of each file. The earlier ones had the same path.
    op.execute(
        """update store.input_file as f
        set delivered_by = d.source
        from store.delivery as d
        join store.input_file as latest on latest.arrival = d.arrival
        where f.path = latest.path and starts_with(f.subject, 'station ')"""
    )
