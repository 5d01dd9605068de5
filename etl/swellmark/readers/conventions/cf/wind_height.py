"""Find the height above the sea for which a NetCDF file gives its wind (CF conventions, 4.3 and 5.7)."""

import re
from typing import TYPE_CHECKING

import numpy as np

from swellmark.readers.conventions.cf.attributes import (
    NUMBER,
    find_attributes,
    get_attribute,
    list_coordinates,
)
from swellmark.readers.conventions.cf.statements import interpret_file_notes, interpret_own_notes, weaken
from swellmark.readers.conventions.variable_names import find_unit_factor, is_unit_of
from swellmark.readers.statements.statement import Statement, Topic, Weight
from swellmark_models.arrays import Floats

if TYPE_CHECKING:
    import xarray as xr

STANDARD_HEIGHT_M = 10
_SCREEN_HEIGHT_M = 2
_HEIGHT_NAME = r"height(_?\d+m?|_?above\w*)?|alt(itude)?"
_LEVEL_DIMENSIONS = ("z", "lev", "level")
_ANEMOMETER_HEIGHT = (
    r"(anemometer|anem|wind(_?(sensor|speed|measurement))?)_?(height|ht|elevation)(_m)?|height_of_anemometer"
)
_OWN_HEIGHT = (
    r"((sensor|instrument|measurement|reference|nominal)_)?(height|altitude|elevation)(_above\w*|_m)?"
)
_LENGTH = rf"({NUMBER})[\s-]*(m|met(?:er|re)s?|ft|feet|foot)"
_HEIGHT_IN_NAME = (
    r"(?:ws|wspd|wind_?(?:speed|dir(?:ection)?)?|wd|wdir|si|ff|[uv])_?(\d{1,3})m?n?|.*_(\d{1,3})m"
)


def read_heights(data: "xr.Dataset", name: str) -> Floats | None:
    """Return the values of a vertical coordinate in metres above the sea, or None for any other variable."""
    variable = data.variables[name]
    standard_name = get_attribute(variable, "standard_name")
    is_level = name in _LEVEL_DIMENSIONS and name in data.dims
    has_height_name = is_level or re.fullmatch(f"{_HEIGHT_NAME}|{_ANEMOMETER_HEIGHT}", name, re.I)
    has_standard_name = re.fullmatch(r"height(_above_\w+)?|altitude", standard_name)
    is_height = has_standard_name or (has_height_name and not standard_name)
    unit = next(iter(get_attribute(variable, "units").split()), "")  # as in `m above sea level`
    is_length = is_unit_of("hs", unit) or (not unit and "height" in f"{name.lower()} {standard_name}")
    positive = get_attribute(variable, "positive").lower()
    if not (is_height or positive or standard_name == "depth") or not is_length:
        return None
    if variable.dtype.kind not in "fiu" or variable.ndim > 1:
        return None
    is_downward = positive == "down" or (not positive and standard_name == "depth")
    return np.asarray(variable.to_numpy() * find_unit_factor("hs", name, unit) * (-1 if is_downward else 1))


def select_standard_level(data: "xr.Dataset") -> "xr.Dataset":
    """Keep one level of a file that gives its wind at several, as NORA3's do: that nearest to 10 m."""
    for dimension in list(data.indexes):
        heights_m = read_heights(data, str(dimension))
        if heights_m is not None and heights_m.size > 1 and (heights_m >= 0).all():
            nearest = int(np.abs(heights_m - STANDARD_HEIGHT_M).argmin())
            data = data.isel({dimension: [nearest]})
    return data


def list_height_statements(data: "xr.Dataset", name: str) -> list[Statement]:
    """Return what the coordinates, attributes and name of a wind variable say of its height."""
    variable = data.variables[name]
    statements = _keep_heights(interpret_own_notes(data, name, "wind"))
    if not statements and (match := re.fullmatch(_HEIGHT_IN_NAME, name, re.I)):
        statements.append(_state_height(name, "a variable's name", float(match[1] or match[2])))
    is_named_standard = any(statement.meaning == str(STANDARD_HEIGHT_M) for statement in statements)

    for attribute, text in find_attributes(variable, f"{_OWN_HEIGHT}|{_ANEMOMETER_HEIGHT}"):
        statements.append(_state_height(text, f"attribute {name}:{attribute}", _parse_length_m(text)))
    instrument = get_attribute(variable, "instrument")  # NCEI's templates describe it in a variable
    if instrument in data.variables:
        for attribute, text in find_attributes(data.variables[instrument], _OWN_HEIGHT):
            statements.append(
                _state_height(text, f"attribute {instrument}:{attribute}", _parse_length_m(text))
            )
    if get_attribute(variable, "GRIB_typeOfLevel").startswith("heightAbove"):
        level = get_attribute(variable, "GRIB_level")
        statements.append(_state_height(level, f"attribute {name}:GRIB_level", _parse_length_m(level)))
    for attribute, text in find_attributes(variable, "sensor_depth"):
        depth_m = _parse_length_m(text)
        statements.append(_state_height(text, f"attribute {name}:{attribute}", depth_m and abs(depth_m)))

    # xarray gives every variable all the scalar coordinates of its file, the air temperature's 2 m too.
    heights_m = _read_single_heights(data, list_coordinates(data, name))
    if is_named_standard or len(heights_m) > 1:
        heights_m = {other: metres for other, metres in heights_m.items() if metres != _SCREEN_HEIGHT_M}
    if len(heights_m) > 1 and statements:
        heights_m = {}
    for other, metres in heights_m.items():
        statements.append(_state_height(f"{other} = {metres:g} m", f"a coordinate of {name}", metres))
    return _keep_heights(statements) or _list_file_statements(data, name)


def _keep_heights(statements: list[Statement]) -> list[Statement]:
    return [statement for statement in statements if statement.topic == Topic.HEIGHT and statement.meaning]


def _list_file_statements(data: "xr.Dataset", wind_name: str) -> list[Statement]:
    """Return the heights that a file gives for its wind in general, as attributes or as variables."""
    statements = [
        _state_height(text, f"attribute {attribute}", _parse_length_m(text))
        for attribute, text in find_attributes(data, _ANEMOMETER_HEIGHT)
    ]
    names = [str(name) for name in data.variables if re.fullmatch(_ANEMOMETER_HEIGHT, str(name), re.I)]
    heights_m = _read_single_heights(data, names)
    if not heights_m and not statements and _is_loose_height(data):
        heights_m = _read_single_heights(data, ["height"])
    for name, metres in heights_m.items():
        statements.append(_state_height(f"{name} = {metres:g} m", "a variable", metres))
    # `Winds are adjusted to 10 m` prevails over the height of the anemometer.
    return _keep_heights(weaken(statements) + interpret_file_notes(data, wind_name, "wind"))


def _is_loose_height(data: "xr.Dataset") -> bool:
    """Tell whether the file has one scalar `height` that no variable claims, and that is above a screen's."""
    if "height" not in data.variables or data.variables["height"].ndim:
        return False
    is_claimed = any("height" in list_coordinates(data, str(name)) for name in data.variables)
    return not is_claimed and _read_single_heights(data, ["height"]).get("height", 0) > _SCREEN_HEIGHT_M


def _read_single_heights(data: "xr.Dataset", names: list[str]) -> dict[str, float]:
    """Return the height of each of these variables that is a vertical coordinate with one value above 0."""
    heights_m = {}
    for name in names:
        values = read_heights(data, name)
        if values is not None and (distinct := np.unique(values[~np.isnan(values)])).size == 1:
            heights_m[name] = round(float(distinct[0]), 2)
    return {name: metres for name, metres in heights_m.items() if metres > 0}


def _parse_length_m(text: str) -> float | None:
    """Return a length that has a unit, or a bare number, in metres."""
    if match := re.search(rf"{_LENGTH}\b", text, re.I):
        return float(match[1]) * find_unit_factor("hs", "a height", match[2])
    return float(text) if re.fullmatch(NUMBER, text) else None


def _state_height(words: str, place: str, metres: float | None) -> Statement:
    meaning = f"{round(metres, 2):g}" if metres and metres > 0 else None
    return Statement(words, place, Topic.HEIGHT, "wind", meaning)


def find_stated_height(data: "xr.Dataset", name: str) -> float | None:
    """Return the height in metres that a wind variable states: of several, the furthest from 10 m."""
    statements = list_height_statements(data, name)
    specific = [statement for statement in statements if statement.weight >= Weight.NAMED]
    heights_m = [float(statement.meaning or "") for statement in specific or statements]
    return max(heights_m, key=lambda metres: abs(metres - STANDARD_HEIGHT_M), default=None)


def find_pressure_level(data: "xr.Dataset", name: str) -> str | None:
    """Return the name of the pressure coordinate of a variable that is given aloft, or None."""
    for other in list_coordinates(data, name):
        if re.fullmatch(r"h?Pa|mb|m(illi)?bars?", get_attribute(data.variables[other], "units")):
            return other
    return None
