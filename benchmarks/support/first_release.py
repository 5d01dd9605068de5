"""Run the first release's code, from the git history and on today's libraries."""

import compileall
import io
import os
import runpy
import subprocess
import sys
import tarfile
from pathlib import Path

from support.measuring import Run, run
from support.page import ROOT

PACKAGES = ("etl", "models")


def unpack_first_release(folder: Path) -> Path:
    """Unpack the code of the first release, and compile it as an installation would."""
    commit = runpy.run_path(str(ROOT / "tests/reliability/earlier.py"))["RELEASED"]["version 1"]
    command = ["git", "-c", f"safe.directory={ROOT}", "archive", commit, *PACKAGES, "sql", "dags"]
    with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(command, cwd=ROOT))) as archive:
        archive.extractall(folder, filter="data")
    compileall.compile_dir(folder, quiet=1)
    return folder


def run_version(code: Path, home: Path, *arguments: object) -> Run:
    """Run a command in a home, with the version of swellmark whose code is in a folder."""
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(str(code / package) for package in PACKAGES),
        "SWELLMARK_HOME": str(home),
        "SWELLMARK_DATABASE_URL": "",
    }
    return run([sys.executable, "-m", "swellmark", *arguments], environment)
