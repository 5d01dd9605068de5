"""Records of several missions and cells as one CF file of points, written a batch at a time."""

from pathlib import Path

import netCDF4
import numpy as np
from numpy.typing import NDArray

from swellmark.domain.imos_layout import IMOS_VARIABLES, UNCERTAINTY_VARIABLE, ImosVariable
from swellmark.products.netcdf.writer import Attributes
from swellmark_models.arrays import to_seconds

_RECORDS_PER_CHUNK = 8192
_COORDINATES = ("time", "lat", "lon")
_POSITION_ATTRIBUTES: dict[str, Attributes] = {
    "time": {
        "standard_name": "time",
        "units": "seconds since 1970-01-01 00:00:00 UTC",
        "calendar": "standard",
    },
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "coast_km": {"long_name": "distance to the coast", "units": "km"},
}
_FLAG_ATTRIBUTES = {
    "flag_values": np.array([1, 2, 3, 4, 9], "i2"),
    "flag_meanings": "good good_near_coast suspect bad missing",
}


def create_extract(
    path: Path, layout: np.dtype[np.void], missions: list[str], attributes: dict[str, str]
) -> None:
    """Create an extract with no records, and with a variable for each field of `layout`.

    The field `mission` numbers `missions` from 1, and the variable `mission_name` spells them out.
    `attributes` are global.
    """
    attributes_by_column = describe_columns(missions)
    with netCDF4.Dataset(path, "w", format="NETCDF4_CLASSIC") as file:
        file.setncatts({"Conventions": "CF-1.6", "featureType": "point"} | attributes)
        file.createDimension("record", None)
        for name in layout.names or ():
            is_coordinate = name in _COORDINATES
            dtype = np.dtype("f8") if name == "time" else layout[name]
            fill = np.nan if dtype.kind == "f" and not is_coordinate else None
            variable = file.createVariable(
                name,
                dtype,
                "record",
                zlib=True,
                complevel=1,
                chunksizes=[_RECORDS_PER_CHUNK],
                fill_value=fill,
            )
            coordinates = {} if is_coordinate else {"coordinates": " ".join(_COORDINATES)}
            variable.setncatts(attributes_by_column[name] | coordinates)
        _create_mission_names(file, missions)


def _create_mission_names(file: netCDF4.Dataset, missions: list[str]) -> None:
    """Create a table of characters with a row for each record, as the classic model has no strings."""
    length = max(map(len, missions), default=1)
    file.createDimension("name_length", length)
    names = file.createVariable(
        "mission_name",
        "S1",
        ("record", "name_length"),
        zlib=True,
        complevel=1,
        chunksizes=[_RECORDS_PER_CHUNK, length],
    )
    # With `_Encoding`, xarray and netCDF4 give text and not bytes.
    names.setncatts(
        {"long_name": "name of the mission", "coordinates": " ".join(_COORDINATES), "_Encoding": "ascii"}
    )


def append_records(path: Path, records: NDArray[np.void]) -> None:
    """Add a batch of records to the end of an extract."""
    with netCDF4.Dataset(path, "a") as file:
        start = file.dimensions["record"].size
        for name in records.dtype.names or ():
            values = to_seconds(records[name]) if name == "time" else records[name]
            file[name][start : start + records.size] = values
        missions = np.array(file["mission"].flag_meanings.split(), "S")
        characters = missions.view("S1").reshape(missions.size, -1)
        file["mission_name"][start : start + records.size] = characters[records["mission"] - 1]


def describe_columns(missions: list[str]) -> dict[str, Attributes]:
    """Return the attributes of each column that an extract can have."""
    measurements = {
        variable.calibrated or variable.column: _describe_measurement(variable)
        for variable in (*IMOS_VARIABLES, UNCERTAINTY_VARIABLE)
    }
    mission = {
        "long_name": "mission",
        "flag_values": np.arange(1, len(missions) + 1, dtype="i2"),
        "flag_meanings": " ".join(missions),
    }
    return measurements | _POSITION_ATTRIBUTES | {"mission": mission}


def _describe_measurement(variable: ImosVariable) -> Attributes:
    # An extract can mix missions of different radar bands, so it names none.
    attributes: Attributes = {"long_name": variable.long_name.replace("{Band}-band ", "")}
    if "standard_name" in variable.attributes:
        attributes["standard_name"] = variable.attributes["standard_name"]
    if variable.is_flag:
        attributes |= _FLAG_ATTRIBUTES
    else:
        attributes["units"] = variable.units
    return attributes
