"""Find the north from which a NetCDF file counts its directions: true, magnetic or that of its grid."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from swellmark.readers.conventions import map_projections
from swellmark.readers.conventions.cf import positions
from swellmark.readers.conventions.cf.attributes import NUMBER, find_attributes, get_attribute
from swellmark.readers.conventions.cf.roles import GRID_COMPONENTS
from swellmark.readers.conventions.cf.statements import interpret_file_notes, interpret_own_notes
from swellmark.readers.conventions.variable_names import WIND_COMPONENTS
from swellmark.readers.statements.statement import Statement, Topic
from swellmark_models.arrays import Floats

if TYPE_CHECKING:
    import xarray as xr

North = Literal["true", "magnetic", "grid"]
NorthBearing = Callable[[Floats, Floats], Floats]
"""Gives the bearing of a file's north at some latitudes and longitudes, clockwise from true north."""

MAGNETIC_UNIT = r"(deg(rees?)?|°)[\s_]*\(?(m|mag|magnetic)([\s_]*n(orth)?)?\)?"
_REFERENCE_ATTRIBUTES = r".*(reference|datum|frame).*|long_name"
_TRUE_NORTH = re.compile(r"(?<!not )\b((true|geographic(al)?)[\s_-]*north|earth[\s_-]*relative)", re.I)
_DECLINATION = r"(magnetic|mag)_?(declination|variation|dec|var)|declination"
_SAME_DECLINATION_DEGREES = 1
_ONLY_DECLINATION = re.compile(r"[^.]{0,30}magnetic (declination|variation)[^.]{0,30}\d.{0,15}", re.I)


class NorthStatement(NamedTuple):
    """The north that a file states for a variable."""

    north: North
    quotation: str = ""
    """The words and their place."""


def find_north(data: "xr.Dataset", name: str, role: str) -> NorthStatement:
    """Return the north of a direction or of a wind's component. Its own attributes beat the file's."""
    variable = data.variables[name]
    standard_name = get_attribute(variable, "standard_name")
    if role in WIND_COMPONENTS:
        if standard_name in GRID_COMPONENTS:
            return NorthStatement("grid", f"{standard_name!r} (attribute {name}:standard_name)")
        if get_attribute(variable, "GRIB_uvRelativeToGrid") == "1" and not _is_geographic(data, name):
            return NorthStatement("grid", f"'1' (attribute {name}:GRIB_uvRelativeToGrid)")
        if standard_name in ("eastward_wind", "northward_wind"):
            return NorthStatement("true")
    unit = get_attribute(variable, "units")
    if re.fullmatch(MAGNETIC_UNIT, unit, re.I):
        return NorthStatement("magnetic", f"{unit!r} (attribute {name}:units)")

    direction_role = "dir" if role == "dir" else "wind_dir"
    own_statements = _keep_north(interpret_own_notes(data, name, direction_role))
    says_true = any(
        _TRUE_NORTH.search(text) and not any(text in statement.words for statement in own_statements)
        for _, text in find_attributes(variable, _REFERENCE_ATTRIBUTES)
    )
    if says_true:
        return NorthStatement("true")
    if not own_statements and re.search(r"[_.]mag(netic)?$", name, re.I):
        return NorthStatement("magnetic", f"{name!r} (a variable's name)")
    statements = own_statements or _keep_north(interpret_file_notes(data, name, direction_role))
    if not statements:
        return NorthStatement("true")
    return NorthStatement("grid" if statements[0].meaning == "grid" else "magnetic", statements[0].quote())


def _keep_north(statements: list[Statement]) -> list[Statement]:
    """Keep the statements of another north, less those that only give the declination at the site."""
    return [
        statement
        for statement in statements
        if statement.topic == Topic.NORTH and not _ONLY_DECLINATION.fullmatch(statement.words)
    ]


def _is_geographic(data: "xr.Dataset", name: str) -> bool:
    return get_attribute(data.variables[name], "GRIB_gridType").startswith(
        map_projections.NORTHWARD_GRIB_GRIDS
    )


def find_north_bearing(data: "xr.Dataset", name: str, north: North) -> NorthBearing | None:
    """Return the function that gives the bearing of this north, or None if the file does not tell it."""
    if north == "magnetic":
        declination = _find_declination(data, name)
        return None if declination is None else lambda lat, lon: np.full(np.shape(lat), declination)
    if projection := positions.find_projection(data):
        return lambda lat, lon: map_projections.compute_grid_north(projection, lat, lon)
    if positions.is_latitude_longitude_grid(data, name):
        return lambda lat, lon: np.zeros(np.shape(lat))
    return None


def _find_declination(data: "xr.Dataset", name: str) -> float | None:
    """Return the magnetic declination in degrees, with east positive, if the file gives a single one."""
    texts = [
        text for holder in (data.variables[name], data) for _, text in find_attributes(holder, _DECLINATION)
    ]
    for other, variable in data.variables.items():
        if (
            re.fullmatch(_DECLINATION, str(other), re.I)
            and variable.ndim <= 1 <= variable.size
            and variable.dtype.kind in "fiu"
        ):
            degrees = variable.to_numpy()
            if np.ptp(degrees) <= _SAME_DECLINATION_DEGREES:
                texts.append(f"{degrees.mean():g} {get_attribute(variable, 'units')}".strip())
    pattern = rf"({NUMBER})\s*(?:°|deg(?:rees?)?)?[\s_]*(e|east|w|west)?"
    match = re.fullmatch(pattern, texts[0].lower()) if texts else None
    if not match or abs(float(match[1])) > 180:
        return None
    return -abs(float(match[1])) if (match[2] or "").startswith("w") else float(match[1])
