"""Run one piece of work with swellmark and with a peer: each in its own process, on the same arrays.

`measure` is the benchmark's end, and `serve` that of a script in `peers/`.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import chdir
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from support.measuring import run, seconds
from support.page import PEER_COLUMNS, Table

Arrays = Mapping[str, NDArray[Any]]
Work = Callable[[], Arrays]

SCIENCE_COLUMNS = (*PEER_COLUMNS, "peak memory, ours and theirs")
HERE = Path(__file__).resolve().parents[1]
# swellmark and scipy run in the project's environment.
REQUIREMENTS = {
    "bluemath": ["bluemath-tk==1.3", "pytz"],
    "cmethods": ["python-cmethods==2.3.2"],
    "pyextremes": ["pyextremes==2.6.1"],
    "wavy": ["wavyopen==0.4.5", "setuptools<81"],
    "xsdba": ["xsdba==0.7.0", "fastnanquantile"],
}


@dataclass(frozen=True)
class Measured:
    name: str
    seconds: float
    processor_seconds: float
    peak_mb: float
    """Of the whole process: the interpreter, its imports and the data too."""
    answer: Arrays


@cache
def _python(tool: str) -> Path:
    if tool not in REQUIREMENTS:
        return Path(sys.executable)
    folder = HERE.parent / ".peers" / tool
    uv = shutil.which("uv", path=f"{HERE.parent / '.tools/bin'}{os.pathsep}{os.environ['PATH']}")
    if uv is None:
        sys.exit("uv is needed to install the peers: run `make setup`")
    subprocess.run([uv, "venv", "-q", "--allow-existing", "-p", sys.executable, folder], check=True)
    subprocess.run([uv, "pip", "install", "-q", "-p", folder, "psutil", *REQUIREMENTS[tool]], check=True)
    return folder / "bin/python"


def measure(tool: str, work: str, given: Mapping[str, Any], repeats: int = 1) -> Measured:
    """The median time of what the function `work` in `peers/with_<tool>.py` returns."""
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "given.npz"), **given)
        command = [_python(tool), HERE / f"peers/with_{tool}.py", work, folder, repeats]
        done = run(command, os.environ | {"PYTHONPATH": str(HERE)})
        with np.load(Path(folder, "answer.npz")) as saved:
            answer = dict(saved)
    wall, processor = answer.pop("clocks").tolist()
    return Measured(tool, wall, processor, done.largest_mb, answer)


def serve(*preparations: Callable[..., Work]) -> None:
    """A preparation puts the arrays into the tool's own types, and is not timed."""
    name, folder, repeats = sys.argv[1], sys.argv[2], int(sys.argv[3])
    with chdir(folder):  # some peers write logs where they stand
        with np.load("given.npz") as given:
            work = {preparation.__name__: preparation for preparation in preparations}[name](**given)
        answer: dict[str, Any] = {}

        def once() -> None:
            answer.clear()
            answer.update(work())

        started = time.process_time()
        wall = seconds(once, repeats)
        np.savez("answer.npz", clocks=[wall, (time.process_time() - started) / repeats], **answer)


def agree(what: str, apart: float, limit: float) -> str:
    """Ends the benchmark if the answers differ, or are NaN. Otherwise gives a note for the report."""
    if not apart <= limit:
        sys.exit(f"the answers differ: {what} {apart:.3g}, and the limit is {limit:g}")
    return f"{what} {apart:.2g}"


def add_to_table(table: Table, work: str, peer: str, ours: Measured, theirs: Measured, *notes: str) -> None:
    """Add a row to a table with `SCIENCE_COLUMNS`, and print the notes on how well the answers agree."""
    memory = f"{ours.peak_mb:.0f} and {theirs.peak_mb:.0f} MB"
    table.add_comparison(work, peer, ours.seconds, theirs.seconds, memory)
    print("; ".join(notes), flush=True)
