import numpy as np
import pytest
import xarray as xr

from swellmark.domain.records import Finality
from swellmark.util.errors import InputError
from tests.harness import read
from tests.readings import records
from tests.synthetic import times

TIME = times("2020-01-01", 5)
HEIGHTS = np.array([1.0, 2, 3, 4, 5])
NAN = np.nan


def save_buoy(folder, variables, name="buoy.nc", **attributes):
    place = {"LATITUDE": 45.0, "LONGITUDE": 335.0}
    xr.Dataset(place | variables, {"TIME": TIME}, attributes).to_netcdf(folder / name)
    return folder / name


def test_aodns_flags_and_its_choice_of_height(tmp_path):
    variables = {"WSSH": HEIGHTS * NAN, "WHTH": HEIGHTS, "WMXH": HEIGHTS * 2, "WPPE": HEIGHTS + 5}
    variables["WAVE_quality_control"] = np.int8([1, 2, 3, 4, 9])
    path = save_buoy(
        tmp_path, {name: ("TIME", values) for name, values in variables.items()}, "A_RT_.nc", site_name="Cape"
    )
    np.testing.assert_array_equal(
        records(path)[["hs", "tp"]].T, [[1, 2, NAN, NAN, NAN], [6, 7, NAN, NAN, NAN]]
    )
    reading = read(path)
    assert reading.subject == "station Cape"
    assert reading.finality == Finality.REAL_TIME
    assert (reading.content.placement.lat, reading.content.placement.lon) == (45, -25)


def test_copernicus_has_waves_and_wind_at_levels_of_their_own(tmp_path):
    levels, gaps = ("TIME", "DEPTH"), HEIGHTS * NAN
    variables = {
        "TIME_QC": ("TIME", np.int8([1, 1, 1, 1, 4])),
        "DEPH": (levels, np.tile([-4.0, 0], (5, 1))),
        "VHM0": (levels, np.column_stack([gaps, HEIGHTS])),
        "VHM0_QC": (levels, np.int8([[9, 0], [9, 2], [9, 3], [9, 4], [9, 1]])),
        "WSPD": (levels, np.column_stack([HEIGHTS + 5, gaps])),
    }
    path = save_buoy(tmp_path, variables, platform_code="Rig")
    np.testing.assert_array_equal(records(path)[["hs", "wind"]].T, [[1, 2, NAN, NAN], [6, 7, 8, 9]])
    reading = read(path)
    assert reading.content.placement.anemometer_m == 4
    assert reading.warnings == ["1 record dropped for a missing or bad time, such as record 5"]


def test_another_producers_flags_go_by_their_stated_meanings(tmp_path):
    meanings = {"flag_values": np.int8([0, 1, 2]), "flag_meanings": "good bad not_evaluated"}
    variables = {"Hm0": ("TIME", HEIGHTS), "Hm0_flag": ("TIME", np.int8([0, 1, 2, 0, 7]), meanings)}
    np.testing.assert_array_equal(
        records(save_buoy(tmp_path, variables), station="b")["hs"], [1, NAN, 3, 4, NAN]
    )


def test_ndbcs_file_names_its_station_and_is_no_hindcast(tmp_path):
    variables = {"wave_height": ("TIME", HEIGHTS), "dominant_wpd": ("TIME", [9, 99.0, 9, 9, 9])}
    path = save_buoy(tmp_path, variables, "41001h2020.nc")
    assert read(path).subject == "station 41001"
    assert records(path)["tp"].count() == 4
    with pytest.raises(InputError, match="buoy file"):
        read(path, hindcast="m")


def test_a_track_is_no_buoy(tmp_path):
    path = save_buoy(tmp_path, {"hs": ("TIME", HEIGHTS), "LATITUDE": ("TIME", HEIGHTS)})
    with pytest.raises(InputError, match="it is a track"):
        read(path, station="b")
