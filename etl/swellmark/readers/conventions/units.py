"""Convert a file's variables to SI units, and its directions to coming from, clockwise from north."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np

from swellmark.config.read_options import COLUMN_ROLES, DirectionConvention
from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions.variable_names import (
    find_unit_factor,
    get_our_unit,
    is_unit_of,
    suggest_units,
)
from swellmark.readers.statements.account import UnsettledError
from swellmark.readers.statements.statement import Statement, Topic
from swellmark.readers.tables.numbers import is_sentinel
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats
from swellmark_models.circular import speed_and_direction, wrap_360

# The parts of a CF standard name that give the convention.
GOING_TO = "_to_direction"
COMING_FROM = "_from_direction"
_TREATMENTS = {"to": "turned from going to", "cartesian": "turned from Cartesian"}
_DIRECTION_ROLES = ("dir", "wind_dir")
_SINGLE_PRECISION = 1e-6


@dataclass(frozen=True)
class UnitConversion:
    """The conversion of one variable. Call it on the file's values."""

    role: str
    factor: float = 1.0
    convention: DirectionConvention = "from"
    """That of the file's values."""
    missing_values: tuple[float, ...] = ()
    """Those that the file or the user declares, in the file's unit."""

    @classmethod
    def for_variable(
        cls,
        role: str,
        name: str,
        unit: str,
        context: ReadContext,
        stated: DirectionConvention | None = None,
        assumed: DirectionConvention = "from",
    ) -> "UnitConversion":
        """Build the conversion of the file's variable `name` from the options and the file's statements.

        Parameters
        ----------
        role, name : str
            Our variable, and the file's.
        unit : str
            The variable's own unit, or "" if it has none. Add any other statements to the account first.
        context : ReadContext
            The options and the account. What is done to the values is recorded in it.
        stated : str, optional
            The convention of directions that the variable's own attributes or its format state.
        assumed : str
            The convention of directions if nothing states one.
        """
        if stated:
            context.account.add([Statement(name, "its definition", Topic.DIRECTION, role, stated)])
        unit, factor = _resolve_unit(role, name, unit, context)
        convention: DirectionConvention = "from"
        if role in _DIRECTION_ROLES:
            try:
                convention = cast(DirectionConvention, context.resolve(Topic.DIRECTION, role, assumed))
            except UnsettledError as error:
                if role == "dir":
                    raise
                context.warn(f"{name} was not read, as {error}")  # no option sets the wind's convention
                factor = math.nan
        treatments = []
        if factor != 1 and not math.isnan(factor):
            treatments.append(f"× {factor:.4g}")
        if convention in _TREATMENTS:
            treatments.append(_TREATMENTS[convention])
        context.column_origins[role] = ColumnOrigin(name, unit, ", ".join(treatments))
        is_coordinate = role in ("lat", "lon")
        missing_values = [] if is_coordinate else context.account.list_missing_values(role, context.options)
        return cls(role, factor, convention, tuple(missing_values))

    def __call__(self, values: Floats) -> Floats:
        """Convert the values, with NaN in place of codes for missing such as -999."""
        for code in self.missing_values:
            values = np.where(np.isclose(values, code, rtol=_SINGLE_PRECISION, atol=0), np.nan, values)
        values = np.where(is_sentinel(self.role, values, abs(self.factor)), np.nan, values)
        return to_coming_from(values * self.factor, self.convention)


def _resolve_unit(role: str, name: str, own_unit: str, context: ReadContext) -> tuple[str, float]:
    """Return a variable's unit, which is "" if it is only assumed to be ours, and its factor to ours."""
    option = context.options.units.get(role)
    if option is not None and not is_unit_of(role, option):
        raise InputError(f"--unit {role}={option} is no known unit; pass --unit {role}={suggest_units(role)}")
    if own_unit.strip(" -"):
        if is_unit_of(role, own_unit):
            statement = Statement(own_unit, f"the unit of {name}", Topic.UNIT, role, own_unit)
            context.account.statements.insert(0, statement)  # so that its spelling is the one shown
        elif option:
            context.warn(f"--unit {role}={option} overrides the file's {own_unit!r}")
        else:
            remedy = f"pass --unit {role}={suggest_units(role)}" if role in COLUMN_ROLES else "convert it"
            raise InputError(f"{name} is in {own_unit!r}, which is no known unit of {role}; {remedy}")
    unit = context.resolve(Topic.UNIT, role, assumed=get_our_unit(role))
    is_assumed = context.account.conventions[Topic.UNIT, role].source == "assumption"
    return "" if is_assumed else unit, find_unit_factor(role, name, unit)


def convention_from_standard_name(standard_name: str) -> DirectionConvention | None:
    """Return the convention for directions that a CF standard name states, if it states one."""
    if GOING_TO in standard_name:
        return "to"
    if COMING_FROM in standard_name:
        return "from"
    return None


def infer_convention_from_name(
    name: str, all_names: list[str], context: ReadContext
) -> DirectionConvention | None:
    """Return "to" for the Norwegian wave model's `thq`, and for the peak direction beside it."""
    if name.lower() not in ("thq", "pdir") or "thq" not in map(str.lower, all_names):
        return None
    if not context.options.directions:
        context.warn(f"{name} is taken as going to, as in NORA3; if it is not, pass --directions from")
    return "to"


def to_coming_from(degrees: Floats, convention: DirectionConvention) -> Floats:
    """Turn directions into coming from, clockwise from north.

    Going to becomes θ + 180°. Cartesian, which is going to and anticlockwise from east, becomes 270° − θ.
    A value beyond ±360° is left as it is, for quality control to find.
    """
    if convention == "from":
        return degrees
    turned = wrap_360(degrees + 180 if convention == "to" else 270 - degrees)
    return np.where(np.abs(degrees) <= 360, turned, degrees)


def derive_series_variables(values: Mapping[str, Floats]) -> dict[str, Floats]:
    """Replace a peak frequency by the peak period, and the wind's components by its speed and direction."""
    series = dict(values)
    if "fp" in series:
        frequency = series.pop("fp")
        series["tp"] = 1 / np.where(frequency > 0, frequency, np.nan)
    if "wind_east" in series:
        speed, direction = speed_and_direction(series.pop("wind_east"), series.pop("wind_north"))
        series = {"wind": speed, "wind_dir": direction} | series  # the file's own speed or direction wins
    return series
