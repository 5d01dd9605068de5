"""A buoy's own record is a perfect hindcast of its place. Other instruments must leave it as it is.

The bar is 3% of the mean and 5% of the maximum. docs/validation/results.md has the figures.
"""

from dataclasses import replace

import pandas as pd
import pytest

import swellmark as api
from scripts.results.pairing import NORTH_SEA, OTHER_SITES, STATIONS, read_north_sea, read_other_site
from tests.harness import run_command

# A121 is offshore too, but reads 7 to 10% below the passes over it, which no rule can tell from an error.
OFFSHORE = ("F3platform", "J61", "K13a")


def assert_kept(errors):
    for name, (mean, maximum) in errors.items():
        assert abs(mean) <= 0.03, name
        assert abs(maximum) <= 0.05, name


@pytest.fixture(scope="module")
def places(sample):
    return pd.read_csv(sample(f"{NORTH_SEA}/stations.csv"), index_col="station")


@pytest.fixture(scope="module")
def north_sea(sample):
    return read_north_sea(sample)


@pytest.mark.parametrize(
    "station",
    [
        pytest.param("A121", marks=pytest.mark.xfail(strict=True, reason="its mean rises by 9%")),
        *list(STATIONS)[1:],
    ],
)
def test_altimeters_leave_a_perfect_lone_node(north_sea, station):
    assert_kept(north_sea.select([station]).measure_errors())


@pytest.mark.parametrize("with_depth", [False, True])
def test_altimeters_leave_a_perfect_mesh(north_sea, with_depth):
    assert_kept(north_sea.select(STATIONS, with_depth=with_depth).measure_errors())


@pytest.mark.parametrize("factor", [0.8, 1.2])
@pytest.mark.parametrize("names", [*([name] for name in OFFSHORE), STATIONS])
def test_altimeters_remove_a_planted_error_offshore(north_sea, names, factor):
    errors = north_sea.select(names, factor).measure_errors()
    assert max(abs(errors[name][0]) for name in names if name in OFFSHORE) <= 0.03


@pytest.mark.parametrize("name", OTHER_SITES)
def test_other_seas(sample, name):
    sea = read_other_site(sample, name)
    assert_kept(sea.measure_errors())
    if name in ("Bilbao offshore", "NDBC 51003"):
        assert abs(replace(sea, factor=0.8).measure_errors()[name][0]) <= 0.04


def test_a_node_off_oahu_is_not_given_the_open_ocean(sample):
    with pytest.raises(api.InputError, match="too far from a node"):
        api.fit(sample("field/waimea/waverys"), sample("altimeter/imos/oahu"), lat=21.75, lon=-158.083)


def test_the_north_sea_through_the_database(swellmark, sample, places):
    for path in sample(f"{NORTH_SEA}/altimeter").iterdir():
        swellmark("ingest", path, "--mission", path.stem)
    for name, (lat, lon, _) in places.iterrows():
        file = sample(f"{NORTH_SEA}/stations/{name}.csv"), "--lat", lat, "--lon", lon
        if name not in ("L91", "Oosterschelde11"):
            swellmark("ingest", *file, "--station", name)
        if name in ("L91", "Q1", "Oosterschelde11"):
            swellmark("ingest", *file, "--hindcast", name)
    swellmark("calibrate")
    results = {
        row["hindcast"]: row for row in swellmark.json("correct")["corrections"] if row["variable"] == "hs"
    }
    assert {row["method"] for row in results.values()} == {"none"}
    assert "the buoy on it decides" in results["Q1"]["note"]
    assert "allow_far_observations" in results["Oosterschelde11"]["note"]


def test_waimeas_daily_means(sample, tmp_path):
    files = sample("field/waimea/waverys"), sample("field/waimea/daily_means.csv")
    output = run_command("fit", *files, "--column", "hs=wave_height_51201h", "--out", tmp_path / "fit.json")
    correction = api.load_fit(tmp_path / "fit.json")
    assert correction.rmse_raw == pytest.approx(0.378, abs=0.001)
    assert correction.rmse_held_out <= 0.142
    assert "time zone" not in output.err
