"""Corrections of different variables, applied one after another. The data is synthetic."""

import json
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import swellmark
from swellmark.domain.fit_json import fit_to_json, parse_fit
from swellmark.pipeline.qc.checked_series import FileWithOptions, load_checked_series
from swellmark_models.corrections.storm_peaks import UNFIT_TAIL
from tests.compliance import cf_errors
from tests.harness import run_command
from tests.synthetic import sea_states, times

TIME = times("2010-01-01", 1200, 86400)
HEIGHT, DIRECTION = sea_states(TIME.size)
RANDOM = np.random.default_rng(2)
PERIOD = RANDOM.uniform(6, 14, TIME.size)
MODEL = pd.DataFrame({"hs": HEIGHT, "tp": PERIOD, "dir": DIRECTION}, pd.Index(TIME, name="time")).round(3)
# The period's error depends on the height, so a fit of it that read the corrected height would be wrong.
BUOY = pd.DataFrame(
    {
        "hs": 1.5 * MODEL["hs"] * RANDOM.lognormal(0, 0.03, TIME.size),
        "tp": MODEL["tp"] * MODEL["hs"] ** 0.2 * RANDOM.lognormal(0, 0.01, TIME.size),
        "dir": (MODEL["dir"] - 36) % 360,
    }
)[:800]
PARTS = ("_raw", "", "_low", "_high", "_extrapolated", "_unverified")
UNFIT = f"the correction misses the storms of hs, so {UNFIT_TAIL}: its peaks are 9% low"


@pytest.fixture(scope="module")
def fits(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fits")
    MODEL.to_csv(folder / "model.csv")
    swellmark.fit(MODEL, BUOY, method="power").save(folder / "hs.json")
    swellmark.fit(MODEL, BUOY, method="delta").save(folder / "delta.json")
    swellmark.fit(MODEL, BUOY, variable="tp", method="conditional").save(folder / "tp.json")
    unfit = replace(parse_fit((folder / "hs.json").read_bytes()), warnings=(UNFIT,))
    (folder / "unfit.json").write_text(json.dumps(fit_to_json(unfit)))
    return folder


def apply_in_turn(fits, folder, *steps):
    """Apply each fit to the output of the one before. A step is a fit's name and the output's suffix."""
    path = fits / "model.csv"
    for number, step in enumerate(steps):
        name, suffix = step.split(".")
        source, path = path, folder / f"{number}.{suffix}"
        result = run_command("apply", str(fits / f"{name}.json"), str(source), "--out", str(path))
    return path, result


def read_output(path):
    if path.suffix == ".csv":
        return pd.read_csv(path)
    with xr.open_dataset(path) as file:
        return file[[name for name in file.data_vars if file[name].dims == ("time",)]].to_dataframe()


def assert_has_correction(output, fits, name, variable):
    alone = swellmark.load_fit(fits / f"{name}.json").apply(MODEL)
    assert (alone[variable] - alone[f"{variable}_raw"]).abs().mean() > 0.3
    assert alone[f"{variable}_unverified"].nunique() == 2
    for column in (variable + part for part in PARTS):
        np.testing.assert_allclose(output[column].astype(float), alone[column].astype(float), rtol=1e-5)


@pytest.mark.parametrize(("first", "second"), list(permutations(("hs", "tp"))))
@pytest.mark.parametrize(("between", "last"), [("csv", "csv"), ("csv", "nc"), ("nc", "csv"), ("nc", "nc")])
def test_files_keep_each_others_corrections(fits, tmp_path, first, second, between, last):
    path, _ = apply_in_turn(fits, tmp_path, f"{first}.{between}", f"{second}.{last}")
    for variable in ("hs", "tp"):
        assert_has_correction(read_output(path), fits, variable, variable)


def test_data_frames_compose_alike_in_either_order(fits):
    height, period = (swellmark.load_fit(fits / f"{name}.json") for name in ("unfit", "tp"))
    both = period.apply(height.apply(MODEL))
    pd.testing.assert_frame_equal(both, height.apply(period.apply(MODEL)))
    assert_has_correction(both, fits, "hs", "hs")
    assert_has_correction(both, fits, "tp", "tp")
    assert both.attrs["warnings"]["hs"] == [UNFIT]


@pytest.mark.parametrize("suffix", ["csv", "nc"])
def test_a_second_fit_of_a_variable_replaces_the_first_and_its_warning(fits, tmp_path, suffix):
    path, _ = apply_in_turn(fits, tmp_path, f"delta.{suffix}", f"tp.{suffix}", f"unfit.{suffix}", "hs.csv")
    output = read_output(path)
    assert_has_correction(output, fits, "hs", "hs")
    assert_has_correction(output, fits, "tp", "tp")
    assert "hs_unfit_tail" not in output


@pytest.mark.parametrize("suffixes", [("csv", "nc", "csv"), ("nc", "csv", "nc"), ("nc", "nc", "nc")])
def test_warnings_reach_the_terminal_and_the_next_step(fits, tmp_path, suffixes):
    steps = [f"{name}.{suffix}" for name, suffix in zip(("unfit", "tp", "tp"), suffixes, strict=True)]
    path, result = apply_in_turn(fits, tmp_path, *steps)
    terminal = " ".join(result.err.split())
    assert "unfit for design" in terminal
    assert "36° clockwise" in terminal

    forcing = load_checked_series(FileWithOptions(path), "model", "hs", to_be_corrected=False)
    assert list(forcing.corrections) == ["hs", "tp"]
    assert "unfit for design" in forcing.corrections["hs"].tail_warning
    assert forcing.corrections["hs"].direction_bias == pytest.approx(36)
    assert forcing.corrections["tp"].tail_warning is None
    np.testing.assert_allclose(forcing.series.values["hs"], 1.5 * MODEL["hs"], rtol=0.02)


def test_netcdf_keeps_the_other_fit_and_stays_cf(fits, tmp_path):
    path, _ = apply_in_turn(fits, tmp_path, "hs.nc", "tp.nc")
    with xr.open_dataset(path) as file:
        assert json.loads(file["hs"].attrs["correction_fit"]) == json.loads((fits / "hs.json").read_text())
        assert file["hs_a"].values == pytest.approx(1.5, abs=0.02)
    assert cf_errors(path) == []


def test_a_folder_with_some_corrected_files_marks_the_rest_as_unverified(fits, tmp_path):
    swellmark.load_fit(fits / "hs.json").apply(MODEL[:300])[::-1].to_csv(tmp_path / "corrected.csv")
    MODEL[300:600].to_csv(tmp_path / "raw.csv")
    both = swellmark.load_fit(fits / "tp.json").apply(tmp_path)
    assert (both["hs"] / both["hs_raw"]).tolist() == pytest.approx([1.5] * 300 + [1] * 300, rel=0.02)
    assert both["hs_unverified"].tolist() == [False] * 300 + [True] * 300


def test_apply_repeats_the_warnings_of_the_fit(fits, tmp_path):
    warning = "far observations were asked for"
    far = replace(parse_fit((fits / "hs.json").read_bytes()), warnings=(warning,))
    (tmp_path / "far.json").write_text(json.dumps(fit_to_json(far)))
    MODEL.to_csv(tmp_path / "model.csv")
    _, result = apply_in_turn(tmp_path, tmp_path, "far.csv")
    assert f"in the fit of hs, {warning}" in " ".join(result.err.split())


@pytest.mark.parametrize(("added_m", "warns"), [(0, False), (MODEL["hs"].max(), True)])
def test_apply_warns_of_a_series_that_is_mostly_beyond_the_fit(fits, caplog, added_m, warns):
    swellmark.load_fit(fits / "hs.json").apply(MODEL[["hs", "dir"]].add([added_m, 0]))
    assert ("most of its hs is beyond the range of the fit" in caplog.text) == warns


def test_a_fits_warning_is_not_read_as_the_files_direction_convention(tmp_path):
    model, buoy, fit = tmp_path / "model.csv", tmp_path / "buoy.csv", tmp_path / "dir.json"
    MODEL.to_csv(model)
    BUOY.assign(dir=(MODEL["dir"] + 180) % 360).to_csv(buoy)
    run_command("fit", model, buoy, "--variable", "dir", "--method", "rotation", "--out", fit)
    correction = swellmark.load_fit(fit)
    path, _ = apply_in_turn(tmp_path, tmp_path, "dir.nc")
    with xr.open_dataset(path) as file:
        assert "going-to" in file["dir"].attrs["correction_warnings"]
    forcing = load_checked_series(FileWithOptions(path), "model", "dir", to_be_corrected=False)
    assert forcing.series.column("dir") == pytest.approx(correction.apply(MODEL)["dir"].to_numpy(), abs=0.01)
