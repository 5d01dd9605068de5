"""Check that the database server is set up to keep the data safe."""

from collections.abc import Iterator

from swellmark.db.admin import health
from swellmark.db.admin.server import LOCKS_PER_TRANSACTION, READ_ROLE
from swellmark.pipeline.maintenance.findings import Finding
from swellmark.pipeline.workspace import Workspace


def check_server(workspace: Workspace) -> Iterator[Finding]:
    """Check the server's durability, locks and page checksums, and what the read role may do."""
    server = health.describe_server(workspace.db)
    yield Finding("ok", "PostgreSQL {server_version}, PostGIS {postgis}, format {revision}".format(**server))
    for name in ("fsync", "full_page_writes", "synchronous_commit"):
        if server[name] == "off":
            fix = _remedy_for_setting(name, "on")
            yield Finding("warning", f"{name} is off, so a power cut can lose data", fix)
    if int(server["max_locks_per_transaction"]) < LOCKS_PER_TRANSACTION:
        fix = _remedy_for_setting("max_locks_per_transaction", LOCKS_PER_TRANSACTION)
        yield Finding("warning", "a query of all missions may run out of locks", fix)
    if server["read_only"]:
        yield Finding("fault", "it takes no writes", "use the primary server, and see that its disk has room")
    if server["checksum_failures"]:
        message = f"{server['checksum_failures']} pages have failed their checksums"
        yield Finding("fault", message, "check the disk, and restore a backup into a new database")
    excess_privileges = health.list_excess_read_privileges(workspace.db)
    if excess_privileges is None:
        fix = f"have an administrator create the role {READ_ROLE}, and grant it SELECT on the schema waves"
        yield Finding("warning", "there is no read role, so queries run as the owner, read-only", fix)
    elif excess_privileges:
        fix = f"have an administrator take that away from {READ_ROLE}"
        yield Finding("fault", f"the read role {', '.join(excess_privileges)}", fix)


def _remedy_for_setting(name: str, value: object) -> str:
    return f"set {name} = {value} in the server's settings, and restart it"
