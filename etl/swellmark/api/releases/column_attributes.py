"""The CF attributes of the columns that are exported as NetCDF."""

from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.products.netcdf.extract import describe_columns
from swellmark.products.netcdf.hindcast_node import standard_attributes
from swellmark.products.netcdf.writer import Attributes

_COORDINATES = ("time", "lat", "lon")
_SHARED_WITH_ALTIMETERS = (*_COORDINATES, "hs_flag", "wind_flag")
_LONG_NAMES = {
    "raw": "raw {}",
    "low": "low end of the 95% interval of the {} that a buoy would measure",
    "high": "high end of the 95% interval of the {} that a buoy would measure",
}


def describe_column(name: str, is_altimeter: bool) -> Attributes:
    """Return a column's attributes. One with no physical meaning has only its name in the SQL view."""
    attributes: Attributes = {"long_name": name.replace("_", " ")}
    variable, _, suffix = name.rpartition("_")
    if name in _SHARED_WITH_ALTIMETERS or (is_altimeter and name != "mission"):
        attributes |= describe_columns([]).get(name, {})
    elif name in SERIES_VARIABLES:
        attributes |= standard_attributes(name)
    elif variable in SERIES_VARIABLES and suffix in _LONG_NAMES:
        described = SERIES_VARIABLES[variable]
        attributes = {"long_name": _LONG_NAMES[suffix].format(described.long_name), "units": described.units}
    elif name == "anemometer_m":
        attributes = {"long_name": "height of the anemometer above the sea", "units": "m"}
    return attributes if name in _COORDINATES else attributes | {"coordinates": " ".join(_COORDINATES)}
