"""The DAGs under `airflow dags test`. tests/hosting runs them under a scheduler."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from swellmark.demo import harbour, inputs
from swellmark.pipeline.orchestration.steps import Step
from tests.harness import PROGRAM, contents, run_command
from tests.loopback import Answer
from tests.reliability.world import SETTINGS, answers
from tests.sources.provider_servers import source
from tests.synthetic import cell


@pytest.fixture(scope="module")
def airflow(tmp_path_factory):
    """An Airflow of the user's own, which gets the DAGs as the manual says."""
    home = tmp_path_factory.mktemp("airflow")
    (home / "dags").mkdir()
    (home / "dags/swellmark").symlink_to(run_command("dags").out.strip())
    settings = {"AIRFLOW_HOME": str(home), "AIRFLOW__CORE__LOAD_EXAMPLES": "false"}

    def run(*arguments, status=0, **environment):
        command = [PROGRAM.with_name("airflow"), *arguments]
        done = subprocess.run(
            command, env=os.environ | settings | environment, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == status, done.stdout[-4000:] + done.stderr[-4000:]
        return done.stdout + done.stderr

    run("db", "migrate")
    run.home = home
    return run


@pytest.mark.slow
def test_a_manual_run_takes_parameters_and_shows_a_held_release(airflow, swellmark, tmp_path):
    def update(status=0, **parameters):
        conf = json.dumps(parameters)
        return airflow(
            "dags", "test", "six_monthly_update", "-c", conf, status=status, **swellmark.environment
        )

    swellmark("ingest", cell(tmp_path, 2), cell(tmp_path, 2, mission="SARAL"))
    swellmark("publish")
    swellmark("withdraw", "--mission", "SARAL")
    said = update(status=1)
    assert "the gate holds" in said
    assert "up_for_retry" not in said.lower()
    assert [alert["kind"] for alert in swellmark.json("status")["alerts"]] == ["held"]

    update(force="on purpose", version="two", radius_km=60)
    manifest = json.loads((swellmark.latest / "manifest.json").read_text())
    assert (manifest["version"], manifest["settings"]["calibration"]["radius_km"]) == ("two", 60)
    assert swellmark.json("status")["alerts"] == []


def test_ingest_retries_a_fault_that_passes_and_alerts_of_those_that_do_not(
    airflow, swellmark, web, tmp_path
):
    web.put("/cells/a.nc", cell(tmp_path, 2).read_bytes())
    web.put("/cells/b.csv", b"no,table")
    web.routes["/hook"] = lambda asked: Answer()
    web.fail("a.nc", Answer(status=503))
    sources = (source(kind="http", url=f"{web.url}/{name}/") for name in ("gone", "cells"))
    swellmark.configure(f"webhook = '{web.url}/hook'\n[fetch]\nattempts = 1\n{''.join(sources)}")
    quickly = {"AIRFLOW__CORE__DEFAULT_TASK_RETRY_DELAY": "1"}
    airflow("dags", "test", "ingest_altimeter", status=1, **swellmark.environment, **quickly)

    assert swellmark.value("select count(*) from waves.altimeter") == 15
    assert (len(web.gets("a.nc")), len(web.gets("/gone/"))) == (2, 1)
    (posted,) = (json.loads(request.body)["alerts"] for request in web.asked if request.path == "/hook")
    assert [(alert["subject"], alert["kind"]) for alert in posted] == [
        ("http-gone", "failed"),
        ("http-cells", "rejected"),
    ]


def test_the_dag_and_the_command_leave_the_same_state(airflow, new_home, tmp_path):
    ocean, removed = tmp_path / "ocean", tmp_path / "removed"
    inputs.write_inputs(ocean)
    harbour.write_study(tmp_path)
    removed.mkdir()
    (removed / "bad.csv").write_text("no,table")
    settings = (
        f"studies = ['{tmp_path / harbour.STUDY_FILE}']\nhindcasts.synthetic.spatial = true\n{SETTINGS}"
    )
    settings += source(kind="folder", name="cells", settle_s=0, path=str(ocean / "cells"))
    settings += source(kind="folder", name="buoys", settle_s=0, path=str(ocean / "buoys"))
    settings += source(
        kind="folder", name="grid", settle_s=0, path=str(ocean / "synthetic.nc"), hindcast="synthetic"
    )
    by_command, by_dag = new_home(), new_home()
    for home in (by_command, by_dag):
        home.configure(source(kind="folder", name="removed", path=str(removed)))
        home("update", status=2)
        assert home.column("select state from waves.source") == ["rejected"]
        home.configure(settings)

    by_command("update", "--version", "one")
    airflow("dags", "test", "six_monthly_update", "-c", '{"version": "one"}', **by_dag.environment)

    for query in (
        "select source, state, files from waves.source order by 1",
        "select name, sha256, status, records from waves.input_file order by 1",
        "select * from waves.monthly_climate order by node, month",
        "select count(hs), sum(hs::numeric) from waves.coastal",
    ):
        assert by_dag.rows(query) == by_command.rows(query) != [], query
    assert "removed" not in by_dag.column("select source from waves.source")
    assert by_dag.json("status")["alerts"] == by_command.json("status")["alerts"] == []
    assert answers(by_dag) == answers(by_command)
    for folder in ("altimeter", "hindcast", "climate", "coastal", "calibration"):
        assert contents(by_dag.latest / folder) == contents(by_command.latest / folder) != {}, folder


def test_every_task_is_described_and_belongs_to_a_step(airflow):
    program = """
import json, runpy, sys
dag = runpy.run_path(sys.argv[1])["six_monthly_update"]
described = lambda task: [task.task_id, task.task_display_name, task.doc_md, task.task_group.label]
print(json.dumps([described(task) for task in dag.tasks]))"""
    dag_file = Path(run_command("dags").out.strip(), "swellmark_dags.py")
    printed = subprocess.check_output(
        [sys.executable, "-c", program, dag_file], env=os.environ | {"AIRFLOW_HOME": str(airflow.home)}
    )
    tasks = json.loads(printed.splitlines()[-1])
    assert [task_id for task_id, name, description, _ in tasks if name == task_id or not description] == []
    assert list(dict.fromkeys(group for *_, group in tasks[:-1])) == [step.value for step in Step]
