"""Ask the database server for the facts that `swellmark doctor` checks."""

from swellmark.db import migration
from swellmark.db.admin.server import READ_ROLE
from swellmark.db.connection import Database, Row


def describe_server(db: Database) -> Row:
    """Return the server's settings by name, with its versions, its state and the database's revision."""
    (facts,) = db.rows(
        """select (select extversion from pg_extension where extname = 'postgis') as postgis,
            split_part(current_setting('server_version'), ' ', 1) as server_version,
            current_setting('transaction_read_only')::boolean as read_only,
            (select checksum_failures from pg_stat_database where datname = current_database())"""
    )
    settings = db.value("select json_object_agg(name, setting) from pg_settings")
    return {**settings, **facts, "revision": migration.current_revision(db)}


def list_excess_read_privileges(db: Database) -> list[str] | None:
    """List, as phrases, what the read role can do and should not. Return None if there is no such role."""
    rows = db.rows(
        """select rolsuper or rolcreaterole or rolcreatedb as "is an administrator",
            exists (select from pg_auth_members where member = r.oid) as "has the rights of another role",
            has_schema_privilege(r.oid, 'store', 'usage') as "can reach the inner tables",
            has_schema_privilege(r.oid, 'waves', 'create') or exists (
                select from pg_class as c
                where relnamespace in ('store'::regnamespace, 'waves'::regnamespace) and relkind <> 'S'
                and has_table_privilege(r.oid, c.oid, 'insert, update, delete, truncate')
            ) as "can write"
        from pg_roles as r
        where rolname = %(role)s""",
        role=READ_ROLE,
    )
    if not rows:
        return None
    return [privilege for privilege, is_held in rows[0].items() if is_held]
