import json
import os
import subprocess

import pytest

from swellmark.shared.installation import shipped_folder
from tests.harness import PROGRAM
from tests.synthetic import AT_OPEN_SEA, cell, overflown_buoys, sea_states, table, times


@pytest.fixture(scope="module")
def airflow(tmp_path_factory):
    settings = {
        "AIRFLOW_HOME": str(tmp_path_factory.mktemp("airflow")),
        "AIRFLOW__CORE__DAGS_FOLDER": str(shipped_folder("dags")),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
    }

    def run(*arguments, status=0, **environment):
        command = [PROGRAM.with_name("airflow"), *arguments]
        done = subprocess.run(
            command, env=os.environ | settings | environment, capture_output=True, text=True
        )
        assert done.returncode == status, done.stdout[-4000:] + done.stderr[-4000:]
        return done.stdout + done.stderr

    run("db", "migrate")
    return run


def test_the_dag_runs_from_files_to_a_release(airflow, swellmark, tmp_path):
    (cells,), *buoys = overflown_buoys(tmp_path, 1.1, -0.2)
    (cells / "empty.nc").touch()
    for arguments in buoys:
        swellmark("ingest", *arguments)
    time, (hs, _) = times("2010-01-01", 2000, 86400), sea_states(2000)
    swellmark("ingest", table(tmp_path / "m.csv", time, hs=hs), "--hindcast", "m", *AT_OPEN_SEA)
    swellmark("ingest", table(tmp_path / "o.csv", time, hs=1.25 * hs), "--station", "o", *AT_OPEN_SEA)
    swellmark.configure(f"[[sources]]\nkind = 'folder'\npath = {json.dumps(str(cells))}")

    assert "empty.nc" in airflow("dags", "test", "six_monthly_update", **swellmark.environment)

    assert swellmark.json("releases", "verify")["intact"]
    assert swellmark.value("select slope from waves.calibration where applied") == pytest.approx(
        1.1, abs=0.01
    )
    assert swellmark.value("select avg(hs / hs_raw) from waves.hindcast") == pytest.approx(1.25, abs=0.01)
    assert swellmark.json("update", status=2)["release"]["published"] is False


def test_the_dag_publishes_with_no_hindcast_and_fails_when_the_gate_holds(airflow, swellmark, tmp_path):
    swellmark("ingest", cell(tmp_path, 2), cell(tmp_path, 2, mission="SARAL"))
    airflow("dags", "test", "six_monthly_update", **swellmark.environment)
    assert len(list(swellmark.latest.rglob("*.nc"))) == 2
    swellmark("withdraw", "--mission", "SARAL")
    assert "the gate holds" in airflow(
        "dags", "test", "six_monthly_update", status=1, **swellmark.environment
    )
