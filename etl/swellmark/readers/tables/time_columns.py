"""Read a table's times: from one column or from several, in the zone that the table states."""

import re

import numpy as np

from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions import time_zones, timestamps
from swellmark.readers.conventions.variable_names import normalise_name
from swellmark.readers.statements.account import Note, Remark, UnsettledError, agrees
from swellmark.readers.statements.statement import Statement, Topic, Weight
from swellmark.readers.tables import counted_times
from swellmark.readers.tables.columns import TableColumn, find_time_parts
from swellmark.readers.tables.layout import TextTable
from swellmark.readers.tables.notes import interpret_title
from swellmark.readers.tables.numbers import parse_numbers
from swellmark.readers.tables.producers import TableProducer
from swellmark.util.errors import InputError
from swellmark.util.timezones import parse_utc_offset
from swellmark_models.arrays import Times

_TIME_OF_DAY = r"\d\d?[:h]\d\d.*|\d\d? ?[AaPp][Mm]|\d{1,6}"
# What a title or a units row may say of a time, other than its zone: a pattern such as yyyy-mm-dd, or a unit.
_NOT_A_ZONE = (
    r"[ymdhstaj\W]*|iso\W*(8601)?|yr|mo|dy|hr|mn|min|sec|date|time|datetime|units?|ts|hours?|decimal.*|24 ?h"
)
_ZONE_THAT_LOOKS_LIKE_A_PATTERN = "[AHJMS][SD]T"
_ZONE_COLUMN_NAMES = ("timezone", "utcoffset", "zone", "offset")
_DATE_PATTERNS = {
    "dmy": r"\b(?:dd?|jj|tt)([-/.])mm?\1(?:yy|aa|jj)",
    "mdy": r"\bmm?([-/.])dd?\1yy",
    "ymd": r"\byy([-/.])mm\1dd",
}


def read_times(
    table: TextTable,
    time_column: TableColumn | None,
    notes: list[Note],
    producer: TableProducer,
    context: ReadContext,
) -> tuple[Times, list[TableColumn]]:
    """Return each row's time in UTC, and the columns that hold it.

    `time_column` is None if the table has only parts of a time.
    """
    account = context.account
    parts = _find_parts(table, time_column)
    if counted := counted_times.find_counted_column(time_column, parts, context):
        if counted is time_column or not (time_column or "hour" in parts):
            return counted_times.read_counted_times(counted, table.line_numbers, context), [counted]
        parts["date"] = counted_times.spell_dates(counted, table.line_numbers, context)
    else:
        context.warn_unused("time_units")

    used_columns, stamps = _assemble_stamps(table, time_column, parts, context)
    for column in used_columns:
        account.add(_find_zone_in_title(column))
        if len(column.name.split()) > 1 or "_" in column.name:
            account.remarks.append(Remark(column.name, "the title", "time"))
    if producer.zone_words:
        account.statements[:] = [
            statement
            for statement in account.statements
            if statement.topic != Topic.ZONE or not re.search(producer.zone_words, statement.words)
        ]
    date_order = _find_date_order(used_columns, notes) or producer.date_order
    local_time, zones = timestamps.parse_local_times(stamps, table.line_numbers, context, date_order)
    if (zones == "").all() and (zone_column := _find_changing_offsets(table)):
        zones = np.array(zone_column.cells, object)
        used_columns.append(zone_column)
        place = f"the column {zone_column.title!r}"
        account.statements[:] = [statement for statement in account.statements if statement.place != place]

    zone = _resolve_zone(producer, context) if (zones == "").any() else _check_own_zones(zones[0], context)
    titles = ", ".join(column.title for column in used_columns)
    context.column_origins["time"] = ColumnOrigin(titles, context.options.timezone or zone)
    header_zone = "" if context.options.timezone else zone
    return time_zones.convert_to_utc(
        local_time, zones, table.line_numbers, header_zone, context
    ), used_columns


def _find_parts(table: TextTable, time_column: TableColumn | None) -> dict[str, TableColumn]:
    """Find the other parts of the time. Of two dates, as in UTC and local, the one beside the time is its."""
    parts = find_time_parts([column for column in table.columns if column is not time_column])
    position = table.columns.index(time_column) if time_column else 0
    if position and "date" in find_time_parts([table.columns[position - 1]]):
        parts["date"] = table.columns[position - 1]
    return parts


def _find_zone_in_title(column: TableColumn) -> list[Statement]:
    """Return what a title says of the zone. Unknown words where its unit would be are taken for one."""
    statements = interpret_title(column, "time")
    unit = column.unit
    is_zone = re.fullmatch(_ZONE_THAT_LOOKS_LIKE_A_PATTERN, unit) or not re.fullmatch(_NOT_A_ZONE, unit, re.I)
    meaning = unit if parse_utc_offset(unit) else None
    if meaning or (is_zone and not statements):
        return [Statement(unit, f"the unit of {column.name}", Topic.ZONE, "time", meaning), *statements]
    return statements


def _find_date_order(columns: list[TableColumn], notes: list[Note]) -> str | None:
    """Return the order of day, month and year, if a pattern such as dd/mm/yyyy gives just one."""
    texts = [f"{column.title} {column.unit}" for column in columns] + [note.text for note in notes]
    text = "\n".join(texts).lower()
    orders = [order for order, pattern in _DATE_PATTERNS.items() if re.search(pattern, text)]
    return orders[0] if len(orders) == 1 else None


def _find_changing_offsets(table: TextTable) -> TableColumn | None:
    """Find a column that gives each row its own offset from UTC, which changes."""
    for column in table.columns:
        if normalise_name(column.name) in _ZONE_COLUMN_NAMES:
            offsets = set(column.cells)
            if len(offsets) > 1 and all(map(parse_utc_offset, offsets)):
                return column
    return None


def _resolve_zone(producer: TableProducer, context: ReadContext) -> str:
    """Return the zone of the times that have none of their own, or "" if it is only assumed to be UTC."""
    zone = context.resolve(Topic.ZONE, "time", assumed=producer.zone or "UTC")
    if context.account.conventions[Topic.ZONE, "time"].source != "assumption":
        return zone
    if producer.zone:
        context.warn(f"its times are taken as {zone}, its producer's clock; if they are not, pass --timezone")
    return producer.zone


def _check_own_zones(first_zone: str, context: ReadContext) -> str:
    """Record that each time has its own zone, and return "". Refuse a `Z` that a note contradicts."""
    if option := context.options.timezone:
        context.account.record(Topic.ZONE, "time", option, "option", f"--timezone {option}")
        return ""
    context.account.record(Topic.ZONE, "time", first_zone, "file", "each time has its own")
    if parse_utc_offset(first_zone) != parse_utc_offset("UTC"):
        return ""
    for statement in context.account.find(Topic.ZONE, "time"):
        if statement.weight < Weight.NAMED or agrees(statement, "UTC"):
            continue
        doubt = f"its times are marked as UTC, though it says {statement.quote()}"
        if "zone" not in statement.words.lower():  # a bare `Time zone: …` may be that of the site
            raise UnsettledError(f"{doubt}; pass --timezone UTC, or the zone that they are in")
        context.warn(f"{doubt}; if the mark is wrong, pass --timezone")
    return ""


def _assemble_stamps(
    table: TextTable, time_column: TableColumn | None, parts: dict[str, TableColumn], context: ReadContext
) -> tuple[list[TableColumn], list[str]]:
    """Return the columns that hold the time, and each row's time as one text."""
    clock_columns = []
    if "hour" in parts:
        clock_columns = [parts[name] for name in ("hour", "minute", "second") if name in parts]
    if time_column:
        # A column called `time` may hold the hour, the time of day, the date, or both.
        if parts and re.fullmatch(_TIME_OF_DAY, time_column.first_cell):
            is_hour = "minute" in parts and all(len(cell) <= 2 for cell in time_column.cells)
            clock_columns = [time_column, parts["minute"]] if is_hour else [time_column]
        elif clock_columns and _are_dates_alone(time_column.cells):
            parts["date"] = time_column
        else:
            return _add_half_of_day(table, [time_column], time_column.cells)

    date_columns, dates = _assemble_dates(parts, table.line_numbers, context)
    if not clock_columns:
        return _add_half_of_day(table, date_columns, dates)
    # A spreadsheet gives a date the time of midnight.
    dates_alone = [re.sub(r"[T ]0?0:00(:00)?$", "", cell) for cell in dates]
    if "date" in parts and clock_columns[0] is not time_column and not _are_dates_alone(dates_alone):
        return date_columns, dates  # it has the time of day as well
    clocks = _assemble_clocks(clock_columns)
    stamps = [f"{date} {clock}" for date, clock in zip(dates_alone, clocks, strict=True)]
    return _add_half_of_day(table, date_columns + clock_columns, stamps)


def _assemble_dates(
    parts: dict[str, TableColumn], line_numbers: list[int], context: ReadContext
) -> tuple[list[TableColumn], list[str]]:
    """Return the columns that hold the date, and each row's date as one text."""
    if "date" in parts:
        return [parts["date"]], parts["date"].cells
    has_month_and_day = {"month", "day"} <= set(parts)
    if "year" not in parts or not (has_month_and_day or "day_of_year" in parts):
        raise InputError("it has times of day but no dates; name the column of both with --column time=NAME")
    years = timestamps.add_century(parse_numbers(parts["year"], line_numbers), context)
    if has_month_and_day:
        dates = _join_cells("-", [f"{year:g}" for year in years], parts["month"].cells, parts["day"].cells)
        return [parts["year"], parts["month"], parts["day"]], dates

    days = parse_numbers(parts["day_of_year"], line_numbers)
    is_possible = np.isin(days, range(1, 367))
    ones = np.where(is_possible, 1.0, np.nan)  # so that an impossible day is refused, with its line
    new_years = timestamps.build_times([years, ones, ones], line_numbers).astype("datetime64[D]")
    return [parts["year"], parts["day_of_year"]], (new_years + days.astype(int) - 1).astype(str).tolist()


def _add_half_of_day(
    table: TextTable, columns: list[TableColumn], stamps: list[str]
) -> tuple[list[TableColumn], list[str]]:
    """Add AM or PM to each stamp, if a column holds those."""
    for column in table.columns:
        if re.fullmatch(r"[ap]\.? ?m\.?", column.first_cell, re.I):
            return [*columns, column], _join_cells(" ", stamps, column.cells)
    return columns, stamps


def _are_dates_alone(cells: list[str]) -> bool:
    return all(map(timestamps.is_date_alone, set(cells)))


def _assemble_clocks(columns: list[TableColumn]) -> list[str]:
    """Return each row's time of day, from one column or from those of the hour, minute and second."""
    clocks = _join_cells(":", *(column.cells for column in columns))
    if len(columns) > 1:
        return clocks
    distinct_clocks = set(clocks)
    if any(re.fullmatch(r"\d+[.,]\d+", clock) for clock in distinct_clocks):
        spelt = _spell_decimal_hours(distinct_clocks, columns[0])
    else:
        longest = max((len(clock) for clock in distinct_clocks if clock.isdigit()), default=0)
        says_seconds = re.search("mmss", columns[0].title + columns[0].unit, re.I)
        width = 6 if longest > 4 or says_seconds else 4 if longest > 2 else 2
        # 930 is 09:30, or in a column that has seconds 00:09:30.
        spelt = {
            clock: ":".join(re.findall(r"\d\d?", clock.zfill(width)))
            for clock in distinct_clocks
            if clock.isdigit()
        }
    return [spelt.get(clock, clock) for clock in clocks]


def _spell_decimal_hours(clocks: set[str], column: TableColumn) -> dict[str, str]:
    """Spell hours such as 10.5 as times of day. Refuse those that could be minutes, or parts of a day."""
    hours = {
        clock: float(clock.replace(",", ".")) for clock in clocks if re.fullmatch(r"\d+([.,]\d+)?", clock)
    }
    hundredths = {round(hour % 1 * 100) for hour in hours.values()}
    could_be_minutes = max(hundredths) < 60 and not hundredths <= {0, 25, 50}
    says_decimal = "dec" in column.title.lower()
    if not says_decimal and (could_be_minutes or max(hours.values()) < 1):
        raise InputError(
            f"{column.title!r} has times of day such as {max(hours)!r}, which can be read in two ways; "
            "write them as in 10:30, or title the column 'Hour (decimal)'"
        )
    spelt = {}
    for clock, hour in hours.items():
        # Two decimals give the hour only to within 18 seconds.
        is_rough = len(re.split("[.,]", clock)[-1]) <= 3
        minutes, seconds = divmod(round(hour * 60) * 60 if is_rough else round(hour * 3600), 60)
        spelt[clock] = f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return spelt


def _join_cells(separator: str, *columns: list[str]) -> list[str]:
    """Join each row's numbers, as two digits or more. An empty cell becomes `?`, which is refused later."""
    return [
        separator.join(cell.removesuffix(".0").zfill(2) if cell else "?" for cell in row)
        for row in zip(*columns, strict=True)
    ]
