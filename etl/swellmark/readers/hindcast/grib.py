"""Read a hindcast from GRIB 1 or 2.

A GRIB message is one variable at one time, while a series is one node at every time. So the values at the
selected nodes are first copied to a scratch file, from which they are read back a block at a time.
"""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import IO, TYPE_CHECKING, Any, NamedTuple

import numpy as np

from swellmark.domain.records import ParsedFile
from swellmark.domain.wind_nodes import find_nearest_wind_nodes
from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions import map_projections, variable_names
from swellmark.readers.conventions.time_zones import move_to_stated_zone
from swellmark.readers.conventions.units import UnitConversion, derive_series_variables
from swellmark.readers.conventions.variable_names import MEASURED_ROLES, NameMeaning
from swellmark.readers.files import limits
from swellmark.readers.files.subprocess_reader import reset_stall_timer
from swellmark.readers.hindcast.grid import (
    HindcastGrid,
    NodeWindow,
    build_parsed_file,
    check_coordinates,
    find_finality,
    reduce_wind_to_10_m,
    select_candidate_nodes,
)
from swellmark.readers.hindcast.period_choice import prefer_stored_period
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count
from swellmark_models.arrays import Floats, Ints
from swellmark_models.circular import wrap_360

if TYPE_CHECKING:
    import pyproj

SIGNATURE = b"GRIB"
_END_OF_MESSAGE = b"7777"
_HEAD_BYTES = 16
_BYTES_PER_VALUE = 4
_PRELIMINARY_VERSION = "0005"
_WIND_MARGIN_DEGREES = 1.5
_STEP_UNITS_S = {0: 60, 1: 3600, 2: 86_400, 13: 1}
"""By their numbers in GRIB's code table 4.4."""
_SUFFICIENT_ROLES = {"hs", "tp", "tm", "wind", "wind_east"}
"""A hindcast needs one of these: directions alone are not enough."""

# ecCodes' short names. Only these are read, as known names can mean other things here: `tp` is rain.
_WAVE_NAMES = ("swh", "pp1d", "perpw", "mwp", "mp1", "mp2", "mwd", "dirpw")
_WIND_AT_10_M_NAMES = {"10u": "u10", "10v": "v10", "10si": "si10", "10wdir": "dwi"}
_WIND_AT_ANY_LEVEL_NAMES = {"u": "u10", "v": "v10", "ws": "ws", "wdir": "dwi"}
# ECMWF's wave model has a neutral wind, which ranks below the true one.
_NEUTRAL_WIND = {"wind": NameMeaning("wind", tier=1), "dwi": NameMeaning("wind_dir", tier=1)}


class _MessageRank(NamedTuple):
    """How good a message is, among those of one variable and time. The greater wins."""

    is_final: bool
    forecast_run: int
    """The start of its run, as YYYYMMDDhhmm."""


class _SavedMessage(NamedTuple):
    """A message whose values are in the scratch file."""

    rank: _MessageRank
    offset: int


@dataclass
class _GribField:
    """One variable of the file, and its best message for each time."""

    name: str
    unit: str
    meaning: NameMeaning | None
    """None if it is read only when --column names it."""
    grid_digest: str
    nodes: Ints
    """The indices, in a message, of the nodes whose values are saved."""
    lat: Floats
    lon: Floats
    """Of those nodes."""
    grid_north: Floats | None
    """For a wind component that follows the grid, the bearing of the grid's y axis at those nodes."""
    height_m: float | None
    """Above the sea, if it is given at a height."""
    averaging_window_s: tuple[float, float] | None
    messages: dict[np.datetime64, _SavedMessage] = field(default_factory=dict)


@contextmanager
def open_grib(context: ReadContext) -> Iterator[ParsedFile]:
    """Read a GRIB file. The result is usable only inside the block, while the scratch file exists."""
    with tempfile.TemporaryFile(prefix="swellmark-") as scratch:
        fields, all_names = _save_fields(context, scratch)
        scratch.flush()
        chosen = prefer_stored_period(fields, context) | context.options.choose_columns(fields.get)
        for name in chosen.values():
            if name not in fields:
                raise InputError(f"it has no field {name!r} for --column; choose from {', '.join(all_names)}")
        meanings = {name: grib_field.meaning for name, grib_field in fields.items()}
        names = variable_names.assign_roles(meanings, chosen, MEASURED_ROLES)
        if _SUFFICIENT_ROLES.isdisjoint(names):
            raise InputError(
                f"it is GRIB, but none of its fields ({', '.join(all_names[:12])}) is a wave parameter or "
                "the wind at 10 m; name one with --column hs=NAME, or give spectra as NetCDF"
            )
        context.column_origins["time"] = ColumnOrigin("validityDate, validityTime")
        context.account.unread.extend(name for name in all_names if name not in names.values())
        context.warn_unused("time_units")
        fields_by_role = {role: fields[name] for role, name in names.items()}
        grid, preliminary_steps = _build_grid(fields_by_role, scratch, context)
        period_kind = variable_names.find_period_kind(names.get("tm", ""))
        parsed = build_parsed_file("grib", grid, period_kind, context)
        yield replace(parsed, finality=find_finality(grid.time[preliminary_steps], context))


def _read_messages(context: ReadContext) -> Iterator[Any]:
    """Yield each message. The file is split here, as the library stops silently at a damaged one."""
    try:
        import pygrib
    except ImportError:
        raise InputError(
            "it is GRIB, and its reader is not installed; install swellmark with the extra [grib]"
        ) from None
    file_size = context.path.stat().st_size
    with context.path.open("rb") as file:
        while head := file.read(_HEAD_BYTES):
            reset_stall_timer()
            start = file.tell() - len(head)
            padding = len(head) - len(head.lstrip(b"\0"))
            if padding:
                file.seek(start + padding)
                continue
            is_edition_1 = head[7:8] == b"\1"
            length = int.from_bytes(head[4:7] if is_edition_1 else head[8:16])
            fits_in_file = head.startswith(SIGNATURE) and len(head) < length <= file_size - start
            encoded = head + file.read(length - len(head)) if fits_in_file else b""
            if not encoded.endswith(_END_OF_MESSAGE):
                raise InputError(f"it is truncated or damaged GRIB, at byte {start:,}; download it again")
            message = pygrib.fromstring(encoded)
            message.expand_grid(False)  # a reduced grid keeps its own nodes
            yield message


def _get_optional_key(message: Any, key: str) -> Any:
    """Return a key that not every message has, or None."""
    return message[key] if message.has_key(key) else None


def _find_meaning(name: str, message: Any) -> NameMeaning | None:
    if name in _WAVE_NAMES:
        return variable_names.find_role(name)
    if name in _WIND_AT_10_M_NAMES:
        return variable_names.find_role(_WIND_AT_10_M_NAMES[name])
    if name in _WIND_AT_ANY_LEVEL_NAMES:
        level_type, level = message["typeOfLevel"], message["level"]
        is_at_10_m = level_type == "surface" or (level_type == "heightAboveGround" and level == 10)
        return variable_names.find_role(_WIND_AT_ANY_LEVEL_NAMES[name]) if is_at_10_m else None
    return _NEUTRAL_WIND.get(name)


def _save_fields(context: ReadContext, scratch: IO[bytes]) -> tuple[dict[str, _GribField], list[str]]:
    """Copy the fields that may be of use to the scratch file. Return them by name, and every field's name."""
    fields: dict[str, _GribField] = {}
    all_names: list[str] = []
    superseded_count = 0
    for message in _read_messages(context):
        name = message["shortName"]
        if name not in all_names:
            all_names.append(name)
        meaning = _find_meaning(name, message)
        if meaning and message["stepType"] in ("max", "min"):
            context.warn(f"its messages of {name} that are extremes over a time are not read")
            meaning = None
        if not meaning and name not in context.options.choose_columns(name.__eq__).values():
            continue
        if name not in fields:
            fields[name] = _start_field(name, message, meaning, context)
        grib_field = fields[name]
        if grib_field.grid_digest != message["md5GridSection"]:
            raise InputError(f"its {name} is on several grids; split it into one file for each")

        time = _parse_time(message["validityDate"], message["validityTime"])
        rank = _MessageRank(
            is_final=_get_optional_key(message, "expver") != _PRELIMINARY_VERSION,
            forecast_run=message["dataDate"] * 10_000 + message["dataTime"],
        )
        values = _decode_values(message)[grib_field.nodes]
        rival = grib_field.messages.get(time)
        if rival and rival.rank == rank:
            rival_values = _read_saved_values(scratch, rival.offset, 0, values.size)
            if not np.array_equal(rival_values, values, equal_nan=True):
                raise InputError(
                    f"it has several values of {name} for {time}Z, as of members or levels; "
                    "keep one, for example with grib_copy -w"
                )
        elif rival and rival.rank.is_final == rank.is_final:
            superseded_count += 1
        if not rival or rank > rival.rank:
            grib_field.messages[time] = _SavedMessage(rank, offset=scratch.seek(0, os.SEEK_END))
            scratch.write(values.tobytes())
    if superseded_count:
        context.warn(
            f"{format_count(superseded_count, 'field')} dropped, as a later forecast run has the same time"
        )
    return fields, all_names


def _decode_values(message: Any) -> Floats:
    """Return a message's values in the order of its coordinates, with NaN where they are missing."""
    values = np.ma.filled(message["values"], np.nan).astype(np.float32)
    if values.ndim == 2 and _get_optional_key(message, "alternativeRowScanning"):
        raise InputError("its rows run in alternate directions; convert it to NetCDF with grib_to_netcdf")
    is_by_column = _get_optional_key(message, "jPointsAreConsecutive")
    return np.asarray(values.ravel("F" if is_by_column else "C"))


def _parse_time(yyyymmdd: int, hhmm: int) -> np.datetime64:
    year, mmdd = divmod(yyyymmdd, 10_000)
    month, day = divmod(mmdd, 100)
    hour, minute = divmod(hhmm, 100)
    return np.datetime64(f"{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}")


def _start_field(name: str, message: Any, meaning: NameMeaning | None, context: ReadContext) -> _GribField:
    """Describe a variable from its first message, and select the nodes whose values are to be saved."""
    limits.enforce(message["numberOfPoints"], limits.MAX_ARRAY_SIZE, "nodes")
    lat = np.atleast_1d(message["latitudes"]).astype(float)
    lon = check_coordinates(lat, np.atleast_1d(message["longitudes"]).astype(float))
    role = meaning.role if meaning else ""
    # A wave node at the edge of a region may take its wind from just outside.
    margin_degrees = _WIND_MARGIN_DEGREES if role.startswith("wind") else 0
    nodes = np.flatnonzero(select_candidate_nodes(lat, lon, context, margin_degrees))
    if nodes.size == 1 and lat.size > 1 and context.options.lat is not None:
        # A second node is kept, as --lat and --lon would move a grid of one node to that place.
        nodes = np.union1d(nodes, [(nodes[0] + 1) % lat.size])
    grid_north = None
    if role in variable_names.WIND_COMPONENTS and _has_rotated_components(message):
        if projection := _find_projection(message):
            grid_north = map_projections.compute_grid_north(projection, lat[nodes], lon[nodes])
        else:
            context.warn("its wind components follow the grid and not the compass, so they are not used")
            meaning = None
    return _GribField(
        name,
        message["units"],
        meaning,
        message["md5GridSection"],
        nodes,
        lat[nodes],
        lon[nodes],
        grid_north,
        height_m=message["level"] if message["typeOfLevel"].startswith("heightAbove") else None,
        averaging_window_s=_find_averaging_window(message),
    )


def _find_projection(message: Any) -> "pyproj.CRS | None":
    """Return the coordinate system of a rotated, Lambert or polar grid, or None for any other."""
    if message["gridType"].startswith("rotated") and not _get_optional_key(message, "angleOfRotation"):
        mapping = {
            "grid_mapping_name": "rotated_latitude_longitude",
            "grid_north_pole_latitude": -message["latitudeOfSouthernPoleInDegrees"],
            "grid_north_pole_longitude": message["longitudeOfSouthernPoleInDegrees"] - 180,
        }
    elif message["gridType"] in ("lambert", "polar_stereographic") and message.projparams:
        mapping = {"proj4": " ".join(f"+{key}={value}" for key, value in message.projparams.items())}
    else:
        return None
    return map_projections.parse_grid_mapping(mapping)


def _find_averaging_window(message: Any) -> tuple[float, float] | None:
    """Return the time that a message is a mean of, in seconds from its validity time, at which it ends."""
    step_unit_s = _STEP_UNITS_S.get(message["stepUnits"]) if message["stepType"] == "avg" else None
    if not step_unit_s:
        return None
    # A step in any unit but hours ends in that unit's letter.
    start, end = (float(str(message[key]).rstrip("smhD")) for key in ("startStep", "endStep"))
    return ((start - end) * step_unit_s, 0) if end > start else None


def _has_rotated_components(message: Any) -> bool:
    """Tell whether a wind's components follow grid lines that do not run east and north."""
    if not _get_optional_key(message, "uvRelativeToGrid"):
        return False
    return not message["gridType"].startswith(map_projections.NORTHWARD_GRIB_GRIDS)


def _read_saved_values(scratch: IO[bytes], offset: int, start: int, stop: int) -> Floats:
    """Read nodes `start` to `stop` of the message that was saved at `offset`."""
    scratch.seek(offset + _BYTES_PER_VALUE * start)
    return np.frombuffer(scratch.read(_BYTES_PER_VALUE * (stop - start)), np.float32)


def _read_field(
    grib_field: _GribField, times: list[np.datetime64], nodes: Ints, scratch: IO[bytes]
) -> Floats:
    """Read a field as time × node. A node of -1, or a time without a message, gives NaN."""
    values = np.full((len(times), nodes.size), np.nan, np.float32)
    is_covered = nodes >= 0
    if not is_covered.any():
        return values
    start = int(nodes[is_covered].min())
    stop = int(nodes[is_covered].max()) + 1
    nodes_from_start = nodes[is_covered] - start
    for row, time in enumerate(times):
        if message := grib_field.messages.get(time):
            values[row, is_covered] = _read_saved_values(scratch, message.offset, start, stop)[
                nodes_from_start
            ]
    return values


def _match_nodes(role: str, grib_field: _GribField, main_field: _GribField) -> Ints:
    """Return the field's node for each of the main field's, or -1. Only wind may be on another grid."""
    if (
        np.array_equal(grib_field.nodes, main_field.nodes)
        and grib_field.grid_digest == main_field.grid_digest
    ):
        return np.arange(main_field.lat.size)
    if role.startswith("wind"):
        return find_nearest_wind_nodes((grib_field.lat, grib_field.lon), (main_field.lat, main_field.lon))
    raise InputError(f"its {grib_field.name} is on another grid than its other waves; give each grid a file")


def _build_grid(
    fields: dict[str, _GribField], scratch: IO[bytes], context: ReadContext
) -> tuple[HindcastGrid, Ints]:
    """Put the fields, given by role, on the nodes of the waves. Also return the preliminary steps."""
    main_field = next(fields[role] for role in MEASURED_ROLES if role in fields)
    times = sorted({time for grib_field in fields.values() for time in grib_field.messages})
    conversions = {}
    matched_nodes = {}
    preliminary_times = set()
    for role, grib_field in fields.items():
        conversions[role] = UnitConversion.for_variable(role, grib_field.name, grib_field.unit, context)
        if role == "wind":
            conversions[role] = reduce_wind_to_10_m(
                conversions[role], grib_field.name, grib_field.height_m, context
            )
        matched_nodes[role] = _match_nodes(role, grib_field, main_field)
        preliminary_times |= {
            time for time, message in grib_field.messages.items() if not message.rank.is_final
        }

    def read_block(rows: slice, window: NodeWindow) -> dict[str, Floats]:
        block = {}
        for role, grib_field in fields.items():
            values = _read_field(grib_field, times[rows], matched_nodes[role][window], scratch)
            block[role] = conversions[role](values)
        series = derive_series_variables(block)
        grid_north = fields["wind_east"].grid_north if "wind_east" in fields else None
        if grid_north is not None and "wind_dir" not in fields:
            series["wind_dir"] = wrap_360(series["wind_dir"] + grid_north[matched_nodes["wind_east"][window]])
        return series

    grid = HindcastGrid(
        time=move_to_stated_zone(np.array(times, "datetime64[us]"), context),
        rows=np.arange(len(times)),
        lat=main_field.lat,
        lon=main_field.lon,
        depth_m=np.full(main_field.lat.size, np.nan),
        read_block=read_block,
        has_waves=any(not role.startswith("wind") for role in fields),
        averaging_window_s=main_field.averaging_window_s,
    )
    return grid, np.flatnonzero([time in preliminary_times for time in times])
