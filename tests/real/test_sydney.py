import pytest

from tests.real import pairs


def test_the_directional_correction_of_daily_era5(swellmark, sample, tmp_path):
    model, buoy = pairs.sydney(sample)
    model.to_csv(tmp_path / "era5.csv")
    buoy.to_csv(tmp_path / "buoy.csv")
    swellmark("ingest", tmp_path / "era5.csv", "--hindcast", "era5", "--lat", -34.2, "--lon", 151.739)
    swellmark("ingest", tmp_path / "buoy.csv", "--station", "sydney", "--lat", -33.77, "--lon", 151.41)
    (node,) = swellmark.json("correct", "--method", "directional")["corrections"]
    assert (node["method"], node["pairs"]) == ("directional", 6575)
    assert node["rmse_raw"] == pytest.approx(0.469, abs=0.001)
    assert node["rmse_held_out"] <= 0.31
