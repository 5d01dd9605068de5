"""The joint adjustment on real missions. With `-s` it prints the figures of docs/validation/results.md."""

import os
from itertools import combinations
from unittest import mock

import numpy as np
import pandas as pd
import pytest

from swellmark.config.settings import CalibrationSettings
from swellmark.db.fits.calibrations import list_products
from swellmark.db.records.input_files import snapshot_loads
from swellmark.pipeline.calibration.crossovers import find_crossovers, plan_crossover_searches
from swellmark.pipeline.calibration.fitting import VariableCalibrator
from swellmark.pipeline.calibration.joint import adjust_products
from swellmark.pipeline.calibration.matchups import MatchupSearch, find_matchups
from swellmark.pipeline.calibration.results import to_measurements
from swellmark.pipeline.calibration.validation import find_odd_buoys
from swellmark.pipeline.workspace import open_workspace
from swellmark_models.metrics import rmse

SETTINGS = CalibrationSettings(min_stations=1)
OFFSHORE = ("A121", "F3platform", "J61", "K13a")


@pytest.fixture(scope="module")
def north_sea(new_home, sample):
    swellmark, folder = new_home(), sample("field/north_sea_2022")
    for path in sorted(folder.glob("altimeter/*.csv")):
        swellmark("ingest", path, "--mission", path.stem)
    for station in pd.read_csv(folder / "stations.csv").query("station in @OFFSHORE").itertuples():
        path = folder / f"stations/{station.station}.csv"
        swellmark("ingest", path, "--station", station.station, "--lat", station.lat, "--lon", station.lon)
    return swellmark


@pytest.fixture(scope="module")
def pairs(north_sea):
    with mock.patch.dict(os.environ, north_sea.environment), open_workspace() as workspace:
        as_of_load = snapshot_loads(workspace.db)
        products = list_products(workspace.db, as_of_load)
        searches = [MatchupSearch(product.mission, as_of_load, SETTINGS) for product in products]
        matchups = pd.concat([find_matchups(workspace, search) for search in searches])
        searches = plan_crossover_searches(workspace, as_of_load, SETTINGS)
        crossovers = pd.concat([find_crossovers(workspace, search) for search in searches])
    return products, matchups, crossovers


def published(results, table, side=""):
    """Return one side's calibrated values, or its raw ones where no fit is applied."""
    values = table[side + "raw"].to_numpy(float, copy=True)
    for product_id, result in results.items():
        rows = (table[side + "source_id"] == product_id).to_numpy()
        calibrated = result.calibrate(to_measurements(table[rows], side))
        values[rows] = np.where(np.isnan(calibrated), values[rows], calibrated)
    return values


def plant_errors(table, side, lines):
    slope, intercept = lines[table[side + "source_id"]].T
    return table.assign(**{side + "raw": slope * table[side + "raw"] + intercept})


@pytest.mark.parametrize(
    "station_count", [pytest.param(1, marks=pytest.mark.slow), 2, pytest.param(3, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("is_planted", [False, True], ids=["as they are", "planted errors"])
def test_it_does_no_harm_at_the_stations_and_crossovers_that_it_did_not_see(pairs, station_count, is_planted):
    products, matchups, crossovers = pairs
    if is_planted:
        lines = np.random.default_rng(2).normal((1, 0), (0.04, 0.06), (len(products) + 1, 2))
        matchups = plant_errors(matchups, "", lines)
        crossovers = plant_errors(plant_errors(crossovers, "", lines), "other_", lines)
    scores = []
    for number, stations in enumerate(combinations(OFFSHORE, station_count)):
        at_stations, in_months = (
            matchups["station"].isin(stations),
            crossovers["time"].dt.month % 2 == number % 2,
        )
        calibrator = VariableCalibrator("hs", matchups[at_stations], crossovers[in_months], SETTINGS, {})
        separate = calibrator.calibrate(products)
        buoys, crossings = matchups[~at_stations], crossovers[~in_months]
        for method, results in (
            ("raw", {}),
            ("separate", separate),
            ("joint", adjust_products(calibrator, separate).results),
        ):
            at_buoys = rmse(published(results, buoys), buoys["target"].to_numpy())
            at_crossovers = rmse(published(results, crossings), published(results, crossings, "other_"))
            scores.append({"method": method, "buoys": at_buoys, "crossovers": at_crossovers})
    by_method = pd.DataFrame(scores).groupby("method")
    mean = by_method.mean()
    print(station_count, is_planted, mean.round(3).to_dict())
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
    print(min(storms), max(storms))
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
