"""The bodies of Airflow's tasks, called in this process in the orders that a scheduler can bring about."""

import os
from unittest import mock

import pytest

from swellmark.pipeline.orchestration import tasks
from swellmark.pipeline.orchestration.steps import UPDATE
from swellmark.pipeline.orchestration.task_context import (
    AlreadyAlertedError,
    NothingToDoError,
    TaskRun,
    open_task,
    report_failure,
)
from swellmark.pipeline.release import data_files
from swellmark.util.errors import InputError
from tests.coast import stand_in, write_study
from tests.harness import contents
from tests.synthetic import cell, track


@pytest.fixture
def run_task(swellmark):
    def run(body, *arguments, run_id="one"):
        needs_lock = body not in (tasks.try_begin_update, tasks.finish_run)
        with (
            mock.patch.dict(os.environ, swellmark.environment),
            open_task(TaskRun(UPDATE, run_id, body.__name__, {}), needs_lock=needs_lock) as context,
        ):
            return body(context, *arguments)

    return run


def write_and_publish(run_task, release, times=1):
    for group in run_task(tasks.plan_release_parts, release) * times:
        run_task(tasks.write_release_parts, release, group)
    return [run_task(tasks.publish_release, release) for _ in range(times)]


def test_an_ingest_during_an_update_stays_out_of_its_release(swellmark, run_task, tmp_path):
    swellmark("ingest", cell(tmp_path, 2))
    run_task(tasks.try_begin_update)
    as_of_load = run_task(tasks.snapshot_loads)
    swellmark("ingest", cell(tmp_path, 3, date_created="2030-01-01"), cell(tmp_path, 3, mission="SARAL"))
    run_task(tasks.calibrate_altimeters, as_of_load)
    version = write_and_publish(run_task, run_task(tasks.gate_candidate, as_of_load))[0]["version"]
    held = swellmark.rows(f"select distinct mission, hs_raw from waves.altimeter_at('{version}')")
    assert (held, len(list(swellmark.latest.rglob("*.nc")))) == ([{"mission": "JASON-3", "hs_raw": 2}], 1)


def test_two_updates_never_overlap(swellmark, run_task, tmp_path):
    swellmark("ingest", cell(tmp_path, 2))
    assert (run_task(tasks.try_begin_update), run_task(tasks.try_begin_update, run_id="two")) == (True, False)
    with swellmark.spawn("update") as command:
        assert "waiting for the Airflow run one" in command.stderr.readline()
        run_task(tasks.snapshot_loads)
        assert not swellmark.latest.exists()
        run_task(tasks.finish_run)
        assert command.wait() == 0
    with pytest.raises(InputError, match="another update has run since"):
        run_task(tasks.snapshot_loads)


def test_a_run_that_has_died_loses_the_lock(swellmark, run_task):
    run_task(tasks.try_begin_update)
    swellmark.as_owner("update store.turn set renewed_at = now() - interval '31 minutes'")
    assert run_task(tasks.try_begin_update, run_id="two")


def test_tasks_that_share_the_cells_or_run_twice_give_the_same_files(
    swellmark, new_home, run_task, tmp_path, monkeypatch
):
    for lon in (-179.5, -25.5, -0.5, 0.5, 165.5):
        cell(
            tmp_path,
            2,
            along=track(f"2020-01-01T00:{abs(lon) // 3:02.0f}:{30 * (lon > 0):02d}", place=(-50.95, lon)),
        )
    for home in (swellmark, whole := new_home()):
        home("ingest", tmp_path)
    whole("publish")

    monkeypatch.setattr(data_files, "RECORDS_PER_PART", 10)
    run_task(tasks.try_begin_update)
    release = [run_task(tasks.gate_candidate, run_task(tasks.snapshot_loads)) for _ in range(2)][-1]
    assert len(run_task(tasks.plan_release_parts, release)) == 8
    assert write_and_publish(run_task, release, times=2)[1]["altimeter_records"] == 75
    assert contents(swellmark.latest / "altimeter") == contents(whole.latest / "altimeter")
    run_task(tasks.finish_run)
    assert swellmark.json("publish", "--version", "again")["unchanged_files"] == 5
    assert swellmark.json("releases", "verify")["intact"]


def test_a_failed_task_is_an_alert_until_a_later_run(swellmark, run_task):
    with mock.patch.dict(os.environ, swellmark.environment):
        report_failure(TaskRun(UPDATE, "one", "write[3]", {}), "its worker died")
    assert "six_monthly_update, failed: write[3]: its worker died" in swellmark("status").out
    with pytest.raises(AlreadyAlertedError, match="its worker died"):
        run_task(tasks.finish_run)
    run_task(tasks.finish_run, run_id="two")
    assert swellmark.json("status")["alerts"] == []


def test_a_run_that_was_refused_the_lock_does_nothing(swellmark, run_task):
    with mock.patch.dict(os.environ, swellmark.environment):
        report_failure(TaskRun(UPDATE, "one", "take_turn", {}), "a bad version")
    with pytest.raises(NothingToDoError):
        run_task(tasks.snapshot_loads)


def test_a_studys_cases_are_spread_over_tasks_and_run_once(swellmark, run_task, tmp_path):
    study = write_study(tmp_path, **stand_in(tmp_path), cases="{ count = 12 }")
    swellmark.configure(f"studies = ['{study}']")
    run_task(tasks.try_begin_update)
    batches = run_task(tasks.plan_case_batches, as_of_load := run_task(tasks.snapshot_loads))
    for batch in batches * 2:
        run_task(tasks.propagate_cases, as_of_load, batch)
    assert (len(batches), run_task(tasks.plan_case_batches, as_of_load)) == (3, [])
    run_task(tasks.downscale_study, as_of_load, *run_task(tasks.list_studies))
    write_and_publish(run_task, run_task(tasks.gate_candidate, as_of_load))
    assert len((tmp_path / "runs.txt").read_text().split()) == 12
    assert swellmark.value("select count(hs) from waves.coastal") == 400
