"""Real files from the Bay of Biscay, from ingest to a release.

The expected figures come from an independent implementation. It is not in the repository, so they
cannot be computed again from here.
"""

from collections import Counter
from unittest import mock

import netCDF4
import numpy as np
import pytest

from swellmark_models.pairing import coverage
from tests.compliance import cf_errors


@pytest.fixture(scope="module")
def biscay(new_home, sample):
    swellmark = new_home()
    # The lone node is at the coast, 58 km from the buoy.
    swellmark.configure("[hindcasts.gow]\nallow_far_observations = true")
    swellmark("ingest", sample("altimeter/imos/biscay"))
    swellmark("ingest", sample("buoy/bilbao"), "--station", "bilbao", "--lat", 43.64, "--lon", -3.05)
    gow = sample("pairs/santander_gow/gow_santander.csv")
    swellmark("ingest", gow, "--hindcast", "gow", "--lat", 43.5, "--lon", -3.75)
    # The independent implementation does not weigh pairs by their distance.
    with mock.patch.object(coverage, "HALF_WEIGHT_KM", np.inf):
        swellmark("update", "--min-offshore-km", 0, "--min-stations", 1, "--calibration", "separate")
    return swellmark


@pytest.fixture(scope="module")
def file_pairs(biscay, sample):
    given = {path.name: path for path in sample("altimeter/imos/biscay").rglob("*.nc")}
    released = {path.name: path for path in biscay.latest.glob("altimeter/*/040N_340E/*.nc")}
    assert len(given) == 26
    assert set(released) == set(given)
    return [(given[name], released[name]) for name in given]


def test_matchups_and_lines(biscay):
    assert biscay.value("select count(*) from waves.altimeter") == 63_748
    fits = {
        row["mission"]: row for row in biscay.rows("select * from waves.calibration where variable = 'hs'")
    }
    for mission, matchups in {"JASON-1": 139, "TOPEX": 85, "ERS-2": 33, "ENVISAT": 28}.items():
        assert fits[mission]["matchups"] == pytest.approx(matchups, abs=1)
    for mission, line in {"JASON-1": (0.930, 0.088), "TOPEX": (1.021, -0.093)}.items():
        assert (fits[mission]["slope"], fits[mission]["intercept"]) == pytest.approx(line, abs=0.003)
    assert fits["JASON-1"]["origin"] == "buoys"
    assert fits["ENVISAT"]["origin"] == "provider"


def test_with_the_defaults_a_coastal_buoy_calibrates_nothing(biscay):
    assert {fit["origin"] for fit in biscay.json("calibrate")["calibrations"]} == {"provider"}
    assert "no buoy is 50 km offshore" in biscay("calibrate").out


def test_the_corrected_node(biscay):
    scores = {
        row["method"]: row for row in biscay.rows("select * from waves.correction where variable = 'hs'")
    }
    assert scores["directional"]["rmse_raw_buoys"] == pytest.approx(0.91, abs=0.005)
    assert scores["directional"]["rmse_held_out_buoys"] == pytest.approx(0.70, abs=0.015)
    (chosen,) = (row for row in scores.values() if row["chosen"])
    assert chosen["rmse_held_out_buoys"] < 0.505
    assert chosen["rmse_held_out_altimeters"] < 0.6 * chosen["rmse_raw_altimeters"]
    assert chosen["direction_bias"] == pytest.approx(39, abs=4)
    assert chosen["observations"]["unchecked"] == ["relative depth", "vector correlation"]
    assert len(list(biscay.latest.glob("hindcast/gow/*.nc"))) == 1


def test_the_release_keeps_every_raw_value_and_flag(file_pairs):
    changed = Counter()
    for given, released in file_pairs:
        with netCDF4.Dataset(given) as theirs, netCDF4.Dataset(released) as ours:
            for file in (theirs, ours):
                file.set_auto_maskandscale(False)
            assert ours["TIME"][:] == pytest.approx(theirs["TIME"][:], abs=1e-11, rel=0)
            for name in set(theirs.variables) - {"TIME", "SWH_KU_CAL"}:
                scales = [getattr(file[name], "scale_factor", 1) for file in (ours, theirs)]
                assert scales[0] == pytest.approx(scales[1])
                for row in np.flatnonzero(ours[name][:] != theirs[name][:]):
                    changed[name, int(ours[name][row]), int(ours["SWH_KU"][row])] += 1
    assert changed == {("SWH_KU_quality_control", 4, 32767): 3}


def test_calibrated_values_are_equal_in_sql_and_in_the_files(biscay, file_pairs):
    rows = biscay.rows("select mission, floor(lat) as south, hs, wind from waves.altimeter order by time")
    for _, released in file_pairs:
        cell_rows = [row for row in rows if f"_{row['mission']}_FV02_{row['south']:03.0f}N" in released.name]
        with netCDF4.Dataset(released) as file:
            height = "SWH_KA_CAL" if "SARAL" in released.name else "SWH_KU_CAL"
            for column, name in (("hs", height), ("wind", "WSPD_CAL")):
                in_file = file[name][:].filled(np.nan)
                np.testing.assert_allclose(
                    in_file, np.array([row[column] for row in cell_rows], float), rtol=1e-6
                )


def test_the_release_follows_cf(biscay):
    paths = [*biscay.latest.glob("altimeter/*/*/*043N*"), *biscay.latest.glob("hindcast/*/*")]
    assert [cf_errors(path) for path in paths] == [[]] * 14
