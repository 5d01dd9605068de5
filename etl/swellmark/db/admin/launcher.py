"""Find PostgreSQL's programs, and run them as a user that they accept: they refuse root."""

import os
import pwd
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from swellmark.util.errors import ServiceError

INSTALL_COMMAND = "sudo apt-get install postgresql postgresql-postgis postgresql-postgis-scripts"


def find_programs(major: str | None) -> Path:
    """The folder of the newest server that has PostGIS, or of the version that made a cluster."""
    found: dict[str, Path] = {}
    for control in Path("/usr/share/postgresql").glob("*/extension/postgis.control"):
        version = control.parts[-3]
        found[version] = Path("/usr/lib/postgresql", version, "bin")
    if config := shutil.which("pg_config"):
        answer = subprocess.run(
            [config, "--bindir", "--sharedir", "--version"], capture_output=True, text=True
        )
        if answer.returncode == 0:
            programs, shared, described = answer.stdout.splitlines()
            if Path(shared, "extension", "postgis.control").exists():
                found.setdefault(described.split()[1].partition(".")[0], Path(programs))
    usable = {name: path for name, path in found.items() if name.isdigit() and (path / "initdb").exists()}
    if major is not None and major not in usable:
        raise ServiceError(
            f"the private database was made by PostgreSQL {major}, which is not installed with PostGIS; "
            f"run: sudo apt-get install postgresql-{major}-postgis-3"
        )
    if not usable:
        raise ServiceError(
            f"PostgreSQL with PostGIS is not installed; run: {INSTALL_COMMAND} "
            "(or set SWELLMARK_DATABASE_URL to use another server)"
        )
    return usable[major or max(usable, key=int)]


@dataclass(frozen=True)
class Launcher:
    owner: int
    """Who owns the cluster's files."""
    seen_as: str
    """The name under which the server sees the user who runs swellmark."""
    prefix: tuple[str, ...] = ()
    switch_to: pwd.struct_passwd | None = None

    def start(self, command: list[str], **options: Any) -> "subprocess.Popen[str]":
        if self.switch_to:
            options |= {"user": self.switch_to.pw_uid, "group": self.switch_to.pw_gid, "extra_groups": []}
        # The caller's PGDATA, PGPORT or missing locale must not reach the server.
        environment = {name: text for name, text in os.environ.items() if name in ("PATH", "LD_LIBRARY_PATH")}
        return subprocess.Popen(
            [*self.prefix, *command],
            stdin=subprocess.DEVNULL,
            stderr=subprocess.STDOUT,
            env=environment | {"LC_ALL": "C"},
            cwd="/",
            text=True,
            errors="replace",
            **options,
        )

    def can_enter(self, folder: Path) -> bool:
        try:
            with self.start(["sh", "-c", 'cd "$0"', str(folder)], stdout=subprocess.DEVNULL) as probe:
                return probe.wait() == 0
        except OSError:
            return False


def choose_launcher(folder: Path) -> Launcher:
    """For the cluster in this folder, which need not exist yet."""
    owner = folder.stat().st_uid if folder.exists() else None
    me = os.geteuid()
    if me != 0:
        return Launcher(me, _user(me).pw_name)

    names = {user.pw_name: user for user in pwd.getpwall()}
    user = _user(owner) if owner else names.get("postgres") or names.get("daemon") or _user(1)
    uid, gid = user.pw_uid, user.pw_gid
    pass_through = ("--inh-caps=+dac_override", "--ambient-caps=+dac_override")
    ways = (
        Launcher(uid, "root", switch_to=user),
        # That user cannot enter root's home. In a user namespace, root only looks like that user.
        Launcher(0, user.pw_name, ("unshare", "--user", f"--map-user={uid}", f"--map-group={gid}")),
        Launcher(
            uid, "root", ("setpriv", f"--reuid={uid}", f"--regid={gid}", "--clear-groups", *pass_through)
        ),
    )
    for way in ways:
        if owner in (None, way.owner) and way.can_enter(folder.parent):
            return way
    raise ServiceError(
        f"PostgreSQL refuses to run as root, and the user {user.pw_name} cannot use {folder}; run swellmark "
        "as an ordinary user, or set SWELLMARK_HOME to a new folder such as /srv/swellmark"
    )


def _user(uid: int) -> pwd.struct_passwd:
    try:
        return pwd.getpwuid(uid)
    except KeyError:
        raise ServiceError(
            f"PostgreSQL needs a name for user {uid}; add one to /etc/passwd, or set SWELLMARK_DATABASE_URL"
        ) from None
