"""Read a table's times where they are counted from an origin, as Unix's, Excel's and MATLAB's are."""

import re
from dataclasses import replace

import numpy as np

from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions import time_zones
from swellmark.readers.conventions.time_units import TimeUnits, is_time_unit, parse_time_units
from swellmark.readers.statements import epochs
from swellmark.readers.statements.account import agrees
from swellmark.readers.statements.statement import Statement, Topic, Weight
from swellmark.readers.tables.columns import TableColumn
from swellmark.readers.tables.notes import interpret_title
from swellmark.readers.tables.numbers import parse_numbers
from swellmark.util.errors import InputError
from swellmark_models.arrays import Times

_COUNT = re.compile(r"[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?")
_COMPACT_DATE = re.compile(r"(1[89]|2[01])\d\d[01]\d[0-3]\d([0-2]\d(\d\d){0,2}|\.\d{6})?")  # as in 2024013118
_MAX_TIME_FROM_ORIGIN = np.timedelta64(10**11, "s")
_MATLAB_DAY_OF_1970 = 719_529


def find_counted_column(
    time_column: TableColumn | None, parts: dict[str, TableColumn], context: ReadContext
) -> TableColumn | None:
    """Return the column whose times or dates are counts, or None if they are spelt out."""
    for column in filter(None, (time_column, parts.get("date"))):
        if not _COUNT.fullmatch(column.first_cell):
            continue
        if is_time_unit(column.unit):
            return column
        has_date_beside = column is time_column and bool({"date", "year"} & set(parts))
        if has_date_beside and max(map(len, column.cells)) <= len("00:00:00"):
            continue  # it is the time of day
        if context.options.time_units or _guess_unix_unit(column):
            return column
        statements = _find_epochs_in_title(column, context) + context.account.find(Topic.EPOCH, "time")
        if statements and not all(map(_COMPACT_DATE.fullmatch, column.cells)):
            return column
    return None


def _guess_unix_unit(column: TableColumn) -> str:
    """Return the unit of counts that look like Unix's, or else ""."""
    if all(re.fullmatch(r"\d{13}", cell) for cell in column.cells):
        return epochs.UNIX_MILLISECONDS
    if not all(re.fullmatch(r"\d{9,10}(\.\d+)?", cell) for cell in column.cells):
        return ""
    # Ten digits may also be a date and an hour.
    could_be_date = any(_COMPACT_DATE.fullmatch(cell[:10]) for cell in column.cells)
    return "" if could_be_date and not re.search("epoch|unix", column.title, re.I) else epochs.UNIX_SECONDS


def _find_epochs_in_title(column: TableColumn, context: ReadContext) -> list[Statement]:
    if not is_time_unit(column.unit):
        return [statement for statement in interpret_title(column, "time") if statement.topic == Topic.EPOCH]
    meaning: str | None = column.unit
    try:
        parse_time_units(column.unit)
    except InputError:
        if not context.options.time_units:
            raise
        meaning = None
    return [Statement(column.unit, f"the unit of {column.name}", Topic.EPOCH, "time", meaning)]


def read_counted_times(column: TableColumn, line_numbers: list[int], context: ReadContext) -> Times:
    """Return a column of counts as times in UTC."""
    account = context.account
    time, time_units, unit = _decode(column, line_numbers, context)
    context.column_origins["time"] = ColumnOrigin(column.title, unit.removesuffix(epochs.UNIX_CLOCK))
    if not is_time_unit(column.unit):
        account.add(
            statement for statement in interpret_title(column, "time") if statement.topic == Topic.ZONE
        )

    if unit in (epochs.UNIX_SECONDS, epochs.UNIX_MILLISECONDS):
        # Unix's count is in UTC wherever it is made, so a note of the zone is likely about something else.
        zones = account.find(Topic.ZONE, "time")
        account.statements[:] = [statement for statement in account.statements if statement not in zones]
        account.add(
            statement if statement.weight == Weight.ATTACHED else replace(statement, weight=Weight.HINT)
            for statement in zones
            if not agrees(statement, "UTC")
        )
    elif time_units.zone != "UTC" or re.search(r"(UTC|GMT|Z)\)?$", unit, re.I):
        account.add([Statement(unit, "the unit of time", Topic.ZONE, "time", time_units.zone)])
    zone = context.resolve(Topic.ZONE, "time", assumed="UTC")
    return time_zones.move_to_zone(time, time_units.zone, zone, line_numbers, context)


def spell_dates(column: TableColumn, line_numbers: list[int], context: ReadContext) -> TableColumn:
    """Return a column of counted days as text, so that a time of day can be added to each."""
    time, _, _ = _decode(column, line_numbers, context)
    stamps = time.astype("datetime64[s]").astype(str)
    return TableColumn(column.title, column.name, unit="", blocks=["\0".join(stamps)])


def _decode(
    column: TableColumn, line_numbers: list[int], context: ReadContext
) -> tuple[Times, TimeUnits, str]:
    """Return the times as their unit has them, and that unit, parsed and in words."""
    account = context.account
    account.add(_find_epochs_in_title(column, context))
    guessed_unit = _guess_unix_unit(column)
    if guessed_unit == epochs.UNIX_MILLISECONDS:
        account.statements[:] = [
            replace(statement, meaning=guessed_unit)
            if statement.meaning == epochs.UNIX_SECONDS
            else statement
            for statement in account.statements
        ]
    unit = context.resolve(Topic.EPOCH, "time", assumed=guessed_unit)
    if unit == "unix" and guessed_unit:
        unit = guessed_unit
    unit = epochs.NAMED_UNITS.get(unit.lower(), unit)

    counts = parse_numbers(column, line_numbers)
    if unit == epochs.MATLAB_DAYS:
        counts = counts - _MATLAB_DAY_OF_1970
    time_units = parse_time_units("days since 1970-01-01" if unit == epochs.MATLAB_DAYS else unit)
    time = time_units.decode(counts, is_track=bool(context.options.mission))
    is_possible = np.abs(time - time_units.origin) < _MAX_TIME_FROM_ORIGIN
    if not is_possible.all():
        line = line_numbers[int(is_possible.argmin())]
        raise InputError(f"line {line} has no possible time; correct that line")
    return time, time_units, unit
