"""The server, and whether it is set up to keep the data safe."""

from collections.abc import Iterator

from swellmark.db.admin import health
from swellmark.db.admin.server import LOCKS_PER_TRANSACTION, READ_ROLE
from swellmark.pipeline.maintenance.findings import Finding
from swellmark.pipeline.workspace import Workspace


def check_server(workspace: Workspace) -> Iterator[Finding]:
    about = health.describe_server(workspace.db)
    yield Finding("ok", "PostgreSQL {server_version}, PostGIS {postgis}, format {revision}".format(**about))
    for name in ("fsync", "full_page_writes", "synchronous_commit"):
        if about[name] == "off":
            yield Finding("warning", f"{name} is off, so a power cut can lose data", _set(name, "on"))
    if int(about["max_locks_per_transaction"]) < LOCKS_PER_TRANSACTION:
        fix = _set("max_locks_per_transaction", LOCKS_PER_TRANSACTION)
        yield Finding("warning", "a query of all missions may run out of locks", fix)
    if about["read_only"]:
        yield Finding("fault", "it takes no writes", "use the primary server, and see that its disk has room")
    if about["checksum_failures"]:
        found = f"{about['checksum_failures']} pages have failed their checksums"
        yield Finding("fault", found, "check the disk, and restore a backup into a new database")
    if (excess := health.list_excess_read_privileges(workspace.db)) is None:
        fix = f"have an administrator create the role {READ_ROLE}, and grant it SELECT on the schema waves"
        yield Finding("warning", "there is no read role, so queries run as the owner, read-only", fix)
    elif excess:
        fix = f"have an administrator take that away from {READ_ROLE}"
        yield Finding("fault", f"the read role {', '.join(excess)}", fix)


def _set(name: str, value: object) -> str:
    return f"set {name} = {value} in the server's settings, and restart it"
