"""Create, start and stop the private PostGIS server of a home.

Until an analyst needs a port, the server listens only on a socket that is closed to other users.
"""

import os
import re
import shutil
import signal
import stat
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import psutil
from filelock import FileLock

from swellmark.db.admin.launcher import Launcher, choose_launcher, find_programs
from swellmark.db.connection import Database
from swellmark.util.errors import ServiceError
from swellmark.util.hashing import hash_values
from swellmark.util.progress import log

DATABASE_NAME = "swellmark"
OWNER_ROLE = "swellmark_admin"
INGEST_ROLE = "swellmark_ingest"
READ_ROLE = "swellmark_read"
READ_SETTINGS = {
    "statement_timeout": "5min",
    "default_transaction_read_only": "on",
    # PostGIS rates its functions as so costly that a query of a thousand rows would wait for parallel
    # workers to start.
    "parallel_setup_cost": "100000",
    "jit": "off",
}
START_STOP_TIMEOUT_S = 600  # recovery after a crash replays up to max_wal_size
LOCKS_PER_TRANSACTION = 256  # a query of all missions locks each year's partition and its indexes

_SOCKET_ONLY_ADDRESS = ("", 5432)  # without a host, the port only names the socket
_LAUNCH_ATTEMPTS = 20
_LOG_TAIL_BYTES = 4000
_SERVER_SETTINGS = f"""\
shared_buffers = 256MB
work_mem = 32MB
maintenance_work_mem = 128MB
max_wal_size = 2GB
random_page_cost = 1.5
jit = off
timezone = 'UTC'
max_locks_per_transaction = {LOCKS_PER_TRANSACTION}
"""


@dataclass(frozen=True)
class PrivateServer:
    """The PostgreSQL server whose data, log and socket are in this folder."""

    folder: Path

    @property
    def _data_folder(self) -> Path:
        return self.folder / "data"

    @property
    def _pid_file(self) -> Path:
        return self._data_folder / "postmaster.pid"

    @property
    def _log_file(self) -> Path:
        return self.folder / "server.log"

    @property
    def _socket_folder(self) -> Path:
        """The server's own folder, or a folder in /tmp if that path cannot hold a socket.

        A socket's path is limited to about 100 bytes, and PostgreSQL splits lists of paths at commas.
        """
        if re.fullmatch(r"[\w/. -]{1,85}", str(self.folder), re.ASCII):
            return self.folder
        return Path("/tmp", f"swellmark-{hash_values(str(self.folder))[:20]}")

    @property
    def _socket_lock_file(self) -> Path:
        _, port = self.address
        return self._socket_folder / f".s.PGSQL.{port}.lock"

    @property
    def address(self) -> tuple[str, int]:
        """The host and port on which logins with a password can connect. The host is empty if they cannot."""
        try:
            host, port = (self.folder / "address").read_text("ascii").split()
        except (FileNotFoundError, PermissionError):
            return _SOCKET_ONLY_ADDRESS
        return host, int(port)

    def listen_on(self, host: str, port: int) -> None:
        """Make the server listen on this host and port from its next start."""
        (self.folder / "address").write_text(f"{host} {port}\n", encoding="ascii")

    def url(self, role: str = OWNER_ROLE, database: str = DATABASE_NAME) -> str:
        """Return the URL that connects through the socket, which needs no password."""
        _, port = self.address
        return f"postgresql://{role}@/{database}?host={quote(str(self._socket_folder))}&port={port}"

    def start(self) -> bool:
        """Start the server, and create its cluster and database if need be.

        Return False if it was running already.
        """
        if self._find_process() and self._accepts_connections(DATABASE_NAME):
            return False
        self.folder.parent.mkdir(parents=True, exist_ok=True)
        with self._start_stop_lock():
            was_running = self._find_process() is not None
            if not was_running:
                self._launch()
            self._wait_until_ready()
            self._create_database()
        return not was_running

    def stop(self) -> bool:
        """Stop the server and wait for it to end. Return False if it was not running."""
        if not self.folder.exists():
            return False
        with self._start_stop_lock():
            process = self._find_process()
            if process is None:
                return False
            process.send_signal(signal.SIGINT)  # PostgreSQL's fast, clean shutdown
            deadline = time.monotonic() + START_STOP_TIMEOUT_S
            while self._find_process():
                if time.monotonic() > deadline:
                    raise ServiceError(f"the database has not stopped; see {self._log_file}")
                time.sleep(0.05)
            if self._socket_folder != self.folder:
                shutil.rmtree(self._socket_folder, ignore_errors=True)
        return True

    def _start_stop_lock(self) -> FileLock:
        return FileLock(self.folder.with_suffix(".lock"))

    def _find_process(self) -> psutil.Process | None:
        """Return the server's main process, or None if it is not running."""
        try:
            pid = int(self._pid_file.read_text("latin-1").split()[0])
            process = psutil.Process(pid)
            # After a crash, or in a copied home, the pid file names some other process.
            is_this_server = process.cmdline()[1:] == ["-D", str(self._data_folder)]
        except PermissionError:
            raise ServiceError(
                f"{self.folder} belongs to another user; run swellmark as that user, or set SWELLMARK_HOME"
            ) from None
        except (OSError, ValueError, IndexError, psutil.Error):
            return None
        return process if is_this_server else None

    def _accepts_connections(self, database: str) -> bool:
        try:
            Database(self.url(database=database)).close()
        except ServiceError:
            return False
        return True

    def _launch(self) -> None:
        """Create the cluster if there is none, write its configuration, and start the server's process."""
        version_file = self._data_folder / "PG_VERSION"
        major_version = version_file.read_text("ascii").strip() if version_file.exists() else None
        programs = find_programs(major_version)
        launcher = choose_launcher(self.folder)
        for folder in (self.folder, self._socket_folder):
            _make_private_folder(folder, launcher.owner)
        if not self._data_folder.exists():
            self._create_cluster(programs, launcher)
        self._write_configuration(launcher)
        log.info("starting the private database (stop it with `swellmark db stop`)")
        # The children of a killed server take a moment to notice, and until then a new one refuses to start.
        for _ in range(_LAUNCH_ATTEMPTS):
            if self._try_to_spawn(programs, launcher):
                return
            if "pre-existing shared memory" not in self._read_last_error():
                break
            time.sleep(0.5)
        raise self._explain_failed_start()

    def _try_to_spawn(self, programs: Path, launcher: Launcher) -> bool:
        """Start `postgres` and wait until it opens its socket. Return False if it exits first."""
        self._pid_file.unlink(missing_ok=True)
        self._socket_lock_file.unlink(missing_ok=True)
        with self._log_file.open("ab") as output:
            command = [str(programs / "postgres"), "-D", str(self._data_folder)]
            server = launcher.start(command, stdout=output, start_new_session=True)
        while server.poll() is None and not self._socket_lock_file.exists():
            time.sleep(0.02)
        is_running = server.returncode is None
        server.returncode = 0  # it is meant to outlive us, so Python need not warn of it
        return is_running

    def _create_cluster(self, programs: Path, launcher: Launcher) -> None:
        """Run `initdb` in a temporary folder, so that an interrupted run leaves no half-made cluster."""
        log.info("creating a private database in %s", self.folder)
        temporary = self.folder / "creating"
        shutil.rmtree(temporary, ignore_errors=True)
        command = [str(programs / "initdb"), "-D", str(temporary), "-U", OWNER_ROLE, "-A", "peer"]
        command += ["-E", "UTF8", "--locale=C", "--data-checksums"]
        with launcher.start(command, stdout=subprocess.PIPE) as initdb:
            output, _ = initdb.communicate()
        if initdb.returncode:
            problem = "; ".join(re.findall(r"(?:error|FATAL): *(.*)", output)) or output.strip()
            raise ServiceError(f"cannot create a database in {self.folder}: {problem}")
        with (temporary / "postgresql.conf").open("a", encoding="utf-8") as settings:
            settings.write("\n# Settings below this line override swellmark's.\ninclude 'swellmark.conf'\n")
        temporary.rename(self._data_folder)

    def _write_configuration(self, launcher: Launcher) -> None:
        """Write the settings and the access rules. Each start does, as the home may move or change owner."""
        host, port = self.address
        settings = (
            f"{_SERVER_SETTINGS}"
            f"unix_socket_directories = '\"{self._socket_folder}\"'\n"
            f"listen_addresses = '{host}'\n"
            f"port = {port}\n"
        )
        # The owner connects only through the socket. Other logins come over TCP, with a password.
        access_rules = (
            "local all all peer map=owner\n"
            f"host all {OWNER_ROLE} all reject\n"
            f"host {DATABASE_NAME} all all scram-sha-256\n"
        )
        system_users = {launcher.seen_as, "root"}
        if launcher.switch_to:
            system_users.add(launcher.switch_to.pw_name)
        user_map = "".join(
            f'owner "{user}" {role}\n' for user in sorted(system_users) for role in (OWNER_ROLE, READ_ROLE)
        )
        files = {"swellmark.conf": settings, "pg_hba.conf": access_rules, "pg_ident.conf": user_map}
        for name, text in files.items():
            path = self._data_folder / name
            path.write_text(f"# swellmark rewrites this file.\n{text}", encoding="utf-8")
            os.chown(path, launcher.owner, -1)

    def _wait_until_ready(self) -> None:
        start_time = time.monotonic()
        while not self._accepts_connections("postgres"):
            pid_file_text = self._pid_file.read_text("latin-1") if self._find_process() else ""
            if not pid_file_text or time.monotonic() - start_time > START_STOP_TIMEOUT_S:
                raise self._explain_failed_start()
            # The file ends with the server's state. It may have become ready since the last try.
            if pid_file_text.split()[-1] == "ready" and not self._accepts_connections("postgres"):
                raise ServiceError(
                    f"the database runs but does not answer (see {self._log_file}); run `swellmark db stop`, "
                    "then try again"
                )
            time.sleep(0.05)

    def _create_database(self) -> None:
        """Create swellmark's database and the read role, unless the database exists."""
        db = Database(self.url(database="postgres"))
        try:
            if db.value("select true from pg_database where datname = %(name)s", name=DATABASE_NAME):
                return
            if db.value("select to_regrole(%(name)s)", name=READ_ROLE) is None:
                statements = [f"create role {READ_ROLE} login"]
                for name, value in READ_SETTINGS.items():
                    statements.append(f"alter role {READ_ROLE} set {name} = '{value}'")
                db.execute("; ".join(statements))
            db.execute(f"create database {DATABASE_NAME}")
        finally:
            db.close()

    def _explain_failed_start(self) -> ServiceError:
        cause = self._read_last_error()
        return ServiceError(
            f"the database did not start: {cause}; mend that (see {self._log_file}) and try again"
        )

    def _read_last_error(self) -> str:
        """Return the last fatal message near the end of the log, or that whole end if it has none."""
        with self._log_file.open("rb") as file:
            file.seek(max(0, self._log_file.stat().st_size - _LOG_TAIL_BYTES))
            tail = file.read().decode(errors="replace")
        messages: list[str] = re.findall(r"(?:FATAL|PANIC): *(.*)", tail)
        return messages[-1] if messages else tail.strip()


def _make_private_folder(folder: Path, owner: int) -> None:
    """Make a folder that only `owner` can enter, or close an existing folder of theirs to others."""
    try:
        folder.mkdir(0o700)
        os.chown(folder, owner, -1)
    except FileExistsError:
        # In /tmp, someone else could have put a folder or a link here first.
        status = folder.lstat() if folder.parent == Path("/tmp") else folder.stat()
        if not stat.S_ISDIR(status.st_mode) or status.st_uid != owner:
            raise ServiceError(f"{folder} is not the database owner's folder; move it away") from None
        folder.chmod(0o700)
