import struct

import numpy as np
import pytest

from swellmark.domain.records import Finality
from swellmark.util.errors import InputError
from tests.harness import read
from tests.readings import records

# ECMWF's table and number of each field.
FIELDS = {"swh": (140, 229), "mwd": (140, 230), "10u": (128, 165), "10v": (128, 166), "tp": (128, 228)}
HEIGHTS = np.array([[1, 2], [3, np.nan]])


def section(content):
    content += bytes((len(content) + 3) % 2)
    return (len(content) + 3).to_bytes(3) + content


def message(name, values, hour=0, version=b"0001", mean_hours=0, is_rotated=False):
    """Encode a GRIB 1 message like ERA5's, from 46 N 335 E to 45 N 336 E, in hundredths."""
    (table, number), values = FIELDS[name], np.asarray(values, float)
    period = [0, mean_hours, 3 if mean_hours else 0, 0, 0, 0]
    product = bytes([table, 98, 0, 255, 192, number, 1, 0, 0, 20, 1, 2, hour, 0, 1, *period, 21, 0, 0, 2])
    product += bytes(12) + b"\x01\x17\x02\x04\x01" + version + bytes(3)
    step, known = 1000 // (len(values) - 1), ~np.isnan(values.ravel())
    first, last = (lat.to_bytes(3) + lon.to_bytes(3) for lat, lon in ((46_000, 335_000), (45_000, 336_000)))
    grid = b"\0\xff\0" + struct.pack(">HH", *values.shape) + first + b"\x80" + last
    grid += struct.pack(">HH", step, step) + bytes(5)
    if is_rotated:
        # Its vectors follow the grid, whose south pole is at 40 S, 10 E.
        south_pole = (40_000 | 1 << 23).to_bytes(3) + (10_000).to_bytes(3) + bytes(4)
        grid = b"\0\xff\x0a" + grid[3:13] + b"\x88" + grid[14:] + south_pole
    bits = np.packbits(np.pad(known, (0, -known.size % 16))).tobytes()
    packed = np.rint(values.ravel()[known] * 100).astype(">u2").tobytes()
    parts = (product, grid, bytes([-known.size % 16, 0, 0]) + bits, b"\x08" + bytes(6) + b"\x10" + packed)
    body = b"".join(map(section, parts)) + b"7777"
    return b"GRIB" + (len(body) + 8).to_bytes(3) + b"\1" + body


@pytest.fixture
def save_grib(tmp_path):
    def save(*messages):
        (tmp_path / "era5.grib").write_bytes(b"".join(messages))
        return tmp_path / "era5.grib"

    return save


def test_waves_take_the_wind_of_a_finer_grid_and_rain_is_no_period(save_grib):
    fine = np.arange(9).reshape(3, 3)
    fields = {"swh": HEIGHTS, "mwd": HEIGHTS * 100, "10u": fine, "10v": 0 * fine, "tp": fine}
    frame = records(save_grib(*(message(name, values, 6) for name, values in fields.items())))
    assert set(frame.index.astype(str)) == {"2020-01-02 06:00:00"}
    assert frame.drop(columns="wind_dir").to_dict("list") == {
        "lat": [46, 46, 45],
        "lon": [-25, -24, -25],
        "hs": [1, 2, 3],
        "dir": [100, 200, 300],
        "wind": [0, 2, 6],
    }


def test_a_place_takes_its_node_and_final_values_beat_preliminary_ones(save_grib):
    preliminary = [message("swh", HEIGHTS + 5, hour, b"0005") for hour in (1, 0)]
    path = save_grib(preliminary[0], message("swh", HEIGHTS), preliminary[1])
    assert records(path, lat=46, lon=-24.1)["hs"].tolist() == [2, 7]
    assert read(path).finality == Finality.INTERIM


@pytest.mark.parametrize(
    ("last", "cause"),
    [(message("swh", HEIGHTS, 1)[:-9], "truncated"), (message("swh", HEIGHTS + 1), "members")],
)
def test_what_would_be_misread_is_refused(save_grib, last, cause):
    with pytest.raises(InputError, match=cause):
        read(save_grib(message("swh", HEIGHTS), last))


def test_a_mean_gives_the_hours_that_it_covers(save_grib):
    reading = read(save_grib(message("swh", HEIGHTS, mean_hours=6)), hindcast="m")
    assert reading.pieces[0].time[0] == np.datetime64("2020-01-02T06")
    assert reading.content.averaging_window_s == (-6 * 3600, 0)


def test_wind_along_a_rotated_grids_y_axis_blows_towards_that_grids_pole(save_grib):
    fields = {"10u": np.zeros((2, 2)), "10v": np.ones((2, 2))}
    frame = records(save_grib(*(message(name, values, is_rotated=True) for name, values in fields.items())))
    lat, to_east, pole = np.radians(frame["lat"]), np.radians(-170 - frame["lon"]), np.radians(40)
    bearing = np.arctan2(np.sin(to_east), np.cos(lat) * np.tan(pole) - np.sin(lat) * np.cos(to_east))
    np.testing.assert_allclose(frame["wind_dir"], (np.degrees(bearing) + 180) % 360, atol=0.01)
