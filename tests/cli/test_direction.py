"""The correction of direction, and of every variable at once, through the commands. The data is synthetic."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import swellmark
from swellmark.readers.conventions.direction_kinds import find_direction_kind
from swellmark_models.circular import wrap_180
from tests.compliance import cf_errors
from tests.harness import run_command
from tests.synthetic import sea_states, times

TIME = pd.Index(times("2010-01-01", 1500, 86400), name="time")
RANDOM = np.random.default_rng(3)
HEIGHT, _ = sea_states(TIME.size)
MODEL = pd.DataFrame(
    {"hs": HEIGHT, "tp": RANDOM.uniform(6, 14, TIME.size), "dir": RANDOM.normal(340, 30, TIME.size) % 360},
    TIME,
).round(3)
TRUE_DIRECTION = (10 + 0.5 * wrap_180(MODEL["dir"].to_numpy() - 10) + 10) % 360
BUOY = pd.DataFrame(
    {
        "hs": 1.3 * MODEL["hs"] * RANDOM.lognormal(0, 0.02, TIME.size),
        "tp": MODEL["tp"] + RANDOM.normal(1, 0.1, TIME.size),
        "dir": (TRUE_DIRECTION + RANDOM.normal(0, 3, TIME.size)) % 360,
    }
).round(3)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    MODEL.to_csv("model.csv")
    BUOY.to_csv("buoy.csv")
    return lambda text, status=0: run_command(*text.split(), status=status)


def mean_error(direction):
    return np.abs(wrap_180(np.asarray(direction, float) - TRUE_DIRECTION)).mean()


def test_direction_is_fitted_scored_and_applied(run, tmp_path):
    summary = json.loads(run("fit model.csv buoy.csv --variable dir --out d.json --report d.html --json").out)
    assert summary["method"] == "harmonic"
    assert summary["mae_raw"] == pytest.approx(mean_error(MODEL["dir"]), abs=0.5)
    assert summary["mae_held_out"] == pytest.approx(2.5, abs=0.3)
    assert f"to {summary['mae_held_out']:.1f}°" in (tmp_path / "d.html").read_text()
    scores = json.loads(run("assess model.csv buoy.csv --variable dir --json").out)
    assert [row["method"] for row in scores["methods"]] == ["none", "rotation", "harmonic"]
    assert scores["methods"][2]["mae"] == summary["mae_held_out"]
    assert "auto chooses harmonic" in run("assess model.csv buoy.csv --variable dir").out

    run("apply d.json model.csv --out once.nc")
    run("apply d.json once.nc --out twice.csv")
    assert cf_errors(tmp_path / "once.nc") == []
    with xr.open_dataset("once.nc") as file:
        for output in (file, pd.read_csv("twice.csv")):
            assert mean_error(output["dir"]) < 0.7
            np.testing.assert_allclose(output["dir_raw"], MODEL["dir"], atol=1e-3)
            assert np.median((output["dir_high"] - output["dir_low"]) % 360) == pytest.approx(12, abs=2)


def test_directions_alone_can_be_fitted():
    correction = swellmark.fit(MODEL["dir"], BUOY["dir"], variable="dir")
    corrected = correction.apply(MODEL["dir"])
    assert mean_error(corrected["dir"]) < 0.7
    assert not corrected["dir_extrapolated"].any()


def test_a_height_fit_reads_the_raw_direction_and_drops_its_warning_once_that_is_corrected():
    height = swellmark.fit(MODEL, BUOY.assign(hs=BUOY["hs"] * (1.2 + np.sin(np.radians(MODEL["dir"])) / 2)))
    direction = swellmark.fit(MODEL, BUOY, variable="dir")
    alone = height.apply(MODEL)
    both = height.apply(direction.apply(MODEL))
    assert alone["direction_bias"].iloc[0] == pytest.approx(-25, abs=1.5)
    assert "direction_bias" not in both
    pd.testing.assert_series_equal(both["hs"], alone["hs"])
    pd.testing.assert_frame_equal(both, direction.apply(alone))


def test_all_variables_go_into_one_file_and_one_that_fails_is_named(run):
    MODEL.assign(wind=RANDOM.uniform(2, 12, TIME.size), tm=MODEL["tp"] / 1.3).to_csv("model.csv")
    BUOY.assign(tm=np.where(np.arange(TIME.size) < 50, BUOY["tp"] / 1.3, np.nan)).to_csv("buoy.csv")
    result = run("fit model.csv buoy.csv --variable all --method power --out all.json")
    assert "tm is left out" in result.err

    summary = json.loads(run("apply all.json model.csv --out out.csv --json").out)
    assert {name: row["method"] for name, row in summary["variables"].items()} == {
        "hs": "power",
        "tp": "power",
        "dir": "harmonic",
    }
    output = pd.read_csv("out.csv")
    assert (output["hs"] / output["hs_raw"]).tolist() == pytest.approx([1.3] * TIME.size, abs=0.02)
    assert (output["tp"] - output["tp_raw"]).mean() == pytest.approx(1, abs=0.02)
    assert mean_error(output["dir"]) < 0.7
    assert {"tm", "wind"} <= set(output)
    assert not {"tm_raw", "wind_raw"} & set(output)

    loaded = swellmark.load_fit("all.json")
    assert (loaded.variable, loaded.variables) == ("all", ("hs", "tp", "dir"))
    assert list(loaded.to_dict()["not_fitted"]) == ["tm", "wind"]
    alone = swellmark.fit("model.csv", "buoy.csv", variable="tp", method="power")
    assert loaded["tp"].to_dict()["law"] == alone.to_dict()["law"]
    assert "tp_raw" not in loaded.apply(MODEL[["hs"]])


def test_the_report_of_all_variables_covers_each(tmp_path):
    swellmark.fit(MODEL[:280], BUOY[["hs", "dir"]], variable="all", report=tmp_path / "all.html")
    page = (tmp_path / "all.html").read_text()
    assert (page.count("<h1>Verdict"), page.count("<body>")) == (2, 1)
    assert "tp is left out" in page


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("fit model.csv buoy.csv --variable dir --method gqm --out f.json", "rotation"),
        ("fit model.csv heights.csv --variable dir --out f.json", "no dir"),
        ("fit directions.csv heights.csv --variable all --out f.json", "no variable in common"),
        ("assess model.csv buoy.csv --variable all", "one variable"),
    ],
)
def test_what_cannot_be_fitted_is_refused(run, tmp_path, arguments, cause):
    BUOY[["hs"]].to_csv("heights.csv")
    MODEL[["dir"]].to_csv("directions.csv")
    assert cause in " ".join(run(arguments, status=2).err.split())
    assert not (tmp_path / "f.json").exists()


@pytest.mark.parametrize("variable", ["tp", "dir"])
@pytest.mark.parametrize(
    ("side", "convert", "words"),
    [
        ("model", np.radians, "of the hindcast looks like radians"),
        ("observed", np.radians, "of the observed series looks like radians"),
        ("model", lambda degrees: (degrees + 180) % 360, "going-to"),
        ("model", lambda degrees: degrees, None),
    ],
)
def test_a_fit_warns_of_directions_in_another_convention(variable, side, convert, words):
    series = {"model": MODEL, "observed": BUOY}
    series[side] = series[side].assign(dir=convert(series[side]["dir"]))
    warnings = " ".join(swellmark.fit(**series, variable=variable, method="none").to_dict()["warnings"])
    assert words in warnings if words else "dir" not in warnings


def test_apply_warns_of_radians(caplog):
    swellmark.fit(MODEL, BUOY, variable="dir", method="rotation").apply(np.radians(MODEL["dir"]))
    assert "radians" in caplog.text


def test_a_peak_direction_beside_a_mean_one_is_said(run):
    MODEL.rename(columns={"dir": "VMDR"}).to_csv("model.csv")
    BUOY.rename(columns={"dir": "Peak Direction"}).to_csv("buoy.csv")
    said = run("fit model.csv buoy.csv --variable dir --method rotation --out f.json").err
    assert "mean direction is paired with an observed peak direction" in " ".join(said.split())
    alike = swellmark.fit(MODEL.rename(columns={"dir": "dp"}), "buoy.csv", variable="dir", method="none")
    assert alike.to_dict()["warnings"] == []


@pytest.mark.parametrize(
    ("name", "kind"),
    [("Dir_Tp TRUE", "peak"), ("THETAP", "peak"), ("THETAM", "mean"), ("mwd", "mean"), ("dir (deg)", None)],
)
def test_the_kind_of_a_direction_is_read_from_its_name(name, kind):
    assert find_direction_kind(name) == kind
