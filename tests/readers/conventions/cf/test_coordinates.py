"""Where and when a file's values are."""

import numpy as np
import pytest

from swellmark.util.errors import InputError
from tests.harness import read
from tests.netcdf_files import BOTH_KINDS, HEIGHTS, HOURS, save_point, scalar, series
from tests.readings import records

START = np.datetime64("2021-03-01T00")
COUNTS = [0.0, 1.0, 2.0]
GRID_HEIGHTS = ("time y x", np.ones((3, 1, 2)) * [1, 2], {"grid_mapping": "crs"})
ROTATED = scalar(
    0,
    grid_mapping_name="rotated_latitude_longitude",
    grid_north_pole_latitude=40.0,
    grid_north_pole_longitude=-170.0,
)


def read_hours(path, **options):
    return ((records(path, **options).index - START) / np.timedelta64(1, "h")).tolist()


def read_position(path, **kind):
    reading = read(path, **kind)
    place = reading.pieces[0] if reading.pieces else reading.content.placement
    return place.lat, place.lon


@pytest.mark.parametrize("kind", BOTH_KINDS)
@pytest.mark.parametrize(
    ("variables", "attributes"),
    [
        ({"lon": scalar(4.0, Units="degrees_west")}, {}),
        ({"lon": scalar(4.0)}, {"comment": "Longitudes are positive west."}),
        ({"lon": scalar(356.0, units="degrees_east", comment="east positive, west negative")}, {}),
        ({"lon": scalar(4.0, units="degrees", long_name="Longitude, positive west")}, {}),
        ({"lat": scalar(np.radians(44), units="radians")}, {}),
        (
            {"lat": None, "lon": None, "a": scalar(44, units="degree_N"), "b": scalar(-4, units="degreesE")},
            {},
        ),
        ({"lat": None, "lon": None}, {"latitude": 44.0, "longitude": "-4"}),
    ],
)
def test_a_position_is_in_degrees_north_and_east(tmp_path, kind, variables, attributes):
    assert read_position(save_point(tmp_path, attributes, **variables), **kind) == pytest.approx((44, -4))


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        # The origin of a rotated grid is 90° from its pole, across the true one.
        (
            {"crs": ROTATED, "y": ("y", [0.0], {"standard_name": "grid_latitude"}), "x": ("x", [0.0, 1])},
            (50, 10),
        ),
        (
            {
                "crs": ROTATED,
                "lat": ("lat", [0.0]),
                "lon": ("lon", [0.0, 1]),
                "hs": ("time lat lon", GRID_HEIGHTS[1]),
            },
            (50, 10),
        ),
        # The false easting of a UTM zone is on its central meridian.
        (
            {
                "crs": scalar(0, epsg_code="EPSG:32630"),
                "y": ("y", [0], {"units": "km"}),
                "x": ("x", [500, 510], {"units": "km"}),
            },
            (0, -3),
        ),
    ],
)
def test_a_grid_mapping_gives_the_true_positions(tmp_path, variables, expected):
    path = save_point(tmp_path, **{"lat": None, "lon": None, "hs": GRID_HEIGHTS} | variables)
    assert read_position(path, hindcast="m") == pytest.approx(expected, abs=1e-4)


def test_auxiliary_coordinates_beat_rotated_ones_and_without_either_a_grid_is_refused(tmp_path):
    grid = {
        "hs": ("time y x", GRID_HEIGHTS[1], {"coordinates": "north east"}),
        "lat": ("y", [2.0], {"standard_name": "grid_latitude"}),
        "lon": ("x", [3.0, 4], {"standard_name": "grid_longitude"}),
    }
    with pytest.raises(InputError, match="rotated or projected"):
        read(save_point(tmp_path, **grid), hindcast="m")
    for name, standard_name, degrees in (
        ("north", "latitude", 50),
        ("east", "longitude", 10),
        ("lat_u", "latitude", 0),
    ):
        grid[name] = ("y x", [[degrees, degrees + 1.0]], {"standard_name": standard_name})
    assert read_position(save_point(tmp_path, **grid), hindcast="m") == (50, 10)


def test_a_node_that_is_always_zero_is_land_but_a_calm_is_kept(tmp_path):
    path = save_point(tmp_path, lon=("lon", [-4.0, -4.2]), hs=("time lon", [[0, 0.0], [0, 2], [0, 3]]))
    assert records(path, hindcast="m", lat=44, lon=-4)["hs"].tolist() == [0, 2, 3]


REFERENCE = {"units": HOURS, "standard_name": "forecast_reference_time"}


@pytest.mark.parametrize("kind", BOTH_KINDS)
@pytest.mark.parametrize(
    "variables",
    [
        {
            "time": series(COUNTS, **REFERENCE),
            "p": scalar(360, units="minutes", standard_name="forecast_period"),
        },
        {
            "time": series(COUNTS, units=HOURS, long_name="initial time of forecast"),
            "lead_time": series([6] * 3, units="h"),
        },
        {
            "time": scalar(6, **REFERENCE),
            "step": ("step", COUNTS, {"units": "hours"}),
            "hs": ("step", HEIGHTS),
        },
        {
            "time": series([6, 7, 8], units=HOURS, standard_name="time"),
            "reftime": scalar(0, **REFERENCE),
            "step": series([6, 7, 8], units="hours"),
        },
        {"time": series(COUNTS, units=HOURS, time_zone="UTC-6")},
        {"time": series([6, 7, 8], units="hours", long_name="hours since 2021-03-01 00:00")},
        {"time": series([6, 7, 8], units=HOURS, long_name="seconds since 1970-01-01")},
        {"time": ("one obs", [[6, 7, 8]], {"units": HOURS}), "hs": ("one obs", [HEIGHTS])},
    ],
)
def test_each_value_has_the_time_for_which_it_holds(tmp_path, kind, variables):
    assert read_hours(save_point(tmp_path, **variables), **kind) == [6, 7, 8]


@pytest.mark.parametrize("has_valid_time", [False, True])
def test_forecast_runs_are_joined_and_the_later_wins(tmp_path, has_valid_time):
    heights = np.array([[1.0, 2, 9], [3, 4, 5]])[..., None] * [1, 2]
    path = save_point(
        tmp_path,
        time=series([0, 12], **REFERENCE),
        step=("step", [0, 6, 12], {"units": "hours"}),
        valid_time=("time step", [[0, 6, 12], [12, 18, 24]], {"units": HOURS}) if has_valid_time else None,
        lon=("lon", [-4.0, -3]),
        hs=("step lon time", heights.transpose(1, 2, 0)),
    )
    assert read_hours(path, hindcast="m") == [0, 6, 12, 18, 24] * 2
    assert records(path, hindcast="m")["hs"].tolist() == [1, 2, 3, 4, 5, 2, 4, 6, 8, 10]
    assert read(path, hindcast="m").warnings == ["1 step dropped, as a later forecast run has the same time"]


@pytest.mark.parametrize(
    ("time", "attributes", "options"),
    [
        (series([10, 11, 12], units=HOURS, comment="local standard time"), {}, {"timezone": "UTC+10"}),
        (series([10, 11, 12], units=HOURS), {"comment": "All times are EST."}, {"timezone": "UTC+10"}),
        (series([10, 11, 12], units=f"{HOURS} 00:00 AEST"), {}, {"timezone": "UTC+10"}),
        (series([10, 11, 12], units=f"{HOURS} UTC", time_zone="+10:00"), {}, {"timezone": "UTC+10"}),
        (series(738_216 + np.arange(3) / 24, units="days since 0000-00-00"), {}, {"time_units": "matlab"}),
        (series(44_256 + np.arange(3) / 24), {}, {"time_units": "excel"}),
    ],
)
def test_doubtful_times_are_refused_until_the_option_settles_them(tmp_path, time, attributes, options):
    path = save_point(tmp_path, attributes, time=time)
    with pytest.raises(InputError, match="--" + next(iter(options)).replace("_", "-")):
        read(path, station="s")
    assert read_hours(path, station="s", **options) == COUNTS


def test_the_zone_of_the_site_and_the_files_history_say_nothing_of_its_times(tmp_path):
    attributes = {"local_time_zone": 10.0, "history": "Converted from local time (AEST)"}
    path = save_point(tmp_path, attributes, time=series(COUNTS, units=f"{HOURS} UTC"))
    assert read_hours(path, station="s") == COUNTS
    assert not read(path, station="s").warnings


IDS = ("station", ["North", "South"], {"cf_role": "timeseries_id"})
PLACES = {"name": IDS, "lat": ("station", [44.01, 44.0]), "lon": ("station", [-4.0, -4.0])}
ROWS = {"time": ("obs", [0.5, 1.5, 0, 1, 2], {"units": HOURS}), "hs": ("obs", [9.0, 9, *HEIGHTS])}


@pytest.mark.parametrize(
    "variables",
    [
        PLACES | {"hs": ("station time", [[9.0] * 3, HEIGHTS])},
        PLACES | ROWS | {"count": ("station", [2, 3], {"sample_dimension": "obs"})},
        PLACES | ROWS | {"index": ("obs", [0, 0, 1, 1, 1], {"instance_dimension": "station"})},
        PLACES
        | {
            "time": ("station obs", [[5, 6, 7], COUNTS], {"units": HOURS}),
            "hs": ("station obs", [[9] * 3, HEIGHTS]),
        },
        ROWS | {"station_name": ("obs", ["North"] * 2 + ["South"] * 3)},
    ],
)
def test_two_stations_are_never_merged_and_either_can_be_chosen(tmp_path, variables):
    path = save_point(tmp_path, **variables)
    with pytest.raises(InputError, match=r"2 stations.*North, South.*--station"):
        read(path, station="s")
    assert records(path, station="South")["hs"].tolist() == HEIGHTS
    assert read_position(path, station="South") == (44, -4)


@pytest.mark.parametrize(
    "actual",
    [
        {
            "PRECISE_LATITUDE": series([43.0, 43, 45], standard_name="latitude"),
            "PRECISE_LONGITUDE": series([-4.0] * 3, standard_name="longitude"),
        },
        {
            "DEPLOYMENT": ("DEPLOYMENT", [0, 2], {"compress": "time"}),
            "DEPLOY_LATITUDE": ("DEPLOYMENT", [43.0, 45]),
            "DEPLOY_LONGITUDE": ("DEPLOYMENT", [-4.0, -4]),
        },
    ],
)
def test_a_buoys_actual_positions_beat_its_nominal_one(tmp_path, actual):
    moorings = read(save_point(tmp_path, **actual), station="s").content.moorings
    assert [(mooring.lat, mooring.start.hour) for mooring in moorings] == [(43, 0), (45, 2)]
