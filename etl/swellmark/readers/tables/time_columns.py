"""Read a table's times: from one column or from several, in the zone that the table states."""

import re

import numpy as np

from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions import timestamps
from swellmark.readers.conventions.time_units import is_time_unit, parse_time_units
from swellmark.readers.tables.columns import TableColumn, find_time_parts
from swellmark.readers.tables.header_metadata import TableProducer, find_zone
from swellmark.readers.tables.layout import TextTable
from swellmark.readers.tables.numbers import parse_numbers
from swellmark.util.errors import InputError
from swellmark_models.arrays import Times

_UNIX_SECONDS = "seconds since 1970-01-01"
_UNIX_MILLISECONDS = "milliseconds since 1970-01-01"
_DATE_AND_HOUR = r"(1[89]|2[01])\d\d[01]\d[0-3]\d[0-2]\d"  # as in 2024013118
_TIME_OF_DAY = r"\d\d?:\d\d.*|\d{1,4}"
_MAX_TIME_FROM_ORIGIN = np.timedelta64(10**11, "s")
# What a title or a units row may say of a time, other than its zone: a pattern such as yyyy-mm-dd, or a unit.
_NOT_A_ZONE = r"[ymdhsta\W]*|iso\W*(8601)?|yr|mo|dy|hr|mn|min|sec|date|time|datetime|units?|ts"
_ZONE_THAT_LOOKS_LIKE_A_PATTERN = "[AHMS][SD]T"


def read_times(
    table: TextTable, time_column: TableColumn | None, producer: TableProducer, context: ReadContext
) -> Times:
    """Return each row's time in UTC. `time_column` is None if the table has only parts of a time."""
    if time_column and (count_unit := _find_count_unit(time_column)):
        context.column_origins["time"] = ColumnOrigin(time_column.title, count_unit)
        return _read_counted_times(time_column, count_unit, table.line_numbers, context)

    used_columns, stamps = _assemble_stamps(table, time_column, context)
    zone = next((column.unit for column in used_columns if _is_zone(column.unit)), "") or find_zone(table)
    if producer.zone and not (zone or context.options.timezone):
        zone = producer.zone
        context.warn(f"its times are taken as {zone}, its producer's clock; if they are not, pass --timezone")
    titles = ", ".join(column.title for column in used_columns)
    context.column_origins["time"] = ColumnOrigin(titles, context.options.timezone or zone)
    return timestamps.parse_times(stamps, table.line_numbers, zone, context)


def _find_count_unit(column: TableColumn) -> str | None:
    """Return the unit of times that are counted from an origin, as Unix's are, or None if they are not."""
    if is_time_unit(column.unit):
        return column.unit
    if all(re.fullmatch(r"\d{13}", cell) for cell in column.cells):
        return _UNIX_MILLISECONDS
    if not all(re.fullmatch(r"\d{9,10}(\.\d+)?", cell) for cell in column.cells):
        return None
    if re.search("epoch|unix", column.title, re.I):
        return _UNIX_SECONDS
    # Ten digits may also be a date and an hour.
    return None if any(re.match(_DATE_AND_HOUR, cell) for cell in column.cells) else _UNIX_SECONDS


def _read_counted_times(
    column: TableColumn, unit: str, line_numbers: list[int], context: ReadContext
) -> Times:
    time_units = parse_time_units(unit)
    time = time_units.decode(parse_numbers(column, line_numbers), is_track=bool(context.options.mission))
    is_possible = np.abs(time - time_units.origin) < _MAX_TIME_FROM_ORIGIN
    if not is_possible.all():
        line = line_numbers[int(is_possible.argmin())]
        raise InputError(f"line {line} has no possible time; correct that line")
    return timestamps.apply_timezone_option(time, context, time_units.zone)


def _assemble_stamps(
    table: TextTable, time_column: TableColumn | None, context: ReadContext
) -> tuple[list[TableColumn], list[str]]:
    """Return the columns that hold the time, and each row's time as one text."""
    parts = find_time_parts([column for column in table.columns if column is not time_column])
    clock_columns = []
    if "hour" in parts:
        clock_columns = [parts[name] for name in ("hour", "minute", "second") if name in parts]
    if time_column:
        # A column called `time` may hold the time of day, the date, or both.
        if parts and re.fullmatch(_TIME_OF_DAY, time_column.cells[0]):
            clock_columns = [time_column]
        elif clock_columns and _are_dates_alone(time_column.cells):
            parts["date"] = time_column
        else:
            return [time_column], time_column.cells

    if "date" in parts:
        date_columns = [parts["date"]]
        dates = parts["date"].cells
        if not clock_columns:
            return date_columns, dates
        # A spreadsheet gives a date the time of midnight.
        dates = [re.sub(r"[T ]0?0:00(:00)?$", "", cell) for cell in dates]
        if clock_columns != [time_column] and not _are_dates_alone(dates):
            return date_columns, parts["date"].cells  # it has the time of day as well
    elif {"year", "month", "day"} <= set(parts):
        date_columns = [parts["year"], parts["month"], parts["day"]]
        years = timestamps.add_century(parse_numbers(parts["year"], table.line_numbers), context)
        dates = _join_cells("-", [f"{year:g}" for year in years], parts["month"].cells, parts["day"].cells)
        if not clock_columns:
            return date_columns, dates
    else:
        raise InputError("it has times of day but no dates; name the column of both with --column time=NAME")

    clocks = _assemble_clocks(clock_columns)
    stamps = [f"{date} {clock}" for date, clock in zip(dates, clocks, strict=True)]
    return date_columns + clock_columns, stamps


def _are_dates_alone(cells: list[str]) -> bool:
    return all(map(timestamps.is_date_alone, set(cells)))


def _assemble_clocks(columns: list[TableColumn]) -> list[str]:
    """Return each row's time of day, from one column or from those of the hour, minute and second."""
    clocks = _join_cells(":", *(column.cells for column in columns))
    is_hhmm = len(columns) == 1 and any(re.fullmatch(r"\d{3,4}", clock) for clock in clocks)
    if is_hhmm:
        for row, clock in enumerate(clocks):
            if clock.isdigit():
                digits = clock.zfill(4)  # 930 is 09:30
                clocks[row] = f"{digits[:2]}:{digits[2:]}"
    return clocks


def _is_zone(unit: str) -> bool:
    """Tell whether the unit of a time column is meant as its zone."""
    if re.fullmatch(_ZONE_THAT_LOOKS_LIKE_A_PATTERN, unit):
        return True
    return not re.fullmatch(_NOT_A_ZONE, unit, re.I)


def _join_cells(separator: str, *columns: list[str]) -> list[str]:
    """Join each row's numbers, as two digits or more. An empty cell becomes `?`, which is refused later."""
    return [
        separator.join(cell.removesuffix(".0").zfill(2) if cell else "?" for cell in row)
        for row in zip(*columns, strict=True)
    ]
