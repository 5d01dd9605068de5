"""What free text is taken to say. `?` is a statement that is on the topic, but is not understood."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from swellmark.readers.statements.interpretation import interpret_text
from swellmark.readers.statements.statement import Topic, Weight

NAMES = {"time": "time", "Hs": "hs", "Hmax": None, "Tp": "tp", "Dir": "dir", "WSPD": "wind", "t_local": None}


def meanings(text, topic, role):
    statements = interpret_text(text, "line 1", names=NAMES)
    found = [s for s in statements if (s.topic, s.role) == (topic, role) and s.weight > Weight.HINT]
    heaviest = max((statement.weight for statement in found), default=0)
    return " & ".join(sorted({s.meaning or "?" for s in found if s.weight == heaviest}))


def cases(texts_by_meaning):
    return [(text, meaning) for meaning, texts in texts_by_meaning.items() for text in texts]


ZONES = {
    "UTC+10": [
        "Dates and times are in Australian Eastern Standard Time",
        "Times are UTC+10",
        "All times GMT +10:00",
        "Time zone: UTC plus 10 hours",
        "UTC offset: +10",
        "utc_offset_seconds: 36000",
        "Time zone,+1000",
        "The clock is 10 hours ahead of UTC",
        "Times: AEST (UTC+10), no daylight saving",
        "Times are UTC+10 (Australian Eastern Standard Time)",
        "Zone: Australia/Brisbane (UTC+10)",
        "Times were converted from UTC to UTC+10",
        "Zeitzone: UTC+10",
        "Times are local (AEST)",
    ],
    "UTC-3": ["All times are local (UTC-3)", "Horário: GMT−3", "timestamps are 3 h behind GMT"],
    "UTC+05:30": ["Time zone: UTC+5.5", "time in IST (GMT+5:30)"],
    "Europe/Madrid": ["TZ=Europe/Madrid", "Hora local (Europe/Madrid), con horario de verano"],
    "UTC": [
        "Times are in UTC, not local time",
        "Times are UTC (local time is UTC+10)",
        "Logged in local time and converted to UTC",
        "All times GMT. Add 10 hours to get local time",
        "Heures en TU",
        "Times are in Coordinated Universal Time",
    ],
    "?": [
        "All times are local",
        "Dates and times are in Eastern Standard Time",
        "Times in PST",
        "Times are Sydney time",
        "Times are GMT/BST",
        "Times are not UTC",
        "Time zone: Hawaii",
        "Time zone: UTC+1 with daylight saving",
        "Time zone: Europe/Madrid (UTC+1)",
        "Subtract 10 hours to get UTC",
        "UTC = local - 10",
        "Logger clock set to Brisbane time",
        "Times are ten hours ahead of UTC",
        "Times shifted by +10 h",
        "Data downloaded 2021-01-01, times in EST",
        "Times are AEST/AEDT",
        "Times are AEST (UTC+11)",
        "Heure locale",
        "Alle Zeiten in MEZ",
        "Tijden in MET",
        "Wave data for 2020 (AEST)",
    ],
    "": [
        "File created 2021-03-01 12:00 AEST",
        "Time series from the local council",
        "UTM zone 56",
        "Datum: LAT",
        "Contact office hours EST.",
        "Last updated: 10:20 AEST",
        "Project: WEST coast time series",
        "La houle est mesurée toutes les heures",
        "t_local: local time",
        "Real time data, SST included",
        "Time step: 30 minutes",
        "Daylight saving: no",
    ],
}
HEIGHT_UNITS = {
    "feet": [
        "Wave heights in feet, wind in knots, depth in metres",
        "Wave height and water depth in feet",
        "Units: feet",
        "Heights from the pressure sensor are in feet",
        "Hs is in feet, not metres",
        "Units: feet for wave height, metres for depth",
        "Hs and Hmax in feet",
        "Depth and heights in feet",
        "Wave heights are in feet rounded to the nearest tenth",
    ],
    "ft": [
        "Units: imperial",
        "Wave data (ft)",
        "Hs: from the pressure sensor (ft)",
        "Depth (m) Hs (ft) Tp (s)",
    ],
    "cm": ["Golfhoogte in cm", "Altura de ola en cm", "Hs,-,Significant height of wind waves and swell,cm"],
    "metres": ["Heights converted from feet to metres", "Wave height measured in feet, converted to metres"],
    "0.1 m": ["Wave heights in units of 0.1 m"],
    "?": ["Wave heights in fathoms", "Hs is multiplied by 100", "Heights are in tenths of a metre", "Hs x10"],
    "": [
        "Anemometer height (ft): 12",
        "Sensor height above sea bed (ft)",
        "Depth units: feet",
        "Height resolution: cm",
        "Wave buoy in 60 ft of water",
        "Wave data from Ft. Pierce",
        "Hmax: wave height (cm)",
        "Maximum wave height in feet",
        "Pier height in feet",
        "Date format yyyy-mm-dd, all values hourly",
        "Missing data: MM",
        "Current speed in cm/s",
    ],
}
DIRECTIONS = {
    "to": [
        "Direction waves are travelling to",
        "Dir = direction to which waves propagate",
        "Directions follow the oceanographic convention",
        "Wave direction: towards, clockwise from north",
        "Wind direction is coming from, wave direction is going to",
        "Direction of propagation",
        "Waves: going to / Wind: coming from",
        "Dirección hacia donde va el oleaje",
        "Directions are going to, not coming from",
        "Dir: 90 means waves travelling east",
        "Directions converted from nautical to oceanographic",
    ],
    "from": [
        "Wave directions are coming from; current directions are going to",
        "Direction from which the waves travel",
        "Directions: nautical convention (not going to)",
        "Dirección de procedencia (0=N, 90=E)",
        "Dir: 270 means waves travelling east",
    ],
    "cartesian": [
        "Directions are Cartesian",
        "Wave direction anticlockwise from east",
        "Directions: 0=E, 90=N",
    ],
    "?": [
        "Wave angle relative to the shore normal",
        "Directions anticlockwise from north",
        "Direction convention: B",
        "Direction type: Flow",
        "Directions are opposite to the meteorological convention",
    ],
    "": [
        "Current direction is going to",
        "Wind direction: blowing towards",
        "Directions in degrees clockwise from true north, 0 to 360",
        "Directional data from the National Oceanographic Data Center",
        "Conventions: CF-1.6",
        "Dir: data mode: R",
        "magnetic variation 11.5 E applied to directions",
        "Waves propagate to the coast from the SW direction in winter",
    ],
}
NORTHS = {
    "magnetic": ["Directions are relative to magnetic north", "Dir is not corrected for declination"],
    "grid": ["Wave directions are from grid north"],
    "": ["Directions are corrected for magnetic declination", "Directions are true, not magnetic"],
}
MISSING_VALUES = {
    "9.99": [
        "missing value = 9.99",
        "9.99 indicates no data",
        "9.99: no data",
        "9.99 is used where the buoy was off station",
        "Fehlwert: 9,99",
        "Missing: Hs 9.99, Tp 99.9",
    ],
    "-1": ["Gaps are filled with -1", "NODATA_value -1", "Dato nulo: es representado por -1"],
    "0": ["Missing values are set to 0", "Zero means no measurement"],
    "25.5": ["Fill value: 25.5"],
    "": ["Missing values: 12", "2.5% missing", "Flag 9 = missing", "No data in 2019", "Missing depth: 9.99"],
}
WIND_HEIGHTS = {
    "4": [
        "Anemometer height: 4 m",
        "Wind measured at 4 m above the sea",
        "anemometer_height,4",
        "Wind (m/s) at 4 m height",
    ],
    "3.7": ["Anemometer height (ft): 12"],
    "10": [
        "Wind measured at 4 m and adjusted to 10 m",
        "Los datos de viento están reducidos a 10 m de altura",
    ],
    "?": ["Winds at 10 m and 100 m", "Winds are not adjusted to 10 m"],
    "": ["Wind in m/s", "Wind and wave buoy, depth 40 m", "Wind speed above 3 m/s", "Air temperature at 2 m"],
}
EPOCHS = {
    "seconds since 1985-01-01": ["time: seconds since 1985-01-01", "Time is in seconds after 1985-01-01."],
    "days since 1950-01-01": ["Temps en jours depuis 1950-01-01", "Time in days, epoch: 1950-01-01"],
    "days since 1899-12-30": ["Dates are Excel serial numbers"],
    "matlab": ["time is a MATLAB datenum"],
    "?": ["Time: seconds since deployment", "Epoch: 2000-01-01", "time in GPS seconds"],
    "": ["Data from 2020-01-01 to 2020-12-31", "Saved from Excel"],
}


@pytest.mark.parametrize(
    ("topic", "role", "texts_by_meaning"),
    [
        (Topic.ZONE, "time", ZONES),
        (Topic.UNIT, "hs", HEIGHT_UNITS),
        (Topic.DIRECTION, "dir", DIRECTIONS),
        (Topic.NORTH, "dir", NORTHS),
        (Topic.MISSING, "hs", MISSING_VALUES),
        (Topic.HEIGHT, "wind", WIND_HEIGHTS),
        (Topic.EPOCH, "time", EPOCHS),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_wording_has_its_meaning(topic, role, texts_by_meaning):
    expected = dict(cases(texts_by_meaning))
    assert {text: meanings(text, topic, role) for text in expected} == expected


def test_of_two_codes_a_direction_takes_only_the_impossible_one():
    assert meanings("Missing values are 99 or 999", Topic.MISSING, "hs") == "99 & 999"
    assert meanings("Missing values are 99 or 999", Topic.MISSING, "dir") == "999"


WORDS = [
    word
    for texts in (ZONES, HEIGHT_UNITS, DIRECTIONS, EPOCHS)
    for text, _ in cases(texts)
    for word in text.split()
]


@given(st.lists(st.sampled_from(WORDS) | st.text(max_size=4), max_size=8))
def test_any_text_is_quoted_as_it_stands(words):
    text = " ".join(words)
    assert all(statement.words == text.strip() for statement in interpret_text(text, "line 1", names=NAMES))
