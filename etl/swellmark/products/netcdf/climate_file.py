"""A hindcast's monthly climate as CF NetCDF: raw and calibrated, with the modes and the fitted parameters."""

import json

import numpy as np
from numpy.typing import ArrayLike

from swellmark.config.settings import ReleaseSettings
from swellmark.domain.monthly_climate import CALIBRATED_STATISTICS, CLIMATE_COLUMNS, StoredClimate
from swellmark.products.netcdf.writer import Attributes, NetcdfContent, NetcdfVariable, common_attributes
from swellmark.products.rows import Row
from swellmark_models.spatial.climate import MONTHS

_NODE_COORDINATES = {"coordinates": "lat lon"}
_KEYS_BY_NODE = ("average", "patterns", "extrapolated")
_FORMULA = "b0 * average^a0 + b1 * f1 * sign(g1) * |g1|^a1 + b2 * f2 * g2 + ..., plus what the modes leave"


def climate_folder(hindcast: str) -> str:
    """Return the folder of a hindcast's climate within a release."""
    return f"climate/{hindcast}"


def climate_path(hindcast: str) -> str:
    """Return the path of a hindcast's climate file within a release."""
    return f"{climate_folder(hindcast)}/{hindcast}_monthly_climate.nc"


def build_validation_json(climate: StoredClimate) -> bytes:
    """Return the calibration's targets, scores and annual cycles as JSON.

    Whatever has a value for each node is left to the NetCDF file.
    """
    summary = dict(climate.summary)
    for name in CALIBRATED_STATISTICS:
        summary[name] = {key: value for key, value in summary[name].items() if key not in _KEYS_BY_NODE}
    return json.dumps(summary, indent=1, sort_keys=True).encode()


def build_climate_content(climate: StoredClimate, settings: ReleaseSettings) -> NetcdfContent:
    """Build the content of a hindcast's climate file."""
    start, end = climate.summary["period"]
    attributes = common_attributes(settings) | {
        "title": f"Monthly climate of significant wave height in the hindcast {climate.hindcast}",
        "source": f"hindcast {climate.hindcast}",
        "references": "Tomas, Mendez and Losada (2008), "
        "A method for spatial calibration of wave hindcast data bases",
        "time_coverage_start": start,
        "time_coverage_end": end,
    }
    months = np.arange(1, MONTHS + 1, dtype=np.int8)
    variables = [
        NetcdfVariable("month", ("month",), months, {"long_name": "calendar month", "units": "1"}),
        _build_coordinate("lat", [node.lat for node in climate.nodes], "latitude", "degrees_north"),
        _build_coordinate("lon", [node.lon for node in climate.nodes], "longitude", "degrees_east"),
    ]
    for name, (long_name, units) in CLIMATE_COLUMNS.items():
        outcome = {"calibration": climate.summary[name]["reason"]} if name in CALIBRATED_STATISTICS else {}
        variables.append(
            _build_floats(name, ("node", "month"), climate.values[name], long_name, units, **outcome)
        )
    for name in CALIBRATED_STATISTICS:
        variables += _build_calibration_variables(name, climate.summary[name])
    return NetcdfContent(attributes, variables)


def _build_coordinate(name: str, degrees: list[float], standard_name: str, units: str) -> NetcdfVariable:
    attributes = {"standard_name": standard_name, "long_name": standard_name, "units": units}
    return NetcdfVariable(name, ("node",), np.array(degrees), attributes)


def _build_floats(
    name: str, dimensions: tuple[str, ...], values: ArrayLike, long_name: str, units: str, **extra: str
) -> NetcdfVariable:
    """Build a single-precision variable. `extra` are further attributes."""
    attributes: Attributes = {"long_name": long_name, "units": units}
    if "node" in dimensions:
        attributes |= _NODE_COORDINATES
    data = np.array(values, np.float32)
    return NetcdfVariable(name, dimensions, data, attributes | extra, np.float32(np.nan))


def _build_calibration_variables(name: str, summary: Row) -> list[NetcdfVariable]:
    """Build the EOF modes of one statistic, the parameters fitted to them, and where those extrapolate."""
    mode = f"{name}_mode"
    of_raw = f"of the raw {CALIBRATED_STATISTICS[name]}"
    decomposition = [
        ("average", ("node",), summary["average"], "average over the months", "m"),
        ("pattern", (mode, "node"), summary["patterns"], "EOF patterns f", "m"),
        ("amplitude", (mode, "month"), summary["amplitudes"], "EOF amplitudes g", "1"),
        ("explained", (mode,), summary["explained"], "each mode's share of the variance", "1"),
    ]
    variables = [
        _build_floats(f"{name}_{suffix}", dimensions, values, f"{meaning} {of_raw}", units)
        for suffix, dimensions, values, meaning, units in decomposition
    ]

    # As stored, the parameters have lost their order, which is a0, a1, b0, b1, b2 and so on.
    parameter_names = sorted(summary["parameters"], key=lambda parameter: (parameter[0], int(parameter[1:])))
    parameters = _build_floats(
        f"{name}_parameters",
        (f"{name}_parameter",),
        [summary["parameters"][parameter] for parameter in parameter_names],
        f"fitted transformation {of_raw}",
        "1",
        parameter_names=" ".join(parameter_names),
        comment=_FORMULA,
        applied=str(summary["applied"]).lower(),
    )
    extrapolated = NetcdfVariable(
        f"{name}_extrapolated",
        ("node",),
        np.array(summary["extrapolated"], np.int8),
        {
            "long_name": f"the average {of_raw} is outside the range of those at the fitted targets",
            "flag_values": np.array([0, 1], np.int8),
            "flag_meanings": "within extrapolated",
            **_NODE_COORDINATES,
        },
    )
    return [*variables, parameters, extrapolated]
