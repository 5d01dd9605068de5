"""Bring a database to this version's tables and views."""

from functools import cache

import psycopg2

from swellmark.shared.digests import digest
from swellmark.shared.errors import EnvironmentFault
from swellmark.shared.installation import shipped_folder
from swellmark.shared.progress import log
from swellmark.store.database import Database, connect, first_line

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
    if _revision(db) == revisions()[-1] and _views_are_current(db):
        return
    if int(db.value("show server_version_num")) < OLDEST_SERVER * 10_000:
        raise EnvironmentFault(f"the database server is too old; use PostgreSQL {OLDEST_SERVER} or later")
    with db.holding("migration", lambda: log.info("waiting for another command to prepare the database")):
        if _revision(db) != revisions()[-1]:
            _upgrade(url)
        if not _views_are_current(db):
            with db.transaction():
                db.execute(_views())
                db.execute("update store.views_digest set digest = %(digest)s", digest=digest(_views()))


def _revision(db: Database) -> str | None:
    if db.value("select to_regclass('store.alembic_version')") is None:
        return None
    revision: str | None = db.value("select version_num from store.alembic_version")
    if revision is not None and revision not in revisions():
        raise EnvironmentFault(
            f"the database has format {revision}, from a later swellmark; upgrade to open it"
        )
    return revision


def _views_are_current(db: Database) -> bool:
    return bool(db.value("select digest from store.views_digest") == digest(_views()))


def _upgrade(url: str) -> None:
    import sqlalchemy
    from alembic import command
    from alembic.config import Config

    log.info("migrating the database to format %s", revisions()[-1])
    opened = connect(url)
    opened.autocommit = False
    engine = sqlalchemy.create_engine("postgresql+psycopg2://", creator=lambda: opened)
    config = Config()
    config.set_main_option("script_location", str(shipped_folder("sql") / "migrations").replace("%", "%%"))
    try:
        with engine.begin() as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
    except sqlalchemy.exc.DBAPIError as error:
        cause = first_line(error.orig) if isinstance(error.orig, psycopg2.Error) else error.orig
        raise EnvironmentFault(
            f"cannot migrate the database, which is left as it was: {cause}. swellmark needs a database that "
            "its user owns, in which an administrator has run CREATE EXTENSION postgis"
        ) from None
    finally:
        engine.dispose()
