"""Run with mounts of its own: put the world and its database on a small disk, and fill that."""

import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

from tests.loopback import Loopback
from tests.reliability.kill_points import Child, strike
from tests.reliability.world import World, check_failed_cleanly, drawing_once

NO_ROOM = "No space left|HDF error|database failed|database did not start"
STAGES_AND_FREE_BYTES = (
    ("fetch", 0),
    ("fetch", 30_000),
    ("ingest", 0),
    ("ingest", 100_000),
    ("calibrate", 0),
    ("publish", 0),
    ("publish", 20_000),
    ("publish", 100_000),
    ("publish", 300_000),
)


def fill(filler, free):
    with filler.open("wb") as file:
        os.posix_fallocate(file.fileno(), 0, shutil.disk_usage(filler.parent).free - free)


def run(*command):
    subprocess.run(command, check=True)


def main(folder):
    run("mount", "-t", "tmpfs", "-o", "size=400M", "none", folder)
    filler = folder / "filler"
    with Loopback() as web, World(folder, web).prepared() as world, drawing_once():
        for stage, free in STAGES_AND_FREE_BYTES:
            at, blow = lambda step, stage=stage: step.stage == stage, partial(fill, filler, free)
            ending = strike(world.go_back("before"), "update", at=at, blow=blow)
            print(stage, free, ending.said)
            check_failed_cleanly(world, ending, NO_ROOM, filler.unlink)

        swellmark = world.go_back("before")
        world.server.stop()
        fill(filler, 0)
        ending = Child(swellmark, "update").wait()
        print("start", ending.said)
        check_failed_cleanly(world, ending, NO_ROOM, filler.unlink)

        for name in ("downloads", "releases", "."):
            closed = world.go_back("before").home / name
            world.server.stop()
            run("mount", "--bind", "-o", "ro", closed, closed)
            ending = Child(swellmark, "update").wait()
            print(name, ending.said)
            assert "Read-only file system" in swellmark("doctor", "--quick", status=1).out
            check_failed_cleanly(world, ending, "Read-only file system", partial(run, "umount", closed))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
