"""Against real SWAN runs on the Cantabrian coast. With -s, these print the figures in the docs."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from swellmark.swan.case import CaseFailedError
from swellmark.swan.output_files import check_run, has_converged, read_table
from swellmark_models.circular import wrap_180
from swellmark_models.downscaling.bathymetry import Bathymetry, BathymetryError, Locations
from swellmark_models.downscaling.principal_components import fit_principal_components
from swellmark_models.downscaling.rays import trace_spectral_transfer
from swellmark_models.downscaling.reconstruction import fit_reconstruction
from swellmark_models.downscaling.shelter import LEE_WARNING_SHARE, compute_lee_share
from swellmark_models.downscaling.waves import SeaStates, WaveParameters
from tests.harness import Swellmark, run_command

CHECK = slice(300, 380)


def rms(values):
    return np.sqrt(np.mean(values**2, axis=0))


@pytest.fixture(scope="module")
def swan(sample):
    cases, points, results = (
        pd.read_csv(sample(f"swan/{one}.csv")) for one in ("cases", "points", "results")
    )
    assert (cases["set"][CHECK] == "check").all()
    full = results[results.physics == "full"].pivot(index="case", columns="point").loc[cases.case]
    record = pd.read_csv(sample("buoy/bilbao/bilbao_offshore.csv"))
    depth = np.loadtxt(sample("swan/depth.dat"))
    return SimpleNamespace(
        forcing=cases[["hs", "tp", "dir"]].to_numpy(),
        record=record[["Hs_Buoy", "Tp_Buoy", "Dir_Buoy"]].to_numpy(),
        waves=WaveParameters(*(full[one].to_numpy(float) for one in ("hs", "tp", "dir", "tm01"))),
        points=Locations(points.lat.to_numpy(), points.lon.to_numpy()),
        grid=Bathymetry(43.4 + np.arange(33) / 100, -4.15 + np.arange(91) / 100, depth),
    )


@pytest.mark.parametrize("reduced_on", ["record", "forcing"])
def test_100_cases_reconstruct_the_check_cases(swan, reduced_on):
    components = fit_principal_components(getattr(swan, reduced_on), [False, False, True]).transform(
        swan.forcing
    )
    hs, truth = swan.forcing[:, 0], swan.waves[CHECK]
    fitted = fit_reconstruction(components[:100], hs[:100], swan.waves[:100])
    series = fitted.predict(components[CHECK], hs[CHECK])
    error, turned = rms(series.hs - truth.hs), rms(wrap_180(series.direction - truth.direction))
    print(f"\n{reduced_on}: Hs RMSE {error.round(4)}, leave-one-out {fitted.error.hs.round(3)}")
    print(f"Tp {rms(series.tp - truth.tp).round(3)}, Tm01 {rms(series.tm - truth.tm).round(3)}, {turned=}")
    assert error.mean() <= 0.012
    assert np.all(fitted.error.hs >= error)
    assert rms(series.tm - truth.tm).mean() < 0.06
    assert turned.mean() < 4


def test_the_rays_match_swan_outside_the_lee(swan):
    truth = swan.waves.hs[CHECK]
    missed = (
        trace_spectral_transfer(swan.grid, swan.points).propagate(SeaStates(*swan.forcing[CHECK].T)).hs
        - truth
    )
    share = compute_lee_share(swan.grid, swan.points, swan.record[:, 0], swan.record[:, 2])
    error, bias = rms(missed) / truth.mean(axis=0), missed.mean(axis=0) / truth.mean(axis=0)
    print(f"\nRMSE over mean {error.round(3)}, bias {bias.round(3)}, lee {share.round(2)}")
    print(f"RMS of each case's relative error {rms(missed / truth).round(3)}")
    assert np.all(error < [0.05, 0.05, 0.05, 0.05, 0.17, 0.17])
    assert (share > LEE_WARNING_SHARE).tolist() == [False, False, False, True, False, True]


def test_gebco_is_refused_as_it_comes_and_cuts_to_swans_depths_once_negated(swan, sample):
    with xr.open_dataset(sample("bathymetry/gebco_2020*.nc")) as file:
        lat, lon, elevation = (file[one].to_numpy() for one in ("lat", "lon", "elevation"))
    with pytest.raises(BathymetryError, match="wrong sign"):
        trace_spectral_transfer(Bathymetry(lat, lon, elevation), swan.points)
    cut = Bathymetry(lat, lon, -elevation).resample_box(-4.15, 43.4, -3.25, 43.72, (0.01, 0.01))
    at_sea = swan.grid.depth > 30
    assert cut.depth[at_sea] == pytest.approx(swan.grid.depth[at_sea], abs=0.1)


def test_the_sample_run_folders(swan, sample):
    good = sample("swan/example_ok")
    check_run(good)
    assert has_converged(good)
    for name, values in vars(read_table(good / "points.tab", 6)).items():
        assert values == pytest.approx(getattr(swan.waves, name)[0])
    with pytest.raises(CaseFailedError, match=r"Terminating error: File cannot be opened.*missing\.dat$"):
        check_run(sample("swan/example_failed"))


def test_the_commands_reconstruct_the_check_cases_from_the_record(swan, sample, tmp_path):
    cases, results = (pd.read_csv(sample(f"swan/{one}.csv")) for one in ("cases", "results"))
    results = results[results.physics == "full"].merge(cases[["case", "time"]])
    given, out = tmp_path / "results.csv", tmp_path / "out.csv"
    results[results.case.isin(cases.case[:100])][["time", "point", "hs", "tp", "dir"]].to_csv(
        given, index=False
    )
    run_command("downscale", "reconstruct", sample("buoy/bilbao/bilbao_offshore.csv"), given, "--out", out)
    both = results[results.case.isin(cases.case[CHECK])].merge(pd.read_csv(out), on=["time", "point"])
    assert len(both) == 480
    assert (both.hs_x - both.hs_y).groupby(both.point).apply(rms).mean() <= 0.012


def test_one_command_takes_the_record_and_gebco_to_19_years_at_the_coast(swan, sample, tmp_path):
    study, home = tmp_path / "santander.toml", Swellmark(tmp_path / "home")
    study.write_text(f"""
        bathymetry.file = '{sample("bathymetry/gebco_2020*.nc")}'
        boundary = [{{ file = '{sample("buoy/bilbao/bilbao_offshore.csv")}' }}]
        grids = [{{ box = [-4.15, 43.4, -3.25, 43.72], step_degrees = 0.01 }}]
        points = [{{ name = "P3", lat = 43.49, lon = -3.92 }}]""")
    home("downscale", "run", study)
    hs = xr.load_dataset(tmp_path / "santander/points/santander_P3.nc")["hs"].to_series()
    assert (hs.count(), hs.index[0].year, hs.index[-1].year) == (59_119, 1990, 2009)
    checked = pd.to_datetime(pd.read_csv(sample("swan/cases.csv")).time[CHECK]).dt.tz_localize(None)
    truth = swan.waves.hs[CHECK, 2]
    assert rms(hs[checked].to_numpy() - truth) < 0.05 * truth.mean()
    assert "59,119 sea states" in (tmp_path / "santander/report.html").read_text()
