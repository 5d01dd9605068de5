"""The correction of direction at a node. The data is synthetic."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from swellmark.config.study import ForcingNode
from swellmark.db.connection import Database
from swellmark.db.records.input_files import ALL_LOADS
from swellmark.pipeline.downscaling.database_inputs import DatabaseInputs
from swellmark_models.circular import wrap_180
from tests.compliance import cf_errors
from tests.synthetic import sea_states, table, times

TIME = times("2015-01-01", 1500, 86400)
HEIGHT, _ = sea_states(TIME.size)
RANDOM = np.random.default_rng(4)
DIRECTION = np.round(RANDOM.normal(350, 30, TIME.size) % 360, 2)
DIRECTION[7] = np.nan
OBSERVED = (DIRECTION + 25 + RANDOM.normal(0, 3, TIME.size)) % 360
COLUMNS = ["dir_raw", "dir", "dir_low", "dir_high", "dir_extrapolated", "dir_unverified"]
SETTINGS = "workers = 1\n[correction]\nmethod = 'power'\nbootstrap_samples = 0\n"


@pytest.fixture
def home(swellmark, tmp_path):
    swellmark.configure(SETTINGS)
    place = ("--lat", 45.5, "--lon", -25.5)
    model = table(tmp_path / "m.csv", TIME, hs=HEIGHT, tp=6 + HEIGHT, dir=DIRECTION)
    buoy = table(tmp_path / "b.csv", TIME[:1095], hs=1.25 * HEIGHT[:1095], dir=OBSERVED[:1095])
    swellmark("ingest", model, "--hindcast", "m", *place)
    swellmark("ingest", buoy, "--station", "b", *place)
    return swellmark


def read_view(home):
    rows = home.rows(f"select {', '.join(COLUMNS)}, hs from waves.hindcast order by time")
    return pd.DataFrame(rows).astype(float)


def mean_turn(view):
    return np.nanmean(wrap_180(view["dir"].to_numpy() - DIRECTION))


def test_direction_is_only_scored_until_it_is_asked_for_and_then_stays_corrected(home):
    home("correct")
    home("publish", "--version", "one")
    before = read_view(home)
    np.testing.assert_allclose(before[["dir", "dir_raw"]].T, [DIRECTION] * 2, atol=1e-3)
    assert before["dir_unverified"].all()
    scores = {
        row["method"]: row for row in home.rows("select * from waves.correction where variable = 'dir'")
    }
    assert scores["none"]["chosen"]
    assert "--variable dir" in scores["none"]["note"]
    assert scores["rotation"]["mae_raw"] == pytest.approx(25, abs=0.5)
    assert scores["rotation"]["mae_held_out"] == pytest.approx(2.4, abs=0.3)
    with xr.open_dataset(next(home.latest.glob("hindcast/m/*.nc"))) as file:
        assert "dir_raw" not in file

    asked = home.json("correct", "--variable", "dir")["corrections"]
    assert [(row["variable"], row["method"]) for row in asked] == [("dir", "rotation")]
    assert {row["state"] for row in home.json("correct")["corrections"]} == {"unchanged"}
    home("publish", "--version", "two")
    after = read_view(home)
    assert mean_turn(after) == pytest.approx(25, abs=0.5)
    assert after["hs"].tolist() == before["hs"].tolist()
    assert after["dir_unverified"].nunique() == after["dir_extrapolated"].nunique() == 2
    path = next(home.latest.glob("hindcast/m/*.nc"))
    assert cf_errors(path) == []
    with xr.open_dataset(path) as file:
        for name in COLUMNS:
            np.testing.assert_allclose(after[name], file[name], atol=2e-3, err_msg=name)
    assert home.rows("select dir from waves.field_at('m', '2015-01-01')")[0]["dir"] == after["dir"][0]
    assert home.rows("select count(*) as n from waves.hindcast_at('one') where dir <> dir_raw") == [{"n": 0}]

    db = Database(home.url)
    forcing = DatabaseInputs(db, ALL_LOADS).read_node(ForcingNode(hindcast="m", lat=45.5, lon=-25.5))
    db.close()
    np.testing.assert_allclose(forcing.series.values["dir"], after["dir"], atol=1e-3)


def test_the_setting_turns_the_correction_on_and_off(home):
    for number, (setting, turn) in enumerate((("true", 25), ("false", 0))):
        home.configure(f"{SETTINGS}direction = {setting}\n")
        home("correct")
        home("publish", "--version", f"v{number}")
        assert mean_turn(read_view(home)) == pytest.approx(turn, abs=0.5)


def test_one_variable_is_corrected_alone(home):
    assert [row["variable"] for row in home.json("correct", "--variable", "tp")["corrections"]] == ["tp"]
    assert "choose from" in home("correct", "--variable", "height", status=2).err
