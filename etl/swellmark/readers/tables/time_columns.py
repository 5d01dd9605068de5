"""A table's times: from one column, or from several, in the zone that the table states."""

import re

import numpy as np

from swellmark.config.read_options import ReadOptions
from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions import timestamps
from swellmark.readers.tables import header_metadata
from swellmark.readers.tables.header_metadata import TableProducer
from swellmark.readers.tables.layout import TableColumn, TextTable, find_time_parts
from swellmark.readers.tables.numbers import parse_numbers
from swellmark.util.errors import InputError
from swellmark_models.arrays import Times

_SECONDS = {"day": 86_400, "hour": 3_600, "minute": 60, "second": 1, "millisecond": 0.001}
_UNIX = "seconds since 1970-01-01"
_LONGEST_S = 1e11


def read_times(
    table: TextTable, stamps: TableColumn | None, producer: TableProducer, request: ReadContext
) -> Times:
    parts = find_time_parts([column for column in table.columns if column is not stamps])
    if stamps and (unit := _counting_unit(stamps)):
        request.column_origins["time"] = ColumnOrigin(stamps.title, unit)
        return _counted(stamps, unit, table.line_numbers, request)
    used, texts = _texts(stamps, parts, table.line_numbers, request)
    zone = next((one.unit for one in used if _names_a_zone(one.unit)), "") or header_metadata.find_zone(table)
    if producer.zone and not (zone or request.options.timezone):
        zone = producer.zone
        request.warn(f"its times are taken as {zone}, its producer's clock; if they are not, pass --timezone")
    request.column_origins["time"] = ColumnOrigin(
        ", ".join(one.title for one in used), request.options.timezone or zone
    )
    return timestamps.parse_times(texts, table.line_numbers, zone, request)


def _counting_unit(stamps: TableColumn) -> str | None:
    """If the times are counts, as Unix's are. Ten digits may also be a date and an hour."""
    if " since " in stamps.unit:
        return stamps.unit
    if all(re.fullmatch(r"\d{13}", cell) for cell in stamps.cells):
        return f"milli{_UNIX}"
    if not all(re.fullmatch(r"\d{9,10}(\.\d+)?", cell) for cell in stamps.cells):
        return None
    dated = (re.match(r"(1[89]|2[01])\d\d[01]\d[0-3]\d[0-2]\d", cell) for cell in stamps.cells)
    return _UNIX if re.search("epoch|unix", stamps.title, re.I) or not any(dated) else None


def _counted(stamps: TableColumn, unit: str, lines: list[int], request: ReadContext) -> Times:
    step, _, origin = unit.partition(" since ")
    if (size := _SECONDS.get(step.lower().removesuffix("s"))) is None or not timestamps.is_time(origin):
        raise InputError(f"its times are in {unit!r}; use a unit like 'hours since 1950-01-01'")
    elapsed = parse_numbers(stamps, lines) * size
    if not (possible := np.abs(elapsed) < _LONGEST_S).all():
        raise InputError(f"line {lines[int(possible.argmin())]} has no possible time; correct that line")
    # Fractions of a day or an hour are never exact.
    microseconds = np.rint(elapsed) * 1e6 if size > 1 else np.rint(elapsed * 1e6)
    start = timestamps.parse_times(
        [origin], lines[:1], "", ReadContext(request.path, request.name, ReadOptions())
    )
    return timestamps.apply_timezone_option(start + microseconds.astype("timedelta64[us]"), request)


def _texts(
    stamps: TableColumn | None, parts: dict[str, TableColumn], lines: list[int], request: ReadContext
) -> tuple[list[TableColumn], list[str]]:
    """The columns that hold the time, and each row's time as one text."""
    of_day = [parts[name] for name in ("hour", "minute", "second") if name in parts and "hour" in parts]
    if stamps and parts and re.fullmatch(r"\d\d?:\d\d.*|\d{1,4}", stamps.cells[0]):
        of_day = [stamps]
    elif stamps and of_day and all(map(timestamps.is_date_alone, set(stamps.cells))):
        parts = parts | {"date": stamps}
    elif stamps:
        return [stamps], stamps.cells
    if "date" in parts:
        dated = [parts["date"]]
        # A spreadsheet gives a date the time of midnight.
        dates = [re.sub(r"[T ]0?0:00(:00)?$", "", cell) if of_day else cell for cell in dated[0].cells]
        of_day = of_day if of_day == [stamps] or all(map(timestamps.is_date_alone, set(dates))) else []
        dates = dates if of_day else dated[0].cells
    elif {"year", "month", "day"} <= set(parts):
        dated = [parts[name] for name in ("year", "month", "day")]
        years = [f"{year:g}" for year in timestamps.add_century(parse_numbers(dated[0], lines), request)]
        dates = _joined("-", years, dated[1].cells, dated[2].cells)
    else:
        raise InputError("it has times of day but no dates; name the column of both with --column time=NAME")
    if not of_day:
        return dated, dates
    clocks = _joined(":", *(one.cells for one in of_day))
    if len(of_day) == 1 and any(re.fullmatch(r"\d{3,4}", one) for one in clocks):  # 930 is 09:30
        clocks = [f"{one.zfill(4)[:2]}:{one.zfill(4)[2:]}" if one.isdigit() else one for one in clocks]
    return dated + of_day, [f"{date} {time}" for date, time in zip(dates, clocks, strict=True)]


def _names_a_zone(unit: str) -> bool:
    """Not a pattern such as yyyy-mm-dd, or a unit."""
    words = r"iso\W*(8601)?|yr|mo|dy|hr|mn|min|sec|date|time|datetime|units?|ts"
    return not re.fullmatch(rf"[ymdhsta\W]*|{words}", unit, re.I) or bool(re.fullmatch("[AHMS][SD]T", unit))


def _joined(joint: str, *columns: list[str]) -> list[str]:
    rows = zip(*columns, strict=True)
    return [joint.join(cell.removesuffix(".0").zfill(2) if cell else "?" for cell in row) for row in rows]
