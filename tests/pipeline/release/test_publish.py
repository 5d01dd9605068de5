import hashlib
import json
import subprocess
import uuid
from unittest import mock

import pytest

from swellmark.config.home import Home
from swellmark.db.records.input_files import snapshot_loads
from swellmark.pipeline.release import data_files, mission_files
from swellmark.pipeline.release.run import publish_release
from swellmark.pipeline.workspace import open_workspace
from tests.harness import contents
from tests.synthetic import AT_OPEN_SEA, cell, gdr, overflown_buoys, table, times, track


@pytest.fixture
def released(swellmark, tmp_path):
    swellmark("ingest", cell(tmp_path, 2, values={"hs_provider": 2.1}), cell(tmp_path, 2, mission="SARAL"))
    swellmark(
        "ingest", table(tmp_path / "m.csv", times("2020-01-01", 3), hs=1), "--hindcast", "m", *AT_OPEN_SEA
    )
    swellmark("publish", "--version", "one")
    return swellmark


def test_the_manifest_lists_every_input_and_file(released):
    manifest = json.loads((released.latest / "manifest.json").read_text())
    files = contents(released.latest)
    assert manifest["format_version"] == 2
    assert manifest["version"] == "one"
    assert len(manifest["inputs"]) == 3
    assert manifest["settings"]["calibration"]["radius_km"] == 50
    assert {file["path"]: (file["size"], file["sha256"]) for file in manifest["files"]} == {
        path: (len(data), hashlib.sha256(data).hexdigest())
        for path, data in files.items()
        if path not in ("manifest.json", "SHA256SUMS")
    }
    assert subprocess.run(["sha256sum", "--quiet", "-c", "SHA256SUMS"], cwd=released.latest).returncode == 0


def test_a_release_never_changes(released, tmp_path):
    queries = [f"select * from waves.{name}_at('one') order by 1, time" for name in ("altimeter", "hindcast")]
    answers = [released.rows(query) for query in queries]
    files = contents(released.latest)
    assert [len(rows) for rows in answers] == [30, 3]

    released("ingest", cell(tmp_path, 5, date_created="2025-01-01"))
    released(
        "ingest", table(tmp_path / "m.csv", times("2020-01-01", 9), hs=4), "--hindcast", "m", *AT_OPEN_SEA
    )
    for arguments in overflown_buoys(tmp_path, 1.1, -0.2):
        released("ingest", *arguments)
    released("update", "--version", "two")

    assert list(map(released.rows, queries)) == answers
    assert contents(released.home / "releases/one") == files
    assert released.latest.resolve().name == "two"
    assert released.column("select version from waves.release where is_current") == ["two"]
    assert "never changes" in released("publish", "--version", "one", status=2).err


def test_later_records_are_provisional_under_the_releases_calibration(released, tmp_path):
    released("ingest", cell(tmp_path / "later", 3, along=track("2021-01-01"), values={"hs_provider": 3.1}))
    rows = released.rows(
        "select distinct hs, provisional from waves.altimeter where mission = 'JASON-3' order by 1"
    )
    assert rows == [{"hs": 2.1, "provisional": False}, {"hs": 3.1, "provisional": True}]


def test_unchanged_files_are_linked_and_a_damaged_one_is_not(released, tmp_path):
    (node,) = released.latest.glob("hindcast/*/*.nc")
    sound = node.read_bytes()
    node.chmod(0o644)
    node.write_bytes(sound[:-1])
    released("ingest", cell(tmp_path, 3, along=track("2021-01-01", place=(10.05, -30))))
    released("publish")
    links = {path.name[-26:]: path.stat().st_nlink for path in released.latest.glob("altimeter/JASON3/*/*")}
    assert links == {"N-3_FV02_045N-334E-DM00.nc": 2, "N-3_FV02_010N-330E-DM00.nc": 1}
    assert node.read_bytes() == sound


def test_writing_only_the_changed_cells_gives_what_writing_all_does(new_home, tmp_path, monkeypatch):
    monkeypatch.setattr(data_files, "RECORDS_PER_PART", 20)
    stepwise, at_once = new_home(), new_home()
    for home in (stepwise, at_once):
        home.configure("workers = 1")
    places = [(-35.95, 153.5), (-0.95, -0.5), (0.05, 0.5), (89.1, -179.5), (45.05, -25.5)]
    alongs = [track(f"2020-03-0{day}", place=place) for day, place in enumerate(places, 1)]
    kept, revised, extended, damaged, withdrawn = (cell(tmp_path / "a", 2, along=along) for along in alongs)
    stepwise("ingest", tmp_path / "a")
    stepwise("publish")
    (lost,) = stepwise.latest.glob(f"altimeter/*/*/{damaged.name}")
    lost.unlink()

    cell(tmp_path / "b", 3, along=alongs[1], date_created="2025-01-01")
    gdr(tmp_path / "b", 3, along=track("2021-01-01", 40, places[2]))
    stepwise("ingest", tmp_path / "b")
    stepwise("withdraw", "--mission", "JASON-3", withdrawn.name)
    stepwise("publish", "--force", "a test")
    at_once("ingest", kept, revised, extended, damaged, tmp_path / "b")
    at_once("publish")
    assert contents(stepwise.latest / "altimeter") == contents(at_once.latest / "altimeter")

    cell(tmp_path / "c", 4, along=alongs[1], date_created="2026-01-01")
    stepwise("withdraw", "--mission", "JASON-3", extended.name)
    at_once("withdraw", "--mission", "JASON-3", extended.name)
    for home in (stepwise, at_once):
        home("ingest", tmp_path / "c")
    build_cell = mock.Mock(wraps=mission_files.build_cell_content)
    monkeypatch.setattr(mission_files, "build_cell_content", build_cell)
    stepwise("publish", "--force", "a test")
    assert build_cell.call_count == 2
    monkeypatch.setattr(mission_files, "digest_inputs", lambda *_: uuid.uuid4().hex)
    at_once("publish", "--force", "a test")
    assert contents(stepwise.latest / "altimeter") == contents(at_once.latest / "altimeter")


def test_the_same_inputs_in_another_order_give_the_same_bytes(new_home, tmp_path):
    inputs = overflown_buoys(tmp_path, 1.1, -0.2)
    releases = []
    for step in (1, -1):
        home = new_home()
        for arguments in inputs[::step]:
            home("ingest", *arguments)
        home("update", "--version", f"v{step}")
        releases.append({path: data for path, data in contents(home.latest).items() if "/" in path})
    assert len(releases[0]) >= 6
    assert releases[0] == releases[1]


def test_verify_names_what_is_changed_missing_or_added(released):
    assert released.json("releases", "verify", "one")["intact"]
    changed, missing = sorted(released.latest.glob("altimeter/*/*/*"))
    changed.chmod(0o644)
    changed.write_bytes(changed.read_bytes()[:-1] + b"!")
    missing.unlink()
    (released.latest / "stray").touch()
    problems = released.json("releases", "verify", "one", status=1)["problems"]
    assert [row["problem"] for row in problems] == ["changed", "missing", "not in the manifest"]


def test_a_file_that_does_not_read_back_stops_the_switch(released, tmp_path, monkeypatch):
    released("ingest", cell(tmp_path, 5, date_created="2025-01-01"))
    with monkeypatch.context() as patched:
        patched.setattr("swellmark.products.netcdf.writer._first_difference", lambda *_: "SWH_KU")
        assert "does not read back" in released("publish", "--version", "two", status=1).err
    assert sorted(path.name for path in (released.home / "releases").iterdir()) == ["latest", "one"]
    assert released.column("select version from waves.release") == ["one"]
    assert released.json("publish", "--version", "two")["published"]


def test_a_switch_that_was_cut_short_is_finished(released):
    releases = released.home / "releases"
    (releases / ".staging").mkdir()
    (releases / "one").rename(releases / ".staging/one")
    released.latest.unlink()
    released("publish")
    assert released.latest.resolve() == releases / "one"
    assert released.json("releases", "verify")["intact"]


def test_an_update_holds_only_what_was_there_when_its_fitting_began(released, tmp_path):
    with open_workspace(Home(released.home, released.url)) as workspace:
        as_of_load = snapshot_loads(workspace.db)
        released("ingest", cell(tmp_path / "later", 3, along=track("2021-01-01")))
        assert publish_release(workspace, "two", as_of_load).altimeter_records == 30
    assert released.value("select count(*) from waves.altimeter where provisional") == 15


@pytest.mark.parametrize("version", ["../up", "latest", ".staging", ""])
def test_a_version_must_be_a_plain_name(swellmark, version):
    assert "cannot name a release" in swellmark("publish", "--version", version, status=2).err
