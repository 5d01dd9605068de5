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
    """Find SWAN's executable, from a path or from a name on the PATH."""
    expanded = os.path.expanduser(executable)  # noqa: PTH111, as a Path would drop a leading "./"
    if path := shutil.which(expanded):
        return Path(path).absolute()
    cause = "is not an executable file" if Path(expanded).exists() else "was not found"
    raise InputError(
        f"SWAN's executable {str(executable)!r} {cause}. SWAN does not come with swellmark: "
        "install it and give the path of its swan.exe, or use the built-in model."
    )


def _kill_process_tree(process: "subprocess.Popen[bytes]") -> None:
    """Kill a process's group, and any descendants that have left it, as those of an MPI launcher do."""
    descendants = []
    if process.poll() is None:
        with suppress(psutil.Error):
            descendants = psutil.Process(process.pid).children(recursive=True)
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    for descendant in descendants:
        with suppress(psutil.Error):
            descendant.kill()
    process.wait()


def kill_running_swan() -> None:
    """Kill every SWAN that this process has started and that is still running.

    An interrupt needs this, as it reaches neither the threads that wait on SWAN nor SWAN's own session.
    """
    for process in list(_running):
        _kill_process_tree(process)


def run_swan(executable: Path, folder: Path, timeout_s: float) -> int | None:
    """Run SWAN in a folder, and return its exit status, or None after the time-out.

    Its children end with it.
    """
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
        _kill_process_tree(process)
