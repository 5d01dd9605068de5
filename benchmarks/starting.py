"""How soon the quickest commands answer."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

from support import world
from support.measuring import seconds

TARGETS_S = {("--help",): 0.3, ("sql", "select count(*) from waves.release"): 1.0}


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, world.installation(Path(scratch)) as swellmark:
        for words, target in TARGETS_S.items():
            command = [str(world.PROGRAM), *words]
            taken = seconds(partial(subprocess.check_output, command, env=swellmark.environment), 11)
            verdict = "met" if taken < target else "MISSED"
            print(f"swellmark {words[0]}: {taken:.2f} s (target {target:g} s: {verdict})")


if __name__ == "__main__":
    main()
