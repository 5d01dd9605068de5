"""Bring a database to this version's tables and views."""

from contextlib import AbstractContextManager
from functools import cache

import psycopg2

from swellmark.db.connection import Database, connect, first_line
from swellmark.util.errors import EnvironmentFault
from swellmark.util.hashing import digest
from swellmark.util.installation import shipped_folder
from swellmark.util.progress import log

OLDEST_SERVER = 14  # for multiranges


@cache
def revisions() -> list[str]:
    """From the file names, as importing Alembic would slow every command."""
    files = (shipped_folder("sql") / "migrations" / "versions").glob("*.py")
    return sorted(file.name.partition("_")[0] for file in files)


@cache
def _views() -> str:
    files = sorted((shipped_folder("sql") / "views").glob("*.sql"))
    return "\n".join(file.read_text(encoding="utf-8") for file in files)


def migrate(db: Database, url: str) -> None:
    if not _is_current(db):
        with migrating(db):
            if not _is_current(db):
                log.info("migrating the database to format %s", revisions()[-1])
                upgrade(url, revisions()[-1], with_views=True)


def migrating(db: Database) -> AbstractContextManager[None]:
    if int(db.value("show server_version_num")) < OLDEST_SERVER * 10_000:
        raise EnvironmentFault(f"the database server is too old; use PostgreSQL {OLDEST_SERVER} or later")
    return db.holding("migration", lambda: log.info("waiting for another command to prepare the database"))


def revision(db: Database) -> str | None:
    # Not by `to_regclass`, which can miss a table that another session has just made.
    if not db.value(
        "select true from pg_tables where (schemaname, tablename) = ('store', 'alembic_version')"
    ):
        return None
    found: str | None = db.value("select version_num from store.alembic_version")
    if found is not None and found not in revisions():
        raise EnvironmentFault(f"the database has format {found}, from a later swellmark; upgrade to open it")
    return found


def _is_current(db: Database) -> bool:
    views = "select digest from store.views_digest"
    return revision(db) == revisions()[-1] and bool(db.value(views) == digest(_views()))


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
                connection.exec_driver_sql("update store.views_digest set digest = %s", (digest(_views()),))
    except sqlalchemy.exc.DBAPIError as error:
        cause = first_line(error.orig) if isinstance(error.orig, psycopg2.Error) else error.orig
        raise EnvironmentFault(
            f"cannot migrate the database, which is left as it was: {cause}. swellmark needs a database that "
            "its user owns, in which an administrator has run CREATE EXTENSION postgis"
        ) from None
    finally:
        engine.dispose()
