"""`fit` with altimeter files, and its warning of a poor pair. All the data is synthetic."""

import json

import numpy as np
import pandas as pd
import pytest

import swellmark as api
from swellmark.demo import formats
from swellmark.pipeline.correction.pairing_checks import describe_poor_pair
from swellmark_models.pairing.coverage import Places
from swellmark_models.pairing.pairs import PointSeries
from tests.harness import run_command
from tests.synthetic import AT_OPEN_SEA, OPEN_SEA, sea_states, table, times

TIME = times("2015-01-01", 4 * 365 * 4, 6 * 3600)
HEIGHT, _ = sea_states(TIME.size)
OVERHEAD = np.arange(1, TIME.size, 38)
MODEL = pd.Series(HEIGHT, TIME)
OFF_PORTUGAL = (40.0, -9.0)  # 8 km from the coast


def track(place, factor):
    """Return the times, positions and heights of northward passes that start at a place."""
    time = (TIME[OVERHEAD, None] + np.arange(-4, 4).astype("m8[s]")).ravel()
    lat = place[0] + np.resize(0.055 * np.arange(8), time.size)
    noise = np.random.default_rng(0).lognormal(0, 0.03, time.size)
    return time, lat, np.full(time.size, place[1]), factor * np.repeat(HEIGHT[OVERHEAD], 8) * noise


def track_table(path, place, factor):
    time, lat, lon, hs = track(place, factor)
    return table(path, time, lat=lat, lon=lon, hs=hs)


def mean_ratio(correction):
    return correction.apply(MODEL)["hs"].mean() / HEIGHT.mean()


def test_cells_give_their_good_calibrated_values_once(tmp_path):
    time, lat, lon, hs = track((45.3, -25.5), 1.25)
    is_bad = np.arange(time.size) % 8 == 3
    values = {"hs_raw": hs / 2, "hs_provider": np.where(is_bad, 12, hs), "hs_flag": np.where(is_bad, 4, 1)}
    for folder in ("cells", "cells/copy"):
        formats.write_imos_cells(tmp_path / folder, "JASON-3", time, lat, lon, values)
    (tmp_path / "cells/README.md").write_text("# Cells\n\nSynthetic.\n")
    correction = api.fit(MODEL, tmp_path / "cells", lat=OPEN_SEA[0], lon=OPEN_SEA[1])
    assert mean_ratio(correction) == pytest.approx(1.25, abs=0.01)
    assert correction.to_dict()["pairs"] == OVERHEAD.size
    assert "no calibrated" not in " ".join(correction.to_dict()["warnings"])


def test_a_releases_records_give_each_pass_near_the_site_once():
    time, lat, lon, hs = track((45.3, -25.5), 1.25)
    is_bad = np.arange(time.size) % 8 == 3
    near = pd.DataFrame({"mission": "JASON-3", "time": time, "lat": lat, "lon": lon, "hs_raw": hs / 2})
    near = near.assign(hs=np.where(is_bad, 12, hs), hs_flag=np.where(is_bad, 4, 1), hs_origin="buoys")
    records = pd.concat([near, near.assign(mission="SARAL", lon=-28, hs=9)])
    site = {"lat": OPEN_SEA[0], "lon": OPEN_SEA[1]}

    correction = api.fit(MODEL, records, **site)
    assert mean_ratio(correction) == pytest.approx(1.25, abs=0.01)
    assert correction.to_dict()["pairs"] == OVERHEAD.size
    highest = api.site_statistics(records, **site).yearly["hs_max"].max()
    assert highest == pytest.approx(
        near[~is_bad].groupby(np.arange(time.size)[~is_bad] // 8)["hs"].median().max(), abs=1e-3
    )
    with pytest.raises(api.InputError, match="altimeters need the site's position"):
        api.site_statistics(records)

    uncalibrated = api.fit(MODEL, near.assign(hs=np.nan, hs_origin="none"), **site)
    assert mean_ratio(uncalibrated) == pytest.approx(0.625, abs=0.01)
    assert "no calibrated hs comes with JASON-3" in " ".join(uncalibrated.to_dict()["warnings"])


def test_a_table_of_passes_is_used_as_it_is_with_a_warning(tmp_path):
    passes = track_table(tmp_path / "saral.csv", (45.3, -25.5), 1.25)
    model = table(tmp_path / "m.csv", TIME, hs=HEIGHT)
    scores = json.loads(run_command("assess", model, passes, *AT_OPEN_SEA, "--json").out)
    assert scores["pairs"] == OVERHEAD.size
    assert scores["chosen"] != "none"
    assert "no calibrated hs comes with saral" in scores["warnings"][0]
    assert "--lat and --lon" in run_command("assess", model, passes, status=2).err
    with pytest.raises(api.InputError, match="give it with lat and lon"):
        api.fit(MODEL, passes)
    with pytest.raises(api.InputError, match="no record lies within 111 km"):
        api.fit(MODEL, passes, lat=45.5, lon=25.5)


def test_an_error_that_could_be_the_altimeters_own_is_left(tmp_path):
    passes = track_table(tmp_path / "saral.csv", (45.3, -25.5), 1.035)
    correction = api.fit(MODEL, passes, lat=OPEN_SEA[0], lon=OPEN_SEA[1])
    assert correction.method == "none"
    assert correction.rmse_held_out == correction.rmse_raw
    assert "may be the altimeters' own" in correction.to_dict()["reason"]


def test_a_coastal_site_takes_offshore_passes_only_if_asked(tmp_path):
    passes = track_table(tmp_path / "saral.csv", (39.8, -9.6), 1.4)
    site = dict(zip(("lat", "lon"), OFF_PORTUGAL, strict=True))
    with pytest.raises(api.InputError, match=r"0 pairs.*too far from a node.*\(see allow_far_observations\)"):
        api.fit(MODEL, passes, **site)
    correction = api.fit(MODEL, passes, **site, allow_far_observations=True)
    assert mean_ratio(correction) == pytest.approx(1.4, abs=0.01)
    assert "far observations were asked for" in correction.to_dict()["warnings"][0]


@pytest.mark.parametrize(("buoy_lat", "is_poor"), [(45.6, False), (46.0, True)])
def test_a_buoy_in_another_place_is_warned_of(tmp_path, buoy_lat, is_poor):
    buoy = table(tmp_path / "b.csv", TIME, hs=1.1 * HEIGHT, lat=buoy_lat, lon=OPEN_SEA[1])
    correction = api.fit(MODEL, buoy, method="none", lat=OPEN_SEA[0], lon=OPEN_SEA[1])
    assert ("poor pair: they are 56 km apart" in " ".join(correction.to_dict()["warnings"])) == is_poor
    assert is_poor or "poor pair" not in " ".join(correction.to_dict()["warnings"])


@pytest.mark.parametrize("period_s", [10, np.nan])
@pytest.mark.parametrize(("buoy_m", "warnings"), [(9, 0), (600, 1)])
def test_unlike_depths_are_a_poor_pair_without_any_position(buoy_m, warnings, period_s):
    node, buoy = (Places(*np.array([[np.nan], [np.nan], [depth_m]])) for depth_m in (8, buoy_m))
    model = PointSeries(TIME[:1], {"tp": np.array([period_s])})
    assert len(describe_poor_pair(node, buoy, model, "hs")) == warnings
