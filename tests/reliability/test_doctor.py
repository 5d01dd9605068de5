"""`doctor` finds each fault, and its fix works."""

import re
import shlex
import shutil
from importlib import metadata

import pytest

from tests.harness import Swellmark
from tests.reliability.world import flip_a_bit
from tests.sources.provider_servers import source


def faults(swellmark, *options, status=1):
    findings = swellmark.json("doctor", *options, status=status)["findings"]
    assert all(finding["fix"] for finding in findings if finding["state"] != "ok")
    return [finding for finding in findings if finding["state"] == "fault"]


def run_fix(swellmark, finding):
    swellmark(*shlex.split(re.search(r"`swellmark (.*?)`", finding["fix"])[1]))


def test_a_sound_home_has_no_fault(updated):
    report = updated("doctor").out
    assert {"installation", "settings", "disk", "credentials", "database", "releases"} <= set(report.split())
    assert "SQL gives the values that the files" in report
    assert re.search(r"warning +database +fsync is off.*\n +fix: set fsync = on", report)


def test_damage_to_the_files_is_found_and_its_fix_mends_it(world, updated):
    flip_a_bit(next(updated.latest.glob("hindcast/*/*.nc")))
    assert faults(updated, "--quick", status=0) == []
    (world.releases / "one/catalog.json").unlink()
    updated.latest.unlink()
    link, old, new = faults(updated)
    assert "names none" in link["found"]
    assert "catalog.json (missing)" in old["found"]
    assert "(changed)" in new["found"]
    for finding in (old, new):
        run_fix(updated, finding)
    assert faults(updated, status=0) == []


@pytest.mark.parametrize(
    ("change", "path"),
    [
        ("update store.altimeter set hs_raw = hs_raw + 0.01 where mission = 'SARAL'", "altimeter/SARAL"),
        (
            "update store.altimeter set retired_in = null, lat = -5.5 where retired_in > 0 and lat < 11",
            "altimeter/JASON3",
        ),
        ("update store.corrected set series[2] = 9", "hindcast/m"),
    ],
)
def test_values_in_sql_that_the_files_do_not_hold_are_found(world, updated, change, path):
    world.as_owner(change)
    (finding,) = faults(updated)
    files = "2 files" if path.startswith("altimeter/") else "1 file"  # a cell's records are in Parquet too
    assert f"other values for {files} of {world.new.version}, such as {path}" in finding["found"]


def test_releases_without_their_database_are_found(updated, swellmark):
    lost = faults(Swellmark(updated.home, swellmark.url))
    assert ["the database does not have" in finding["found"] for finding in lost] == [True, True]


def test_a_read_role_with_too_many_rights_is_found(swellmark):
    swellmark.as_owner("grant usage on schema store to swellmark_read; grant delete on store.buoy to public")
    assert [finding["found"] for finding in faults(swellmark)] == [
        "the read role can reach the inner tables, can write"
    ]


def test_each_fault_of_the_machine_is_listed_though_the_database_is_away(tmp_path, monkeypatch):
    away = Swellmark(tmp_path / "home", f"postgresql://me@/x?host={tmp_path}")
    away.configure(
        "webhook = 'http://127.0.0.1/x'\n" + source(kind="era5", since="2020-01-01") + source(kind="aviso")
    )
    (away.home / "swellmark.toml").chmod(0o644)
    usage = shutil.disk_usage(tmp_path)
    needed = metadata.requires("swellmark")
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=5000))
    monkeypatch.setattr(metadata, "requires", lambda name: [*needed, "uninstalled>=1"])
    report = "\n".join(f"{finding['check']}: {finding['found']}" for finding in faults(away))
    for expected in (
        "installation: it lacks uninstalled",
        "disk: only 5.0 kB free",
        "credentials: source era5: there is no personal access token",
        "there is no login for ftp-access.aviso",
        "swellmark.toml is open to other users",
        "database: cannot reach the database",
    ):
        assert expected in report


def test_faulty_settings_are_a_finding(swellmark):
    swellmark.configure("wrokers = 2")
    (finding,) = faults(swellmark)
    assert finding["check"] == "settings"
    assert "wrokers: no such setting" in finding["found"]
