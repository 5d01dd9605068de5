"""A synthetic grid whose heights are a quarter too low, with observations in its west alone."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import swellmark as api
from swellmark.demo import formats
from swellmark.domain.monthly_climate import CLIMATE_COLUMNS
from swellmark_models.spatial.deep_water import shoaling_coefficient
from tests.compliance import cf_errors
from tests.synthetic import cell, table, times, track

TIME = times("2018-01-01", 3 * 365, 86400)
LAT, LON = [45.5, 46.5], [-30.5, -29.5, -28.5, -24.5, -23.5]
WEATHER = np.random.default_rng(0).lognormal(0, 0.35, TIME.size)
SEASON = 1 + 0.3 * np.cos(2 * np.pi * np.arange(TIME.size) / 365)
FAR = "46.5000N-023.5000W"
SETTINGS = "[correction]\nmethod = 'delta'\nbootstrap_samples = 0\nborrow_km = 0\n[hindcasts.m]\n"


def true_hs(lat, lon):
    return (2 + 0.4 * (lat - 45.5) + 0.2 * np.cos(lon)) * SEASON * WEATHER


@pytest.fixture
def load(swellmark, tmp_path):
    """Ingests the hindcast, as the true heights times `scale`, and buoys that measure the true heights."""

    def call(
        scale=0.75,
        steps=slice(None),
        lon=LON,
        buoys=((45.5, -30.5), (46.5, -29.5), (45.5, -28.5)),
        settings="",
    ):
        swellmark.configure(SETTINGS + settings)
        heights = scale * np.array([[true_hs(y, x) for x in lon] for y in LAT]).transpose(2, 0, 1)
        heights[:, 0, -1] = np.nan  # land
        heights[pd.DatetimeIndex(TIME).month == 2, 1, -2:-1] = np.nan  # ice
        swellmark(
            "ingest",
            formats.write_grid(tmp_path / "m.nc", TIME[steps], LAT, lon, {"hs": heights[steps]}),
            "--hindcast",
            "m",
        )
        for number, (y, x) in enumerate(buoys):
            path = table(
                tmp_path / f"{number}.csv", TIME[:730], hs=true_hs(y, x)[:730], tp=12, dir=270, lat=y, lon=x
            )
            swellmark("ingest", path, "--station", f"b{number}", *(["--depth", 30] * (number < 2)))

    return call


def test_the_climate_reaches_sql_the_files_and_the_nodes_without_pairs(swellmark, load):
    load(settings="spatial = true")
    swellmark("update")
    rows = pd.DataFrame(swellmark.rows("select * from waves.monthly_climate order by node, month"))
    expected = pd.Series(true_hs(46.5, -23.5)).groupby(pd.DatetimeIndex(TIME).month).agg(["mean", "std"])
    np.testing.assert_allclose(rows.loc[rows["node"] == FAR, ["mean", "std"]], expected, rtol=0.04)
    np.testing.assert_allclose(rows["p99"], np.exp(rows["mu"] + 2.3263 * rows["sigma"]), rtol=1e-4)
    assert len(rows) == 9 * 12
    assert rows.loc[rows["mean"].isna(), "month"].tolist() == [2]

    path = swellmark.latest / "climate/m/m_monthly_climate.nc"
    file = xr.load_dataset(path)
    for name in CLIMATE_COLUMNS:
        np.testing.assert_array_equal(file[name].values.ravel(), rows[name].to_numpy("f4"))
    assert file["mean_parameters"].parameter_names.split()[:3] == ["a0", "a1", "b0"]
    assert cf_errors(path) == []
    assert "calibrated in space" in (swellmark.latest / "report/index.html").read_text()

    origins = swellmark.rows(
        "select origin, count(*), min(lon) from waves.correction where chosen group by 1 order by 1"
    )
    assert [tuple(row.values()) for row in origins] == [("buoys", 6, -30.5), ("spatial", 3, -24.5)]
    series = swellmark.rows(
        f"select hs, hs_unverified from waves.hindcast where node = '{FAR}' order by time"
    )
    np.testing.assert_allclose([row["hs"] for row in series], true_hs(46.5, -23.5), rtol=0.08)
    assert all(row["hs_unverified"] for row in series)

    assert swellmark.json("update")["release"]["published"] is False
    swellmark("correct")
    assert swellmark.json("publish")["published"] is False
    swellmark.configure(f"{SETTINGS}spatial = false")
    swellmark("update")
    assert swellmark.value(f"select bool_and(hs = hs_raw) from waves.hindcast where node = '{FAR}'")
    assert swellmark.value("select count(*) from waves.monthly_climate") == 0


def test_a_hindcast_that_is_right_is_kept_raw(swellmark, load):
    load(scale=1)
    result = swellmark.json("spatial", "m")
    assert "the raw field is kept" in result["mean"]["reason"]
    assert result["corrected"] == 0


def test_it_works_from_altimeter_cells_alone(swellmark, load, tmp_path):
    load(buoys=())
    for number, (lat, lon) in enumerate((lat, lon) for lat in LAT for lon in LON[:2]):
        days = np.arange(number, TIME.size, 3)
        passes = [track(TIME[day] + np.timedelta64(number, "m"), 6, (lat - 0.15, lon)) for day in days]
        heights = np.repeat(true_hs(lat, lon)[days], 6)
        cell(
            tmp_path / "cells",
            heights,
            along=tuple(map(np.concatenate, zip(*passes, strict=True))),
            values={"hs_provider": heights},
        )
    swellmark("ingest", tmp_path / "cells")
    score = swellmark.json("spatial", "m")["mean"]["cells"]
    assert score["targets"] == 4
    assert score["before"] == pytest.approx(0.25, abs=0.02)
    assert score["after"] < 0.02


def test_buoys_are_weighed_carried_to_deep_water_or_left_out_with_the_reason(swellmark, load):
    settings = f"deep_water = true\nbuoys.b0.coast_faces = 270\nbuoys.b2.weights = {[0] + [1] * 11}"
    load(buoys=((45.5, -30.5), (46.5, -29.5), (45.5, -28.5), (49, -29.5)), settings=settings)
    warnings = swellmark("spatial", "m").err
    for note in (
        "b0: carried back to deep water",
        "b1: not carried back to deep water; the direction of the coast is not known",
        "b2: not carried back to deep water; its depth is not known",
        "b3 is left out: it lies outside the grid",
    ):
        assert note in warnings
    swellmark("publish")
    cycles = json.loads((swellmark.latest / "climate/m/validation.json").read_text())["mean"]["cycles"]
    ratio = np.array(cycles["observed"], float) * 0.75 / np.array(cycles["raw"])
    np.testing.assert_allclose(
        ratio[:, :2], [[1 / shoaling_coefficient(np.array(12.0), 30)] * 2, [1, 1], [np.nan, 1]], rtol=1e-3
    )


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        ({"steps": slice(360)}, "under a year long"),
        ({"lon": [-30.5]}, "a single node"),
        ({"buoys": ()}, "no usable observations to fit: no buoy with a position is stored"),
        ({"buoys": [(20, -29.5)]}, "the nearest buoy, b0, is 2,"),
        ({"buoys": [(49, -29.5)]}, "b0: it lies outside the grid"),
    ],
)
def test_what_cannot_be_calibrated_says_why(swellmark, load, inputs, cause):
    load(**inputs)
    assert cause in swellmark("spatial", "m", status=2).err


def test_the_same_fit_on_arrays():
    lat, lon = (grid.ravel() for grid in np.meshgrid(LAT, LON))
    mean = np.outer(2 + 0.4 * (lat - 45.5) + 0.2 * np.cos(lon), SEASON[15:365:30])
    targets = [
        api.ClimateTarget(f"b{row}", "buoy", lat[row], lon[row], list(mean[row]), 0.4 * mean[row])
        for row in (0, 3, 4)
    ]
    result = api.calibrate_climate(0.75 * mean, 0.3 * mean, lat, lon, targets)
    np.testing.assert_allclose([result.mean.values, result.std.values], [mean, 0.4 * mean], rtol=0.04)
    with pytest.raises(api.InputError, match="no usable observations"):
        api.calibrate_climate(mean, mean, lat, lon, [])
