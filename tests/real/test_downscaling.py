"""Against real SWAN runs on the Cantabrian coast."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from scripts.results.downscaling import CHECK, read_swan_runs, relative_rmse, rms
from swellmark.swan.case import CaseFailedError
from swellmark.swan.output_files import check_run, has_converged, read_table
from swellmark_models.circular import wrap_180
from swellmark_models.downscaling.bathymetry import Bathymetry, BathymetryError, Locations
from swellmark_models.downscaling.height_limits import find_height_limits
from swellmark_models.downscaling.principal_components import fit_principal_components
from swellmark_models.downscaling.rays import trace_spectral_transfer
from swellmark_models.downscaling.reconstruction import fit_reconstruction
from swellmark_models.downscaling.selection import select_cases
from swellmark_models.downscaling.shelter import LEE_WARNING_SHARE
from swellmark_models.downscaling.waves import SeaStates
from tests.harness import Swellmark, run_command

# The most by which the rays' Hs may differ from SWAN's, as RMSE over the mean. No theory gives these limits.
# They guard against regressions, so each is a little above the error that was measured at its point.
RAY_ERROR_LIMITS = {
    # 101 m deep, measured 0.7%. Little refracts, and SWAN's own Hs ripples by 0.5% between frequency bins.
    "P1": 0.01,
    # 50 m deep, measured 1.7%. Long swell refracts here: it is 0.8% below a Tp of 11 s, and 2.2% above.
    "P2": 0.02,
    # 30 m deep, measured 1.7%. As at P2, and SWAN's friction and breaking now change its own Hs by 0.5%.
    "P3": 0.022,
    # 20 m deep in the mouth of a bay, measured 3.6%. The rays have no friction, and SWAN's friction and
    # breaking change its own Hs by 2.5%.
    "P4": 0.042,
    # 15 m deep, measured 15.9%. The rays are too high in storms, where SWAN dissipates: against SWAN without
    # friction or breaking, the error is 8.5%.
    "P5": 0.17,
    # 11 m deep behind a headland, measured 14.0%. Land hides 89% of the offshore energy, and the rays are 12%
    # too low. Users get a warning here.
    "P6": 0.15,
}
POINTS = list(RAY_ERROR_LIMITS)


@pytest.fixture(scope="module")
def swan(sample):
    assert (pd.read_csv(sample("swan/cases.csv"))["set"][CHECK] == "check").all()
    return read_swan_runs(sample)


@pytest.mark.parametrize("reduced_on", ["record", "forcing"])
def test_100_cases_reconstruct_the_check_cases(swan, reduced_on):
    (series, left_out_error), truth = swan.reconstruct(getattr(swan, reduced_on)), swan.waves[CHECK]
    error, direction_error = rms(series.hs - truth.hs), rms(wrap_180(series.direction - truth.direction))
    assert error.mean() <= 0.012
    assert np.all(left_out_error >= error)
    assert rms(series.tm - truth.tm).mean() < 0.06
    assert direction_error.mean() < 4


@pytest.fixture(scope="module")
def rays_hs(swan):
    """The built-in model's Hs, as check cases × points."""
    return swan.propagate_by_rays()[CHECK]


@pytest.mark.parametrize("point", POINTS)
def test_the_rays_match_swan_within_each_points_limit(swan, rays_hs, point):
    column = POINTS.index(point)
    hs, truth = rays_hs[:, column], swan.waves.hs[CHECK, column]
    assert relative_rmse(hs, truth) < RAY_ERROR_LIMITS[point]
    offshore_hs = swan.forcing[CHECK, 0]
    assert relative_rmse(offshore_hs, truth) > RAY_ERROR_LIMITS[point], "doing nothing would pass"


def test_the_rays_miss_less_at_the_shallow_point_outside_storms(swan, rays_hs):
    """One storm makes most of P5's error, and would hide a fault in ordinary seas, whose error is 8.2%."""
    column, is_ordinary = POINTS.index("P5"), swan.forcing[CHECK, 0] < 3
    assert relative_rmse(rays_hs[is_ordinary, column], swan.waves.hs[CHECK][is_ordinary, column]) < 0.09


def test_the_lee_warning_goes_to_the_bay_and_the_headland(swan):
    share = swan.compute_lee_shares()
    assert np.array(POINTS)[share > LEE_WARNING_SHARE].tolist() == ["P4", "P6"]


def test_the_rays_are_too_low_behind_the_headland_as_the_warning_says(swan, rays_hs):
    column = POINTS.index("P6")
    assert rays_hs[:, column].mean() < swan.waves.hs[CHECK, column].mean()


def test_gebco_is_refused_as_it_comes_and_cuts_to_swans_depths_once_negated(swan, sample):
    with xr.open_dataset(sample("bathymetry/gebco_2020*.nc")) as file:
        lat, lon, elevation = (file[name].to_numpy() for name in ("lat", "lon", "elevation"))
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
    cases, results = (pd.read_csv(sample(f"swan/{name}.csv")) for name in ("cases", "results"))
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
    assert hs.count() == 59_119
    assert hs.index[0].year == 1990
    assert hs.index[-1].year == 2009
    checked = pd.to_datetime(pd.read_csv(sample("swan/cases.csv")).time[CHECK]).dt.tz_localize(None)
    truth = swan.waves.hs[CHECK, 2]
    assert relative_rmse(hs[checked].to_numpy(), truth) < RAY_ERROR_LIMITS["P3"]
    assert "59,119 sea states" in (tmp_path / "santander/report.html").read_text()


def test_the_limits_keep_a_reconstructed_maximum_true_in_shallow_water(swan):
    """The rays stand in for a model that can be run on every hour, at 20 cells that are 2 to 15 m deep."""
    grid, offshore_hs = swan.grid, swan.record[:, 0]
    rows, columns = np.nonzero((grid.depth > 2) & (grid.depth < 15) & (grid.lat[:, None] > 43.455))
    chosen = np.linspace(0, rows.size - 1, 20).astype(int)
    transfer = trace_spectral_transfer(grid, Locations(grid.lat[rows[chosen]], grid.lon[columns[chosen]]))
    truth = transfer.propagate(SeaStates(*swan.record.T))
    components = fit_principal_components(swan.record, [False, False, True]).transform(swan.record)
    cases = select_cases(components, 200, offshore_hs)
    fitted = fit_reconstruction(components[cases], offshore_hs[cases], truth[cases])
    unlimited = fitted.predict(components, offshore_hs).hs
    limits = find_height_limits(truth.hs[cases], offshore_hs[cases], np.full(chosen.size, np.inf))

    limited = limits.limit(unlimited, offshore_hs)

    before, after = (hs.max(axis=0) / truth.hs.max(axis=0) - 1 for hs in (unlimited, limited))
    print(
        f"\nerror of the maximum: {np.sort(before).round(3)} without limits, {np.sort(after).round(3)} with"
    )
    assert before.max() > 0.05, "the limits would have nothing to do"
    assert np.abs(after).max() < 0.05
