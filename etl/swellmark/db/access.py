"""Reach a home's database, private or not, and run users' queries on it."""

import re
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import psycopg2
from psycopg2.extensions import parse_dsn

from swellmark.config.home import Home
from swellmark.db import migration
from swellmark.db.admin.server import READ_ROLE, READ_SETTINGS, PrivateServer
from swellmark.db.connection import Database, error_summary
from swellmark.util.errors import InputError, ServiceError

_BATCH = 5000
_OF_THE_QUERY = (
    psycopg2.errors.InsufficientPrivilege,
    psycopg2.errors.QueryCanceled,
    psycopg2.errors.ReadOnlySqlTransaction,
)


def start_and_get_owner_url(home: Home) -> str:
    """Of a database that is started."""
    if home.database_url:
        return _plain(home.database_url)
    (server := PrivateServer(home.database)).start()
    return server.url()


def open_database(home: Home) -> tuple[Database, str]:
    """Started and migrated; and the URL by which workers reach it."""
    db = Database(url := start_and_get_owner_url(home))
    migration.migrate(db, url)
    return db, url


def _plain(url: str) -> str:
    """Without SQLAlchemy's name of a driver."""
    return re.sub(r"^postgres(ql)?\+\w+://", "postgresql://", url.strip())


def ensure_sibling_database(db: Database, url: str, suffix: str) -> dict[str, str]:
    """Another database on the same server, made if need be. Gives its connection parameters."""
    name = f"{db.value('select current_database()')}_{suffix}"
    if not db.value("select true from pg_database where datname = %(name)s", name=name):
        try:
            quoted = db.value("select quote_ident(%(name)s)", name=name)
            db.execute(f"create database {quoted}")
            db.execute(f"revoke all on database {quoted} from public")
        except ServiceError:
            raise ServiceError(
                f"cannot create the database {name}; have an administrator create it, owned by this user"
            ) from None
    return dict(parse_dsn(url), dbname=name)


def prepare_reader_url(
    home: Home, after_migration: Callable[[Home, Database], None] = lambda home, db: None
) -> str:
    """Of a database that is started. If this login may, it migrates it and does what comes `first`."""
    if not home.database_url:
        with closing(open_database(home)[0]) as db:
            after_migration(home, db)
        return PrivateServer(home.database).url(READ_ROLE)
    with closing(Database(url := _plain(home.database_url))) as db:
        if db.value("select has_schema_privilege(to_regnamespace('store'), 'usage')") is not False:
            migration.migrate(db, url)
            after_migration(home, db)
    return url


def open_reader(url: str) -> Database:
    """As the read role, also where the login is the owner's."""
    db = Database(url)
    if db.value("select pg_has_role(to_regrole(%(role)s), 'member')", role=READ_ROLE):
        db.execute(f"set role {READ_ROLE}")
    db.execute("; ".join(f"set {name} = '{value}'" for name, value in READ_SETTINGS.items()))
    return db


def redact_password(url: str) -> str:
    return re.sub(r"(?<=[?& ])password=('[^']*'|[^& ]*)[& ]?", "", re.sub(r"(://[^:/@]*):.*@", r"\1@", url))


@contextmanager
def run_query(url: str, query: str) -> Iterator[tuple[list[str], Iterator[tuple[Any, ...]]]]:
    """The column names and the rows, fetched a batch at a time."""
    db = open_reader(url)
    try:
        db.execute("begin read only; select set_config('swellmark.query', %(query)s, true)", query=query)
        # A cursor takes one statement that returns rows, so no text after a semicolon can leave the
        # transaction.
        db.execute(
            """do $$ declare answer refcursor := 'answer';
            begin open answer no scroll for execute current_setting('swellmark.query'); end $$"""
        )
        names, first = db.names_and_rows(f"fetch {_BATCH} from answer")

        def rows() -> Iterator[tuple[Any, ...]]:
            batch = first
            while batch:
                yield from batch
                batch = db.names_and_rows(f"fetch {_BATCH} from answer")[1]

        yield names, rows()
    except psycopg2.Error as error:
        raise _refusal(error) from None
    except ServiceError as fault:
        if isinstance(fault.__cause__, _OF_THE_QUERY):
            raise _refusal(fault.__cause__) from None
        raise
    finally:
        db.close()


def _refusal(error: psycopg2.Error) -> InputError:
    if isinstance(error, psycopg2.errors.InvalidCursorDefinition | psycopg2.errors.ReadOnlySqlTransaction):
        return InputError("`swellmark sql` runs one statement that only reads, such as SELECT or EXPLAIN")
    if isinstance(error, psycopg2.errors.QueryCanceled):
        limit = READ_SETTINGS["statement_timeout"]
        return InputError(f"the query was stopped ({error_summary(error)}); narrow it to end within {limit}")
    hint = error.diag.message_hint or "the views are in the schema waves, as in waves.altimeter"
    return InputError(f"the query failed: {error_summary(error)} ({hint})")
