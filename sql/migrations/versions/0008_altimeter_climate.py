"""Store the median of each altimeter pass over each cell, and the cells' climates."""

from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.execute(
        """-- `content` is that of a cell's file in store.release_file.
        create table store.cell_passes (
            content text primary key,
            times timestamptz[] not null,
            hs real[] not null,
            records integer[] not null
        );
        alter table store.cell_passes
            alter times set storage external,
            alter hs set storage external,
            alter records set storage external;
        create index on store.release_file (release_id, lat, lon);

        -- A row never changes, and its digest covers the files of all missions in the cell.
        create table store.cell_climate (
            id serial primary key,
            digest text not null unique,
            cell integer not null,
            lat double precision not null,
            lon double precision not null,
            missions text[] not null,
            months smallint not null,
            first_time timestamptz,
            last_time timestamptz,
            geog geography(point, 4326) generated always as (st_makepoint(lon, lat)::geography) stored
        );
        create index on store.cell_climate using gist (geog);

        -- Month 0 is the whole year.
        create table store.cell_climate_month (
            climate_id integer not null references store.cell_climate on delete cascade,
            month smallint not null,
            years smallint not null,
            passes integer not null,
            mean real, standard_error real, p90 real, p99 real, max real,
            primary key (climate_id, month)
        );

        create table store.release_cell_climate (
            release_id integer not null references store.release on delete cascade,
            climate_id integer not null references store.cell_climate,
            primary key (release_id, climate_id)
        );
        create index on store.release_cell_climate (climate_id)"""
    )
