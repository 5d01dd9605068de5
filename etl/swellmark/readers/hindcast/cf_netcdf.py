"""Hindcasts in CF NetCDF: a point, a list of points, or a grid, of parameters or of spectra."""

import math
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import netCDF4
import numpy as np

from swellmark.domain.records import ParsedFile
from swellmark.domain.wind_nodes import wind_reach_degrees
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions import cf, sorting, spectral_parameters, variable_names
from swellmark.readers.conventions.spectral_parameters import SpectralLayout
from swellmark.readers.conventions.units import UnitConversion, derive_series_variables
from swellmark.readers.files import limits, netcdf
from swellmark.readers.files.subprocess_reader import reset_stall_timer
from swellmark.readers.hindcast import grid as grids
from swellmark.readers.hindcast.grid import HindcastGrid, Window
from swellmark.util.errors import InputError
from swellmark_models.arrays import Bools, Floats, Ints, Times

if TYPE_CHECKING:
    import xarray as xr

PRELIMINARY_ERA5 = 5
_VERSIONS = "expver"
_DEPTH = re.compile(r"sea_floor_depth.*|model_bathymetry|wmb|dpt|deptho")
_WAVES = {"hs", "tp", "fp", "tm", "dir"}


def read_hindcast_netcdf(
    file: netCDF4.Dataset, request: ReadContext, others: Sequence[netCDF4.Dataset] = ()
) -> ParsedFile:
    """`others` hold more variables, at this one's times and on a grid that covers its nodes."""
    data = cf.open_dataset(file)
    for other in others:
        data = _joined(data, cf.open_dataset(other))
    data = _at_10_m(data, request)
    names = cf.find_variables(data, request)
    spectrum = None if "hs" in names else spectral_parameters.find_spectra(data, request)
    if not (spectrum or set(names) & {"hs", "tp", "fp", "tm", "wind", "wind_east"}):
        raise InputError(
            "it is NetCDF, but no altimeter file, and has no wave or wind variable; "
            "if it is a hindcast, name the variable with --column hs=NAME"
        )
    time, along = cf.read_time_axis(data, names, request)
    lat, lon, workspace = read_node_positions(data, names, along)
    measured = {role: names[role] for role in variable_names.MEASURED_ROLES if role in names}
    fields = _Fields(
        {name: arrange_variable(data, name, along, workspace) for name in measured.values()}
        | (
            {spectrum.name: arrange_variable(data, spectrum.name, along, workspace, spectrum.axes)}
            if spectrum
            else {}
        ),
        {name: cf.find_conversion(role, name, data, request) for role, name in measured.items()},
        spectrum,
    )
    grid = HindcastGrid(
        time,
        np.arange(time.size),
        lat,
        lon,
        _depths(data, dict(zip(workspace, lat.shape, strict=True))),
        fields.read,
        bool(spectrum or _WAVES & set(names)),
        math.prod(data.sizes[one] for one in spectrum.axes) if spectrum else 1,
    )
    preliminary = _preliminary(data, fields, along, time.size)
    rows = _time_order(grid, preliminary, request)
    kind = (
        cf.find_period_kind(data, names) if "tm" in names or not spectrum else spectral_parameters.PERIOD_KIND
    )
    reading = grids.build_parsed_file("cf-netcdf", replace(grid, time=time[rows], rows=rows), kind, request)
    finality = grids.find_finality(time[rows][preliminary[rows]], request)
    return replace(reading, finality=finality, produced=netcdf.find_production_time(file))


def _at_10_m(data: "xr.Dataset", request: ReadContext) -> "xr.Dataset":
    """NORA3 gives its wind at several heights."""
    if "height" not in data.indexes:
        return data
    if 10 in data.indexes["height"]:
        return data.sel(height=10, drop=True)
    request.warn("none of its heights is 10 m, so what varies with height is not read")
    return data.drop_dims("height")


def _joined(data: "xr.Dataset", other: "xr.Dataset") -> "xr.Dataset":
    """ERA5's wind has twice the resolution of its waves, and a small area may share no node with them."""
    try:
        for name, index in other.indexes.items():
            is_place = name in ("latitude", "longitude")
            reach = wind_reach_degrees(index.to_numpy()) if is_place else None
            other = other.sel({name: data[name].values}, "nearest" if is_place else None, reach)
    except (KeyError, ValueError):
        raise InputError("its files do not share their area and times; unpack it, and give each") from None
    return data.assign({name: other[name].variable for name in other.data_vars})


@dataclass(frozen=True)
class _Fields:
    variables: dict[str, "xr.Variable"]
    """By name, each with its versions if it has any, then time, the nodes and a spectrum's bins."""
    conversions: dict[str, UnitConversion]
    spectrum: SpectralLayout | None

    def read(self, rows: slice, window: Window) -> dict[str, Floats]:
        block = {
            convert.role: convert(self.values(name, rows, window))
            for name, convert in self.conversions.items()
        }
        block = derive_series_variables(block)
        if self.spectrum:
            block = self.spectrum.compute_parameters(self.values(self.spectrum.name, rows, window)) | block
        return {role: values.reshape(rows.stop - rows.start, -1) for role, values in block.items()}

    def values(self, name: str, rows: slice, window: Window) -> Floats:
        """Of two versions the final one, and never their sum."""
        variable = self.variables[name]
        with netcdf.reporting_damage():
            if _VERSIONS not in variable.dims:
                return np.asarray(variable[(rows, *window)].to_numpy(), np.float32)
            final, preliminary = variable[(slice(None), rows, *window)].to_numpy().astype(np.float32)
        return np.asarray(np.where(np.isnan(final), preliminary, final))


def arrange_variable(
    data: "xr.Dataset",
    name: str,
    along: Hashable,
    workspace: tuple[Hashable, ...],
    bins: Sequence[Hashable] = (),
) -> "xr.Variable":
    variable, versions = data[name].variable, []
    if variable.dtype.kind not in "fiu":
        raise InputError(f"{name} does not hold numbers; name the right variable with --column")
    if variable.sizes.get(_VERSIONS) == 2 and sorted(numbers := _versions(data)) == [1, PRELIMINARY_ERA5]:
        variable, versions = variable.isel({_VERSIONS: np.argsort(numbers)}), [_VERSIONS]
    extra = [one for one in variable.dims if one not in (*versions, along, *workspace, *bins)]
    if long := [one for one in extra if variable.sizes[one] != 1]:
        raise InputError(f"{name} also varies along {long[0]}; select one {long[0]} and save again")
    if not set(workspace) <= set(variable.dims) or (
        data.sizes.get(along, 1) > 1 and along not in variable.dims
    ):
        raise InputError(f"{name} is not given at every time and place; save it in its own file")
    variable = variable.isel(dict.fromkeys(extra, 0))
    if along not in variable.dims:
        limits.enforce(variable.size, limits.MAX_ARRAY_SIZE, f"values of {name} at one time")
        variable = variable.set_dims((along, *variable.dims))  # type: ignore[no-untyped-call]
    return variable.transpose(*versions, along, *workspace, *bins)


def _versions(data: "xr.Dataset") -> Ints:
    return np.array(
        [int(one) if str(one).isdecimal() else int(float(one)) for one in data[_VERSIONS].values.flat]
    )


def _preliminary(data: "xr.Dataset", fields: _Fields, along: Hashable, steps: int) -> Bools:
    """For each time of the file, whether it has only ERA5's preliminary values."""
    if _VERSIONS not in data.variables:
        return np.zeros(steps, bool)
    marked = _versions(data) == PRELIMINARY_ERA5
    if data[_VERSIONS].dims == (along,) or marked.size == 1:
        return np.broadcast_to(marked, steps)
    found = np.zeros(steps, bool)
    for variable in (one for one in fields.variables.values() if _VERSIONS in one.dims):
        stretch = max(1, grids.BLOCK_VALUES * 2 * steps // max(1, variable.size))
        # Preliminary values come last, so the search goes backwards and stops at the first final time.
        for stop in range(steps, 0, -stretch):
            reset_stall_timer()
            rows = slice(max(0, stop - stretch), stop)
            with netcdf.reporting_damage():
                known = ~np.isnan(variable[:, rows].to_numpy().reshape(2, stop - rows.start, -1))
            found[rows] |= (known[1] & ~known[0]).any(axis=1)
            if known[0].any():
                break
    return found


def _time_order(grid: HindcastGrid, preliminary: Bools, request: ReadContext) -> Ints:
    """Rows that share a time are compared by the sum of their values, unless one is final and one is not."""
    time: Times = grid.time
    rows = np.flatnonzero(~(preliminary & np.isin(time, time[~preliminary])))
    _, group, sizes = np.unique(time[rows], return_inverse=True, return_counts=True)
    sums = np.zeros(time.size)
    if (repeated := rows[sizes[group] > 1]).size:
        grids.check_size(grid, grid.lat.size, request)
        everywhere = tuple(slice(None) for _ in grid.lat.shape)
        stretch = max(1, grids.BLOCK_VALUES // (grid.lat.size * grid.values_per_step))
        for start in np.unique(repeated // stretch) * stretch:
            reset_stall_timer()
            part = slice(int(start), min(int(start) + stretch, time.size))
            sums[part] = sum(np.nansum(one, axis=1) for one in grid.read(part, everywhere).values())
    return rows[sorting.sort_by_time(time[rows], {"sum": np.where(sums == 0, np.nan, sums)[rows]}, request)]


def _depths(data: "xr.Dataset", sizes: dict[Hashable, int]) -> Floats:
    """Of every node, in metres, or NaN. Where it varies with the tide, the first serves."""
    for name, variable in data.variables.items():
        named = any(_DEPTH.fullmatch(str(one)) for one in (name, variable.attrs.get("standard_name")))
        named |= name == "depth" and len(sizes) > 0 and set(variable.dims) == set(sizes)
        if named and set(sizes) <= set(variable.dims) and variable.attrs.get("units", "m") == "m":
            first = variable.isel({one: 0 for one in variable.dims if one not in sizes})
            with netcdf.reporting_damage():
                return np.asarray(first.transpose(*sizes).to_numpy().astype(float).round(2))
    return np.broadcast_to(np.nan, tuple(sizes.values()))


def read_node_positions(
    data: "xr.Dataset", names: dict[str, str], along: Hashable
) -> tuple[Floats, Floats, tuple[Hashable, ...]]:
    """Latitude and longitude of every node, and the dimensions that they share."""
    if "lat" not in names or "lon" not in names:
        return np.array(np.nan), np.array(np.nan), ()
    axes = []
    for role in ("lat", "lon"):
        axis = data[names[role]].variable
        limits.enforce(axis.size, limits.MAX_ARRAY_SIZE, f"values of {names[role]}")
        with netcdf.reporting_damage():
            axis = axis.load()
        if along in axis.dims:
            if (axis.max([along]) - axis.min([along]) > 1e-3).any():
                raise InputError(cf.UNSUPPORTED_TRACK_MESSAGE)
            axis = axis.max([along])
        axes.append(axis)
    sizes = {**axes[0].sizes, **axes[1].sizes}
    limits.enforce(math.prod(sizes.values()), limits.MAX_ARRAY_SIZE, "nodes")
    spread = (axis.set_dims(sizes) for axis in axes)  # type: ignore[no-untyped-call]
    lat, lon = (axis.transpose(*sizes).to_numpy().astype(float) for axis in spread)
    return lat, grids.check_coordinates(lat, lon), tuple(sizes)
