"""A study's NetCDF files: a point's series, a grid's statistics, and the library that makes any series."""

from collections.abc import Sequence
from pathlib import Path

import netCDF4
import numpy as np

from swellmark.domain.coastal_records import COASTAL_VARIABLES, CaseResults, CoastalSite, ReconstructedSeries
from swellmark.products.netcdf.hindcast_node import position_variables, standard_attributes, time_variable
from swellmark.products.netcdf.writer import (
    FORMAT_VERSION,
    Attributes,
    NetcdfContent,
    NetcdfVariable,
    time_coverage_attributes,
)
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats, Times
from swellmark_models.downscaling.bathymetry import Bathymetry

LIBRARY_FILE = "library.nc"
REFERENCES = "Camus et al. (2013), High resolution downscaled ocean waves (DOW) reanalysis in coastal areas"
PERCENTILES = (50, 90, 95, 99)
STATISTICS = {
    "depth_m": ("water depth", "m"),
    "hs_mean": ("mean of Hs", "m"),
    **{f"hs_p{percentile}": (f"{percentile}th percentile of Hs", "m") for percentile in PERCENTILES},
    "hs_max": ("largest Hs", "m"),
    "tp_mean": ("mean of the peak period", "s"),
    "flux_kw_m": ("mean energy flux", "kW m-1"),
    "flux_dir": ("direction of the mean energy flux, coming from", "degree"),
    "hs_error": ("leave-one-out RMSE of Hs, without the wave model's own error", "m"),
    "tp_error": ("leave-one-out RMSE of the peak period", "s"),
    "dir_error": ("leave-one-out RMSE of the direction", "degree"),
    "outside_share": ("share of the sea states that are outside the range of the cases", "1"),
    "lee_share": ("share of the offshore energy that land hides", "1"),
}
"""The long name and units of each variable in a grid's file."""
_FILL = np.float32(np.nan)
_OUTSIDE_FLAG = {
    "long_name": "the sea state is outside the range of the cases",
    "flag_values": np.array([0, 1], np.int8),
    "flag_meanings": "within outside",
}


def point_path(study: str, point: str) -> str:
    """Return the path of a point's file within a study's results."""
    return f"points/{study}_{point}.nc"


def build_point_content(
    site: CoastalSite, time: Times, series: ReconstructedSeries, site_index: int, attributes: Attributes
) -> NetcdfContent:
    """Build the content of a point's file, from the site at `site_index` among those of `series`."""
    coordinates = {"coordinates": "time lat lon point"}
    errors = dict(zip(COASTAL_VARIABLES, vars(series.error).values(), strict=True))
    variables = [
        time_variable(time),
        *position_variables("point", site.name, site.lat, site.lon, site.depth_m),
    ]
    for name, values in series.columns(site_index).items():
        wave_attributes = _wave_attributes(name) | coordinates
        wave_attributes["leave_one_out_rmse"] = np.float32(errors[name][site_index])
        variables.append(NetcdfVariable(name, ("time",), values.astype(np.float32), wave_attributes, _FILL))
    outside = series.outside[:, site_index].astype(np.int8)
    variables.append(NetcdfVariable("outside", ("time",), outside, _OUTSIDE_FLAG | coordinates))
    heading = {"title": f"Downscaled waves at {site.name}", "featureType": "timeSeries"}
    return _assemble(attributes | heading, time, variables)


def build_points_content(
    names: Sequence[str], time: Times, batches: Sequence[ReconstructedSeries], attributes: Attributes
) -> NetcdfContent:
    """Build one file of the series at several points, whose positions are not known."""
    dimensions = ("point", "time")
    coordinates = {"coordinates": "point_name"}
    series_by_point = [batch.columns(index) for batch in batches for index in range(batch.sites.size)]
    variables = [time_variable(time), _build_names("point_name", "point", names)]
    for name in series_by_point[0]:
        values = np.array([series[name] for series in series_by_point], np.float32)
        wave_attributes = _wave_attributes(name, period_kind="not stated") | coordinates
        variables.append(NetcdfVariable(name, dimensions, values, wave_attributes, _FILL))
    outside = np.vstack([batch.outside.T for batch in batches]).astype(np.int8)
    variables.append(NetcdfVariable("outside", dimensions, outside, _OUTSIDE_FLAG | coordinates))
    return _assemble(attributes | {"title": "Downscaled waves"}, time, variables)


def fill_wet_cells(grid: Bathymetry, values: Floats) -> Floats:
    """Put a value for each wet cell on the whole grid, with NaN on land."""
    field = np.full(grid.depth.shape, np.nan, np.float32)
    field[grid.wet] = values
    return field


def build_grid_content(
    grid: Bathymetry, statistics: dict[str, Floats], time: Times, attributes: Attributes
) -> NetcdfContent:
    """Build the content of a grid's file. `statistics` has each of `STATISTICS` at the wet cells."""
    variables = _build_coordinates(grid.lat, grid.lon, "lat", "lon")
    for name, (long_name, units) in STATISTICS.items():
        field = fill_wet_cells(grid, statistics[name])
        field_attributes = {"long_name": long_name, "units": units}
        variables.append(NetcdfVariable(name, ("lat", "lon"), field, field_attributes, _FILL))
    return _assemble(attributes | {"title": "Statistics of downscaled waves"}, time, variables)


def build_library_content(
    results: CaseResults, sites: Sequence[CoastalSite], reach_km: float, attributes: Attributes
) -> NetcdfContent:
    """Build the content of a study's library, from which the series at any site can be reconstructed.

    It is in double precision where that is needed to give the published series again exactly.
    """

    def build_input(name: str, dimensions: tuple[str, ...], long_name: str, units: str) -> NetcdfVariable:
        values = np.ascontiguousarray(getattr(results, name).T)  # CF wants time last
        return NetcdfVariable(name, dimensions, values, {"long_name": long_name, "units": units}, np.nan)

    lat, lon, depth = np.array([(site.lat, site.lon, site.depth_m) for site in sites]).T
    variables = [
        time_variable(results.time),
        *_build_coordinates(lat, lon, "site", "site"),
        NetcdfVariable("depth", ("site",), depth, {"long_name": "water depth", "units": "m"}),
        _build_names("site_name", "site", [site.name for site in sites]),
        build_input("components", ("component", "time"), "principal components of the forcing", "1"),
        build_input("offshore_hs", ("time",), "mean Hs of the boundary nodes", "m"),
        build_input("case_components", ("component", "case"), "principal components of each case", "1"),
        build_input("case_offshore_hs", ("case",), "mean Hs of the boundary nodes in each case", "m"),
    ]
    for name, values in zip(COASTAL_VARIABLES, results.waves, strict=True):
        wave_attributes = _wave_attributes(name) | {"coordinates": "lat lon"}
        variables.append(NetcdfVariable(name, ("case", "site"), values, wave_attributes, _FILL))
    heading = {"title": "The cases of a study, for `swellmark downscale series`", "reach_km": reach_km}
    return _assemble(attributes | heading, results.time, variables)


def _assemble(attributes: Attributes, time: Times, variables: list[NetcdfVariable]) -> NetcdfContent:
    """Complete the global attributes with the method's reference and the period covered."""
    return NetcdfContent(attributes | {"references": REFERENCES} | time_coverage_attributes(time), variables)


def _wave_attributes(name: str, period_kind: str = "tm01") -> Attributes:
    attributes = standard_attributes(name)
    if name == "tm":
        attributes["period_kind"] = period_kind
    return attributes


def _build_names(variable_name: str, dimension: str, names: Sequence[str]) -> NetcdfVariable:
    """Build a table of characters with a row for each name, as the classic model has no strings."""
    encoded = [name.encode() for name in names] or [b" "]  # a dimension of length 0 would be unlimited
    characters = np.array(encoded, "S").view("S1").reshape(len(encoded), -1)
    attributes = {"long_name": "name of the point"}
    return NetcdfVariable(variable_name, (dimension, "name_length"), characters, attributes)


def _build_coordinates(
    lat: Floats, lon: Floats, lat_dimension: str, lon_dimension: str
) -> list[NetcdfVariable]:
    lat_attributes = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
    lon_attributes = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
    return [
        NetcdfVariable("lat", (lat_dimension,), lat, lat_attributes),
        NetcdfVariable("lon", (lon_dimension,), lon, lon_attributes),
    ]


def read_library(path: Path) -> tuple[CaseResults, list[CoastalSite], Attributes]:
    """Read a study's library: the results of its cases, its sites and its global attributes."""
    try:
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            version = file.swellmark_format_version
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path}: it has format {version}, from a later swellmark; upgrade to read it"
                )
            data = {name: np.asarray(variable[...]) for name, variable in file.variables.items()}
            attributes = {name: file.getncattr(name) for name in file.ncattrs()}
        names = [characters.tobytes().rstrip(b"\0").decode() for characters in data["site_name"]]
        lat, lon, depth = (data[name].tolist() for name in ("lat", "lon", "depth"))
        sites = list(map(CoastalSite, names, lat, lon, depth))
        results = CaseResults(
            times_from_seconds(data["time"]),
            components=data["components"].T,
            offshore_hs=data["offshore_hs"],
            case_components=data["case_components"].T,
            case_offshore_hs=data["case_offshore_hs"],
            waves=np.array([data[name] for name in COASTAL_VARIABLES]),
        )
    except (OSError, RuntimeError, KeyError, AttributeError):
        raise InputError(
            f"{path}: it is not a study's library; give the {LIBRARY_FILE} among its results"
        ) from None
    return results, sites, attributes


def read_point(path: Path) -> tuple[Times, dict[str, Floats]]:
    """Read a point's file: its times, and its wave parameters and `outside` flag by name."""
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        time = times_from_seconds(file["time"][:])
        values = {name: file[name][:] for name in (*COASTAL_VARIABLES, "outside")}
    return time, values


def times_from_seconds(seconds: Floats) -> Times:
    """Convert seconds since 1970 to times, rounded to the microsecond."""
    return np.asarray(np.rint(seconds * 1e6).astype(np.int64), "datetime64[us]")
