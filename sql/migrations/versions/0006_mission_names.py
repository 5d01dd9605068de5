"""Give one name to the missions that the first version stored under Copernicus's names for them.

A release holds records under the names that they had, so nothing is renamed in place. Each loaded file gets
a new load, which retires its rows and adds copies of them under the present name.
"""

from alembic import op

revision = "0006"
down_revision = "0005"

_TABLES = """
-- The loads from first_load to last_load moved every file of the former name.
create table store.renamed_mission (
    former_name text primary key,
    name text not null,
    first_load integer not null,
    last_load integer not null
);
-- The product's row under its former name, whose calibration serves in the releases made before.
alter table store.source add former_id smallint;
"""

# The first version kept a name's hyphens as they were given, so names are compared without them.
_FIND_FILES = """
create temporary table moved on commit drop as
select f.id as old_file, c.added_in as old_load, c.mission as former_name, c.source_id as old_source,
    lower(c.extent) as first, upper(c.extent) as last, renaming.name,
    null::bigint as new_file, null::integer as new_load, null::smallint as new_source
from store.claim as c
join store.input_file as f on f.id = c.file_id
join (values
    ('HAIYANG2A', 'HY-2'), ('HAIYANG2B', 'HY-2B'), ('HAIYANG2C', 'HY-2C'), ('HY2C', 'HY-2C'),
    ('SWOTNADIR', 'SWOT'), ('SWOT', 'SWOT')
) as renaming (letters, name) on renaming.letters = replace(c.mission, '-', '')
where c.retired_in is null and c.mission <> renaming.name
order by f.id;
"""

_NUMBER_COPIES = """
update moved set new_file = nextval('store.input_file_id_seq'), new_load = nextval('store.load_id_seq');
insert into store.load (id, file_id) select new_load, new_file from moved;

insert into store.renamed_mission
select distinct former_name, name, min(new_load) over (), max(new_load) over () from moved;

insert into store.source (mission, name, former_id)
select moved.name, old.name, min(old.id)
from moved join store.source as old on old.id = moved.old_source
group by 1, 2
on conflict (mission, name) do nothing;

update moved set new_source = new.id
from store.source as old, store.source as new
where old.id = moved.old_source and new.mission = moved.name and new.name = old.name;
analyze moved;
"""

_LIST_YEARS = """
select distinct name, generate_series(
    date_part('year', first at time zone 'UTC')::int, date_part('year', last at time zone 'UTC')::int
)
from moved order by 1, 2
"""

_OLD_RECORDS = """old.mission = moved.former_name and old.added_in = moved.old_load and old.retired_in is null
    and old.mission = any(array(select former_name from store.renamed_mission))"""
_OLD_CLAIMS = "old.file_id = moved.old_file and old.retired_in is null"

_RETIRE_ORIGINALS = f"""
update store.altimeter as old set retired_in = new_load from moved where {_OLD_RECORDS};
update store.claim as old set retired_in = new_load from moved where {_OLD_CLAIMS};
update store.input_file
set status = 'withdrawn', reason = 'stored again as ' || moved.name, retired_in = new_load
from moved where id = old_file;

update store.displacement set winner = new_file from moved where winner = old_file;
update store.displacement set loser = new_file from moved where loser = old_file;
"""

# Files that had different names for one mission now compete, by the rules of ingest.
_RESOLVE_OVERLAPS = """
create temporary table span on commit drop as
with ranked as (
    select c.file_id, c.added_in, c.mission, c.spans, moved.former_name, row_number() over (
        order by f.finality, coalesce(f.produced, '-infinity'), f.arrival, f.path collate "C", f.id
    ) as rank
    from store.claim as c
    join store.input_file as f on f.id = c.file_id
    left join moved on moved.new_file = c.file_id
    where c.retired_in is null and c.mission in (select name from store.renamed_mission)
    and c.extent && (select tstzrange(min(first), max(last), '[]') from moved)
)
select file_id, added_in, mission, former_name, rank, unnest(spans) as during from ranked;
create index on span using gist (during) where former_name is not null;
analyze span;

create temporary table contest on commit drop as
select rival.mission, rival.during * own.during as during,
    case when own.rank > rival.rank then own.file_id else rival.file_id end as winner,
    case when own.rank > rival.rank then rival.file_id else own.file_id end as loser,
    case when own.rank > rival.rank then rival.added_in else own.added_in end as loser_load
from span as rival
join span as own on own.former_name is not null and own.during && rival.during
    and own.mission = rival.mission and own.former_name is distinct from rival.former_name;

update store.altimeter as a set retired_in = (select max(new_load) from moved)
from (select mission, loser_load, range_agg(during) as periods from contest group by 1, 2) as lost
where a.mission = lost.mission and a.added_in = lost.loser_load and a.retired_in is null
and a.time <@ lost.periods and a.mission = any(array(select name from store.renamed_mission));

insert into store.displacement (winner, loser) select distinct winner, loser from contest;
"""

# The candidate keeps its fits, so that publishing without calibrating again loses none.
_FIND_CALIBRATIONS = """
create temporary table moved_fit on commit drop as
select c.id as old_id, nextval('store.calibration_id_seq')::integer as new_id, s.id as new_source
from store.release_calibration as pin
join store.calibration as c on c.id = pin.calibration_id
join store.source as s on s.former_id = c.source_id
where pin.release_id = 0;
"""
_LINK_CALIBRATIONS = """
update store.release_calibration set calibration_id = new_id
from moved_fit where release_id = 0 and calibration_id = old_id;
"""


def upgrade() -> None:
    op.execute(_TABLES)
    op.execute(_FIND_FILES)
    if op.get_bind().exec_driver_sql("select count(*) from moved").scalar():
        op.execute(_NUMBER_COPIES)
        _add_partitions()
        _copy_files()
        op.execute(_RETIRE_ORIGINALS)
        op.execute(_RESOLVE_OVERLAPS)
        _copy_calibrations()
        # A later migration cannot alter a table whose constraints wait to be checked.
        op.execute("set constraints all immediate; set constraints all deferred")


def _add_partitions() -> None:
    """Add the partitions that the copies need. A backup that is being restored has no `add_partition` yet."""
    for name, year in op.get_bind().exec_driver_sql(_LIST_YEARS).all():
        table = "store.altimeter_" + name.lower().replace("-", "_")
        op.execute(
            f"""create table if not exists {table} partition of store.altimeter
            for values in ('{name}') partition by range (time);
            create table if not exists {table}__{year} partition of {table}
            for values from ('{year}-01-01Z') to ('{year + 1}-01-01Z')"""
        )


def _copy_files() -> None:
    """Copy each file's row, claim and records, under the present name."""
    options = {
        column: f"jsonb_set({column}, '{{mission}}', to_jsonb(moved.name), create_if_missing => false)"
        for column in ("options_given", "options_used")
    }
    in_new_load = {"added_in": "new_load", "mission": "moved.name", "source_id": "new_source"}
    file = {"id": "new_file", "subject": "'mission ' || moved.name", "added_in": "new_load"}
    _copy_rows("input_file", "moved", "old.id = moved.old_file", file | options)
    _copy_rows("claim", "moved", _OLD_CLAIMS, in_new_load | {"file_id": "new_file"})
    _copy_rows("altimeter", "moved", _OLD_RECORDS, in_new_load)


def _copy_calibrations() -> None:
    """Copy the candidate's calibrations and their matchups to the products' new rows."""
    op.execute(_FIND_CALIBRATIONS)
    calibration = {"id": "new_id", "source_id": "new_source", "digest": "old.digest || ' renamed'"}
    _copy_rows("calibration", "moved_fit", "old.id = old_id", calibration)
    _copy_rows("matchup", "moved_fit", "old.calibration_id = old_id", {"calibration_id": "new_id"})
    op.execute(_LINK_CALIBRATIONS)


def _copy_rows(table: str, plan: str, condition: str, changes: dict[str, str]) -> None:
    """Copy the rows (`old`) that join the table `plan`, with other values in the columns of `changes`."""
    columns = op.get_bind().exec_driver_sql(f"select * from store.{table} limit 0").keys()
    values = [changes.get(column, f"old.{column}") for column in columns]
    op.execute(
        f"""insert into store.{table}
        select {", ".join(values)} from store.{table} as old join {plan} on {condition}"""
    )
