"""Copy every table out of a database, and into an empty one.

By COPY and our own migrations, and not by pg_dump, which must be installed, be no older than the first server
and no newer than the second.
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
"""Gives the file of a table."""

# A migration fills the other two.
_TABLES = """from pg_class as c where relnamespace = 'store'::regnamespace and relkind in ('r', 'p')
    and relname not in ('alembic_version', 'views_digest')"""


@dataclass(frozen=True)
class DumpedTable:
    name: str
    columns: list[str]
    rows: int


@dataclass(frozen=True)
class DumpedPartition:
    name: str
    parent: str
    bound: str
    key: str | None
    """If it has partitions itself."""


@dataclass(frozen=True)
class DumpIndex:
    revision: str
    tables: list[DumpedTable]
    partitions: list[DumpedPartition]
    """Each parent before its own."""
    sequences: dict[str, int]


def write_tables(db: Database, open_file: TableFileOpener) -> DumpIndex:
    """As of one moment, while loads go on."""
    with db.transaction():
        db.execute("set transaction isolation level repeatable read, read only")
        found = db.rows(
            f"""select relname::text as name, array(
                select quote_ident(attname) from pg_attribute
                where attrelid = c.oid and attnum > 0 and not attisdropped and attgenerated = ''
                order by attnum
            ) as columns {_TABLES} and relkind = 'r' order by 1"""
        )
        tables = []
        for one in show_progress(found, "copying tables", len(found)):
            with open_file(one["name"]) as file:
                rows = db.copy_text(f"{_named(one['name'], one['columns'])} to stdout", file)
            tables.append(DumpedTable(**one, rows=rows))
        partitions = db.rows(
            f"""select relname::text as name,
                (select inhparent::regclass::text from pg_inherits where inhrelid = c.oid) as parent,
                pg_get_expr(relpartbound, oid) as bound, pg_get_partkeydef(oid) as key
            {_TABLES} and relispartition order by (select count(*) from pg_partition_ancestors(c.oid)), 1"""
        )
        sequences = db.rows(
            "select sequencename, last_value from pg_sequences where schemaname = 'store' and last_value > 0"
        )
        return DumpIndex(
            str(migration.current_revision(db)),
            tables,
            [DumpedPartition(**one) for one in partitions],
            {one["sequencename"]: one["last_value"] for one in sequences},
        )


def check_empty(db: Database) -> None:
    if migration.current_revision(db) and db.value(
        "select exists (select from store.load) or exists (select from store.release where id > 0)"
    ):
        raise InputError(
            "the database holds data already, and a restore never overwrites any; set SWELLMARK_HOME to a "
            "new folder, or SWELLMARK_DATABASE_URL to an empty database"
        )


@contextmanager
def restore_tables(db: Database, url: str, dump: DumpIndex, open_file: TableFileOpener) -> Iterator[None]:
    """In the format of its day, and then migrated. The block is part of the load's one transaction."""
    with migration.migration_lock(db):
        if migration.current_revision(db) not in (None, dump.revision):
            with _while_empty(db):
                db.execute("drop schema waves, store cascade")
        migration.upgrade(url, dump.revision)
        with _while_empty(db):
            _fill(db, dump, open_file)
            yield
        migration.migrate(db, url)
    for table in db.column(f"select oid::regclass::text {_TABLES} and not relispartition"):
        db.execute(f"analyze {table}")


@contextmanager
def _while_empty(db: Database) -> Iterator[None]:
    with db.transaction():
        db.execute("lock table store.load")
        check_empty(db)
        yield


def _fill(db: Database, dump: DumpIndex, open_file: TableFileOpener) -> None:
    for partition in db.column(f"select oid::regclass::text {_TABLES} and relispartition"):
        db.execute(f"drop table if exists {partition}")
    db.execute("truncate " + db.value(f"select string_agg(oid::regclass::text, ', ') {_TABLES}"))
    for one in dump.partitions:
        db.execute(f'create table store."{one.name}" (like {one.parent})' + _keyed(one))
    for table in show_progress(_referenced_first(db, dump.tables), "loading tables", len(dump.tables)):
        with open_file(table.name) as file:
            rows = db.copy_text(f"{_named(table.name, table.columns)} from stdin", file)
        if rows != table.rows:
            raise ServiceError(f"{table.name} came with {rows:,} of its {table.rows:,} rows; try again")
    # Only now, as building an index is faster than keeping it up.
    for one in show_progress(dump.partitions, "indexing", len(dump.partitions)):
        db.execute(f'alter table {one.parent} attach partition store."{one.name}" {one.bound}')
    for name, value in dump.sequences.items():
        db.execute("select setval(%(name)s, %(value)s)", name=f'store."{name}"', value=value)


def _named(table: str, columns: list[str]) -> str:
    return f'store."{table}" ({", ".join(columns)})'


def _keyed(partition: DumpedPartition) -> str:
    return f" partition by {partition.key}" if partition.key else ""


def _referenced_first(db: Database, tables: list[DumpedTable]) -> list[DumpedTable]:
    by_name = {one.name: one for one in tables}
    order: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(by_name, ()))
    for row in db.rows(
        """select own.relname as own, other.relname as other from pg_constraint
        join pg_class as own on own.oid = conrelid join pg_class as other on other.oid = confrelid
        where connamespace = 'store'::regnamespace and own.oid <> other.oid"""
    ):
        order.add(row["own"], row["other"])
    return [by_name[name] for name in order.static_order() if name in by_name]


def rewrite_input_paths(db: Database, moves: dict[str, str]) -> None:
    """A revised file is known by its path, so the ledger must follow the folders that have moved."""
    within = "from jsonb_each_text(%(moves)s) where starts_with(path, key || '/')"
    db.execute(
        f"""update store.input_file set path = (
            select value || substr(path, length(key) + 1) {within} order by length(key) desc limit 1
        ) where exists (select {within})""",
        moves=moves,
    )
