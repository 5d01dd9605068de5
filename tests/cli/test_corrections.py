import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from swellmark.demo import formats
from tests.compliance import cf_errors
from tests.harness import run_command
from tests.synthetic import sea_states, table, times

TIME = times("2010-01-01", 2500, 86400)
HEIGHT, DIRECTION = sea_states(TIME.size)
OBSERVED = 1.25 * HEIGHT * np.random.default_rng(1).lognormal(0, 0.03, TIME.size)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table(tmp_path / "model.csv", TIME, hs=HEIGHT, dir=DIRECTION)
    table(tmp_path / "buoy.csv", TIME, hs=OBSERVED)

    def command(text, status=0):
        return run_command(
            *text.split(), status=status, environment={"SWELLMARK_HOME": str(tmp_path / "home")}
        )

    yield command
    assert not (tmp_path / "home").exists()


def test_fit_then_apply_to_csv(run, tmp_path):
    assert "2,500 pairs" in run("fit model.csv buoy.csv --out fit.json").out
    assert json.loads((tmp_path / "fit.json").read_text())["format_version"] == 2
    table(tmp_path / "new.csv", times("2016-12-30", 4, 86400), hs=[1.23456, -999, 2, 25], dir=10)
    assert json.loads(run("apply fit.json new.csv --out out.csv --json").out)["extrapolated"] == 1

    lines = (tmp_path / "out.csv").read_text().splitlines()
    assert lines[0] == "time,hs_raw,hs,hs_low,hs_high,hs_extrapolated,hs_unverified,dir"
    assert lines[1].startswith("2016-12-30T00:00:00Z,1.23456,")
    assert lines[2].startswith("2016-12-31T00:00:00Z,,,,,false,false")
    out = pd.read_csv(tmp_path / "out.csv").dropna()
    assert out["hs"].tolist() == pytest.approx(1.25 * out["hs_raw"], rel=0.02)
    *in_range, far_beyond = out["hs_high"] / out["hs"]
    assert in_range == pytest.approx([1.06] * 2, abs=0.02)
    assert far_beyond > 1.3  # the interval widens beyond the training range
    assert out["hs_extrapolated"].tolist() == [False, False, True]
    assert out["hs_unverified"].tolist() == [False, True, True]


@pytest.mark.parametrize("suffix", ["csv", "nc"])
def test_a_series_is_never_corrected_twice(run, tmp_path, suffix):
    run("fit model.csv buoy.csv --out fit.json --method power")
    run("apply fit.json model.csv --out once.csv")
    run(f"apply fit.json model.csv --out between.{suffix}")
    assert "raw ones are read" in run(f"apply fit.json between.{suffix} --out twice.csv").err
    assert pd.read_csv("twice.csv")["hs"].tolist() == pytest.approx(pd.read_csv("once.csv")["hs"], rel=1e-5)


def test_a_node_of_a_grid_to_cf_netcdf(run, tmp_path):
    formats.write_grid(
        tmp_path / "grid.nc", TIME, [45, 46], [-25], {"hs": HEIGHT[:, None, None] * [[1], [2]]}
    )
    assert "--lat and --lon" in run("fit grid.nc buoy.csv --out fit.json", 2).err
    assert "west and south" in run("fit grid.nc buoy.csv --out fit.json --lat 46 --lon 25", 2).err
    run("fit grid.nc buoy.csv --out fit.json --lat 45.9 --lon -25 --method power")
    run("apply fit.json grid.nc --out out.nc --lat 45.9 --lon -25")
    assert cf_errors(tmp_path / "out.nc") == []
    with xr.open_dataset("out.nc") as out:
        assert out["lat"] == 46
        assert (out["hs"] / out["hs_raw"]).mean() == pytest.approx(0.625, abs=0.01)


def test_assess_scores_every_method(run):
    result = json.loads(run("assess model.csv buoy.csv --json").out)
    scores = {row["method"]: row["rmse_held_out"] for row in result["methods"]}
    assert all(method in run("fit --help").out for method in scores)
    assert len(scores) == 9
    assert scores["none"] == pytest.approx(np.sqrt(np.mean((HEIGHT - OBSERVED) ** 2)))
    assert f"auto chooses {result['chosen']}" in run("assess model.csv buoy.csv").out


def test_wind_is_brought_to_10_m_and_corrected_by_its_own_direction(run, tmp_path):
    wind = np.where(HEIGHT < 0.7, 0, 3 * HEIGHT)
    table(tmp_path / "model.csv", TIME, wind=wind, wind_dir=DIRECTION, dir=0)
    formats.write_ndbc(tmp_path / "b.txt", TIME, {"wind": wind * (1 + 0.2 * np.cos(np.radians(DIRECTION)))})
    command = "fit model.csv b.txt --variable wind --method directional --out fit.json --json"
    assert "--anemometer-height" in run(command, 2).err
    fit = json.loads(run(f"{command} --anemometer-height 4").out)
    factors = {parameter["name"]: parameter["value"] for parameter in fit["parameters"]}
    assert fit["pairs"] == 2500
    assert (factors["a(0)"], factors["a(180)"]) == pytest.approx((1.304, 0.869), abs=0.03)


def test_the_hindcasts_flags_get_their_prefix_and_the_users_names_do_not(run, tmp_path):
    table(tmp_path / "model.csv", TIME, **{"tp": 9, "a --sheet": 1})
    error = run("fit model.csv buoy.csv --out fit.json --model-column hs=x--column", 2).err
    assert "no column 'x--column' for --model-column hs" in error
    assert "a --sheet" in error


@pytest.mark.parametrize(
    ("time", "columns", "cause"),
    [
        (times("1990-01-01", 200), {"hs": HEIGHT[:200]}, "do not overlap"),
        (TIME, {"hs": 1.5}, "observed series is constant"),
        (TIME[:12], {"hs": HEIGHT[:12]}, "12 pairs, fewer than the 100 needed"),
        (TIME[:1], {"hs": 2}, "fewer than the 100 needed"),
        (TIME, {"hs": 0}, "missing or bad"),
        (TIME, {"tp": 9}, "it has no hs"),
    ],
)
def test_observations_that_cannot_be_fitted_get_their_cause(run, tmp_path, time, columns, cause):
    table(tmp_path / "buoy.csv", time, **columns)
    for command in ("fit model.csv buoy.csv --out fit.json", "assess model.csv buoy.csv"):
        error = run(command, 2).err
        assert cause in error
        assert "buoy.csv" in error
    assert not (tmp_path / "fit.json").exists()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("fit model.csv buoy.csv --out buoy.csv", "would be overwritten"),
        ("fit model.csv buoy.csv --out f --report model.csv", "would be overwritten"),
        ("fit model.csv buoy.csv --out absent/fit.json", "folder does not exist"),
        ("fit absent.csv buoy.csv --out f", "absent.csv: it cannot be read"),
        ("fit model.csv buoy.csv --out f --variable wind_dir", "choose from hs, tp, tm, wind"),
        ("fit model.csv buoy.csv --out f --method magic", "choose from auto, none"),
        ("fit model.csv buoy.csv --out f --model-column hs=x", "for --model-column hs"),
        ("apply buoy.csv model.csv --out x.csv", "not a fit"),
        ("apply fit.json model.csv --out x.xlsx", ".csv or .nc"),
    ],
)
def test_bad_usage_names_its_cause(run, command, cause):
    assert cause in run(command, 2).err


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 99}, "later swellmark"),
        ({"law": {"form": "power-law"}}, "damaged"),
        ({}, "it has no dir"),
    ],
)
def test_a_fit_that_cannot_be_applied(run, tmp_path, change, cause):
    run("fit model.csv buoy.csv --out fit.json --method directional-gqm")
    (tmp_path / "fit.json").write_text(json.dumps(json.loads((tmp_path / "fit.json").read_text()) | change))
    assert cause in run("apply fit.json buoy.csv --out out.csv", 2).err
