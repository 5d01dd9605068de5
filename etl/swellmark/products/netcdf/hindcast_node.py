"""One hindcast node as a CF time series: raw and corrected values, their intervals, and the fits."""

import json
from collections.abc import Mapping

import numpy as np

from swellmark.config.settings import ReleaseSettings
from swellmark.domain.carried_corrections import CarriedCorrection
from swellmark.domain.fit_json import fit_to_json
from swellmark.domain.records import Node
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.products.netcdf.writer import (
    Attributes,
    NetcdfContent,
    NetcdfVariable,
    common_attributes,
    time_coverage_attributes,
)
from swellmark_models.arrays import Bools, Floats, Times, to_seconds
from swellmark_models.corrections.transfer_functions.power_law import PowerLaw, knot_directions
from swellmark_models.pairing.pairs import PointSeries

_DIMENSIONS = ("time",)
_FILL = np.float32(np.nan)
_KNOTS_WITHOUT_DIRECTION = 4
_REFERENCES = (
    "Minguez et al. (2011), Directional calibration of wave reanalysis databases using instrumental data; "
    "Penalba et al. (2023), Bias correction techniques for uncertainty reduction of long-term metocean data"
)
_DIRECTION_ENDS = {"low": "anticlockwise", "high": "clockwise"}
_UNCORRECTED = {"correction_method": "none", "correction_note": "equal to the raw series"}


def node_path(node: Node) -> str:
    """Return the path of a node's file within a release."""
    return f"hindcast/{node.hindcast}/{node.hindcast}_{node.name}.nc"


def build_node_content(
    node: Node, raw: PointSeries, corrections: Mapping[str, CarriedCorrection], settings: ReleaseSettings
) -> NetcdfContent:
    """Build the content of a node's file. If the node's position is NaN, the file gives none."""
    attributes = common_attributes(settings) | {
        "title": f"Hindcast {node.hindcast} at {node.name}, raw and corrected",
        "source": f"hindcast {node.hindcast}",
        "references": _REFERENCES,
        **time_coverage_attributes(raw.time),
    }
    variables = [time_variable(raw.time)]
    coordinates = {}
    if not np.isnan(node.lat):
        attributes["featureType"] = "timeSeries"
        variables += position_variables("node", node.name, node.lat, node.lon, node.depth_m)
        coordinates = {"coordinates": "time lat lon node"}

    for name, values in raw.values.items():
        series_attributes = standard_attributes(name) | coordinates
        if name == "tm":
            series_attributes["period_kind"] = node.period_kind or "not stated"
        if SERIES_VARIABLES[name].is_direction and name not in corrections:  # it needs no raw copy
            variables.append(_build_series(name, values, series_attributes))
            continue
        raw_attributes = series_attributes | {"long_name": f"raw {series_attributes['long_name']}"}
        variables.append(_build_series(f"{name}_raw", values, raw_attributes))
        if name in corrections:
            variables += _build_corrected(name, corrections[name], series_attributes, coordinates)
        else:
            variables.append(_build_series(name, values, series_attributes | _UNCORRECTED))
    return NetcdfContent(attributes, variables)


def standard_attributes(name: str) -> Attributes:
    """Return the CF names and the units of a wave or wind variable."""
    variable = SERIES_VARIABLES[name]
    return {"standard_name": variable.standard_name, "long_name": variable.long_name, "units": variable.units}


def time_variable(time: Times) -> NetcdfVariable:
    """Build the time axis of a series."""
    attributes = {
        "standard_name": "time",
        "long_name": "time",
        "units": "seconds since 1970-01-01 00:00:00 UTC",
        "calendar": "standard",
        "axis": "T",
    }
    return NetcdfVariable("time", _DIMENSIONS, to_seconds(time), attributes)


def position_variables(
    kind: str, label: str, lat: float, lon: float, depth_m: float | None
) -> list[NetcdfVariable]:
    """Build the variables that place and name a series. `kind`, such as "node", is the name's variable."""
    characters = np.frombuffer(label.encode(), "S1")
    variables = [
        _build_scalar("lat", lat, "latitude", "degrees_north"),
        _build_scalar("lon", lon, "longitude", "degrees_east"),
        NetcdfVariable(kind, ("name_length",), characters, {"long_name": kind, "cf_role": "timeseries_id"}),
    ]
    if depth_m is not None:
        variables.append(_build_scalar("sea_floor_depth", depth_m, "sea_floor_depth_below_sea_surface", "m"))
    return variables


def _build_scalar(name: str, value: float, standard_name: str, units: str) -> NetcdfVariable:
    long_name = standard_name.replace("_", " ")
    attributes = {"standard_name": standard_name, "long_name": long_name, "units": units}
    return NetcdfVariable(name, (), np.array(value), attributes)


def _build_series(name: str, values: Floats, attributes: Attributes) -> NetcdfVariable:
    return NetcdfVariable(name, _DIMENSIONS, values.astype(np.float32), attributes, _FILL)


def _build_corrected(
    name: str, corrected: CarriedCorrection, attributes: Attributes, coordinates: Attributes
) -> list[NetcdfVariable]:
    """Build a corrected variable, its 95% interval and its flags, and the coefficients of a power law."""
    is_direction = SERIES_VARIABLES[name].is_direction
    compared = "wave height" if is_direction else "value"

    def build_bound(end: str, values: Floats) -> NetcdfVariable:
        side = _DIRECTION_ENDS[end] if is_direction else end
        long_name = (
            f"{side} end of the 95% interval of the {attributes['long_name']} that a buoy would measure"
        )
        bound_attributes = coordinates | {"long_name": long_name, "units": attributes["units"]}
        return _build_series(f"{name}_{end}", values, bound_attributes)

    def build_flag(suffix: str, values: Bools, long_name: str) -> NetcdfVariable:
        flag_attributes = coordinates | {
            "long_name": long_name,
            "flag_values": np.array([0, 1], np.int8),
            "flag_meanings": f"not_{suffix} {suffix}",
        }
        return NetcdfVariable(f"{name}_{suffix}", _DIMENSIONS, values.astype(np.int8), flag_attributes)

    ancillaries = [
        build_bound("low", corrected.low),
        build_bound("high", corrected.high),
        build_flag(
            "extrapolated",
            corrected.extrapolated,
            f"the raw {compared} is above any in the fit from its direction",
        ),
        build_flag("unverified", corrected.unverified, "no observation vouches for this year"),
    ]
    corrected_attributes = attributes | _correction_attributes(corrected)
    corrected_attributes["ancillary_variables"] = " ".join(variable.name for variable in ancillaries)
    variables = [_build_series(name, corrected.value, corrected_attributes), *ancillaries]
    if corrected.fit and isinstance(corrected.fit.law, PowerLaw):
        variables += _build_knots(name, corrected.fit.law)
    return variables


def _correction_attributes(correction: CarriedCorrection) -> Attributes:
    """Return the attributes that say how a variable was corrected, and how well."""
    fit = correction.fit
    warnings = "; ".join(correction.warnings) or None
    values: Attributes
    if fit is None:
        values = {
            "method": "not stated",
            "note": "read from a corrected table, which does not hold the fit",
            "warnings": warnings,
            "direction_bias": correction.direction_bias,
        }
    else:
        values = correction.provenance | {
            "method": fit.method,
            "note": fit.reason,
            "pairs": np.int32(fit.pairs),
            "rmse_raw": fit.scores[0].rmse,
            "rmse_held_out": fit.score.rmse,
            "warnings": warnings,
            "fit": json.dumps(fit_to_json(fit)),
        }
    return {f"correction_{key}": value for key, value in values.items() if value is not None}


def _build_knots(name: str, power_law: PowerLaw) -> list[NetcdfVariable]:
    """Build the knots' directions, and a and b at them. Without directions, all knots have equal values."""
    directions = knot_directions(len(power_law.a_knots) or _KNOTS_WITHOUT_DIRECTION)
    a, b = power_law.coefficients(directions)
    knot = f"{name}_knot"
    formula = (
        f"{name} = a * {name}_raw ** b, with a and b periodic cubic splines in direction. "
        f"Above the largest {name}_raw in the fit from that direction (see correction_fit), the ratio "
        "there holds. "
        f"Without a direction, a = {power_law.a:.6f} and b = {power_law.b:.6f}."
    )
    common = {"units": "1", "comment": formula}
    return [
        NetcdfVariable(knot, (knot,), directions, {"long_name": "direction, coming from", "units": "degree"}),
        NetcdfVariable(f"{name}_a", (knot,), a, {"long_name": "factor a"} | common),
        NetcdfVariable(f"{name}_b", (knot,), b, {"long_name": "exponent b"} | common),
    ]
