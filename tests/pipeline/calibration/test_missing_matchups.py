"""`calibrate` and the portal name the rule that kept each buoy from a matchup."""

import numpy as np
import pytest
import requests

from tests.hosting.running import service
from tests.synthetic import cell, table, times, track

NOON = "2020-03-01T12:00"
# Each synthetic buoy's position, its first record, and the reason. Passes run along 25.5°W and 30.5°W.
OFFSHORE_BUOYS = {
    "aside": (45.5, -24.5, NOON, "is 78 km from aside, and the limit is 50 km; raise it with --radius-km"),
    "early": (45.5, -25.5, "2019-01-01", "early measured from 2019-01-01 to 2019-01-01, and the passes near"),
    "late": (45.4, -25.5, "2020-03-01T13:00", "late has no record within 30 minutes of a pass"),
    "rough": (45.5, -30.5, NOON, "no pass that rough saw has 5 usable records within 50 km that vary"),
    "unseen": (30, -40, NOON, "no usable altimeter wave height is within 200 km of unseen"),
}
BILBAO = "bilbao is 24 km offshore, and the limit is 50 km; lower it with --min-offshore-km"


def ingest_buoy(swellmark, folder, name, lat, lon, start=NOON):
    buoy = table(folder / f"{name}.csv", times(start, 2), hs=[2, 2.1], lat=lat, lon=lon)
    swellmark("ingest", buoy, "--station", name)


@pytest.fixture(scope="module")
def unmatched(new_home, tmp_path_factory):
    swellmark, folder = new_home(), tmp_path_factory.mktemp("unmatched")
    rough_pass = track("2020-03-01T12:05", place=(45.05, -30.5))
    swellmark("ingest", cell(folder, 2), cell(folder, np.resize([1.0, 3.0], 15), along=rough_pass))
    ingest_buoy(swellmark, folder, "bilbao", 43.64, -3.05)
    for name, (*place_and_time, _) in OFFSHORE_BUOYS.items():
        ingest_buoy(swellmark, folder, name, *place_and_time)
    swellmark("update")
    ingest_buoy(swellmark, folder, "unused", 45.55, -25.5)
    swellmark("publish")
    ingest_buoy(swellmark, folder, "new", 45.6, -25.5)
    return swellmark


def test_the_note_names_the_rule_for_each_buoy(unmatched):
    notes = dict(map(dict.values, unmatched.rows("select variable, note from waves.calibration")))
    assert BILBAO in notes["hs"]
    for name in ("aside", "early", "late"):
        assert OFFSHORE_BUOYS[name][-1] in notes["hs"]
    assert "no matchup at 2 other buoys either" in notes["hs"]
    assert "aside has no usable wind at 10 m" in notes["wind"]


def test_the_portal_gives_the_same_reasons(unmatched):
    expected = {name: reason for name, (*_, reason) in OFFSHORE_BUOYS.items()}
    expected |= {"bilbao": BILBAO, "new": "came after it, and wait for an update"}
    expected["unused"] = "the release's calibrations did not use them"
    with service(unmatched, "serve", "--port", 0) as portal:
        for name, reason in expected.items():
            answer = requests.get(f"{portal.about['portal']}/page/no-matchups", {"station": name})
            assert reason in answer.json()["reason"]


def test_a_step_without_data_says_where_the_data_is_held_up(swellmark, tmp_path):
    assert "Add data with `swellmark ingest PATH --hindcast NAME`" in swellmark("correct").out
    assert "no altimeter or buoy records are stored" in swellmark("qc").out
    swellmark.configure(f"[[sources]]\nkind = 'folder'\npath = '{cell(tmp_path, 2)}'")
    swellmark("fetch")
    assert "fetched and not yet ingested; run `swellmark update`" in swellmark("calibrate").out
    (tmp_path / "bad.csv").write_text("no,table")
    swellmark("ingest", tmp_path / "bad.csv", status=2)
    assert "has rejected 1 file" in swellmark("calibrate").out
