"""Find the user's SWAN, and run it in a folder without a shell."""

import os
import shutil
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import psutil

from swellmark.swan.output_files import CONSOLE_FILE
from swellmark.util.errors import InputError

_running: set["subprocess.Popen[bytes]"] = set()


def find_swan(executable: str | Path) -> Path:
    """A path, or a name on the PATH."""
    named = os.path.expanduser(executable)  # noqa: PTH111, as a Path would drop a leading "./"
    if found := shutil.which(named):
        return Path(found).absolute()
    cause = "is not an executable file" if Path(named).exists() else "was not found"
    raise InputError(
        f"SWAN's executable {str(executable)!r} {cause}. SWAN does not come with swellmark: "
        "install it and give the path of its swan.exe, or use the built-in model."
    )


def _end(process: "subprocess.Popen[bytes]") -> None:
    """Its group, and any descendants that have left the group, as those of an MPI launcher do."""
    strays = []
    if process.poll() is None:
        with suppress(psutil.Error):
            strays = psutil.Process(process.pid).children(recursive=True)
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    for stray in strays:
        with suppress(psutil.Error):
            stray.kill()
    process.wait()


def kill_running_swan() -> None:
    """For an interrupt, which reaches neither the threads that wait on SWAN nor SWAN's own session."""
    for process in list(_running):
        _end(process)


def run_swan(executable: Path, folder: Path, timeout_s: float) -> int | None:
    """The exit status, or None after the time-out. Its children end with it."""
    # Cases run side by side, so a threaded build gets one core unless the user says otherwise.
    environment = {"OMP_NUM_THREADS": "1", **os.environ}
    with (folder / CONSOLE_FILE).open("wb") as console:
        try:
            process = subprocess.Popen(
                [executable],
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=console,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        except OSError as error:
            raise InputError(f"SWAN's executable {executable} cannot be started: {error.strerror}") from error
    _running.add(process)
    try:
        return process.wait(timeout_s)
    except subprocess.TimeoutExpired:
        return None
    finally:
        _running.discard(process)
        _end(process)
