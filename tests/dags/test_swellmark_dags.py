"""The DAGs under `airflow dags test`. tests/hosting runs them under a scheduler."""

import json
import os
import subprocess

import pytest

from tests.harness import PROGRAM, run_command
from tests.loopback import Answer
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
    assert [one["kind"] for one in swellmark.json("status")["alerts"]] == ["held"]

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
    (posted,) = (json.loads(one.body)["alerts"] for one in web.asked if one.path == "/hook")
    assert [(one["subject"], one["kind"]) for one in posted] == [
        ("http-gone", "failed"),
        ("http-cells", "rejected"),
    ]
