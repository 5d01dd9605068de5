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
