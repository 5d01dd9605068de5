"""The limits of a coastal series, and what it carries from its forcing, on a synthetic beach."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from swellmark.reports import coastal
from swellmark_models.downscaling.bathymetry import Bathymetry, Locations
from swellmark_models.downscaling.rays import trace_spectral_transfer
from swellmark_models.downscaling.waves import SeaStates
from tests.coast import LAT, LON, QUAY, offshore, stand_in, write_study
from tests.compliance import cf_errors
from tests.harness import Swellmark
from tests.reliability.earlier import RELEASED, run_at
from tests.synthetic import table, times

SURF = '{ name = "surf", lat = 45.404, lon = -25.5 }'  # 4 m deep, so that it breaks at 2.4 m
BEACH = Bathymetry(LAT, LON, 1000 * (LAT[:, None] - 45.4) + 0 * LON)
POINTS = Locations(np.array([45.41, 45.404]), np.array([-25.5, -25.5]))
FIRST_COLUMNS = ["time", "point", "hs", "tp", "dir", "tm", "outside"]


@pytest.fixture
def swellmark(tmp_path, monkeypatch):
    monkeypatch.setattr(coastal, "draw_study_figures", lambda *_: [("overview.png", b"")])
    return Swellmark(tmp_path / "home")


def corrected(sea):
    """Add the columns that `apply` writes, with an interval from 10% below Hs to 20% above."""
    hs = sea["hs"]
    return sea | {
        "hs_raw": 0.9 * hs,
        "hs_low": 0.9 * hs,
        "hs_high": 1.2 * hs,
        "hs_extrapolated": hs > 3.9,
        "hs_unverified": np.arange(hs.size) < 50,
        "hs_unfit_tail": np.full(hs.size, True),
        "direction_bias": np.full(hs.size, 36.0),
    }


def load_point(folder, name):
    return xr.load_dataset(folder / f"beach/points/beach_{name}.nc")


def test_the_rays_run_on_every_sea_state_and_on_its_interval(swellmark, tmp_path):
    sea = corrected(offshore(1100))  # more than one batch
    study = write_study(tmp_path, sea, points=f"[{QUAY}, {SURF}]", cases="{ count = 10 }")
    printed = swellmark("downscale", "run", study)

    transfer = trace_spectral_transfer(BEACH, POINTS)
    for name in ("hs", "hs_low", "hs_high"):
        direct = transfer.propagate(SeaStates(sea[name], sea["tp"], sea["dir"])).hs
        for column, point in enumerate(("quay", "surf")):
            np.testing.assert_allclose(load_point(tmp_path, point)[name], direct[:, column], rtol=1e-3)
    surf = load_point(tmp_path, "surf")
    assert float(surf["hs_high"].max()) == pytest.approx(2.4, abs=1e-3)
    assert not surf["outside"].any()
    for name in ("hs_extrapolated", "hs_unverified"):
        np.testing.assert_array_equal(surf[name], sea[name])

    report = (tmp_path / "beach/report.html").read_text()
    for text in (printed.err, report, surf.attrs["forcing_warnings"]):
        assert "unfit for design" in text
        assert "36° clockwise" in text
    for text in (printed.out, report):
        assert "not the real error" in text
        assert "as unverified in 50" in text
    quay = load_point(tmp_path, "quay")
    largest = quay.isel(time=int(quay["hs"].argmax("time")))
    assert f"{largest['hs_low']:.2f} to {largest['hs_high']:.2f}" in report
    assert f"{largest['hs_high']:.3f}" in printed.out

    series = ("downscale", "series", tmp_path / "beach/library.nc", "--point", "surf", "--out")
    assert "unfit for design" in swellmark(*series, tmp_path / "surf.nc").err
    again = xr.load_dataset(tmp_path / "surf.nc")
    xr.testing.assert_equal(again, surf)
    assert again.attrs == surf.attrs
    assert cf_errors(tmp_path / "surf.nc") == []
    swellmark(*series, tmp_path / "surf.csv")
    rows = pd.read_csv(tmp_path / "surf.csv")
    assert list(rows)[:7] == FIRST_COLUMNS
    for name in ("hs", "hs_low", "hs_high", "hs_extrapolated", "hs_unverified"):
        np.testing.assert_allclose(rows[name], surf[name], rtol=1e-5)
    assert rows["hs_unfit_tail"].all()
    assert (rows["direction_bias"] == 36).all()
    assert "unfit for design" in rows["forcing_warnings"][0]


def test_each_node_brings_its_own_interval_and_marks_at_its_own_step(swellmark, tmp_path):
    west, east = corrected(offshore()), corrected(offshore(200, seed=1))
    east |= {"hs_high": 1.5 * east["hs"], "hs_unverified": np.arange(200) == 100}
    table(tmp_path / "east.csv", times("2020-01-01", 200, 7200), **east)
    nodes = (
        '[{ file = "sea.csv", lat = 45.46, lon = -25.6 }, { file = "east.csv", lat = 45.46, lon = -25.4 }]'
    )
    swellmark("downscale", "run", write_study(tmp_path, west, boundary=nodes))

    transfer = trace_spectral_transfer(BEACH, POINTS, Locations(np.full(2, 45.46), np.array([-25.6, -25.4])))
    both = (np.column_stack([west[name][::2], east[name]]) for name in ("hs_high", "tp", "dir"))
    quay = load_point(tmp_path, "quay")
    np.testing.assert_allclose(quay["hs_high"][::2], transfer.propagate(SeaStates(*both)).hs[:, 0], rtol=1e-3)
    assert np.flatnonzero(quay["hs_unverified"]).tolist() == [*range(50), 199, 200, 201]


def test_a_raw_forcing_is_said_to_be_so_and_gets_no_interval(swellmark, tmp_path):
    printed = swellmark("downscale", "run", write_study(tmp_path))
    quay = load_point(tmp_path, "quay")
    for text in (printed.out, (tmp_path / "beach/report.html").read_text(), quay.attrs["forcing_note"]):
        assert "raw (uncorrected) in sea.csv" in text
    assert not quay.attrs["forcing_corrected"]
    assert quay["hs_low"].isnull().all()
    assert "warning" not in printed.err


@pytest.mark.parametrize("name", ["coast.csv", "coast.nc"])
def test_another_models_series_stays_below_its_cases_and_gets_the_interval(swellmark, tmp_path, name):
    sea, cases, out = corrected(offshore()), tmp_path / "cases.csv", tmp_path / name
    sea |= {"tp_raw": sea["tp"] - 1, "tp_low": 0.8 * sea["tp"], "tp_high": 1.1 * sea["tp"]}
    forcing = table(tmp_path / "sea.csv", times("2020-01-01", 400), **sea)
    swellmark("downscale", "select", forcing, "--cases", 60, "--out", cases)
    chosen = pd.read_csv(cases)
    in_surf = chosen.assign(point="surf", hs=chosen["hs"].clip(upper=1.5))
    pd.concat([chosen.assign(point="deep", hs=chosen["hs"] / 2), in_surf]).to_csv(cases, index=False)

    printed = swellmark("downscale", "reconstruct", forcing, cases, "--out", out)

    assert "unfit for design" in printed.err
    assert "at deep" not in printed.err
    assert "not the real error" in printed.out
    if name.endswith(".csv"):
        deep, surf = (rows for _, rows in pd.read_csv(out).groupby("point"))
    else:
        deep, surf = (xr.load_dataset(out).isel(point=index) for index in (0, 1))
        assert cf_errors(out) == []
    for column in ("hs", "hs_low", "hs_high"):
        np.testing.assert_allclose(deep[column], sea[column] / 2, atol=2e-3)
    np.testing.assert_allclose(deep["tp_low"], sea["tp_low"], rtol=1e-3)
    np.testing.assert_array_equal(surf["hs_extrapolated"], sea["hs_extrapolated"])
    assert surf["hs"].max() == 1.5
    assert surf["hs_high"].max() < 1.02 * 1.5
    assert ((surf["hs_low"] <= surf["hs"]) & (surf["hs"] <= surf["hs_high"])).all()


def test_a_largest_wave_that_the_cases_miss_is_told(swellmark, tmp_path):
    sea, results = offshore(), tmp_path / "results.csv"
    forcing = table(tmp_path / "sea.csv", times("2020-01-01", 400), **sea)
    rows = pd.read_csv(forcing).assign(point="lee", hs=sea["hs"] * (sea["tp"] - 6) / 10)
    rows[rows["hs"] < 1.8][:60].to_csv(results, index=False)  # the record reaches 2.7 m
    printed = swellmark("downscale", "reconstruct", forcing, results, "--out", tmp_path / "coast.csv")
    assert "at lee, the largest Hs is held to what the cases support" in printed.err


@pytest.mark.parametrize(("breaking", "limit"), [("true", 2.4), ("false", np.inf)])
def test_swans_interval_stops_at_the_breaking_limit(swellmark, tmp_path, breaking, limit):
    sea = corrected(offshore())
    sea["hs_high"] = 1.5 * sea["hs"]
    swan = stand_in(tmp_path) | {"swan": f'{{ executable = "swan.sh", breaking = {breaking} }}'}
    swellmark(
        "downscale", "run", write_study(tmp_path, sea, points=f"[{SURF}]", cases="{ count = 12 }", **swan)
    )
    expected = np.minimum(sea["hs_high"] / 2, limit)
    np.testing.assert_allclose(load_point(tmp_path, "surf")["hs_high"], expected, atol=2e-3)


def test_a_study_of_the_first_version_keeps_its_series_and_its_cases(swellmark, tmp_path):
    breaking = "set -- $(echo $1 | awk '{ print ($1 > 2 ? 2 : $1) }') $2 $3"
    study = write_study(tmp_path, **stand_in(tmp_path, breaking), cases="{ count = 25 }")
    run_at(RELEASED["version 1"], tmp_path / "code", swellmark, [("downscale", "run", study)])
    published = load_point(tmp_path, "quay")
    assert published["hs"].max() > 1.02

    series = ("downscale", "series", tmp_path / "beach/library.nc", "--point", "quay")
    assert "run the study again" in swellmark(*series, "--out", tmp_path / "quay.nc").err
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "quay.nc"), published)

    assert swellmark.json("downscale", "run", study)["ran"] == 0
    assert load_point(tmp_path, "quay")["hs"].max() == 1


def test_a_library_of_a_later_format_is_refused(swellmark, tmp_path):
    swellmark("downscale", "run", write_study(tmp_path))
    library = tmp_path / "beach/library.nc"
    with netCDF4.Dataset(library, "a") as file:
        file.swellmark_format_version = np.int32(3)
    refusal = swellmark(
        "downscale", "series", library, "--point", "quay", "--out", tmp_path / "q.csv", status=2
    )
    assert "format 3, from a later swellmark" in refusal.err
