from datetime import UTC, datetime

import numpy as np
import pytest

from swellmark.demo import formats
from swellmark.domain.records import Placement
from tests.synthetic import AT_OPEN_SEA, cell, gdr, table, times, track


def test_each_test_on_a_raw_pass(swellmark, tmp_path):
    number = np.arange(50)
    hs = np.full(50, 15.0)
    hs[[2, 3, 4]] = np.nan, 31, 19  # missing, out of range, a spike
    wind = np.full(50, 8.0)
    wind[[7, 8]] = 61, 20  # out of range, a spike
    values = {
        "wind_raw": wind,
        "surface_type": 3 * (number == 48),
        "ice_flag": number == 49,
        "hs_std": np.where(number == 5, 2.6, 0.5),
        "qual_alt_1hz_swh_ku": number == 6,
    }
    swellmark("ingest", gdr(tmp_path, hs, along=track(count=50), values=values))
    assert (
        swellmark.column("select hs_flag from waves.altimeter order by time")
        == [1, 1, 9, 4, 4, 4, 4] + [1] * 41
    )
    assert (
        swellmark.column("select wind_flag from waves.altimeter order by time") == [1] * 7 + [4, 4] + [1] * 39
    )
    assert swellmark.value("select min(time) from waves.altimeter") == "2020-03-01T12:00:00.123456Z"


def test_a_track_table_loses_its_land_and_is_flagged_near_the_coast(swellmark, tmp_path):
    path = table(
        tmp_path / "t.csv", times("2020-01-01", 3, 1), lat=[42.5, 43.7, 44.6], lon=356.5, hs=2, sigma0=9
    )
    assert "1 record dropped" in swellmark("ingest", path, "--mission", "jason 2").err
    near, far = swellmark.rows("select * from waves.altimeter order by time")
    assert near["mission"] == "JASON-2"
    assert near["lon"] == -3.5
    assert (near["hs_flag"], far["hs_flag"]) == (2, 1)
    assert near["coast_km"] == pytest.approx(22, abs=4)
    assert near["wind_raw"] == pytest.approx(14.105, abs=1e-3)


def test_a_buoys_zeros_ranges_and_flags(swellmark, tmp_path):
    columns = {"hs": [2, 0, 45, np.nan, 2], "tp": [9, 9, 9, 9, 70], "hs_flag": [1, 1, 1, 1, 4], "wind": 0}
    swellmark(
        "ingest", table(tmp_path / "b.csv", times("2020-01-01", 5), **columns), "--station", "b", *AT_OPEN_SEA
    )
    rows = swellmark.rows("select hs_flag, tp, wind_flag from waves.buoy order by time")
    assert [tuple(row.values()) for row in rows] == [
        (1, 9, 1),
        (4, None, 1),
        (4, 9, 1),
        (9, 9, 1),
        (4, None, 1),
    ]


@pytest.mark.parametrize("step", [1, -1])
def test_a_record_takes_the_position_and_mast_of_its_time(swellmark, tmp_path, step):
    moved = datetime(2020, 1, 2, tzinfo=UTC)
    placements = [Placement("41001", None, moved, 30, -70, 5), Placement("41001", moved, None, 31, -71, 4)]
    history = formats.write_station_history(tmp_path / "history.xml", placements)
    records = formats.write_ndbc(
        tmp_path / "41001h2020.txt", times("2020-01-01T23", 2), {"wind": np.full(2, 10)}
    )
    for path in [history, records][::step]:
        swellmark("ingest", path)
    rows = swellmark.rows("select lat, lon, wind_raw, wind from waves.buoy order by time")
    assert [tuple(row.values()) for row in rows] == [
        (30, -70, 10, pytest.approx(10.642, abs=1e-3)),
        (31, -71, 10, pytest.approx(10.866, abs=1e-3)),
    ]
    assert swellmark.column("select lat from waves.station") == [31]


def test_an_unplaced_buoy_is_stored_with_a_warning_and_no_wind_at_10_m(swellmark, tmp_path):
    records = formats.write_ndbc(tmp_path / "41001h2020.txt", times("2020-01-01", 1), {"wind": np.ones(1)})
    assert "has no position" in swellmark("ingest", records).err
    assert swellmark.rows("select lat, wind_raw, wind from waves.buoy") == [
        {"lat": None, "wind_raw": 1, "wind": None}
    ]


def test_the_history_places_a_station_in_any_letter_case(swellmark, tmp_path):
    swellmark("ingest", table(tmp_path / "b.csv", times("2020-01-01", 1), hs=1), "--station", "lonf1")
    swellmark(
        "ingest", formats.write_station_history(tmp_path / "h.xml", [Placement("LONF1", None, None, 24, -80)])
    )
    assert swellmark.column("select lat from waves.station") == [24]


def test_a_position_on_land_far_from_the_history_or_after_a_jump_is_doubted(swellmark, tmp_path):
    def warnings_of(year, station, lat, lon):
        path = table(tmp_path / f"{year}.csv", times(f"{year}-01-01", 1), hs=1, lat=lat, lon=lon)
        return swellmark("ingest", path, "--station", station).err

    history = [Placement("41001", None, None, 30, -70)]
    swellmark("ingest", formats.write_station_history(tmp_path / "h.xml", history))
    assert "warning" not in warnings_of(2018, "41001", 30.1, -70).lower()
    assert "history has it 111 km from there" in warnings_of(2019, "41001", 31, -70)
    assert "km from the sea" in warnings_of(2020, "b", 45, 25)
    assert "jumps" in warnings_of(2021, "b", 45, -25)


def test_a_cell_in_which_nothing_passes_is_a_result_and_stays_flagged(swellmark, tmp_path):
    path = cell(tmp_path, 8, values={"hs_flag": 4})
    heights = swellmark.json("inspect", path)["files"][0]["columns"][0]
    assert (heights["usable"], heights["flagged"]) == (0, 15)
    swellmark("ingest", path)
    swellmark("update")
    assert len(list(swellmark.latest.rglob("*.nc"))) == 1
    assert swellmark.rows("select hs_flag, count(*) from waves.altimeter group by 1") == [
        {"hs_flag": 4, "count": 15}
    ]
