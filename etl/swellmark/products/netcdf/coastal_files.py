"""A study's NetCDF files: a point's series, a grid's statistics, and the library that makes any series."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from swellmark.domain.coastal_records import COASTAL_VARIABLES, CaseResults, CoastalSite, ReconstructedSeries
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.products.netcdf.hindcast_node import position_variables, time_variable
from swellmark.products.netcdf.writer import FORMAT_VERSION, NetcdfContent, NetcdfVariable
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats, Times
from swellmark_models.downscaling.bathymetry import Bathymetry

LIBRARY_FILE = "library.nc"
REFERENCES = "Camus et al. (2013), High resolution downscaled ocean waves (DOW) reanalysis in coastal areas"
PERCENTILES = (50, 90, 95, 99)
STATISTICS = {
    "depth_m": ("water depth", "m"),
    "hs_mean": ("mean of Hs", "m"),
    **{f"hs_p{one}": (f"{one}th percentile of Hs", "m") for one in PERCENTILES},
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
_NAN = np.float32(np.nan)
_OUTSIDE = {
    "long_name": "the sea state is outside the range of the cases",
    "flag_values": np.array([0, 1], np.int8),
    "flag_meanings": "within outside",
}
Attributes = dict[str, Any]


def point_path(study: str, point: str) -> str:
    return f"points/{study}_{point}.nc"


def _about(name: str) -> Attributes:
    about = {key: getattr(SERIES_VARIABLES[name], key) for key in ("standard_name", "long_name", "units")}
    return about | ({"period_kind": "tm01"} if name == "tm" else {})


def _covering(time: Times) -> Attributes:
    start, end = (f"{one}Z" for one in time[[0, -1]].astype("datetime64[s]"))
    return {"references": REFERENCES, "time_coverage_start": start, "time_coverage_end": end}


def _names(name: str, dimension: str, names: Sequence[str]) -> NetcdfVariable:
    letters = (
        np.array([one.encode() for one in names] or [b" "], "S").view("S1").reshape(max(len(names), 1), -1)
    )
    return NetcdfVariable(name, (dimension, "name_length"), letters, {"long_name": "name of the point"})


def build_point_content(
    site: CoastalSite, time: Times, series: ReconstructedSeries, number: int, about: Attributes
) -> NetcdfContent:
    placed, errors = (
        {"coordinates": "time lat lon point"},
        dict(zip(COASTAL_VARIABLES, vars(series.error).values(), strict=True)),
    )
    variables = [
        time_variable(time),
        *position_variables("point", site.name, site.lat, site.lon, site.depth_m),
    ]
    for name, values in series.columns(number).items():
        own = _about(name) | placed | {"leave_one_out_rmse": np.float32(errors[name][number])}
        variables.append(NetcdfVariable(name, ("time",), values.astype(np.float32), own, _NAN))
    variables.append(
        NetcdfVariable("outside", ("time",), series.outside[:, number].astype(np.int8), _OUTSIDE | placed)
    )
    title = {"title": f"Downscaled waves at {site.name}", "featureType": "timeSeries"}
    return NetcdfContent(about | title | _covering(time), variables)


def build_points_content(
    names: Sequence[str], time: Times, parts: Sequence[ReconstructedSeries], about: Attributes
) -> NetcdfContent:
    """Of points whose places are not known."""
    along, named = ("point", "time"), {"coordinates": "point_name"}
    columns = [one.columns(number) for one in parts for number in range(one.sites.size)]
    variables = [time_variable(time), _names("point_name", "point", names)]
    for name in columns[0]:
        values = np.array([one[name] for one in columns], np.float32)
        variables.append(
            NetcdfVariable(
                name,
                along,
                values,
                _about(name) | named | ({"period_kind": "not stated"} if name == "tm" else {}),
                _NAN,
            )
        )
    outside = np.vstack([one.outside.T for one in parts]).astype(np.int8)
    variables.append(NetcdfVariable("outside", along, outside, _OUTSIDE | named))
    return NetcdfContent(about | {"title": "Downscaled waves"} | _covering(time), variables)


def _axes(lat: Floats, lon: Floats, dimensions: Sequence[str]) -> list[NetcdfVariable]:
    return [
        NetcdfVariable(
            name[:3], (dimension,), values, {"standard_name": name, "long_name": name, "units": units}
        )
        for dimension, (name, units, values) in zip(
            dimensions, (("latitude", "degrees_north", lat), ("longitude", "degrees_east", lon)), strict=True
        )
    ]


def fill_wet_cells(grid: Bathymetry, cells: Floats) -> Floats:
    field = np.full(grid.depth.shape, np.nan, np.float32)
    field[grid.wet] = cells
    return field


def build_grid_content(
    grid: Bathymetry, cells: dict[str, Floats], time: Times, about: Attributes
) -> NetcdfContent:
    variables = _axes(grid.lat, grid.lon, ("lat", "lon"))
    for name, (what, units) in STATISTICS.items():
        described = {"long_name": what, "units": units}
        variables.append(
            NetcdfVariable(name, ("lat", "lon"), fill_wet_cells(grid, cells[name]), described, _NAN)
        )
    return NetcdfContent(about | {"title": "Statistics of downscaled waves"} | _covering(time), variables)


def build_library_content(
    results: CaseResults, sites: Sequence[CoastalSite], reach_km: float, about: Attributes
) -> NetcdfContent:
    """In double precision where that is needed to give the published series again exactly."""

    def plain(name: str, dimensions: tuple[str, ...], what: str, units: str) -> NetcdfVariable:
        values = np.ascontiguousarray(getattr(results, name).T)  # CF wants time last
        return NetcdfVariable(name, dimensions, values, {"long_name": what, "units": units}, np.nan)

    lat, lon, depth = np.array([(one.lat, one.lon, one.depth_m) for one in sites]).T
    variables = [
        time_variable(results.time),
        *_axes(lat, lon, ("site", "site")),
        NetcdfVariable("depth", ("site",), depth, {"long_name": "water depth", "units": "m"}),
        _names("site_name", "site", [one.name for one in sites]),
        plain("components", ("component", "time"), "principal components of the forcing", "1"),
        plain("offshore_hs", ("time",), "mean Hs of the boundary nodes", "m"),
        plain("case_components", ("component", "case"), "principal components of each case", "1"),
        plain("case_offshore_hs", ("case",), "mean Hs of the boundary nodes in each case", "m"),
        *(
            NetcdfVariable(name, ("case", "site"), values, _about(name) | {"coordinates": "lat lon"}, _NAN)
            for name, values in zip(COASTAL_VARIABLES, results.waves, strict=True)
        ),
    ]
    title = {"title": "The cases of a study, for `swellmark downscale series`", "reach_km": reach_km}
    return NetcdfContent(about | title | _covering(results.time), variables)


def read_library(path: Path) -> tuple[CaseResults, list[CoastalSite], Attributes]:
    try:
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            if (version := file.swellmark_format_version) > FORMAT_VERSION:
                raise InputError(
                    f"{path}: it has format {version}, from a later swellmark; upgrade to read it"
                )
            data = {name: np.asarray(one[...]) for name, one in file.variables.items()}
            about = {name: file.getncattr(name) for name in file.ncattrs()}
        names = [row.tobytes().rstrip(b"\0").decode() for row in data["site_name"]]
        sites = list(map(CoastalSite, names, *(data[name].tolist() for name in ("lat", "lon", "depth"))))
        inputs = {
            prefix + name: data[prefix + name].T
            for prefix in ("", "case_")
            for name in ("components", "offshore_hs")
        }
        waves = np.array([data[name] for name in COASTAL_VARIABLES])
        return CaseResults(times_from_seconds(data["time"]), **inputs, waves=waves), sites, about
    except (OSError, RuntimeError, KeyError, AttributeError):
        raise InputError(
            f"{path}: it is not a study's library; give the {LIBRARY_FILE} among its results"
        ) from None


def read_point(path: Path) -> tuple[Times, dict[str, Floats]]:
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        return times_from_seconds(file["time"][:]), {
            name: file[name][:] for name in (*COASTAL_VARIABLES, "outside")
        }


def times_from_seconds(seconds: Floats) -> Times:
    return np.asarray(np.rint(seconds * 1e6).astype(np.int64), "datetime64[us]")
