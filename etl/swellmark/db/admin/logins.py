"""Add and remove database logins, for analysts and for machines that only ingest."""

import re
import secrets
import time
from typing import Literal
from urllib.parse import quote

from psycopg2.extensions import parse_dsn

from swellmark.db.admin.server import INGEST_ROLE, READ_ROLE, READ_SETTINGS
from swellmark.db.connection import Database
from swellmark.util.errors import InputError, ServiceError

Role = Literal["read", "ingest"]
_GROUP_ROLES = {"read": READ_ROLE, "ingest": INGEST_ROLE}
# Stored as the comment on each login, so that swellmark never changes or drops a role that it did not make.
_ROLE_COMMENT = "a login made by swellmark"
_DISCONNECT_WAIT_S = 2


def check_name(name: str) -> None:
    """Raise InputError unless the name is safe to write in SQL and in a URL, and is not reserved."""
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name) or name.startswith(("pg_", "swellmark")):
        raise InputError(
            f"{name!r} cannot name a login: use up to 40 small letters, digits and _, "
            "not starting with pg_ or swellmark"
        )


def _is_made_by_swellmark(db: Database, name: str) -> bool | None:
    """Return whether swellmark made the role, or None if there is no such role."""
    has_comment: bool | None = db.value(
        """select shobj_description(oid, 'pg_authid') is not distinct from %(comment)s
        from pg_roles
        where rolname = %(name)s""",
        comment=_ROLE_COMMENT,
        name=name,
    )
    return has_comment


def add_login(db: Database, name: str, role: Role) -> str:
    """Create a login and return its password. A login that exists gets this role and a new password."""
    check_name(name)
    is_ours = _is_made_by_swellmark(db, name)
    if is_ours is False:
        raise InputError(f"the server has a role {name} that swellmark did not make; choose another name")
    if not db.value("select rolcreaterole or rolsuper from pg_roles where rolname = current_user"):
        raise ServiceError(
            f"this database user may not create logins; have an administrator create {name} "
            f"and grant it {_GROUP_ROLES[role]}"
        )
    password = secrets.token_urlsafe(24)
    create_or_alter = "alter" if is_ours else "create"
    with db.transaction():
        db.execute(
            f"""{create_or_alter} role "{name}" login password %(hashed)s;
            comment on role "{name}" is %(comment)s;
            alter role "{name}" reset all;
            revoke {", ".join(_GROUP_ROLES.values())} from "{name}";
            grant {_GROUP_ROLES[role]} to "{name}" """,
            hashed=db.hash_password(name, password),
            comment=_ROLE_COMMENT,
        )
        if role == "read":
            # A login inherits its group's rights, but not its settings.
            for setting, value in READ_SETTINGS.items():
                db.execute(f'alter role "{name}" set {setting} = %(value)s', value=value)
    return password


def remove_login(db: Database, name: str) -> None:
    """Drop a login that swellmark made, and end its sessions if this user has the right to."""
    check_name(name)
    if not _is_made_by_swellmark(db, name):
        raise InputError(f"swellmark has made no login {name}; check the name")
    db.execute(
        f"""alter role "{name}" nologin;
        select pg_terminate_backend(pid)
        from pg_stat_activity
        where usename = %(name)s and pg_has_role('pg_signal_backend', 'member');
        drop role "{name}" """,
        name=name,
    )


def build_login_url(db: Database, server_url: str, name: str, password: str) -> str:
    """Build the URL by which a login reaches this database, on the server of `server_url`."""
    server = parse_dsn(server_url)
    database = quote(db.value("select current_database()"))
    host, port = server.get("host", "localhost"), server.get("port", "5432")
    if host.startswith("/") or ":" in host:  # a socket's folder, or an IPv6 address
        return f"postgresql://{name}:{password}@/{database}?host={quote(host)}&port={port}"
    ssl_option = f"?sslmode={server['sslmode']}" if "sslmode" in server else ""
    return f"postgresql://{name}:{password}@{host}:{port}/{database}{ssl_option}"


def has_other_clients(db: Database) -> bool:
    """Return whether any other client is connected to the server.

    A session stays listed for a moment after its client has gone, so this waits briefly for it to end.
    """
    find_others = "select true from pg_stat_activity where backend_type = 'client backend' and pid <> %(pid)s"
    session_pid = db.value("select pg_backend_pid()")
    deadline = time.monotonic() + _DISCONNECT_WAIT_S
    while db.column(find_others, pid=session_pid):
        if time.monotonic() > deadline:
            return True
        time.sleep(0.05)
    return False
