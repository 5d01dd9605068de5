"""NDBC standard meteorological files, of every era."""

import re
from datetime import UTC

import numpy as np

from swellmark.readers import clock, tidy
from swellmark.readers.request import Request
from swellmark.shared.errors import InputError
from swellmark.shared.records import BuoySeries, Finality, Reading
from swellmark.shared.timezones import find_timezone
from swellmark_models.arrays import Floats

# The missing value is each column's own: 99 is a real direction.
COLUMNS = {
    "WVHT": ("hs", 99),
    "DPD": ("tp", 99),
    "APD": ("tm", 99),
    "MWD": ("dir", 999),
    "WSPD": ("wind", 99),
    "WDIR": ("wind_dir", 999),
}
PERIOD_KIND = "tm02"
_HEADER = re.compile(
    r"^[ \t]*#?[ \t]*YY(?:YY)?[ \t]+MM[ \t]+DD[ \t]+hh\b.*\bWSPD\b.*\bWVHT\b.*$", re.M | re.I
)
_STATION_IN_NAME = (
    r"(?:([a-z0-9]{5})(?:[h1-9a-c](?:19|20)\d\d|_5day)?|(\d{7})(?:[h1-9a-c]\d{4})?)(?: ?\(\d+\))?(?:\.txt)?"
)


def recognises(text: str) -> bool:
    return _HEADER.search(text[:10_000]) is not None


def read(text: str, request: Request) -> Reading:
    if request.hindcast or request.options.mission:
        raise InputError("it is an NDBC buoy file, and no hindcast or track; give it as observations")
    request.ignore("columns")
    station = request.role or _station(request)
    lines, columns = _columns(text)

    year = columns["YY"]
    parts = [np.where(year < 100, year + 1900, year), *(columns[name] for name in ("MM", "DD", "HH", "mm"))]
    time = clock.from_parts(parts, lines)
    if request.options.timezone and (zone := find_timezone(request.options.timezone)) is not UTC:
        request.warn(f"--timezone {request.options.timezone} overrides NDBC's UTC")
        time = clock.to_utc(time, zone, lines)
    values = {
        variable: np.where(columns[name] == missing, np.nan, columns[name])
        for name, (variable, missing) in COLUMNS.items()
        if name in columns
    }

    rows = tidy.time_order(time, values, request)
    series = BuoySeries(
        time[rows],
        {name: column[rows] for name, column in values.items()},
        tidy.placement(station, time[rows], None, request),
        period_kind=PERIOD_KIND,
    )
    used = request.options.given("lat", "lon", "depth", "anemometer_height", "timezone")
    monthly = re.match(r"(?:[a-z0-9]{5}|\d{7})[1-9a-c](?:19|20)\d\d\b", request.name, re.I)
    finality = Finality.REAL_TIME if "PTDY" in columns else Finality.INTERIM if monthly else Finality.FINAL
    return Reading("ndbc-stdmet", f"station {station}", series, used, finality)


def _station(request: Request) -> str:
    match = re.fullmatch(_STATION_IN_NAME, request.name, re.I)
    in_name = (match[1] or match[2]).upper() if match else None
    if in_name and not any(letter.isdigit() for letter in in_name):
        in_name = None  # a word, as in waves.txt
    station = request.prefer("--station", request.options.station, in_name)
    if station is None:
        raise InputError(
            "an NDBC file names its station only in its file name, and this one does not; pass --station"
        )
    return station


def _columns(text: str) -> tuple[list[int], dict[str, Floats]]:
    """Each row's line number, and the columns by name. Joined files may repeat or change the header."""
    wanted = ("YY", "MM", "DD", "HH", "mm", "PTDY", *COLUMNS)
    places: list[int | None] = []
    width = needed = previous_width = 0
    present = {"mm"}
    lines, rows = [], []
    all_lines = text.split("\n")
    for number, line in enumerate(all_lines, 1):
        fields = line.split()
        if fields and not fields[0].isdigit() and _HEADER.match(line):
            names = _names(line)
            present |= set(names)
            places = [names.index(name) if name in names else None for name in wanted]
            # Rows of 2000 lack the TIDE that their header has.
            width, needed = len(names), len(names) - (names[-1] == "TIDE")
        elif fields and places and not fields[0].startswith("#"):
            cut_short = number == len(all_lines) and len(fields) < previous_width
            if cut_short or not needed <= len(fields) <= width:
                raise InputError(
                    f"line {number} has {len(fields)} fields where the header has {width}, so the file is "
                    "truncated or damaged; download it again"
                )
            previous_width = len(fields)
            lines.append(number)
            rows.append(
                [_number(fields, place, name, number) for place, name in zip(places, wanted, strict=True)]
            )
    table = np.array(rows, dtype=float).reshape(-1, len(wanted))
    return lines, {name: column for name, column in zip(wanted, table.T, strict=True) if name in present}


def _names(header: str) -> list[str]:
    names = header.upper().replace("#", " ").split()
    if names[4] == "MM":
        names[4] = "mm"
    return [{"YYYY": "YY", "WD": "WDIR"}.get(name, name) for name in names]


def _number(fields: list[str], place: int | None, name: str, line: int) -> float:
    if place is None:
        return 0.0 if name == "mm" else np.nan
    try:
        return np.nan if fields[place] == "MM" else float(fields[place])
    except ValueError:
        raise InputError(
            f"line {line} has {fields[place]!r} for {name}, not a number; download it again"
        ) from None
