"""A bug of ours in ingesting one file stops nothing else, and fails the update or the DAG run at its end."""

import os
from unittest import mock

import pytest

from swellmark.db.records import tracks
from swellmark.pipeline.orchestration import tasks
from swellmark.pipeline.orchestration.task_context import AlreadyAlertedError, TaskRun, open_task
from tests.synthetic import cell


@pytest.fixture
def source_with_a_bug(swellmark, tmp_path, monkeypatch):
    """A source with a file of each of two missions. The ingest of Jason-3's divides by zero."""
    folder = tmp_path / "inbox"
    cell(folder, 2, mission="JASON-3")
    cell(folder, 2, mission="SARAL")
    swellmark.configure(f"workers = 1\n[[sources]]\nkind = 'folder'\npath = '{folder}'")
    resolve_overlaps = tracks.resolve_overlaps

    def fail_on_jason_3(db, load, product_id, track):
        if track.mission == "JASON-3":
            raise ZeroDivisionError
        return resolve_overlaps(db, load, product_id, track)

    monkeypatch.setattr(tracks, "resolve_overlaps", fail_on_jason_3)


def list_failed_alerts(swellmark):
    return [alert for alert in swellmark.json("status")["alerts"] if alert["kind"] == "failed"]


def test_an_update_publishes_the_rest_and_exits_with_1(swellmark, source_with_a_bug, monkeypatch):
    output = swellmark("update", status=1)
    assert "Traceback" in output.err
    assert "Published release" in output.out
    assert swellmark.column("select distinct mission from waves.altimeter") == ["SARAL"]
    (alert,) = list_failed_alerts(swellmark)
    assert "ZeroDivisionError" in alert["message"]

    monkeypatch.undo()
    swellmark("update")
    assert swellmark.value("select count(*) from waves.altimeter") == 30
    assert swellmark.json("status")["alerts"] == []


def test_a_dag_loads_the_rest_and_fails_at_its_end(swellmark, source_with_a_bug):
    def run_task(body, *arguments):
        run = TaskRun("ingest_altimeter", "first", body.__name__, {})
        with mock.patch.dict(os.environ, swellmark.environment), open_task(run) as context:
            return body(context, *arguments)

    swellmark("fetch")
    (batch,) = run_task(tasks.plan_file_batches)
    assert run_task(tasks.ingest_batch, batch) == {"loaded": 1, "rejected": 1}
    with pytest.raises(AlreadyAlertedError, match=r"ingest_altimeter, failed: .*ZeroDivisionError"):
        run_task(tasks.finish_run)
