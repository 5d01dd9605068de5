"""The built-in rays against two real coastal buoys. With -s, these print the figures in the docs."""

import re
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

from swellmark.reports import coastal
from tests.harness import Swellmark

FORCING = "buoy/bilbao/bilbao_offshore.csv"
GEBCO = "bathymetry/gebco_2020*.nc"
SURVEY = "field/cantabria_coast/bathymetry_100m_utm30n.nc"
BOX = "-3.8,43.3,-2.8,43.65"
BUOYS = {"bilbao_coastal": "43.397,-3.13", "santona": "43.49,-3.46"}


@pytest.fixture
def swellmark(tmp_path, monkeypatch):
    monkeypatch.setattr(coastal, "draw_study_figures", lambda *_: [("overview.png", b"")])
    return Swellmark(tmp_path / "home")


def read_hs(path):
    hs = pd.read_csv(path, index_col=0, parse_dates=True)["Hs_Buoy"].tz_localize(None)
    return hs[(hs > 0) & ~hs.index.duplicated()].sort_index()


# No theory gives these limits. They guard against regressions, a little above the measured RMSE.
@pytest.mark.parametrize(
    ("buoy", "sea_bed", "options", "limit_m"),
    [
        ("bilbao_coastal", GEBCO, ("--region", BOX), 0.26),
        ("santona", GEBCO, ("--region", BOX), 0.30),
        ("santona", SURVEY, ("--region", "-3.75,43.38,-3.2,43.65", "--crs", "EPSG:25830"), 0.20),
    ],
    ids=["Bilbao over GEBCO", "Santoña over GEBCO", "Santoña over the survey"],
)
def test_the_rays_bring_the_offshore_buoy_to_a_coastal_one(
    swellmark, sample, tmp_path, buoy, sea_bed, options, limit_m
):
    study, observed = tmp_path / "port.toml", sample(f"field/cantabria_coast/{buoy}.csv")
    files = ("--bathymetry", sample(sea_bed), "--forcing", sample(FORCING))
    swellmark("downscale", "init", study, *files, "--point", f"buoy={BUOYS[buoy]}", *options)
    study.write_text(re.sub("# buoy = .*", f"buoy.file = '{observed}'", study.read_text()))

    (point,) = swellmark.json("downscale", "run", study)["points"]

    hourly = read_hs(observed).resample("h", offset="30min", label="right").mean().shift(-30, "min")
    coast = xr.load_dataset(tmp_path / "port/points/port_buoy.nc")["hs"].to_series()
    pairs = pd.DataFrame({"coast": coast, "offshore": read_hs(sample(FORCING)), "buoy": hourly}).dropna()
    rmse = (pairs.sub(pairs["buoy"], axis=0) ** 2).mean() ** 0.5
    p99 = pairs.quantile(0.99)
    bias = (pairs["coast"] - pairs["buoy"]).mean()
    print(f"\n{buoy}, {point['depth_m']:.0f} m deep: {len(pairs):,} hours, hs_error {point['hs_error']:.3f}")
    print(f"RMSE {rmse['coast']:.3f}, offshore {rmse['offshore']:.3f}, bias {bias:+.2f}")
    print(f"99th percentile {p99['coast']:.2f} for {p99['buoy']:.2f}")
    print(f"the study's own validation: {point['validation']['hs']}")
    assert point["validation"]["hs"]["rmse"] < limit_m
    assert rmse["offshore"] > 2 * limit_m, "doing nothing would pass"
    assert point["validation"]["hs"]["rmse"] == pytest.approx(rmse["coast"], abs=0.02)


@pytest.mark.parametrize("page", ["README.md", "docs/how-to/downscaling.md", "docs/how-to/engineer.md"])
def test_the_manuals_example_draws_no_warning_of_its_grid_or_point(swellmark, sample, tmp_path, page):
    text = (Path(__file__).parents[2] / page).read_text()
    place = re.search(r"--region \S+ --point \S+", text)[0].split()
    study = tmp_path / "port.toml"
    forcing = tmp_path / "sea.csv"
    record = pd.read_csv(sample(FORCING), index_col=0).iloc[::30]  # without its gaps, which are rightly told
    record.set_axis(pd.date_range("2000", periods=len(record), freq="3h", name="time")).to_csv(forcing)
    swellmark("downscale", "init", study, "--bathymetry", sample(GEBCO), "--forcing", forcing, *place)
    assert swellmark.json("downscale", "run", study)["warnings"] == []
