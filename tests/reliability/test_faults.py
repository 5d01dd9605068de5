"""A fault of the disk or the connection is explained, blames no file, and leaves a retry that works."""

import errno
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from swellmark.pipeline.ingest import record_loading
from tests.harness import Swellmark
from tests.reliability.kill_points import STAGES, failing, strike
from tests.reliability.world import check_failed_cleanly
from tests.synthetic import cell

slow = pytest.mark.slow


def quick_for(quick, cases):
    return [case if case == quick else pytest.param(case, marks=slow) for case in cases]


@pytest.mark.parametrize("stage", quick_for("publish", ["fetch", "publish"]))
@pytest.mark.parametrize("number", quick_for(errno.ENOSPC, [errno.ENOSPC, errno.EROFS, errno.EACCES]))
def test_a_write_that_fails(world, pending, steps, stage, number):
    step = [step for step in steps if (step.stage, step.action) == (stage, "rename")][1]
    ending = strike(pending, "update", at=step, blow=failing(number))
    check_failed_cleanly(world, ending, os.strerror(number))


@pytest.mark.parametrize("stage", quick_for("ingest", STAGES))
def test_a_connection_that_is_lost(world, pending, steps, stage):
    own = [step for step in steps if (step.stage, step.action) == (stage, "sql")]
    step = next((step for step in own if step.subject == "store.altimeter"), own[len(own) // 2])
    cut = "select pg_terminate_backend(pid, 60000) from pg_stat_activity where datname = 'swellmark'"
    check_failed_cleanly(
        world, strike(pending, "update", at=step, blow=lambda: world.admin(cut)), "database failed"
    )


def test_a_server_that_cannot_be_reached(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        away = Swellmark(tmp_path / "home", f"postgresql://me@127.0.0.1:{closed.getsockname()[1]}/waves")
        for command in (["update"], ["sql", "select 1"], ["db", "backup", tmp_path / "backup"]):
            assert "Connection refused; check that the server runs" in away(*command, status=1).err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "state", ["53100", "25006", "XX001", None], ids=["full", "read-only", "corrupt", "temp"]
)
def test_a_fault_of_the_machine_is_not_blamed_on_the_file(swellmark, tmp_path, monkeypatch, state):
    def load_track(db, *arguments):
        if state is None:
            failing(errno.ENOSPC)()
        db.execute(f"do $$ begin raise 'trouble' using errcode = '{state}'; end $$")

    monkeypatch.setattr(record_loading, "load_track", load_track)
    assert "run the command again" in swellmark("ingest", cell(tmp_path, 2), status=1).err
    assert swellmark.value("select count(*) from waves.input_file") == 0


@slow
def test_a_disk_that_really_fills_or_turns_read_only(tmp_path):
    own_mounts = ["unshare", "--mount", *["--map-current-user", "--keep-caps"] * bool(os.geteuid())]
    if subprocess.run([*own_mounts, "mount", "-t", "tmpfs", "none", tmp_path]).returncode:
        pytest.skip("this host lets no process mount a disk of its own")
    program = [sys.executable, "-m", "tests.reliability.small_disk", tmp_path]
    subprocess.run([*own_mounts, *program], cwd=Path(__file__).parents[2], check=True)
