"""Read NDBC's standard meteorological text files of every era, and its wave summaries."""

import re
from dataclasses import dataclass
from itertools import islice

import numpy as np

from swellmark.domain.records import Finality, ParsedFile
from swellmark.readers.buoy import station_records
from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions import time_zones, timestamps, variable_names
from swellmark.readers.conventions.units import UnitConversion
from swellmark.readers.files.text_encoding import split_lines
from swellmark.readers.statements.account import Note, Remark
from swellmark.readers.statements.interpretation import MAX_TEXT_LENGTH, interpret_text
from swellmark.readers.statements.statement import Topic
from swellmark.readers.tables.notes import find_position
from swellmark.readers.tables.numbers import MISSING_WORDS, NUMBER
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats, Times

# Each column's role, and its code for missing. The code differs, as 99 is a real direction.
COLUMNS = {
    "WVHT": ("hs", 99),
    "DPD": ("tp", 99),
    "APD": ("tm", 99),
    "MWD": ("dir", 999),
    "WSPD": ("wind", 99),
    "WDIR": ("wind_dir", 999),
}
PERIOD_KIND = "tm02"
_MINUTE = "mm"
_TIME_COLUMNS = ("YY", "MM", "DD", "HH", _MINUTE)
_ONLY_IN_REAL_TIME = "PTDY"  # the pressure tendency
_ONLY_IN_SUMMARIES = "SWH"  # the swell's height
_COLUMNS_TO_READ = (*_TIME_COLUMNS, _ONLY_IN_REAL_TIME, _ONLY_IN_SUMMARIES, *COLUMNS)
_FORMER_NAMES = {"YYYY": "YY", "WD": "WDIR"}

_HEADER = re.compile(r"^[ \t]*(?:#[ \t]*)?YY(?:YY)?[ \t]+MM[ \t]+DD[ \t]+hh[ \t].*$", re.M | re.I)
_DELIMITED_HEADER = re.compile(r'^"?#?YY(?:YY)?"?([,;\t])"?MM"?\1"?DD"?\1.*WVHT', re.M | re.I)
_LINE_OF_WORDS = re.compile(r"^[ \t]*[^\d\s].*", re.M)
_OWN_LINE = re.compile(r"\W*(?:YY(?:YY)?\s+MM|yr\s+mo)\s", re.I)  # the titles, or the units
_MAX_LINES_OF_WORDS = 200
_MAX_CHARACTERS_TO_HEADER = 10_000
# As in 41001h1998.txt, 41001_5day.spec, or a browser's second copy, 41001 (1).txt.
_FILE_NAME = (
    r"(?:([a-z0-9]{5})(?:[hw1-9a-c](?:19|20|99)\d\d|_5day)?|(\d{7})(?:[h1-9a-c]\d{4})?)(?: ?\(\d+\))?"
    r"(?:\.(?:txt|spec|data_spec|nc|csv|xlsx?))*"
)
# The station, the month as 1 to 9 or a to c, and the year.
_MONTHLY_FILE_NAME = r"(?:[a-z0-9]{5}|\d{7})[1-9a-c](?:19|20)\d\d\b"


@dataclass(frozen=True)
class _NdbcTable:
    """The numbers in an NDBC file. Columns and units are by NDBC's present names."""

    line_numbers: list[int]
    columns: dict[str, Floats]
    units: dict[str, str]


def is_ndbc_text(text: str) -> bool:
    """Tell whether a text has NDBC's header, with a wave height."""
    header = _HEADER.search(text[:_MAX_CHARACTERS_TO_HEADER])
    return header is not None and "WVHT" in header[0].upper().split()


def restore_spacing(text: str) -> str:
    """Put spaces back between the columns, if the text is an NDBC file that a spreadsheet saved."""
    header = _DELIMITED_HEADER.search(text[:_MAX_CHARACTERS_TO_HEADER])
    if header is None:
        return text
    delimiter = header[1]
    text = text.replace('"', "")
    text = re.sub(f"{delimiter}+$", "", text, flags=re.M)
    text = re.sub(f"{delimiter}(?={delimiter})", f"{delimiter}MM", text)  # an empty cell is missing
    return text.replace(delimiter, " ").replace(",", ".")  # any comma left is a decimal mark


def read_ndbc(text: str, context: ReadContext) -> ParsedFile:
    """Read an NDBC text file. Unless a note gives its position, that comes from the station history."""
    context.warn_unused("columns", "date_order", "time_units")
    station = resolve_station(context)
    table = _parse_table(text)
    notes = read_notes(text, context)
    time = build_utc_times([table.columns[name] for name in _TIME_COLUMNS], table.line_numbers, context)

    values = {}
    for name, (role, missing_code) in COLUMNS.items():
        if name in table.columns:
            column = table.columns[name]
            convert = UnitConversion.for_variable(role, name, table.units.get(name, ""), context)
            values[role] = convert(np.where(column == missing_code, np.nan, column))
    anemometer_m = context.resolve(Topic.HEIGHT, "wind") if notes and "wind" in values else ""
    series = station_records.build_series(
        station,
        time,
        values,
        context,
        positions=find_positions(notes, time.size, context),
        period_kind=PERIOD_KIND,
        anemometer_m=float(anemometer_m) if anemometer_m else None,
    )

    finality = _find_finality(table, context.name)
    file_format = "ndbc-summary" if finality == Finality.SUMMARY else "ndbc-stdmet"
    used_options = context.options.explicit_values(
        *station_records.OPTIONS, "timezone", "units", "missing_values"
    )
    return ParsedFile(file_format, f"station {station}", series, used_options, finality)


def resolve_station(context: ReadContext) -> str:
    """Return the station of an NDBC text file, and refuse the file if it was not given as a buoy's."""
    context.require_observations("an NDBC")
    return context.resolve_station(
        find_station_in_name(context.name),
        "NDBC names the station only in a file's name, and this name does not",
    )


def read_notes(text: str, context: ReadContext) -> list[Note]:
    """Take into account the notes that somebody has added to a file, and return them. NDBC writes none."""
    notes = []
    for match in islice(_LINE_OF_WORDS.finditer(text), _MAX_LINES_OF_WORDS):
        if not _OWN_LINE.match(match[0]):
            line_number = text.count("\n", 0, match.start()) + 1
            notes.append(Note(match[0][:MAX_TEXT_LENGTH].strip("# \t\r"), f"line {line_number}"))
    roles_by_name = {name: role for name, (role, _) in COLUMNS.items()}
    for note in notes:
        context.account.add(interpret_text(*note, names=roles_by_name))
        context.account.remarks.append(Remark(*note))
    return notes


def find_positions(notes: list[Note], count: int, context: ReadContext) -> tuple[Floats, Floats] | None:
    """Return the latitude and longitude that the notes give, for each of `count` records."""
    position = find_position(notes, context)
    return (np.full(count, position[0]), np.full(count, position[1])) if position else None


def build_utc_times(parts: list[Floats], line_numbers: list[int], context: ReadContext) -> Times:
    """Build the times of NDBC's columns of year, month, day, hour and minute."""
    year, *other_parts = parts
    year = np.where(year < 100, year + 1900, year)  # NDBC has written four digits since 1999
    time = timestamps.build_times([year, *other_parts], line_numbers)
    context.column_origins["time"] = ColumnOrigin("YY MM DD hh mm", "UTC")
    return (
        time_zones.move_to_stated_zone(time, context)
        if context.account.find(Topic.ZONE, "time")
        else time_zones.apply_timezone_option(time, context)
    )


def _find_finality(table: _NdbcTable, file_name: str) -> Finality:
    if _ONLY_IN_SUMMARIES in table.columns:
        return Finality.SUMMARY
    if _ONLY_IN_REAL_TIME in table.columns:
        return Finality.REAL_TIME
    if re.match(_MONTHLY_FILE_NAME, file_name, re.I):
        return Finality.INTERIM
    return Finality.FINAL


def find_station_in_name(file_name: str) -> str | None:
    """Return the station that a file's name gives, if it is named as NDBC names its files."""
    match = re.fullmatch(_FILE_NAME, file_name, re.I)
    if not match:
        return None
    station = (match[1] or match[2]).upper()
    has_digit = any(character.isdigit() for character in station)  # and so is no word, as in waves.txt
    return station if has_digit else None


def _parse_table(text: str) -> _NdbcTable:
    """Parse every record. Joined files may repeat or change the header."""
    names: list[str] = []  # of the latest header
    field_indices: dict[str, int | None] = {}
    present_columns = {_MINUTE}  # older files have none, and are on the hour
    units: dict[str, str] = {}
    line_numbers: list[int] = []
    rows: list[list[float]] = []
    previous_width = 0
    lines = split_lines(text)
    for number, line in enumerate(lines, 1):
        fields = line.split()
        if not fields:
            continue
        if not fields[0].isdigit() and _HEADER.match(line):
            names = _parse_header(line)
            present_columns.update(names)
            field_indices = {name: names.index(name) if name in names else None for name in _COLUMNS_TO_READ}
        elif names and re.match(r"\W*yr\s+mo\s", line, re.I):
            new_units = dict(zip(names, line.replace("#", " ").split(), strict=False))
            if rows and _have_units_changed(units, new_units):
                raise InputError(f"its units change on line {number}; split it there")
            units = new_units
        elif names and not fields[0].startswith("#"):
            # Rows of 2000 lack the TIDE that their header has.
            min_width = len(names) - 1 if names[-1] == "TIDE" else len(names)
            is_cut_short = number == len(lines) and len(fields) < previous_width
            if is_cut_short or not min_width <= len(fields) <= len(names):
                raise InputError(
                    f"line {number} has {len(fields)} fields where the header has {len(names)}, "
                    "so the file is truncated or damaged; download it again"
                )
            previous_width = len(fields)
            line_numbers.append(number)
            rows.append([_parse_field(fields, index, name, number) for name, index in field_indices.items()])
    numbers = np.array(rows, dtype=float).reshape(-1, len(_COLUMNS_TO_READ))
    columns = {
        name: column
        for name, column in zip(_COLUMNS_TO_READ, numbers.T, strict=True)
        if name in present_columns
    }
    return _NdbcTable(line_numbers, columns, units)


def _have_units_changed(old_units: dict[str, str], new_units: dict[str, str]) -> bool:
    for name, (role, _) in COLUMNS.items():
        new_factor = variable_names.find_unit_factor(role, name, new_units.get(name, ""))
        old_factor = variable_names.find_unit_factor(role, name, old_units.get(name, ""))
        if new_factor != old_factor:
            return True
    return False


def _parse_header(line: str) -> list[str]:
    """Return the names of the columns as NDBC spells them today, in upper case but for the minute."""
    names = line.upper().replace("#", " ").split()
    if names[4:5] == ["MM"]:  # after the hour
        names[4] = _MINUTE
    return [_FORMER_NAMES.get(name, name) for name in names]


def _parse_field(fields: list[str], index: int | None, name: str, line_number: int) -> float:
    """Return the number in one field of a row. `index` is None if the row's header lacks that column."""
    if index is None:
        return 0.0 if name == _MINUTE else np.nan
    field = fields[index]
    if field.lower() in MISSING_WORDS:
        return np.nan
    if not NUMBER.fullmatch(field):
        raise InputError(f"line {line_number} has {field!r} for {name}, not a number; download it again")
    return float(field)
