"""A bug of ours costs one file, keeps its traceback and exits with 1. Bad input exits with 2."""

import netCDF4
import pytest

from swellmark.pipeline.ingest.downloaded_files import ingest_downloads
from swellmark.pipeline.workspace import open_workspace
from tests.sources.provider_servers import source
from tests.synthetic import AT_OPEN_SEA, gdr, table, times, track

TRACEBACK = "Traceback (most recent call last)"
IN_THE_LOADER = "swellmark.db.records.tracks.resolve_overlaps"
IN_THE_CHILD = "swellmark.readers.altimeter.passes.sort_track"


def planted_bug(*_):
    return 1 / 0


@pytest.fixture(autouse=True)
def fresh_children(monkeypatch):
    """An idle child would have the code of the moment at which it was forked."""
    monkeypatch.setattr("swellmark.readers.files.subprocess_reader._take_idle_child", lambda: None)
    monkeypatch.setattr("swellmark.readers.files.subprocess_reader._MAX_FILES_PER_CHILD", 0)


@pytest.mark.parametrize("function", [IN_THE_LOADER, IN_THE_CHILD])
def test_a_bug_costs_one_file_and_the_next_ingest_loads_it(swellmark, tmp_path, monkeypatch, function):
    unlucky = gdr(tmp_path, 2)
    empty = tmp_path / "empty.nc"
    empty.touch()
    buoy = table(tmp_path / "buoy.csv", times("2020-01-01", 3), hs=1)
    arguments = ("ingest", unlucky, empty, buoy, "--station", "b", *AT_OPEN_SEA)
    with monkeypatch.context() as patch:
        patch.setattr(function, planted_bug)
        errors = swellmark(*arguments, status=1).err
        met_bug, bad_input, _ = swellmark.json(*arguments, status=1)["files"]

    assert TRACEBACK in errors
    assert "in planted_bug\n    return 1 / 0" in errors
    assert f"{unlucky}: swellmark failed on it (ZeroDivisionError: division by zero)" in errors
    assert errors.count("met a bug") == 1
    assert set(met_bug) == set(bad_input)
    assert not any("bug" in key for key in met_bug)
    assert swellmark.value("select count(*) from waves.buoy") == 3
    assert swellmark.value("select count(*) from waves.altimeter") == 0

    swellmark("ingest", unlucky)
    assert swellmark.value("select count(*) from waves.altimeter") == 15


def test_an_error_inside_a_formats_library_is_bad_input(swellmark, tmp_path):
    # The library opens the file, and then cannot decode its attribute's name.
    classic = tmp_path / "classic.nc"
    with netCDF4.Dataset(classic, "w", format="NETCDF3_CLASSIC") as file:
        file.setncattr("zzzz", 1)
    classic.write_bytes(classic.read_bytes().replace(b"zzzz", b"z\xff\xffz"))

    for command in ("ingest", "inspect"):
        errors = swellmark(command, classic, status=2).err
        assert "the library that reads its format failed (UnicodeDecodeError" in errors
        assert TRACEBACK not in errors


def test_a_download_that_met_a_bug_is_tried_again(swellmark, tmp_path, monkeypatch):
    gdr(tmp_path, 2)
    swellmark.configure(source(kind="folder", name="in", path=str(tmp_path)))
    swellmark("fetch")
    for name, value in swellmark.environment.items():
        monkeypatch.setenv(name, value)

    with open_workspace() as workspace:
        with monkeypatch.context() as patch:
            patch.setattr(IN_THE_LOADER, planted_bug)
            (first,) = ingest_downloads(workspace, workspace.settings.sources)
        (second,) = ingest_downloads(workspace, workspace.settings.sources)
    assert first.met_bug
    assert not second.met_bug
    assert second.status == "loaded"


def test_a_displaced_file_that_meets_a_bug_comes_back_with_the_next_ingest(swellmark, tmp_path, monkeypatch):
    old = gdr(tmp_path / "old", 2, along=track(count=30), history="2020-05-01")
    new = gdr(tmp_path / "new", 3, history="2021-05-01")
    buoy = table(tmp_path / "buoy.csv", times("2020-01-01", 3), hs=1)
    swellmark("ingest", old, new)
    swellmark("ingest", buoy, "--station", "b", *AT_OPEN_SEA)
    with monkeypatch.context() as patch:
        patch.setattr(IN_THE_LOADER, planted_bug)
        errors = swellmark("withdraw", "--mission", "JASON-3", new, status=1).err
        assert swellmark.json("ingest", buoy, status=1)["rejected"] == 1
    assert TRACEBACK in errors
    assert "has moved or changed" not in errors

    assert swellmark.json("ingest", buoy)["loaded"] == 0
    assert swellmark.column("select hs_raw from waves.altimeter") == [2] * 30
