"""Read the sea bed from NetCDF or an ESRI ASCII grid, in degrees or projected."""

import io
import re
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyproj import CRS

from swellmark.config.study import BathymetrySettings
from swellmark.domain.region import Region
from swellmark.readers.coastal import projection
from swellmark.readers.coastal.projection import ProjectedGrid
from swellmark.readers.files import netcdf, subprocess_reader
from swellmark.readers.files.text_encoding import decode_text
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats, Ints
from swellmark_models.downscaling.bathymetry import Bathymetry

MAX_CELLS = 25_000_000
# For each axis, patterns of its name or its standard name. The most trusted comes first.
_AXIS_PATTERNS = {
    "Y": ("lat|latitude", "y", "projection_y_coordinate|grid_latitude|.*north.*|.*lat", "y.*|.*y"),
    "X": ("lon|longitude", "x", "projection_x_coordinate|grid_longitude|.*east.*|.*long?", "x.*|.*x"),
}
_AXIS_ATTRIBUTES = ("standard_name", "axis")
_METRES_PER_UNIT = {
    "m": 1,
    "meter": 1,
    "meters": 1,
    "metre": 1,
    "metres": 1,
    "ft": 0.3048,
    "feet": 0.3048,
    "km": 1000,
}
_MAX_LONGITUDE = 540  # a grid that crosses a seam may count on beyond 360°
_MARGIN_CELLS = 2.01  # two cells, whatever the rounding
_ESRI_HEADER_LINES = 6
_ESRI_HEADER_CHARACTERS = 2000
_ESRI_DEFAULT_NODATA = -9999
_NOT_A_GRID = "it is neither NetCDF nor a whole ESRI ASCII grid; export it as one of them"


class _Axes(NamedTuple):
    """A file's coordinates, in its own order."""

    y: Floats
    x: Floats
    crs: CRS | None
    """The projected system that they are in, and whose unit they have. None for latitude and longitude."""


class _Window(NamedTuple):
    """The part of a file's grid that a study needs, with both axes rising."""

    rows: Ints
    columns: Ints
    axes: _Axes
    box: Region | None
    """What it has to cover. A projected grid always has one."""


class _SeaBedGrid(NamedTuple):
    """A window's values."""

    window: _Window
    values: Floats
    """Rows × columns, in metres."""
    positive: str | None
    """Which way the values count, `up` or `down`. None if the file does not say."""


def read_bathymetry(path: Path, settings: BathymetrySettings, box: Region | None) -> Bathymetry:
    """Read the depths below the water level, in the box or else everywhere.

    A grid in degrees keeps its nodes, with a margin of two cells. A projected one is resampled to degrees.
    """
    if _is_netcdf(path):
        read = partial(_read_netcdf, path, settings, box)
        grid = subprocess_reader.run_in_subprocess(read, path.stat().st_size)
    else:
        grid = _read_esri_ascii(path, settings, box)
    positive = settings.positive or grid.positive
    if positive is None:
        raise InputError(
            'it does not say which way its values count; set positive = "up" for elevations, or "down" for '
            "depths, under [bathymetry]"
        )
    depth = (grid.values if positive == "down" else -grid.values) + settings.water_level_m
    y, x, crs = grid.window.axes
    if crs and grid.window.box:
        return ProjectedGrid(crs, y, x).resample_to_degrees(depth, grid.window.box)
    return Bathymetry(y, x, depth)


def check_coordinates(path: Path, settings: BathymetrySettings, box: Region | None) -> None:
    """Refuse a sea bed whose CRS is unknown, or puts it away from the box, without reading its depths."""
    if _is_netcdf(path):
        read = partial(_read_netcdf_axes, path, settings)
        axes = subprocess_reader.run_in_subprocess(read, path.stat().st_size)
    else:
        with path.open("rb") as file:
            start = file.read(_ESRI_HEADER_CHARACTERS).decode("utf-8-sig", errors="replace")
        axes = _build_esri_axes(_parse_esri_header(start), path, settings)
    if axes.crs and box:
        _select_projected_window(axes, axes.crs, box)


def _is_netcdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(8).startswith(netcdf.SIGNATURES)


def _place_axes(y: Floats, x: Floats, unit_m: float | None, stated: str | None, in_file: CRS | None) -> _Axes:
    """Decide which system a file's coordinates are in. A CRS that the user states overrules the file's.

    `unit_m` is the length of their unit, if the file gives them as lengths.
    """
    if min(y.size, x.size) < 2 or not (np.isfinite(y).all() and np.isfinite(x).all()):
        raise InputError("its coordinates are not those of a grid; export it as a regular grid")
    crs = projection.parse_crs(stated) if stated else in_file
    could_be_degrees = unit_m is None and np.abs(y).max() <= 90 and np.abs(x).max() <= _MAX_LONGITUDE
    if crs is None or projection.is_in_degrees(crs):
        if could_be_degrees:
            return _Axes(y, x, None)
        raise InputError(
            f"its coordinates (x from {x.min():.0f}, y from {y.min():.0f}) are not degrees, and its "
            f"projected coordinate system (CRS) is not known; {projection.CRS_REMEDY}"
        )
    if crs.is_projected and could_be_degrees:
        if stated:
            raise InputError(f"its coordinates are degrees, and not those of {crs.name}; give no `crs`")
        return _Axes(y, x, None)  # a file that was reprojected can keep its old attributes
    scale = unit_m / crs.axis_info[0].unit_conversion_factor if unit_m else 1
    # A survey foot is 2 parts in a million longer than a foot, and files call both "ft".
    if not np.isclose(scale, 1):
        y, x = y * scale, x * scale
    return _Axes(y, x, crs)


def _select_window(axes: _Axes, box: Region | None) -> _Window:
    """Choose the rows and columns to read, and refuse too many."""
    window = _select_projected_window(axes, axes.crs, box) if axes.crs else _select_degree_window(axes, box)
    if window.rows.size * window.columns.size > MAX_CELLS:
        raise InputError(f"it has over {MAX_CELLS:,} cells; choose a smaller `box` under [[grids]]")
    return window


def _select_projected_window(axes: _Axes, crs: CRS, box: Region | None) -> _Window:
    rows = np.argsort(axes.y)
    columns = np.argsort(axes.x)
    grid = ProjectedGrid(crs, axes.y[rows], axes.x[columns])
    box = box or grid.find_inner_box()
    row_span, column_span = grid.find_window(box)
    return _Window(
        rows[row_span], columns[column_span], _Axes(grid.y[row_span], grid.x[column_span], crs), box
    )


def _select_degree_window(axes: _Axes, box: Region | None) -> _Window:
    lat = axes.y
    lon = np.unwrap(axes.x, period=360)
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
    return _Window(rows, columns, _Axes(lat[rows], lon[columns], None), box)


def _margin_degrees(axis: Floats) -> float:
    return float(_MARGIN_CELLS * np.ptp(axis) / (axis.size - 1))


def _read_netcdf(path: Path, settings: BathymetrySettings, box: Region | None) -> _SeaBedGrid:
    with netcdf.open_netcdf(path) as file:
        y_axis, x_axis = _find_axis(file, "Y"), _find_axis(file, "X")
        variable = _choose_depths(_list_grid_variables(file, y_axis, x_axis), settings.variable)
        units = netcdf.get_text_attribute(variable, "units").lower() or "m"
        if units not in _METRES_PER_UNIT:
            raise InputError(f"{variable.name} is in {units!r}; convert it to metres")
        window = _select_window(_build_netcdf_axes(file, path, settings), box)
        transposed = variable.dimensions[0] != y_axis.dimensions[0]
        values = _read_window(variable, window.rows, window.columns, transposed)
        return _SeaBedGrid(window, values * _METRES_PER_UNIT[units], _infer_positive(variable))


def _read_netcdf_axes(path: Path, settings: BathymetrySettings) -> _Axes:
    with netcdf.open_netcdf(path) as file:
        return _build_netcdf_axes(file, path, settings)


def _build_netcdf_axes(file: Any, path: Path, settings: BathymetrySettings) -> _Axes:
    y_axis, x_axis = _find_axis(file, "Y"), _find_axis(file, "X")
    variables = _list_grid_variables(file, y_axis, x_axis)
    crs = projection.read_netcdf_crs(file, variables) or projection.read_prj_crs(path)
    unit_m = _METRES_PER_UNIT.get(netcdf.get_text_attribute(x_axis, "units").lower())
    return _place_axes(netcdf.read_values(y_axis), netcdf.read_values(x_axis), unit_m, settings.crs, crs)


def _find_axis(file: Any, letter: str) -> Any:
    """Return the coordinates of the axis X or Y, by their name, standard name or `axis` attribute."""
    vectors = [variable for variable in file.variables.values() if variable.ndim == 1 and variable.size > 1]
    for pattern in _AXIS_PATTERNS[letter]:
        for variable in vectors:
            labels = (variable.name, *(netcdf.get_text_attribute(variable, key) for key in _AXIS_ATTRIBUTES))
            if any(re.fullmatch(pattern, label, re.IGNORECASE) for label in labels):
                return variable
    raise InputError("it has no axes of latitude and longitude, or of x and y; export it as a regular grid")


def _list_grid_variables(file: Any, y_axis: Any, x_axis: Any) -> list[Any]:
    """List the variables on the grid, except the latitudes and longitudes of a projected one's nodes."""
    dimensions = {*y_axis.dimensions, *x_axis.dimensions}
    return [
        variable
        for variable in file.variables.values()
        if variable.ndim == 2
        and set(variable.dimensions) == dimensions
        and variable.name.lower() not in ("lat", "latitude", "lon", "longitude")
    ]


def _choose_depths(variables: list[Any], name: str | None) -> Any:
    """Return the named variable or, without a name, the only one."""
    chosen = [variable for variable in variables if not name or variable.name == name]
    if len(chosen) != 1:
        names = ", ".join(variable.name for variable in variables)
        raise InputError(f"name its depths with `variable` under [bathymetry]; it has {names}")
    return chosen[0]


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


def _read_esri_ascii(path: Path, settings: BathymetrySettings, box: Region | None) -> _SeaBedGrid:
    text = decode_text(path)
    header = _parse_esri_header(text[:_ESRI_HEADER_CHARACTERS])
    axes = _build_esri_axes(header, path, settings)
    window = _select_window(axes, box)
    try:
        numbers = np.loadtxt(io.StringIO(text, None), skiprows=len(header))
        values = numbers.reshape(axes.y.size, axes.x.size)[::-1]  # the file starts in the north
    except ValueError:
        raise InputError(_NOT_A_GRID) from None
    values[values == header.get("nodata_value", _ESRI_DEFAULT_NODATA)] = np.nan
    return _SeaBedGrid(window, values[np.ix_(window.rows, window.columns)], positive=None)


def _parse_esri_header(start: str) -> dict[str, float]:
    first_lines = start.splitlines()[:_ESRI_HEADER_LINES]
    header_lines = [line.lower().split() for line in first_lines if line.strip()[:1].isalpha()]
    try:
        return {name: float(value) for name, value in header_lines}
    except ValueError:
        raise InputError(_NOT_A_GRID) from None


def _build_esri_axes(header: dict[str, float], path: Path, settings: BathymetrySettings) -> _Axes:
    try:
        if not all(0 < header[count] <= MAX_CELLS for count in ("nrows", "ncols")):
            raise InputError(_NOT_A_GRID)
        y = _first_cell_centre(header, "y") + header["cellsize"] * np.arange(int(header["nrows"]))
        x = _first_cell_centre(header, "x") + header["cellsize"] * np.arange(int(header["ncols"]))
    except KeyError:
        raise InputError(_NOT_A_GRID) from None
    return _place_axes(y, x, None, settings.crs, projection.read_prj_crs(path))


def _first_cell_centre(header: dict[str, float], axis: str) -> float:
    """Return the `x` or `y` of the lower left cell's centre. The header may give its corner."""
    if f"{axis}llcenter" in header:
        return header[f"{axis}llcenter"]
    return header[f"{axis}llcorner"] + header["cellsize"] / 2
