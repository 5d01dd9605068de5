"""Find PostgreSQL's programs, and run them as a user that they accept, since they refuse root."""

import os
import pwd
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from swellmark.util.errors import ServiceError

INSTALL_COMMAND = "sudo apt-get install postgresql postgresql-postgis postgresql-postgis-scripts"
_ROOT_UID = 0
_FALLBACK_UID = 1


def find_programs(major: str | None) -> Path:
    """Return the folder of the programs of a PostgreSQL that has PostGIS.

    `major` is the version that made an existing cluster. With None, the newest is chosen.
    """
    folders = _find_installations()
    if major is not None and major not in folders:
        raise ServiceError(
            f"the private database was made by PostgreSQL {major}, which is not installed with PostGIS; "
            f"run: sudo apt-get install postgresql-{major}-postgis-3"
        )
    if not folders:
        raise ServiceError(
            f"PostgreSQL with PostGIS is not installed; run: {INSTALL_COMMAND} "
            "(or set SWELLMARK_DATABASE_URL to use another server)"
        )
    return folders[major or max(folders, key=int)]


def _find_installations() -> dict[str, Path]:
    """Find the servers with PostGIS, in Debian's folders and through `pg_config`, by major version."""
    folders: dict[str, Path] = {}
    for control_file in Path("/usr/share/postgresql").glob("*/extension/postgis.control"):
        major = control_file.parts[-3]
        folders[major] = Path("/usr/lib/postgresql", major, "bin")
    if pg_config := shutil.which("pg_config"):
        result = subprocess.run(
            [pg_config, "--bindir", "--sharedir", "--version"], capture_output=True, text=True
        )
        if result.returncode == 0:
            bin_folder, share_folder, version_line = result.stdout.splitlines()
            if Path(share_folder, "extension", "postgis.control").exists():
                major = version_line.split()[1].partition(".")[0]  # as in "PostgreSQL 16.4"
                folders.setdefault(major, Path(bin_folder))
    return {major: path for major, path in folders.items() if major.isdigit() and (path / "initdb").exists()}


@dataclass(frozen=True)
class Launcher:
    """A way to run PostgreSQL's programs as a user other than root."""

    owner: int
    """The id of the user who owns the cluster's files."""
    seen_as: str
    """The name under which the server sees the user who runs swellmark."""
    prefix: tuple[str, ...] = ()
    """A command that wraps each program."""
    switch_to: pwd.struct_passwd | None = None
    """The user to become before each program starts."""

    def start(self, command: list[str], **options: Any) -> "subprocess.Popen[str]":
        """Start a program, with its errors joined to its output. `options` go to `Popen`."""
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
        """Test whether a program started this way can change into the folder."""
        try:
            with self.start(["sh", "-c", 'cd "$0"', str(folder)], stdout=subprocess.DEVNULL) as probe:
                return probe.wait() == 0
        except OSError:
            return False


def choose_launcher(folder: Path) -> Launcher:
    """Choose how to run the programs for the cluster in this folder, which need not exist yet."""
    owner = folder.stat().st_uid if folder.exists() else None
    current_uid = os.geteuid()
    if current_uid != _ROOT_UID:
        return Launcher(current_uid, _get_user(current_uid).pw_name)

    user = _choose_server_user(owner)
    for launcher in _list_launchers_for_root(user):
        if owner in (None, launcher.owner) and launcher.can_enter(folder.parent):
            return launcher
    raise ServiceError(
        f"PostgreSQL refuses to run as root, and the user {user.pw_name} cannot use {folder}; run swellmark "
        "as an ordinary user, or set SWELLMARK_HOME to a new folder such as /srv/swellmark"
    )


def _choose_server_user(owner: int | None) -> pwd.struct_passwd:
    """Choose the user as whom root runs the server: the cluster's owner, or else a system user."""
    if owner is not None and owner != _ROOT_UID:
        return _get_user(owner)
    users = {user.pw_name: user for user in pwd.getpwall()}
    return users.get("postgres") or users.get("daemon") or _get_user(_FALLBACK_UID)


def _list_launchers_for_root(user: pwd.struct_passwd) -> list[Launcher]:
    """List the ways in which root can run a program as this user, the simplest first."""
    uid, gid = user.pw_uid, user.pw_gid
    unshare = ("unshare", "--user", f"--map-user={uid}", f"--map-group={gid}")
    setpriv = ("setpriv", f"--reuid={uid}", f"--regid={gid}", "--clear-groups")
    keep_file_access = ("--inh-caps=+dac_override", "--ambient-caps=+dac_override")
    return [
        Launcher(uid, "root", switch_to=user),
        # That user cannot enter root's home. In a user namespace, root only looks like that user.
        Launcher(_ROOT_UID, user.pw_name, prefix=unshare),
        # Where namespaces are forbidden, become the user but keep root's right to pass through any folder.
        Launcher(uid, "root", prefix=(*setpriv, *keep_file_access)),
    ]


def _get_user(uid: int) -> pwd.struct_passwd:
    try:
        return pwd.getpwuid(uid)
    except KeyError:
        raise ServiceError(
            f"PostgreSQL needs a name for user {uid}; add one to /etc/passwd, or set SWELLMARK_DATABASE_URL"
        ) from None
