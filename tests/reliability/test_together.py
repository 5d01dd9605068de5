"""Commands at the same time. One is held at its most awkward step while the other runs."""

import json
from contextlib import closing

import pytest

from swellmark.db.connection import Database
from tests.reliability.kill_points import Child, Paused, wait_for
from tests.reliability.world import products
from tests.synthetic import AT_OPEN_SEA, cell, gdr, table, times, track


def at_the_end_of_a_load(step):
    return step.subject.startswith("update store.input_file set records")


def let_run(child, url):
    """Until it ends, or waits for a lock."""
    with closing(Database(url)) as db:
        waits = "select true from pg_locks where not granted"
        wait_for(lambda: child.has_ended or db.value(waits) or "waiting for" in child.said)
    return child


def succeeded(*endings):
    assert [ending.status for ending in endings] == [0] * len(endings), [ending.said for ending in endings]


@pytest.mark.parametrize(
    ("kind", "view"),
    [("", "altimeter"), ("same file", "altimeter"), ("--station", "buoy"), ("--hindcast", "hindcast")],
)
def test_two_ingests_of_overlapping_files(swellmark, tmp_path, kind, view):
    starts = ("2020-03-01T12:00:00", "2020-03-01T12:00:05")
    if kind.startswith("--"):
        named = (kind, "x", *AT_OPEN_SEA)
        first_file, second_file = (
            (table(tmp_path / f"{n}.csv", times(at, 15, 1), hs=2), *named) for n, at in enumerate(starts)
        )
        swellmark("ingest", table(tmp_path / "early.csv", times("2019-01-01", 1), hs=2), *named)
    else:
        first_file, second_file = (
            [gdr(tmp_path, 2, along=track(at), name=f"JA3_GPN_2PfP001_00{n}.nc")]
            for n, at in enumerate(starts)
        )
    with Paused(swellmark, "ingest", *first_file, at=at_the_end_of_a_load) as first:
        second = let_run(
            Child(swellmark, "ingest", *(first_file if kind == "same file" else second_file)), swellmark.url
        )
    succeeded(first.ending, second.wait())
    counts = swellmark.column(f"select count(*) from waves.{view} where time > '2020-01-01Z' group by time")
    assert counts == [1] * (15 if kind == "same file" else 20)
    assert set(swellmark.column("select count(*) from waves.input_file group by sha256")) == {1}


@pytest.mark.slow
def test_an_ingest_during_a_publish_goes_on_and_stays_out_of_the_release(world, pending, tmp_path):
    with Paused(
        pending, "update", at=lambda step: step.stage == "publish" and step.action == "mkdir"
    ) as update:
        pending("ingest", cell(tmp_path, 3, along=track("2019-06-01", place=(20.05, -30))))
        later = table(tmp_path / "m.csv", times("2005-01-01", 9, 5 * 86400), hs=4)
        pending("ingest", later, "--hindcast", "m", *AT_OPEN_SEA)
    succeeded(update.ending)
    state = world.state()
    assert (state.products, state.inputs) == (world.new.products, world.new.inputs)
    assert {item for item in state.answers.items() if "_at(" in item[0]} <= world.new.answers.items()
    assert pending.value("select count(*) from waves.altimeter where provisional") == 15
    assert pending.value("select count(hs) from waves.hindcast where provisional") == 9


def test_a_load_that_is_open_when_a_publish_begins_cannot_slip_into_the_release_later(swellmark, tmp_path):
    with Paused(swellmark, "ingest", cell(tmp_path, 2), at=at_the_end_of_a_load) as ingest:
        swellmark("ingest", cell(tmp_path, 2, mission="SARAL"))
        publish = let_run(Child(swellmark, "publish", "--version", "one"), swellmark.url)
    succeeded(ingest.ending, publish.wait())
    listed = json.loads((swellmark.latest / "manifest.json").read_text())["files"]
    in_files = sum(file["records"] for file in listed if file["path"].startswith("altimeter/"))
    assert in_files == swellmark.value("select count(*) from waves.altimeter_at('one')") == 30


def test_two_publishes_take_turns(world, updated):
    with Paused(updated, "publish", "--version", "a", at=lambda step: step.action == "link") as first:
        second = let_run(Child(updated, "publish", "--version", "b"), world.server.url())
    succeeded(first.ending, second.wait())
    assert (
        updated.latest.resolve().name
        == updated.value("select version from waves.release where is_current")
        == "b"
    )
    for version in "ab":
        assert updated.json("releases", "verify", version)["intact"]
        assert products(world.releases / version).keys() == world.new.products.keys()


@pytest.mark.slow
def test_four_first_commands_on_an_empty_home(private, tmp_path):
    commands = [("init",), ("ingest", cell(tmp_path, 2)), ("ingest", tmp_path / "more"), ("sql", "select 1")]
    for mission in ("JASON-3", "SARAL"):
        cell(tmp_path / "more", 2, mission=mission)
    succeeded(*[child.wait() for child in [Child(private, *command) for command in commands]])
    assert private.column("select count(*) from waves.altimeter group by mission") == [15, 15]
