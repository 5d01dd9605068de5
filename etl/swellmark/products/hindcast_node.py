"""One hindcast node as a CF time series: raw and corrected values, and the coefficients."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from swellmark.products.documents import Document, Variable, common_attributes
from swellmark.shared.records import Node
from swellmark.shared.settings import ReleaseSettings
from swellmark.shared.variables import SERIES
from swellmark_models.arrays import Floats, Times, seconds
from swellmark_models.corrections.power_law import PowerLaw, knot_directions

_ALONG = ("time",)
_NAN = np.float32(np.nan)
_SCORES = ("origin", "pairs", "rmse_raw", "rmse_held_out", "note")


def node_path(node: Node) -> str:
    return f"hindcast/{node.hindcast}/{node.hindcast}_{node.name}.nc"


def node_document(
    node: Node,
    time: Times,
    raw: Mapping[str, Floats],
    corrected: Mapping[str, Floats],
    corrections: Sequence[dict[str, Any]],
    settings: ReleaseSettings,
) -> Document:
    attributes = common_attributes(settings) | {
        "title": f"Hindcast {node.hindcast} at {node.name}, raw and corrected",
        "featureType": "timeSeries",
        "source": f"hindcast {node.hindcast}",
        "references": "Minguez et al. (2011), J. Atmos. Oceanic Technol. 28, doi:10.1175/JTECH-D-11-00008.1",
        "time_coverage_start": f"{time[0].astype('datetime64[s]')}Z",
        "time_coverage_end": f"{time[-1].astype('datetime64[s]')}Z",
    }
    variables = _coordinates(node, time)
    by_variable = {one["variable"]: one for one in corrections}
    for name, values in raw.items():
        about = _about(name, node)
        if SERIES[name].is_direction:
            variables.append(Variable(name, _ALONG, values, about, _NAN))
            continue
        correction = by_variable.get(name)
        best = about | _about_correction(correction)
        variables += [
            Variable(f"{name}_raw", _ALONG, values, about | {"long_name": f"raw {about['long_name']}"}, _NAN),
            Variable(name, _ALONG, corrected.get(name, values), best, _NAN),
        ]
        if correction and correction["coefficients"]:
            variables += _coefficients(name, PowerLaw.from_json(correction["coefficients"]))
    return Document(attributes, variables)


def _coordinates(node: Node, time: Times) -> list[Variable]:
    def scalar(name: str, value: float, standard_name: str, units: str) -> Variable:
        about = {"standard_name": standard_name, "long_name": standard_name.replace("_", " "), "units": units}
        return Variable(name, (), np.array(value), about)

    clock = {"units": "seconds since 1970-01-01 00:00:00 UTC", "calendar": "standard", "axis": "T"}
    name = np.frombuffer(node.name.encode(), "S1")
    variables = [
        Variable("time", _ALONG, seconds(time), {"standard_name": "time", "long_name": "time", **clock}),
        scalar("lat", node.lat, "latitude", "degrees_north"),
        scalar("lon", node.lon, "longitude", "degrees_east"),
        Variable("node", ("name_length",), name, {"long_name": "node", "cf_role": "timeseries_id"}),
    ]
    if node.depth_m is not None:
        variables.append(scalar("sea_floor_depth", node.depth_m, "sea_floor_depth_below_sea_surface", "m"))
    return variables


def _about(name: str, node: Node) -> dict[str, Any]:
    variable = SERIES[name]
    about = {
        "standard_name": variable.standard_name,
        "long_name": variable.long_name,
        "units": variable.units,
        "coordinates": "time lat lon node",
    }
    return about | ({"period_kind": node.period_kind or "not stated"} if name == "tm" else {})


def _about_correction(correction: dict[str, Any] | None) -> dict[str, Any]:
    if correction is None:
        return {"correction_method": "none", "correction_note": "not corrected: equal to the raw series"}
    scores = {name: correction[name] for name in _SCORES if correction[name] is not None}
    scores["pairs"] = np.int32(scores["pairs"])
    return {
        "correction_method": correction["method"],
        **{f"correction_{name}": value for name, value in scores.items()},
        "correction_observations": json.dumps(correction["observations"], sort_keys=True),
        "correction_coefficients": json.dumps(correction["coefficients"], sort_keys=True),
    }


def _coefficients(name: str, law: PowerLaw) -> list[Variable]:
    """A law without directions has the same values at four knots."""
    directions = knot_directions(len(law.a_knots) or 4)
    a, b = law.coefficients(directions)
    knots = f"{name}_knot"
    formula = (
        f"{name} = a * {name}_raw ** b, with a and b periodic cubic splines in direction. "
        f"Above {name}_raw = {law.highest:.3f}, the largest in the fit, the ratio there holds. "
        f"Without a direction, a = {law.a:.6f} and b = {law.b:.6f}."
    )
    return [
        Variable(knots, (knots,), directions, {"long_name": "direction, coming from", "units": "degree"}),
        Variable(f"{name}_a", (knots,), a, {"long_name": "factor a", "units": "1", "comment": formula}),
        Variable(f"{name}_b", (knots,), b, {"long_name": "exponent b", "units": "1", "comment": formula}),
    ]
