"""Run the benchmarks, each of which rewrites its tables on the performance page.

Name some, as in `ingest serving`, to run only those. One that fails does not stop the others.
"""

import compileall
import subprocess
import sys
import time
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[1] / "benchmarks"
PROJECTION = "projection"
"""It comes last, as it uses the costs that the others measure."""


def main() -> None:
    """Run the chosen benchmarks in turn, and list how each went."""
    known_names = sorted(script.stem for script in FOLDER.glob("*.py"))
    names = sys.argv[1:] or known_names
    if unknown := set(names) - set(known_names):
        sys.exit(f"there is no benchmark {', '.join(sorted(unknown))}; choose from {', '.join(known_names)}")
    for package in ("etl", "models"):  # as an installation does, so that no start-up includes it
        compileall.compile_dir(FOLDER.parent / package, quiet=1)
    outcomes = []
    failed = []
    for name in [*(name for name in names if name != PROJECTION), PROJECTION]:
        started = time.perf_counter()
        status = subprocess.run([sys.executable, FOLDER / f"{name}.py"], check=False).returncode
        outcomes.append(f"{name}: {'FAILED' if status else 'done'} in {time.perf_counter() - started:.0f} s")
        if status:
            failed.append(name)
    print("", *outcomes, sep="\n")
    if failed:
        sys.exit(f"the page keeps the earlier figures of: {', '.join(failed)}")


if __name__ == "__main__":
    main()
