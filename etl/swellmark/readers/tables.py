"""Plain tables: a series at one place, or an altimeter track."""

import re
from dataclasses import dataclass, replace

import numpy as np

from swellmark.readers import clock, tidy, vocabulary
from swellmark.readers.numbers import parse_numbers, parse_variable
from swellmark.readers.request import Request
from swellmark.readers.table_layout import Column, Table, find_column, find_table, time_parts
from swellmark.shared import cells
from swellmark.shared.errors import InputError
from swellmark.shared.options import COLUMN_ROLES
from swellmark.shared.records import BuoySeries, Hindcast, NodeSeries, Reading, Track
from swellmark.shared.variables import SERIES
from swellmark_models import flags
from swellmark_models.arrays import Floats, Ints, Times, seconds
from swellmark_models.circular import wrap_180

TRACK_SOURCE = "table"
TRACK_COLUMNS = {"hs": "hs_raw", "wind": "wind_raw", "sigma0": "sigma0"}
TRACK_GAP_STEPS = 5
MAX_WATCH_CIRCLE_DEGREES = 0.05
_ZONE_TITLES = ("timezone", "utcoffset")
_IDENTIFIERS = ("station", "stationid", "site", "buoy", "node", "point", "mission", "satellite")


@dataclass(frozen=True)
class Parsed:
    table: Table
    columns: dict[str, Column]
    time: Times

    def values(self, *roles: str) -> dict[str, Floats]:
        present = [role for role in roles if role in self.columns]
        return {role: parse_variable(role, self.columns[role], self.table.lines) for role in present}

    def measured(self, *roles: str) -> dict[str, Floats]:
        values = self.values(*roles)
        if not values:
            titles = ", ".join(column.title for column in self.table.columns[:12])
            raise InputError(
                f"none of its columns ({titles}) is {' or '.join(roles)}; name one with --column hs=NAME"
            )
        if all(np.isnan(column).all() for column in values.values()):
            raise InputError("every value in it is missing; export it again")
        return values

    @property
    def period_kind(self) -> str | None:
        return vocabulary.period_kind(self.columns["tm"].name) if "tm" in self.columns else None


def parse(text: str, request: Request, several: str = "") -> Parsed:
    """`several` is a column that may tell different series apart."""
    table = find_table(text, request.options.columns)
    for column in (one for one in table.columns if vocabulary.simplify(one.name) != several):
        if vocabulary.simplify(column.name) in _IDENTIFIERS and len(names := set(column.cells) - {""}) > 1:
            raise InputError(f"{column.title!r} takes {len(names)} values; split it into one file for each")
    columns = _assign_roles(table, request)
    last = table.columns[-1]
    if (
        table.ends_mid_line
        and last in columns.values()
        and len(last.cells[-1]) < max(map(len, last.cells[-5:]))
    ):
        request.warn(f"it ends in {last.cells[-1]!r} with no line ending; check that it was not cut short")
    return Parsed(table, columns, _times(table, columns.get("time"), request))


def read(text: str, request: Request) -> Reading:
    options, parsed = request.options, parse(text, request)
    used = options.given()
    if options.mission:
        request.ignore("lat", "depth", "anemometer_height")
        return Reading(
            "track-table", f"mission {options.mission}", _track(parsed, options.mission, request), used
        )
    if station := request.station:
        return Reading("series-table", f"station {station}", _buoy(parsed, station, request), used)
    if name := request.hindcast:
        request.ignore("anemometer_height")
        node = _node(parsed, request)
        hindcast = Hindcast(name, lambda: iter([node]), parsed.period_kind)
        return Reading("series-table", f"hindcast {name}", hindcast, used)
    raise InputError(
        "a table does not say whose data it is; pass --station ID, --hindcast NAME or --mission NAME"
    )


def _assign_roles(table: Table, request: Request) -> dict[str, Column]:
    columns = {}
    for role, title in request.options.columns.items():
        if (column := find_column(table.columns, title)) is None:
            titles = ", ".join(one.title for one in table.columns[:20])
            raise InputError(f"it has no column {title!r} for --column {role}; choose from {titles}")
        columns[role] = column
    if request.hindcast:
        raw = vocabulary.raw_names([one.name for one in table.columns], columns, request.warn)
        columns |= {
            role: next(one for one in table.columns if one.name == name) for role, name in raw.items()
        }
    free = [one for one in table.columns if not any(one is taken for taken in columns.values())]
    for role in COLUMN_ROLES:
        known = [
            (one, found[1]) for one in free if (found := vocabulary.role_of(one.name)) and found[0] == role
        ]
        if role in columns or not known:
            continue
        tiers = {one.title: tier for one, tier in known}
        if len(tiers) < len(known):
            raise InputError(f"two columns for {role} have the same title; rename or remove one")
        columns[role] = next(one for one, _ in known if one.title == vocabulary.choose(role, tiers))
    return columns


def _times(table: Table, stamps: Column | None, request: Request) -> Times:
    parts = time_parts([column for column in table.columns if column is not stamps])
    zone = next((one.unit for one in (stamps, *parts.values()) if one and _names_a_zone(one.unit)), "")
    zone = zone or _zone_stated_elsewhere(table)
    clock_only = stamps and re.fullmatch(r"\d\d?:\d\d.*|\d{1,4}", stamps.cells[0])
    if stamps and not (clock_only and parts):
        return clock.parse_times(stamps.cells, table.lines, zone, request)
    if "date" in parts:
        dates = parts["date"].cells
    elif {"year", "month", "day"} <= set(parts):
        dates = _joined("-", parts["year"], parts["month"], parts["day"])
    else:
        raise InputError("it has times of day but no dates; name the column of both with --column time=NAME")
    of_day = [parts[name] for name in ("hour", "minute", "second") if name in parts]
    clocks = stamps.cells if stamps else _joined(":", *of_day) if "hour" in parts else [""] * len(dates)
    joined = [f"{date} {time}".strip() for date, time in zip(dates, clocks, strict=True)]
    return clock.parse_times(joined, table.lines, zone, request)


def _zone_stated_elsewhere(table: Table) -> str:
    """In a column of its own, or in a line above the header."""
    stated = set()
    for column in (one for one in table.columns if vocabulary.simplify(one.name) in _ZONE_TITLES):
        stated |= set(column.cells) - {""}
    for line in table.preamble if not stated else ():
        stated |= set(
            re.findall(r"time.?zone[\s\"]*[:=,;\t][\s\"]*([^\s,;\"]+(?: ?[+-] ?[\d:]+)?)", line, re.I)
        )
    return " and ".join(sorted(stated))


def _names_a_zone(unit: str) -> bool:
    """Not a pattern such as yyyy-mm-dd, or a unit."""
    pattern = re.fullmatch(r"[ymdhst\W]*|iso\W*(8601)?|yr|mo|dy|hr|mn|date|time|datetime", unit, re.I)
    return not pattern or unit.upper() in ("HST", "MST", "MDT", "HDT", "SST")


def _joined(joint: str, *columns: Column) -> list[str]:
    rows = zip(*(column.cells for column in columns), strict=True)
    return [joint.join(cell.removesuffix(".0").zfill(2) if cell else "?" for cell in row) for row in rows]


def _position(parsed: Parsed) -> tuple[float, float] | None:
    values = parsed.values("lat", "lon")
    known = ~np.isnan(values["lat"] + values["lon"]) if len(values) == 2 else np.zeros(0, bool)
    if not known.any():
        return None
    lat, lon = values["lat"][known], values["lon"][known]
    if (np.abs(lat) > 90).any() or (lon < -180).any() or (lon > 360).any():
        raise InputError("its latitudes or longitudes are impossible; check that the columns are not swapped")
    east = wrap_180(lon - lon[0])
    if max(np.ptp(lat), np.ptp(east) * np.cos(np.radians(lat[0]))) > MAX_WATCH_CIRCLE_DEGREES:
        raise InputError(
            "its position moves by over 5 km; split it into one file for each place, "
            "or pass --mission if it is an altimeter track"
        )
    return round(float(np.median(lat)), 6), round(float(wrap_180(np.asarray(lon[0] + np.median(east)))), 6)


def _flags(parsed: Parsed, roles: tuple[str, ...], request: Request) -> dict[str, Ints]:
    """Columns `hs_flag` and `wind_flag`, as swellmark writes them. Other flags follow unknown schemes."""
    found: dict[str, Ints] = {}
    for column in parsed.table.columns:
        role = next((role for role in roles if vocabulary.simplify(column.name) == f"{role}flag"), None)
        if role:
            values = np.nan_to_num(parse_numbers(column, parsed.table.lines), nan=flags.MISSING)
            if (odd := values[~np.isin(values, flags.ALL)]).size:
                raise InputError(
                    f"{column.title!r} has {odd[0]:g}; use IMOS's flags {flags.ALL}, or remove it"
                )
            found[role] = values.astype(np.int8)
        elif re.search(r"flag|qc|qual", column.name, re.I):
            request.warn(f"the flags in {column.title!r} were not used; remove bad rows before ingesting")
    return found


def _buoy(parsed: Parsed, station: str, request: Request) -> BuoySeries:
    values = parsed.measured(*SERIES)
    rows = tidy.time_order(parsed.time, values, request)
    placement = tidy.placement(station, parsed.time[rows], _position(parsed), request)
    return BuoySeries(
        parsed.time[rows],
        {name: column[rows] for name, column in values.items()},
        replace(placement, wind_at_10_m_unless_known="wind" in values),
        {name: column[rows] for name, column in _flags(parsed, ("hs", "wind"), request).items()},
        parsed.period_kind,
    )


def _node(parsed: Parsed, request: Request) -> NodeSeries:
    position = request.position(_position(parsed))
    if position is None:
        raise InputError("it does not say where the node is; pass --lat and --lon")
    values = parsed.measured(*SERIES)
    _flags(parsed, (), request)
    rows = tidy.time_order(parsed.time, values, request)
    kept = {name: column[rows] for name, column in values.items()}
    return NodeSeries(*position, parsed.time[rows], kept, request.options.depth)


def _track(parsed: Parsed, mission: str, request: Request) -> Track:
    place = parsed.values("lat", "lon")
    if len(place) < 2:
        raise InputError(
            "a track needs lat and lon columns; name them with --column lat=NAME --column lon=NAME"
        )
    values = {TRACK_COLUMNS[role]: column for role, column in parsed.measured(*TRACK_COLUMNS).items()}
    rows = tidy.track_order(parsed.time, place["lat"], place["lon"], values, request)
    time = parsed.time[rows]
    step = min(float(np.median(np.diff(seconds(time)))), 12.0) if time.size > 1 else 1.0
    producer_flags = _flags(parsed, ("hs", "wind"), request)
    return Track(
        mission,
        TRACK_SOURCE,
        time,
        *cells.stored_position(place["lat"][rows], place["lon"][rows]),
        {name: column[rows] for name, column in values.items()},
        max_gap_s=TRACK_GAP_STEPS * step,
        rejected={
            TRACK_COLUMNS[role]: ~np.isin(given[rows], flags.USABLE) for role, given in producer_flags.items()
        },
    )
