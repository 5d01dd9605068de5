"""Bring a database to this version's tables and views."""

from contextlib import AbstractContextManager
from functools import cache

import psycopg2

from swellmark.db.connection import Database, connect, error_summary
from swellmark.util.errors import ServiceError
from swellmark.util.hashing import hash_values
from swellmark.util.installation import shipped_folder
from swellmark.util.progress import log

MIN_POSTGRES_VERSION = 14  # for multiranges


@cache
def list_revisions() -> list[str]:
    """From the file names, as importing Alembic would slow every command."""
    files = (shipped_folder("sql") / "migrations" / "versions").glob("*.py")
    return sorted(file.name.partition("_")[0] for file in files)


@cache
def _views() -> str:
    files = sorted((shipped_folder("sql") / "views").glob("*.sql"))
    return "\n".join(file.read_text(encoding="utf-8") for file in files)


def migrate(db: Database, url: str) -> None:
    if not _is_current(db):
        with migration_lock(db):
            if not _is_current(db):
                log.info("migrating the database to format %s", list_revisions()[-1])
                upgrade(url, list_revisions()[-1], with_views=True)


def migration_lock(db: Database) -> AbstractContextManager[None]:
    if int(db.value("show server_version_num")) < MIN_POSTGRES_VERSION * 10_000:
        raise ServiceError(f"the database server is too old; use PostgreSQL {MIN_POSTGRES_VERSION} or later")
    return db.session_lock(
        "migration", lambda: log.info("waiting for another command to prepare the database")
    )


def current_revision(db: Database) -> str | None:
    # Not by `to_regclass`, which can miss a table that another session has just made.
    if not db.value(
        "select true from pg_tables where (schemaname, tablename) = ('store', 'alembic_version')"
    ):
        return None
    found: str | None = db.value("select version_num from store.alembic_version")
    if found is not None and found not in list_revisions():
        raise ServiceError(f"the database has format {found}, from a later swellmark; upgrade to open it")
    return found


def _is_current(db: Database) -> bool:
    views = "select digest from store.views_digest"
    return current_revision(db) == list_revisions()[-1] and bool(db.value(views) == hash_values(_views()))


def upgrade(url: str, target: str, with_views: bool = False) -> None:
    """In one transaction."""
    import sqlalchemy
    from alembic import command
    from alembic.config import Config

    opened = connect(url)
    opened.autocommit = False
    engine = sqlalchemy.create_engine("postgresql+psycopg2://", creator=lambda: opened)
    config = Config()
    config.set_main_option("script_location", str(shipped_folder("sql") / "migrations").replace("%", "%%"))
    try:
        with engine.begin() as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, target)
            if with_views:
                connection.exec_driver_sql(_views(), execution_options={"no_parameters": True})
                connection.exec_driver_sql(
                    "update store.views_digest set digest = %s", (hash_values(_views()),)
                )
    except sqlalchemy.exc.DBAPIError as error:
        cause = error_summary(error.orig) if isinstance(error.orig, psycopg2.Error) else error.orig
        raise ServiceError(
            f"cannot migrate the database, which is left as it was: {cause}. swellmark needs a database that "
            "its user owns, in which an administrator has run CREATE EXTENSION postgis"
        ) from None
    finally:
        engine.dispose()
