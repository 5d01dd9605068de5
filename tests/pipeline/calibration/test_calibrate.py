import numpy as np
import pandas as pd
import pytest

from tests.synthetic import AT_OPEN_SEA, cell, gdr, overflown_buoys, table, times, track


@pytest.fixture
def overflown(swellmark, tmp_path):
    for arguments in overflown_buoys(tmp_path, 1.1, -0.2):
        swellmark("ingest", *arguments)
    return swellmark


def test_a_planted_line_reaches_sql_once_it_is_published(overflown):
    fit, _ = overflown.json("calibrate")["calibrations"]
    assert (fit["origin"], fit["matchups"], fit["stations"]) == ("buoys", 120, 3)
    assert (fit["slope"], fit["intercept"]) == pytest.approx((1.1, -0.2), abs=0.01)
    assert overflown.value("select count(hs) from waves.altimeter") == 0

    overflown("publish")
    raw, calibrated = np.array(
        [[*row.values()] for row in overflown.rows("select hs_raw, hs from waves.altimeter")]
    ).T
    assert calibrated == pytest.approx(fit["slope"] * raw + fit["intercept"], abs=0.00051)
    assert overflown.value("select count(*) from waves.matchup") == 120


def test_a_fit_belongs_to_its_source(overflown, tmp_path):
    overflown("ingest", gdr(tmp_path, 2, along=track("2023-01-01")))
    overflown("update")
    rows = overflown.rows("select source, hs_origin, count(hs) from waves.altimeter group by 1, 2 order by 1")
    assert [tuple(row.values()) for row in rows] == [("GDR-F", "none", 0), ("IMOS", "buoys", 1800)]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--min-stations", 4), "3 of the 4 stations"),
        (("--min-matchups", 121), "120 matchups, fewer than the 121"),
        (("--min-offshore-km", 2000), "no buoy is 2000 km offshore"),
        (("--radius-km", 10), "0 matchups"),
    ],
)
def test_a_fit_that_has_not_earned_its_place_says_why(overflown, flags, cause):
    said = overflown("calibrate", *flags).out
    assert "stays uncalibrated" in said
    assert cause in said


def test_each_rule_of_a_matchup(swellmark, tmp_path):
    ragged, mostly_bad = np.resize([1.0, 3.0], 15), np.where(np.arange(15) < 4, 1, 4)
    passes = {
        "2020-01-01T00:29": (np.linspace(1.9, 2.1, 15), 2),
        "2020-01-02T00:31": (2, 1),
        "2020-01-03T00:00": (ragged, 1),
        "2020-01-04T00:00": (2, mostly_bad),
        "2020-01-05T00:00": (2, 3),
        "2020-01-06T00:00": (2, 1),
    }
    for number, (start, (hs, flag)) in enumerate(passes.items()):
        cell(tmp_path / "cells" / str(number), hs, along=track(start), values={"hs_flag": flag})
    buoy = table(tmp_path / "b.csv", times("2020-01-01", 6, 86400), hs=[2.5] * 5 + [0])
    swellmark("ingest", tmp_path / "cells")
    swellmark("ingest", buoy, "--station", "b", *AT_OPEN_SEA)
    swellmark("update", "--radius-km", 60)
    assert swellmark.rows("select time, altimeter_value, buoy_value, points from waves.matchup") == [
        {"time": "2020-01-01T00:29:07Z", "altimeter_value": 2, "buoy_value": 2.5, "points": 15}
    ]


def test_one_buoy_under_three_names_is_one_station(swellmark, tmp_path):
    cells, (buoy, *_) = overflown_buoys(tmp_path, 1.1, -0.2, stations=1)
    swellmark("ingest", *cells)
    for name in ("bilbao", "Bilbao", "bilbao-vizcaya"):
        swellmark("ingest", buoy, "--station", name)
    fit, _ = swellmark.json("calibrate")["calibrations"]
    assert (fit["origin"], fit["matchups"], fit["stations"]) == ("none", 40, 1)


def test_a_buoy_that_disagrees_with_all_altimeters_is_reported(swellmark, tmp_path):
    inputs = overflown_buoys(tmp_path, 1.1, -0.2, stations=5)
    (1.3 * pd.read_csv(inputs[2][0], index_col=["time", "lat", "lon"])).to_csv(inputs[2][0])
    for arguments in inputs:
        swellmark("ingest", *arguments)
    (odd,) = swellmark.json("update")["odd_buoys"]
    assert (odd["station"], odd["excess"]) == ("b1", pytest.approx(0.3, abs=0.02))
    assert "b1 disagrees with all altimeters" in (swellmark.latest / "report/index.html").read_text()
