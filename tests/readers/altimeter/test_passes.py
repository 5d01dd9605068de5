"""The layouts of which there is no real sample, by their variables' published names."""

import netCDF4
import numpy as np
import pytest

from swellmark.domain.records import Finality
from tests.harness import read

HEIGHTS = [2, 2.1, 2.2, 2.3]
LAND, ICE, BAD = [1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]
PLACE = {"time": np.arange(4) + 7e8, "lat": 45 + np.arange(4) / 20, "lon": [334.5] * 4}
FILES = {
    ("JASON-3", "GDR-F", Finality.INTERIM): (
        {
            "mission_name": "Jason-3",
            "title": "IGDR - Native dataset",
            "source": "Processing Baseline F v1.04",
        },
        {
            "data_01/time": PLACE["time"],
            "data_01/latitude": PLACE["lat"],
            "data_01/longitude": PLACE["lon"],
            "data_01/surface_classification_flag": LAND,
            "data_01/ice_flag": ICE,
            "data_01/ku/swh_ocean": HEIGHTS,
            "data_01/ku/swh_ocean_compression_qual": BAD,
        },
    ),
    ("SARAL", "GDR-F", Finality.FINAL): (
        {"mission_name": "SARAL", "title": "GDR - Standard dataset"},
        PLACE | {"surf_class": LAND, "ice_flag": ICE, "swh": HEIGHTS, "qual_alt_1hz_swh": BAD},
    ),
    ("SARAL", "RADS", Finality.FINAL): (
        {"mission_name": "SARAL", "title": "RADS 4 pass file"},
        PLACE | {"flags": 48 * np.array(LAND), "seaice_conc": ICE, "swh_ka": HEIGHTS, "qual_swh": BAD},
    ),
    ("SWOT", "GDR-F", Finality.REAL_TIME): (
        {"mission_name": "SWOT", "title": "OGDR - Native dataset"},
        PLACE | {"surface_type": LAND, "ice_flag": ICE, "swh_ku": HEIGHTS, "qual_alt_1hz_swh_ku": BAD},
    ),
}


def write_pass(folder, attributes, variables):
    path = folder / "XXX_GPS_2PfP001_001.nc"
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts(attributes)
        file.createDimension("n", 4)
        for name, values in variables.items():
            variable = file.createVariable(name, "f8", "n")
            variable[:] = values
            variable.units = "seconds since 2000-01-01 00:00:00.0" if "time" in name else "1"
    return path


@pytest.mark.parametrize("expected", FILES)
def test_a_layout(tmp_path, expected):
    parsed = read(write_pass(tmp_path, *FILES[expected]))
    track = parsed.content
    assert (track.mission, track.product, parsed.finality) == expected
    assert track.values["hs_raw"].tolist() == HEIGHTS
    assert track.lon[0] == -25.5
    assert (~track.at_sea).tolist() == LAND
    assert track.on_ice.tolist() == ICE
    assert track.rejected["hs_raw"].tolist() == BAD


@pytest.mark.parametrize(("mission", "flags"), [("CRYOSAT2", [1, 1, 3, 3]), ("SNTNL-3A", [1] * 4)])
def test_sar_mode_is_suspect_only_for_cryosat(swellmark, tmp_path, mission, flags):
    variables = PLACE | {"swh_ku": HEIGHTS, "flag_alt_oper_mode": [0, 0, 1, 2]}
    swellmark(
        "ingest", write_pass(tmp_path, {"mission_name": mission, "title": "RADS 4 pass file"}, variables)
    )
    assert swellmark.column("select hs_flag from waves.altimeter order by time") == flags


def stored_flags(swellmark):
    return swellmark.rows("select hs_flag, wind_flag from waves.altimeter order by time")


def jason_3(folder, baseline):
    attributes, variables = FILES["JASON-3", "GDR-F", Finality.INTERIM]
    moved_wind = {"data_01/ku/wind_speed_alt": 7.5, "data_01/ku/sig0_ocean": 13.7}
    source = {"source": f"Processing Baseline {baseline} v1.0"}
    return write_pass(folder, attributes | source, variables | moved_wind)


def test_jason_3_baseline_g_has_its_wind_in_the_ku_group(swellmark, tmp_path):
    (file,) = swellmark.json("inspect", jason_3(tmp_path, "G"))["files"]
    assert [column["highest"] for column in file["columns"] if column["variable"] == "wind"] == [7.5]
    assert file["warnings"] == []


def test_an_unknown_baseline_draws_a_warning(swellmark, tmp_path):
    assert "baseline, GDR-H, is unknown" in swellmark("ingest", jason_3(tmp_path, "H")).err


@pytest.mark.parametrize(
    ("mission", "heights", "winds"),
    [
        ("SARAL", [1, 4, 1], [1, 1, 4]),  # the record over ice is dropped
        ("JASON-2", [1, 4, 4, 1], [1, 4, 1, 4]),
        ("JASON-3", [1, 1, 4, 1], [1, 1, 1, 4]),
        ("ENVISAT1", [1, 1, 1, 1], [1, 1, 1, 4]),
    ],
)
def test_rads_keeps_its_quality_in_bits(swellmark, tmp_path, mission, heights, winds):
    time = PLACE["time"] - (4e8 if mission in ("JASON-2", "ENVISAT1") else 0)
    bits = [1 << 6, 1 << 7, 1 << 12, 1 << 13]  # land in the radiometer's view does no harm
    variables = PLACE | {"time": time, "swh_ku": HEIGHTS, "sig0_ku": 11, "flags": bits}
    attributes = {"mission_name": mission, "title": "RADS 4 pass file"}
    swellmark("ingest", write_pass(tmp_path, attributes, variables))
    assert [row["hs_flag"] for row in stored_flags(swellmark)] == heights
    assert [row["wind_flag"] for row in stored_flags(swellmark)] == winds


def test_a_rads_pass_file_has_cryosats_mode_in_its_first_bit(tmp_path):
    variables = PLACE | {"swh_ku": HEIGHTS, "flags": [0, 1, 0, 1]}
    path = write_pass(tmp_path, {"mission_name": "CRYOSAT2", "title": "RADS 4 pass file"}, variables)
    assert read(path).content.suspect.tolist() == [False, True, False, True]


SENTINEL_3 = {f"{name}_01": values for name, values in PLACE.items()} | {"swh_ocean_01_ku": HEIGHTS}


def test_sentinel_3s_recommended_flags_are_used(swellmark, tmp_path):
    flags = {
        "swh_ocean_qual_01_ku": 0,
        "quality_swh_ocean_01_ku": BAD,
        "quality_wind_speed_alt_01_ku": [0, 0, 0, 1],
    }
    variables = SENTINEL_3 | {"wind_speed_alt_01_ku": 8} | flags
    swellmark("ingest", write_pass(tmp_path, {"mission_name": "Sentinel 3B"}, variables))
    assert [tuple(row.values()) for row in stored_flags(swellmark)] == [(1, 1), (1, 1), (4, 1), (1, 4)]


NOISE = [0.5, 0.5, 3, 0.5]
GROUPED = {
    name: values
    for name, values in FILES["JASON-3", "GDR-F", Finality.INTERIM][1].items()
    if "ku" not in name
}
GROUPED |= {"data_01/surface_classification_flag": 0, "data_01/ice_flag": 0, "data_01/ku/swh_ocean": HEIGHTS}
# The attributes and variables of both files, what only the full one has, and how the reduced one is marked.
TWINS = {
    "sentinel-3": ({"mission_name": "Sentinel 3B"}, SENTINEL_3, {"swh_ocean_rms_01_ku": NOISE}, {}),
    "jason": (
        {"mission_name": "Jason-3", "title": "GDR - Native dataset"},
        PLACE | {"swh_ku": HEIGHTS},
        {"swh_rms_ku": NOISE},
        {"title": "GDR - Reduced dataset"},
    ),
    "saral": (
        {"mission_name": "SARAL", "title": "GDR - Standard dataset"},
        PLACE | {"swh": HEIGHTS},
        {"swh_rms": NOISE},
        {"title": "GDR - Reduced dataset"},
    ),
    "jason with groups": (
        {"mission_name": "Jason-3", "title": "GDR - Standard dataset"},
        GROUPED,
        {"data_01/ku/swh_ocean_rms": NOISE},
        {"title": "GDR - Reduced dataset"},
    ),
    "rads": (
        {"mission_name": "JASON-3", "title": "RADS 4 pass file"},
        PLACE | {"swh_ku": HEIGHTS},
        {"swh_rms_ku": NOISE, "flags": 0},
        {},
    ),
}


@pytest.mark.parametrize("order", [("full", "reduced"), ("reduced", "full")])
@pytest.mark.parametrize("product", TWINS)
def test_the_full_file_wins_over_a_reduced_one_made_later(swellmark, tmp_path, product, order):
    attributes, variables, only_in_full, mark = TWINS[product]
    files = {
        "full": (attributes | {"history": "2023-01-01"}, variables | only_in_full),
        "reduced": (attributes | mark | {"history": "2023-01-02"}, variables),
    }
    for name in order:
        (tmp_path / name).mkdir()
        swellmark("ingest", write_pass(tmp_path / name, *files[name]))
    assert [row["hs_flag"] for row in stored_flags(swellmark)] == [1, 1, 4, 1]


def test_a_reduced_final_file_still_wins_over_a_full_interim_one(swellmark, tmp_path):
    for title, height in {"GDR - Reduced dataset": 2, "IGDR - Native dataset": 3}.items():
        (tmp_path / title).mkdir()
        attributes = {"mission_name": "Jason-3", "title": title}
        swellmark("ingest", write_pass(tmp_path / title, attributes, PLACE | {"swh_ku": height}))
    assert swellmark.column("select hs_raw from waves.altimeter") == [2] * 4
