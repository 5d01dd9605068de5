"""`swellmark export` writes what `open_release` gives."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr

import swellmark
from swellmark.api.releases import sorting, table_files
from tests.harness import run_command
from tests.synthetic import AT_OPEN_SEA, ODD_NAME

QUESTIONS = {
    "altimeter": (("--box", "170,-40,-20,50", "--flagged"), lambda r: r.altimeter(flagged=True)),
    "series": ((*AT_OPEN_SEA, "--until", "2021-01-02"), lambda r: r.series(45.5, -25.5, until="2021-01-02")),
    "buoy": (("44014",), lambda r: r.buoy("44014")),
}


def read(path, like):
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    if path.suffix == ".csv":
        frame = pd.read_csv(path, dtype={"station": str})
    else:
        frame = xr.load_dataset(path).to_dataframe().reset_index()[like.columns].replace("", None)
    frame["time"] = pd.to_datetime(frame["time"], utc=True, format="ISO8601").dt.round("us")
    return frame.astype(like.dtypes)


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".nc"])
@pytest.mark.parametrize("kind", QUESTIONS)
def test_each_format_holds_the_same_records(small, tmp_path, monkeypatch, kind, suffix):
    monkeypatch.setattr(table_files, "_RECORDS_AT_ONCE", 7)
    arguments, ask = QUESTIONS[kind]
    expected, out = ask(swellmark.open_release(small.home)), tmp_path / f"out{suffix}"
    assert small.json("export", kind, *arguments, "--out", out)["records"] == len(expected)
    pd.testing.assert_frame_equal(read(out, expected), expected, check_exact=True)
    assert (
        small.json("export", kind, *arguments, "--since", 1990, "--until", 1990, "--out", out)["records"] == 0
    )
    assert read(out, expected).empty


@pytest.mark.parametrize("suffix", [".csv", ".nc"])
def test_an_exported_series_can_be_read_by_the_other_commands(small, tmp_path, suffix):
    small("export", "series", *AT_OPEN_SEA, "--out", tmp_path / f"node{suffix}")
    run_command("inspect", tmp_path / f"node{suffix}", "--hindcast", "again")
    small("export", "buoy", "44014", "--out", tmp_path / f"buoy{suffix}")
    run_command("inspect", tmp_path / f"buoy{suffix}", "--station", "again")


def test_it_names_the_release_and_its_notice_and_needs_no_database(small, tmp_path):
    environment = {"SWELLMARK_HOME": str(tmp_path / "unused")}
    arguments = ("export", "altimeter", "--mission", "hy2", "--out", tmp_path / "a.nc", "--release")
    output = run_command(*arguments, small.latest, environment=environment)
    assert (
        output.out
        == f"Altimeter records of release one: wrote 15 records to {tmp_path}/a.nc.\nSYNTHETIC data.\n"
    )
    assert not (tmp_path / "unused").exists()
    assert small.json(*arguments, "cells")["release"] == "cells"
    exported = xr.load_dataset(tmp_path / "a.nc")
    assert (exported.comment, exported["hs"].units) == ("SYNTHETIC data.", "m")


def test_a_stations_name_is_no_formula(small, tmp_path):
    small("export", "buoy", ODD_NAME, "--out", tmp_path / "buoy.csv")
    assert set(pd.read_csv(tmp_path / "buoy.csv")["station"]) == {f"'{ODD_NAME}"}


def test_a_refusal_leaves_no_file(small, tmp_path):
    assert "end it in .csv" in small("export", "altimeter", "--out", tmp_path / "a.txt", status=2).err
    assert "free to pass on" in small("export", "buoy", "closed", "--out", tmp_path / "a.csv", status=2).err
    assert not list(tmp_path.iterdir())


def test_many_records_are_sorted_in_bounded_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(sorting, "RECORDS_IN_MEMORY", 640)
    time = np.random.default_rng(0).integers(0, 5000, 10_000).astype("datetime64[us]")
    table = pa.table({"time": time, "row": np.arange(time.size)})
    batches = list(
        sorting.stream_in_time_order((table.slice(n, 250) for n in range(0, 10_000, 250)), tmp_path)
    )
    assert pa.concat_tables(batches)["row"].to_pylist() == np.argsort(time, kind="stable").tolist()
    assert max(map(len, batches)) < 2 * 640
