"""The private PostGIS server of a home.

Until an analyst needs a port, it has only a socket closed to others.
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
OWNER_ROLE, INGEST_ROLE, READ_ROLE = "swellmark_admin", "swellmark_ingest", "swellmark_read"
READ_SETTINGS = {"statement_timeout": "5min", "default_transaction_read_only": "on"}
# PostGIS rates its functions so dear that a query of a thousand rows would start workers, and wait for them.
READ_SETTINGS |= {"parallel_setup_cost": "100000", "jit": "off"}
_CLOSED = ("", 5432)  # the port then only names the socket
START_STOP_TIMEOUT_S = 600  # recovery after a crash replays up to max_wal_size
LOCKS_PER_TRANSACTION = 256  # a query of all missions locks each year's partition and its indexes

_SETTINGS = f"""\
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
    folder: Path

    @property
    def _data(self) -> Path:
        return self.folder / "data"

    @property
    def _log(self) -> Path:
        return self.folder / "server.log"

    @property
    def _sockets(self) -> Path:
        """A socket's path holds about 100 bytes, and lists of paths are split at commas."""
        if re.fullmatch(r"[\w/. -]{1,85}", str(self.folder), re.ASCII):
            return self.folder
        return Path("/tmp", f"swellmark-{hash_values(str(self.folder))[:20]}")

    @property
    def address(self) -> tuple[str, int]:
        """The host and port on which logins with a password can reach it.

        The host is empty if they cannot.
        """
        try:
            host, port = (self.folder / "address").read_text("ascii").split()
        except (FileNotFoundError, PermissionError):
            return _CLOSED
        return host, int(port)

    def listen_on(self, host: str, port: int) -> None:
        """From its next start."""
        (self.folder / "address").write_text(f"{host} {port}\n", encoding="ascii")

    @property
    def _socket_lock(self) -> Path:
        return self._sockets / f".s.PGSQL.{self.address[1]}.lock"

    def url(self, role: str = OWNER_ROLE, database: str = DATABASE_NAME) -> str:
        return f"postgresql://{role}@/{database}?host={quote(str(self._sockets))}&port={self.address[1]}"

    def start(self) -> bool:
        """Create and start whatever is missing. False if it ran already."""
        if self._process() and self._answers(DATABASE_NAME):
            return False
        self.folder.parent.mkdir(parents=True, exist_ok=True)
        with self._lock():
            running = self._process() is not None
            if not running:
                self._launch()
            self._wait_until_ready()
            self._create_database()
        return not running

    def stop(self) -> bool:
        """False if it was not running."""
        if not self.folder.exists():
            return False
        with self._lock():
            if (process := self._process()) is None:
                return False
            process.send_signal(signal.SIGINT)  # PostgreSQL's fast, clean shutdown
            deadline = time.monotonic() + START_STOP_TIMEOUT_S
            while self._process():
                if time.monotonic() > deadline:
                    raise ServiceError(f"the database has not stopped; see {self._log}")
                time.sleep(0.05)
            if self._sockets != self.folder:
                shutil.rmtree(self._sockets, ignore_errors=True)
        return True

    def _lock(self) -> FileLock:
        return FileLock(self.folder.with_suffix(".lock"))

    def _process(self) -> psutil.Process | None:
        """After a crash, or in a copied home, the pid file names some other process."""
        try:
            process = psutil.Process(int((self._data / "postmaster.pid").read_text("latin-1").split()[0]))
            return process if process.cmdline()[1:] == ["-D", str(self._data)] else None
        except PermissionError:
            raise ServiceError(
                f"{self.folder} belongs to another user; run swellmark as that user, or set SWELLMARK_HOME"
            ) from None
        except (OSError, ValueError, IndexError, psutil.Error):
            return None

    def _answers(self, database: str) -> bool:
        try:
            Database(self.url(database=database)).close()
        except ServiceError:
            return False
        return True

    def _launch(self) -> None:
        version = self._data / "PG_VERSION"
        programs = find_programs(version.read_text("ascii").strip() if version.exists() else None)
        launcher = choose_launcher(self.folder)
        for folder in (self.folder, self._sockets):
            _make_private(folder, launcher.owner)
        if not self._data.exists():
            self._create_cluster(programs, launcher)
        self._configure(launcher)
        log.info("starting the private database (stop it with `swellmark db stop`)")
        # The children of a killed server take a moment to notice, and until then a new one refuses to start.
        for _ in range(20):
            if self._spawn(programs, launcher):
                return
            if "pre-existing shared memory" not in self._last_words():
                break
            time.sleep(0.5)
        raise self._not_started()

    def _spawn(self, programs: Path, launcher: Launcher) -> bool:
        (self._data / "postmaster.pid").unlink(missing_ok=True)
        self._socket_lock.unlink(missing_ok=True)
        with self._log.open("ab") as output:
            command = [str(programs / "postgres"), "-D", str(self._data)]
            server = launcher.start(command, stdout=output, start_new_session=True)
        while server.poll() is None and not self._socket_lock.exists():
            time.sleep(0.02)
        started = server.returncode is None
        server.returncode = 0  # it is meant to outlive us, so Python need not warn of it
        return started

    def _create_cluster(self, programs: Path, launcher: Launcher) -> None:
        """Aside, so that an interrupted run leaves no half-made cluster."""
        log.info("creating a private database in %s", self.folder)
        aside = self.folder / "creating"
        shutil.rmtree(aside, ignore_errors=True)
        command = [str(programs / "initdb"), "-D", str(aside), "-U", OWNER_ROLE, "-A", "peer", "-E", "UTF8"]
        with launcher.start([*command, "--locale=C", "--data-checksums"], stdout=subprocess.PIPE) as initdb:
            output = initdb.communicate()[0]
        if initdb.returncode:
            problem = "; ".join(re.findall(r"(?:error|FATAL): *(.*)", output)) or output.strip()
            raise ServiceError(f"cannot create a database in {self.folder}: {problem}")
        with (aside / "postgresql.conf").open("a", encoding="utf-8") as settings:
            settings.write("\n# Settings below this line override swellmark's.\ninclude 'swellmark.conf'\n")
        aside.rename(self._data)

    def _configure(self, launcher: Launcher) -> None:
        """At each start, as the home may have moved or changed hands."""
        users = sorted(
            {launcher.seen_as, "root", launcher.switch_to.pw_name if launcher.switch_to else "root"}
        )
        files = {
            "swellmark.conf": f"{_SETTINGS}unix_socket_directories = '\"{self._sockets}\"'\n"
            + "listen_addresses = '{}'\nport = {}\n".format(*self.address),
            "pg_hba.conf": "local all all peer map=owner\n"
            f"host all {OWNER_ROLE} all reject\nhost {DATABASE_NAME} all all scram-sha-256\n",
            "pg_ident.conf": "".join(
                f'owner "{user}" {role}\n' for user in users for role in (OWNER_ROLE, READ_ROLE)
            ),
        }
        for name, text in files.items():
            (self._data / name).write_text(f"# swellmark rewrites this file.\n{text}", encoding="utf-8")
            os.chown(self._data / name, launcher.owner, -1)

    def _wait_until_ready(self) -> None:
        started = time.monotonic()
        while not self._answers("postgres"):
            lines = (self._data / "postmaster.pid").read_text("latin-1") if self._process() else ""
            if not lines or time.monotonic() - started > START_STOP_TIMEOUT_S:
                raise self._not_started()
            if lines.split()[-1] == "ready" and not self._answers("postgres"):
                raise ServiceError(
                    f"the database runs but does not answer (see {self._log}); run `swellmark db stop`, "
                    "then try again"
                )
            time.sleep(0.05)

    def _create_database(self) -> None:
        db = Database(self.url(database="postgres"))
        try:
            if not db.value("select true from pg_database where datname = %(name)s", name=DATABASE_NAME):
                if db.value("select to_regrole(%(name)s)", name=READ_ROLE) is None:
                    limits = (
                        f"alter role {READ_ROLE} set {name} = '{one}'" for name, one in READ_SETTINGS.items()
                    )
                    db.execute("; ".join([f"create role {READ_ROLE} login", *limits]))
                db.execute(f"create database {DATABASE_NAME}")
        finally:
            db.close()

    def _not_started(self) -> ServiceError:
        return ServiceError(
            f"the database did not start: {self._last_words()}; mend that (see {self._log}) and try again"
        )

    def _last_words(self) -> str:
        with self._log.open("rb") as file:
            file.seek(max(0, self._log.stat().st_size - 4000))
            text = file.read().decode(errors="replace")
        return str([text.strip(), *re.findall(r"(?:FATAL|PANIC): *(.*)", text)][-1])


def _make_private(folder: Path, owner: int) -> None:
    try:
        folder.mkdir(0o700)
        os.chown(folder, owner, -1)
    except FileExistsError:
        # In /tmp, someone else could have put a folder or a link here first.
        found = folder.lstat() if folder.parent == Path("/tmp") else folder.stat()
        if not stat.S_ISDIR(found.st_mode) or found.st_uid != owner:
            raise ServiceError(f"{folder} is not the database owner's folder; move it away") from None
        folder.chmod(0o700)
