"""What the first release misread is named by the doctor, and mended by ingesting it again."""

from unittest import mock

import numpy as np

from swellmark.db.records import input_files
from swellmark.demo import formats
from swellmark.domain.records import ParsedFile
from tests.harness import contents
from tests.reliability.earlier import RELEASED, run_at
from tests.synthetic import AT_OPEN_SEA, cell, gdr, table, times, track

ROWS = "time,hs\n" + "".join(f"2020-03-14 {hour:02d}:00,{2 + hour / 10}\n" for hour in range(12))
WITH_CODES = ROWS.replace("2.4", "9.99").replace("2.5", "9.99")


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def doubts(swellmark, *options):
    findings = swellmark.json("doctor", *options)["findings"]
    return " ".join(finding["found"] for finding in findings if finding["check"] == "inputs")


def statuses(swellmark, *arguments, status=0):
    files = swellmark.json("ingest", *arguments, status=status)["files"]
    return {file["path"].rpartition("/")[2]: file["status"] for file in files}


def as_earlier_readers():
    return mock.patch.object(input_files, "READER_VERSION", 1)


def test_a_home_of_the_first_release_is_mended_and_its_release_is_kept(private, tmp_path):
    inputs = tmp_path / "inputs"
    zoned = write(inputs / "a/zoned.csv", f"# Times are UTC+10\n{ROWS}")
    write(inputs / "a/README.md", "Example:\n\ntime,hs\n2019-01-01 00:00,9.0\n")
    coded = write(inputs / "coded.csv", WITH_CODES)
    clean = table(inputs / "clean.csv", times("2020-01-01", 5), hs=[1, 2, 3, 2, 1])
    hs = np.arange(1.0, 13).reshape(3, 2, 2)
    grid = formats.write_grid(inputs / "grid.nc", times("2020-01-01", 3), [45, 46], [-25, -24], {"hs": hs})
    one_pass = gdr(inputs, 2.0, along=track("2020-04-01"))
    one_cell = cell(inputs, 2)
    write(tmp_path / "watched/fetched.csv", WITH_CODES + "2020-03-14 12:00,3.2\n")
    source = f"kind = 'folder'\npath = '{tmp_path}/watched'\nstation = 'w'\nlat = 45.5\nlon = -27.5"
    private.configure(f"format_version = 1\nworkers = 1\n[[sources]]\n{source}\n")
    building = [
        ("ingest", zoned.parent, "--station", "a", *AT_OPEN_SEA),
        ("ingest", coded, "--hindcast", "coded", *AT_OPEN_SEA),
        ("ingest", clean, "--station", "clean", *AT_OPEN_SEA),
        ("ingest", grid, "--hindcast", "grid"),
        ("ingest", one_pass, one_cell),
        ("update", "--version", "one"),
    ]
    run_at(RELEASED["version 1"], tmp_path / "code", private, building)
    release = contents(private.home / "releases/one")

    named = doubts(private)
    assert all(name in named for name in ("zoned.csv", "README.md", "coded.csv", "fetched.csv"))
    assert not any(path.name in named for path in (clean, grid, one_pass, one_cell))
    assert "clean.csv" in doubts(private, "--quick")
    assert private.value("select max(hs) from waves.buoy where station = 'a'") == 9  # it has changed nothing

    assert set(statuses(private, clean, grid, one_pass, one_cell).values()) == {"unchanged"}
    assert private.json("status")["files"]["since_release"] == 0

    assert statuses(private, zoned.parent, coded) == {"zoned.csv": "loaded", "coded.csv": "loaded"}
    buoy = private.rows("select time, hs from waves.buoy where station = 'a' order by time")
    assert (len(buoy), buoy[0]) == (12, {"time": "2020-03-13T14:00:00Z", "hs": 2})
    assert private.value("select max(hs_raw) from waves.hindcast where hindcast = 'coded'") == 3.1

    private("update", "--version", "two", "--force", "the codes are no longer values")
    assert private.value("select max(hs) from waves.buoy where station = 'w'") == 3.2
    assert doubts(private, "--quick") == ""
    assert contents(private.home / "releases/one") == release
    assert private.value("select max(hs_raw) from waves.hindcast_at('one') where hindcast = 'coded'") == 9.99
    private("releases", "verify", "one")


def test_a_file_that_is_now_refused_is_flagged_until_an_option_settles_it(swellmark, tmp_path):
    path = write(tmp_path / "b.csv", f"# Times are local\n{ROWS}")
    with as_earlier_readers():
        swellmark("ingest", path, "--station", "b", "--timezone", "UTC", *AT_OPEN_SEA)
    swellmark.as_owner("update store.input_file set options_given = options_given - 'timezone'")

    swellmark("ingest", path, "--column", "hs=typo", status=2)
    assert swellmark.value("select reason from waves.input_file") is None
    assert "stays in use as an earlier swellmark read it" in swellmark("ingest", path, status=2).err
    assert "Times are local" in doubts(swellmark, "--quick")

    swellmark("ingest", path, "--timezone", "UTC+2")
    assert swellmark.value("select min(time) from waves.buoy") == "2020-03-13T22:00:00Z"
    assert doubts(swellmark) == ""


def test_records_of_a_misread_station_and_position_are_retired(swellmark, tmp_path):
    buoy = formats.write_ndbc(tmp_path / "41001h2020.txt", times("2020-01-01", 3), {"hs": np.ones(3)})
    node = table(tmp_path / "node.csv", times("2020-01-01", 3), hs=2, lat=45.5, lon=-25.5)
    with (
        as_earlier_readers(),
        mock.patch("swellmark.readers.buoy.ndbc.find_station_in_name", return_value="WRONG"),
        mock.patch("swellmark.readers.buoy.station_records.median_position", return_value=(45.5, 155.5)),
    ):
        swellmark("ingest", buoy)
        swellmark("ingest", node, "--hindcast", "h")
    assert swellmark.column("select lon from waves.node") == [155.5]

    swellmark("ingest", buoy, node)
    assert swellmark.column("select station from waves.buoy") == ["41001"] * 3
    assert swellmark.column("select lon from waves.node") == [-25.5]


def test_a_reduced_pass_that_displaced_the_full_one_is_named_and_gives_way(swellmark, tmp_path):
    displaced = gdr(tmp_path, 2.2, name="JA3_GPN_2PfP001_002.nc")
    misread = gdr(tmp_path, 2.0, name="JA3_GPR_2PfP001_002.nc")
    right = gdr(tmp_path, 3.0, along=track("2020-04-01"))
    with as_earlier_readers(), mock.patch.object(ParsedFile, "precedence", 30):
        swellmark("ingest", displaced, misread, right)
    assert swellmark.column("select name from waves.input_file where possibly_misread") == [misread.name]

    assert statuses(swellmark, misread, right) == {misread.name: "loaded", right.name: "unchanged"}
    assert swellmark.column("select hs_raw from waves.altimeter order by time") == [2.2] * 15 + [3] * 15
