"""Read a plain table as a buoy's series, a hindcast node or an altimeter track."""

from dataclasses import dataclass

import numpy as np

from swellmark.config.read_options import DirectionConvention
from swellmark.domain.cells import round_to_stored_position
from swellmark.domain.records import BuoySeries, Hindcast, NodeSeries, ParsedFile, Track
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.readers.buoy import station_records
from swellmark.readers.context import UNNAMED, ReadContext
from swellmark.readers.conventions import sorting, variable_names
from swellmark.readers.conventions.units import (
    UnitConversion,
    derive_series_variables,
    infer_convention_from_name,
)
from swellmark.readers.statements.account import Note, UnsettledError
from swellmark.readers.statements.statement import Topic, Weight
from swellmark.readers.tables import time_columns
from swellmark.readers.tables.columns import TableColumn
from swellmark.readers.tables.flag_columns import FlagReader
from swellmark.readers.tables.layout import TextTable, find_table
from swellmark.readers.tables.notes import find_position, gather_statements, list_notes
from swellmark.readers.tables.numbers import parse_numbers
from swellmark.readers.tables.producers import UNKNOWN_PRODUCER, TableProducer, find_producer
from swellmark.readers.tables.roles import assign_roles
from swellmark.readers.tables.stations import require_single_station
from swellmark.readers.tables.titles import only_qualifies, recognise_name
from swellmark.readers.tables.unread_columns import warn_of_unread_columns, warn_of_unread_position
from swellmark.util.errors import InputError
from swellmark_models import flags
from swellmark_models.arrays import Floats, Ints, Times, to_seconds

TRACK_PRODUCT = "table"
TRACK_COLUMNS = {"hs": "hs_raw", "wind": "wind_raw", "sigma0": "sigma0"}
"""The stored column for each role in a track."""
TRACK_GAP_STEPS = 5
"""A track is taken to be unbroken across a gap of up to this many of its usual steps."""
_MAX_TRACK_STEP_S = 12.0
_STANDARD_WIND_HEIGHT_M = 10.0


@dataclass(frozen=True)
class ParsedTable:
    """A table whose times are read and whose columns have their roles. Values are read on demand."""

    table: TextTable
    columns: dict[str, TableColumn]
    """By role."""
    time: Times
    """Of each row, in UTC and in the file's order."""
    notes: list[Note]
    producer: TableProducer
    context: ReadContext

    def read_values(self, *roles: str) -> dict[str, Floats]:
        """Read those of the roles that the table has, in our units and conventions."""
        return {role: self._read_column(role) for role in roles if role in self.columns}

    def read_measurements(self, *roles: str) -> dict[str, Floats]:
        """Read these roles as the variables of a series. Refuse a table with no value in any of them."""
        values = self.read_values(*roles)
        if not values:
            titles = ", ".join(column.title for column in self.table.columns[:12])
            raise InputError(f"none of its columns ({titles}) is hs or wind; name one with --column hs=NAME")
        if all(np.isnan(column).all() for column in values.values()):
            raise InputError("every value in it is missing; export it again")
        return derive_series_variables(values)

    @property
    def period_kind(self) -> str | None:
        """Which mean period `tm` is, if its name or the table's producer says."""
        if "tm" not in self.columns:
            return None
        return (
            variable_names.get_period_kind(recognise_name(self.columns["tm"].name))
            or self.producer.period_kind
        )

    def read_flags(self, *roles: str) -> dict[str, Ints]:
        """Read the quality flags of these roles as IMOS flags, and warn of flags that cannot be used."""
        reader = FlagReader(self.table, self.columns, self.notes, self.producer, self.context)
        quality_flags = reader.read(roles)
        if self.producer is UNKNOWN_PRODUCER:
            warn_of_unread_columns(self.table, set(self.columns), self.context)
        return quality_flags

    def resolve_wind_height(self) -> float | None:
        """Return the height of the wind in metres, if the table has a wind and it or an option gives one."""
        if not {"wind", "wind_east"} & set(self.columns):
            return None
        height = self.context.resolve(Topic.HEIGHT, "wind", assumed=f"{_STANDARD_WIND_HEIGHT_M:g}")
        is_assumed = self.context.account.conventions[Topic.HEIGHT, "wind"].source == "assumption"
        return None if is_assumed else float(height)

    def _read_column(self, role: str) -> Floats:
        column = self.columns[role]
        is_direction = role in SERIES_VARIABLES and SERIES_VARIABLES[role].is_direction
        values = parse_numbers(column, self.table.line_numbers, is_direction)
        # What a title such as `Dir (deg, coming from)` says is in the account already.
        is_interpreted = not variable_names.is_unit_of(role, column.unit) and only_qualifies(
            role, column.unit
        )
        unit = "" if is_interpreted else column.unit
        is_west = role == "lon" and self.producer.is_west_positive and not unit and (values > 0).any()
        if is_west and role not in self.context.options.units:
            self.context.account.record(
                Topic.UNIT, role, "degrees west", "assumption", "as its producer has it"
            )
            return UnitConversion(role, factor=-1)(values)
        assumed = self._assume_convention(column) if role == "dir" else "from"
        convert = UnitConversion.for_variable(role, column.title, unit, self.context, assumed=assumed)
        self._check_conversion(convert, values)
        return convert(values)

    def _assume_convention(self, column: TableColumn) -> DirectionConvention:
        """Return what the wave directions' name or producer implies, with a warning if it will be used."""
        statements = self.context.account.find(Topic.DIRECTION, "dir")
        if self.context.options.directions or any(statement.weight > Weight.HINT for statement in statements):
            return "from"
        all_names = [other.name for other in self.table.columns]
        if convention := infer_convention_from_name(column.name, all_names, self.context):
            return convention
        if self.producer.directions:
            self.context.warn(
                f"its directions are taken as {self.producer.directions}, as its producer's are; if they are "
                "not, pass --directions from"
            )
        elif self.producer.caveat:
            self.context.warn(self.producer.caveat)
        return self.producer.directions or "from"

    def _check_conversion(self, convert: UnitConversion, values: Floats) -> None:
        """Warn where a conversion rests on prose. Refuse a north or a longitude that cannot be placed."""
        role, account = convert.role, self.context.account
        title = self.columns[role].title
        has_unit_option = role in self.context.options.units
        if convert.factor < 0 and (values < 0).any() and not has_unit_option:
            raise UnsettledError(
                f"{title!r} is negative, though it is said to count west or south; "
                f"pass --unit {role}={variable_names.suggest_units(role)}"
            )
        units = account.find(Topic.UNIT, role)
        if convert.factor != 1 and units and units[0].weight < Weight.ATTACHED and not has_unit_option:
            self.context.warn(
                f"{title!r} is read as {units[0].meaning}, as it says {units[0].quote()}; if that is wrong, "
                f"pass --unit {role}={variable_names.suggest_units(role)}"
            )
        directions = account.find(Topic.DIRECTION, role)
        is_from_a_note = directions and Weight.HINT < directions[0].weight < Weight.ATTACHED
        if (
            convert.convention != "from"
            and role == "dir"
            and is_from_a_note
            and not self.context.options.directions
        ):
            self.context.warn(
                f"{title!r} is read as {convert.convention}, as it says {directions[0].quote()}; if that is "
                "wrong, pass --directions from"
            )
        for north in account.find(Topic.NORTH, role)[:1]:
            doubt = f"it says {north.quote()}, so {title!r} is from {north.meaning} north"
            if role == "dir" and north.weight > Weight.HINT and not self.context.options.directions:
                raise UnsettledError(
                    f"{doubt}; turn it to true north, or pass --directions from to take it as it is"
                )
            self.context.warn(f"{doubt}, and is not turned to true north")


def read_table(text: str, context: ReadContext) -> ParsedFile:
    """Read a table as a track, a hindcast node or a buoy's series, as the options or its producer say."""
    parsed = parse_table(text, context)
    used_options = context.options.explicit_values()
    context.warn_unused("region")

    if mission := context.options.mission:
        context.warn_unused("lat", "depth", "anemometer_height")
        return ParsedFile("track-table", f"mission {mission}", _build_track(parsed, mission), used_options)

    hindcast_name = context.hindcast or parsed.producer.hindcast
    if hindcast_name and not context.station:
        if not context.account.find(Topic.HEIGHT, "wind"):
            context.warn_unused("anemometer_height")
        node = _build_node(parsed)
        hindcast = Hindcast(hindcast_name, lambda: iter([node]), parsed.period_kind)
        return ParsedFile(parsed.producer.format, f"hindcast {hindcast_name}", hindcast, used_options)

    if not context.station:
        context.report_missing(
            "a table does not say whose data it is; pass --station ID, --hindcast NAME or --mission NAME"
        )
    station = context.station or UNNAMED
    if context.options.station:
        context.account.record(Topic.STATION, None, station, "option")
    series = _build_buoy_series(parsed, station)
    return ParsedFile(parsed.producer.format, f"station {station}", series, used_options)


def parse_table(text: str, context: ReadContext, series_column: str = "") -> ParsedTable:
    """Find the table in a text, give its columns their roles, and read its times.

    A table of several series is refused, unless `series_column` names the column that tells them apart.
    """
    table = find_table(text, context.options.columns)
    notes = list_notes(table, context)
    producer = find_producer(table, notes)
    columns = assign_roles(table, notes, producer, context)
    require_single_station(table, list(columns.values()), series_column)
    for warning in table.warnings:
        context.warn(warning)
    last_column = table.columns[-1]
    if table.ends_mid_line and last_column in columns.values():
        _warn_if_cut_short(last_column, context)
    gather_statements(table, notes, columns, context)
    time, columns_of_time = time_columns.read_times(table, columns.get("time"), notes, producer, context)
    read_titles = {column.title for column in columns_of_time}
    context.account.unread.extend(
        column.title
        for column in table.columns
        if column.title and column.title not in read_titles and column not in columns.values()
    )
    return ParsedTable(table, columns, time, notes, producer, context)


def _warn_if_cut_short(column: TableColumn, context: ReadContext) -> None:
    """Warn if the file's last cell is shorter than those just above it."""
    last_cell = column.cells[-1]
    if len(last_cell) < max(map(len, column.cells[-5:])):
        context.warn(f"it ends in {last_cell!r} with no line ending; check that it was not cut short")


def _read_positions(parsed: ParsedTable) -> tuple[Floats, Floats]:
    """Return each row's latitude and longitude: from its columns, from above the header, or else NaN."""
    coordinates = parsed.read_values("lat", "lon")
    if len(coordinates) == 2:
        lat, lon = coordinates["lat"], coordinates["lon"]
    else:
        notes = parsed.notes + parsed.table.notes_among_records
        has_decimal_comma = parsed.table.delimiter != ","
        position = find_position(notes, parsed.context, has_decimal_comma)
        if position is None:
            warn_of_unread_position(parsed.table, parsed.context)
        lat, lon = (np.full(parsed.time.size, degrees) for degrees in position or (np.nan, np.nan))
    if station_records.has_moved(lat, lon) and not parsed.producer.drifts:
        raise InputError(
            "its position moves by over 5 km; split it into one file for each place, "
            "or pass --mission if it is an altimeter track"
        )
    return lat, lon


def _build_buoy_series(parsed: ParsedTable, station: str) -> BuoySeries:
    wind_height = parsed.resolve_wind_height()
    return station_records.build_series(
        station,
        parsed.time,
        parsed.read_measurements(*variable_names.MEASURED_ROLES),
        parsed.context,
        positions=_read_positions(parsed),
        flags=parsed.read_flags(*SERIES_VARIABLES),
        period_kind=parsed.period_kind,
        anemometer_m=wind_height,
        wind_at_10_m_unless_known=parsed.context.options.anemometer_height is not None
        or wind_height in (None, _STANDARD_WIND_HEIGHT_M),
    )


def _leave_out_wind_aloft(parsed: ParsedTable) -> None:
    """Leave a hindcast's wind unread, with a warning, unless it is at 10 m."""
    try:
        height = parsed.resolve_wind_height()
        if height in (None, _STANDARD_WIND_HEIGHT_M):
            return
        cause = f"it is at {height:g} m"
    except UnsettledError:
        cause = f"it says {parsed.context.account.find(Topic.HEIGHT, 'wind')[0].quote()}"
    parsed.context.warn(f"its wind was not read, as {cause}; a hindcast's wind must be at 10 m")
    for role in [role for role in parsed.columns if role.startswith("wind")]:
        parsed.context.account.unread.append(parsed.columns.pop(role).title)


def _build_node(parsed: ParsedTable) -> NodeSeries:
    context = parsed.context
    _leave_out_wind_aloft(parsed)
    values = parsed.read_measurements(*variable_names.MEASURED_ROLES)
    lat, lon = _read_positions(parsed)
    has_fix = station_records.has_fix(lat, lon)
    position_in_file = station_records.median_position(lat[has_fix], lon[has_fix]) if has_fix.any() else None
    position = context.resolve_node_position(position_in_file)
    for role, role_flags in parsed.read_flags(*SERIES_VARIABLES).items():
        values[role] = np.where(
            np.isin(role_flags, flags.USABLE), values[role], np.nan
        )  # a node keeps no flags
    rows = sorting.sort_by_time(parsed.time, values, context)
    sorted_values = {name: column[rows] for name, column in values.items()}
    return NodeSeries(*position, parsed.time[rows], sorted_values, context.options.depth)


def _build_track(parsed: ParsedTable, mission: str) -> Track:
    coordinates = parsed.read_values("lat", "lon")
    if len(coordinates) < 2:
        raise InputError(
            "a track needs lat and lon columns; name them with --column lat=NAME --column lon=NAME"
        )
    lat, lon = coordinates["lat"], coordinates["lon"]
    measurements = parsed.read_measurements(*TRACK_COLUMNS)
    values = {TRACK_COLUMNS[role]: column for role, column in measurements.items()}
    rows = sorting.sort_track(parsed.time, lat, lon, values, parsed.context)
    time = parsed.time[rows]
    usual_step_s = float(np.median(np.diff(to_seconds(time)))) if time.size > 1 else 1.0
    rejected = {
        TRACK_COLUMNS[role]: ~np.isin(role_flags[rows], flags.USABLE)
        for role, role_flags in parsed.read_flags(*variable_names.FLAGGED_ROLES).items()
    }
    return Track(
        mission,
        TRACK_PRODUCT,
        time,
        *round_to_stored_position(lat[rows], lon[rows]),
        {name: column[rows] for name, column in values.items()},
        max_gap_s=TRACK_GAP_STEPS * min(usual_step_s, _MAX_TRACK_STEP_S),
        rejected=rejected,
    )
