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

START_S = 300
GRACE_S = 10
LARGEST_LOG = 50_000_000


@dataclass
class ProcessSupervisor:
    logs: Path
    environment: Mapping[str, str]
    running: dict[str, "subprocess.Popen[bytes]"] = field(default_factory=dict)

    def start(self, name: str, command: Sequence[str]) -> None:
        """In a session of its own, so that Ctrl-C reaches us alone and we choose the order of stopping."""
        tether = ["setpriv", "--pdeathsig", "TERM"] if which("setpriv") else []  # for when we are killed
        self.logs.mkdir(parents=True, exist_ok=True)
        with self._log(name).open("ab") as log:
            self.running[name] = subprocess.Popen(
                [*tether, *command],
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def run(self, name: str, command: Sequence[str]) -> None:
        self.start(name, command)
        if self.running[name].wait():
            raise self._ended(name)
        del self.running[name]

    def wait_until(self, ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + START_S
        while not ready():
            self._check()
            if time.monotonic() > deadline:
                raise ServiceError(f"the services did not come up in {START_S} s; see {self.logs}")

    def watch(self) -> None:
        """Until one ends, or we are interrupted."""
        while True:
            self._check()

    def _check(self) -> None:
        time.sleep(0.5)
        for name, process in self.running.items():
            if process.poll() is not None:
                raise self._ended(name)
            if self._log(name).exists() and self._log(name).stat().st_size > LARGEST_LOG:
                copyfile(self._log(name), self._log(f"{name}.old"))
                self._log(name).write_bytes(b"")

    def _log(self, name: str) -> Path:
        return self.logs / f"{name}.log"

    def _ended(self, name: str) -> ServiceError:
        last = self._log(name).read_text(errors="replace").strip().rpartition("\n")[2]
        return ServiceError(redact_secrets(f"the {name} stopped ({last[-300:]}); see {self._log(name)}"))

    def stop(self) -> None:
        """The last started first, as tasks report to the server that came before them."""
        for process in reversed(self.running.values()):
            family = _family(process.pid)
            process.terminate()
            for harsher in (signal.SIGTERM, signal.SIGKILL):
                for one in psutil.wait_procs(family, GRACE_S)[1]:
                    with suppress(psutil.Error):
                        one.send_signal(harsher)
            process.wait()


def _family(pid: int) -> list[psutil.Process]:
    try:
        parent = psutil.Process(pid)
        return [parent, *parent.children(recursive=True)]
    except psutil.Error:
        return []


@contextmanager
def supervise_until_signalled(logs: Path, environment: Mapping[str, str]) -> Iterator[ProcessSupervisor]:
    """Ctrl-C, SIGTERM or a closed terminal ends the block quietly.

    Later signals are ignored, so that all stops.
    """
    processes, numbers = ProcessSupervisor(logs, environment), (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    for number in numbers:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            yield processes
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)
        processes.stop()
