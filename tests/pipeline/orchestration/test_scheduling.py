"""Schedules, the scheduler's state, half-written files and a run's report, without an Airflow."""

import os
from datetime import UTC, datetime
from unittest import mock

import pytest

from swellmark.config.home import Home
from swellmark.config.schedules import DEFAULT_SCHEDULES, read_schedules
from swellmark.hosting.monitor import FolderWatcher
from swellmark.pipeline.orchestration import tasks
from swellmark.pipeline.orchestration.alerts import Alert
from swellmark.pipeline.orchestration.run_report import report_run
from swellmark.pipeline.orchestration.steps import INGEST_FOLDERS, UPDATE
from swellmark.pipeline.orchestration.task_context import TaskRun, open_task
from swellmark.pipeline.workspace import open_workspace
from swellmark.sources.protocols import folder
from tests.sources.provider_servers import source
from tests.synthetic import table, times

REJECTED = Alert("rejected", "incoming", "1 file, such as bad.csv")
HELD = Alert("held", "release", "SARAL has lost records")
DOWN = Alert("failed", "ndbc", "503")
PUBLISHED = {"version": "2026.2", "altimeter_records": 1500, "hindcast_files": 1}


def run_task(swellmark, dag_id, body, *arguments):
    run = TaskRun(dag_id, "first", body.__name__, {})
    with mock.patch.dict(os.environ, swellmark.environment), open_task(run, needs_lock=False) as context:
        return body(context, *arguments)


@pytest.fixture
def incoming(swellmark, tmp_path):
    swellmark.configure(
        source(kind="folder", name="incoming", path=str(tmp_path), station="b", lat=30, lon=-40)
    )
    return tmp_path


def test_status_and_doctor_give_each_jobs_next_run_and_miss_the_scheduler(swellmark, incoming):
    settings = (swellmark.home / "swellmark.toml").read_text()
    swellmark.configure(f"{settings}[schedules]\nsix_monthly_update = '30 6 1 1 *'\ningest_buoys = 'never'")
    scheduler = swellmark.json("status")["scheduler"]
    next_runs = {job["job"]: job["next_run"] for job in scheduler["jobs"]}
    now = datetime.now(UTC)
    year = now.year + (now > datetime(now.year, 1, 1, 6, 30, tzinfo=UTC))
    assert scheduler["running"] is False
    assert next_runs[UPDATE] == f"{year}-01-01T06:30:00Z"
    assert next_runs["ingest_buoys"] is None
    assert next_runs["ingest_altimeter"].endswith("T04:00:00Z")
    for command in ("status", "doctor"):
        printed = swellmark(command).out
        assert "not running" in printed
        assert f"{year}-01-01T06:30:00Z" in printed
    assert "06:30:00Z, if a scheduler runs by then" in printed
    assert "start one with `swellmark up`" in swellmark("trigger", UPDATE, status=1).err
    assert "choose from ingest_buoys" in swellmark("trigger", "update", status=2).err


def test_the_scheduler_of_the_users_own_airflow_is_not_known(swellmark):
    run_task(swellmark, "ingest_buoys", tasks.finish_run)
    assert swellmark.json("status")["scheduler"]["running"] is None


@pytest.mark.parametrize(
    "line",
    [
        "ingest_buoys = '61 * * * *'",
        "ingest_buoys = 'daily'",
        "ingest_buoys = '0 0 31 2 *'",
        "ingest_buoys = '* * * * * *'",
        "update = '0 0 * * *'",
    ],
)
def test_a_bad_schedule_is_named(swellmark, line):
    swellmark.configure(f"[schedules]\n{line}")
    assert f"schedules.{line.split()[0]}: " in swellmark("status", status=2).err


def test_a_fault_in_the_settings_costs_the_dags_only_that_schedule(tmp_path):
    settings = tmp_path / "swellmark.toml"
    settings.write_text("wrokers = 2\n[schedules]\ningest_buoys = '@hourly'\ningest_hindcast = 5", "utf-16")
    assert read_schedules(settings) == DEFAULT_SCHEDULES | {"ingest_buoys": "@hourly"}
    settings.write_text("[schedules")
    assert read_schedules(settings) == DEFAULT_SCHEDULES


def test_a_file_that_is_open_for_writing_waits(swellmark, incoming):
    path = table(incoming / "b.csv", times("2020-01-01", 5), hs=1)
    with path.open("a"):
        assert "a later run takes 1 file still being written, such as b.csv" in swellmark("fetch").out
    with path.open():
        assert swellmark.json("fetch")["sources"][0]["new"] == 1


def test_a_dag_takes_a_file_only_once_it_has_settled(swellmark, incoming, monkeypatch):
    table(incoming / "whole.csv", times("2020-01-01", 5), hs=1)
    growing = table(incoming / "growing.csv", times("2020-02-01", 5), hs=1)
    with open_workspace(Home(swellmark.home, swellmark.url)) as workspace:
        assert FolderWatcher().scan(workspace) == {}
        assert run_task(swellmark, INGEST_FOLDERS, tasks.fetch_source, "incoming")["new"] == 0

        # A minute passes in the wait, during which one file grows.
        waits_s = []
        monkeypatch.setattr(folder, "time", mock.Mock(sleep=waits_s.append))
        monkeypatch.setattr(
            folder,
            "_seconds_since_change",
            lambda status: 60 if waits_s and status.st_ino != growing.stat().st_ino else 1,
        )
        assert run_task(swellmark, "ingest_buoys", tasks.fetch_source, "incoming")["new"] == 1
        assert waits_s == [59]

        monkeypatch.setattr(folder, "_seconds_since_change", lambda status: 60)
        assert [file["file"] for file in FolderWatcher().scan(workspace)["incoming"]] == ["growing.csv"]


def test_a_file_that_changes_between_fetch_and_ingest_waits(swellmark, incoming):
    path = table(incoming / "b.csv", times("2020-01-01", 5), hs=1)
    swellmark("fetch")
    path.write_text("time,hs\n2020-01-01T00:00:00,1")  # the start of 1.25
    (batch,) = run_task(swellmark, INGEST_FOLDERS, tasks.plan_file_batches)
    assert run_task(swellmark, INGEST_FOLDERS, tasks.ingest_batch, batch) == {}
    table(path, times("2020-01-01", 5), hs=1.25)
    swellmark("update")
    assert swellmark.column("select hs from waves.buoy") == [1.25] * 5


def test_a_source_without_files_says_why(swellmark, incoming):
    assert f"there is no file in {incoming}" in swellmark("fetch").out
    (incoming / "b.CSV").touch()
    swellmark.configure(source(kind="folder", path=str(incoming), include=["*.csv"]))
    assert "leave out every file that it has, such as b.CSV" in swellmark("fetch").out


@pytest.mark.parametrize(
    ("dag_id", "alerts", "published", "has_failed", "start"),
    [
        (
            UPDATE,
            [REJECTED, DOWN],
            PUBLISHED,
            False,
            "published release 2026.2, with 1,500 altimeter records",
        ),
        (UPDATE, [REJECTED], None, False, "nothing to publish, as nothing has changed since release 2026.1"),
        (UPDATE, [HELD], None, True, "published nothing, so release 2026.1 stays"),
        (UPDATE, [DOWN], None, True, "published nothing"),
        ("ingest_buoys", [REJECTED], None, True, "loaded 5 new files"),
        (INGEST_FOLDERS, [REJECTED], None, False, "loaded 5 new files"),
    ],
)
def test_a_runs_report(dag_id, alerts, published, has_failed, start):
    report = report_run(dag_id, alerts, published, "2026.1", [{"loaded": 2, "rejected": 1}, {"loaded": 3}])
    assert report.has_failed == has_failed
    assert report.text.startswith(start)
    assert all(f"needs attention: {alert}" in report.text for alert in alerts)
