"""Studies that the settings name, forced by the corrected hindcast."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from swellmark.reports import coastal
from tests.coast import QUAY, offshore, stand_in, write_study
from tests.synthetic import AT_OPEN_SEA, table, times

NODE = '[{ hindcast = "m", lat = 45.46, lon = -25.5 }]'
SETTINGS = "studies = ['beach.toml']\n[correction]\nmethod = 'power'\nbootstrap_samples = 0"


@pytest.fixture(autouse=True)
def without_figures(monkeypatch):
    monkeypatch.setattr(coastal, "draw_study_figures", lambda *_: [("overview.png", b"")])


def test_the_corrected_hindcast_reaches_the_coast_in_sql_and_files_and_stays_current(swellmark, tmp_path):
    sea = offshore(1100)
    time = times("2018-01-01", 1100, 86400)
    part = {name: values[:1000] for name, values in sea.items()}
    low = table(tmp_path / "a.csv", time[:1000], **part | {"hs": 0.8 * part["hs"]})
    swellmark("ingest", low, "--hindcast", "m", *AT_OPEN_SEA)
    swellmark("ingest", table(tmp_path / "b.csv", time[:1000], **part), "--station", "off", *AT_OPEN_SEA)
    write_study(swellmark.home, **stand_in(swellmark.home), boundary=NODE, cases="{ count = 20 }")
    swellmark.configure(SETTINGS)
    swellmark("update", "--version", "one")

    rows = pd.DataFrame(swellmark.rows("select * from waves.coastal order by time"))
    np.testing.assert_allclose(rows["hs"], part["hs"] / 2, atol=0.005)
    file = xr.load_dataset(swellmark.latest / "coastal/beach/points/beach_quay.nc")
    for name in ("hs", "tp", "dir", "tm", "outside", "hs_low", "hs_high", "hs_unverified"):
        np.testing.assert_array_equal(file[name], rows[name].to_numpy("f4"))
    assert "quay" in (swellmark.latest / "report/index.html").read_text()
    assert swellmark.json("update")["release"]["published"] is False

    later = {name: values[1000:] for name, values in sea.items()} | {"hs": 0.7 * sea["hs"][1000:]}
    swellmark("ingest", table(tmp_path / "c.csv", time[1000:], **later), "--hindcast", "m", *AT_OPEN_SEA)
    assert "beach" in swellmark("publish", "--version", "stale").err
    (study,) = swellmark.json("update")["studies"]
    assert study["ran"] == 0
    assert swellmark.value("select count(hs) from waves.coastal") == 1100
    swellmark("releases", "use", "one")
    assert swellmark.value("select count(hs) from waves.coastal") == 1000


def test_a_library_is_published_only_if_the_buoy_that_forces_it_is_free_to_pass_on(swellmark):
    write_study(swellmark.home, **stand_in(swellmark.home), cases="{ count = 12 }")
    swellmark("ingest", swellmark.home / "sea.csv", "--station", "off", *AT_OPEN_SEA)
    swellmark.configure(SETTINGS)
    assert "holds the records of off" in swellmark("update", "--version", "closed").err
    closed = swellmark.home / "releases/closed/coastal/beach"
    assert not (closed / "library.nc").exists()

    swellmark.configure(f"{SETTINGS}\n[release]\nredistributable_stations = ['off']")
    assert "left out of the release" not in swellmark("publish", "--version", "open").err
    library = xr.load_dataset(swellmark.latest / "coastal/beach/library.nc")
    np.testing.assert_allclose(library["boundary_hs"][0], offshore()["hs"], rtol=1e-6)

    (closed / "summary.json").unlink()
    swellmark("releases", "verify", "closed", "--repair")
    assert not (closed / "library.nc").exists()


def test_a_nodes_interval_marks_and_warnings_reach_sql(swellmark, tmp_path):
    sea, time = offshore(1500), times("2016-01-01", 1500, 86400)
    sea["hs"][-1] = 6  # in a year without observations
    noise = np.random.default_rng(1).lognormal(0, 0.1, 1500)
    hindcast = sea | {"hs": 0.8 * sea["hs"] * noise, "dir": (sea["dir"] + 36) % 360}
    swellmark("ingest", table(tmp_path / "a.csv", time, **hindcast), "--hindcast", "m", *AT_OPEN_SEA)
    observed = {name: values[:1000] for name, values in sea.items()}
    swellmark("ingest", table(tmp_path / "b.csv", time[:1000], **observed), "--station", "off", *AT_OPEN_SEA)
    write_study(swellmark.home, **stand_in(swellmark.home), boundary=NODE, cases="{ count = 12 }")
    swellmark.configure(SETTINGS)
    swellmark("update")

    coast = pd.DataFrame(swellmark.rows("select * from waves.coastal order by time"))
    node = pd.DataFrame(swellmark.rows("select * from waves.hindcast order by time"))
    for name in ("hs_low", "hs_high"):
        np.testing.assert_allclose(coast[name], node[name] / 2, atol=0.005)
    assert (coast["hs_high"] > 1.1 * coast["hs_low"]).all()
    for name in ("hs_extrapolated", "hs_unverified"):
        assert coast[name].tolist() == node[name].tolist()
        assert coast[name].iloc[-1]
    (point,) = swellmark.rows("select * from waves.coastal_point")
    assert point["forcing_corrected"]
    assert point["direction_bias"] == pytest.approx(36, abs=0.5)
    assert "36° clockwise" in " ".join(point["warnings"])
    assert coast["warnings"][0] == point["warnings"]
    assert "36° clockwise" in (swellmark.latest / "report/index.html").read_text()


def test_a_station_validates_and_a_broken_study_keeps_its_series_until_it_is_dropped(swellmark, tmp_path):
    buoy = table(tmp_path / "b.csv", times("2020-01-01", 400), hs=offshore()["hs"] / 2, lat=45.41, lon=-25.5)
    swellmark("ingest", buoy, "--station", "inshore")
    swellmark.configure(SETTINGS)
    points = f'[{QUAY[:-1]}, buoy.station = "inshore" }}]'
    study = write_study(swellmark.home, **stand_in(swellmark.home), points=points, cases="{ count = 12 }")
    assert swellmark.json("downscale", "run", study)["points"][0]["validation"]["hs"]["rmse"] < 1e-3
    swellmark("publish")

    (swellmark.home / "bed.nc").unlink()
    assert "bed.nc" in swellmark("update", status=1).err
    assert swellmark.value("select count(*) from waves.coastal") == 400
    swellmark.configure("")
    swellmark("update")
    assert swellmark.value("select count(*) from waves.coastal_point") == 0
