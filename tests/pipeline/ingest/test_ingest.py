import gzip
import shutil

import pytest

from tests.synthetic import AT_OPEN_SEA, cell, gdr, table, times, track

INPUT_FILES = "select name, status, records, reason from waves.input_file order by name"


def test_bad_files_are_rejected_by_name_while_the_others_load(swellmark, tmp_path):
    good = gdr(tmp_path, 2).read_bytes()
    bad = {
        "cut.nc": (good[: len(good) // 2], "truncated"),
        "cut.gz": (gzip.compress(good)[:200], "truncated"),
        "empty.nc": (b"", "empty"),
        "waves.txt": (b"Remember to paint the buoy.", "unknown"),
        "page.nc": (b"<!DOCTYPE html><title>404</title>", "web page"),
        "photo.nc": (b"\x89PNG\r\n\x1a\n\0\0\0\r", "unknown"),
    }
    for name, (content, _) in bad.items():
        (tmp_path / name).write_bytes(content)
    error = swellmark("ingest", tmp_path, status=2).err

    input_files = {row["name"]: row for row in swellmark.rows(INPUT_FILES)}
    status = swellmark("status").out
    for name, (_, cause) in bad.items():
        assert input_files[name]["status"] == "rejected"
        assert cause in input_files[name]["reason"]
        assert f"{name}: {input_files[name]['reason']}" in error
        assert name in status
    assert swellmark.value("select count(*) from waves.altimeter") == 15


def test_a_missing_path_is_named(swellmark, tmp_path):
    assert "absent.nc: there is no such file" in swellmark("ingest", tmp_path / "absent.nc", status=2).err


def test_a_mended_file_clears_its_rejection(swellmark, tmp_path):
    path = gdr(tmp_path, 2)
    path.write_bytes(b"")
    swellmark("ingest", path, status=2)
    swellmark("ingest", gdr(tmp_path, 2))
    assert [(row["status"], row["records"]) for row in swellmark.rows(INPUT_FILES)] == [("loaded", 15)]


def test_the_same_file_twice_changes_nothing(swellmark, tmp_path):
    path = cell(tmp_path, 2)
    swellmark("ingest", path)
    swellmark("publish")
    input_files = swellmark.rows(INPUT_FILES)
    assert swellmark.json("ingest", path, shutil.copy(path, tmp_path / "copy.dat"))["unchanged"] == 2
    assert swellmark.rows(INPUT_FILES) == input_files
    assert swellmark.json("publish")["published"] is False


def test_a_failure_half_way_keeps_nothing_of_the_file(swellmark, tmp_path, monkeypatch):
    monkeypatch.setattr("swellmark.db.records.tracks.resolve_overlaps", lambda *_: 1 / 0)
    assert "ZeroDivisionError" in swellmark("ingest", gdr(tmp_path, 2), status=1).err
    assert swellmark.value("select count(*) from waves.altimeter") == 0


def test_workers_and_two_commands_at_once_store_each_record_once(swellmark, tmp_path):
    swellmark.configure("workers = 2")
    for day in range(1, 16):
        for version, hs in (("d", 1), ("f", 2)):
            name, along = f"JA3_GPN_2P{version}P001_{day}.nc", track(f"{2000 + day}-03-01")
            gdr(tmp_path, hs, along=along, name=name, history=f"202{hs}-01-01")
    commands = [swellmark.spawn("ingest", tmp_path) for _ in range(2)]
    errors = [command.communicate()[1] for command in commands]
    assert [command.returncode for command in commands] == [0, 0], errors
    assert swellmark.rows("select hs_raw, count(*) from waves.altimeter group by 1") == [
        {"hs_raw": 2, "count": 15 * 15}
    ]


@pytest.mark.parametrize("name", ["O'Brien; drop table store.buoy --", "%(station)s", "Ñandú 海"])
def test_a_stations_name_stays_text(swellmark, tmp_path, name):
    swellmark(
        "ingest", table(tmp_path / "b.csv", times("2020-01-01", 3), hs=1), "--station", name, *AT_OPEN_SEA
    )
    assert swellmark.column("select station from waves.station") == [name]


def test_a_hindcasts_name_cannot_leave_the_release(swellmark, tmp_path):
    path = table(tmp_path / "m.csv", times("2020-01-01", 3), hs=1)
    assert "folder" in swellmark("ingest", path, "--hindcast", "../up", *AT_OPEN_SEA, status=2).err
