"""The reference figures come from an independent implementation, with each fifth of the years held out."""

import json

import numpy as np
import pytest

import swellmark as api
from swellmark_models.metrics import quantile_error
from tests.harness import run_command
from tests.real import pairs

METHODS = ("none", "delta", "power", "qm", "gqm", "directional")
REFERENCE = {
    "sydney": ((0.469, 0.376, 0.358, 0.366, 0.366, 0.300), 0.01, 0.272),
    "sydney_waverys": ((0.283, 0.281, 0.283, 0.282, 0.282, 0.280), 0.01, 0.272),
    "santander_gow": ((0.909, 0.644, 0.713, 0.498, 0.501, 0.703), 0.03, 0.505),
}


@pytest.mark.parametrize("site", REFERENCE)
def test_each_method_matches_the_reference_and_auto_beats_them(sample, site):
    figures, tolerance, target = REFERENCE[site]
    scores = api.assess(*getattr(pairs, site)(sample))
    assert scores.loc[list(METHODS), "rmse_held_out"].tolist() == pytest.approx(figures, abs=tolerance)
    assert scores.loc[scores["chosen"], "rmse_held_out"].item() <= target
    assert ("has a step" in " ".join(scores.attrs["warnings"])) == (site != "santander_gow")
    assert "time shift" not in " ".join(scores.attrs["warnings"])


@pytest.mark.parametrize("site", ["sydney", "sydney_waverys"])
def test_a_fit_on_the_years_before_2008_holds_for_the_later_ones(sample, site):
    model, buoy = getattr(pairs, site)(sample)
    corrected = api.fit(model, buoy[buoy.index.year < 2008]).apply(model)
    later = corrected.assign(observed=buoy["hs"]).loc["2008":].dropna(subset=["hs", "observed"])
    held = later["observed"].between(later["hs_low"], later["hs_high"])
    assert quantile_error(later["hs"].to_numpy(), later["observed"].to_numpy()) <= 0.09
    assert 0.93 <= held.mean() <= 0.97
    assert held[later["hs"] >= np.quantile(later["hs"], 0.95)].mean() >= 0.9


def test_the_sydney_files_as_they_come(sample, tmp_path):
    files = sample("pairs/sydney/offshore_wave.nc"), sample("pairs/sydney/SYDDOW 10-10-1985*")
    command = ("fit", *files, "--out", tmp_path / "fit.json", "--json")
    assert "time zone" in run_command(*command, "--method", "none", "--timezone", "UTC").err
    fit = json.loads(run_command(*command, "--timezone", "UTC+10").out)
    assert "means of the observed series" in fit["warnings"][0]
    assert fit["rmse_raw"] == pytest.approx(0.469, abs=0.002)
    assert fit["rmse_held_out"] <= 0.272


def test_sydney_through_the_database(swellmark, sample, tmp_path):
    pairs.sydney(sample)[1].to_csv(tmp_path / "buoy.csv")
    swellmark(
        "ingest",
        sample("pairs/sydney/offshore_wave.nc"),
        "--hindcast",
        "era5",
        "--lat",
        -34.2,
        "--lon",
        151.739,
    )
    swellmark("ingest", tmp_path / "buoy.csv", "--station", "sydney", "--lat", -33.77, "--lon", 151.41)
    swellmark("update")
    scores = {
        row["method"]: row for row in swellmark.rows("select * from waves.correction where variable = 'hs'")
    }
    assert scores["none"]["pairs"] == pytest.approx(6575, abs=1)
    assert scores["none"]["rmse_raw"] == pytest.approx(0.469, abs=0.002)
    assert scores["directional"]["rmse_held_out"] <= 0.31
    assert scores["conditional"]["chosen"]
    assert scores["conditional"]["rmse_held_out"] <= 0.272


@pytest.mark.parametrize("method", ["conditional", "directional"])
def test_a_storm_from_an_unseen_direction_is_marked_and_stays_plausible(sample, method):
    model, buoy = pairs.santander_gow(sample)
    correction = api.fit(model, buoy, method=method)
    for direction in (300, 315, 45):
        peak = correction.apply(model.loc["2003-10-30":"2003-11-02"].assign(dir=direction)).nlargest(
            1, "hs_raw"
        )
        assert peak["hs_extrapolated"].item()
        assert 3.4 < peak["hs"].item() < 1.25 * buoy["hs"]["2001":"2006"].max()
