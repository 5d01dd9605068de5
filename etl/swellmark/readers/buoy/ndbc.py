"""NDBC's standard meteorological files of every era, and its wave summaries."""

import re

import numpy as np

from swellmark.domain.records import Finality, ParsedFile
from swellmark.readers.buoy import station_records
from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions import timestamps, variable_names
from swellmark.readers.conventions.units import UnitConversion
from swellmark.readers.files.text_encoding import split_lines
from swellmark.readers.tables.numbers import MISSING_WORDS, NUMBER
from swellmark.util.errors import InputError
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
_HEADER = re.compile(r"^[ \t]*(?:#[ \t]*)?YY(?:YY)?[ \t]+MM[ \t]+DD[ \t]+hh[ \t].*$", re.M | re.I)
_STATION_IN_NAME = (
    r"(?:([a-z0-9]{5})(?:[hw1-9a-c](?:19|20|99)\d\d|_5day)?|(\d{7})(?:[h1-9a-c]\d{4})?)(?: ?\(\d+\))?"
    r"(?:\.(?:txt|spec|nc|csv|xlsx?))*"
)
_HEADER_WITHIN = 10_000


def is_ndbc_text(text: str) -> bool:
    header = _HEADER.search(text[:_HEADER_WITHIN])
    return header is not None and "WVHT" in header[0].upper().split()


def restore_spacing(text: str) -> str:
    """With spaces again, if it is NDBC's table as a spreadsheet saves it."""
    header = re.search(r'^"?#?YY(?:YY)?"?([,;\t])"?MM"?\1"?DD"?\1.*WVHT', text[:_HEADER_WITHIN], re.M | re.I)
    if header is None:
        return text
    mark = header[1]
    text = re.sub(f"{mark}+$", "", text.replace('"', ""), flags=re.M)
    text = re.sub(f"{mark}(?={mark})", f"{mark}MM", text).replace(mark, " ")
    return text.replace(",", ".")


def read_ndbc(text: str, request: ReadContext) -> ParsedFile:
    request.require_observations("an NDBC")
    request.warn_unused("columns", "date_order")
    station = request.resolve_station(
        find_station_in_name(request.name),
        "NDBC names the station only in a file's name, and this name does not",
    )
    lines, columns, units = _columns(text)
    year = columns["YY"]
    parts = [np.where(year < 100, year + 1900, year), *(columns[name] for name in ("MM", "DD", "HH", "mm"))]
    time = timestamps.apply_timezone_option(timestamps.build_times(parts, lines), request)
    request.column_origins["time"] = ColumnOrigin("YY MM DD hh mm", "UTC")
    values = {
        role: UnitConversion.for_variable(role, name, units.get(name, ""), request)(
            np.where(columns[name] == missing, np.nan, columns[name])
        )
        for name, (role, missing) in COLUMNS.items()
        if name in columns
    }
    series = station_records.build_series(station, time, values, request, period_kind=PERIOD_KIND)
    used = request.options.explicit_values(*station_records.OPTIONS, "timezone")
    if "SWH" in columns:  # the swell's height
        return ParsedFile("ndbc-summary", f"station {station}", series, used, Finality.SUMMARY)
    monthly = re.match(r"(?:[a-z0-9]{5}|\d{7})[1-9a-c](?:19|20)\d\d\b", request.name, re.I)
    finality = Finality.REAL_TIME if "PTDY" in columns else Finality.INTERIM if monthly else Finality.FINAL
    return ParsedFile("ndbc-stdmet", f"station {station}", series, used, finality)


def find_station_in_name(name: str) -> str | None:
    match = re.fullmatch(_STATION_IN_NAME, name, re.I)
    station = (match[1] or match[2]).upper() if match else ""
    return station if any(letter.isdigit() for letter in station) else None  # and no word, as in waves.txt


def _columns(text: str) -> tuple[list[int], dict[str, Floats], dict[str, str]]:
    """Each row's line number, the columns and their units. Joined files may repeat or change the header."""
    wanted = ("YY", "MM", "DD", "HH", "mm", "PTDY", "SWH", *COLUMNS)
    places: list[int | None] = []
    width = needed = previous_width = 0
    present = {"mm"}
    lines: list[int] = []
    rows, names = [], []
    units: dict[str, str] = {}
    all_lines = split_lines(text)
    for number, line in enumerate(all_lines, 1):
        fields = line.split()
        if fields and not fields[0].isdigit() and _HEADER.match(line):
            names = _names(line)
            present |= set(names)
            places = [names.index(name) if name in names else None for name in wanted]
            # Rows of 2000 lack the TIDE that their header has.
            width, needed = len(names), len(names) - (names[-1] == "TIDE")
        elif places and re.match(r"\W*yr\s+mo\s", line, re.I):
            stated = dict(zip(names, line.replace("#", " ").split(), strict=False))
            if lines and any(_factor(name, stated) != _factor(name, units) for name in COLUMNS):
                raise InputError(f"its units change on line {number}; split it there")
            units = stated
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
    columns = {name: column for name, column in zip(wanted, table.T, strict=True) if name in present}
    return lines, columns, units


def _factor(name: str, units: dict[str, str]) -> float:
    return variable_names.find_unit_factor(COLUMNS[name][0], name, units.get(name, ""))


def _names(header: str) -> list[str]:
    names = header.upper().replace("#", " ").split()
    if names[4:5] == ["MM"]:
        names[4] = "mm"
    return [{"YYYY": "YY", "WD": "WDIR"}.get(name, name) for name in names]


def _number(fields: list[str], place: int | None, name: str, line: int) -> float:
    if place is None:
        return 0.0 if name == "mm" else np.nan
    if fields[place].lower() in MISSING_WORDS:
        return np.nan
    if not NUMBER.fullmatch(fields[place]):
        raise InputError(f"line {line} has {fields[place]!r} for {name}, not a number; download it again")
    return float(fields[place])
