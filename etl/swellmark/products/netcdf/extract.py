"""Records of several missions and cells as one CF file of points, written a batch at a time."""

from pathlib import Path

import netCDF4
import numpy as np
from numpy.typing import NDArray

from swellmark.domain.imos_layout import IMOS_VARIABLES, UNCERTAINTY_VARIABLE
from swellmark_models.arrays import to_seconds

_OWN = {
    "time": {
        "standard_name": "time",
        "units": "seconds since 1970-01-01 00:00:00 UTC",
        "calendar": "standard",
    },
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "coast_km": {"long_name": "distance to the coast", "units": "km"},
}
_FLAGS = {
    "flag_values": np.array([1, 2, 3, 4, 9], "i2"),
    "flag_meanings": "good good_near_coast suspect bad missing",
}
_OF_CELLS = {
    one.calibrated or one.column: {"long_name": one.long_name.replace("{Band}-band ", "")}
    | {name: value for name, value in one.attributes.items() if name == "standard_name"}
    | (_FLAGS if one.is_flag else {"units": one.units})
    for one in (*IMOS_VARIABLES, UNCERTAINTY_VARIABLE)
}


def create_extract(
    path: Path, layout: np.dtype[np.void], missions: list[str], attributes: dict[str, str]
) -> None:
    numbered = {
        "flag_values": np.arange(1, len(missions) + 1, dtype="i2"),
        "flag_meanings": " ".join(missions),
    }
    described = _OF_CELLS | _OWN | {"mission": {"long_name": "mission", **numbered}}
    with netCDF4.Dataset(path, "w", format="NETCDF4_CLASSIC") as file:
        file.setncatts({"Conventions": "CF-1.6", "featureType": "point"} | attributes)
        file.createDimension("record", None)
        for name in layout.names or ():
            is_place = name in ("time", "lat", "lon")
            kind = np.dtype("f8") if name == "time" else layout[name]
            fill = np.nan if kind.kind == "f" and not is_place else None
            variable = file.createVariable(
                name, kind, "record", zlib=True, complevel=1, chunksizes=[8192], fill_value=fill
            )
            variable.setncatts(described[name] | ({} if is_place else {"coordinates": "time lat lon"}))


def append_records(path: Path, records: NDArray[np.void]) -> None:
    with netCDF4.Dataset(path, "a") as file:
        start = file.dimensions["record"].size
        for name in records.dtype.names or ():
            file[name][start : start + records.size] = (
                to_seconds(records[name]) if name == "time" else records[name]
            )
