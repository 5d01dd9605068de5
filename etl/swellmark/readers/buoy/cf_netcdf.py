"""Read one buoy's series from CF NetCDF: AODN, Copernicus in situ, NDBC, and any other with known names."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import netCDF4
import numpy as np

from swellmark.domain.records import BuoySeries, Finality, ParsedFile
from swellmark.readers.buoy import ndbc, station_records
from swellmark.readers.buoy.cf_variables import BuoyVariables
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions import cf, flag_schemes, spectral_parameters
from swellmark.readers.conventions.cf import stations, wind_height
from swellmark.readers.conventions.cf.flag_variables import warn_of_unlinked_codes
from swellmark.readers.conventions.cf.statements import record_unread
from swellmark.readers.conventions.units import derive_series_variables
from swellmark.readers.conventions.variable_names import FLAGGED_ROLES, MEASURED_ROLES
from swellmark.readers.files import limits, netcdf
from swellmark.readers.statements.statement import Statement, Topic
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count
from swellmark_models import flags
from swellmark_models.arrays import Bools, Floats, Ints, Times
from swellmark_models.buoys import REFERENCE_HEIGHT_M

if TYPE_CHECKING:
    import xarray as xr

# The WMO number comes first, so that the same buoy from two producers is one station.
_STATION_ATTRIBUTES = ("wmo_id", "wmo_platform_code", "station", "station_id", "site_name", "platform_code")
# Real-time, provisional, adjusted and mixed. Any other is delayed mode, which is final.
_COPERNICUS_DATA_MODES = {
    "R": Finality.REAL_TIME,
    "P": Finality.INTERIM,
    "A": Finality.INTERIM,
    "M": Finality.INTERIM,
}
_NOTABLY_MORE_VALUES = 1.1
"""The user is told of an unread variable that has this many times the values of the one that is read."""


@dataclass(frozen=True)
class BuoyProducer:
    """A producer of buoy NetCDF files, with its names and flags."""

    format: str
    is_own_file: Callable[[netCDF4.Dataset], bool]
    find_finality: Callable[[netCDF4.Dataset, str], Finality] = lambda file, file_name: Finality.FINAL
    variables: Mapping[str, str] = field(default_factory=dict)
    """Its names for each role, best first and parted by spaces. The first with any value is read."""
    flag_scheme: flag_schemes.FlagScheme | None = None
    """For flags that do not declare their meanings."""


def _has_any_variable(file: netCDF4.Dataset, *names: str) -> bool:
    return any(name in file.variables for name in names)


def _find_aodn_finality(file: netCDF4.Dataset, file_name: str) -> Finality:
    description = f"{file_name} {netcdf.get_text_attribute(file, 'title')}"
    return Finality.REAL_TIME if re.search(r"_RT_|real.?time", description, re.I) else Finality.FINAL


def _find_copernicus_finality(file: netCDF4.Dataset, file_name: str) -> Finality:
    return _COPERNICUS_DATA_MODES.get(netcdf.get_text_attribute(file, "data_mode"), Finality.FINAL)


def _find_ndbc_finality(file: netCDF4.Dataset, file_name: str) -> Finality:
    if "spectral_wave_density" in file.variables:
        return Finality.SUMMARY
    is_yearly_file = re.match(r"\w{5,7}h(19|20)\d\d\.", file_name)
    return Finality.FINAL if is_yearly_file else Finality.REAL_TIME


PRODUCERS = (
    BuoyProducer(
        "aodn-waves",
        is_own_file=lambda file: "TIME" in file.variables and _has_any_variable(file, "WHTH", "WSSH"),
        find_finality=_find_aodn_finality,
        variables={"hs": "WSSH WHTH", "tp": "WPPE", "tm": "WPMH WPFM", "dir": "SSWMD WPDI"},
        flag_scheme=flag_schemes.QARTOD,
    ),
    BuoyProducer(
        "copernicus-insitu",
        is_own_file=lambda file: (
            "TIME" in file.variables and _has_any_variable(file, "TIME_QC", "POSITION_QC")
        ),
        find_finality=_find_copernicus_finality,
        variables={
            "hs": "VHM0 VGHS VAVH",
            "tp": "VTPK",
            "tm": "VTM02 VTZA VTM10",
            "dir": "VMDR VPED",
            "wind": "WSPD",
            "wind_dir": "WDIR",
        },
        flag_scheme=flag_schemes.OCEANSITES,
    ),
    BuoyProducer(
        "ndbc-netcdf",
        is_own_file=lambda file: _has_any_variable(
            file, "dominant_wpd", "average_wpd", "spectral_wave_density"
        ),
        find_finality=_find_ndbc_finality,
    ),
)
UNKNOWN_PRODUCER = BuoyProducer("station-netcdf", is_own_file=lambda file: False)


def find_producer(file: netCDF4.Dataset) -> BuoyProducer | None:
    """Return the known producer of a buoy file, or None."""
    return next((producer for producer in PRODUCERS if producer.is_own_file(file)), None)


def read_buoy_netcdf(file: netCDF4.Dataset, producer: BuoyProducer, context: ReadContext) -> ParsedFile:
    """Read a buoy's wave and wind parameters, or compute those of the waves from its spectra."""
    context.require_observations("a NetCDF")
    data = cf.open_dataset(file, context.warn)
    for name, variable in data.variables.items():
        limits.enforce(variable.size, limits.MAX_ARRAY_SIZE, f"values of {name}")
    with netcdf.reporting_damage():
        data = stations.select_station(data, context)
        if producer is UNKNOWN_PRODUCER:
            data = wind_height.select_standard_level(data)
        series = _read_series(file, data, producer, context)
        return ParsedFile(
            producer.format,
            f"station {series.placement.station}",
            series,
            context.options.explicit_values(*station_records.OPTIONS, "timezone", "columns", "time_units"),
            producer.find_finality(file, context.name),
            netcdf.find_production_time(file),
        )


def _read_series(
    file: netCDF4.Dataset, data: "xr.Dataset", producer: BuoyProducer, context: ReadContext
) -> BuoySeries:
    names = cf.find_variables(data, context, _choose_producer_names(data, producer, context))
    time, time_dimension = cf.read_time_axis(data, names, context)
    variables = BuoyVariables(data, time_dimension, time.size, producer.flag_scheme, context)

    values: dict[str, Floats] = {}
    spectra = None if "hs" in names else spectral_parameters.find_spectra(data, context)
    if spectra:
        values = variables.read_spectral_parameters(spectra, names.get("dir"))
    quality_flags: dict[str, Ints] = {}
    anemometer_m = None
    for role in MEASURED_ROLES:
        if role not in names or (spectra and role == "dir"):
            continue
        column = variables.read_column(names[role], role)
        values[role] = cf.find_conversion(role, names[role], data, context)(column.values)
        if role in FLAGGED_ROLES:
            quality_flags[role] = column.flags
        else:
            values[role] = np.where(np.isin(column.flags, flags.USABLE), values[role], np.nan)
        if role == "wind" or (role == "wind_east" and "wind" not in names):
            anemometer_m = _find_anemometer_height(data, names[role], column.height_m, context)
    if set(values) <= {"dir", "wind_dir"}:
        raise InputError("it has no wave or wind variable; if it has one, name it with --column hs=NAME")

    has_time = _mark_usable_times(time, variables.read_flags(names["time"], "time"), context)
    lat = variables.read_coordinate(names.get("lat"), "lat")
    lon = variables.read_coordinate(names.get("lon"), "lon")
    if producer is UNKNOWN_PRODUCER and station_records.has_moved(lat[has_time], lon[has_time]):
        raise InputError(cf.UNSUPPORTED_TRACK_MESSAGE)
    if not {"lat", "lon"} & set(context.options.columns):
        lat, lon = variables.read_actual_positions(names) or (lat, lon)

    values = derive_series_variables(values)
    direction_axis = {"dir": str(spectra.axes[1])} if spectra and spectra.direction is not None else {}
    for role, bearing in cf.find_north_bearings(data, direction_axis | names, lat, lon, context).items():
        if role in values:
            values[role] = cf.turn_to_true_north(values[role], bearing)
    record_unread(data, [*names.values(), *([spectra.name] if spectra else [])], context)
    if producer is UNKNOWN_PRODUCER:
        warn_of_unlinked_codes(data, time_dimension, context)
        if anemometer_m is None and "wind" in values:
            context.account.record(Topic.HEIGHT, "wind", f"{REFERENCE_HEIGHT_M:g}", "assumption")
    series = station_records.build_series(
        context.resolve_station(_find_station(file, producer, context.name)),
        time[has_time],
        {role: column[has_time] for role, column in values.items()},
        context,
        positions=(lat[has_time], lon[has_time]),
        flags={role: column[has_time] for role, column in quality_flags.items()},
        period_kind=spectral_parameters.PERIOD_KIND if spectra else cf.find_period_kind(data, names),
        depth_m=_find_water_depth(file),
        anemometer_m=anemometer_m,
        wind_at_10_m_unless_known=producer is UNKNOWN_PRODUCER,
    )
    return replace(series, averaging_window_s=cf.read_averaging_window(data, names, context))


def _find_anemometer_height(
    data: "xr.Dataset", name: str, level_height_m: float | None, context: ReadContext
) -> float | None:
    """Return the wind's height: from the option, the level that was read, or what the file says of it."""
    if level_height_m:
        words = f"{level_height_m:g} m"
        context.account.add(
            [Statement(words, f"the level of {name}", Topic.HEIGHT, "wind", f"{level_height_m:g}")]
        )
    else:
        context.account.add(wind_height.list_height_statements(data, name))
    height_m = context.resolve(Topic.HEIGHT, "wind")
    return context.options.anemometer_height or (float(height_m) if height_m else None)


def _choose_producer_names(
    data: "xr.Dataset", producer: BuoyProducer, context: ReadContext
) -> dict[str, str]:
    """For each role that --column leaves open, choose the producer's best variable that has any value."""
    names = {}
    for role, choices in producer.variables.items():
        present = [name for name in choices.split() if name in data.variables]
        if role in context.options.columns or not present:
            continue
        value_counts = {name: int(data.variables[name].load().count()) for name in present}
        chosen = next((name for name in present if value_counts[name]), present[0])
        fullest = max(present, key=lambda name: value_counts[name])
        if value_counts[fullest] > _NOTABLY_MORE_VALUES * value_counts[chosen]:
            context.warn(
                f"{role} is read from {chosen}, with {format_count(value_counts[chosen], 'value')}; "
                f"{fullest} has {value_counts[fullest]:,}, and --column {role}={fullest} takes those"
            )
        names[role] = chosen
    return names


def _mark_usable_times(time: Times, time_flags: Ints, context: ReadContext) -> Bools:
    """Mark the records whose time is present and not flagged, and warn of the others."""
    is_usable = np.isin(time_flags.reshape(time.size), flags.USABLE) & ~np.isnat(time)
    if not is_usable.all():
        dropped = format_count(int((~is_usable).sum()), "record")
        context.warn(f"{dropped} dropped for a missing or bad time, such as record {is_usable.argmin() + 1}")
    return np.asarray(is_usable)


def _find_station(file: netCDF4.Dataset, producer: BuoyProducer, file_name: str) -> str | None:
    """Return the station's name from the file's attributes or, of NDBC's files, from the file's name."""
    is_ndbc = producer.format.startswith("ndbc")
    for attribute in _STATION_ATTRIBUTES:
        name = netcdf.get_text_attribute(file, attribute)
        if not name or not name.isprintable():
            continue
        if "wmo" in attribute and not (name.isdecimal() and int(name) > 0):
            continue  # a placeholder
        return name.upper() if is_ndbc else name
    return ndbc.find_station_in_name(file_name) if is_ndbc else None


def _find_water_depth(file: netCDF4.Dataset) -> float | None:
    """Return the depth that the file's attributes give, if they give it in metres."""
    depth = netcdf.get_text_attribute(file, "water_depth") or netcdf.get_text_attribute(file, "bottom_depth")
    is_in_metres = netcdf.get_text_attribute(file, "water_depth_units") in ("", "m")
    match = re.fullmatch(r"(\d+\.?\d*) ?m?", depth)
    return float(match[1]) if match and is_in_metres else None
