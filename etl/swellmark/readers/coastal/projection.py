"""Find the coordinate reference system (CRS) of a sea bed, and bring a projected one to degrees."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from scipy.ndimage import map_coordinates

from swellmark.domain.region import Region
from swellmark.readers.files import netcdf
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats
from swellmark_models.circular import distance_km
from swellmark_models.downscaling.bathymetry import METRES_PER_DEGREE, Bathymetry, fill_range

CRS_REMEDY = (
    'state it with --crs in `downscale init`, or with `crs` under [bathymetry], as in "EPSG:25830" for '
    "ETRS89 / UTM zone 30N"
)
_DEGREES = "EPSG:4326"
_CRS_ATTRIBUTES = (
    "crs_wkt",
    "spatial_ref",
    "esri_pe_string",
    "crs",
    "epsg_code",
    "epsg",
    "proj4",
    "proj4text",
    "proj4_params",
)
_POINTS_ON_A_SIDE = 200  # as a straight side is curved in the other system
_EDGE_TOLERANCE_M = 0.5
_ROWS_AT_ONCE = 256


def parse_crs(text: str) -> CRS:
    """Read a CRS that a user states: an EPSG code, WKT or a PROJ string."""
    crs = _try_to_parse(text)
    if crs is None:
        raise InputError(f"{text!r} is no coordinate system of a map; {CRS_REMEDY}")
    return crs


def _try_to_parse(text: str) -> CRS | None:
    try:
        crs = CRS.from_user_input(int(text) if text.isdecimal() else text)
    except ProjError:
        return None
    return crs if crs.is_projected or crs.is_geographic else None


def is_in_degrees(crs: CRS) -> bool:
    """Tell whether a system's coordinates are true latitudes and longitudes, and not about a rotated pole."""
    return crs.is_geographic and not crs.is_derived


def read_prj_crs(path: Path) -> CRS | None:
    """Read the CRS in the .prj file beside a grid. Return None if there is none that can be read."""
    candidates = (path.with_suffix(".prj"), path.with_suffix(".PRJ"), path.with_name(f"{path.name}.prj"))
    for prj in filter(Path.is_file, candidates):
        text = prj.read_text("utf-8-sig", errors="replace").strip()
        if crs := _try_to_parse(text):
            return crs
    return None


def read_netcdf_crs(file: Any, variables: Sequence[Any]) -> CRS | None:
    """Read the variables' CF grid mapping, or else a CRS among the attributes. Return None without either."""
    # CF's long form is "mapping: x y".
    names = [netcdf.get_text_attribute(variable, "grid_mapping").partition(":")[0] for variable in variables]
    mappings = [file.variables[name] for name in (*names, "crs", "spatial_ref") if name in file.variables]
    for holder in (*mappings, *variables, file):
        for attribute in _CRS_ATTRIBUTES:
            if crs := _try_to_parse(netcdf.get_text_attribute(holder, attribute)):
                return crs
        if "grid_mapping_name" in holder.ncattrs():
            try:
                return CRS.from_cf({name: holder.getncattr(name) for name in holder.ncattrs()})
            except (ProjError, KeyError, ValueError, TypeError):
                continue
    return None


@dataclass(frozen=True)
class ProjectedGrid:
    """The nodes of a grid in a projected system."""

    crs: CRS
    y: Floats
    x: Floats
    """Both rise, and are in the system's own unit."""

    @cached_property
    def _transformer(self) -> Transformer:
        return Transformer.from_crs(_DEGREES, self.crs, always_xy=True)

    def _project(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        x, y = self._transformer.transform(lon, lat)
        return np.asarray(y), np.asarray(x)

    def _to_degrees(self, y: Floats, x: Floats) -> tuple[Floats, Floats]:
        lon, lat = self._transformer.transform(x, y, direction="INVERSE")
        if not np.isfinite([lat, lon]).all():
            raise InputError(f"its coordinates lie outside {self.crs.name}; check `crs`")
        return np.asarray(lat), np.asarray(lon)

    @cached_property
    def spacing_m(self) -> float:
        """The shorter side of the cell in the middle of the grid, on the ground."""
        row, column = (self.y.size - 1) // 2, (self.x.size - 1) // 2
        lat, lon = self._to_degrees(self.y[[row, row + 1, row]], self.x[[column, column, column + 1]])
        return 1000 * float(distance_km(lat[1:], lon[1:], lat[0], lon[0]).min())

    def find_inner_box(self) -> Region:
        """Find a box of latitude and longitude that lies wholly inside the grid.

        A box around the grid would have slivers without depths along its edge, which would keep waves out.
        """
        lat, lon = self._to_degrees(*_trace_sides(self.y[[0, -1]], self.x[[0, -1]]))
        lon = np.unwrap(lon.ravel(), period=360).reshape(lon.shape)
        # The grid's first side need not be its southern one, so each is known by where it lies.
        south, north = lat.mean(axis=1).argsort()[[0, -1]]
        west, east = lon.mean(axis=1).argsort()[[0, -1]]
        box = Region(*map(float, (lon[west].max(), lat[south].max(), lon[east].min(), lat[north].min())))
        if box.west >= box.east or box.south >= box.north:
            raise InputError(
                "its grid is turned too far from north to fill a box of latitude and longitude; "
                "give a `box` under [[grids]] that lies inside it"
            )
        return box

    def find_window(self, box: Region) -> tuple[slice, slice]:
        """Return the rows and columns that hold a box, and refuse a box that reaches beyond the grid."""
        outline = self._project(*_trace_sides((box.south, box.north), (box.west, box.west + box.width)))
        window = []
        for axis, values in zip((self.y, self.x), outline, strict=True):
            tolerance = _EDGE_TOLERANCE_M / self.spacing_m * np.diff(axis).min()
            if not (values.min() >= axis[0] - tolerance and values.max() <= axis[-1] + tolerance):
                raise InputError(
                    f"the grid {box} reaches beyond it: in {self.crs.name} it holds the box "
                    f"{self.find_inner_box()} (west, south, east, north); check `box` and `crs`"
                )
            first, last = np.searchsorted(axis, (values.min(), values.max())).tolist()
            window.append(slice(max(first - 1, 0), last + 1))
        return window[0], window[1]

    def resample_to_degrees(self, depth: Floats, box: Region) -> Bathymetry:
        """Interpolate depths onto a box of latitude and longitude, with cells of about the same size.

        As in `Bathymetry.depth_at`, a place is land if its nearest node is, and land counts as a depth of 0.
        """
        lat_step = self.spacing_m / METRES_PER_DEGREE
        lon_step = lat_step / float(np.cos(np.radians((box.south + box.north) / 2)))
        lat = fill_range(np.array([box.south, box.north]), lat_step)
        lon = fill_range(np.array([box.west, box.west + box.width]), lon_step)
        water = np.where(depth > 0, depth, 0.0)
        resampled = np.empty((lat.size, lon.size))
        for start in range(0, lat.size, _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            y, x = self._project(*np.meshgrid(lat[rows], lon, indexing="ij"))
            row = np.interp(y, self.y, np.arange(self.y.size))
            column = np.interp(x, self.x, np.arange(self.x.size))
            nearest = depth[np.rint(row).astype(np.intp), np.rint(column).astype(np.intp)]
            bilinear = map_coordinates(water, (row, column), order=1, mode="nearest")
            resampled[rows] = np.where(nearest > 0, bilinear, nearest)
        return Bathymetry(lat, lon, resampled)


def _trace_sides(
    y_ends: Floats | tuple[float, float], x_ends: Floats | tuple[float, float]
) -> tuple[Floats, Floats]:
    """Return the y and the x along a rectangle's four sides, each as sides × points."""
    (bottom, top), (left, right) = y_ends, x_ends
    y = np.linspace([bottom, bottom, top, top], [bottom, top, top, bottom], _POINTS_ON_A_SIDE, axis=1)
    x = np.linspace([left, right, right, left], [right, right, left, left], _POINTS_ON_A_SIDE, axis=1)
    return y, x
