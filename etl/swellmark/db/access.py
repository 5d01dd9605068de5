"""Open a home's database, on the private server or another, and run users' queries on it."""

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

_ROWS_PER_FETCH = 5000
# `Database` reports these as a ServiceError, but when a user wrote the query they are bad input.
_CAUSED_BY_QUERY = (
    psycopg2.errors.InsufficientPrivilege,
    psycopg2.errors.ObjectNotInPrerequisiteState,  # as for a write to a view
    psycopg2.errors.QueryCanceled,
    psycopg2.errors.ReadOnlySqlTransaction,
)
_QUOTED_TEXT_OR_COMMENT = re.compile(r"'[^']*'|\"[^\"]*\"|--[^\n]*|/\*.*?\*/", re.S)
# A statement that writes, even inside WITH or EXPLAIN, can fail in other ways before it is found to write.
_WRITE = re.compile(
    r"\b(insert\s+into|merge\s+into|delete\s+from|update\s[\w\s.]*\bset|for\s+update)\b"
    r"|(^|;)\s*(create|alter|drop|truncate|grant|revoke|copy|update|delete|insert|refresh|comment)\b",
    re.I,
)
_ONLY_READS = "`swellmark sql` runs one statement that only reads, such as SELECT or EXPLAIN"


def start_and_get_owner_url(home: Home) -> str:
    """Return the URL of the database's owner, and start the private server if the home uses it."""
    if home.database_url:
        return _strip_driver_name(home.database_url)
    server = PrivateServer(home.database)
    server.start()
    return server.url()


def open_database(home: Home) -> tuple[Database, str]:
    """Start and migrate the home's database. Return a connection, and the URL by which workers connect."""
    url = start_and_get_owner_url(home)
    db = Database(url)
    migration.migrate(db, url)
    return db, url


def _strip_driver_name(url: str) -> str:
    """Turn SQLAlchemy's `postgresql+psycopg2://` into the `postgresql://` that libpq accepts."""
    return re.sub(r"^postgres(ql)?\+\w+://", "postgresql://", url.strip())


def ensure_sibling_database(db: Database, url: str, suffix: str) -> dict[str, str]:
    """Return the connection parameters of `<this database>_<suffix>`, and create it if it is missing."""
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
    """Start the home's database, and return the URL to pass to `open_reader`.

    Unless the login may only read, first migrate the database and call `after_migration`.
    """
    if not home.database_url:
        db, _ = open_database(home)
        with closing(db):
            after_migration(home, db)
        return PrivateServer(home.database).url(READ_ROLE)

    url = _strip_driver_name(home.database_url)
    with closing(Database(url)) as db:
        # None means that the schema does not exist yet, so the database needs migrating.
        can_use_store = db.value("select has_schema_privilege(to_regnamespace('store'), 'usage')")
        if can_use_store is not False:
            migration.migrate(db, url)
            after_migration(home, db)
    return url


def open_reader(url: str) -> Database:
    """Connect with the read role's rights and limits, even if the login is the owner's."""
    db = Database(url)
    # From PostgreSQL 16 on, a member may have the right to manage a role, and not to become it.
    right = "case when current_setting('server_version_num')::int >= 160000 then 'set' else 'member' end"
    if db.value(f"select pg_has_role(to_regrole(%(role)s), {right})", role=READ_ROLE):
        db.execute(f"set role {READ_ROLE}")
    db.execute("; ".join(f"set {name} = '{value}'" for name, value in READ_SETTINGS.items()))
    return db


def redact_password(url: str) -> str:
    """Remove the password, whether it is written as `user:password@` or as `password=`."""
    url = re.sub(r"(://[^:/@]*):.*@", r"\1@", url)
    return re.sub(r"(?<=[?& ])password=('[^']*'|[^& ]*)[& ]?", "", url)


@contextmanager
def run_query(url: str, query: str) -> Iterator[tuple[list[str], Iterator[tuple[Any, ...]]]]:
    """Run a user's query as the read role, and yield its column names and an iterator over its rows.

    The rows are fetched a batch at a time. A query that is wrong, too slow or writes raises InputError.
    """
    db = open_reader(url)
    try:
        db.execute("begin read only; select set_config('swellmark.query', %(query)s, true)", query=query)
        # A cursor takes one statement that returns rows, so no text after a semicolon can leave the
        # transaction.
        db.execute(
            """do $$ declare answer refcursor := 'answer';
            begin open answer no scroll for execute current_setting('swellmark.query'); end $$"""
        )
        fetch_batch = f"fetch {_ROWS_PER_FETCH} from answer"
        names, first_batch = db.names_and_rows(fetch_batch)

        def iterate_rows() -> Iterator[tuple[Any, ...]]:
            batch = first_batch
            while batch:
                yield from batch
                _, batch = db.names_and_rows(fetch_batch)

        yield names, iterate_rows()
    except psycopg2.Error as error:
        raise _explain_query_error(error, query) from None
    except ServiceError as error:
        if isinstance(error.__cause__, _CAUSED_BY_QUERY):
            raise _explain_query_error(error.__cause__, query) from None
        raise
    finally:
        db.close()


def _explain_query_error(error: psycopg2.Error, query: str) -> InputError:
    if _WRITE.search(_QUOTED_TEXT_OR_COMMENT.sub(" ", query)):
        return InputError(_ONLY_READS)
    if isinstance(error, psycopg2.errors.InvalidCursorDefinition | psycopg2.errors.ReadOnlySqlTransaction):
        return InputError(_ONLY_READS)
    if isinstance(error, psycopg2.errors.QueryCanceled):
        limit = READ_SETTINGS["statement_timeout"]
        return InputError(f"the query was stopped ({error_summary(error)}); narrow it to end within {limit}")
    hint = error.diag.message_hint or "the views are in the schema waves, as in waves.altimeter"
    if isinstance(error, psycopg2.errors.InsufficientPrivilege):
        hint = f"`swellmark sql` only reads, and {hint}"
    return InputError(f"the query failed: {error_summary(error)} ({hint})")
