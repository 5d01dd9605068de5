"""How soon the quickest commands answer."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

from support import world
from support.measuring import seconds
from support.page import choose_size, format_seconds, write_table

COMMANDS = (("--help",), ("sql", "select count(*) from waves.release"))


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as scratch,
        world.installation(Path(scratch)) as swellmark,
        write_table("starting", "command", "time") as table,
    ):
        for words in COMMANDS:
            ask = partial(subprocess.check_output, [world.PROGRAM, *words], env=swellmark.environment)
            table.add(f"`swellmark {words[0]}`", format_seconds(seconds(ask, choose_size(9, 1))))


if __name__ == "__main__":
    main()
