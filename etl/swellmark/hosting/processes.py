"""Keep a few programs running together, and leave none behind."""

import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from shutil import copyfile, which

import psutil

from swellmark.util.errors import ServiceError
from swellmark.util.redaction import redact_secrets

_START_TIMEOUT_S = 300
_STOP_GRACE_S = 10
_POLL_INTERVAL_S = 0.5
_MAX_LOG_BYTES = 50_000_000
_MAX_QUOTED_CHARACTERS = 300
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@dataclass
class ProcessSupervisor:
    """Named child processes that share an environment. Each logs to a file of its own."""

    logs: Path
    """The folder of the log files."""
    environment: Mapping[str, str]
    running: dict[str, "subprocess.Popen[bytes]"] = field(default_factory=dict)

    def start(self, name: str, command: Sequence[str]) -> None:
        """Start a program in the background.

        It gets a session of its own, so that Ctrl-C reaches us alone and we choose the order of stopping.
        """
        if which("setpriv"):  # the child then stops even if we are killed
            command = ["setpriv", "--pdeathsig", "TERM", *command]
        self.logs.mkdir(parents=True, exist_ok=True)
        with self._log_file(name).open("ab") as log:
            self.running[name] = subprocess.Popen(
                command,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def run(self, name: str, command: Sequence[str]) -> None:
        """Run a program to its end, and raise `ServiceError` if it fails."""
        self.start(name, command)
        if self.running[name].wait() != 0:
            raise self._stopped_error(name)
        del self.running[name]

    def wait_until(self, is_ready: Callable[[], bool]) -> None:
        """Wait for `is_ready`, and raise `ServiceError` if that takes too long or a program ends."""
        deadline = time.monotonic() + _START_TIMEOUT_S
        while not is_ready():
            self._sleep_and_check()
            if time.monotonic() > deadline:
                raise ServiceError(f"the services did not come up in {_START_TIMEOUT_S} s; see {self.logs}")

    def watch(self, meanwhile: Callable[[], None] = lambda: None) -> None:
        """Call `meanwhile` repeatedly until we are interrupted. Raise `ServiceError` if a program ends."""
        while True:
            self._sleep_and_check()
            meanwhile()

    def stop(self) -> None:
        """Stop every program and its descendants.

        The last started stops first, as tasks report to the server that came before them.
        """
        for process in reversed(self.running.values()):
            process_tree = _list_process_tree(process.pid)
            process.terminate()  # it gets the first chance to stop its own children
            for stop_signal in (signal.SIGTERM, signal.SIGKILL):
                _, survivors = psutil.wait_procs(process_tree, _STOP_GRACE_S)
                for survivor in survivors:
                    with suppress(psutil.Error):
                        survivor.send_signal(stop_signal)
            process.wait()

    def _sleep_and_check(self) -> None:
        time.sleep(_POLL_INTERVAL_S)
        for name, process in self.running.items():
            if process.poll() is not None:
                raise self._stopped_error(name)
            self._rotate_log_if_large(name)

    def _rotate_log_if_large(self, name: str) -> None:
        log_file = self._log_file(name)
        if log_file.exists() and log_file.stat().st_size > _MAX_LOG_BYTES:
            # Copied and emptied, not renamed, as the program keeps it open.
            copyfile(log_file, self._log_file(f"{name}.old"))
            log_file.write_bytes(b"")

    def _log_file(self, name: str) -> Path:
        return self.logs / f"{name}.log"

    def _stopped_error(self, name: str) -> ServiceError:
        """Build the error for a program that has ended, quoting the last line of its log."""
        log_file = self._log_file(name)
        last_line = log_file.read_text(errors="replace").strip().rpartition("\n")[2]
        message = f"the {name} stopped ({last_line[-_MAX_QUOTED_CHARACTERS:]}); see {log_file}"
        return ServiceError(redact_secrets(message))


def _list_process_tree(pid: int) -> list[psutil.Process]:
    """List a process and all its descendants, or nothing if it has gone."""
    try:
        parent = psutil.Process(pid)
        return [parent, *parent.children(recursive=True)]
    except psutil.Error:
        return []


@contextmanager
def supervise_until_signalled(logs: Path, environment: Mapping[str, str]) -> Iterator[ProcessSupervisor]:
    """Provide a supervisor, and stop all its programs when the block ends.

    Ctrl-C, SIGTERM or a closed terminal ends the block quietly. Later signals are ignored, so that they
    cannot cut the stopping short.
    """
    supervisor = ProcessSupervisor(logs, environment)
    for stop_signal in _STOP_SIGNALS:
        is_under_nohup = stop_signal == signal.SIGHUP and signal.getsignal(stop_signal) == signal.SIG_IGN
        if not is_under_nohup:
            signal.signal(stop_signal, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            yield supervisor
    finally:
        for stop_signal in _STOP_SIGNALS:
            signal.signal(stop_signal, signal.SIG_IGN)
        supervisor.stop()
