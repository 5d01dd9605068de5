"""One mission's records in a 1° cell, in the layout of the IMOS altimeter database."""

import re
from collections.abc import Sequence
from typing import Any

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
from swellmark.products.netcdf.writer import NetcdfContent, NetcdfVariable, common_attributes
from swellmark.util.formatting import iso_time
from swellmark_models.circular import wrap_360

_ALONG = ("TIME",)
_COORDINATES = {"coordinates": "TIME LATITUDE LONGITUDE"}
_FLAGS = {
    "quality_control_conventions": "IMOS standard flags",
    "flag_values": np.array([1, 2, 3, 4], np.int8),
    "flag_meanings": "Good_data Probably_good_data Bad_data_that_are_potentially_correctable Bad_data",
    "comment": "2 is near the coast; 3 is SAR mode or a hardware fault; the fill value, 9, is missing",
}


def cell_path(mission: Mission, cell: int, settings: ReleaseSettings) -> str:
    name = cells.cell_file_name(settings.file_prefix, mission.name, cell)
    return f"altimeter/{mission.folder}/{cells.tile_label(cell)}/{name}"


def cell_of_path(path: str) -> int:
    lat, side, east = re.findall(r"(\d{3})([NS])-(\d{3})E", path)[-1]
    return cells.cell_at(int(lat) * (-1 if side == "S" else 1), int(east))


def build_cell_content(
    mission: Mission,
    records: NDArray[np.void],
    calibrations: Sequence[dict[str, Any]],
    settings: ReleaseSettings,
) -> NetcdfContent:
    """`records` are in time order. `calibrations` are the mission's, by source name."""
    present = [one for one in calibrations if (records["source_id"] == one["source_id"]).any()]
    sources = {one["source_id"]: one["source"] for one in present}
    time, lat, lon = records["time"], records["lat"], wrap_360(records["lon"])
    attributes = common_attributes(settings) | {
        "title": f"{mission.name} altimeter wave/wind data",
        "summary": "Quality-controlled 1 Hz wave height and wind speed, raw and calibrated. "
        "Use flags 1 and 2. The layout follows the IMOS altimeter database; IMOS did not make this file.",
        "source": ", ".join(sources.values()),
        "references": "Ribal and Young (2019), Scientific Data 6, 77, doi:10.1038/s41597-019-0083-9",
        "geospatial_lat_min": lat.min(),
        "geospatial_lat_max": lat.max(),
        "geospatial_lon_min": lon.min(),
        "geospatial_lon_max": lon.max(),
        "time_coverage_start": f"{time[0].astype('datetime64[s]')}Z",
        "time_coverage_end": f"{time[-1].astype('datetime64[s]')}Z",
    }
    days = (time - EPOCH) / np.timedelta64(1, "D")
    variables = [
        NetcdfVariable("TIME", _ALONG, days, _axis("time", "T", TIME_UNITS) | {"calendar": "gregorian"}),
        NetcdfVariable("LATITUDE", _ALONG, lat, _axis("latitude", "Y", "degrees_north")),
        NetcdfVariable("LONGITUDE", _ALONG, lon, _axis("longitude", "X", "degrees_east")),
        *(_measurement(field, mission.band, records, present) for field in IMOS_VARIABLES),
        _measurement(UNCERTAINTY_VARIABLE, mission.band, records, present),
        _source_variable(records["source_id"], sources),
    ]
    return NetcdfContent(attributes, variables)


def _axis(name: str, axis: str, units: str) -> dict[str, str]:
    return {"standard_name": name, "long_name": name, "units": units, "axis": axis}


def _measurement(
    field: ImosVariable, band: str, records: NDArray[np.void], calibrations: Sequence[dict[str, Any]]
) -> NetcdfVariable:
    values = records[field.calibrated or field.column]
    packed = field.pack(values) if field.physical else values.astype(field.dtype)
    texts = {"long_name": field.long_name, **field.attributes}
    attributes: dict[str, Any] = {
        name: insert_band(text, band) for name, text in texts.items()
    } | _COORDINATES
    if field.units:
        attributes["units"] = field.units
    if field.step:
        attributes["scale_factor"] = np.float32(field.step)
    if field.valid and not field.calibrated:  # a range would hide values of a provider that SQL shows
        attributes["valid_min"], attributes["valid_max"] = np.array(field.valid, field.dtype)
    if field.is_flag:
        attributes |= _FLAGS
    if own := [one for one in calibrations if one["variable"] == field.calibrated]:
        attributes["calibration_origin"] = " ".join(sorted({one["origin"] for one in own}))
        attributes["calibration"] = "; ".join(
            f"{one['source']}{_period(one)}: {_describe(one)}" for one in own
        )
    if field is UNCERTAINTY_VARIABLE:
        methods = {one["uncertainty_method"] for one in calibrations} - {None}
        attributes["method"] = ", ".join(sorted(methods)) or "none"
    return NetcdfVariable(insert_band(field.name, band), _ALONG, packed, attributes, field.fill)


def _period(calibration: dict[str, Any]) -> str:
    ends = (("from", calibration["start"]), ("until", calibration["stop"]))
    return "".join(f" {word} {iso_time(end)}" for word, end in ends if end)


def _describe(calibration: dict[str, Any]) -> str:
    if calibration["origin"] == "provider":
        return "the calibrated value that the provider's file carried"
    if calibration["origin"] == "none":
        return "not calibrated, so all fill"
    x = "raw" if calibration["sigma0_offset"] is None else "U(sigma0 {sigma0_offset:+.4f} dB)"
    text = f"{{slope:.6f}} * {x} {{intercept:+.6f}}"
    if calibration["drift"]:
        text += ", plus {drift} times (t, t^2), with t in years from {drift_from:%Y-%m-%dT%H:%M:%SZ}"
        text += " and held within 0 to {drift_years:.4f}"
    if calibration["tail"]:
        text += ", and where that L is above {tail_from:g}, {tail} times (1, L, L^2)"
    through = f" through {', '.join(calibration['chain'])}" if calibration["chain"] else ""
    text += ", fitted to {origin}{through} on values from {fitted_from:.2f} to {fitted_to:.2f}"
    return text.format(**calibration, through=through)


def _source_variable(source_id: NDArray[np.int16], sources: dict[int, str]) -> NetcdfVariable:
    """Numbered within the file, as the database's ids depend on the order of loading."""
    numbers = np.zeros(source_id.size, np.int8)
    for number, one in enumerate(sources, 1):
        numbers[source_id == one] = number
    attributes = {
        "long_name": "provider and processing baseline, each with its own calibration",
        "flag_values": np.arange(1, len(sources) + 1, dtype=np.int8),
        "flag_meanings": " ".join(re.sub(r"[^\w.+-]", "_", name) for name in sources.values()),
    }
    return NetcdfVariable("SOURCE", _ALONG, numbers, attributes | _COORDINATES)
