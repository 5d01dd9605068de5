"""A unit such as `hours since 1950-01-01` gives the same times, or the same refusal, in every format."""

import cftime
import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swellmark.readers.conventions.time_units import parse_time_units
from swellmark.readers.files.netcdf import read_times
from swellmark.util.errors import InputError
from tests.harness import read

MIDNIGHT = "hours since 2021-03-01 00:00:00"


def save_netcdf(path, time_name, height_name, counts, **attributes):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension(time_name, len(counts))
        file.createVariable(time_name, "f8", time_name)[:] = counts
        file[time_name].setncatts(attributes)
        for name in (height_name, "waveFlagPrimary"):
            file.createVariable(name, "f8", time_name)[:] = 1
    return path


def read_table_times(folder, counts, units, **options):
    path = folder / "buoy.csv"
    rows = "".join(f"{count!r},1\n" for count in counts)
    path.write_text(f'"time [{units}]",hs\n{rows}')
    return read(path, station="b", **options).content.time


def read_cf_times(folder, counts, units, calendar="standard", **options):
    path = save_netcdf(folder / "model.nc", "time", "hs", counts, units=units, calendar=calendar)
    return read(path, hindcast="m", lat=45, lon=-25, **options).pieces[0].time


def read_cdip_times(folder, counts, units, calendar="standard"):
    path = save_netcdf(folder / "cdip.nc", "waveTime", "waveHs", counts, units=units, calendar=calendar)
    return read(path, station="b").content.time


def read_pass_times(folder, counts, units, calendar="standard"):
    path = save_netcdf(folder / "pass.nc", "time", "hs", counts, units=units, calendar=calendar)
    with netCDF4.Dataset(path) as file:
        return read_times(file["time"])


NETCDF_READERS = (read_cf_times, read_cdip_times, read_pass_times)
SERIES_READERS = (read_table_times, read_cf_times, read_cdip_times)
ALL_READERS = (read_table_times, *NETCDF_READERS)


@pytest.mark.parametrize(
    ("units", "expected"),
    [
        *((MIDNIGHT + zone, "2021-03-01T06:00") for zone in ("", "Z", " Z", " UTC", " (UTC)", ".0 0:00")),
        *(
            (MIDNIGHT + zone, "2021-02-28T20:00")
            for zone in (" +10", "+10:00", " +1000", " UTC+10", " UTC +10:00", " 10:00")
        ),
        (f"{MIDNIGHT} -6:00", "2021-03-01T12:00"),
        (f"{MIDNIGHT}-0600", "2021-03-01T12:00"),
        (f"{MIDNIGHT} GMT-3", "2021-03-01T09:00"),
        (f"{MIDNIGHT}.0 UTC−3", "2021-03-01T09:00"),
        (f"{MIDNIGHT} +5:30", "2021-03-01T00:30"),
        (f"{MIDNIGHT} -00:30", "2021-03-01T06:30"),
        ("hours since 2021-03-01 UTC+10", "2021-02-28T20:00"),
        ("hours since 2021-03-01 -6:00", "2021-03-01T12:00"),
        ("hours since 1 Mar 2021 00:00 UTC+10", "2021-02-28T20:00"),
        ("hours since 20210301T000000Z", "2021-03-01T06:00"),
        ("Hour Since 2021-3-1 0:0:0", "2021-03-01T06:00"),
        (f"{MIDNIGHT} +10:00 UTC", "2021-02-28T20:00"),
        (f"{MIDNIGHT} +5:3", "2021-03-01T00:57"),
        ("hours since 2021-03-01T00-06", "2021-03-01T12:00"),
        ("hours after 2021-03-01", "2021-03-01T06:00"),
        ("hours @ 2021-03-01", "2021-03-01T06:00"),
        ("3 hours since 2021-03-01", "2021-03-01T18:00"),
        ("weeks since 2021-03-01", "2021-04-12T00:00"),
        ("days since 2021", "2021-01-07T00:00"),
        ("min since 2021-03-01T12", "2021-03-01T12:06"),
        ("secs since 2021-03-01 00:00:00.25", "2021-03-01T00:00:06.25"),
        ("milliseconds since 2021-03-01 00:00:00Z (no leap seconds)", "2021-03-01T00:00:00.006"),
    ],
)
def test_every_format_gives_the_same_time(tmp_path, units, expected):
    for read_format in ALL_READERS:
        assert read_format(tmp_path, [6], units)[0] == np.datetime64(expected), read_format.__name__


@pytest.mark.parametrize(
    "units",
    [
        f"{MIDNIGHT} EST",
        f"{MIDNIGHT} local time",
        f"{MIDNIGHT}.0 heure d'été",
        f"{MIDNIGHT} UTC+10 or so",
        f"{MIDNIGHT} +25:00",
        f"{MIDNIGHT} +10:75",
        "hours since 2021-03-01-06",
        "hours since 2021-02-30",
        "hours since 2021-03-01 25:00",
        "hours since 03/04/2021",
        "days since 0000-01-01",
        "days since 1582-10-10",
        "months since 2021-03-01",
        "hours since the start",
    ],
)
def test_every_format_gives_the_same_refusal(tmp_path, units):
    messages = set()
    for read_format in ALL_READERS:
        with pytest.raises(InputError, match="its times are in") as refusal:
            read_format(tmp_path, [6], units)
        messages.add(str(refusal.value).partition(";")[0])  # the remedies differ
    (message,) = messages
    assert repr(units) in message


@pytest.mark.parametrize("read_format", NETCDF_READERS)
def test_a_calendar_of_unreal_dates_is_refused(tmp_path, read_format):
    with pytest.raises(InputError, match="calendar '360_day'"):
        read_format(tmp_path, [6], MIDNIGHT, calendar="360_day")


@given(
    year=st.integers(1, 2100).filter(lambda year: year != 1582),
    month=st.integers(1, 12),
    day=st.integers(1, 28),
    calendar=st.sampled_from(["standard", "proleptic_gregorian"]),
)
def test_an_origin_of_any_century_agrees_with_cftime(year, month, day, calendar):
    units = f"days since {year}-{month}-{day}"
    count = cftime.date2num(cftime.datetime(2021, 3, 1, calendar=calendar), units)
    (time,) = parse_time_units(units, calendar).decode(np.array([count]), is_track=True)
    assert time == np.datetime64("2021-03-01")


@pytest.mark.parametrize("read_format", ALL_READERS)
def test_counts_of_seconds_keep_their_microseconds(tmp_path, read_format):
    (time,) = read_format(tmp_path, [667_872_000.123456], "seconds since 2000-01-01")
    assert time == np.datetime64("2021-03-01T00:00:00.123456")


@pytest.mark.parametrize("read_format", SERIES_READERS)
@pytest.mark.parametrize(("count", "step"), [(0.04167, "days"), (3_599_999_998_000, "nanoseconds")])
def test_a_series_is_cleared_of_rounding_noise(tmp_path, read_format, count, step):
    assert read_format(tmp_path, [count], f"{step} since 2021-03-01")[0] == np.datetime64("2021-03-01T01:00")


def test_a_track_counted_in_days_keeps_its_microseconds(tmp_path):
    units = "days since 2021-03-01"
    path = tmp_path / "track.csv"
    path.write_text(f"time ({units}),lat,lon,hs\n0.04167,45,-25,1\n")
    expected = np.datetime64("2021-03-01T01:00:00.288")
    assert read(path, mission="JASON-3").content.time[0] == expected
    assert read_pass_times(tmp_path, [0.04167], units)[0] == expected


@pytest.mark.parametrize("read_format", [read_table_times, read_cf_times])
@pytest.mark.parametrize(("option", "expected"), [("UTC+10", "2021-02-28T20"), ("UTC", "2021-03-01T06")])
def test_the_timezone_option_replaces_the_origins_zone(tmp_path, read_format, option, expected):
    assert read_format(tmp_path, [6], f"{MIDNIGHT} +10:00", timezone=option)[0] == np.datetime64(expected)


@pytest.mark.parametrize("count", [np.nan, 9.97e36, 1e308, np.iinfo(np.int64).min])
@pytest.mark.parametrize("step", ["days", "nanoseconds"])
def test_a_missing_or_absurd_count_is_no_time(count, step):
    units = parse_time_units(f"{step} since 2021-03-01")
    assert np.isnat(units.decode(np.array([count]), is_track=False)).all()


def test_the_stray_bytes_of_hy2_are_cut_but_never_an_offset():
    units = "seconds since 2000-01-01 00:00:00.0"
    assert parse_time_units(f"{units}M>\ufffd`\x0eM>") == parse_time_units(units)
    with pytest.raises(InputError, match="no offset from UTC"):
        parse_time_units(f"{units} +10\ufffd")
