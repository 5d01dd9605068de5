"""The scheduler's steps, called in this process in the orders that a scheduler can bring about."""

import os
from unittest import mock

import pytest

from swellmark.pipeline.orchestration import tasks
from swellmark.pipeline.orchestration.alerts import UPDATE
from swellmark.pipeline.release import data_files
from swellmark.util.errors import InputError
from tests.coast import stand_in, write_study
from tests.harness import contents
from tests.synthetic import cell, track


@pytest.fixture
def step(swellmark):
    def call(name, *arguments, run="one"):
        with (
            mock.patch.dict(os.environ, swellmark.environment),
            tasks.open_steps(tasks.Call(UPDATE, run, name, {}), name) as steps,
        ):
            return getattr(steps, name)(*arguments)

    return call


def write_and_publish(step, release, times=1):
    for group in step("release_parts", release) * times:
        step("write", release, group)
    return [step("publish", release) for _ in range(times)]


def test_an_ingest_during_an_update_stays_out_of_its_release(swellmark, step, tmp_path):
    swellmark("ingest", cell(tmp_path, 2))
    step("take_turn")
    horizon = step("pin")
    swellmark("ingest", cell(tmp_path, 3, date_created="2030-01-01"), cell(tmp_path, 3, mission="SARAL"))
    step("calibrate", horizon)
    version = write_and_publish(step, step("gate", horizon))[0]["version"]
    held = swellmark.rows(f"select distinct mission, hs_raw from waves.altimeter_at('{version}')")
    assert (held, len(list(swellmark.latest.rglob("*.nc")))) == ([{"mission": "JASON-3", "hs_raw": 2}], 1)


def test_two_updates_never_overlap(swellmark, step, tmp_path):
    swellmark("ingest", cell(tmp_path, 2))
    assert (step("take_turn"), step("take_turn", run="two")) == (True, False)
    with swellmark.spawn("update") as command:
        assert "waiting for the Airflow run one" in command.stderr.readline()
        step("pin")
        assert not swellmark.latest.exists()
        step("alerts")
        assert command.wait() == 0
    with pytest.raises(InputError, match="another update has run since"):
        step("pin")


def test_a_run_that_has_died_loses_its_turn(swellmark, step):
    step("take_turn")
    swellmark.as_owner("update store.turn set renewed_at = now() - interval '31 minutes'")
    assert step("take_turn", run="two")


def test_tasks_that_share_the_cells_or_run_twice_give_the_same_files(
    swellmark, new_home, step, tmp_path, monkeypatch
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

    monkeypatch.setattr(data_files, "RECORDS_IN_PART", 10)
    step("take_turn")
    release = [step("gate", step("pin")) for _ in range(2)][-1]
    assert len(step("release_parts", release)) == 8
    assert write_and_publish(step, release, times=2)[1]["altimeter_records"] == 75
    assert contents(swellmark.latest / "altimeter") == contents(whole.latest / "altimeter")
    step("alerts")
    assert swellmark.json("publish", "--version", "again")["unchanged_files"] == 5
    assert swellmark.json("releases", "verify")["intact"]


def test_a_failed_task_is_an_alert_until_a_later_run(swellmark, step):
    with mock.patch.dict(os.environ, swellmark.environment):
        tasks.report_failure(tasks.Call(UPDATE, "one", "write[3]", {}), "its worker died")
    assert "six_monthly_update, failed: write[3]: its worker died" in swellmark("status").out
    with pytest.raises(tasks.Reported, match="its worker died"):
        step("alerts")
    step("alerts", run="two")
    assert swellmark.json("status")["alerts"] == []


def test_a_run_that_was_refused_its_turn_does_nothing(swellmark, step):
    with mock.patch.dict(os.environ, swellmark.environment):
        tasks.report_failure(tasks.Call(UPDATE, "one", "take_turn", {}), "a bad version")
    with pytest.raises(tasks.NothingToDo):
        step("pin")


def test_a_studys_cases_are_spread_over_tasks_and_run_once(swellmark, step, tmp_path):
    study = write_study(tmp_path, **stand_in(tmp_path), cases="{ count = 12 }")
    swellmark.configure(f"studies = ['{study}']")
    step("take_turn")
    batches = step("case_batches", horizon := step("pin"))
    for batch in batches * 2:
        step("propagate", horizon, batch)
    assert (len(batches), step("case_batches", horizon)) == (3, [])
    step("downscale", horizon, *step("studies"))
    write_and_publish(step, step("gate", horizon))
    assert len((tmp_path / "runs.txt").read_text().split()) == 12
    assert swellmark.value("select count(hs) from waves.coastal") == 400
