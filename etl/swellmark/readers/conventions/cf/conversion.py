"""Convert a NetCDF variable's values to ours, by all that the file says of them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions import units
from swellmark.readers.conventions.cf import north
from swellmark.readers.conventions.cf.attributes import get_attribute
from swellmark.readers.conventions.cf.missing_data import find_valid_range
from swellmark.readers.conventions.cf.statements import ANGLE_WITH_WORDS, add_statements
from swellmark.readers.conventions.units import UnitConversion
from swellmark.readers.conventions.variable_names import is_unit_of
from swellmark.readers.statements.statement import Topic, Weight
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats
from swellmark_models.circular import wrap_360

if TYPE_CHECKING:
    import xarray as xr

_MIN_DISTINCT_SIGNED_DIRECTIONS = 3
"""So many different negative directions are no codes for missing."""


@dataclass(frozen=True)
class VariableConversion:
    """The conversion of one variable of a NetCDF file. Call it on the unpacked values."""

    name: str
    unit_conversion: UnitConversion
    valid_range: tuple[float, float]
    """In the file's unit."""
    context: ReadContext

    @property
    def role(self) -> str:
        """What the variable is read as."""
        return self.unit_conversion.role

    def __call__(self, values: Floats) -> Floats:
        """Convert the values, with NaN for those outside the valid range. Warn if such a one is possible."""
        converted = self.unit_conversion(values)
        lowest, highest = self.valid_range
        is_invalid = (values < lowest) | (values > highest)
        if not is_invalid.any():
            return converted
        variable = SERIES_VARIABLES.get(self.role)
        if variable and variable.is_direction:
            is_signed = is_invalid & (values < 0) & (values >= -180)
            if np.unique(values[is_signed]).size >= _MIN_DISTINCT_SIGNED_DIRECTIONS:
                is_invalid &= ~is_signed  # they run from -180 to 180, whatever the attribute says
        dropped = converted[is_invalid]
        is_possible = (
            (dropped > 0) & (dropped <= variable.valid_range.highest) if variable else ~np.isnan(dropped)
        )
        if is_possible.any():
            self.context.warn(
                f"values of {self.name} outside its valid range, {lowest:.3g} to {highest:.3g}, are taken as "
                "missing; if they are real, remove that attribute"
            )
        return np.where(is_invalid, np.nan, converted)


def find_conversion(role: str, name: str, data: "xr.Dataset", context: ReadContext) -> VariableConversion:
    """Return the conversion of a variable to our unit and our convention for directions."""
    variable = data.variables[name]
    add_statements(data, name, role, context)
    convention = None
    directions = context.account.find(Topic.DIRECTION, role)
    if role == "dir" and not any(statement.weight > Weight.HINT for statement in directions):
        convention = units.infer_convention_from_name(name, list(map(str, data.variables)), context)
    unit = get_attribute(variable, "units")
    if re.fullmatch(north.MAGNETIC_UNIT, unit.lower()):
        unit = "degree"
    elif role.endswith("dir") and not is_unit_of(role, unit) and (match := ANGLE_WITH_WORDS.fullmatch(unit)):
        unit = match["unit"]  # the words are among the statements
    unit_conversion = UnitConversion.for_variable(role, name, unit, context, convention)
    return VariableConversion(name, unit_conversion, find_valid_range(variable), context)


def find_north_bearings(
    data: "xr.Dataset", names: Mapping[str, str], lat: Floats, lon: Floats, context: ReadContext
) -> dict[str, Floats]:
    """Return, for `dir` and `wind_dir` if they are not from true north, the bearing of their north.

    `names` has the file's variable for each role. Each bearing has the shape of `lat` and `lon`. If the file
    does not tell it, waves are refused, and the wind has NaN.
    """
    wind_role = "wind_dir" if "wind_dir" in names else "wind_east"
    bearings = {}
    for role, source_role in (("dir", "dir"), ("wind_dir", wind_role)):
        if source_role not in names:
            continue
        name = names[source_role]
        stated = north.find_north(data, name, source_role)
        if stated.north == "true":
            continue
        find_bearing = north.find_north_bearing(data, name, stated.north)
        bearing = find_bearing(lat, lon) if find_bearing else np.full(lat.shape, np.nan)
        problem = (
            f"{name} is counted from {stated.north} north, by {stated.quotation}, "
            "and the file does not say where that points"
        )
        if not np.isnan(bearing).all():
            bearings[role] = bearing
            origin = context.column_origins.get(source_role, ColumnOrigin(name))
            treatment = ", ".join(filter(None, [origin.treatment, f"turned from {stated.north} north"]))
            context.column_origins[source_role] = replace(origin, treatment=treatment)
        elif role == "wind_dir":
            context.warn(f"the wind's direction is not read: {problem}")
            bearings[role] = bearing
        elif context.options.directions:
            context.warn(f"{problem}; as --directions is given, it is taken as true north")
        else:
            needed = "magnetic_declination" if stated.north == "magnetic" else "grid_mapping"
            raise InputError(
                f"{problem}; give {name} the attribute {needed}, "
                "or pass --directions to take it as true north"
            )
    return bearings


def turn_to_true_north(degrees: Floats, north_bearing: Floats) -> Floats:
    """Add the bearing of their own north to directions. A value beyond ±360° is left for quality control."""
    return np.where(np.abs(degrees) <= 360, wrap_360(degrees + north_bearing), degrees)
