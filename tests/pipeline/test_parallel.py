"""Work that is shared among processes gives what one process gives."""

import os
import threading
from contextlib import closing

import numpy as np
import pytest

from swellmark.config.home import Home
from swellmark.config.settings import Settings
from swellmark.db.connection import Database
from swellmark.demo import formats
from swellmark.pipeline.ingest import record_loading
from swellmark.pipeline.parallel import run_tasks
from swellmark.pipeline.workspace import Workspace
from swellmark.readers.files import subprocess_reader
from tests.synthetic import times


def describe_worker(workspace, number):
    return number, os.getpid(), workspace.db.value("select pg_backend_pid()")


@pytest.mark.parametrize("beside_a_thread", [False, True])
def test_workers_keep_the_order_and_leave_the_callers_session_alone(swellmark, beside_a_thread):
    is_done = threading.Event()
    thread = threading.Thread(target=is_done.wait if beside_a_thread else None)
    thread.start()
    with closing(Database(swellmark.url)) as db, db.session_lock("held by the caller"):
        session = db.value("select pg_backend_pid()")
        workspace = Workspace(Home(swellmark.home), Settings(workers=2), swellmark.url, db)
        try:
            results = list(run_tasks(describe_worker, workspace, range(100), "testing"))
        finally:
            is_done.set()
            thread.join()
        numbers, processes, sessions = zip(*results, strict=True)
        assert numbers == tuple(range(100))
        assert os.getpid() not in processes
        assert session not in sessions
        assert db.value(
            "select count(*) from pg_locks where locktype = 'advisory' and pid = pg_backend_pid()"
        )


def test_a_hindcast_in_many_batches_is_stored_whole_and_extended(swellmark, tmp_path, monkeypatch):
    monkeypatch.setattr(record_loading, "BATCH_STEPS", 50)
    monkeypatch.setattr(subprocess_reader, "_MAX_PIECES_IN_BATCH", 2)
    time = times("2019-12-30", 40, 3 * 3600)
    hs = np.random.default_rng(0).uniform(1, 3, (time.size, 3, 3)).round(2)
    for name, steps in (("a.nc", slice(0, 30)), ("b.nc", slice(25, 40))):
        formats.write_grid(tmp_path / name, time[steps], [45, 45.5, 46], [-26, -25.5, -25], {"hs": hs[steps]})
        swellmark("ingest", tmp_path / name, "--hindcast", "m")
    stored = swellmark.column("select hs_raw from waves.hindcast order by time, lat, lon")
    assert stored == pytest.approx(hs.ravel(), abs=1e-3)


def test_a_failed_copy_in_the_background_is_raised_and_undone(swellmark):
    def copy_rubbish(db):
        with db.transaction():
            db.execute("insert into numbers values (1)")
            with db.copying_in("numbers", ["number"], b"not the binary format"):
                pass

    with closing(Database(swellmark.url)) as db:
        db.execute("create temporary table numbers (number integer)")
        with pytest.raises(Exception, match="signature not recognized"):
            copy_rubbish(db)
        assert db.value("select count(*) from numbers") == 0
