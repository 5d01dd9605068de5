"""Hindcasts in CF NetCDF: a point, a list of points, or a grid."""

import re
import warnings
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import netCDF4
import numpy as np

from swellmark.readers import clock, netcdf, tidy, vocabulary
from swellmark.readers.numbers import is_sentinel
from swellmark.readers.request import Request
from swellmark.shared.errors import InputError
from swellmark.shared.names import folder_name
from swellmark.shared.records import Finality, Hindcast, NodeSeries, Reading
from swellmark.shared.variables import SERIES
from swellmark_models.arrays import Floats, Ints, Times, years
from swellmark_models.circular import from_components, wrap_180, wrap_360

if TYPE_CHECKING:
    import xarray as xr

ROLES = (*SERIES, "wind_east", "wind_north")
BLOCK_VALUES = 8_000_000
PRELIMINARY_ERA5 = 5
_GOING_TO, _COMING_FROM = "_to_direction", "_from_direction"
_DEPTH = re.compile(r"sea_floor_depth.*|model_bathymetry|wmb|dpt|deptho")
_SELF_DESCRIPTION = (
    "title",
    "source",
    "cdm_data_type",
    "featureType",
    "data_type",
    "mission_name",
    "platform",
)
_ALONG_TRACK = re.compile(r"altimet|along.?track|trajectory|swath|[OI]?GDR|sentinel|cfosat|hy-?2|RADS", re.I)
_IN_SITU = re.compile(r"buoy|moor|in.?situ|oceansites|waverider", re.I)
_UNREAD_TRACK = (
    "it is a track, in a NetCDF layout that is not read (the manual lists those that are); "
    "export it as a table of time,lat,lon,hs and pass --mission"
)


def read(file: netCDF4.Dataset, request: Request, others: Sequence[netCDF4.Dataset] = ()) -> Reading:
    """`others` hold more variables, on a grid that has all of this one's nodes and times."""
    _refuse_observations(file, request)
    data = _open(file)
    for other in map(_open, others):
        try:
            there = other.sel({name: data[name].values for name in other.indexes})
        except KeyError:
            raise InputError("its files do not share their nodes and times; ingest each alone") from None
        data = data.assign({name: there[name].variable for name in there.data_vars})
    names = _variable_names(data, request)
    if not set(names) & {"hs", "tp", "tm", "wind", "wind_east"}:
        raise InputError(
            "it is NetCDF, but no altimeter file, and has no wave or wind variable; "
            "if it is a hindcast, name the variable with --column hs=NAME"
        )
    request.ignore("anemometer_height")

    grid = _Grid.of(data, names, request)
    name = request.role or request.options.hindcast or _default_name(grid, request)
    kind = None
    if "tm" in names:
        kind = vocabulary.period_kind(names["tm"])
        kind = kind or vocabulary.period_kind(str(data[names["tm"]].attrs.get("standard_name", "")))
    preliminary = "expver" in data.variables and (data["expver"].values.astype(int) == PRELIMINARY_ERA5).any()
    return Reading(
        "cf-netcdf",
        f"hindcast {name}",
        Hindcast(name, grid.pieces, kind),
        request.options.given("lat", "lon", "depth", "timezone", "columns"),
        Finality.INTERIM if preliminary else Finality.FINAL,
        netcdf.production_time(file),
    )


def _refuse_observations(file: netCDF4.Dataset, request: Request) -> None:
    """Other agencies' passes and buoy files have waves, times and places too, but are no hindcasts."""
    about = " ".join(netcdf.text_attribute(file, name) for name in _SELF_DESCRIPTION)
    unnamed = request.hindcast is None
    is_pass = _ALONG_TRACK.search(about) or {"swh_ku", "swh_c"} & set(file.variables)
    if request.options.mission or (unnamed and is_pass):
        raise InputError(_UNREAD_TRACK)
    if request.options.station or (unnamed and _IN_SITU.search(about)):
        raise InputError(
            "buoy records are not read from NetCDF; export them as a table of time,hs and pass --station "
            "(if this is a model, pass --hindcast NAME)"
        )


def _open(file: netCDF4.Dataset) -> "xr.Dataset":
    import xarray as xr  # slow to import, and only hindcasts need it

    with netcdf.reading_netcdf(), warnings.catch_warnings(action="ignore"):
        store = xr.backends.NetCDF4DataStore(file)  # type: ignore[no-untyped-call]
        return xr.open_dataset(store, decode_times=False, decode_timedelta=False, cache=False)


def _variable_names(data: "xr.Dataset", request: Request) -> dict[str, str]:
    """By role: the user's choice, then a known name, then a standard name."""
    names = dict(request.options.columns)
    for role, name in names.items():
        if name not in data.variables:
            raise InputError(
                f"it has no variable {name!r} for --column {role}; `ncdump -h` lists those it has"
            )
    names |= vocabulary.raw_names(list(map(str, data.variables)), names, request.warn)
    candidates: dict[str, dict[str, int]] = {}
    for key, variable in data.variables.items():
        standard = str(variable.attrs.get("standard_name", ""))
        by_standard = vocabulary.role_of(standard.replace(_GOING_TO, _COMING_FROM))
        by_name = vocabulary.role_of(str(key))
        if by_name and by_standard and by_name[0] != by_standard[0]:
            by_name = None  # a `dir` that says it is the wind's
        if (found := by_name or by_standard) and key not in names.values():
            is_axis = found[0] == "time" and key in data.dims
            candidates.setdefault(found[0], {})[str(key)] = (
                -1 if is_axis else 2 * found[1] + (by_name is None)
            )
    if "valid_time" in candidates.get("time", {}):
        candidates["time"] = {"valid_time": 0}
    names |= {role: vocabulary.choose(role, tiers) for role, tiers in candidates.items() if role not in names}
    if not {"wind_east", "wind_north"} <= set(names) or {"wind", "wind_dir"} <= set(names):
        names = {role: name for role, name in names.items() if role not in ("wind_east", "wind_north")}
    return names


def _default_name(grid: "_Grid", request: Request) -> str:
    if grid.lat.size == 1:
        raise InputError(
            "a series at one point could be a buoy or a model; if it is a model, pass --hindcast NAME"
        )
    name = folder_name(Path(request.name).stem, "hindcast (pass --hindcast NAME)")
    request.warn(f"stored as hindcast {name!r}; pass --hindcast NAME to join several files under one name")
    return name


@dataclass(frozen=True)
class _Grid:
    variables: dict[str, "xr.Variable"]
    """By role, each with time first and then the dimensions of `lat`."""
    time: Times
    rows: Ints
    """The place in the file of each time."""
    lat: Floats
    lon: Floats
    depth_m: Floats

    @classmethod
    def of(cls, data: "xr.Dataset", names: dict[str, str], request: Request) -> "_Grid":
        time, time_dimension = _times(data, names, request)
        lat, lon, space = _places(data, names, time_dimension, request)
        variables = {}
        for role in (role for role in ROLES if role in names):
            variable = data[names[role]].variable
            extra = [name for name in variable.dims if name != time_dimension and name not in space]
            if long := [name for name in extra if variable.sizes[name] > 1]:
                raise InputError(
                    f"{names[role]} also varies along {long[0]}; select one {long[0]} and save again"
                )
            if not set(space) <= set(variable.dims) or (
                time.size > 1 and time_dimension not in variable.dims
            ):
                raise InputError(
                    f"{names[role]} is not given at every time and place; save it in its own file"
                )
            vocabulary.unit_factor(role, names[role], str(variable.attrs.get("units", "")))
            variable = variable.isel(dict.fromkeys(extra, 0))
            if time_dimension not in variable.dims:
                variable = variable.set_dims((time_dimension, *variable.dims))  # type: ignore[no-untyped-call]
            variables[role] = variable.transpose(time_dimension, *space)
        rows = tidy.time_order(time, {"place": np.arange(time.size, dtype=float)}, request)
        depth = _depths(data, dict(zip(space, lat.shape, strict=True)))
        if lat.size > 1:
            request.ignore("depth")
        else:
            given = request.prefer("--depth", request.options.depth, depth.item() if depth > 0 else None)
            depth = np.full(lat.shape, given or np.nan)
        return cls(variables, time[rows], rows, lat, lon, depth)

    def pieces(self) -> Iterator[NodeSeries]:
        year = years(self.time)
        for steps in np.split(np.arange(year.size), np.flatnonzero(np.diff(year)) + 1):
            rows = self.rows[steps]
            period = slice(int(rows.min()), int(rows.max()) + 1)
            for window in _windows(self.lat.shape, max(1, BLOCK_VALUES // (period.stop - period.start))):
                block = self._block((period, *window), rows - period.start)
                places = np.column_stack([one[window].ravel() for one in (self.lat, self.lon, self.depth_m)])
                at_sea = np.any([~np.isnan(values).all(axis=0) for values in block.values()], axis=0)
                if "hs" in block:  # wind and some periods are also given over land
                    at_sea = ~np.isnan(block["hs"]).all(axis=0)
                for node, (lat, lon, depth) in enumerate(places.tolist()):
                    if at_sea[node] and (self.lat.size == 1 or not np.isnan(lat + lon)):
                        values = {role: columns[:, node] for role, columns in block.items()}
                        yield NodeSeries(lat, lon, self.time[steps], values, depth if depth > 0 else None)

    def _block(self, window: tuple[slice, ...], rows: Ints) -> dict[str, Floats]:
        """Each variable as time × node, in our units and conventions."""
        block = {}
        for role, variable in self.variables.items():
            with netcdf.reading_netcdf():
                values = variable[window].to_numpy().astype(np.float32)[rows].reshape(rows.size, -1)
            factor = vocabulary.unit_factor(role, role, str(variable.attrs.get("units", "")))
            values[is_sentinel(role, values, factor)] = np.nan
            values *= factor
            going_to = _GOING_TO in str(variable.attrs.get("standard_name", ""))
            block[role] = wrap_360(values + 180) if going_to else values
        if "wind_east" in block:
            speed, direction = from_components(block.pop("wind_east"), block.pop("wind_north"))
            block = {"wind": speed, "wind_dir": direction} | block
        return block


def _depths(data: "xr.Dataset", sizes: dict[Hashable, int]) -> Floats:
    """Of every node, in metres, or NaN. Where it varies with the tide, the first serves."""
    for name, variable in data.variables.items():
        named = any(_DEPTH.fullmatch(str(one)) for one in (name, variable.attrs.get("standard_name")))
        named |= name == "depth" and len(sizes) > 0 and set(variable.dims) == set(sizes)
        if named and set(sizes) <= set(variable.dims) and variable.attrs.get("units", "m") == "m":
            first = variable.isel({one: 0 for one in variable.dims if one not in sizes})
            with netcdf.reading_netcdf():
                return np.asarray(first.transpose(*sizes).to_numpy().astype(float).round(2))
    return np.full(tuple(sizes.values()), np.nan)


def _windows(shape: tuple[int, ...], nodes: int) -> Iterator[tuple[slice, ...]]:
    """Slices that cover a grid, each with at most so many nodes."""
    if not shape:
        yield ()
        return
    rows = max(1, nodes // max(1, int(np.prod(shape[1:]))))
    for start in range(0, shape[0], rows):
        for rest in _windows(shape[1:], nodes):
            yield slice(start, start + rows), *rest


def _times(data: "xr.Dataset", names: dict[str, str], request: Request) -> tuple[Times, Hashable]:
    import xarray as xr

    if "time" not in names or data[names["time"]].ndim > 1:
        raise InputError("it has no single time axis; name one with --column time=NAME")
    axis = data[names["time"]].variable
    try:
        time = np.atleast_1d(xr.coders.CFDatetimeCoder(use_cftime=False).decode(axis).to_numpy())
    except (ValueError, OverflowError, TypeError):
        time = np.zeros(1)
    if time.dtype.kind != "M":
        unit, calendar = axis.attrs.get("units"), axis.attrs.get("calendar", "standard")
        raise InputError(
            f"its times (unit {unit!r}, calendar {calendar!r}) are not real dates; "
            "save them on the standard calendar, in a unit like 'hours since 1950-01-01'"
        )
    # To the second: times in fractions of a day are never exact.
    time = (time + np.timedelta64(500, "ms")).astype("datetime64[s]").astype("datetime64[us]")
    if time.size:
        time = clock.to_utc(time, clock.zone_of("UTC", request), range(1, time.size + 1))
    return time, axis.dims[0] if axis.dims else "time"


def _places(
    data: "xr.Dataset", names: dict[str, str], time_dimension: Hashable, request: Request
) -> tuple[Floats, Floats, tuple[Hashable, ...]]:
    """Latitude and longitude of every node, and the dimensions that they share."""
    if "lat" not in names or "lon" not in names:
        if (given := request.position(None)) is None:
            raise InputError("it does not say where its series is; pass --lat and --lon")
        return np.array(given[0]), np.array(given[1]), ()
    axes = []
    for role in ("lat", "lon"):
        axis = data[names[role]].variable.load()
        if time_dimension in axis.dims:
            if (axis.max([time_dimension]) - axis.min([time_dimension]) > 1e-3).any():
                raise InputError(_UNREAD_TRACK)
            axis = axis.max([time_dimension])
        axes.append(axis)
    sizes = {**axes[0].sizes, **axes[1].sizes}
    spread = (axis.set_dims(sizes) for axis in axes)  # type: ignore[no-untyped-call]
    lat, lon = (axis.transpose(*sizes).to_numpy().astype(float) for axis in spread)
    if (np.abs(lat) > 90).any() or (np.abs(lon) > 360).any():
        raise InputError("its coordinates are not latitudes and longitudes in degrees; reproject it")
    lon = wrap_180(lon)
    stated = (
        (round(lat.item(), 4), round(lon.item(), 4)) if lat.size == 1 and np.isfinite(lat + lon) else None
    )
    if lat.size == 1 and (place := request.position(stated)):
        return np.full(lat.shape, place[0]), np.full(lon.shape, place[1]), tuple(sizes)
    if np.isnan(lat + lon).all():
        raise InputError("its latitudes or longitudes are all missing; export it again")
    if request.options.lat is not None and not request.role:
        raise InputError(f"it has {lat.size:,} nodes, which --lat and --lon cannot all place; leave them out")
    return lat, lon, tuple(sizes)
