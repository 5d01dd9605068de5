"""Hindcasts in GRIB 1 and 2. A message is one variable at one time, so the wanted nodes go through a file."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import IO, Any

import numpy as np

from swellmark.domain.records import ParsedFile
from swellmark.domain.wind_nodes import find_nearest_wind_nodes
from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions import timestamps, variable_names
from swellmark.readers.conventions.units import UnitConversion, derive_series_variables
from swellmark.readers.files import limits
from swellmark.readers.files.subprocess_reader import reset_stall_timer
from swellmark.readers.hindcast import grid as grids
from swellmark.readers.hindcast.grid import HindcastGrid, Window
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count
from swellmark_models.arrays import Floats, Ints

SIGNATURE = b"GRIB"
_PRELIMINARY = "0005"
_WIND_MARGIN_DEGREES = 1.5
# ecCodes' short names. Those of the second kind are the wind at 10 m only at the surface or at that height.
_ALIASES = {"10u": "u10", "10v": "v10", "10si": "si10", "10wdir": "dwi"}
_AT_ANY_LEVEL = {"u": "u10", "v": "v10", "ws": "ws", "wdir": "dwi"}


@dataclass
class _Field:
    """One variable's messages, of which the values at `nodes` are kept."""

    unit: str
    meaning: tuple[str, int] | None
    grid: str
    lat: Floats
    lon: Floats
    nodes: Ints
    kept: dict[np.datetime64, tuple[tuple[bool, int], int]] = field(default_factory=dict)
    """By time: how good the message is, and where its values are in the spill."""


@contextmanager
def open_grib(request: ReadContext) -> Iterator[ParsedFile]:
    with tempfile.TemporaryFile(prefix="swellmark-") as spill:
        fields, seen = _spilled(request, spill)
        chosen = request.options.columns
        if absent := [name for name in chosen.values() if name not in fields]:
            raise InputError(f"it has no field {absent[0]!r} for --column; choose from {', '.join(seen)}")
        names = variable_names.assign_roles(
            {name: one.meaning for name, one in fields.items()}, chosen, variable_names.MEASURED_ROLES
        )
        if not set(names) & {"hs", "tp", "tm", "wind", "wind_east"}:
            raise InputError(
                f"it is GRIB, but none of its fields ({', '.join(seen[:12])}) is a wave parameter or the "
                "wind at 10 m; name one with --column hs=NAME, or give spectra as NetCDF"
            )
        request.column_origins["time"] = ColumnOrigin("validityDate, validityTime")
        spill.flush()
        grid, preliminary = _grid(
            {role: (name, fields[name]) for role, name in names.items()}, spill, request
        )
        reading = grids.build_parsed_file(
            "grib", grid, variable_names.find_period_kind(names.get("tm", "")), request
        )
        yield replace(reading, finality=grids.find_finality(grid.time[preliminary], request))


def _messages(request: ReadContext) -> Iterator[Any]:
    """Split here, as the library stops at a damaged message without a word."""
    try:
        import pygrib
    except ImportError:
        raise InputError(
            "it is GRIB, and its reader is not installed; install swellmark with the extra [grib]"
        ) from None
    size = request.path.stat().st_size
    with request.path.open("rb") as file:
        while head := file.read(16):
            reset_stall_timer()
            start = file.tell() - len(head)
            if head[0] == 0:  # padding between messages
                file.seek(start + len(head) - len(head.lstrip(b"\0")))
                continue
            length = int.from_bytes(head[4:7] if head[7:8] == b"\1" else head[8:16])
            is_whole = head.startswith(SIGNATURE) and len(head) < length <= size - start
            if not is_whole or not (message := head + file.read(length - len(head))).endswith(b"7777"):
                raise InputError(f"it is truncated or damaged GRIB, at byte {start:,}; download it again")
            decoded = pygrib.fromstring(message)
            decoded.expand_grid(False)
            yield decoded


def _meaning(name: str, message: Any) -> tuple[str, int] | None:
    if name in _AT_ANY_LEVEL:
        level = message["typeOfLevel"], message["level"]
        is_at_10_m = level[0] == "surface" or level == ("heightAboveGround", 10)
        return variable_names.find_role(_AT_ANY_LEVEL[name]) if is_at_10_m else None
    # `tp` is the precipitation, and ECMWF's `wind` and `dwi` are the wave model's neutral wind.
    if name in ("swh", "pp1d", "perpw", "mwp", "mp1", "mp2", "mwd", "dirpw", *_ALIASES):
        return variable_names.find_role(_ALIASES.get(name, name))
    return {"wind": ("wind", 1), "dwi": ("wind_dir", 1)}.get(name)


def _spilled(request: ReadContext, spill: IO[bytes]) -> tuple[dict[str, _Field], list[str]]:
    """The fields that may be of use, and the names of all."""
    fields: dict[str, _Field] = {}
    seen: dict[str, None] = {}
    later_runs = 0
    for message in _messages(request):
        seen[name := message["shortName"]] = None
        meaning = _meaning(name, message)
        if not meaning and name not in request.options.columns.values():
            continue
        if name not in fields:
            fields[name] = _field(message, meaning, request)
        one = fields[name]
        if one.grid != message["md5GridSection"]:
            raise InputError(f"its {name} is on several grids; split it into one file for each")
        time = _time(message["validityDate"], message["validityTime"])
        is_final = not (message.has_key("expver") and message["expver"] == _PRELIMINARY)
        merit = is_final, message["dataDate"] * 10_000 + message["dataTime"]
        values = _values(message)[one.nodes]
        if rival := one.kept.get(time):
            later_runs += rival[0][0] == is_final and rival[0] != merit
            if rival[0] == merit and not np.array_equal(
                _stored(spill, rival[1], 0, values.size), values, True
            ):
                raise InputError(
                    f"it has several values of {name} for {time}Z, as of members or levels; "
                    "keep one, for example with grib_copy -w"
                )
        if not rival or merit > rival[0]:
            one.kept[time] = merit, spill.seek(0, 2)
            spill.write(values.tobytes())
    if later_runs:
        request.warn(
            f"{format_count(later_runs, 'field')} dropped, as a later forecast run has the same time"
        )
    return fields, list(seen)


def _values(message: Any) -> Floats:
    """In the order of the message's coordinates."""
    values = np.ma.filled(message["values"], np.nan).astype(np.float32)
    if values.ndim == 2 and message.has_key("alternativeRowScanning") and message["alternativeRowScanning"]:
        raise InputError("its rows run in alternate directions; convert it to NetCDF with grib_to_netcdf")
    by_column = message.has_key("jPointsAreConsecutive") and message["jPointsAreConsecutive"]
    return np.asarray(values.ravel("F" if by_column else "C"))


def _time(date: int, hours_and_minutes: int) -> np.datetime64:
    day = f"{date // 10_000:04}-{date // 100 % 100:02}-{date % 100:02}"
    return np.datetime64(f"{day}T{hours_and_minutes // 100:02}:{hours_and_minutes % 100:02}")


def _field(message: Any, meaning: tuple[str, int] | None, request: ReadContext) -> _Field:
    limits.enforce(message["numberOfPoints"], limits.MAX_ARRAY_SIZE, "nodes")
    lat, lon = (np.atleast_1d(message[key]).astype(float) for key in ("latitudes", "longitudes"))
    lon = grids.check_coordinates(lat, lon)
    role = meaning[0] if meaning else ""
    is_turned = message.has_key("uvRelativeToGrid") and message["uvRelativeToGrid"]
    if (
        role in ("wind_east", "wind_north")
        and is_turned
        and not message["gridType"].endswith(("r_ll", "_gg"))
    ):
        request.warn("its wind components follow the grid and not the compass, so they are not used")
        meaning = None
    # A wave node at the edge of a region may take its wind from just outside.
    margin = _WIND_MARGIN_DEGREES if role.startswith("wind") else 0
    nodes = np.flatnonzero(grids.select_candidate_nodes(lat, lon, request, margin))
    if nodes.size == 1 < lat.size and request.options.lat is not None:
        nodes = np.union1d(nodes, [(nodes[0] + 1) % lat.size])  # a single node would be moved to the place
    return _Field(message["units"], meaning, message["md5GridSection"], lat[nodes], lon[nodes], nodes)


def _stored(spill: IO[bytes], offset: int, start: int, stop: int) -> Floats:
    spill.seek(offset + 4 * start)
    return np.frombuffer(spill.read(4 * (stop - start)), np.float32)


def _grid(
    fields: dict[str, tuple[str, _Field]], spill: IO[bytes], request: ReadContext
) -> tuple[HindcastGrid, Ints]:
    """On the nodes of the waves, and the steps that are preliminary."""
    main = next(fields[role][1] for role in variable_names.MEASURED_ROLES if role in fields)
    stamps = sorted({time for _, one in fields.values() for time in one.kept})
    places: dict[str, Ints] = {}
    conversions = {}
    for role, (name, one) in fields.items():
        conversions[role] = UnitConversion.for_variable(role, name, one.unit, request)
        if np.array_equal(one.nodes, main.nodes) and one.grid == main.grid:
            places[role] = np.arange(main.lat.size)
        elif role.startswith("wind"):
            places[role] = find_nearest_wind_nodes((one.lat, one.lon), (main.lat, main.lon))
        else:
            raise InputError(f"its {name} is on another grid than its other waves; give each grid a file")

    def read(rows: slice, window: Window) -> dict[str, Floats]:
        block = {}
        for role, (_, one) in fields.items():
            nodes = places[role][window]
            values = np.full((rows.stop - rows.start, nodes.size), np.nan, np.float32)
            if (served := nodes[nodes >= 0]).size:
                first, last = int(served.min()), int(served.max())
                for row, stamp in enumerate(stamps[rows]):
                    if kept := one.kept.get(stamp):
                        values[row, nodes >= 0] = _stored(spill, kept[1], first, last + 1)[served - first]
            block[role] = conversions[role](values)
        return derive_series_variables(block)

    time = timestamps.apply_timezone_option(np.array(stamps, "datetime64[us]"), request)
    unsettled = {time for _, one in fields.values() for time, (merit, _) in one.kept.items() if not merit[0]}
    has_waves = any(not role.startswith("wind") for role in fields)
    depth = np.full(main.lat.size, np.nan)
    grid = HindcastGrid(time, np.arange(time.size), main.lat, main.lon, depth, read, has_waves)
    return grid, np.flatnonzero([stamp in unsettled for stamp in stamps])
