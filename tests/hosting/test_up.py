import signal
import socket

import psutil
import pytest
import requests

from swellmark.demo.ocean import ALTIMETERS
from tests import open_services
from tests.hosting.running import Airflow, free_port, service


def test_up_runs_the_schedules_to_a_release_on_loopback_and_stops_everything(private, web, tmp_path):
    open_services.init_synthetic_ocean(
        private, web, open_services.serve_synthetic_ocean(web, tmp_path / "in")
    )
    with service(private, "up", "--airflow-port", free_port(), "--port", free_port()) as up:
        assert "running already" in private("up", status=2).err
        assert requests.get(f"{up.about['airflow']}/api/v2/dags").status_code == 401
        airflow = Airflow(up.about)
        runs = {run["dag_id"]: run["state"] for run in airflow.finished_runs(4)}
        ids = ("ingest_altimeter", "ingest_buoys", "ingest_hindcast", "six_monthly_update")
        assert runs == dict.fromkeys(ids, "success"), private("status").out
        events = {event["name"] for event in airflow("assets/events")["asset_events"]}
        assert events == {f"swellmark_{name}" for name in ("altimeter", "buoys", "hindcast", "release")}

        slope = private.value("select slope from waves.calibration where variable = 'hs' and applied")
        assert slope == pytest.approx(ALTIMETERS["SYNTHETIC-B"].slope, abs=0.03)
        assert private.json("releases", "verify")["intact"]
        assert len(web.gets(r"\.nc$")) == 9

        assert requests.get(f"{up.about['portal']}/health").json()["release"] is not None

        family = psutil.Process(up.pid).children(recursive=True)
        listening = [
            connection.laddr.ip
            for process in family
            for connection in process.net_connections()
            if connection.status == "LISTEN"
        ]
        assert set(listening) == {"127.0.0.1"}
        up.send_signal(signal.SIGINT)
        assert up.wait(90) == 0
        assert not psutil.wait_procs(family, 10)[1]
    assert private.json("db", "stop") == {"stopped": False}


def test_a_taken_port_and_a_worker_without_a_queue_are_explained(swellmark):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert (
            "another --airflow-port"
            in swellmark("up", "--airflow-port", taken.getsockname()[1], status=2).err
        )
    assert "needs SWELLMARK_BROKER_URL" in swellmark("worker", status=2).err
