"""A hindcast's monthly climate as CF NetCDF: raw and calibrated, with the modes and the fitted parameters."""

import json
from typing import Any

import numpy as np

from swellmark.config.settings import ReleaseSettings
from swellmark.domain.monthly_climate import CALIBRATED_STATISTICS, CLIMATE_COLUMNS, StoredClimate
from swellmark.products.netcdf.writer import NetcdfContent, NetcdfVariable, common_attributes
from swellmark_models.spatial.climate import MONTHS

_AT_NODES = {"coordinates": "lat lon"}
_FORMULA = "b0 * average^a0 + b1 * f1 * sign(g1) * |g1|^a1 + b2 * f2 * g2 + ..., plus what the modes leave"


def climate_folder(hindcast: str) -> str:
    return f"climate/{hindcast}"


def climate_path(hindcast: str) -> str:
    return f"{climate_folder(hindcast)}/{hindcast}_monthly_climate.nc"


def build_validation_json(climate: StoredClimate) -> bytes:
    """As JSON: the targets, scores and annual cycles. What is by node is in the NetCDF file."""
    by_node = ("average", "patterns", "extrapolated")
    fields = {
        name: {key: value for key, value in climate.summary[name].items() if key not in by_node}
        for name in CALIBRATED_STATISTICS
    }
    return json.dumps(climate.summary | fields, indent=1, sort_keys=True).encode()


def build_climate_content(climate: StoredClimate, settings: ReleaseSettings) -> NetcdfContent:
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
    variables = [NetcdfVariable("month", ("month",), months, {"long_name": "calendar month", "units": "1"})]
    for name, standard_name, units in (
        ("lat", "latitude", "degrees_north"),
        ("lon", "longitude", "degrees_east"),
    ):
        about = {"standard_name": standard_name, "long_name": standard_name, "units": units}
        variables.append(
            NetcdfVariable(name, ("node",), np.array([getattr(one, name) for one in climate.nodes]), about)
        )
    for name, (what, units) in CLIMATE_COLUMNS.items():
        verdict = {"calibration": climate.summary[name]["reason"]} if name in CALIBRATED_STATISTICS else {}
        variables.append(_values(name, ("node", "month"), climate.values[name], what, units, **verdict))
    for name in CALIBRATED_STATISTICS:
        variables += _modes(name, climate.summary[name])
    return NetcdfContent(attributes, variables)


def _values(
    name: str, dimensions: tuple[str, ...], values: Any, what: str, units: str, **more: str
) -> NetcdfVariable:
    about = {"long_name": what, "units": units} | (_AT_NODES if "node" in dimensions else {}) | more
    return NetcdfVariable(name, dimensions, np.array(values, np.float32), about, np.float32(np.nan))


def _modes(name: str, field: dict[str, Any]) -> list[NetcdfVariable]:
    mode, of = f"{name}_mode", f"of the raw {CALIBRATED_STATISTICS[name]}"
    # As stored, the parameters have lost their order.
    names = sorted(field["parameters"], key=lambda one: (one[0], int(one[1:])))
    fitted = {
        "parameter_names": " ".join(names),
        "comment": _FORMULA,
        "applied": str(field["applied"]).lower(),
    }
    parameters = [field["parameters"][one] for one in names]
    flags = {"flag_values": np.array([0, 1], np.int8), "flag_meanings": "within extrapolated"}
    beyond = {"long_name": f"the average {of} is outside the range of those at the fitted targets"}
    return [
        _values(f"{name}_average", ("node",), field["average"], f"average over the months {of}", "m"),
        _values(f"{name}_pattern", (mode, "node"), field["patterns"], f"EOF patterns f {of}", "m"),
        _values(f"{name}_amplitude", (mode, "month"), field["amplitudes"], f"EOF amplitudes g {of}", "1"),
        _values(
            f"{name}_explained", (mode,), field["explained"], f"each mode's share of the variance {of}", "1"
        ),
        _values(
            f"{name}_parameters",
            (f"{name}_parameter",),
            parameters,
            f"fitted transformation {of}",
            "1",
            **fitted,
        ),
        NetcdfVariable(
            f"{name}_extrapolated",
            ("node",),
            np.array(field["extrapolated"], np.int8),
            beyond | flags | _AT_NODES,
        ),
    ]
