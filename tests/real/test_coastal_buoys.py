"""The built-in rays against two real coastal buoys."""

import re
from pathlib import Path

import pandas as pd
import pytest

from scripts.results.downscaling import BILBAO, FORCING, GEBCO, SANTONA, SANTONA_SURVEY, run_buoy_study
from swellmark.reports import coastal
from tests.harness import Swellmark


@pytest.fixture
def swellmark(tmp_path, monkeypatch):
    monkeypatch.setattr(coastal, "draw_study_figures", lambda *_: [("overview.png", b"")])
    return Swellmark(tmp_path / "home")


# No theory gives these limits. They guard against regressions, a little above the measured RMSE.
@pytest.mark.parametrize(
    ("study", "limit_m"),
    [(BILBAO, 0.26), (SANTONA, 0.30), (SANTONA_SURVEY, 0.20)],
    ids=["Bilbao over GEBCO", "Santoña over GEBCO", "Santoña over the survey"],
)
def test_the_rays_bring_the_offshore_buoy_to_a_coastal_one(swellmark, sample, tmp_path, study, limit_m):
    scores, pairs = run_buoy_study(swellmark, sample, study, tmp_path)
    rmse = (pairs.sub(pairs["buoy"], axis=0) ** 2).mean() ** 0.5
    assert scores["rmse"] < limit_m
    assert rmse["offshore"] > 2 * limit_m, "doing nothing would pass"
    assert scores["rmse"] == pytest.approx(rmse["coast"], abs=0.02)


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
