import numpy as np
import pandas as pd
import pytest

import swellmark
from tests.synthetic import sea_states, table, times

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
        lambda buoy: buoy.tz_localize("UTC").tz_convert("Australia/Sydney"),
        lambda buoy: buoy.sample(frac=1, random_state=0),
        lambda buoy: buoy.rename("Hm0").rename_axis("time").reset_index(),
        lambda buoy: buoy.rename_axis("time").reset_index().astype({"time": str}),
        lambda buoy: buoy.astype("Float64"),
    ],
)
def test_every_shape_of_observations_gives_the_same_fit(reshape):
    assert (
        swellmark.fit(MODEL, reshape(BUOY), method="delta").to_dict()
        == swellmark.fit(MODEL, BUOY, method="delta").to_dict()
    )


@pytest.mark.parametrize(
    ("reshape", "zone"),
    [
        pytest.param(lambda model, folder: model, None, id="naive index"),
        pytest.param(
            lambda model, folder: model.tz_localize("UTC").tz_convert("Australia/Sydney"), "UTC", id="zoned"
        ),
        pytest.param(lambda model, folder: model.rename_axis("time").reset_index(), "UTC", id="time column"),
        pytest.param(lambda model, folder: table(folder / "m.csv", model.index, hs=HEIGHT), "UTC", id="path"),
    ],
)
def test_corrected_times_are_utc_and_only_a_naive_index_stays_naive(tmp_path, reshape, zone):
    corrected = swellmark.fit(MODEL, BUOY, method="delta").apply(reshape(MODEL, tmp_path))
    assert str(corrected.index.tz) == str(zone)
    assert corrected.index.tolist() == MODEL.index.tz_localize(zone).tolist()


def test_assess_is_a_table_by_method():
    scores = swellmark.assess(MODEL, BUOY)
    assert scores.loc["none", "bias"] == pytest.approx(-0.25 * HEIGHT.mean())
    assert scores.index[scores["chosen"]].tolist() == ["power"]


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
