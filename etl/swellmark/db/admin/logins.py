"""Logins of their own, for analysts and for machines that only ingest."""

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
_GROUPS = {"read": READ_ROLE, "ingest": INGEST_ROLE}
_MARK = "a login made by swellmark"
_LINGERING_S = 2


def check_name(name: str) -> None:
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name) or name.startswith(("pg_", "swellmark")):
        raise InputError(
            f"{name!r} cannot name a login: use up to 40 small letters, digits and _, "
            "not starting with pg_ or swellmark"
        )


def _is_ours(db: Database, name: str) -> bool | None:
    """None if there is no such role."""
    found: bool | None = db.value(
        """select shobj_description(oid, 'pg_authid') is not distinct from %(mark)s
        from pg_roles where rolname = %(name)s""",
        mark=_MARK,
        name=name,
    )
    return found


def add_login(db: Database, name: str, role: Role) -> str:
    """Gives its password. For a login that exists, this is a new one."""
    check_name(name)
    if (ours := _is_ours(db, name)) is False:
        raise InputError(f"the server has a role {name} that swellmark did not make; choose another name")
    if not db.value("select rolcreaterole or rolsuper from pg_roles where rolname = current_user"):
        raise ServiceError(
            f"this database user may not create logins; have an administrator create {name} "
            f"and grant it {_GROUPS[role]}"
        )
    password = secrets.token_urlsafe(24)
    limits = READ_SETTINGS if role == "read" else {}
    with db.transaction():
        db.execute(
            f"""{"alter" if ours else "create"} role "{name}" login password %(hashed)s;
            comment on role "{name}" is %(mark)s; alter role "{name}" reset all;
            revoke {", ".join(_GROUPS.values())} from "{name}"; grant {_GROUPS[role]} to "{name}" """,
            hashed=db.hash_password(name, password),
            mark=_MARK,
        )
        for setting, value in limits.items():
            db.execute(f'alter role "{name}" set {setting} = %(value)s', value=value)
    return password


def remove_login(db: Database, name: str) -> None:
    check_name(name)
    if not _is_ours(db, name):
        raise InputError(f"swellmark has made no login {name}; check the name")
    db.execute(
        f"""alter role "{name}" nologin;
        select pg_terminate_backend(pid) from pg_stat_activity
        where usename = %(name)s and pg_has_role('pg_signal_backend', 'member');
        drop role "{name}" """,
        name=name,
    )


def build_login_url(db: Database, server_url: str, name: str, password: str) -> str:
    server, database = parse_dsn(server_url), quote(db.value("select current_database()"))
    host, port = server.get("host", "localhost"), server.get("port", "5432")
    if host.startswith("/") or ":" in host:
        return f"postgresql://{name}:{password}@/{database}?host={quote(host)}&port={port}"
    secure = f"?sslmode={server['sslmode']}" if "sslmode" in server else ""
    return f"postgresql://{name}:{password}@{host}:{port}/{database}{secure}"


def has_other_clients(db: Database) -> bool:
    """A session stays listed for a moment after its client has gone, so this waits for such to end."""
    others = "select true from pg_stat_activity where backend_type = 'client backend' and pid <> %(own)s"
    own, deadline = db.value("select pg_backend_pid()"), time.monotonic() + _LINGERING_S
    while db.column(others, own=own):
        if time.monotonic() > deadline:
            return True
        time.sleep(0.05)
    return False
