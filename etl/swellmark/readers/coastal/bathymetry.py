"""The sea bed, from NetCDF or an ESRI ASCII grid."""

import io
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from swellmark.config.study import BathymetrySettings
from swellmark.domain.region import Region
from swellmark.readers.files import netcdf, subprocess_reader
from swellmark.readers.files.text_encoding import decode_text
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats, Ints
from swellmark_models.downscaling.bathymetry import Bathymetry

MAX_CELLS = 25_000_000
_AXES = {"lat": ("lat", "latitude", "y"), "lon": ("lon", "longitude", "x")}
_METRES = {"": 1, "m": 1, "meter": 1, "meters": 1, "metre": 1, "metres": 1, "ft": 0.3048, "feet": 0.3048}
_SAY_SIGN = 'set positive = "up" for elevations, or "down" for depths, under [bathymetry]'


def read_bathymetry(path: Path, told: BathymetrySettings, box: Region | None) -> Bathymetry:
    """Depths below the water level, in the box and a margin of two cells."""
    with path.open("rb") as file:
        is_netcdf = file.read(8).startswith(netcdf.SIGNATURES)
    if is_netcdf:
        lat, lon, values, positive = subprocess_reader.run_in_subprocess(
            partial(_from_netcdf, path, told, box), path.stat().st_size
        )
    else:
        lat, lon, values, positive = _from_ascii(path, box)
    if (positive := told.positive or positive) is None:
        raise InputError(f"it does not say which way its values count; {_SAY_SIGN}")
    return Bathymetry(lat, lon, (values if positive == "down" else -values) + told.water_level_m)


def _window(lat: Floats, lon: Floats, box: Region | None) -> tuple[Ints, Ints, Floats]:
    """The rows and columns to take, in rising order, and the columns' longitudes."""
    if min(lat.size, lon.size) < 2 or np.abs(lat).max() > 90 or np.abs(lon).max() > 540:
        raise InputError(
            "its coordinates are not a grid of latitudes and longitudes; reproject it to degrees"
        )
    rows, columns = np.argsort(lat), np.argsort(lon := np.unwrap(lon, period=360))
    if box:
        north, east = (2.01 * abs(np.ptp(one)) / (one.size - 1) for one in (lat, lon))
        lon = (lon - box.west + east) % 360 + box.west - east
        columns = np.unique(lon.round(7), return_index=True)[1]
        rows = rows[(lat[rows] >= box.south - north) & (lat[rows] <= box.north + north)]
        columns = columns[lon[columns] <= box.west + box.width + east]
        if min(rows.size, columns.size) < 2:
            raise InputError(f"the grid {box} lies outside it; the order is west, south, east, north")
    if rows.size * columns.size > MAX_CELLS:
        raise InputError(f"it has over {MAX_CELLS:,} cells; choose a smaller `box` under [[grids]]")
    return rows, columns, lon[columns]


def _from_netcdf(
    path: Path, told: BathymetrySettings, box: Region | None
) -> tuple[Floats, Floats, Floats, str | None]:
    with netcdf.open_netcdf(path) as file:
        lat, lon = (
            next(
                (one for name, one in file.variables.items() if name.lower() in names and one.ndim == 1), None
            )
            for names in _AXES.values()
        )
        if lat is None or lon is None:
            raise InputError("it has no axes of latitude and longitude; export it as a regular grid")
        plane = {*lat.dimensions, *lon.dimensions}
        fields = [
            name for name, one in file.variables.items() if one.ndim == 2 and set(one.dimensions) == plane
        ]
        if (name := told.variable or (fields[0] if len(fields) == 1 else None)) not in fields:
            raise InputError(
                f"name its depths with `variable` under [bathymetry]; it has {', '.join(fields)}"
            )
        variable, latitudes = file[name], netcdf.read_values(lat)
        if (units := netcdf.get_text_attribute(variable, "units").lower()) not in _METRES:
            raise InputError(f"{name} is in {units!r}; convert it to metres")
        rows, columns, longitudes = _window(latitudes, netcdf.read_values(lon), box)
        values = _read_window(
            variable, rows, columns, variable.dimensions != (*lat.dimensions, *lon.dimensions)
        )
        return latitudes[rows], longitudes, values * _METRES[units], _sign_of(variable)


def _read_window(variable: Any, rows: Ints, columns: Ints, transposed: bool) -> Floats:
    along = slice(rows.min(), rows.max() + 1)
    parts = []
    for run in np.split(columns, np.flatnonzero(np.abs(np.diff(columns)) != 1) + 1):  # two, at the date line
        across = slice(run.min(), run.max() + 1)
        with netcdf.reporting_damage():
            block = variable[across, along].T if transposed else variable[along, across]
        parts.append(np.ma.filled(block.astype(float), np.nan)[np.ix_(rows - rows.min(), run - run.min())])
    return np.hstack(parts)


def _sign_of(variable: Any) -> str | None:
    if (stated := netcdf.get_text_attribute(variable, "positive").lower()) in ("up", "down"):
        return stated
    words = f"{variable.name} {netcdf.get_text_attribute(variable, 'standard_name')}".lower()
    up, down = re.search("elevation|height|altitude", words), "depth" in words
    return None if bool(up) == down else "up" if up else "down"


def _from_ascii(path: Path, box: Region | None) -> tuple[Floats, Floats, Floats, None]:
    text = decode_text(path)
    lines = [one.lower().split() for one in text[:2000].splitlines()[:6] if one.strip()[:1].isalpha()]
    try:
        head = {name: float(value) for name, value in lines}
        shape, step = (int(head["nrows"]), int(head["ncols"])), head["cellsize"]
        south, west = (
            head[f"{axis}llcenter"] if f"{axis}llcenter" in head else head[f"{axis}llcorner"] + step / 2
            for axis in "yx"
        )
        values = np.loadtxt(io.StringIO(text, None), skiprows=len(lines)).reshape(shape)[::-1]
    except (KeyError, ValueError):
        raise InputError(
            "it is neither NetCDF nor a whole ESRI ASCII grid; export it as one of them"
        ) from None
    values[values == head.get("nodata_value", -9999)] = np.nan
    lat = south + step * np.arange(shape[0])
    rows, columns, lon = _window(lat, west + step * np.arange(shape[1]), box)
    return lat[rows], lon, values[np.ix_(rows, columns)], None
