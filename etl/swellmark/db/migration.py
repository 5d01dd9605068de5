"""Bring a database's tables and views up to this version of swellmark.

Alembic migrations in sql/migrations change the tables. The files in sql/views are not migrations: they are
all run again whenever their text differs from the digest that the database holds.
"""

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
    """List the migrations' revisions, oldest first.

    They come from the file names, as importing Alembic would slow every command.
    """
    files = (shipped_folder("sql") / "migrations" / "versions").glob("*.py")
    return sorted(file.name.partition("_")[0] for file in files)


@cache
def _read_views_sql() -> str:
    files = sorted((shipped_folder("sql") / "views").glob("*.sql"))
    return "\n".join(file.read_text(encoding="utf-8") for file in files)


def migrate(db: Database, url: str) -> None:
    """Apply any new migrations and recreate the views, unless the database is up to date."""
    if _is_up_to_date(db):
        return
    with migration_lock(db):
        # Another command may have migrated it while this one waited for the lock.
        if not _is_up_to_date(db):
            latest = list_revisions()[-1]
            log.info("migrating the database to format %s", latest)
            upgrade(url, latest, with_views=True)


def migration_lock(db: Database) -> AbstractContextManager[None]:
    """Return the lock under which one command at a time migrates. Refuse a server that is too old."""
    major_version = int(db.value("show server_version_num")) // 10_000
    if major_version < MIN_POSTGRES_VERSION:
        raise ServiceError(f"the database server is too old; use PostgreSQL {MIN_POSTGRES_VERSION} or later")
    return db.session_lock(
        "migration", on_wait=lambda: log.info("waiting for another command to prepare the database")
    )


def current_revision(db: Database) -> str | None:
    """Return the database's revision, or None if it is empty. Refuse one from a later swellmark."""
    # Not by `to_regclass`, which can miss a table that another session has just made.
    if not db.value(
        "select true from pg_tables where (schemaname, tablename) = ('store', 'alembic_version')"
    ):
        return None
    revision: str | None = db.value("select version_num from store.alembic_version")
    if revision is not None and revision not in list_revisions():
        raise ServiceError(f"the database has format {revision}, from a later swellmark; upgrade to open it")
    return revision


def _is_up_to_date(db: Database) -> bool:
    if current_revision(db) != list_revisions()[-1]:
        return False
    stored_digest: str = db.value("select digest from store.views_digest")
    return stored_digest == hash_values(_read_views_sql())


def upgrade(url: str, target: str, with_views: bool = False) -> None:
    """Run the migrations up to the revision `target`, and the views if asked, all in one transaction."""
    import sqlalchemy
    from alembic import command
    from alembic.config import Config

    driver_connection = connect(url)
    driver_connection.autocommit = False
    engine = sqlalchemy.create_engine("postgresql+psycopg2://", creator=lambda: driver_connection)
    config = Config()
    config.set_main_option("script_location", str(shipped_folder("sql") / "migrations").replace("%", "%%"))
    try:
        with engine.begin() as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, target)
            if with_views:
                views = _read_views_sql()
                connection.exec_driver_sql(views, execution_options={"no_parameters": True})
                connection.exec_driver_sql("update store.views_digest set digest = %s", (hash_values(views),))
    except sqlalchemy.exc.DBAPIError as error:
        cause = error_summary(error.orig) if isinstance(error.orig, psycopg2.Error) else error.orig
        raise ServiceError(
            f"cannot migrate the database, which is left as it was: {cause}. swellmark needs a database that "
            "its user owns, in which an administrator has run CREATE EXTENSION postgis"
        ) from None
    finally:
        engine.dispose()
