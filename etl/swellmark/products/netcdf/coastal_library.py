"""A study's library.nc, from which the series at any of its sites can be made again.

Format 1 has the cases and the forcing's components. Format 2 adds the boundary's series with its intervals
and marks, the breaking limits, and the rays at the points.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from swellmark.domain.coastal_records import (
    COASTAL_VARIABLES,
    FORCING_MARKS,
    INTERVAL_ENDS,
    BoundarySeries,
    CoastalSite,
)
from swellmark.domain.coastal_series import CaseResults, PointRays
from swellmark.products.netcdf import coastal_files
from swellmark.products.netcdf.hindcast_node import standard_attributes, time_variable
from swellmark.products.netcdf.writer import FORMAT_VERSION, Attributes, NetcdfContent, NetcdfVariable
from swellmark.util.errors import InputError
from swellmark_models.downscaling.rays import SpectralTransfer

LIBRARY_FILE = "library.nc"
LIBRARY_FORMAT_VERSION = 2
_BOUNDARY_VALUES = ("hs", "tp", "dir", *INTERVAL_ENDS)
_GAIN_DIMENSIONS = ("ray_point", "node", "moment", "band", "offshore_direction")


def build_library_content(
    results: CaseResults, sites: Sequence[CoastalSite], reach_km: float, attributes: Attributes
) -> NetcdfContent:
    """Build the content of a study's library.

    It is in double precision where that is needed to give the published series again exactly.
    """

    def build_input(name: str, dimensions: tuple[str, ...], long_name: str, units: str) -> NetcdfVariable:
        return _build_variable(name, dimensions, getattr(results, name).T, long_name, units)  # time goes last

    assert results.boundary is not None
    lat, lon, depth = np.array([(site.lat, site.lon, site.depth_m) for site in sites]).T
    variables = [
        time_variable(results.time),
        *coastal_files.build_coordinates(lat, lon, "site", "site"),
        NetcdfVariable("depth", ("site",), depth, {"long_name": "water depth", "units": "m"}),
        coastal_files.build_names("site_name", "site", [site.name for site in sites]),
        build_input("components", ("component", "time"), "principal components of the forcing", "1"),
        build_input("offshore_hs", ("time",), "mean Hs of the boundary nodes", "m"),
        build_input("case_components", ("component", "case"), "principal components of each case", "1"),
        build_input("case_offshore_hs", ("case",), "mean Hs of the boundary nodes in each case", "m"),
        build_input("hs_slopes", ("component", "node"), "change in the components with a node's Hs", "m-1"),
        build_input("breaking_hs", ("site",), "depth-limited Hs", "m"),
        *_build_boundary_variables(results.boundary),
    ]
    for name, values in zip(COASTAL_VARIABLES, results.waves, strict=True):
        wave_attributes = coastal_files.wave_attributes(name) | {"coordinates": "lat lon"}
        variables.append(NetcdfVariable(name, ("case", "site"), values, wave_attributes, coastal_files.FILL))
    heading = {
        "title": "The cases of a study, for `swellmark downscale series`",
        "reach_km": reach_km,
        "swellmark_format_version": np.int32(LIBRARY_FORMAT_VERSION),
    }
    if rays := results.rays:
        long_name = "map from the boundary's spectra to each point's"
        variables.append(_build_variable("ray_gain", _GAIN_DIMENSIONS, rays.transfer.gain, long_name, "1"))
        heading |= {"spread_degrees": rays.spread_degrees, "peak_enhancement": rays.peak_enhancement}
    return coastal_files.assemble_content(attributes | heading, results.time, variables, results.boundary)


def _build_variable(
    name: str, dimensions: tuple[str, ...], values: NDArray[Any], long_name: str, units: str
) -> NetcdfVariable:
    attributes = {"long_name": long_name, "units": units}
    return NetcdfVariable(
        name, dimensions, np.ascontiguousarray(values), attributes, values.dtype.type("nan")
    )


def _build_boundary_variables(boundary: BoundarySeries) -> list[NetcdfVariable]:
    variables = coastal_files.build_marks(boundary, {})
    for name in _BOUNDARY_VALUES:
        units = standard_attributes(name.partition("_")[0])["units"]
        values, long_name = boundary.values[name].T, f"{name} at each boundary node"
        variables.append(_build_variable(f"boundary_{name}", ("node", "time"), values, long_name, units))
    return variables


def read_library(path: Path) -> tuple[CaseResults, list[CoastalSite], Attributes]:
    """Read a study's library: the results of its cases, its sites, and the attributes for a series' file.

    The attributes also have `reach_km`.
    """
    try:
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            version = file.swellmark_format_version
            if version > LIBRARY_FORMAT_VERSION:
                raise InputError(
                    f"{path}: it has format {version}, from a later swellmark; upgrade to read it"
                )
            data = {name: np.asarray(variable[...]) for name, variable in file.variables.items()}
            attributes = {name: file.getncattr(name) for name in file.ncattrs()}
        names = [characters.tobytes().rstrip(b"\0").decode() for characters in data["site_name"]]
        lat, lon, depth = (data[name].tolist() for name in ("lat", "lon", "depth"))
        sites = list(map(CoastalSite, names, lat, lon, depth))
        is_format_1 = version == 1
        results = CaseResults(
            coastal_files.times_from_seconds(data["time"]),
            components=data["components"].T,
            offshore_hs=data["offshore_hs"],
            case_components=data["case_components"].T,
            case_offshore_hs=data["case_offshore_hs"],
            waves=np.array([data[name] for name in COASTAL_VARIABLES]),
            boundary=None if is_format_1 else _read_boundary(data, attributes),
            hs_slopes=np.empty((0, 0)) if is_format_1 else data["hs_slopes"].T,
            breaking_hs=np.full(len(sites), np.inf) if is_format_1 else data["breaking_hs"],
            rays=_take_rays(data, attributes),
        )
    except (OSError, RuntimeError, KeyError, AttributeError):
        raise InputError(
            f"{path}: it is not a study's library; give the {LIBRARY_FILE} among its results"
        ) from None
    return results, sites, attributes | {"swellmark_format_version": np.int32(FORMAT_VERSION)}


def _read_boundary(data: dict[str, NDArray[Any]], attributes: Attributes) -> BoundarySeries:
    return BoundarySeries(
        values={name: np.ascontiguousarray(data[f"boundary_{name}"].T) for name in _BOUNDARY_VALUES},
        marks={name: data[name].astype(bool) for name in FORCING_MARKS},
        notes=coastal_files.parse_forcing_notes(attributes),
    )


def _take_rays(data: dict[str, NDArray[Any]], attributes: Attributes) -> PointRays | None:
    """Read the rays at the points, if there are any, and take the sea's shape out of `attributes`."""
    if "ray_gain" not in data:
        return None
    gain = data["ray_gain"]
    transfer = SpectralTransfer(gain, data["depth"][: len(gain)])
    return PointRays(
        transfer, float(attributes.pop("spread_degrees")), float(attributes.pop("peak_enhancement"))
    )
