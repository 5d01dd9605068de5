import numpy as np
import pandas as pd
import pytest

import swellmark
from tests.synthetic import sea_states, times

HEIGHT, DIRECTION = sea_states(2000)
MODEL = pd.DataFrame({"hs": HEIGHT, "dir": DIRECTION}, times("2010-01-01", 2000, 86400))
BUOY = 1.25 * MODEL["hs"]


def test_fit_save_load_apply(tmp_path):
    correction = swellmark.fit(MODEL, BUOY)
    correction.save(tmp_path / "fit.json")
    result = swellmark.load_fit(tmp_path / "fit.json").apply(MODEL)
    assert correction.rmse_held_out < 0.001 < correction.rmse_raw
    assert (result["hs"] - BUOY).abs().max() < 0.001
    assert result["hs_raw"].tolist() == HEIGHT.tolist()


@pytest.mark.parametrize(
    "reshape",
    [
        lambda one: one.tz_localize("UTC").tz_convert("Australia/Sydney"),
        lambda one: one.sample(frac=1, random_state=0),
        lambda one: one.rename("Hm0").rename_axis("time").reset_index(),
        lambda one: one.rename_axis("time").reset_index().astype({"time": str}),
        lambda one: one.astype("Float64"),
    ],
)
def test_every_shape_of_observations_gives_the_same_fit(reshape):
    assert (
        swellmark.fit(MODEL, reshape(BUOY), method="delta").to_dict()
        == swellmark.fit(MODEL, BUOY, method="delta").to_dict()
    )


def test_assess_is_a_table_by_method():
    table = swellmark.assess(MODEL, BUOY)
    assert table.loc["none", "bias"] == pytest.approx(-0.25 * HEIGHT.mean())
    assert table.index[table["chosen"]].tolist() == ["power"]


@pytest.mark.parametrize(
    ("observed", "cause"),
    [
        (BUOY.reset_index(drop=True), "needs a time"),
        (BUOY.astype(str) + " m", "not all numbers"),
        (np.ones(3), "pandas"),
    ],
)
def test_unusable_objects_are_refused(observed, cause):
    with pytest.raises(swellmark.InputError, match=f"the observed data: .*{cause}"):
        swellmark.fit(MODEL, observed)
