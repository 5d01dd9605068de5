"""Tables that state their conventions in many ways. Each holds the same sea states, or must be refused."""

import re
import shlex
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from swellmark.cli.ingest import parse_columns, parse_units
from swellmark.util.errors import InputError
from tests.harness import read
from tests.readings import assert_same, records

TRUTH = pd.DataFrame(
    {"hs": [1.5, 2.25, 3.0, 0.75], "tp": [8.0, 9.5, 11.0, 7.0], "dir": [280.0, 10, 95, 200]},
    pd.date_range("2020-03-14 22:30", periods=4, freq="h"),
)
FEET = {"hs": TRUTH["hs"] / 0.3048}
CENTIMETRES = {"hs": TRUTH["hs"] * 100}
GOING_TO = {"dir": (TRUTH["dir"] + 180) % 360}
CARTESIAN = {"dir": (270 - TRUTH["dir"]) % 360}


def table(head="", titles="time,hs,tp,dir", time="%Y-%m-%d %H:%M", hours=0, rows=slice(None), **columns):
    """Write the sea states below `head`. `time` is a pattern, or a function of the times on their clock."""
    clock = TRUTH.index + pd.Timedelta(hours=hours)
    stamps = clock.strftime(time) if isinstance(time, str) else time(clock)
    cells = TRUTH.assign(**columns).astype(str).agg(",".join, axis=1)
    lines = [f"{stamp},{row}" for stamp, row in zip(stamps, cells, strict=True)][rows]
    return "".join(f"{line}\n" for line in [*filter(None, [head, titles]), *lines])


def counted(origin, step, plus=0):
    return lambda clock: (clock - pd.Timestamp(origin)) / pd.Timedelta(1, step) + plus


def whole_seconds(origin):
    return lambda clock: counted(origin, "s")(clock).astype(int)


EXCEL = counted("1899-12-30", "D")
MATLAB = counted("1970-01-01", "D", plus=719_529)
FIRST_HALF, SECOND_HALF = slice(2), slice(2, None)


@pytest.fixture
def save(tmp_path):
    def write(text):
        (path := tmp_path / "table.csv").write_text(text)
        return path

    return write


READ_WITHOUT_A_WARNING = {
    "zone in a note": table("# All times GMT+10", hours=10),
    "zone by name": table("Time zone,Australia/Brisbane", hours=10),
    "zone in Spanish": table("Huso horario: UTC-3", hours=-3),
    "zone in a title": table(titles='"Date Time, GMT+10:00",hs,tp,dir', hours=10),
    "zone in a name": table(titles="time_utc+10,hs,tp,dir", hours=10),
    "zone in a row": table(titles="time,hs,tp,dir\nUTC+10,m,s,deg", hours=10),
    "zone in a column": table(titles="time,hs,tp,dir,utc_offset", hours=10, offset=10),
    "zone of each row": table(
        titles="time,hs,tp,dir,timezone",
        time=lambda clock: clock + pd.to_timedelta([1, 1, 2, 2], "h"),
        zone=["+01:00", "+01:00", "+02:00", "+02:00"],
    ),
    "abbreviation in a title": table(titles="Time (NZDT),hs,tp,dir", hours=13),
    "abbreviation on each time": table(time="%Y-%m-%d %H:%M HST", hours=-10),
    "zone as the title": table(titles="UTC,hs,tp,dir"),
    "zone below the title": table("Time,Waves,,", "(GMT+8),Hs,Tp,Direction", hours=8),
    "t for time": table("# t = hours elapsed since 2020-01-01", "t,hs,tp,dir", counted("2020", "h")),
    "initials": table(titles="YEAR,M,D,H,MIN,hs,tp,dir", time="%Y,%m,%d,%H,%M"),
    "Portuguese": table(titles="Data,Hora,Hs,Tp,Direção (graus)", time="%d/%m/%Y,%H:%M"),
    "MIKE's items": table(
        "Time,Point 1: Sign. Wave Height,Point 1: Peak Wave Period,Point 1: MWD", ",[meter],[second],[degree]"
    ),
    "zone of the site": table("# Station time zone: UTC+10", "time (UTC),hs,tp,dir"),
    "zone of the export": table("# Exported 2021-06-01 09:12 AEST"),
    "zone of another column": table("# local: local time", "time,hs,tp,dir,local", local="08:30"),
    "epoch in a note": table("# time: seconds since 2000-01-01", time=whole_seconds("2000-01-01")),
    "epoch and zone": table(
        "# Time zone: UTC+10", "time (hours since 2020-01-01),hs,tp,dir", counted("2020", "h"), 10
    ),
    "epoch and zone column": table(
        titles="time (days since 2020-01-01),hs,tp,dir,timezone",
        time=counted("2020", "D"),
        hours=-3,
        zone="-03:00",
    ),
    "epoch in a row": table(
        titles="time,hs,tp,dir\nhours since 2020-01-01 (UTC),m,s,deg", time=counted("2020", "h")
    ),
    "Excel in a title": table(titles="Date (Excel serial),hs,tp,dir", time=EXCEL),
    "Excel and a clock": table(
        titles="Date (Excel),Time,hs,tp,dir",
        time=lambda clock: [
            f"{int(day)},{time:%H:%M}" for day, time in zip(EXCEL(clock), clock, strict=True)
        ],
    ),
    "MATLAB in a title": table(titles="datenum,hs,tp,dir", time=MATLAB),
    "MATLAB in a note": table("% time is a MATLAB datenum", time=MATLAB),
    "hyphens": table(titles="time (YYYY-MM-DD-HH-MM),hs,tp,dir", time="%Y-%m-%d-%H-%M"),
    "SWAN's times": table(time="%Y%m%d.%H%M%S"),
    "HHMMSS": table(titles="Date,Time,hs,tp,dir", time=lambda clock: clock.strftime("%Y%m%d,%-H%M%S")),
    "AM and PM": table(titles="Date,Time,AM/PM,hs,tp,dir", time="%m/%d/%Y,%I:%M,%p"),
    "decimal hours": table(titles="Date,Hour,hs,tp,dir", time="%Y-%m-%d,%-H.5"),
    "minutes": table(titles="Jaar,Maand,Dag,Uur,Minuten,hs,tp,dir", time="%Y,%m,%d,%H,%M"),
    "hour called time": table(titles="Date,Time,Min,hs,tp,dir", time="%Y-%m-%d,%H,%M"),
    "day of the year": table(titles="Year,DOY,HHMM,hs,tp,dir", time="%Y,%j,%H%M"),
    "parts with a zone": table(titles="Date_UTC,Time_UTC,hs,tp,dir", time="%Y-%m-%d,%H:%M"),
    "unit in a name": table(titles="time,HsFt,tp,dir", **FEET),
    "unit inside a title": table(titles="time,Hs(ft) avg,tp,dir", **FEET),
    "small step": table(titles="time,Hs (0.1 m),tp,dir", hs=TRUTH["hs"] * 10),
    "units above titles": table(",ft,s,deg", **FEET),
    "Campbell": table(
        '"TOA5","Pier","CR1000"',
        '"TIMESTAMP","Hs","Tp","Dir"\n"TS","ft","s","deg"\n"","Smp","Smp","Smp"',
        **FEET,
    ),
    "units of other things": table(
        "# Anemometer height (ft): 12\n# Depth units: feet\n# Height resolution: cm"
    ),
    "unit of the depth": table(titles="time,hs,tp,dir,depth,unit", depth=40, unit="ft"),
    "going to in a title": table(titles='time,hs,tp,"Dir (deg, going to)"', **GOING_TO),
    "going to in a name": table(titles="time,hs,tp,wave_direction_to", **GOING_TO),
    "true north": table(titles="time,hs,tp,Dir (° true)"),
    "going to of a current": table("# Current directions are going to"),
    "groups above": table(",Waves,,,Wind,", "time,Height,Tp,Direction,Speed,Direction", speed=5, wind=33),
    "groups below": table("time,Waves,,,Wind,", ",Hs,Tp,Direction,Speed,Direction", speed=5, wind=33),
    "joined with units": "".join(
        table(titles="time,hs,tp,dir\nUTC,ft,s,deg", rows=rows, **FEET) for rows in (FIRST_HALF, SECOND_HALF)
    ),
    "joined in another order": table(titles="#time,hs,tp,dir", rows=FIRST_HALF)
    + table(titles="#time,tp,hs,dir", rows=SECOND_HALF, hs=TRUTH["tp"], tp=TRUTH["hs"]),
    "numbered rows": table(titles="time,hs,tp,dir,id", id=[1, 2, 3, 4]),
    "a replaced sensor": table(titles="time,hs,tp,dir,serial", serial=[7, 7, 8, 8]),
    "flags that are all clear": table(titles="time,hs,tp,dir,QC", qc=0),
    "Cefas": table(
        titles="Time (GMT),Significant wave height (Hm0) (m),Dominant (peak) wave period (s),"
        "Dominant (peak) wave direction (degrees)"
    ),
    "Candhis": table(titles="DateHeure,HM0,TP,THETAM,THETAP,QUALITE", peak=1, quality="").replace(",", ";"),
}


@pytest.mark.parametrize("case", READ_WITHOUT_A_WARNING)
def test_what_is_understood_is_applied(save, case):
    path = save(READ_WITHOUT_A_WARNING[case])
    assert_same(records(path, station="b"), TRUTH)
    assert read(path, station="b").warnings == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table("# Units: imperial", **FEET), "'Units: imperial' (line 1)"),
        (table(titles="time,hs,tp,dir,Eenheid.Code", **CENTIMETRES, unit="cm"), "is read as cm"),
        (table(**FEET) + "Wave heights are in feet\n", "is read as feet"),
        (table("# Units: feet", "time,hs (m),tp,dir"), "though it says 'Units: feet'"),
        (table("# Direction waves are travelling to", **GOING_TO), "is read as to"),
        (table(titles="time,hs,tp,dir,convention", **GOING_TO, convention="oceanographic"), "is read as to"),
        (table("# Dir: anticlockwise from east", **CARTESIAN), "is read as cartesian"),
        (table(titles="time,hs,tp,dir,Remarks", remarks=["", "bad data", "", ""]), "'bad data'"),
        (table("# The times are those of Sydney"), "--timezone"),
        (table("# Pier height in feet"), "--unit hs="),
        (table("# Serviced 2020-03-01 10:00 AEST"), "--timezone"),
        (table("# Time zone: UTC+10", time=whole_seconds("1970-01-01")), "--timezone"),
        (table(titles="time,hs,tp,dir,QC", qc=[1, 2, 1, 3]), "flags in 'QC' were not used"),
        (
            table(
                titles="Date/Time,Hs,Hmax,Tz,Tp,Peak Direction,SST",
                hours=10,
                tp="9,5," + TRUTH["tp"].astype(str),
                sst=20,
            ),
            "UTC+10",
        ),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_doubt_is_a_warning(save, text, words):
    assert_same(records(save(text), station="b"), TRUTH)
    assert words in " ".join(read(save(text), station="b").warnings)


@dataclass
class Refusal:
    text: str
    quoted: str
    remedy: str
    """Options that the message suggests, with a value that it names."""


REFUSALS = [
    Refusal(table("# All times are local", hours=10), "All times are local", "--timezone UTC+10"),
    Refusal(table(titles="Time EST,hs,tp,dir", hours=10), "Time EST", "--timezone UTC+10"),
    Refusal(table(time="%Y-%m-%d %H:%M EST", hours=10), "EST", "--timezone UTC+10"),
    Refusal(table(titles="time,hs,tp,dir,zone", hours=1, zone="CET"), "CET", "--timezone Europe/Madrid"),
    Refusal(table("# Times are UTC+10", "time (UTC),hs,tp,dir", hours=10), "conflict", "--timezone UTC+10"),
    Refusal(table("# Times are local", time="%Y-%m-%dT%H:%MZ"), "Times are local", "--timezone UTC"),
    Refusal(
        table(
            "# Times are UTC+10",
            "time (hours since 2020-01-01 00:00 UTC),hs,tp,dir",
            counted("2020", "h"),
            10,
        ),
        "conflict",
        "--timezone UTC+10",
    ),
    Refusal(table(time=EXCEL), "43904", "--time-units excel"),
    Refusal(table(time=MATLAB), "737864", "--time-units matlab"),
    Refusal(table(time=counted("1950", "h")), "615382", "--time-units 'hours since 1950-01-01'"),
    Refusal(
        table("# Time: seconds since the start", time=whole_seconds("1970")), "the start", "--time-units unix"
    ),
    Refusal(
        table(titles="time (days since 0000-00-00),hs,tp,dir", time=MATLAB), "0000-00-00", "--time-units"
    ),
    Refusal(table("# Heights in feet", "time,hs (m),tp,dir", **FEET), "Heights in feet", "--unit hs=ft"),
    Refusal(table("# Hs is multiplied by 100", **CENTIMETRES), "multiplied", "--unit hs=cm"),
    Refusal(table("# Periods in tenths of seconds", tp=TRUTH["tp"] * 10), "tenths", "--unit tp=0.1s"),
    Refusal(table(titles="time,hs (fod),tp,dir", **FEET), "fod", "--unit hs=ft"),
    Refusal(table(titles="time,hs (m),tp,dir\n,ft,s,deg", **FEET), "conflict", "--unit hs=ft"),
    Refusal(table("# Dir: going to", "time,hs,tp,dir (from)", **GOING_TO), "conflict", "--directions to"),
    Refusal(table("# Angles are anticlockwise", **CARTESIAN), "anticlockwise", "--directions cartesian"),
    Refusal(table("# Directions are magnetic"), "magnetic", "--directions from"),
]


def parse_options(text):
    flag, *values = shlex.split(text)
    if flag == "--unit":
        return {"units": parse_units(values)}
    if flag == "--column":
        return {"columns": parse_columns(values)}
    return {flag[2:].replace("-", "_"): values[0] if values else "matlab"}


@pytest.mark.parametrize("refusal", REFUSALS, ids=lambda refusal: f"{refusal.quoted} {refusal.remedy}")
def test_a_refusal_quotes_the_words_and_its_remedy_works(save, refusal):
    path = save(refusal.text)
    with pytest.raises(InputError, match=re.escape(refusal.quoted)) as raised:
        read(path, station="b")
    remedy = str(raised.value).rpartition("; ")[2]
    assert all(word in remedy for word in re.split("[ =]", refusal.remedy))
    assert_same(records(path, station="b", **parse_options(refusal.remedy)), TRUTH)


@pytest.mark.parametrize(
    ("second_part", "cause"),
    [
        (table(titles="#time,hs (ft),tp,dir", rows=SECOND_HALF, **FEET), "second header"),
        (table(titles="time,hs,tp,dir\nUTC,ft,s,deg", rows=SECOND_HALF, **FEET), "second header"),
        (table("# Station: Tweed", "", rows=SECOND_HALF), "two stations"),
        (table("# The clock is now on UTC+10", "", hours=10, rows=SECOND_HALF), "among the records"),
    ],
    ids=["titles", "units", "station", "zone"],
)
def test_joined_files_that_differ_are_refused(save, second_part, cause):
    with pytest.raises(InputError, match=cause):
        read(save(table("# Station: Cairns", rows=FIRST_HALF) + second_part), station="b")


@pytest.mark.parametrize("title", ["Location", "buoy_id", "Station Name", "name", "ID", "Estación", "sensor"])
def test_two_stations_are_never_merged(save, title):
    with pytest.raises(InputError, match="2 values, such as 'A' and 'B'; split"):
        read(save(table(titles=f"time,hs,tp,dir,{title}", station=list("ABAB"))), station="b")


def test_a_chosen_column_keeps_what_its_title_says(save):
    path = save(table(titles="when UTC+10,gauge-ft,tp,theta_to", hours=10, **FEET, **GOING_TO))
    columns = {"time": "when UTC+10", "hs": "gauge-ft", "dir": "theta_to"}
    assert_same(records(path, station="b", columns=columns), TRUTH)


@pytest.mark.parametrize("names", [["hs=old", "hs=new"], ["hs=old|new"], ["hs=old,new"]])
@pytest.mark.parametrize("title", ["old", "new"])
def test_a_role_may_have_several_names(save, names, title):
    path = save(table(titles=f"time,{title},tp,dir"))
    assert_same(records(path, station="b", columns=parse_columns(names)), TRUTH)


def test_an_option_overrides_the_file_with_a_warning(save):
    (warning,) = read(save(table("# Heights in feet")), station="b", units={"hs": "m"}).warnings
    assert warning == "--unit hs=m overrides the file's feet: 'Heights in feet' (line 1)"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("# missing value = 9.99", hs=[1.5, 9.99, 3, 0.75]), {}),
        (table(hs=[1.5, 8.88, 3, 0.75]), {"missing_values": [8.88]}),
        (table(hs=[1.5, "1e-035", 3, 0.75]), {}),
        (table(titles="time,hs,tp,dir,Error Code", error=[0, 16, 0, 0]), {}),
        (table(titles="time,hs,tp,dir,Quality", quality=["Good", "Suspect", "good", ""]), {}),
        (table("# QC: 0 = good, 1 = bad", "time,hs,tp,dir,QC", qc=[0, 1, 0, 0]), {}),
        (table("# flags: 1 = good, 4 = bad", "time,hs,tp,dir,QC", qc=[1, 4, 1, 1]), {}),
        (table("Quality codes\nG - good\nS - suspect", "time,hs,tp,dir,Hs_qual", qc=list("GSGG")), {}),
        (table(titles="time,hs,tp,dir,is_bad", bad=[0, 1, 0, 0]), {}),
        (table(titles="time,hs,tp,dir,valid", valid=[True, False, True, True]), {}),
    ],
    ids=[
        "declared",
        "option",
        "MIKE",
        "error code",
        "words",
        "legend",
        "suggested legend",
        "letters",
        "bad",
        "valid",
    ],
)
@pytest.mark.parametrize(
    "kind", [{"station": "b"}, {"hindcast": "m", "lat": 1, "lon": 2}], ids=["buoy", "node"]
)
def test_a_missing_or_flagged_height_is_not_used(save, text, options, kind):
    np.testing.assert_array_equal(records(save(text), **kind, **options)["hs"], [1.5, np.nan, 3, 0.75])


def test_a_declared_code_is_missing_among_signed_directions(save):
    path = save(table("# missing value = -99.9", dir=[-80, -99.9, 95, -160]))
    np.testing.assert_array_equal(records(path, station="b")["dir"], [-80, np.nan, 95, -160])


@pytest.mark.parametrize(
    "text",
    [
        table(titles="time,hs,tp,Speed,Direction", dir=5, wind=TRUTH["dir"]),
        table("# dir: direction of the wind"),
        table(titles="time,hs,tp,Phi[deg]"),
    ],
    ids=["after a speed", "by its legend", "unknown name"],
)
def test_a_direction_that_may_be_the_winds_is_read_only_on_request(save, text):
    assert "dir" not in records(save(text), station="b")
    remedy = re.search(r"pass (--column \S+)", read(save(text), station="b").warnings[0])[1]
    assert_same(records(save(text), station="b", **parse_options(remedy)), TRUTH)


@pytest.mark.parametrize(
    "text",
    [
        table("# Anemometer height: 4 m", "time,hs,tp,dir,wind", wind=8),
        table(titles="time,hs,tp,dir,wind_speed_4m", wind=8),
        table(titles="time,hs,tp,dir,Wind speed at 4 m (m/s)", wind=8),
        table(titles="time,hs,tp,dir,wind,anemometer_height", wind=8, height=4),
    ],
    ids=["note", "name", "title", "column"],
)
def test_a_wind_is_never_taken_to_be_at_10_m_if_it_is_said_not_to_be(save, text):
    buoy = read(save(text), station="b").content
    assert (buoy.placement.anemometer_m, buoy.values["wind"][0]) == (4, 8)
    hindcast = read(save(text), hindcast="m", lat=1, lon=2)
    assert "wind" not in hindcast.pieces[0].values
    assert "at 4 m" in hindcast.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        table("# Position: 43.5N 3.25W"),
        table("# Lat: 43°30'N\n# Lon: 3°15'00\"W"),
        table("# Latitude: N 43 30.0, Longitude: W 3 15.0"),
        table("# Coordonnées : 43°30.0' N - 003°15.0' O"),
        table("# Receiver at 43.3 N, 3.1 W\n# Buoy position: 43.5 N, 3.25 W"),
        table("# Lat/Lon: 43.5, -3.25"),
        table("Latitude (deg N),43.5\nLongitude (deg W),3.25"),
        table("# lat 43.5 lon 3.25\n# Longitudes are positive to the west"),
        table(titles="time,hs,tp,dir,Latitude (°N),Longitude (°W)", lat=43.5, lon=3.25),
        table(titles="time,hs,tp,dir,lat,lon_west", lat=43.5, lon=3.25),
        table("latitude,longitude,elevation\n43.5,-3.25,0.0\n"),
    ],
    ids=lambda text: text[:25],
)
def test_a_position_keeps_its_hemisphere(save, text):
    placement = read(save(text), station="b").content.placement
    assert (placement.lat, placement.lon) == (43.5, -3.25)


def test_open_meteo_keeps_its_one_offset_in_a_zone_with_summer_time(save):
    head = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    head += "43.5,-3.25,0.0,7200,Europe/Madrid,CEST\n"
    text = table(head, "time,wave_height (m),wave_period (s),wave_direction (°)", "%Y-%m-%dT%H:%M", hours=2)
    assert_same(records(save(text)), TRUTH.rename(columns={"tp": "tm"}).assign(lat=43.5, lon=-3.25))


def test_meds_has_west_positive_its_own_flags_and_a_spare_anemometer(save):
    path = save(
        "STN_ID,DATE,Q_FLAG,LATITUDE,LONGITUDE,DEPTH,VCAR,VTPK,WDIR,WSPD,WDIR,WSPD,\n"
        "C1,03/04/2019 00:20,1,48.8,126.0,73,2.1,11.6,280,7.1,282,6.0\n"
        "C1,03/04/2019 01:20,4,48.8,126.0,73,9.3,11.6,285,7.4,286,6.3\n"
    )
    frame = records(path, station="b")
    assert str(frame.index[0]) == "2019-03-04 00:20:00"
    np.testing.assert_array_equal(frame[["hs", "wind", "wind_dir"]], [[2.1, 7.1, 280], [np.nan, 7.4, 285]])
    assert read(path, station="b").content.placement.lon == -126


def test_a_title_gives_the_order_of_day_and_month(save):
    path = save("Date (mm/dd/yyyy),hs\n03/04/2020,1\n")
    assert str(records(path, station="b").index[0]) == "2020-03-04 00:00:00"


@pytest.mark.parametrize("first_hour", [0, 1])
def test_the_spacing_of_the_rows_places_a_time_in_the_hour_that_comes_twice(save, first_hour):
    utc = pd.date_range(f"2020-10-24 {15 + first_hour}:00", periods=7, freq="3h")
    clock = utc.tz_localize("UTC").tz_convert("Europe/Madrid").strftime("%Y-%m-%d %H:%M")
    path = save("time,hs\n" + "".join(f"{time},1\n" for time in clock))
    assert records(path, station="b", timezone="Europe/Madrid").index.tolist() == utc.tolist()


def test_a_gap_in_the_hour_that_comes_twice_draws_a_warning(save):
    path = save("time,hs\n" + "".join(f"2020-10-25 0{hour}:00,1\n" for hour in range(5)))
    assert "line 4 comes twice" in read(path, station="b", timezone="Europe/Madrid").warnings[0]
    assert records(path, station="b", timezone="Europe/Madrid").index.hour.tolist() == [22, 23, 0, 2, 3]
