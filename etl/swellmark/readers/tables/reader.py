"""Read a plain table as a buoy's series, a hindcast node or an altimeter track."""

import re
from dataclasses import dataclass

import numpy as np

from swellmark.domain.cells import round_to_stored_position
from swellmark.domain.records import BuoySeries, Hindcast, NodeSeries, ParsedFile, Track
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.readers.buoy import station_records
from swellmark.readers.context import UNNAMED, ReadContext
from swellmark.readers.conventions import sorting, variable_names
from swellmark.readers.conventions.flag_schemes import OCEANSITES, QARTOD, translate_flags
from swellmark.readers.conventions.units import UnitConversion, derive_series_variables
from swellmark.readers.conventions.variable_names import normalise_name
from swellmark.readers.tables import header_metadata, time_columns
from swellmark.readers.tables.columns import TableColumn, find_column
from swellmark.readers.tables.header_metadata import TableProducer
from swellmark.readers.tables.layout import TextTable, find_table
from swellmark.readers.tables.numbers import parse_numbers
from swellmark.util.errors import InputError
from swellmark_models import flags
from swellmark_models.arrays import Floats, Ints, Times, to_seconds

TRACK_PRODUCT = "table"
TRACK_COLUMNS = {"hs": "hs_raw", "wind": "wind_raw", "sigma0": "sigma0"}
"""The stored column for each role in a track."""
TRACK_GAP_STEPS = 5
"""A track is taken to be unbroken across a gap of up to this many of its usual steps."""
_MAX_TRACK_STEP_S = 12.0
_MAX_PRECIPITATION_M = 0.5
# AODN's and CDIP's flags, each of which covers every wave parameter.
_WAVE_FLAG_NAMES = ("wavequalitycontrol", "waveflagprimary")
_COPERNICUS_FLAG_NAME = r"(V[A-Z0-9]{3,4}|WSPD|WDIR)_QC"
# Columns that tell series apart.
_IDENTIFIER_NAMES = (
    "station",
    "stationid",
    "site",
    "buoy",
    "node",
    "point",
    "mission",
    "satellite",
    "spotterid",
)
# Alone, each of these names could mean either of two things. These are the roles to suggest.
_AMBIGUOUS_NAMES = {
    "wdir": ("dir", "wind_dir"),
    "u10": ("wind",),
    "period": ("tp", "tm"),
    "waveperiod": ("tp", "tm"),
}


@dataclass(frozen=True)
class ParsedTable:
    """A table whose times are read and whose columns have their roles. Values are read on demand."""

    table: TextTable
    columns: dict[str, TableColumn]
    """By role."""
    time: Times
    """Of each row, in UTC and in the file's order."""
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
        return variable_names.find_period_kind(self.columns["tm"].name) or self.producer.period_kind

    def _read_column(self, role: str) -> Floats:
        column = self.columns[role]
        unit = column.unit or header_metadata.find_unit(self.table, role, column, self.context)
        convention = None
        if role == "dir":
            convention = header_metadata.find_direction_convention(
                self.table, column, self.producer, self.context
            )
        convert = UnitConversion.for_variable(role, column.title, unit, self.context, convention)
        is_direction = role in SERIES_VARIABLES and SERIES_VARIABLES[role].is_direction
        return convert(parse_numbers(column, self.table.line_numbers, is_direction))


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
        context.warn_unused("anemometer_height")
        node = _build_node(parsed)
        hindcast = Hindcast(hindcast_name, lambda: iter([node]), parsed.period_kind)
        return ParsedFile(parsed.producer.format, f"hindcast {hindcast_name}", hindcast, used_options)

    if not context.station:
        context.report_missing(
            "a table does not say whose data it is; pass --station ID, --hindcast NAME or --mission NAME"
        )
    station = context.station or UNNAMED
    series = _build_buoy_series(parsed, station)
    return ParsedFile(parsed.producer.format, f"station {station}", series, used_options)


def parse_table(text: str, context: ReadContext, series_column: str = "") -> ParsedTable:
    """Find the table in a text, give its columns their roles, and read its times.

    A table of several series is refused, unless `series_column` names the column that tells them apart.
    """
    table = find_table(text, context.options.columns)
    producer = header_metadata.find_producer(table)
    _require_single_series(table, series_column)
    columns = _assign_roles(table, producer, context)
    for warning in table.warnings:
        context.warn(warning)
    last_column = table.columns[-1]
    if table.ends_mid_line and last_column in columns.values():
        _warn_if_cut_short(last_column, context)
    time = time_columns.read_times(table, columns.get("time"), producer, context)
    return ParsedTable(table, columns, time, producer, context)


def _require_single_series(table: TextTable, series_column: str) -> None:
    for column in table.columns:
        name = normalise_name(column.name)
        if name not in _IDENTIFIER_NAMES or name == series_column:
            continue
        identifiers = set(column.cells) - {""}
        if len(identifiers) > 1:
            raise InputError(
                f"{column.title!r} takes {len(identifiers)} values; split it into one file for each"
            )


def _warn_if_cut_short(column: TableColumn, context: ReadContext) -> None:
    """Warn if the file's last cell is shorter than those just above it."""
    last_cell = column.cells[-1]
    if len(last_cell) < max(map(len, column.cells[-5:])):
        context.warn(f"it ends in {last_cell!r} with no line ending; check that it was not cut short")


def _assign_roles(table: TextTable, producer: TableProducer, context: ReadContext) -> dict[str, TableColumn]:
    """Return the column to read for each role that the table has."""
    chosen_titles = _find_chosen_titles(table, context)
    if producer.title_suffix:
        for column in table.columns:
            column.name = re.sub(producer.title_suffix, "", column.name)
    columns_by_title = {column.title: column for column in table.columns}
    meanings = {title: variable_names.find_role(column.name) for title, column in columns_by_title.items()}
    if "tp" in meanings and "tp" not in chosen_titles and _is_precipitation(columns_by_title["tp"], table):
        context.warn("'tp' is too small for a period, and was not read; in ERA5 it is the precipitation")
        del meanings["tp"]
    titles = variable_names.assign_roles(meanings, chosen_titles, (*variable_names.ROLES, "sigma0"))

    for column in table.columns:
        if column.title in titles.values():
            if column is not columns_by_title[column.title]:
                raise InputError(f"two columns have the title {column.title!r}; rename or remove one")
            continue
        possible_roles = _AMBIGUOUS_NAMES.get(normalise_name(column.name), ())
        if possible_roles and not any(role in titles for role in possible_roles):
            remedy = " or ".join(f"--column {role}={column.title}" for role in possible_roles)
            context.warn(f"{column.title!r} can mean two things and was not read; to read it, pass {remedy}")
    return {role: columns_by_title[title] for role, title in titles.items()}


def _find_chosen_titles(table: TextTable, context: ReadContext) -> dict[str, str]:
    """Return the titles, by role, that --column names, and those of the raw values in our own output."""
    chosen_titles = {}
    for role, title in context.options.columns.items():
        chosen = find_column(table.columns, title)
        if chosen is None:
            titles = ", ".join(column.title for column in table.columns[:20])
            raise InputError(f"it has no column {title!r} for --column {role}; choose from {titles}")
        chosen_titles[role] = chosen.title
    if context.hindcast and context.to_be_corrected:
        names = [column.name for column in table.columns]
        for role, name in variable_names.find_raw_names(names, chosen_titles, context.warn).items():
            chosen_titles[role] = table.columns[names.index(name)].title
    return chosen_titles


def _is_precipitation(column: TableColumn, table: TextTable) -> bool:
    values = parse_numbers(column, table.line_numbers)
    return bool((values > 0).any() and np.nanmax(values) < _MAX_PRECIPITATION_M)


def _read_positions(parsed: ParsedTable) -> tuple[Floats, Floats]:
    """Return each row's latitude and longitude: from its columns, from above the header, or else NaN."""
    coordinates = parsed.read_values("lat", "lon")
    if len(coordinates) == 2:
        lat, lon = coordinates["lat"], coordinates["lon"]
    else:
        position = header_metadata.find_position(parsed.table) or (np.nan, np.nan)
        lat, lon = (np.full(parsed.time.size, degrees) for degrees in position)
    if station_records.has_moved(lat, lon) and not parsed.producer.drifts:
        raise InputError(
            "its position moves by over 5 km; split it into one file for each place, "
            "or pass --mission if it is an altimeter track"
        )
    return lat, lon


def _read_flags(parsed: ParsedTable, roles: tuple[str, ...]) -> dict[str, Ints]:
    """Read the quality flags of these roles, and warn of the columns of flags that are not used.

    The known schemes are ours, AODN's, CDIP's and Copernicus's.
    """
    roles = tuple(role for role in roles if role in parsed.columns)
    wave_roles = [role for role in roles if "wind" not in role]
    line_numbers = parsed.table.line_numbers
    quality_flags: dict[str, Ints] = {}
    for column in parsed.table.columns:
        if not re.search(r"flag|qc|qual", column.name, re.I):
            continue
        name = normalise_name(column.name)
        # Set if the column has our own kind of name, such as `hs_flag`.
        flagged_role = name.removesuffix("flag") if name.endswith("flag") else None
        if flagged_role in roles:
            quality_flags[flagged_role] = _parse_imos_flags(column, line_numbers)
        elif name in _WAVE_FLAG_NAMES and wave_roles:
            wave_flags = translate_flags(parse_numbers(column, line_numbers), QARTOD)
            quality_flags |= dict.fromkeys(wave_roles, wave_flags)
        elif re.fullmatch(_COPERNICUS_FLAG_NAME, column.name) and roles:
            for role in roles:
                if column.name == f"{parsed.columns[role].name}_QC":
                    quality_flags[role] = translate_flags(parse_numbers(column, line_numbers), OCEANSITES)
        elif flagged_role not in SERIES_VARIABLES or not roles:
            parsed.context.warn(
                f"the flags in {column.title!r} were not used; remove bad rows before ingesting"
            )
    return quality_flags


def _parse_imos_flags(column: TableColumn, line_numbers: list[int]) -> Ints:
    values = np.nan_to_num(parse_numbers(column, line_numbers), nan=flags.MISSING)
    unknown = values[~np.isin(values, flags.ALL)]
    if unknown.size:
        raise InputError(f"{column.title!r} has {unknown[0]:g}; use IMOS's flags {flags.ALL}, or remove it")
    return values.astype(np.int8)


def _build_buoy_series(parsed: ParsedTable, station: str) -> BuoySeries:
    return station_records.build_series(
        station,
        parsed.time,
        parsed.read_measurements(*variable_names.MEASURED_ROLES),
        parsed.context,
        positions=_read_positions(parsed),
        flags=_read_flags(parsed, tuple(SERIES_VARIABLES)),
        period_kind=parsed.period_kind,
        wind_at_10_m_unless_known=True,
    )


def _build_node(parsed: ParsedTable) -> NodeSeries:
    context = parsed.context
    values = parsed.read_measurements(*variable_names.MEASURED_ROLES)
    lat, lon = _read_positions(parsed)
    has_fix = station_records.has_fix(lat, lon)
    position_in_file = station_records.median_position(lat[has_fix], lon[has_fix]) if has_fix.any() else None
    position = context.resolve_node_position(position_in_file)
    _read_flags(parsed, roles=())  # a hindcast has no flags, so this only warns of them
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
        for role, role_flags in _read_flags(parsed, variable_names.FLAGGED_ROLES).items()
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
