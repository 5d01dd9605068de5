"""Celery with Redis and two workers, which share only the database, the settings and the store."""

import subprocess
from contextlib import ExitStack, closing

import pytest

from swellmark.db.connection import Database
from tests import open_services
from tests.harness import Swellmark, contents
from tests.hosting.running import Airflow, free_port, kill_family, service, wait_for
from tests.json_keys import assert_keys_kept
from tests.sources.provider_servers import pass_name, source
from tests.synthetic import gdr

pytestmark = pytest.mark.slow
QUICK_RETRIES = {
    "AIRFLOW__CORE__DEFAULT_TASK_RETRY_DELAY": "1",
    "AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT": "40",
}


@pytest.fixture
def redis(monkeypatch, tmp_path):
    port = free_port()
    command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=tmp_path) as server:
        for name, value in (QUICK_RETRIES | {"SWELLMARK_BROKER_URL": f"redis://127.0.0.1:{port}/0"}).items():
            monkeypatch.setenv(name, value)
        yield
        server.terminate()


def products(files):
    return {path: content for path, content in files.items() if path.endswith((".nc", ".csv", ".html"))}


@pytest.mark.parametrize(("store", "killed"), [("folder", False), ("bucket", True)])
def test_two_workers_give_the_files_of_one_process(
    swellmark, new_home, web, redis, bucket, tmp_path, store, killed
):
    hindcast = open_services.serve_synthetic_ocean(web, tmp_path / "in")
    for path in (tmp_path / "in/passes").iterdir():
        web.put(f"/passes/{path.name}", path.read_bytes())
    address = bucket.url if store == "bucket" else tmp_path / "store"
    alone = new_home()
    for home, top in ((alone, ""), (swellmark, f"store = '{address}'\nworkers = 1")):
        open_services.init_synthetic_ocean(home, web, hindcast, top)
        home.configure(
            (home.home / "swellmark.toml").read_text() + source(kind="http", url=f"{web.url}/passes/")
        )
    version = alone.json("update")["release"]["version"]

    with ExitStack() as running:
        db = running.enter_context(closing(Database(swellmark.url)))
        if killed:  # both workers will stall, with files written and not yet recorded
            db.execute("begin; lock store.release_file in share mode")
        up = running.enter_context(service(swellmark, "up", "--airflow-port", free_port(), "--no-portal"))
        airflow = Airflow(up.about)
        workers = []
        for number in range(2):
            machine = Swellmark(tmp_path / f"worker{number}", swellmark.url)
            machine.configure((swellmark.home / "swellmark.toml").read_text())
            workers.append(
                running.enter_context(service(machine, "worker", "--airflow-url", up.about["airflow"]))
            )
        assert_keys_kept("worker", workers[0].about)
        if killed:
            wait_for(
                lambda: db.value(
                    "select count(*) = 2 from pg_locks where not granted and locktype = 'relation'"
                )
            )
            kill_family(workers[0].pid)
            db.execute("commit")
        assert {run["state"] for run in airflow.finished_runs(4)} == {"success"}, swellmark("status").out
        assert max(task["try_number"] for task in airflow.tasks("task_id=write")) == (2 if killed else 1)

    cluster_files = (
        bucket.contents(f"releases/{version}/")
        if store == "bucket"
        else contents(address / "releases/latest")
    )
    assert products(cluster_files) == products(contents(alone.latest))
    assert swellmark.json("releases", "verify")["intact"]
    for number in range(2):
        assert "succeeded" in (tmp_path / f"worker{number}/airflow/services/worker.log").read_text()


def test_a_backfill_brings_in_the_days_that_it_covers(swellmark, web, tmp_path):
    for day in (1, 2, 3):
        web.put(f"/jason3/gdr/gdr/cycle001/{pass_name(day)}", gdr(tmp_path, day, name="pass.nc").read_bytes())
    swellmark.configure(source(kind="ncei", url=web.url, since="2025-01-01"))
    with service(swellmark, "up", "--airflow-port", free_port(), "--no-portal") as up:
        airflow = Airflow(up.about)
        airflow.finished_runs(4)
        days = {"from_date": "2020-03-02T00:00:00Z", "to_date": "2020-03-03T23:00:00Z"}
        airflow("backfills", {"dag_id": "ingest_altimeter", **days})
        assert {run["state"] for run in airflow.finished_runs(6)} == {"success"}
    loaded = swellmark.column("select name from waves.input_file where status = 'loaded' order by name")
    assert loaded == [pass_name(2), pass_name(3)]
