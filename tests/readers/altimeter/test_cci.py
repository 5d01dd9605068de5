"""ESA's Sea State CCI: a Level 3 file holds several missions, and an L2P file has quality levels."""

import netCDF4
import numpy as np
import pytest

from swellmark.config.read_options import ReadOptions
from swellmark.pipeline.qc.checked_series import FileWithOptions
from swellmark.pipeline.qc.checked_tracks import load_checked_tracks
from tests.synthetic import gdr, track

COUNTS = "select mission, count(*)::int, max(hs_raw) from waves.altimeter group by 1 order by 1"
ALL_MISSIONS = [("JASON-3", 15, 2), ("SARAL", 15, 3), ("SENTINEL-3A", 15, 4)]
PLAIN_TIME = (track()[0] - np.datetime64("1981-01-01")) / np.timedelta64(1, "s")


def write_cci(path, variables, **attributes):
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts({"title": "Synthetic ESA CCI Sea State", "product_version": "4.0"} | attributes)
        file.createDimension("time", len(variables["time"]))
        for name, values in variables.items():
            file.createVariable(name, "f8", "time")[:] = values
        file["time"].units = "seconds since 1981-01-01"
    return path


def level_3(folder, meanings="saral envisat jason-3 sentinel-3_a", codes=(4, 6, 3, 5)):
    """Three missions at the same times, which must not be taken for repeats of each other."""
    _, lat, lon = track()
    heights = np.tile([2, 3, 4], 15)
    variables = {"time": PLAIN_TIME.repeat(3), "lat": lat.repeat(3), "lon": lon.repeat(3)}
    variables |= {"swh": heights, "swh_adjusted": heights + 0.25, "satellite": np.tile([3, 4, 5], 15)}
    path = write_cci(folder / "day.nc", variables)
    with netCDF4.Dataset(path, "a") as file:
        file["satellite"].setncatts({"flag_meanings": meanings, "flag_values": codes})
    return path


def stored(swellmark):
    return [tuple(row.values()) for row in swellmark.rows(COUNTS)]


def statuses(swellmark, *arguments):
    return [file["status"] for file in swellmark.json("ingest", *arguments)["files"]]


def test_each_mission_is_stored_as_its_own_with_the_adjusted_height(swellmark, tmp_path):
    assert "warning" not in swellmark("ingest", level_3(tmp_path)).err
    assert stored(swellmark) == ALL_MISSIONS
    swellmark("publish")
    calibrated = swellmark.rows(
        "select distinct source, hs_origin, hs - hs_raw as shift from waves.altimeter"
    )
    assert calibrated == [{"source": "CCI-4.0", "hs_origin": "provider", "shift": 0.25}]


def test_inspect_describes_each_mission(swellmark, tmp_path):
    files = swellmark.json("inspect", level_3(tmp_path))["files"]
    described = [(file["subject"], file["records"]) for file in files]
    assert described == [(f"mission {mission}", records) for mission, records, _ in ALL_MISSIONS]


def test_one_mission_is_withdrawn_alone_and_ingest_brings_it_back(swellmark, tmp_path):
    path = level_3(tmp_path)
    assert statuses(swellmark, path) == ["loaded"] * 3
    assert statuses(swellmark, path) == ["unchanged"] * 3
    swellmark("withdraw", "--mission", "saral", path)
    assert stored(swellmark) == ALL_MISSIONS[::2]
    assert statuses(swellmark, path) == ["unchanged", "loaded", "unchanged"]
    assert stored(swellmark) == ALL_MISSIONS


def test_the_option_chooses_a_mission_and_is_not_remembered(swellmark, tmp_path):
    path = level_3(tmp_path)
    assert "only of JASON-3, SARAL" in swellmark("ingest", path, "--mission", "envisat", status=2).err
    swellmark("ingest", path, "--mission", "saral")
    assert stored(swellmark) == [ALL_MISSIONS[1]]
    swellmark("ingest", path)
    assert stored(swellmark) == ALL_MISSIONS


def test_it_gives_way_to_the_agencys_pass_and_fills_in_for_that_mission_alone(swellmark, tmp_path):
    swellmark("ingest", gdr(tmp_path, 2.5), level_3(tmp_path))
    swellmark("withdraw", "--mission", "saral")
    assert stored(swellmark) == [("JASON-3", 15, 2.5), ALL_MISSIONS[2]]
    swellmark("withdraw", "--mission", "jason-3", "JA3_GPN_2PfP001_001.nc")
    assert stored(swellmark) == ALL_MISSIONS[::2]


def test_a_source_keeps_every_mission(swellmark, tmp_path):
    swellmark.configure(f"[[sources]]\nkind = 'folder'\npath = '{level_3(tmp_path)}'")
    swellmark("update")
    assert stored(swellmark) == ALL_MISSIONS


@pytest.mark.parametrize(
    ("meanings", "codes", "words"),
    [
        ("saral jason-3", (4, 3), "no single mission for 15 records"),
        ("saral jason-3 sentinel-3_a envisat", (4, 3, 5, 5), "no single mission for 15 records"),
        ("saral jason-3", (4, 3, 5), "do not pair up"),
    ],
)
def test_a_record_of_no_certain_mission_is_refused(swellmark, tmp_path, meanings, codes, words):
    assert words in swellmark("inspect", level_3(tmp_path, meanings, codes), status=2).err


@pytest.mark.parametrize("name", ["swh_quality", "swh_quality_level"])
def test_the_quality_levels_of_l2p_become_flags(swellmark, tmp_path, name):
    _, lat, lon = track(count=4)
    variables = {"time": PLAIN_TIME[:4], "lat": lat, "lon": lon, "swh": 2, "swh_adjusted": 2.25}
    variables |= {name: [0, 1, 2, 3], "sigma0_ku": 11, "sigma0_ku_quality_level": [3, 3, 3, 1]}
    path = write_cci(tmp_path / "pass.nc", variables, platform="Sentinel-3 A", source="From the agency's GDR")
    swellmark("ingest", path)
    rows = swellmark.rows("select mission, source, hs_flag, wind_flag from waves.altimeter order by time")
    assert {(row["mission"], row["source"]) for row in rows} == {("SENTINEL-3A", "CCI-4.0")}
    assert [row["hs_flag"] for row in rows] == [9, 4, 2, 1]
    assert [row["wind_flag"] for row in rows] == [1, 1, 1, 4]


def test_a_fit_on_files_takes_every_mission_with_its_adjusted_heights(tmp_path):
    file = FileWithOptions(level_3(tmp_path), ReadOptions())
    missions = load_checked_tracks(file, (45.5, -25.5), 100, str)
    heights = {found.mission: found.records["hs"].max() for found in missions}
    assert heights == {mission: raw + 0.25 for mission, _, raw in ALL_MISSIONS}
