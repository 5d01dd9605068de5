"""Read latitudes and longitudes, through a grid mapping if need be (CF conventions, 4.1, 4.2 and 5.6)."""

import math
import re
from typing import TYPE_CHECKING, Any

import numpy as np

from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions import map_projections
from swellmark.readers.conventions.cf.attributes import NUMBER, find_attributes, get_attribute
from swellmark.readers.conventions.cf.time_axis import DERIVED_FROM
from swellmark.readers.conventions.variable_names import find_role
from swellmark.readers.files import limits, netcdf
from swellmark.readers.statements.account import Note
from swellmark.readers.statements.positions import find_coordinates
from swellmark.util.errors import InputError

if TYPE_CHECKING:
    import pyproj
    import xarray as xr

STANDARD_NAMES = {"lat": "latitude", "lon": "longitude"}
_CF_UNITS = {"lat": r"degrees?_?(north|N)", "lon": r"degrees?_?(east|E)"}
_REVERSED_SIDES = {"lat": "south", "lon": "west"}
_GRID_AXES = {
    "x": r"grid_longitude|projection_x_coordinate|rlon|x|xc|easting",
    "y": r"grid_latitude|projection_y_coordinate|rlat|y|yc|northing",
}
_METRES_PER_UNIT = {"m": 1, "meter": 1, "metre": 1, "km": 1000, "kilometer": 1000, "kilometre": 1000}
_REMARKS = r"comments?|description|notes?"
_ROTATED_POLE = "rotated_latitude_longitude"


def has_unit_of_position(role: str, variable: "xr.Variable") -> bool:
    """Tell whether a variable has the unit by which CF knows a latitude, or a longitude."""
    return re.fullmatch(_CF_UNITS[role], get_attribute(variable, "units")) is not None


def is_grid_coordinate(data: "xr.Dataset", name: str) -> bool:
    """Tell whether a variable that is named as a latitude or longitude is one of a rotated or plane grid."""
    variable = data.variables[name]
    standard_name = get_attribute(variable, "standard_name")
    if standard_name.startswith(("grid_", "projection_")) or _get_metres_per_unit(variable):
        return True
    if standard_name in STANDARD_NAMES.values():
        return False
    if re.search(r"(?<!un)(?<!un-)rotated", get_attribute(variable, "long_name"), re.I):
        return True
    # The axes of a rotated grid cannot be true latitudes and longitudes.
    is_rotated = (_find_grid_mapping(data) or {}).get("grid_mapping_name") == _ROTATED_POLE
    return is_rotated and name in data.dims


def _get_metres_per_unit(variable: "xr.Variable") -> int | None:
    return _METRES_PER_UNIT.get(get_attribute(variable, "units").lower().removesuffix("s"))


def _find_grid_mapping(data: "xr.Dataset") -> dict[Any, Any] | None:
    """Return the attributes of the grid mapping: one that a variable names, or else any in the file."""
    named = [
        re.split(r"[:\s]", get_attribute(variable, "grid_mapping"))[0] for variable in data.variables.values()
    ]
    mappings = [data.variables[name] for name in named if name in data.variables]
    mappings += [variable for variable in data.variables.values() if "grid_mapping_name" in variable.attrs]
    return dict(mappings[0].attrs) if mappings else None


def find_projection(data: "xr.Dataset") -> "pyproj.CRS | None":
    """Return the coordinate system of the file's grid, or None if it gives none that is understood."""
    mapping = _find_grid_mapping(data)
    return map_projections.parse_grid_mapping(mapping) if mapping else None


def add_true_positions(data: "xr.Dataset") -> "xr.Dataset":
    """Add a latitude and a longitude to a file that has none, from its grid mapping or its attributes."""
    if any(_is_true_latitude(data, str(name)) for name in data.variables):
        return data
    x_name, y_name = _find_grid_axis(data, "x"), _find_grid_axis(data, "y")
    projection = find_projection(data) if x_name and y_name else None
    if not (x_name and y_name and projection):
        return _add_position_of_attributes(data)

    x_axis, y_axis = data.variables[x_name], data.variables[y_name]
    sizes = {**y_axis.sizes, **x_axis.sizes}
    limits.enforce(math.prod(sizes.values()), limits.MAX_ARRAY_SIZE, "nodes")
    x, y = (
        axis.set_dims(sizes).to_numpy().astype(float) * _find_axis_factor(axis, projection)  # type: ignore[no-untyped-call]
        for axis in (x_axis, y_axis)
    )
    lat, lon = map_projections.compute_positions(projection, x, y)
    for role, degrees in (("lat", lat), ("lon", lon)):
        encoding = {DERIVED_FROM: f"{x_name}, {y_name}"}
        attributes = {"standard_name": STANDARD_NAMES[role]}
        data = data.assign({f"true_{role}": (tuple(sizes), degrees.round(5), attributes, encoding)})
    return data


def _find_axis_factor(axis: "xr.Variable", projection: "pyproj.CRS") -> float:
    """Return the factor from the unit of a grid's axis to that of its coordinate system."""
    metres = _get_metres_per_unit(axis)
    return (
        metres / projection.axis_info[0].unit_conversion_factor if metres and projection.is_projected else 1
    )


def _is_true_latitude(data: "xr.Dataset", name: str) -> bool:
    variable = data.variables[name]
    meaning = find_role(get_attribute(variable, "standard_name")) or find_role(name)
    is_latitude = meaning.role == "lat" if meaning else has_unit_of_position("lat", variable)
    return is_latitude and not is_grid_coordinate(data, name)


def _find_grid_axis(data: "xr.Dataset", axis: str) -> str | None:
    """Return the name of the grid's own coordinate along `x` or `y`."""
    for name, variable in data.variables.items():
        meaning = find_role(str(name))
        is_misnamed = meaning is not None and meaning.role == {"x": "lon", "y": "lat"}[axis]
        labels = (get_attribute(variable, "standard_name"), get_attribute(variable, "axis"), str(name))
        is_labelled = any(re.fullmatch(_GRID_AXES[axis], label, re.I) for label in labels)
        if variable.dtype.kind in "fiu" and (is_misnamed or is_labelled):
            return str(name)
    return None


def _add_position_of_attributes(data: "xr.Dataset") -> "xr.Dataset":
    """Add the position that the global attributes give, if they give one point."""
    variables = {}
    for role, standard_name in STANDARD_NAMES.items():
        pattern = rf"((station|site|nominal)_)?({role}|{standard_name})|geospatial_{role}_(min|max)"
        attributes = {name: _to_decimal_degrees(role, text) for name, text in find_attributes(data, pattern)}
        is_number = all(re.fullmatch(NUMBER, text) for text in attributes.values())
        if not is_number or len({float(text) for text in attributes.values()}) != 1:
            return data
        name, text = attributes.popitem()
        encoding = {DERIVED_FROM: f"attribute {name}"}
        variables[f"true_{role}"] = ((), float(text), {"standard_name": standard_name}, encoding)
    return data.assign(variables)


def _to_decimal_degrees(role: str, text: str) -> str:
    """Return a coordinate such as 51° 22.5' N as a plain number, and any other text as it is."""
    coordinates = find_coordinates([Note(f"{role}: {text}", "")], role, has_decimal_comma=False)
    return str(coordinates[0].degrees) if coordinates else text


def refuse_unplaced_grid(data: "xr.Dataset") -> None:
    """Refuse a file without latitudes and longitudes if it is a grid, whose nodes no option can place."""
    names = [name for name in (_find_grid_axis(data, "x"), _find_grid_axis(data, "y")) if name]
    if len(names) == 2 and any(data.variables[name].size > 1 for name in names):
        raise InputError(
            f"its {names[0]} and {names[1]} are of a rotated or projected grid, with no grid_mapping that is "
            "understood; add one, or add the true latitudes and longitudes"
        )


def read_degrees(data: "xr.Dataset", role: str, name: str, context: ReadContext) -> "xr.Variable":
    """Read a latitude in degrees north, or a longitude in degrees east, whatever its unit and its sign."""
    variable = data.variables[name].to_base_variable()
    limits.enforce(variable.size, limits.MAX_ARRAY_SIZE, f"values of {name}")
    if variable.dtype.kind not in "fiu":
        raise InputError(f"{name} does not hold numbers; name the right variable with --column")
    with netcdf.reporting_damage():
        degrees: xr.Variable = variable.compute()
    unit = get_attribute(variable, "units")
    treatments = []
    if re.fullmatch(r"rad(ians?)?", unit, re.I):
        degrees = degrees * (180 / np.pi)
        treatments.append("from radians")
    side = _REVERSED_SIDES[role]
    if _is_positive_towards(side, variable, data):
        if (degrees > 0).any():
            degrees = -degrees
            treatments.append(f"turned from positive {side}")
        elif (degrees < 0).any():
            # Writers often mean both the sign and the word as "west", though the two would cancel.
            context.warn(f"{name} is in degrees {side} and also negative; it is taken as {side}")
    origin_name = variable.encoding.get(DERIVED_FROM, name)
    context.column_origins[role] = ColumnOrigin(origin_name, unit, ", ".join(treatments))
    return degrees


def _is_positive_towards(side: str, variable: "xr.Variable", data: "xr.Dataset") -> bool:
    """Tell whether the attributes say that a coordinate grows towards this side: west, or south."""
    in_degrees = rf"(deg(rees?)?|°)[\s_.]*({side}|{side[0]})\b"
    if re.fullmatch(in_degrees, get_attribute(variable, "units"), re.I):
        return True
    if get_attribute(variable, "positive").lower().startswith(side):
        return True
    said = rf"{side}(ward)?s?\W+((is|are)\W+)?positive|positive\W+((to|towards?|is|the)\W+)*{side}"
    own_texts = [text.lower() for _, text in find_attributes(variable, f"long_name|units|{_REMARKS}")]
    axis_word = "longitude" if side == "west" else "latitude"
    file_texts = [
        f"{key} {text}".lower() for key, text in find_attributes(data, f"{_REMARKS}|{axis_word}_\\w+")
    ]
    if has_unit_of_position("lon" if side == "west" else "lat", variable):
        file_texts = []
    # Clause by clause, as `east positive, west negative` has "positive, west" in it.
    clauses = [clause for text in own_texts for clause in re.split("[,;]", text)]
    if any(
        re.search(f"{said}|{in_degrees}|^{side} {axis_word}", clause)
        for clause in clauses
        if "negative" not in clause
    ):
        return True
    clauses = [clause for text in file_texts for clause in re.split("[,;.]", text) if axis_word in clause]
    return any(re.search(said, clause) for clause in clauses if "negative" not in clause)


def is_latitude_longitude_grid(data: "xr.Dataset", name: str) -> bool:
    """Tell whether one of a variable's dimensions is the true latitude, so that its grid runs north."""
    return any(
        dimension in data.variables and _is_true_latitude(data, str(dimension))
        for dimension in data.variables[name].dims
    )
