"""Plain tables: a series at one place, or an altimeter track."""

import re
from dataclasses import dataclass

import numpy as np

from swellmark.domain import cells
from swellmark.domain.records import BuoySeries, Hindcast, NodeSeries, Reading, Track
from swellmark.domain.variables import SERIES
from swellmark.readers.buoy import station_records
from swellmark.readers.context import UNNAMED, Request
from swellmark.readers.conventions import flag_schemes, sorting, variable_names
from swellmark.readers.conventions.flag_schemes import OCEANSITES, QARTOD
from swellmark.readers.conventions.units import Conversion, as_series
from swellmark.readers.tables import header_metadata, time_columns
from swellmark.readers.tables.header_metadata import Producer
from swellmark.readers.tables.layout import Column, Table, find_column, find_table
from swellmark.readers.tables.numbers import parse_numbers
from swellmark.util.errors import InputError
from swellmark_models import flags
from swellmark_models.arrays import Floats, Ints, Times, seconds

TRACK_SOURCE = "table"
TRACK_COLUMNS = {"hs": "hs_raw", "wind": "wind_raw", "sigma0": "sigma0"}
TRACK_GAP_STEPS = 5
_MOST_RAIN_M = 0.5
_FLAGS_OF_ALL_WAVES = ("wavequalitycontrol", "waveflagprimary")
_COPERNICUS_FLAGS = r"(V[A-Z0-9]{3,4}|WSPD|WDIR)_QC"
_IDENTIFIERS = ("station", "stationid", "site", "buoy", "node", "point", "mission", "satellite", "spotterid")
# Alone, each of these names could mean either of two things.
_DOUBTFUL = {
    "wdir": ("dir", "wind_dir"),
    "u10": ("wind",),
    "period": ("tp", "tm"),
    "waveperiod": ("tp", "tm"),
}


@dataclass(frozen=True)
class Parsed:
    table: Table
    columns: dict[str, Column]
    time: Times
    producer: Producer
    request: Request

    def values(self, *roles: str) -> dict[str, Floats]:
        return {role: self._column(role) for role in roles if role in self.columns}

    def measured(self, *roles: str) -> dict[str, Floats]:
        values = self.values(*roles)
        if not values:
            titles = ", ".join(column.title for column in self.table.columns[:12])
            raise InputError(f"none of its columns ({titles}) is hs or wind; name one with --column hs=NAME")
        if all(np.isnan(column).all() for column in values.values()):
            raise InputError("every value in it is missing; export it again")
        return as_series(values)

    @property
    def period_kind(self) -> str | None:
        if "tm" not in self.columns:
            return None
        return variable_names.period_kind(self.columns["tm"].name) or self.producer.period_kind

    def _column(self, role: str) -> Floats:
        column = self.columns[role]
        unit = column.unit or header_metadata.unit(self.table, role, column, self.request)
        stated = (
            header_metadata.convention(self.table, column, self.producer, self.request)
            if role == "dir"
            else None
        )
        convert = Conversion.of(role, column.title, unit, self.request, stated)
        return convert(parse_numbers(column, self.table.lines, role in SERIES and SERIES[role].is_direction))


def parse(text: str, request: Request, several: str = "") -> Parsed:
    """`several` is a column that may tell different series apart."""
    table = find_table(text, request.options.columns)
    producer = header_metadata.producer_of(table)
    for column in (one for one in table.columns if variable_names.simplify(one.name) != several):
        if (
            variable_names.simplify(column.name) in _IDENTIFIERS
            and len(names := set(column.cells) - {""}) > 1
        ):
            raise InputError(f"{column.title!r} takes {len(names)} values; split it into one file for each")
    columns = _assign_roles(table, producer, request)
    for remark in table.remarks:
        request.warn(remark)
    last = table.columns[-1]
    if (
        table.ends_mid_line
        and last in columns.values()
        and len(last.cells[-1]) < max(map(len, last.cells[-5:]))
    ):
        request.warn(f"it ends in {last.cells[-1]!r} with no line ending; check that it was not cut short")
    time = time_columns.read(table, columns.get("time"), producer, request)
    return Parsed(table, columns, time, producer, request)


def read(text: str, request: Request) -> Reading:
    options, parsed = request.options, parse(text, request)
    used, form = options.given(), parsed.producer.form
    request.ignore("region")
    if options.mission:
        request.ignore("lat", "depth", "anemometer_height")
        return Reading(
            "track-table", f"mission {options.mission}", _track(parsed, options.mission, request), used
        )
    if not request.station and (name := request.hindcast or parsed.producer.hindcast):
        request.ignore("anemometer_height")
        node = _node(parsed, request)
        return Reading(
            form, f"hindcast {name}", Hindcast(name, lambda: iter([node]), parsed.period_kind), used
        )
    if not request.station:
        request.lacks(
            "a table does not say whose data it is; pass --station ID, --hindcast NAME or --mission NAME"
        )
    station = request.station or UNNAMED
    return Reading(form, f"station {station}", _buoy(parsed, station, request), used)


def _assign_roles(table: Table, producer: Producer, request: Request) -> dict[str, Column]:
    chosen = {}
    for role, title in request.options.columns.items():
        if (column := find_column(table.columns, title)) is None:
            titles = ", ".join(one.title for one in table.columns[:20])
            raise InputError(f"it has no column {title!r} for --column {role}; choose from {titles}")
        chosen[role] = column.title
    if request.hindcast and request.to_be_corrected:
        raw = variable_names.raw_names([one.name for one in table.columns], chosen, request.warn)
        chosen |= {role: next(one.title for one in table.columns if one.name == raw[role]) for role in raw}
    for column in table.columns if producer.suffix else ():
        column.name = re.sub(producer.suffix, "", column.name)
    by_title = {one.title: one for one in table.columns}
    meanings = {title: variable_names.role_of(one.name) for title, one in by_title.items()}
    if "tp" in by_title and "tp" not in chosen and _is_precipitation(by_title["tp"], table):
        request.warn("'tp' is too small for a period, and was not read; in ERA5 it is the precipitation")
        del meanings["tp"]
    titles_of = variable_names.assign(meanings, chosen, (*variable_names.ROLES, "sigma0"))
    for column in table.columns:
        if column.title in titles_of.values() and column is not by_title[column.title]:
            raise InputError(f"two columns have the title {column.title!r}; rename or remove one")
        roles = _DOUBTFUL.get(variable_names.simplify(column.name), ())
        if column.title not in titles_of.values() and roles and not set(roles) & set(titles_of):
            ways = " or ".join(f"--column {role}={column.title}" for role in roles)
            request.warn(f"{column.title!r} can mean two things and was not read; to read it, pass {ways}")
    return {role: by_title[title] for role, title in titles_of.items()}


def _is_precipitation(column: Column, table: Table) -> bool:
    values = parse_numbers(column, table.lines)
    return bool((values > 0).any() and np.nanmax(values) < _MOST_RAIN_M)


def _places(parsed: Parsed) -> tuple[Floats, Floats]:
    """Of each row: from its columns, or else from the lines above the header."""
    values = parsed.values("lat", "lon")
    if len(values) < 2:
        lat, lon = header_metadata.position(parsed.table) or (np.nan, np.nan)
        values = {"lat": np.full(parsed.time.size, lat), "lon": np.full(parsed.time.size, lon)}
    if station_records.has_moved(values["lat"], values["lon"]) and not parsed.producer.drifts:
        raise InputError(
            "its position moves by over 5 km; split it into one file for each place, "
            "or pass --mission if it is an altimeter track"
        )
    return values["lat"], values["lon"]


def _flags(parsed: Parsed, roles: tuple[str, ...], request: Request) -> dict[str, Ints]:
    """For these roles, from the columns whose scheme is known: ours, AODN's, CDIP's and Copernicus's."""
    found: dict[str, Ints] = {}
    roles = tuple(role for role in roles if role in parsed.columns)
    for column in (one for one in parsed.table.columns if re.search(r"flag|qc|qual", one.name, re.I)):
        name, lines = variable_names.simplify(column.name), parsed.table.lines
        if ours := [role for role in roles if name == f"{role}flag"]:
            values = np.nan_to_num(parse_numbers(column, lines), nan=flags.MISSING)
            if (odd := values[~np.isin(values, flags.ALL)]).size:
                raise InputError(
                    f"{column.title!r} has {odd[0]:g}; use IMOS's flags {flags.ALL}, or remove it"
                )
            found[ours[0]] = values.astype(np.int8)
        elif name in _FLAGS_OF_ALL_WAVES and (waves := [one for one in roles if "wind" not in one]):
            found |= dict.fromkeys(waves, flag_schemes.translate(parse_numbers(column, lines), QARTOD))
        elif re.fullmatch(_COPERNICUS_FLAGS, column.name) and roles:
            for role in (one for one in roles if column.name == f"{parsed.columns[one].name}_QC"):
                found[role] = flag_schemes.translate(parse_numbers(column, lines), OCEANSITES)
        elif name not in (f"{role}flag" for role in SERIES) or not roles:
            request.warn(f"the flags in {column.title!r} were not used; remove bad rows before ingesting")
    return found


def _buoy(parsed: Parsed, station: str, request: Request) -> BuoySeries:
    return station_records.series(
        station,
        parsed.time,
        parsed.measured(*variable_names.MEASURED),
        request,
        place=_places(parsed),
        flags=_flags(parsed, tuple(SERIES), request),
        period_kind=parsed.period_kind,
        wind_at_10_m_unless_known=True,
    )


def _node(parsed: Parsed, request: Request) -> NodeSeries:
    values, (lat, lon) = parsed.measured(*variable_names.MEASURED), _places(parsed)
    known = station_records.has_fix(lat, lon)
    position = request.place_node(station_records.middle(lat[known], lon[known]) if known.any() else None)
    _flags(parsed, (), request)
    rows = sorting.time_order(parsed.time, values, request)
    kept = {name: column[rows] for name, column in values.items()}
    return NodeSeries(*position, parsed.time[rows], kept, request.options.depth)


def _track(parsed: Parsed, mission: str, request: Request) -> Track:
    place = parsed.values("lat", "lon")
    if len(place) < 2:
        raise InputError(
            "a track needs lat and lon columns; name them with --column lat=NAME --column lon=NAME"
        )
    values = {TRACK_COLUMNS[role]: column for role, column in parsed.measured(*TRACK_COLUMNS).items()}
    rows = sorting.track_order(parsed.time, place["lat"], place["lon"], values, request)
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
