"""Read the sea bed from NetCDF or an ESRI ASCII grid."""

import io
import re
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from swellmark.config.study import BathymetrySettings
from swellmark.domain.region import Region
from swellmark.readers.files import netcdf, subprocess_reader
from swellmark.readers.files.text_encoding import decode_text
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats, Ints
from swellmark_models.downscaling.bathymetry import Bathymetry

MAX_CELLS = 25_000_000
_LATITUDE_NAMES = ("lat", "latitude", "y")
_LONGITUDE_NAMES = ("lon", "longitude", "x")
_METRES_PER_UNIT = {
    "": 1,
    "m": 1,
    "meter": 1,
    "meters": 1,
    "metre": 1,
    "metres": 1,
    "ft": 0.3048,
    "feet": 0.3048,
}
_MAX_LONGITUDE = 540  # a grid that crosses a seam may count on beyond 360°
_MARGIN_CELLS = 2.01  # two cells, whatever the rounding
_ESRI_HEADER_LINES = 6
_ESRI_HEADER_CHARACTERS = 2000
_ESRI_DEFAULT_NODATA = -9999


class _SeaBedGrid(NamedTuple):
    """The part of a file's grid that a study needs, with both axes rising."""

    lat: Floats
    lon: Floats
    values: Floats
    """Latitudes × longitudes, in metres."""
    positive: str | None
    """Which way the values count, `up` or `down`. None if the file does not say."""


def read_bathymetry(path: Path, settings: BathymetrySettings, box: Region | None) -> Bathymetry:
    """Read the depths below the water level, in the box and a margin of two cells, or else everywhere."""
    with path.open("rb") as file:
        is_netcdf = file.read(8).startswith(netcdf.SIGNATURES)
    if is_netcdf:
        read = partial(_read_netcdf, path, settings.variable, box)
        grid = subprocess_reader.run_in_subprocess(read, path.stat().st_size)
    else:
        grid = _read_esri_ascii(path, box)
    positive = settings.positive or grid.positive
    if positive is None:
        raise InputError(
            'it does not say which way its values count; set positive = "up" for elevations, or "down" for '
            "depths, under [bathymetry]"
        )
    depth = grid.values if positive == "down" else -grid.values
    return Bathymetry(grid.lat, grid.lon, depth + settings.water_level_m)


def _select_window(lat: Floats, lon: Floats, box: Region | None) -> tuple[Ints, Ints, Floats]:
    """Return the rows and columns to take, by rising latitude and longitude, and the columns' longitudes."""
    if min(lat.size, lon.size) < 2 or np.abs(lat).max() > 90 or np.abs(lon).max() > _MAX_LONGITUDE:
        raise InputError(
            "its coordinates are not a grid of latitudes and longitudes; reproject it to degrees"
        )
    lon = np.unwrap(lon, period=360)
    rows = np.argsort(lat)
    columns = np.argsort(lon)
    if box:
        lat_margin = _margin_degrees(lat)
        lon_margin = _margin_degrees(lon)
        # Count longitudes east from the margin's western edge, so that the box crosses no seam.
        lon = (lon - box.west + lon_margin) % 360 + box.west - lon_margin
        _, columns = np.unique(lon.round(7), return_index=True)  # a global grid may have both 0° and 360°
        rows = rows[(lat[rows] >= box.south - lat_margin) & (lat[rows] <= box.north + lat_margin)]
        columns = columns[lon[columns] <= box.west + box.width + lon_margin]
        if min(rows.size, columns.size) < 2:
            raise InputError(f"the grid {box} lies outside it; the order is west, south, east, north")
    if rows.size * columns.size > MAX_CELLS:
        raise InputError(f"it has over {MAX_CELLS:,} cells; choose a smaller `box` under [[grids]]")
    return rows, columns, lon[columns]


def _margin_degrees(axis: Floats) -> float:
    return float(_MARGIN_CELLS * np.ptp(axis) / (axis.size - 1))


def _read_netcdf(path: Path, variable_name: str | None, box: Region | None) -> _SeaBedGrid:
    with netcdf.open_netcdf(path) as file:
        lat_axis = _find_axis(file, _LATITUDE_NAMES)
        lon_axis = _find_axis(file, _LONGITUDE_NAMES)
        if lat_axis is None or lon_axis is None:
            raise InputError("it has no axes of latitude and longitude; export it as a regular grid")
        dimensions = (*lat_axis.dimensions, *lon_axis.dimensions)
        variable = _find_depths(file, variable_name, dimensions)
        lat = netcdf.read_values(lat_axis)
        units = netcdf.get_text_attribute(variable, "units").lower()
        if units not in _METRES_PER_UNIT:
            raise InputError(f"{variable.name} is in {units!r}; convert it to metres")
        rows, columns, lon = _select_window(lat, netcdf.read_values(lon_axis), box)
        values = _read_window(variable, rows, columns, transposed=variable.dimensions != dimensions)
        return _SeaBedGrid(lat[rows], lon, values * _METRES_PER_UNIT[units], _infer_positive(variable))


def _find_axis(file: Any, names: tuple[str, ...]) -> Any:
    for name, variable in file.variables.items():
        if name.lower() in names and variable.ndim == 1:
            return variable
    return None


def _find_depths(file: Any, name: str | None, dimensions: tuple[str, ...]) -> Any:
    """Return the named variable on the grid or, without a name, the only one."""
    on_grid = [
        variable.name
        for variable in file.variables.values()
        if variable.ndim == 2 and set(variable.dimensions) == set(dimensions)
    ]
    if not name and len(on_grid) == 1:
        name = on_grid[0]
    if name not in on_grid:
        raise InputError(f"name its depths with `variable` under [bathymetry]; it has {', '.join(on_grid)}")
    return file[name]


def _read_window(variable: Any, rows: Ints, columns: Ints, transposed: bool) -> Floats:
    """Read these rows and columns, a block of adjacent columns at a time. Across a seam there are two."""
    row_span = slice(rows.min(), rows.max() + 1)
    breaks = np.flatnonzero(np.abs(np.diff(columns)) != 1) + 1
    blocks = []
    for adjacent in np.split(columns, breaks):
        column_span = slice(adjacent.min(), adjacent.max() + 1)
        with netcdf.reporting_damage():
            masked = variable[column_span, row_span].T if transposed else variable[row_span, column_span]
        block = np.ma.filled(masked.astype(float), np.nan)
        blocks.append(block[np.ix_(rows - row_span.start, adjacent - column_span.start)])
    return np.hstack(blocks)


def _infer_positive(variable: Any) -> str | None:
    """Return which way the values count, by the `positive` attribute or else by the variable's names."""
    stated = netcdf.get_text_attribute(variable, "positive").lower()
    if stated in ("up", "down"):
        return stated
    names = f"{variable.name} {netcdf.get_text_attribute(variable, 'standard_name')}".lower()
    says_up = re.search("elevation|height|altitude", names) is not None
    says_down = "depth" in names
    if says_up == says_down:
        return None
    return "up" if says_up else "down"


def _read_esri_ascii(path: Path, box: Region | None) -> _SeaBedGrid:
    text = decode_text(path)
    first_lines = text[:_ESRI_HEADER_CHARACTERS].splitlines()[:_ESRI_HEADER_LINES]
    header_lines = [line.lower().split() for line in first_lines if line.strip()[:1].isalpha()]
    try:
        header = {name: float(value) for name, value in header_lines}
        row_count = int(header["nrows"])
        column_count = int(header["ncols"])
        south = _first_cell_centre(header, "y")
        west = _first_cell_centre(header, "x")
        step = header["cellsize"]
        numbers = np.loadtxt(io.StringIO(text, None), skiprows=len(header_lines))
        values = numbers.reshape(row_count, column_count)[::-1]  # the file starts in the north
    except (KeyError, ValueError):
        raise InputError(
            "it is neither NetCDF nor a whole ESRI ASCII grid; export it as one of them"
        ) from None
    values[values == header.get("nodata_value", _ESRI_DEFAULT_NODATA)] = np.nan
    lat = south + step * np.arange(row_count)
    rows, columns, lon = _select_window(lat, west + step * np.arange(column_count), box)
    return _SeaBedGrid(lat[rows], lon, values[np.ix_(rows, columns)], positive=None)


def _first_cell_centre(header: dict[str, float], axis: str) -> float:
    """Return the `x` or `y` of the lower left cell's centre. The header may give its corner."""
    if f"{axis}llcenter" in header:
        return header[f"{axis}llcenter"]
    return header[f"{axis}llcorner"] + header["cellsize"] / 2
