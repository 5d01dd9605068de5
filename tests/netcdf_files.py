"""Write small NetCDF files exactly as given: nothing is packed, filled or encoded on the way."""

import netCDF4
import numpy as np

HOURS = "hours since 2021-03-01"
HEIGHTS = [1.0, 2.0, 3.0]
POINT = {
    "time": ("time", [0.0, 1.0, 2.0], {"units": HOURS}),
    "lat": ("", 44.0),
    "lon": ("", -4.0),
    "hs": ("time", HEIGHTS, {"units": "m"}),
}
BOTH_KINDS = [{"hindcast": "m"}, {"station": "s"}]


def series(values, **attributes):
    return "time", values, attributes


def scalar(value, **attributes):
    return "", value, attributes


def save_point(folder, attributes=None, **variables):
    """Save three hours at one place, with these variables added, replaced or, if None, removed.

    Each is its dimensions parted by spaces, its values and, if it has any, its attributes.
    """
    path = folder / "waves.nc"
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts(attributes or {})
        for name, definition in (POINT | variables).items():
            if definition is not None:
                _add_variable(file, name, *definition)
    return path


def _add_variable(file, name, dimensions, values, attributes=None):
    values = np.asarray(values)
    for dimension, size in zip(dimensions.split(), values.shape, strict=True):
        if dimension not in file.dimensions:
            file.createDimension(dimension, size)
    is_text = values.dtype.kind == "U"
    variable = file.createVariable(name, str if is_text else values.dtype, dimensions.split())
    variable[...] = values.astype(object) if is_text else values
    variable.setncatts(attributes or {})
