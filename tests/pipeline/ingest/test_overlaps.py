"""One record for each mission and instant, station and time, or node and time."""

import numpy as np
import pytest

from swellmark.demo import formats
from tests.synthetic import AT_OPEN_SEA, cell, gdr, table, times, track

HEIGHTS = "select hs_raw from waves.altimeter order by time"
BOTH_ORDERS = pytest.mark.parametrize("step", [1, -1])


@BOTH_ORDERS
def test_a_final_pass_beats_a_later_interim_one_even_with_other_stamps(swellmark, tmp_path, step):
    final = gdr(tmp_path, 2, history="2020-05-01")
    shifted = track("2020-03-01T12:00:00.4")
    interim = gdr(tmp_path, 3, along=shifted, name="JA3_IPN_2PfP1.nc", title="IGDR", history="2021-01-01")
    for path in [final, interim][::step]:
        swellmark("ingest", path)
    assert swellmark.column(HEIGHTS) == [2] * 15


@BOTH_ORDERS
def test_a_revised_cell_replaces_its_period_whole(swellmark, tmp_path, step):
    visits = [track(f"2020-03-{day}") for day in (11, 12, 13)]

    def joined(*numbers):
        return tuple(
            np.concatenate(columns) for columns in zip(*(visits[number] for number in numbers), strict=True)
        )

    old = cell(tmp_path / "old", 2, along=joined(0, 1, 2), date_created="2020-06-01")
    revised = cell(tmp_path / "new", 3, along=joined(0, 2), date_created="2021-06-01")
    for path in [old, revised][::step]:
        swellmark("ingest", path)
    assert swellmark.column(HEIGHTS) == [3] * 30


@BOTH_ORDERS
def test_a_cell_replaces_only_its_own_stretch_of_a_pass(swellmark, tmp_path, step):
    whole = gdr(tmp_path, 2, along=track(count=30), history="2020-05-01")
    for path in [whole, cell(tmp_path, 3, date_created="2021-06-01")][::step]:
        swellmark("ingest", path)
    assert swellmark.column(HEIGHTS) == [3] * 15 + [2] * 15


def test_neighbouring_cells_and_other_missions_leave_each_other_alone(swellmark, tmp_path):
    cell(tmp_path, 2, along=track(count=40))
    cell(tmp_path, 2, along=track(count=40), mission="SARAL")
    assert swellmark.json("ingest", tmp_path)["loaded"] == 6
    assert len(swellmark.column(HEIGHTS)) == 80


def test_of_two_tables_the_later_loaded_wins_where_they_overlap(swellmark, tmp_path):
    for kind in ("--station", "--hindcast"):
        for start, hs in (("2019-12-31T22", 1), ("2020-01-01T00", 2)):
            swellmark("ingest", table(tmp_path / "t.csv", times(start, 4), hs=hs), kind, "x", *AT_OPEN_SEA)
    assert swellmark.column("select hs from waves.buoy order by time") == [1, 1, 2, 2, 2, 2]
    assert swellmark.column("select hs_raw from waves.hindcast order by time") == [1, 1, 2, 2, 2, 2]


def test_real_time_buoy_records_never_replace_the_archives(swellmark, tmp_path):
    archive = formats.write_ndbc(tmp_path / "41001h2020.txt", times("2020-01-01", 2), {"hs": np.ones(2)})
    recent = formats.write_ndbc(tmp_path / "41001.txt", times("2020-01-01", 3), {"hs": np.full(3, 2.0)})
    recent.write_text(recent.read_text().replace("VIS  TIDE", "VIS  PTDY"))
    swellmark("ingest", archive, recent)
    assert swellmark.column("select hs from waves.buoy order by time") == [1, 1, 2]


def test_waves_and_wind_of_a_hindcast_may_come_in_separate_files(swellmark, tmp_path):
    for name, value in (("hs", 2), ("wind", 9)):
        path = table(tmp_path / f"{name}.csv", times("2020-01-01", 2), **{name: value})
        swellmark("ingest", path, "--hindcast", "x", *AT_OPEN_SEA)
    assert swellmark.rows("select hs_raw, wind_raw from waves.hindcast") == [{"hs_raw": 2, "wind_raw": 9}] * 2


@pytest.mark.parametrize(("kind", "view"), [("--station", "buoy"), ("--hindcast", "hindcast")])
def test_a_wrong_time_zone_is_mended_by_ingesting_again(swellmark, tmp_path, kind, view):
    path = table(tmp_path / "t.csv", times("2020-01-01T10", 2), hs=1)
    swellmark("ingest", path, kind, "x", *AT_OPEN_SEA)
    assert "withdrawn" in swellmark("ingest", path, kind, "x", *AT_OPEN_SEA, "--timezone", "UTC+10").err
    stored = swellmark.column(f"select time from waves.{view} order by time")
    assert stored == ["2020-01-01T00:00:00Z", "2020-01-01T01:00:00Z"]


def test_an_empty_column_erases_nothing(swellmark, tmp_path):
    for name, values in (("waves", {"hs": 2, "wind": np.nan}), ("wind", {"hs": np.nan, "wind": 9})):
        swellmark(
            "ingest",
            table(tmp_path / name, times("2020-01-01", 2), **values),
            "--hindcast",
            "x",
            *AT_OPEN_SEA,
        )
    assert swellmark.rows("select hs_raw, wind_raw from waves.hindcast") == [{"hs_raw": 2, "wind_raw": 9}] * 2


def test_a_track_without_heights_cannot_replace_one_with_them(swellmark, tmp_path):
    time, lat, lon = track()
    swellmark("ingest", table(tmp_path / "hs.csv", time, lat=lat, lon=lon, hs=2), "--mission", "x")
    wind = table(tmp_path / "wind.csv", time, lat=lat, lon=lon, wind=9)
    assert "no wave heights" in swellmark("ingest", wind, "--mission", "x", status=2).err
    assert swellmark.column(HEIGHTS) == [2] * 15


@pytest.mark.parametrize(
    ("kind", "query"), [("--station", "hs from waves.buoy"), ("--hindcast", "hs_raw from waves.hindcast")]
)
def test_a_revised_file_can_drop_a_record_of_its_period(swellmark, tmp_path, kind, query):
    time = times("2020-01-01", 4)
    swellmark("ingest", table(tmp_path / "t.csv", time, hs=[1, 2, 9.9, 3]), kind, "x", *AT_OPEN_SEA)
    swellmark("ingest", table(tmp_path / "t.csv", time[[1, 3]], hs=[2, 3]), kind, "x", *AT_OPEN_SEA)
    assert swellmark.column(f"select {query} order by time") == [1, 2, 3]


def test_only_the_new_steps_of_a_released_year_are_provisional(swellmark, tmp_path):
    swellmark(
        "ingest", table(tmp_path / "a.csv", times("2020-01-01", 3), hs=1), "--hindcast", "x", *AT_OPEN_SEA
    )
    swellmark("publish")
    swellmark(
        "ingest", table(tmp_path / "b.csv", times("2020-01-01T02", 2), hs=2), "--hindcast", "x", *AT_OPEN_SEA
    )
    assert swellmark.column("select provisional from waves.hindcast order by time") == [
        False,
        False,
        True,
        True,
    ]
