"""Reach a home's database, private or not, and run users' queries on it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psycopg2
from psycopg2.extensions import parse_dsn

from swellmark.shared.errors import EnvironmentFault, InputError
from swellmark.shared.home import Home
from swellmark.store import schema
from swellmark.store.database import Database, first_line
from swellmark.store.server import READ_ROLE, PrivateServer

_BATCH = 5000


def open_database(home: Home) -> tuple[Database, str]:
    """Started and migrated; and the URL by which workers reach it."""
    if home.database_url:
        url = re.sub(r"^postgres(ql)?\+\w+://", "postgresql://", home.database_url.strip())
    else:
        server = PrivateServer(home.database)
        server.start()
        url = server.url()
    db = Database(url)
    schema.migrate(db, url)
    return db, url


def sibling_database(db: Database, url: str, suffix: str) -> dict[str, str]:
    """Another database on the same server, made if need be. Gives its connection parameters."""
    name = f"{db.value('select current_database()')}_{suffix}"
    if not db.value("select true from pg_database where datname = %(name)s", name=name):
        try:
            db.execute("create database " + db.value("select quote_ident(%(name)s)", name=name))
        except EnvironmentFault:
            raise EnvironmentFault(
                f"cannot create the database {name}; have an administrator create it, owned by this user"
            ) from None
    return dict(parse_dsn(url), dbname=name)


def reader_url(home: Home, url: str) -> str:
    return url if home.database_url else PrivateServer(home.database).url(READ_ROLE)


def without_password(url: str) -> str:
    return re.sub(r"(?<=[?& ])password=('[^']*'|[^& ]*)[& ]?", "", re.sub(r"(://[^:/@]*):.*@", r"\1@", url))


@contextmanager
def run_query(url: str, query: str) -> Iterator[tuple[list[str], Iterator[tuple[Any, ...]]]]:
    """The column names and the rows, fetched a batch at a time."""
    db = Database(url)
    try:
        db.execute("begin read only")
        if db.value("select pg_has_role(to_regrole(%(role)s), 'member')", role=READ_ROLE):
            db.execute(f"set local role {READ_ROLE}")
        db.execute("select store.open_query(%(query)s)", query=query)
        names, first = db.fetch(f"fetch {_BATCH} from answer")

        def rows() -> Iterator[tuple[Any, ...]]:
            batch = first
            while batch:
                yield from batch
                batch = db.fetch(f"fetch {_BATCH} from answer")[1]

        yield names, rows()
    except psycopg2.Error as error:
        raise _refusal(error) from None
    except EnvironmentFault as fault:
        if isinstance(fault.__cause__, psycopg2.errors.InsufficientPrivilege):
            raise _refusal(fault.__cause__) from None
        raise
    finally:
        db.close()


def _refusal(error: psycopg2.Error) -> InputError:
    if isinstance(error, psycopg2.errors.InvalidCursorDefinition | psycopg2.errors.ReadOnlySqlTransaction):
        return InputError("`swellmark sql` runs one statement that only reads, such as SELECT or EXPLAIN")
    hint = error.diag.message_hint or "the views are in the schema waves, as in waves.altimeter"
    return InputError(f"the query failed: {first_line(error)} ({hint})")
