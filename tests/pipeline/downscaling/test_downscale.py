"""Studies of files alone, which need no database."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from swellmark.pipeline.downscaling.case_library import CasePlan
from swellmark.pipeline.downscaling.outputs import _explain_unmet_tolerance
from swellmark.reports import coastal
from swellmark_models.downscaling.bathymetry import Bathymetry, Locations
from swellmark_models.downscaling.rays import trace_spectral_transfer
from swellmark_models.downscaling.waves import SeaStates
from tests.coast import LAT, LON, QUAY, offshore, stand_in, write_study
from tests.compliance import cf_errors
from tests.harness import Swellmark
from tests.synthetic import table, times


@pytest.fixture
def swellmark(tmp_path):
    yield Swellmark(tmp_path / "home")
    assert not (tmp_path / "home/database").exists()


@pytest.fixture
def run(swellmark, monkeypatch):
    """Without the figures, which take longer than all else."""
    monkeypatch.setattr(coastal, "draw_study_figures", lambda *_: [("overview.png", b"")])
    return lambda study, *options, status=0: swellmark.json(
        "downscale", "run", study, *options, status=status
    )


def quay(folder):
    return xr.load_dataset(folder / "beach/points/beach_quay.nc")


def test_a_study_gives_the_models_own_series_a_grid_and_a_report(swellmark, tmp_path):
    sea, grid = offshore(), Bathymetry(LAT, LON, 1000 * (LAT[:, None] - 45.4) + 0 * LON)
    grid = grid.resample_box(-25.56, 45.39, -25.44, 45.46, (0.01, 0.01))
    direct = trace_spectral_transfer(grid, Locations(np.array([45.41]), np.array([-25.5]))).propagate(
        SeaStates(*sea.values())
    )
    table(
        tmp_path / "buoy.csv", times("2020-01-01", 400), hs=direct.hs[:, 0] - 0.1, dir=direct.direction[:, 0]
    )
    study = write_study(
        tmp_path,
        whole_grid="true",
        grids="[{ box = [-25.56, 45.39, -25.44, 45.46], step_degrees = 0.01 }]",
        points=f'[{QUAY[:-1]}, buoy.file = "buoy.csv" }}]',
    )
    (point,), results = swellmark.json("downscale", "run", study)["points"], tmp_path / "beach"
    series = quay(tmp_path)
    np.testing.assert_allclose(series["hs"], direct.hs[:, 0], rtol=1e-4)
    assert point["validation"]["hs"]["bias"] == pytest.approx(0.1, abs=0.02)
    assert point["validation"]["dir"]["spread"] < 1
    assert point["depth_m"] == pytest.approx(10)
    assert pd.read_csv(results / "tables/rose.csv")["share"].sum() == pytest.approx(1, abs=1e-4)
    assert (results / "report.html").read_text().count("data:image/png") == 4

    swellmark("downscale", "series", results / "library.nc", "--point", "quay", "--out", tmp_path / "q.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "q.nc"), series)
    cell = ("--lat", 45.431, "--lon", -25.52, "--out", tmp_path / "cell.csv")
    swellmark("downscale", "series", results / "library.nc", *cell)
    figures = xr.load_dataset(results / "statistics.nc").sel(lat=45.43, lon=-25.52, method="nearest")
    assert pd.read_csv(tmp_path / "cell.csv")["hs"].mean() == pytest.approx(float(figures["hs_mean"]), 1e-5)
    on_land = swellmark("downscale", "series", results / "library.nc", "--lat", 45.3, *cell[2:], status=2)
    assert "on land or off the grid" in on_land.err
    assert [error for path in results.rglob("*.nc") for error in cf_errors(path)] == []


def test_cases_are_reused_until_what_they_depend_on_changes(run, tmp_path):
    sea = offshore()
    assert [run(write_study(tmp_path))["ran"] for _ in range(2)] == [40, 0]
    assert run(write_study(tmp_path, sea | {"hs": 0.98 * sea["hs"]}))["ran"] == 0

    stormy = {name: np.append(sea[name], value) for name, value in (("hs", 5.5), ("tp", 12), ("dir", 0))}
    assert run(write_study(tmp_path, stormy))["ran"] == 1
    assert not bool(quay(tmp_path)["outside"][-1])
    assert run(write_study(tmp_path, stormy, cases="{ count = 50 }"))["ran"] == 9
    higher = write_study(tmp_path, stormy, bathymetry='{ file = "bed.nc", water_level_m = 2 }')
    assert run(higher)["ran"] == 41  # the first 40, and the storm
    assert float(quay(tmp_path)["sea_floor_depth"]) == pytest.approx(12)


def test_a_tolerance_adds_cases_until_it_is_met_or_says_that_it_is_not(run, tmp_path):
    summary = run(write_study(tmp_path, cases="{ tolerance_m = 0.002, count = 26 }"))
    assert "the tolerance is not met" in summary["warnings"][-1]
    tolerance = 0.7 * summary["points"][0]["hs_error"]
    summary = run(write_study(tmp_path, cases=f"{{ tolerance_m = {tolerance} }}"))
    assert summary["points"][0]["hs_error"] <= tolerance
    assert summary["cases"] > 26
    assert "tolerance" not in str(summary["warnings"])


UNREACHABLE = "tolerance_m = 1e-9"


def test_a_tolerance_without_a_count_stops_at_200_cases_and_says_how_to_go_on(run, tmp_path):
    summary = run(write_study(tmp_path, cases=f"{{ {UNREACHABLE} }}"))
    assert summary["cases"] == 200
    assert summary["ran"] == 200
    assert "limit of 200 cases; set `count` under [cases] above 200" in summary["warnings"][-1]


def test_a_tiny_error_that_misses_the_tolerance_is_not_printed_as_zero():
    warning = _explain_unmet_tolerance(CasePlan(), 0.00012345)
    assert "is 0.000123 m" in warning


def test_a_library_beyond_the_default_count_is_used_whole(run, tmp_path):
    run(write_study(tmp_path, cases=f"{{ {UNREACHABLE}, count = 230 }}"))
    series = quay(tmp_path)["hs"]

    summary = run(write_study(tmp_path, cases=f"{{ {UNREACHABLE} }}"))

    assert summary["cases"] == 230
    assert summary["ran"] == 0
    assert "limit of 230 cases" in summary["warnings"][-1]
    xr.testing.assert_equal(quay(tmp_path)["hs"], series)


@pytest.mark.parametrize(
    ("change", "ran"),
    [
        pytest.param({"cases": f"{{ {UNREACHABLE}, count = 200 }}"}, 0, id="the count is stated"),
        pytest.param({"bathymetry": '{ file = "bed.nc", water_level_m = 2 }'}, 200, id="every case reruns"),
    ],
)
def test_a_larger_library_does_not_lift_the_limit_otherwise(run, tmp_path, change, ran):
    run(write_study(tmp_path, cases="{ count = 230 }"))
    summary = run(write_study(tmp_path, **{"cases": f"{{ {UNREACHABLE} }}"} | change))
    assert summary["cases"] == 200
    assert summary["ran"] == ran


def test_a_higher_count_is_not_advised_when_the_forcing_runs_out(run, tmp_path):
    summary = run(write_study(tmp_path, offshore(30), cases=f"{{ {UNREACHABLE} }}"))
    assert summary["cases"] == 30
    assert summary["warnings"][-1].endswith("no more sea states to run; raise `tolerance_m`")


def test_a_case_that_swan_fails_is_told_left_out_and_rerun_alone(run, tmp_path):
    sea = offshore()
    sea["hs"][7] = 6
    failing = f"[ $1 = 6.0000 -a ! -e '{tmp_path}/mended' ] && echo 'Error: too steep' > Errfile"
    study = write_study(tmp_path, sea, **stand_in(tmp_path, failing), cases="{ count = 15 }")
    summary = run(study, status=1)
    (failed,) = summary["failed"]
    assert summary["cases"] == 14
    assert failed["time"] == "2020-01-01T07:00:00Z"
    assert failed["message"][-9:] == "too steep"
    assert quay(tmp_path)["outside"][7]
    np.testing.assert_allclose(quay(tmp_path)["hs"], sea["hs"] / 2, atol=1e-3)

    (tmp_path / "mended").touch()
    assert run(study, "--case", failed["case"])["fault"] is None
    assert run(study)["cases"] == 15
    assert len((tmp_path / "runs.txt").read_text().split()) == 16
    assert not list((tmp_path / "beach/runs").iterdir())


def test_a_killed_run_resumes(swellmark, run, tmp_path):
    swellmark.configure("workers = 1")
    kill = f"[ $(wc -l < '{tmp_path}/runs.txt') = 6 ] && kill -9 $PPID"
    study = write_study(tmp_path, **stand_in(tmp_path, kill), cases="{ count = 15 }")
    with swellmark.spawn("downscale", "run", study) as killed:
        assert killed.wait() == -9
    assert run(study)["ran"] == 10


def test_a_gap_in_the_forcing_is_told_and_stays_a_gap(run, tmp_path):
    sea = offshore()
    sea["tp"][5] = np.nan
    warning = run(write_study(tmp_path, sea))["warnings"][0]
    assert "lacks a usable value at 1 of 400 times (tp at 1)" in warning
    assert np.flatnonzero(quay(tmp_path)["hs"].isnull()).tolist() == [5]


def test_an_edge_through_a_bay_and_a_point_behind_land_are_told(run, tmp_path):
    def with_bay_and_island(slope):
        slope[0, 3], slope[5:7, 7:14] = -5, 5
        return slope

    inlet, lee = run(write_study(tmp_path, elevation=with_bay_and_island))["warnings"][:2]
    assert "cuts through a bay or inlet at 45.390, -25.570" in inlet
    assert "land hides most of the offshore energy from quay" in lee


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"points": f"[{QUAY.replace('45.41', '45.392')}]"}, "on land"),
        ({"points": f"[{QUAY.replace('45.41', '46')}]"}, "off the grid"),
        ({"points": f"[{QUAY.replace('quay', '../x')}]"}, "../x"),
        ({"points": None}, "no output"),
        ({"elevation": np.negative}, "wrong sign"),
        ({"model": '"swan"', "swan": '{ executable = "no-swan" }'}, "does not come with swellmark"),
        ({"sea": {"hs": offshore()["hs"]}}, "has no tp or dir"),
        ({"boundary": '[{ file = "gone.csv" }]'}, "gone.csv"),
        ({"wind": '[{ file = "sea.csv" }]'}, "takes no wind"),
        ({"format_version": 2}, "upgrade"),
    ],
)
def test_a_study_that_cannot_run_names_its_file_and_the_cause(swellmark, tmp_path, changes, cause):
    message = swellmark("downscale", "run", write_study(tmp_path, **changes), status=2).err
    assert "beach.toml" in message
    assert cause in message


def test_the_commented_study_runs_and_is_never_overwritten(swellmark, run, tmp_path):
    write_study(tmp_path)
    files = ("--bathymetry", tmp_path / "bed.nc", "--forcing", tmp_path / "sea.csv")
    study = tmp_path / "new.toml"
    swellmark("downscale", "init", study, *files, "--point", "quay=45.41,-25.5")
    assert run(study)["cases"] == 200
    assert "is kept" in swellmark("downscale", "init", study, status=2).err


def test_any_model_through_select_and_reconstruct(swellmark, tmp_path):
    sea, cases, results, out = offshore(), *(tmp_path / f"{name}.csv" for name in ("cases", "results", "out"))
    forcing = table(tmp_path / "sea.csv", times("2020-01-01", 400), **sea)
    swellmark("downscale", "select", forcing, "--cases", 30, "--out", cases)
    chosen = pd.read_csv(cases)
    assert len(chosen) == 30
    assert chosen["hs"][0] == sea["hs"].max()
    both = pd.concat([chosen.assign(point="=a", hs=chosen["hs"] / 2), chosen.assign(point="007")])
    both.sample(frac=1, random_state=0).to_csv(results, index=False)
    swellmark("downscale", "reconstruct", forcing, results, "--out", out)
    series = pd.read_csv(out, dtype={"point": str}).set_index("point")
    np.testing.assert_allclose(series.loc["'=a", "hs"], sea["hs"] / 2, atol=1e-3)
    np.testing.assert_allclose((series.loc["007", "dir"] - sea["dir"] + 180) % 360, 180, atol=0.05)

    for rows, cause in (
        (both.replace({"time": {chosen["time"][0]: "1999-01-01T00:00:00Z"}}), "not in the forcing"),
        (both.replace({"tp": {chosen["tp"][0]: -3}}), "impossible tp -3"),
        (pd.concat([both, both[:1].assign(hs=1)]), "different results"),
        (both[:3], "more cases"),
    ):
        rows.to_csv(results, index=False)
        assert cause in swellmark("downscale", "reconstruct", forcing, results, "--out", out, status=2).err


def test_swan_gets_the_nearest_spectra_scaled_to_the_forcing(swellmark, run, tmp_path):
    sea, hertz, going_to = offshore(), np.linspace(0.3, 0.04, 14), np.arange(0.0, 360, 30)
    density = np.zeros((100, 2, hertz.size, going_to.size))
    density[:, 0, 5, 0], density[:, 1, 10, 7] = 1, 0.3  # the second comes from 30° at 0.1 Hz
    axes = {"time": times("2020-01-01", 100, 3 * 3600), "frequency": hertz, "direction": going_to}
    places = {"latitude": ("station", [45.9, 45.5]), "longitude": ("station", [-25.5, -25.5])}
    efth = ("time", "station", "frequency", "direction"), density, {"units": "m2 s rad-1"}
    spectra = xr.Dataset({"efth": efth} | places, axes)
    spectra.to_netcdf(tmp_path / "spectra.nc")
    swan = stand_in(tmp_path, f"set -- 2 10 0; cp north0.spc '{tmp_path}'/$(basename $(dirname $PWD)).spc")

    def study(keys):
        node = f'[{{ file = "sea.csv", spectra = "spectra.nc", {keys} }}]'
        return write_study(tmp_path, sea, boundary=node, cases="{ count = 15 }", **swan)

    for keys, cause in (
        ("lat = 45.5, lon = -25.5", "set `spectra_directions`"),
        ('spectra_directions = "to"', "spectra at 2 places"),
        ('spectra_directions = "to", lat = 45.5, lon = 25.5', "km from the node"),
    ):
        assert cause in swellmark("downscale", "run", study(keys), status=2).err
    good = study('spectra_directions = "to", lat = 45.5, lon = -25.5')
    assert [run(good)["ran"] for _ in range(2)] == [15, 0]

    for case in pd.read_csv(
        tmp_path / "beach/tables/cases.csv", parse_dates=["time"], dtype={"case": str}
    ).itertuples():
        (given,) = tmp_path.glob(f"{case.case}-*.spc")
        factor, *rows = given.read_text().partition("FACTOR\n")[2].splitlines()
        sent = float(factor) * np.loadtxt(rows)
        assert case.time.hour % 3 == 0
        assert np.argwhere(sent).tolist() == [[3, 1]]
        assert 4 * np.sqrt(sent.sum() * 0.02 * 30) == pytest.approx(case.hs, 1e-4)
    spectra["efth"][:, 1, 9, 7] = 0.1
    spectra.to_netcdf(tmp_path / "spectra.nc")
    assert run(good)["ran"] == 15


@pytest.mark.parametrize("name", ["corrected.csv", "corrected.nc"])
def test_a_corrected_series_is_downscaled_as_corrected_and_not_as_raw(swellmark, run, tmp_path, name):
    sea, fit, cases = offshore(), tmp_path / "fit.json", tmp_path / "cases.csv"
    study = write_study(
        tmp_path, boundary=f'[{{ file = "{name}" }}]', **stand_in(tmp_path), cases="{ count = 15 }"
    )
    buoy = table(tmp_path / "buoy.csv", times("2020-01-01", 400), hs=sea["hs"] + 0.5)
    swellmark("fit", tmp_path / "sea.csv", buoy, "--method", "delta", "--out", fit)
    swellmark("apply", fit, tmp_path / "sea.csv", "--out", tmp_path / name)
    run(study)
    np.testing.assert_allclose(quay(tmp_path)["hs"], (sea["hs"] + 0.5) / 2, atol=1e-3)
    swellmark("downscale", "select", tmp_path / name, "--cases", 15, "--out", cases)
    assert pd.read_csv(cases)["hs"][0] == pytest.approx(sea["hs"].max() + 0.5)
