"""One hindcast node as a CF time series: raw and corrected values, their intervals, and the fits."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from swellmark.config.settings import ReleaseSettings
from swellmark.domain import fit_json
from swellmark.domain.records import Node
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.products.netcdf.writer import NetcdfContent, NetcdfVariable, common_attributes
from swellmark_models.arrays import Bools, Floats, Times, to_seconds
from swellmark_models.corrections.fit import CorrectedSeries, Fit
from swellmark_models.corrections.transfer_functions.power_law import PowerLaw, knot_directions
from swellmark_models.pairing.pairs import PointSeries

_ALONG = ("time",)
_NAN = np.float32(np.nan)
_REFERENCES = (
    "Minguez et al. (2011), Directional calibration of wave reanalysis databases using instrumental data; "
    "Penalba et al. (2023), Bias correction techniques for uncertainty reduction of long-term metocean data"
)


@dataclass(frozen=True)
class AppliedCorrection:
    fit: Fit
    corrected: CorrectedSeries
    provenance: dict[str, str] = field(default_factory=dict)


def node_path(node: Node) -> str:
    return f"hindcast/{node.hindcast}/{node.hindcast}_{node.name}.nc"


def build_node_content(
    node: Node, raw: PointSeries, applied: Sequence[AppliedCorrection], settings: ReleaseSettings
) -> NetcdfContent:
    """A node whose position is NaN gets none."""
    time, placed = raw.time, not np.isnan(node.lat)
    attributes = common_attributes(settings) | {
        "title": f"Hindcast {node.hindcast} at {node.name}, raw and corrected",
        "source": f"hindcast {node.hindcast}",
        "references": _REFERENCES,
        "time_coverage_start": f"{time[0].astype('datetime64[s]')}Z",
        "time_coverage_end": f"{time[-1].astype('datetime64[s]')}Z",
    }
    variables = [time_variable(time)]
    variables += position_variables("node", node.name, node.lat, node.lon, node.depth_m) if placed else []
    by_variable = {one.fit.variable: one for one in applied}
    for name, values in raw.values.items():
        variable = SERIES_VARIABLES[name]
        about = {
            "standard_name": variable.standard_name,
            "long_name": variable.long_name,
            "units": variable.units,
        }
        about |= {"coordinates": "time lat lon node"} if placed else {}
        about |= {"period_kind": node.period_kind or "not stated"} if name == "tm" else {}
        if variable.is_direction:
            variables.append(_series(name, values, about))
            continue
        variables.append(_series(f"{name}_raw", values, about | {"long_name": f"raw {variable.long_name}"}))
        if name in by_variable:
            variables += _corrected(name, by_variable[name], about)
        else:
            uncorrected = {"correction_method": "none", "correction_note": "equal to the raw series"}
            variables.append(_series(name, values, about | uncorrected))
    return NetcdfContent(attributes | ({"featureType": "timeSeries"} if placed else {}), variables)


def _series(name: str, values: Floats, about: dict[str, Any]) -> NetcdfVariable:
    return NetcdfVariable(name, _ALONG, values.astype(np.float32), about, _NAN)


def time_variable(time: Times) -> NetcdfVariable:
    clock = {"units": "seconds since 1970-01-01 00:00:00 UTC", "calendar": "standard", "axis": "T"}
    return NetcdfVariable(
        "time", _ALONG, to_seconds(time), {"standard_name": "time", "long_name": "time", **clock}
    )


def position_variables(
    kind: str, label: str, lat: float, lon: float, depth_m: float | None
) -> list[NetcdfVariable]:
    def scalar(name: str, value: float, standard_name: str, units: str) -> NetcdfVariable:
        about = {"standard_name": standard_name, "long_name": standard_name.replace("_", " "), "units": units}
        return NetcdfVariable(name, (), np.array(value), about)

    name = np.frombuffer(label.encode(), "S1")
    variables = [
        scalar("lat", lat, "latitude", "degrees_north"),
        scalar("lon", lon, "longitude", "degrees_east"),
        NetcdfVariable(kind, ("name_length",), name, {"long_name": kind, "cf_role": "timeseries_id"}),
    ]
    if depth_m is not None:
        variables.append(scalar("sea_floor_depth", depth_m, "sea_floor_depth_below_sea_surface", "m"))
    return variables


def _corrected(name: str, applied: AppliedCorrection, about: dict[str, Any]) -> list[NetcdfVariable]:
    fit, corrected = applied.fit, applied.corrected
    shared = {key: value for key, value in about.items() if key == "coordinates"}

    def limit(end: str, values: Floats) -> NetcdfVariable:
        text = f"{end} end of the 95% interval of the {about['long_name']} that a buoy would measure"
        return _series(f"{name}_{end}", values, shared | {"long_name": text, "units": about["units"]})

    def mark(suffix: str, values: Bools, long_name: str) -> NetcdfVariable:
        flags = {"flag_values": np.array([0, 1], np.int8), "flag_meanings": f"not_{suffix} {suffix}"}
        return NetcdfVariable(
            f"{name}_{suffix}", _ALONG, values.astype(np.int8), shared | {"long_name": long_name, **flags}
        )

    companions = [
        limit("low", corrected.low),
        limit("high", corrected.high),
        mark(
            "extrapolated", corrected.extrapolated, "the raw value is above any in the fit from its direction"
        ),
        mark("unverified", corrected.unverified, "no observation vouches for this year"),
    ]
    evidence = applied.provenance | {
        "method": fit.method,
        "note": fit.reason,
        "pairs": np.int32(fit.pairs),
        "rmse_raw": fit.scores[0].rmse,
        "rmse_held_out": fit.score.rmse,
        "warnings": "; ".join(fit.warnings) or None,
        "fit": json.dumps(fit_json.fit_to_json(fit)),
    }
    about = about | {f"correction_{key}": value for key, value in evidence.items() if value is not None}
    about["ancillary_variables"] = " ".join(one.name for one in companions)
    knots = _knots(name, fit.law) if isinstance(fit.law, PowerLaw) else []
    return [_series(name, corrected.value, about), *companions, *knots]


def _knots(name: str, law: PowerLaw) -> list[NetcdfVariable]:
    """A law without directions has the same values at four knots."""
    directions = knot_directions(len(law.a_knots) or 4)
    a, b = law.coefficients(directions)
    knots = f"{name}_knot"
    formula = (
        f"{name} = a * {name}_raw ** b, with a and b periodic cubic splines in direction. "
        f"Above the largest {name}_raw in the fit from that direction (see correction_fit), the ratio "
        "there holds. "
        f"Without a direction, a = {law.a:.6f} and b = {law.b:.6f}."
    )
    return [
        NetcdfVariable(
            knots, (knots,), directions, {"long_name": "direction, coming from", "units": "degree"}
        ),
        NetcdfVariable(f"{name}_a", (knots,), a, {"long_name": "factor a", "units": "1", "comment": formula}),
        NetcdfVariable(
            f"{name}_b", (knots,), b, {"long_name": "exponent b", "units": "1", "comment": formula}
        ),
    ]
