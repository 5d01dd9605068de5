import zipfile

import pytest

from tests.harness import Swellmark
from tests.synthetic import gdr


@pytest.fixture
def unused(tmp_path):
    return Swellmark(tmp_path / "home")


@pytest.fixture
def feet(tmp_path):
    rows = "2020-01-01 10:00;10;45;-25\n2020-01-01 11:00;-999;45;-25\n2020-01-01 12:00;0;45;-25\n"
    (tmp_path / "b.csv").write_text(f"Time (UTC+10);Hm0 (ft);Lat;Lon\n{rows}")
    return tmp_path / "b.csv"


def test_it_shows_how_a_file_is_understood_and_stores_nothing(unused, feet):
    (file,) = unused.json("inspect", feet)["files"]
    assert file["format"] == "series-table"
    assert file["records"] == 3
    assert (file["first_time"], file["last_time"]) == ("2020-01-01T00:00:00Z", "2020-01-01T02:00:00Z")
    assert file["position"] == {"lat": 45, "lon": -25}
    assert list(file["columns"][0].items()) == [
        ("variable", "hs"),
        ("unit", "m"),
        ("read_from", "Hm0 (ft)"),
        ("its_unit", "ft"),
        ("treatment", "× 0.3048"),
        ("usable", 1),
        ("flagged", 1),
        ("missing", 1),
        ("lowest", 3.048),
        ("highest", 3.048),
    ]
    output = unused("inspect", feet).out
    for fact in ("series-table", "Hm0 (ft)", "2020-01-01T02:00:00Z", "lat 45", "pass --station ID"):
        assert fact in output
    assert not unused.home.exists()


def test_a_bad_file_is_named_and_the_others_are_shown(unused, tmp_path):
    (tmp_path / "empty.nc").touch()
    gdr(tmp_path, 2)
    output = unused("inspect", tmp_path, tmp_path / "absent.nc", status=2)
    assert "mission JASON-3, 15 records" in output.out
    assert "empty.nc: it is empty" in output.err
    assert "absent.nc: it cannot be read" in output.err


def test_a_bug_is_logged_and_exits_with_1_and_the_other_files_are_shown(unused, feet, tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.write(feet, "a.csv")
        archive.writestr("b.nc", b"")
        archive.write(gdr(tmp_path, 2), "c.nc")
    monkeypatch.setattr("swellmark.pipeline.ingest.inspection.check_buoy", lambda *_: 1 / 0)

    output = unused("inspect", tmp_path / "all.zip", status=1)
    assert output.err.count("Traceback (most recent call last)") == 1
    assert "a.csv: swellmark failed on it (ZeroDivisionError" in output.err
    assert "b.nc: it is empty" in output.err
    assert "mission JASON-3, 15 records" in output.out
    met_bug, empty, _ = unused.json("inspect", tmp_path / "all.zip", status=1)["files"]
    assert set(met_bug) == set(empty) == {"path", "reason"}


def test_it_shows_the_source_of_each_convention_and_what_was_not_read(unused, tmp_path):
    (path := tmp_path / "b.csv").write_text("# Times are UTC+10\ntime,old,Hmax,dir\n43904.5,10,18,90\n")
    options = ["--column", "hs=new", "--column", "hs=old", "--unit", "hs=ft", "--time-units", "excel"]
    (file,) = unused.json("inspect", path, *options)["files"]
    conventions = {
        (row["topic"], row["variable"]): (row["value"], row["source"]) for row in file["conventions"]
    }
    assert conventions["time zone", "time"] == ("UTC+10", "file")
    assert conventions["unit", "hs"] == ("ft", "option")
    assert conventions["direction convention", "dir"] == ("from", "assumption")
    assert file["unread"] == ["Hmax"]
    assert (file["first_time"], file["columns"][0]["highest"]) == ("2020-03-14T02:00:00Z", 3.048)
