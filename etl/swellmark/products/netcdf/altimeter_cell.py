"""The NetCDF file of one mission's records in a 1° cell, in the layout of the IMOS altimeter database."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from swellmark.config.settings import ReleaseSettings
from swellmark.domain import cells
from swellmark.domain.imos_layout import (
    EPOCH,
    IMOS_VARIABLES,
    TIME_UNITS,
    UNCERTAINTY_VARIABLE,
    ImosVariable,
    insert_band,
)
from swellmark.domain.missions import Mission
from swellmark.products.netcdf.writer import (
    Attributes,
    NetcdfContent,
    NetcdfVariable,
    common_attributes,
    time_coverage_attributes,
)
from swellmark.products.rows import Row
from swellmark.util.formatting import iso_time
from swellmark_models.circular import wrap_360

_MEASUREMENTS = (*IMOS_VARIABLES, UNCERTAINTY_VARIABLE)
_DIMENSIONS = ("TIME",)
_COORDINATES = {"coordinates": "TIME LATITUDE LONGITUDE"}
_FLAG_ATTRIBUTES = {
    "quality_control_conventions": "IMOS standard flags",
    "flag_values": np.array([1, 2, 3, 4], np.int8),
    "flag_meanings": "Good_data Probably_good_data Bad_data_that_are_potentially_correctable Bad_data",
    "comment": "2 is near the coast; 3 is SAR mode or a hardware fault; the fill value, 9, is missing",
}
_VARYING_ATTRIBUTES = frozenset(
    {"title", "source", "time_coverage_start", "time_coverage_end"}
    | {f"geospatial_{axis}_{end}" for axis in ("lat", "lon") for end in ("min", "max")}
    | {"calibration_origin", "calibration", "method"}
)


def cell_path(mission: Mission, cell: int, settings: ReleaseSettings) -> str:
    """Return the path of a cell's file within a release."""
    name = cells.cell_file_name(settings.file_prefix, mission.name, cell)
    return f"altimeter/{mission.folder}/{cells.tile_label(cell)}/{name}"


def cell_of_path(path: str) -> int:
    """Return the number of the cell whose file has this path."""
    lat, hemisphere, east = re.findall(r"(\d{3})([NS])-(\d{3})E", path)[-1]
    sign = -1 if hemisphere == "S" else 1
    return cells.cell_at(sign * int(lat), int(east))


def build_cell_content(
    mission: Mission, records: NDArray[np.void], calibrations: Sequence[Row], settings: ReleaseSettings
) -> NetcdfContent:
    """Build the content of a cell's file.

    `records` are in time order. `calibrations` are all of the mission's, in order of product name; the file
    describes those of the products that have records in the cell.
    """
    cell_calibrations = [row for row in calibrations if (records["source_id"] == row["source_id"]).any()]
    product_names = {row["source_id"]: row["source"] for row in cell_calibrations}
    time = records["time"]
    lat = records["lat"]
    lon = wrap_360(records["lon"])
    attributes = common_attributes(settings) | {
        "title": f"{mission.name} altimeter wave/wind data",
        "summary": "Quality-controlled 1 Hz wave height and wind speed, raw and calibrated. "
        "Use flags 1 and 2. The layout follows the IMOS altimeter database; IMOS did not make this file.",
        "source": ", ".join(product_names.values()),
        "references": "Ribal and Young (2019), Scientific Data 6, 77, doi:10.1038/s41597-019-0083-9",
        "geospatial_lat_min": lat.min(),
        "geospatial_lat_max": lat.max(),
        "geospatial_lon_min": lon.min(),
        "geospatial_lon_max": lon.max(),
        **time_coverage_attributes(time),
    }
    days = (time - EPOCH) / np.timedelta64(1, "D")
    time_attributes = _axis_attributes("time", "T", TIME_UNITS) | {"calendar": "gregorian"}
    variables = [
        NetcdfVariable("TIME", _DIMENSIONS, days, time_attributes),
        NetcdfVariable("LATITUDE", _DIMENSIONS, lat, _axis_attributes("latitude", "Y", "degrees_north")),
        NetcdfVariable("LONGITUDE", _DIMENSIONS, lon, _axis_attributes("longitude", "X", "degrees_east")),
    ]
    for imos_variable in _MEASUREMENTS:
        variables.append(_build_measurement(imos_variable, mission.band, records, cell_calibrations))
    variables.append(_build_product_variable(records["source_id"], product_names))
    return NetcdfContent(attributes, variables, _VARYING_ATTRIBUTES)


def _axis_attributes(name: str, axis: str, units: str) -> Attributes:
    return {"standard_name": name, "long_name": name, "units": units, "axis": axis}


def _build_measurement(
    variable: ImosVariable, band: str, records: NDArray[np.void], calibrations: Sequence[Row]
) -> NetcdfVariable:
    """Pack one variable of the IMOS layout, and describe it."""
    values = records[variable.calibrated or variable.column]
    packed = variable.pack(values) if variable.physical else values.astype(variable.dtype)
    attributes = _tabulate_layouts(band)[variable.name] | _calibration_attributes(variable, calibrations)
    return NetcdfVariable(insert_band(variable.name, band), _DIMENSIONS, packed, attributes, variable.fill)


@cache
def _tabulate_layouts(band: str) -> dict[str, Attributes]:
    """Return `_layout_attributes` of every variable, by its name."""
    return {variable.name: _layout_attributes(variable, band) for variable in _MEASUREMENTS}


def _layout_attributes(variable: ImosVariable, band: str) -> Attributes:
    """Return the attributes that a variable has in every file of this radar band."""
    texts = {"long_name": variable.long_name, **variable.attributes}
    attributes: Attributes = {name: insert_band(text, band) for name, text in texts.items()}
    attributes |= _COORDINATES
    if variable.units:
        attributes["units"] = variable.units
    if variable.step:
        attributes["scale_factor"] = np.float32(variable.step)
    if variable.valid and not variable.calibrated:  # a range would hide values of a provider that SQL shows
        attributes["valid_min"], attributes["valid_max"] = np.array(variable.valid, variable.dtype)
    if variable.is_flag:
        attributes |= _FLAG_ATTRIBUTES
    return attributes


def _calibration_attributes(variable: ImosVariable, calibrations: Sequence[Row]) -> Attributes:
    """Return the attributes that say how a calibrated variable, or its uncertainty, was derived."""
    attributes = {}
    applied = [row for row in calibrations if row["variable"] == variable.calibrated]
    if applied:
        attributes["calibration_origin"] = " ".join(sorted({row["origin"] for row in applied}))
        attributes["calibration"] = "; ".join(
            f"{row['source']}{_describe_period(row)}: {_describe_calibration(row)}" for row in applied
        )
    if variable is UNCERTAINTY_VARIABLE:
        methods = {row["uncertainty_method"] for row in calibrations} - {None}
        attributes["method"] = ", ".join(sorted(methods)) or "none"
    return attributes


def _describe_period(calibration: Row) -> str:
    """Return " from ... until ...", without any end that is open."""
    ends = (("from", calibration["start"]), ("until", calibration["stop"]))
    return "".join(f" {word} {iso_time(end)}" for word, end in ends if end)


def _describe_calibration(calibration: Row) -> str:
    """Write out a calibration's formula with its coefficients, and what it was fitted to."""
    if calibration["origin"] == "provider":
        return "the calibrated value that the provider's file carried"
    if calibration["origin"] == "none":
        return "not calibrated, so all fill"
    if calibration["sigma0_offset"] is None:
        template = "{slope:.6f} * raw {intercept:+.6f}"
    else:
        template = "{slope:.6f} * U(sigma0 {sigma0_offset:+.4f} dB) {intercept:+.6f}"
    if calibration["drift"]:
        template += ", plus {drift} times (t, t^2), with t in years from {drift_from:%Y-%m-%dT%H:%M:%SZ}"
        template += " and held within 0 to {drift_years:.4f}"
    if calibration["tail"]:
        template += ", and where that L is above {tail_from:g}, {tail} times (1, L, L^2)"
    through = f" through {', '.join(calibration['chain'])}" if calibration["chain"] else ""
    template += ", fitted to {origin}{through} on values from {fitted_from:.2f} to {fitted_to:.2f}"
    return template.format(**calibration, through=through)


def _build_product_variable(product_ids: NDArray[np.int16], product_names: dict[int, str]) -> NetcdfVariable:
    """Build SOURCE, which gives each record's product.

    The products are numbered within the file, as the database's ids depend on the order of loading.
    """
    numbers = np.zeros(product_ids.size, np.int8)
    for number, product_id in enumerate(product_names, 1):
        numbers[product_ids == product_id] = number
    attributes = {
        "long_name": "provider and processing baseline, each with its own calibration",
        "flag_values": np.arange(1, len(product_names) + 1, dtype=np.int8),
        "flag_meanings": " ".join(re.sub(r"[^\w.+-]", "_", name) for name in product_names.values()),
    }
    return NetcdfVariable("SOURCE", _DIMENSIONS, numbers, attributes | _COORDINATES)
