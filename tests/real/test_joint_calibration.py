"""The joint adjustment on real missions. With `-s` it prints figures for docs/validation/results.md."""

import numpy as np
import pytest

from scripts.results.calibration import (
    OFFSHORE,
    SETTINGS,
    find_collocations,
    ingest_north_sea,
    plant_errors,
    score_held_out,
)
from swellmark.config.home import Home
from swellmark.pipeline.calibration.fitting import VariableCalibrator
from swellmark.pipeline.calibration.joint import adjust_products
from swellmark.pipeline.calibration.validation import find_odd_buoys


@pytest.fixture(scope="module")
def north_sea(new_home, sample):
    swellmark = new_home()
    ingest_north_sea(swellmark, sample)
    return swellmark


@pytest.fixture(scope="module")
def pairs(north_sea):
    return find_collocations(Home(north_sea.home, north_sea.url))


@pytest.mark.parametrize(
    "station_count", [pytest.param(1, marks=pytest.mark.slow), 2, pytest.param(3, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("is_planted", [False, True], ids=["as they are", "planted errors"])
def test_it_does_no_harm_at_the_stations_and_crossovers_that_it_did_not_see(pairs, station_count, is_planted):
    by_method = score_held_out(plant_errors(pairs) if is_planted else pairs, station_count).groupby("method")
    mean = by_method.mean()
    joint, raw = (by_method.get_group(method)["crossovers"].to_numpy() for method in ("joint", "raw"))
    assert (joint <= 1.03 * raw).all()
    # With one station and one year, no separate fit can be validated, so those are the raw values.
    assert mean.loc["joint", "buoys"] <= (1.01 if station_count == 1 else 1) * mean.loc["separate", "buoys"]
    if is_planted and station_count == 2:
        assert mean.loc["joint", "crossovers"] <= 0.9 * mean.loc["separate", "crossovers"]


def test_storm_matchups_stay_in_and_the_low_platform_takes_its_own_bias(north_sea):
    north_sea("update")
    assert north_sea.value("select avg(outlier::int)::float from waves.matchup where buoy_value > 4") < 0.05
    biases = {row["station"]: row["bias"] for row in north_sea.rows("select * from waves.station_bias")}
    assert biases == pytest.approx(dict.fromkeys(OFFSHORE, 0) | {"A121": -0.2}, abs=0.04)
    storms = north_sea.column(
        "select 9 * slope + intercept from waves.calibration where variable = 'hs' and applied"
    )
    print(f"a raw 9 m becomes {min(storms):.2f} to {max(storms):.2f} m; biases {biases}")
    assert storms == pytest.approx([9] * 6, abs=0.35)


@pytest.mark.slow
def test_the_jasons_agree_better_at_oahu_than_under_imos(swellmark, sample):
    swellmark("ingest", sample("altimeter/imos/oahu"))
    scores = []
    for options in ((), ("--min-stations", 0)):
        rows = swellmark.json("calibrate", *options)["cross_validations"]
        scores.append(
            {(row["mission"], row["reference"]): row["rmse"] for row in rows if row["variable"] == "hs"}
        )
    imos, joint = scores
    for pair in (("JASON-2", "JASON-1"), ("JASON-3", "JASON-2")):
        print(pair, imos[pair], joint[pair])
        assert joint[pair] < imos[pair]


def test_only_the_faulty_platform_is_called_odd(pairs):
    products, matchups, crossovers = pairs
    faulty = matchups.assign(target=matchups["target"] * np.where(matchups["station"] == "J61", 1.25, 1))
    calibrator = VariableCalibrator("hs", faulty, crossovers, SETTINGS, {})
    results = adjust_products(calibrator, calibrator.calibrate(products)).results
    assert [row["station"] for row in find_odd_buoys("hs", results)] == ["J61"]
