"""Run a command in a forked child, and let something happen at one of its steps.

A step is the moment before an SQL statement, or before a file is opened for writing, renamed, linked, locked
against writing or deleted, or a folder is made. The product knows nothing of this.
"""

import io
import json
import os
import signal
import sys
import tempfile
import threading
import time
import traceback
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from functools import wraps
from pathlib import Path

import psutil

from swellmark.cli.main import main
from swellmark.db.connection import Database
from swellmark.pipeline.calibration import run as calibrate
from swellmark.pipeline.correction import run as correct
from swellmark.pipeline.ingest import downloaded_files, fetch
from swellmark.pipeline.qc import run as qc
from swellmark.pipeline.release import run as publish

STAGES = {
    "fetch": (fetch, "fetch_sources"),
    "ingest": (downloaded_files, "ingest_downloads"),
    "qc": (qc, "rerun_qc"),
    "calibrate": (calibrate, "calibrate_altimeters"),
    "correct": (correct, "correct_hindcasts"),
    "publish": (publish, "publish_release"),
}
_ON_FILES = {"os.rename", "os.link", "os.symlink", "os.remove", "os.rmdir", "os.mkdir", "os.chmod"}


@dataclass(frozen=True)
class Step:
    stage: str
    number: int
    """Within the stage."""
    action: str
    subject: str

    @property
    def place(self):
        return self.stage, self.number


@dataclass(frozen=True)
class Ending:
    status: int
    said: str
    steps: list


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def failing(number):
    """A blow that fails the step itself."""

    def blow():
        raise OSError(number, os.strerror(number))

    return blow


def wait_for(condition, patience_s=60):
    deadline = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def kill_server(folder, with_children=True):
    """Without its children, they end by themselves once they notice."""
    server = psutil.Process(int((folder / "data/postmaster.pid").read_text().split()[0]))
    server.suspend()  # or it would start others
    for process in [server, *server.children() * with_children]:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    while _lives(server):
        os.sched_yield()


def _lives(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


class Child:
    """`at_step` is called with each step, in the child."""

    def __init__(self, swellmark, *arguments, at_step=lambda step: None):
        self._said, self._steps = (tempfile.TemporaryFile("a+", buffering=1) for _ in range(2))  # noqa: SIM115
        self.pid = os.fork()
        if self.pid == 0:
            status = 0
            try:
                os.environ.update(swellmark.environment)
                sys.argv, sys.stdout, sys.stderr = (
                    ["swellmark", *map(str, arguments)],
                    io.StringIO(),
                    self._said,
                )
                _Watch(str(swellmark.home.parent), at_step, self._steps).start()
                main()
            except SystemExit as stop:
                status = stop.code or 0
            except BaseException:
                status = 99
                traceback.print_exc()
            finally:
                os._exit(status)

    @property
    def said(self):
        return os.pread(self._said.fileno(), 1 << 20, 0).decode()

    @property
    def has_ended(self):
        return not _lives(psutil.Process(self.pid))

    def wait(self):
        status = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        with self._said, self._steps:
            self._said.seek(0)
            self._steps.seek(0)
            return Ending(status, self._said.read(), [Step(*json.loads(line)) for line in self._steps])


def strike(swellmark, *arguments, at, blow):
    """`at` is a step, or a test that the first such step passes."""
    struck = []

    def at_step(step):
        if not struck and (step.place == at.place if isinstance(at, Step) else at(step)):
            struck.append(step)
            blow()

    return Child(swellmark, *arguments, at_step=at_step).wait()


class Paused(Child):
    """It stands still before the first step that passes the test, until it is waited for."""

    def __init__(self, swellmark, *arguments, at):
        paused = []

        def at_step(step):
            if not paused and at(step):
                paused.append(step)
                os.kill(os.getpid(), signal.SIGSTOP)

        super().__init__(swellmark, *arguments, at_step=at_step)
        assert os.WIFSTOPPED(os.waitpid(self.pid, os.WUNTRACED)[1]), self.said

    def wait(self):
        os.kill(self.pid, signal.SIGCONT)
        return super().wait()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.ending = self.wait()


class _Watch:
    def __init__(self, folder, at_step, record):
        self.folder, self.at_step, self.record = folder, at_step, record
        self.stage, self.counts, self.lock, self.busy = "other", Counter(), threading.RLock(), False

    def start(self):
        for name, (module, function) in STAGES.items():
            setattr(module, function, self._in_stage(name, getattr(module, function)))
        for name in ("execute", "rows", "insert", "copy_in", "copying_in", "copy_out", "copy_text"):
            setattr(Database, name, self._as_step(getattr(Database, name)))
        sys.addaudithook(self._audit)

    def _in_stage(self, name, function):
        @wraps(function)
        def staged(*arguments, **options):
            self.stage = name
            try:
                return function(*arguments, **options)
            finally:
                self.stage = "other"

        return staged

    def _as_step(self, method):
        def stepping(db, sql, /, *arguments, **parameters):
            self._step("sql", " ".join(sql.split())[:80])
            return method(db, sql, *arguments, **parameters)

        return stepping

    def _audit(self, event, arguments):
        if event in _ON_FILES or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)):
            paths = [str(argument) for argument in arguments[:2] if isinstance(argument, str | Path)][
                : 1 + (event != "open")
            ]
            # A bare name is one that `rmtree` deletes.
            if paths and (paths[-1].startswith(self.folder) or "/" not in paths[-1]):
                self._step(event.removeprefix("os."), paths[-1])

    def _step(self, action, subject):
        with self.lock:
            if self.busy:  # the blow's own doing
                return
            self.busy = True
            try:
                self.counts[self.stage] += 1
                step = Step(self.stage, self.counts[self.stage], action, subject)
                print(json.dumps(list(vars(step).values())), file=self.record)
                self.at_step(step)
            finally:
                self.busy = False
