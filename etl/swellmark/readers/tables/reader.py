"""Plain tables: a series at one place, or an altimeter track."""

import re
from dataclasses import dataclass

import numpy as np

from swellmark.domain import cells
from swellmark.domain.records import BuoySeries, Hindcast, NodeSeries, ParsedFile, Track
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.readers.buoy import station_records
from swellmark.readers.context import UNNAMED, ReadContext
from swellmark.readers.conventions import flag_schemes, sorting, variable_names
from swellmark.readers.conventions.flag_schemes import OCEANSITES, QARTOD
from swellmark.readers.conventions.units import UnitConversion, derive_series_variables
from swellmark.readers.tables import header_metadata, time_columns
from swellmark.readers.tables.header_metadata import TableProducer
from swellmark.readers.tables.layout import TableColumn, TextTable, find_column, find_table
from swellmark.readers.tables.numbers import parse_numbers
from swellmark.util.errors import InputError
from swellmark_models import flags
from swellmark_models.arrays import Floats, Ints, Times, to_seconds

TRACK_SOURCE = "table"
TRACK_COLUMNS = {"hs": "hs_raw", "wind": "wind_raw", "sigma0": "sigma0"}
TRACK_GAP_STEPS = 5
_MAX_RAIN_M = 0.5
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
class ParsedTable:
    table: TextTable
    columns: dict[str, TableColumn]
    time: Times
    producer: TableProducer
    request: ReadContext

    def read_values(self, *roles: str) -> dict[str, Floats]:
        return {role: self._column(role) for role in roles if role in self.columns}

    def read_measurements(self, *roles: str) -> dict[str, Floats]:
        values = self.read_values(*roles)
        if not values:
            titles = ", ".join(column.title for column in self.table.columns[:12])
            raise InputError(f"none of its columns ({titles}) is hs or wind; name one with --column hs=NAME")
        if all(np.isnan(column).all() for column in values.values()):
            raise InputError("every value in it is missing; export it again")
        return derive_series_variables(values)

    @property
    def period_kind(self) -> str | None:
        if "tm" not in self.columns:
            return None
        return variable_names.find_period_kind(self.columns["tm"].name) or self.producer.period_kind

    def _column(self, role: str) -> Floats:
        column = self.columns[role]
        unit = column.unit or header_metadata.find_unit(self.table, role, column, self.request)
        stated = (
            header_metadata.find_direction_convention(self.table, column, self.producer, self.request)
            if role == "dir"
            else None
        )
        convert = UnitConversion.for_variable(role, column.title, unit, self.request, stated)
        return convert(
            parse_numbers(
                column,
                self.table.line_numbers,
                role in SERIES_VARIABLES and SERIES_VARIABLES[role].is_direction,
            )
        )


def parse_table(text: str, request: ReadContext, series_column: str = "") -> ParsedTable:
    """`several` is a column that may tell different series apart."""
    table = find_table(text, request.options.columns)
    producer = header_metadata.find_producer(table)
    for column in (one for one in table.columns if variable_names.normalise_name(one.name) != series_column):
        if (
            variable_names.normalise_name(column.name) in _IDENTIFIERS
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
    time = time_columns.read_times(table, columns.get("time"), producer, request)
    return ParsedTable(table, columns, time, producer, request)


def read_table(text: str, request: ReadContext) -> ParsedFile:
    options, parsed = request.options, parse_table(text, request)
    used, form = options.explicit_values(), parsed.producer.format
    request.warn_unused("region")
    if options.mission:
        request.warn_unused("lat", "depth", "anemometer_height")
        return ParsedFile(
            "track-table", f"mission {options.mission}", _track(parsed, options.mission, request), used
        )
    if not request.station and (name := request.hindcast or parsed.producer.hindcast):
        request.warn_unused("anemometer_height")
        node = _node(parsed, request)
        return ParsedFile(
            form, f"hindcast {name}", Hindcast(name, lambda: iter([node]), parsed.period_kind), used
        )
    if not request.station:
        request.report_missing(
            "a table does not say whose data it is; pass --station ID, --hindcast NAME or --mission NAME"
        )
    station = request.station or UNNAMED
    return ParsedFile(form, f"station {station}", _buoy(parsed, station, request), used)


def _assign_roles(table: TextTable, producer: TableProducer, request: ReadContext) -> dict[str, TableColumn]:
    chosen = {}
    for role, title in request.options.columns.items():
        if (column := find_column(table.columns, title)) is None:
            titles = ", ".join(one.title for one in table.columns[:20])
            raise InputError(f"it has no column {title!r} for --column {role}; choose from {titles}")
        chosen[role] = column.title
    if request.hindcast and request.to_be_corrected:
        raw = variable_names.find_raw_names([one.name for one in table.columns], chosen, request.warn)
        chosen |= {role: next(one.title for one in table.columns if one.name == raw[role]) for role in raw}
    for column in table.columns if producer.suffix else ():
        column.name = re.sub(producer.suffix, "", column.name)
    by_title = {one.title: one for one in table.columns}
    meanings = {title: variable_names.find_role(one.name) for title, one in by_title.items()}
    if "tp" in by_title and "tp" not in chosen and _is_precipitation(by_title["tp"], table):
        request.warn("'tp' is too small for a period, and was not read; in ERA5 it is the precipitation")
        del meanings["tp"]
    titles_of = variable_names.assign_roles(meanings, chosen, (*variable_names.ROLES, "sigma0"))
    for column in table.columns:
        if column.title in titles_of.values() and column is not by_title[column.title]:
            raise InputError(f"two columns have the title {column.title!r}; rename or remove one")
        roles = _DOUBTFUL.get(variable_names.normalise_name(column.name), ())
        if column.title not in titles_of.values() and roles and not set(roles) & set(titles_of):
            ways = " or ".join(f"--column {role}={column.title}" for role in roles)
            request.warn(f"{column.title!r} can mean two things and was not read; to read it, pass {ways}")
    return {role: by_title[title] for role, title in titles_of.items()}


def _is_precipitation(column: TableColumn, table: TextTable) -> bool:
    values = parse_numbers(column, table.line_numbers)
    return bool((values > 0).any() and np.nanmax(values) < _MAX_RAIN_M)


def _places(parsed: ParsedTable) -> tuple[Floats, Floats]:
    """Of each row: from its columns, or else from the lines above the header."""
    values = parsed.read_values("lat", "lon")
    if len(values) < 2:
        lat, lon = header_metadata.find_position(parsed.table) or (np.nan, np.nan)
        values = {"lat": np.full(parsed.time.size, lat), "lon": np.full(parsed.time.size, lon)}
    if station_records.has_moved(values["lat"], values["lon"]) and not parsed.producer.drifts:
        raise InputError(
            "its position moves by over 5 km; split it into one file for each place, "
            "or pass --mission if it is an altimeter track"
        )
    return values["lat"], values["lon"]


def _flags(parsed: ParsedTable, roles: tuple[str, ...], request: ReadContext) -> dict[str, Ints]:
    """For these roles, from the columns whose scheme is known: ours, AODN's, CDIP's and Copernicus's."""
    found: dict[str, Ints] = {}
    roles = tuple(role for role in roles if role in parsed.columns)
    for column in (one for one in parsed.table.columns if re.search(r"flag|qc|qual", one.name, re.I)):
        name, lines = variable_names.normalise_name(column.name), parsed.table.line_numbers
        if ours := [role for role in roles if name == f"{role}flag"]:
            values = np.nan_to_num(parse_numbers(column, lines), nan=flags.MISSING)
            if (odd := values[~np.isin(values, flags.ALL)]).size:
                raise InputError(
                    f"{column.title!r} has {odd[0]:g}; use IMOS's flags {flags.ALL}, or remove it"
                )
            found[ours[0]] = values.astype(np.int8)
        elif name in _FLAGS_OF_ALL_WAVES and (waves := [one for one in roles if "wind" not in one]):
            found |= dict.fromkeys(waves, flag_schemes.translate_flags(parse_numbers(column, lines), QARTOD))
        elif re.fullmatch(_COPERNICUS_FLAGS, column.name) and roles:
            for role in (one for one in roles if column.name == f"{parsed.columns[one].name}_QC"):
                found[role] = flag_schemes.translate_flags(parse_numbers(column, lines), OCEANSITES)
        elif name not in (f"{role}flag" for role in SERIES_VARIABLES) or not roles:
            request.warn(f"the flags in {column.title!r} were not used; remove bad rows before ingesting")
    return found


def _buoy(parsed: ParsedTable, station: str, request: ReadContext) -> BuoySeries:
    return station_records.build_series(
        station,
        parsed.time,
        parsed.read_measurements(*variable_names.MEASURED_ROLES),
        request,
        positions=_places(parsed),
        flags=_flags(parsed, tuple(SERIES_VARIABLES), request),
        period_kind=parsed.period_kind,
        wind_at_10_m_unless_known=True,
    )


def _node(parsed: ParsedTable, request: ReadContext) -> NodeSeries:
    values, (lat, lon) = parsed.read_measurements(*variable_names.MEASURED_ROLES), _places(parsed)
    known = station_records.has_fix(lat, lon)
    position = request.resolve_node_position(
        station_records.median_position(lat[known], lon[known]) if known.any() else None
    )
    _flags(parsed, (), request)
    rows = sorting.sort_by_time(parsed.time, values, request)
    kept = {name: column[rows] for name, column in values.items()}
    return NodeSeries(*position, parsed.time[rows], kept, request.options.depth)


def _track(parsed: ParsedTable, mission: str, request: ReadContext) -> Track:
    place = parsed.read_values("lat", "lon")
    if len(place) < 2:
        raise InputError(
            "a track needs lat and lon columns; name them with --column lat=NAME --column lon=NAME"
        )
    values = {
        TRACK_COLUMNS[role]: column for role, column in parsed.read_measurements(*TRACK_COLUMNS).items()
    }
    rows = sorting.sort_track(parsed.time, place["lat"], place["lon"], values, request)
    time = parsed.time[rows]
    step = min(float(np.median(np.diff(to_seconds(time)))), 12.0) if time.size > 1 else 1.0
    producer_flags = _flags(parsed, ("hs", "wind"), request)
    return Track(
        mission,
        TRACK_SOURCE,
        time,
        *cells.round_to_stored_position(place["lat"][rows], place["lon"][rows]),
        {name: column[rows] for name, column in values.items()},
        max_gap_s=TRACK_GAP_STEPS * step,
        rejected={
            TRACK_COLUMNS[role]: ~np.isin(given[rows], flags.USABLE) for role, given in producer_flags.items()
        },
    )
