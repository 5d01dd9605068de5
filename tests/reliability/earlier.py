"""Build a home with the code of a named commit."""

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

RELEASED = {"version 1": "a59be11c21b89cd728f9d52c258684ed3fad3912"}
"""The commit of each released version. Add a line with every release."""

_REPOSITORY = Path(__file__).parents[2]
_PROGRAM = """
import contextlib, io, json, sys
import swellmark
from swellmark.cli.main import main
assert swellmark.__file__.startswith(sys.argv[1]), swellmark.__file__
printed = []
for command in json.load(sys.stdin):
    sys.argv = ["swellmark", *command]
    with contextlib.redirect_stdout(io.StringIO()) as out:
        try:
            main()
        except SystemExit as stop:
            assert not stop.code, command
    printed.append(out.getvalue())
print(json.dumps(printed))
"""


def run_at(commit, folder, swellmark, commands):
    """Run commands with a commit's code, unpacked in `folder`, and return what each printed.

    That code runs on today's libraries.
    """
    if not (_REPOSITORY / ".git").exists():
        pytest.skip("earlier code comes from a git checkout")
    git = ["git", "-c", f"safe.directory={_REPOSITORY}", "-C", _REPOSITORY]
    archive = subprocess.check_output([*git, "archive", commit, "etl", "models", "sql", "dags"])
    with tarfile.open(fileobj=io.BytesIO(archive)) as code:
        code.extractall(folder, filter="data")
    path = {"PYTHONPATH": os.pathsep.join(str(folder / package) for package in ("etl", "models"))}
    printed = subprocess.check_output(
        [sys.executable, "-c", _PROGRAM, folder],
        input=json.dumps([list(map(str, command)) for command in commands]).encode(),
        env=os.environ | swellmark.environment | path,
    )
    return json.loads(printed)
