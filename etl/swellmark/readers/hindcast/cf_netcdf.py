"""Read a hindcast from CF NetCDF: a point, a list of points or a grid, of parameters or of spectra."""

import math
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import netCDF4
import numpy as np

from swellmark.domain.records import ParsedFile
from swellmark.domain.wind_nodes import wind_reach_degrees
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions import cf, spectral_parameters
from swellmark.readers.conventions.cf import flag_variables, positions, stations, wind_height
from swellmark.readers.conventions.cf.statements import record_unread
from swellmark.readers.conventions.sorting import sort_by_time
from swellmark.readers.conventions.spectral_parameters import SpectralLayout
from swellmark.readers.conventions.units import derive_series_variables
from swellmark.readers.conventions.variable_names import MEASURED_ROLES
from swellmark.readers.files import limits, netcdf
from swellmark.readers.files.subprocess_reader import reset_stall_timer
from swellmark.readers.hindcast.grid import (
    HindcastGrid,
    NodeWindow,
    build_parsed_file,
    check_coordinates,
    check_size,
    count_per_block,
    find_finality,
    reduce_wind_to_10_m,
)
from swellmark.readers.hindcast.period_choice import prefer_stored_period
from swellmark.util.errors import InputError
from swellmark_models import flags
from swellmark_models.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    import xarray as xr

# ERA5 tells final values from preliminary ones (ERA5T) by their experiment version.
_VERSION = "expver"
_FINAL_VERSION = 1
_PRELIMINARY_VERSION = 5
_DEPTH_NAME = re.compile(r"sea_floor_depth.*|model_bathymetry|wmb|dpt|deptho")
_WAVE_ROLES = {"hs", "tp", "fp", "tm", "dir"}
_SUFFICIENT_ROLES = {"hs", "tp", "fp", "tm", "wind", "wind_east"}
"""A hindcast needs one of these: directions alone are not enough."""
_MAX_NODE_DRIFT_DEGREES = 1e-3


def read_hindcast_netcdf(
    file: netCDF4.Dataset, context: ReadContext, other_files: Sequence[netCDF4.Dataset] = ()
) -> ParsedFile:
    """Describe a hindcast file's nodes and times. Its values are read on demand, while the file is open.

    `other_files` hold more variables, at this one's times and on a grid that covers its nodes.
    """
    data = cf.open_dataset(file, context.warn)
    for other_file in other_files:
        data = _add_variables(data, cf.open_dataset(other_file))
    data = wind_height.select_standard_level(data)
    preferred = prefer_stored_period(map(str, data.variables), context)
    names = cf.find_variables(data, context, preferred, needs_wind_at_10_m=True)
    spectra = None if "hs" in names else spectral_parameters.find_spectra(data, context)
    if not spectra and _SUFFICIENT_ROLES.isdisjoint(names):
        raise InputError(
            "it is NetCDF, but no altimeter file, and has no wave or wind variable; "
            "if it is a hindcast, name the variable with --column hs=NAME"
        )
    time, time_dimension = cf.read_time_axis(data, names, context)
    _refuse_mixed_stations(data, time_dimension)
    lat, lon, node_dimensions = read_node_positions(data, names, time_dimension, context)

    measured = {role: names[role] for role in MEASURED_ROLES if role in names}
    variables = {
        name: arrange_variable(data, name, time_dimension, node_dimensions) for name in measured.values()
    }
    if spectra:
        variables[spectra.name] = arrange_variable(
            data, spectra.name, time_dimension, node_dimensions, spectra.axes
        )
    conversions = {name: cf.find_conversion(role, name, data, context) for role, name in measured.items()}
    if "wind" in names:
        wind = conversions[names["wind"]]
        height_m = wind_height.find_stated_height(data, wind.name)
        at_10_m = reduce_wind_to_10_m(wind.unit_conversion, wind.name, height_m, context)
        conversions[wind.name] = replace(wind, unit_conversion=at_10_m)
    direction_axis = {"dir": str(spectra.axes[1])} if spectra and spectra.direction is not None else {}
    block_reader = _BlockReader(
        variables,
        conversions,
        spectra,
        flags={name: _find_flags(data, name, role, context) for role, name in measured.items()},
        north_bearings=cf.find_north_bearings(data, direction_axis | names, lat, lon, context),
    )
    record_unread(data, [*names.values(), *variables], context)
    flag_variables.warn_of_unlinked_codes(data, time_dimension, context)
    unsorted_grid = HindcastGrid(
        time=time,
        rows=np.arange(time.size),
        lat=lat,
        lon=lon,
        depth_m=_read_depths(data, dict(zip(node_dimensions, lat.shape, strict=True))),
        read_block=block_reader.read_block,
        has_waves=bool(spectra or _WAVE_ROLES & set(names)),
        values_per_step=math.prod(data.sizes[axis] for axis in spectra.axes) if spectra else 1,
        averaging_window_s=cf.read_averaging_window(data, names, context),
    )
    is_preliminary = _mark_preliminary_rows(data, block_reader, time_dimension, time.size)
    rows = _sort_rows(unsorted_grid, is_preliminary, context)
    grid = replace(unsorted_grid, time=time[rows], rows=rows)

    has_spectral_period = spectra and "tm" not in names
    period_kind = spectral_parameters.PERIOD_KIND if has_spectral_period else cf.find_period_kind(data, names)
    parsed = build_parsed_file("cf-netcdf", grid, period_kind, context)
    finality = find_finality(grid.time[is_preliminary[rows]], context)
    return replace(parsed, finality=finality, produced=netcdf.find_production_time(file))


def _refuse_mixed_stations(data: "xr.Dataset", time_dimension: Hashable) -> None:
    """Refuse a file whose records, one after another, are of several stations."""
    for name, (dimension, labels) in stations.list_station_ids(data).items():
        if dimension == time_dimension:
            raise InputError(f"{stations.describe_stations(name, labels)}; save each in a file of its own")


def _add_variables(data: "xr.Dataset", other: "xr.Dataset") -> "xr.Dataset":
    """Add another file's variables, at the same times and from its nearest nodes.

    ERA5's wind has twice the resolution of its waves, and a small area may share no node with them.
    """
    try:
        for name, index in other.indexes.items():
            labels = {name: data[name].values}
            if name in ("latitude", "longitude"):
                other = other.sel(labels, method="nearest", tolerance=wind_reach_degrees(index.to_numpy()))
            else:
                other = other.sel(labels)
    except (KeyError, ValueError):
        raise InputError("its files do not share their area and times; unpack it, and give each") from None
    return data.assign({name: other[name].variable for name in other.data_vars})


class _FlagVariable(NamedTuple):
    """A producer's quality flags, and the function that turns them into ours."""

    values: "xr.Variable"
    translate: flag_variables.FlagTranslator


def _find_flags(data: "xr.Dataset", name: str, role: str, context: ReadContext) -> list[_FlagVariable]:
    """List the flags of a variable that can be honoured, and warn of any other."""
    found = []
    for flag_name in flag_variables.find_flag_names(data, name, role):
        values = data.variables[flag_name]
        if _VERSION in values.dims or not set(values.dims) <= set(data.variables[name].dims):
            flag_variables.warn_unused(flag_name, context)
        elif translate := flag_variables.build_translator(data, flag_name, role, None, context):
            found.append(_FlagVariable(values, translate))
    return found


@dataclass(frozen=True)
class _BlockReader:
    """The variables of a file that are read, and how each is converted."""

    variables: dict[str, "xr.Variable"]
    """By the file's names, as `arrange_variable` gives them."""
    conversions: dict[str, cf.VariableConversion]
    """By the file's names."""
    spectra: SpectralLayout | None
    flags: dict[str, list[_FlagVariable]]
    """By the file's name of the variable that they judge."""
    north_bearings: dict[str, Floats]
    """For each direction that is not counted from true north, the bearing of its north at every node."""

    def read_block(self, rows: slice, window: NodeWindow) -> dict[str, Floats]:
        """Read the variables of the series in these rows and nodes, each as row × node."""
        block = {}
        for name, convert in self.conversions.items():
            values = convert(self._read_values(name, rows, window))
            for flag_variable in self.flags[name]:
                is_usable = self._mark_usable(name, flag_variable, rows, window)
                values = np.where(is_usable, values, np.nan)
            block[convert.role] = values
        block = derive_series_variables(block)
        if self.spectra:
            density = self._read_values(self.spectra.name, rows, window)
            block = self.spectra.compute_parameters(density) | block  # the file's own parameters win
        for role, bearing in self.north_bearings.items():
            block[role] = cf.turn_to_true_north(block[role], bearing[window])
        return {role: values.reshape(rows.stop - rows.start, -1) for role, values in block.items()}

    def _mark_usable(self, name: str, flag_variable: _FlagVariable, rows: slice, window: NodeWindow) -> Bools:
        """Mark the values of a block that a flag variable passes. It may lack some of their dimensions."""
        dimensions = [dimension for dimension in self.variables[name].dims if dimension != _VERSION]
        block = dict(zip(dimensions, (rows, *window), strict=True))
        index = {dimension: block.get(dimension, 0) for dimension in flag_variable.values.dims}
        with netcdf.reporting_damage():
            producer_flags = flag_variable.values.isel(index).compute().set_dims(dimensions)  # type: ignore[no-untyped-call]
        return np.isin(flag_variable.translate(producer_flags.to_numpy().astype(float)), flags.USABLE)

    def _read_values(self, name: str, rows: slice, window: NodeWindow) -> Floats:
        """Read part of one variable. Of two versions the final one is taken, and never their sum."""
        variable = self.variables[name]
        with netcdf.reporting_damage():
            if _VERSION not in variable.dims:
                return np.asarray(variable[(rows, *window)].to_numpy(), np.float32)
            final, preliminary = variable[(slice(None), rows, *window)].to_numpy().astype(np.float32)
        return np.asarray(np.where(np.isnan(final), preliminary, final))


def arrange_variable(
    data: "xr.Dataset",
    name: str,
    time_dimension: Hashable,
    node_dimensions: tuple[Hashable, ...],
    bin_dimensions: Sequence[Hashable] = (),
) -> "xr.Variable":
    """Order a variable's dimensions, without reading it: time, the nodes, then a spectrum's bins.

    If it has both of ERA5's versions they come first, the final before the preliminary. Any other dimension
    is dropped if its length is 1, and refused if not.
    """
    variable = data[name].variable
    if variable.dtype.kind not in "fiu":
        raise InputError(f"{name} does not hold numbers; name the right variable with --column")
    dimensions = [time_dimension, *node_dimensions, *bin_dimensions]
    if variable.sizes.get(_VERSION) == 2:
        versions = _read_versions(data)
        if sorted(versions) == [_FINAL_VERSION, _PRELIMINARY_VERSION]:
            variable = variable.isel({_VERSION: np.argsort(versions)})
            dimensions.insert(0, _VERSION)

    extra_dimensions = [dimension for dimension in variable.dims if dimension not in dimensions]
    for dimension in extra_dimensions:
        if variable.sizes[dimension] != 1:
            raise InputError(f"{name} also varies along {dimension}; select one {dimension} and save again")
    has_time_dimension = time_dimension in variable.dims
    covers_all_times = has_time_dimension or data.sizes.get(time_dimension, 1) <= 1
    if not covers_all_times or not set(node_dimensions) <= set(variable.dims):
        raise InputError(f"{name} is not given at every time and place; save it in its own file")
    variable = variable.isel(dict.fromkeys(extra_dimensions, 0))
    if not has_time_dimension:
        # Adding a dimension reads the whole variable.
        limits.enforce(variable.size, limits.MAX_ARRAY_SIZE, f"values of {name} at one time")
        variable = variable.set_dims((time_dimension, *variable.dims))  # type: ignore[no-untyped-call]
    return variable.transpose(*dimensions)


def _read_versions(data: "xr.Dataset") -> Ints:
    """Read ERA5's experiment versions, which may be numbers or texts such as `0005`."""
    return np.array([int(float(version)) for version in data[_VERSION].values.flat])


def _mark_preliminary_rows(
    data: "xr.Dataset", block_reader: _BlockReader, time_dimension: Hashable, row_count: int
) -> Bools:
    """Mark each time of the file that has only ERA5's preliminary values."""
    if _VERSION not in data.variables:
        return np.zeros(row_count, bool)
    is_preliminary_version = _read_versions(data) == _PRELIMINARY_VERSION
    if data[_VERSION].dims == (time_dimension,) or is_preliminary_version.size == 1:
        return np.broadcast_to(is_preliminary_version, row_count)

    # The version is a dimension, so only the values show which times have none that is final.
    is_preliminary = np.zeros(row_count, bool)
    for variable in block_reader.variables.values():
        if _VERSION not in variable.dims:
            continue
        rows_per_block = count_per_block(variable.size // max(1, 2 * row_count))
        # Preliminary values come last, so the search goes backwards and stops at the first final time.
        for stop in range(row_count, 0, -rows_per_block):
            reset_stall_timer()
            start = max(0, stop - rows_per_block)
            with netcdf.reporting_damage():
                values = variable[:, start:stop].to_numpy()
            has_final, has_preliminary = ~np.isnan(values.reshape(2, stop - start, -1))
            is_preliminary[start:stop] |= (has_preliminary & ~has_final).any(axis=1)
            if has_final.any():
                break
    return is_preliminary


def _sort_rows(grid: HindcastGrid, is_preliminary: Bools, context: ReadContext) -> Ints:
    """Return the rows to keep, in time order.

    A final row beats a preliminary one of the same time. Other rows that share a time are compared by the
    sum of all their values.
    """
    time = grid.time
    is_superseded = is_preliminary & np.isin(time, time[~is_preliminary])
    rows = np.flatnonzero(~is_superseded)
    _, time_index, rows_per_time = np.unique(time[rows], return_inverse=True, return_counts=True)
    repeated_rows = rows[rows_per_time[time_index] > 1]

    sums = np.zeros(time.size)
    if repeated_rows.size:
        check_size(grid, grid.lat.size, context)
        all_nodes = tuple(slice(None) for _ in grid.lat.shape)
        rows_per_block = count_per_block(grid.lat.size * grid.values_per_step)
        for block_number in np.unique(repeated_rows // rows_per_block).tolist():
            reset_stall_timer()
            start = block_number * rows_per_block
            block_rows = slice(start, min(start + rows_per_block, time.size))
            block = grid.read_block(block_rows, all_nodes)
            sums[block_rows] = sum(np.nansum(values, axis=1) for values in block.values())
    sums[sums == 0] = np.nan  # so that an empty row loses, and conflicts with none
    return rows[sort_by_time(time[rows], {"sum": sums[rows]}, context)]


def _read_depths(data: "xr.Dataset", node_sizes: dict[Hashable, int]) -> Floats:
    """Read every node's water depth in metres, or return NaN. Of a depth with tides, the first serves."""
    node_dimensions = set(node_sizes)
    for name, variable in data.variables.items():
        standard_name = str(variable.attrs.get("standard_name"))
        has_depth_name = _DEPTH_NAME.fullmatch(str(name)) or _DEPTH_NAME.fullmatch(standard_name)
        # A plain `depth` is more often a vertical coordinate, so it must vary with the nodes alone.
        is_depth_map = name == "depth" and node_dimensions and set(variable.dims) == node_dimensions
        is_in_metres = variable.attrs.get("units", "m") == "m"
        if (has_depth_name or is_depth_map) and node_dimensions <= set(variable.dims) and is_in_metres:
            first_map = variable.isel(dict.fromkeys(set(variable.dims) - node_dimensions, 0))
            with netcdf.reporting_damage():
                return np.asarray(first_map.transpose(*node_sizes).to_numpy().astype(float).round(2))
    return np.broadcast_to(np.nan, tuple(node_sizes.values()))


def read_node_positions(
    data: "xr.Dataset", names: dict[str, str], time_dimension: Hashable, context: ReadContext
) -> tuple[Floats, Floats, tuple[Hashable, ...]]:
    """Return the latitude and longitude of every node, and the dimensions that they share.

    A file without coordinates is one node, at NaN.
    """
    if "lat" not in names or "lon" not in names:
        positions.refuse_unplaced_grid(data)
        return np.array(np.nan), np.array(np.nan), ()
    lat_axis, lon_axis = (
        _remove_time(positions.read_degrees(data, role, names[role], context), time_dimension)
        for role in ("lat", "lon")
    )
    node_sizes = {**lat_axis.sizes, **lon_axis.sizes}
    limits.enforce(math.prod(node_sizes.values()), limits.MAX_ARRAY_SIZE, "nodes")
    lat = _broadcast_to_nodes(lat_axis, node_sizes)
    lon = _broadcast_to_nodes(lon_axis, node_sizes)
    return lat, check_coordinates(lat, lon), tuple(node_sizes)


def _remove_time(coordinate: "xr.Variable", time_dimension: Hashable) -> "xr.Variable":
    """Return each node's one latitude or longitude. It may be repeated at every time, but must not move."""
    if time_dimension not in coordinate.dims:
        return coordinate
    highest = coordinate.max([time_dimension])
    if (highest - coordinate.min([time_dimension]) > _MAX_NODE_DRIFT_DEGREES).any():
        raise InputError(cf.UNSUPPORTED_TRACK_MESSAGE)
    return highest


def _broadcast_to_nodes(coordinate: "xr.Variable", node_sizes: dict[Hashable, int]) -> Floats:
    broadcast = coordinate.set_dims(node_sizes)  # type: ignore[no-untyped-call]
    return np.asarray(broadcast.transpose(*node_sizes).to_numpy().astype(float))
