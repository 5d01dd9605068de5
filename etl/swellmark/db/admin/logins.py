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


def _list_groups(db: Database, name: str) -> list[str]:
    """List those of swellmark's group roles that are granted to a login."""
    return db.column(
        """select distinct pg_get_userbyid(m.roleid)::text
        from pg_auth_members as m
        join pg_roles as login on login.oid = m.member
        where login.rolname = %(name)s and pg_get_userbyid(m.roleid) = any(%(groups)s)""",
        name=name,
        groups=list(_GROUP_ROLES.values()),
    )


def _require_admin_option(db: Database, roles: list[str]) -> None:
    """Raise ServiceError, with the SQL that mends it, unless this user may grant and change these roles.

    Up to PostgreSQL 15, CREATEROLE is enough. From 16 on, it also needs the ADMIN option on each role.
    """
    rows = db.rows(
        """select quote_ident(name) as role, quote_ident(current_user) as owner, r.oid is null as is_missing
        from unnest(%(roles)s::text[]) as name
        left join pg_roles as r on r.rolname = name
        where r.oid is null or (
            current_setting('server_version_num')::int >= 160000
            and not pg_has_role(r.oid, 'member with admin option')
        )""",
        roles=roles,
    )
    if not rows:
        return
    names = ", ".join(row["role"] for row in rows)
    grant = f"GRANT {names} TO {rows[0]['owner']} WITH ADMIN OPTION"
    if missing := next((row["role"] for row in rows if row["is_missing"]), None):
        raise ServiceError(
            f"the server has no role {missing}; have an administrator run CREATE ROLE {missing} and {grant}"
        )
    raise ServiceError(
        f"PostgreSQL 16 and later let only a user with the ADMIN option manage {names}; "
        f"have an administrator run: {grant}"
    )


def add_login(db: Database, name: str, role: Role) -> str:
    """Create a login and return its password. A login that exists gets this role and a new password."""
    check_name(name)
    is_ours = _is_made_by_swellmark(db, name)
    if is_ours is False:
        raise InputError(f"the server has a role {name} that swellmark did not make; choose another name")
    group = _GROUP_ROLES[role]
    if not db.value("select rolcreaterole or rolsuper from pg_roles where rolname = current_user"):
        raise ServiceError(
            f"this database user may not create logins; "
            f"have an administrator create {name} and grant it {group}"
        )
    former_groups = [other for other in _list_groups(db, name) if other != group]
    _require_admin_option(db, [group, *former_groups, *([name] if is_ours else [])])
    password = secrets.token_urlsafe(24)
    create_or_alter = "alter" if is_ours else "create"
    with db.transaction():
        db.execute(
            f"""{create_or_alter} role "{name}" login password %(hashed)s;
            comment on role "{name}" is %(comment)s;
            alter role "{name}" reset all;
            grant {group} to "{name}" """,
            hashed=db.hash_password(name, password),
            comment=_ROLE_COMMENT,
        )
        for former_group in former_groups:
            db.execute(f'revoke {former_group} from "{name}"')
        if former_groups and set(former_groups) & set(_list_groups(db, name)):
            # From PostgreSQL 16 on, revoking another user's grant does nothing, and gives only a warning.
            raise ServiceError(
                f"another user granted {former_groups[0]} to {name}; have an administrator revoke that"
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
    _require_admin_option(db, [name])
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
