from typing import NamedTuple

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
    assert fit["origin"] == "buoys"
    assert fit["matchups"] == 120
    assert fit["stations"] == 3
    assert (fit["slope"], fit["intercept"]) == pytest.approx((1.1, -0.2), abs=0.01)
    assert overflown.value("select count(hs) from waves.altimeter") == 0

    overflown("publish")
    raw, calibrated = np.array(
        [[*row.values()] for row in overflown.rows("select hs_raw, hs from waves.altimeter")]
    ).T
    assert calibrated == pytest.approx(fit["slope"] * raw + fit["intercept"], abs=0.00051)
    assert overflown.value("select count(*) from waves.matchup") == 120


def test_a_fit_belongs_to_its_product(overflown, tmp_path):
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
    output = overflown("calibrate", *flags).out
    assert "stays uncalibrated" in output
    assert cause in output


def test_an_option_that_the_next_update_would_undo_names_its_setting(swellmark):
    advice = 'put `method = "separate"` and `radius_km = 120.0` under [calibration]'
    for command in ("calibrate", "update"):
        assert advice in swellmark(command, "--radius-km", 120, "--calibration", "separate").err
    assert 'put `method = "gqm"` under [correction]' in swellmark("correct", "--method", "gqm").err
    swellmark.configure('[calibration]\nmethod = "separate"\nradius_km = 120.0')
    assert "one run" not in swellmark("calibrate", "--radius-km", 120).err


class Overpass(NamedTuple):
    """A pass over a buoy that has one record a day, at midnight. By default it makes a matchup."""

    time_of_day: str = "00:00"
    hs: object = 2.0
    hs_flag: object = 1
    buoy_hs: float = 2.5


ACCEPTED_PASSES = {
    "29 minutes apart, coastal flag": Overpass("00:29", hs=np.linspace(1.9, 2.1, 15), hs_flag=2),
    "nothing amiss": Overpass(),
}
REFUSED_PASSES = {
    "over 30 minutes apart": Overpass("00:31"),
    "std over 0.2 of the mean": Overpass(hs=np.resize([1.0, 3.0], 15)),
    "under 5 good records": Overpass(hs_flag=np.where(np.arange(15) < 4, 1, 4)),
    "suspect altimeter flag": Overpass(hs_flag=3),
    "buoy sensor failed": Overpass(buoy_hs=0),
}


@pytest.fixture(scope="module")
def matchups_by_case(new_home, tmp_path_factory):
    """The matchups of each named pass. Each has a day of its own, so one update serves them all."""
    swellmark = new_home()
    folder = tmp_path_factory.mktemp("passes")
    passes = ACCEPTED_PASSES | REFUSED_PASSES
    day_of_case = {case: f"2020-01-{number:02d}" for number, case in enumerate(passes, 1)}
    for case, overpass in passes.items():
        day = day_of_case[case]
        along = track(f"{day}T{overpass.time_of_day}")
        cell(folder / "cells" / day, overpass.hs, along=along, values={"hs_flag": overpass.hs_flag})
    buoy_hs = [overpass.buoy_hs for overpass in passes.values()]
    buoy = table(folder / "b.csv", times("2020-01-01", len(passes), 86400), hs=buoy_hs)
    swellmark("ingest", folder / "cells")
    swellmark("ingest", buoy, "--station", "b", *AT_OPEN_SEA)
    swellmark("update", "--radius-km", 60)
    rows = swellmark.rows("select time, altimeter_value, buoy_value, points from waves.matchup")
    return {case: [row for row in rows if row["time"].startswith(day)] for case, day in day_of_case.items()}


@pytest.mark.parametrize("case", ACCEPTED_PASSES)
def test_a_pass_that_meets_every_rule_is_one_matchup(matchups_by_case, case):
    assert len(matchups_by_case[case]) == 1


@pytest.mark.parametrize("case", REFUSED_PASSES)
def test_a_pass_that_breaks_a_rule_is_no_matchup(matchups_by_case, case):
    assert matchups_by_case[case] == []


def test_a_matchup_has_the_mean_of_its_pass_and_the_buoys_value(matchups_by_case):
    assert matchups_by_case["29 minutes apart, coastal flag"] == [
        {"time": "2020-01-01T00:29:07Z", "altimeter_value": 2, "buoy_value": 2.5, "points": 15}
    ]


def test_one_buoy_under_three_names_is_one_station(swellmark, tmp_path):
    cells, (buoy, *_) = overflown_buoys(tmp_path, 1.1, -0.2, stations=1)
    swellmark("ingest", *cells)
    for name in ("bilbao", "Bilbao", "bilbao-vizcaya"):
        swellmark("ingest", buoy, "--station", name)
    fit, _ = swellmark.json("calibrate")["calibrations"]
    assert fit["origin"] == "none"
    assert fit["matchups"] == 40
    assert fit["stations"] == 1


def test_a_buoy_that_disagrees_with_all_altimeters_is_reported(swellmark, tmp_path):
    inputs = overflown_buoys(tmp_path, 1.1, -0.2, stations=5)
    (1.3 * pd.read_csv(inputs[2][0], index_col=["time", "lat", "lon"])).to_csv(inputs[2][0])
    for arguments in inputs:
        swellmark("ingest", *arguments)
    (odd,) = swellmark.json("update")["odd_buoys"]
    assert odd["station"] == "b1"
    assert odd["excess"] == pytest.approx(0.3, abs=0.02)
    assert "b1 disagrees with all altimeters" in (swellmark.latest / "report/index.html").read_text()
