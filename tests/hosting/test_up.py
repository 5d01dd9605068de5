import re
import signal
import socket
from functools import partial

import psutil
import pytest
import requests

from swellmark.demo.ocean import ALTIMETERS
from tests import open_services
from tests.hosting.running import Airflow, free_port, service, wait_for
from tests.json_keys import assert_keys_kept
from tests.sources.provider_servers import source
from tests.synthetic import table, times


def drop_files(folder, tmp_path):
    """Put a whole file and half of another in a folder. Return a function that writes the rest."""
    table(folder / "whole.csv", times("2020-01-01", 5), hs=1)
    content = table(tmp_path / "slow.csv", times("2020-02-01", 100), hs=2).read_bytes()
    slow_file = (folder / "slow.csv").open("wb", buffering=0)
    slow_file.write(content[:1000])

    def finish():
        with slow_file:
            slow_file.write(content[1000:])

    return finish


def test_up_runs_the_schedules_to_a_release_on_loopback_and_stops_everything(private, web, tmp_path):
    hindcast = open_services.serve_synthetic_ocean(web, tmp_path / "in")
    open_services.init_synthetic_ocean(private, web, hindcast)
    incoming = tmp_path / "incoming"
    incoming.mkdir()
    (incoming / "bad.csv").write_text("no,table")
    settings = (private.home / "swellmark.toml").read_text()
    settings = settings.replace(
        "[schedules]", '[schedules]\ningest_hindcast = "never"\ningest_altimeter = "7 5 1 1 *"'
    )
    folder = {"kind": "folder", "name": "incoming", "path": str(incoming), "feeds": "hindcast", "settle_s": 2}
    private.configure(settings + source(**folder, station="drop", lat=30, lon=-40))

    with service(private, "up", "--airflow-port", free_port(), "--port", free_port()) as up:
        assert_keys_kept("up", up.about)
        assert "running already" in private("up", status=2).err
        assert requests.get(f"{up.about['airflow']}/api/v2/dags").status_code == 401
        airflow = Airflow(up.about)
        assert airflow("dags/ingest_altimeter")["timetable_summary"] == "7 5 1 1 *"
        scheduler = private.json("status")["scheduler"]
        next_runs = {job["job"]: job["next_run"] for job in scheduler["jobs"]}
        assert scheduler["running"] is True
        assert next_runs["ingest_altimeter"].endswith("-01-01T05:07:00Z")
        runs = {run["dag_id"]: run["state"] for run in airflow.finished_runs(4)}
        ids = ("ingest_altimeter", "ingest_buoys", "ingest_folders", "six_monthly_update")
        assert runs == dict.fromkeys(ids, "success"), private("status").out
        events = {event["name"] for event in airflow("assets/events")["asset_events"]}
        assert events == {f"swellmark_{name}" for name in ("altimeter", "buoys", "hindcast", "release")}

        slope = private.value("select slope from waves.calibration where variable = 'hs' and applied")
        assert slope == pytest.approx(ALTIMETERS["SYNTHETIC-B"].slope, abs=0.03)
        assert private.json("releases", "verify")["intact"]
        assert len(web.gets(r"\.nc$")) == 9

        finish_writing = drop_files(incoming, tmp_path)
        count_dropped = partial(private.value, "select count(*) from waves.buoy where station = 'drop'")
        assert wait_for(count_dropped) == 5
        assert "one of sources" in private("trigger", "ingest_folders", "--param", "x=1", status=2).err
        assert "refused" in private("trigger", "ingest_buoys", "--param", "since=soon", status=2).err
        airflow.finished_runs(5)
        assert count_dropped() == 5
        finish_writing()
        triggered = private.json("trigger", "ingest_folders", "--param", "sources=incoming", "--wait")
        assert_keys_kept("trigger", triggered)
        assert triggered["state"] == "success"
        wait_for(lambda: count_dropped() == 105)  # by the next run, if that one came before the file settled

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
        printed = up.stderr.read()
    assert private.json("db", "stop") == {"stopped": False}
    assert private.json("status")["scheduler"]["running"] is False

    attention = "needs attention: incoming, rejected: 1 file, such as bad.csv"
    assert re.search(
        rf"Z six_monthly_update has succeeded: published release \d+\.1, .*; {attention}", printed
    )
    assert re.search(r"Z release \d+\.1 is current", printed)
    assert "Z ingest_folders has succeeded: loaded 1 new file;" in printed
    assert printed.count("Z alert: incoming, rejected") == printed.count("Z ingest_buoys has started") == 1
    (last_log,) = private.home.glob("logs/dag_id=six_monthly_update/*/task_id=alerts/*.log")
    assert attention in last_log.read_text()
    assert "error_detail" not in last_log.read_text()  # Airflow's key for a traceback


def test_a_taken_port_and_a_worker_without_a_queue_are_explained(swellmark):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert (
            "another --airflow-port"
            in swellmark("up", "--airflow-port", taken.getsockname()[1], status=2).err
        )
    assert "needs SWELLMARK_BROKER_URL" in swellmark("worker", status=2).err
