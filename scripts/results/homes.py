"""Run swellmark's commands in a home that is thrown away afterwards."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from swellmark.config.home import Home
from swellmark.db.admin.server import PrivateServer


@dataclass(frozen=True)
class ScratchHome:
    """A home that runs commands when called. The tests pass their own `Swellmark` in its place."""

    home: Path

    def __call__(self, *arguments: object) -> str:
        """Run a command, and return what it printed."""
        words = [str(argument) for argument in arguments]
        finished = subprocess.run(
            [sys.executable, "-m", "swellmark", *words],
            env=os.environ | {"SWELLMARK_HOME": str(self.home)},
            capture_output=True,
            text=True,
            check=False,
        )
        if finished.returncode:
            sys.exit(f"swellmark {' '.join(words)} failed:\n{finished.stdout}{finished.stderr}")
        return finished.stdout

    def json(self, *arguments: object) -> Any:
        """Run a command with `--json`, and return its result."""
        return json.loads(self(*arguments, "--json"))


@contextmanager
def open_scratch_home() -> Iterator[ScratchHome]:
    """Yield an empty home. When the block ends, stop its database and delete it."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            yield ScratchHome(Path(folder))
        finally:
            PrivateServer(Home(Path(folder)).database).stop()
