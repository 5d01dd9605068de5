"""Copy every table out of a database for a backup, and into an empty database for a restore.

This uses COPY and swellmark's own migrations. pg_dump would have to be installed, and be no older than the
first server and no newer than the second.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import IO

from swellmark.db import migration
from swellmark.db.connection import Database
from swellmark.util.errors import InputError, ServiceError
from swellmark.util.progress import show_progress

TableFileOpener = Callable[[str], AbstractContextManager[IO[bytes]]]
"""Opens the backup's file for the table of the given name."""

# Ordinary ('r') and partitioned ('p') tables, without the two that a migration fills.
_FROM_DUMPED_TABLES = """from pg_class as c
    where relnamespace = 'store'::regnamespace and relkind in ('r', 'p')
    and relname not in ('alembic_version', 'views_digest')"""


@dataclass(frozen=True)
class DumpedTable:
    """A table that has a file in the backup, with the columns and the number of rows in that file."""

    name: str
    columns: list[str]
    rows: int


@dataclass(frozen=True)
class DumpedPartition:
    """What is needed to make a partition again. Ingest makes the partitions, so no migration does."""

    name: str
    parent: str
    bound: str
    """Its `FOR VALUES` clause."""
    key: str | None
    """Its `PARTITION BY` clause, if it has partitions itself."""


@dataclass(frozen=True)
class DumpIndex:
    """What a backup records of the database, beside the tables' rows. It is saved as JSON."""

    revision: str
    tables: list[DumpedTable]
    partitions: list[DumpedPartition]
    """Each parent comes before its partitions."""
    sequences: dict[str, int]
    """The last value of each sequence that has been used."""


def write_tables(db: Database, open_file: TableFileOpener) -> DumpIndex:
    """Write each table to its own file. All are read as of one moment, while loads go on."""
    with db.transaction():
        db.execute("set transaction isolation level repeatable read, read only")
        catalogue = db.rows(
            f"""select relname::text as name, array(
                select quote_ident(attname)
                from pg_attribute
                where attrelid = c.oid and attnum > 0 and not attisdropped and attgenerated = ''
                order by attnum
            ) as columns
            {_FROM_DUMPED_TABLES} and relkind = 'r'
            order by 1"""
        )
        tables = []
        for table in show_progress(catalogue, "copying tables", len(catalogue)):
            with open_file(table["name"]) as file:
                rows = db.copy_text(f"{_copy_target(table['name'], table['columns'])} to stdout", file)
            tables.append(DumpedTable(**table, rows=rows))
        partitions = _list_partitions(db)
        sequences = _read_sequences(db)
        return DumpIndex(str(migration.current_revision(db)), tables, partitions, sequences)


def _list_partitions(db: Database) -> list[DumpedPartition]:
    rows = db.rows(
        f"""select relname::text as name,
            (select inhparent::regclass::text from pg_inherits where inhrelid = c.oid) as parent,
            pg_get_expr(relpartbound, oid) as bound, pg_get_partkeydef(oid) as key
        {_FROM_DUMPED_TABLES} and relispartition
        order by (select count(*) from pg_partition_ancestors(c.oid)), 1"""
    )
    return [DumpedPartition(**row) for row in rows]


def _read_sequences(db: Database) -> dict[str, int]:
    rows = db.rows(
        "select sequencename, last_value from pg_sequences where schemaname = 'store' and last_value > 0"
    )
    return {row["sequencename"]: row["last_value"] for row in rows}


def check_empty(db: Database) -> None:
    """Raise InputError if the database holds any load or release."""
    if migration.current_revision(db) and db.value(
        "select exists (select from store.load) or exists (select from store.release where id > 0)"
    ):
        raise InputError(
            "the database holds data already, and a restore never overwrites any; set SWELLMARK_HOME to a "
            "new folder, or SWELLMARK_DATABASE_URL to an empty database"
        )


@contextmanager
def restore_tables(db: Database, url: str, dump: DumpIndex, open_file: TableFileOpener) -> Iterator[None]:
    """Load a backup's tables into an empty database, and then migrate it to the present format.

    The block runs in the transaction that loads the tables, so it sees them in the backup's own format.
    """
    with migration.migration_lock(db):
        if migration.current_revision(db) not in (None, dump.revision):
            # Migrations only run forwards, so start again from nothing.
            with _transaction_on_empty_database(db):
                db.execute("drop schema waves, store cascade")
        migration.upgrade(url, dump.revision)
        with _transaction_on_empty_database(db):
            _load_tables(db, dump, open_file)
            yield
        migration.migrate(db, url)
    for table in db.column(f"select oid::regclass::text {_FROM_DUMPED_TABLES} and not relispartition"):
        db.execute(f"analyze {table}")


@contextmanager
def _transaction_on_empty_database(db: Database) -> Iterator[None]:
    """Check that the database is empty, and keep loads out until the block ends."""
    with db.transaction():
        db.execute("lock table store.load")
        check_empty(db)
        yield


def _load_tables(db: Database, dump: DumpIndex, open_file: TableFileOpener) -> None:
    _clear_tables(db)
    for partition in dump.partitions:
        partition_by = f" partition by {partition.key}" if partition.key else ""
        db.execute(f'create table store."{partition.name}" (like {partition.parent}){partition_by}')
    for table in show_progress(_order_by_foreign_keys(db, dump.tables), "loading tables", len(dump.tables)):
        with open_file(table.name) as file:
            rows = db.copy_text(f"{_copy_target(table.name, table.columns)} from stdin", file)
        if rows != table.rows:
            raise ServiceError(f"{table.name} came with {rows:,} of its {table.rows:,} rows; try again")
    # Attaching a partition builds its indexes. That is faster than keeping them up while it is loaded.
    for partition in show_progress(dump.partitions, "indexing", len(dump.partitions)):
        db.execute(
            f'alter table {partition.parent} attach partition store."{partition.name}" {partition.bound}'
        )
    for name, value in dump.sequences.items():
        db.execute("select setval(%(name)s, %(value)s)", name=f'store."{name}"', value=value)


def _clear_tables(db: Database) -> None:
    """Drop all partitions and delete all rows, even those that the migrations insert."""
    for partition in db.column(f"select oid::regclass::text {_FROM_DUMPED_TABLES} and relispartition"):
        db.execute(f"drop table if exists {partition}")
    all_tables = db.value(f"select string_agg(oid::regclass::text, ', ') {_FROM_DUMPED_TABLES}")
    db.execute(f"truncate {all_tables}")


def _copy_target(table: str, columns: list[str]) -> str:
    return f'store."{table}" ({", ".join(columns)})'


def _order_by_foreign_keys(db: Database, tables: list[DumpedTable]) -> list[DumpedTable]:
    """Sort the tables so that each comes after those that it refers to."""
    by_name = {table.name: table for table in tables}
    foreign_keys = db.rows(
        """select referring.relname as referring, referenced.relname as referenced
        from pg_constraint
        join pg_class as referring on referring.oid = conrelid
        join pg_class as referenced on referenced.oid = confrelid
        where connamespace = 'store'::regnamespace and referring.oid <> referenced.oid"""
    )
    sorter: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(by_name, ()))
    for foreign_key in foreign_keys:
        sorter.add(foreign_key["referring"], foreign_key["referenced"])
    return [by_name[name] for name in sorter.static_order() if name in by_name]


def rewrite_input_paths(db: Database, moves: dict[str, str]) -> None:
    """Change the input files' recorded paths to follow folders that have moved.

    A revision of a file is recognised by its path. `moves` maps old folders to new, and the longest old
    folder that holds a file is the one applied.
    """
    from_matching_moves = "from jsonb_each_text(%(moves)s) where starts_with(path, key || '/')"
    db.execute(
        f"""update store.input_file
        set path = (
            select value || substr(path, length(key) + 1)
            {from_matching_moves}
            order by length(key) desc
            limit 1
        )
        where exists (select {from_matching_moves})""",
        moves=moves,
    )
