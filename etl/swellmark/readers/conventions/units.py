"""A file's variables, in our units and conventions."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from swellmark.config.read_options import DirectionConvention
from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions import variable_names
from swellmark.readers.tables.numbers import is_sentinel
from swellmark_models.arrays import Floats
from swellmark_models.circular import speed_and_direction, wrap_360

GOING_TO, COMING_FROM = "_to_direction", "_from_direction"
_TREATMENTS = {"to": "turned from going to", "cartesian": "turned from Cartesian"}


@dataclass(frozen=True)
class UnitConversion:
    role: str
    factor: float = 1.0
    convention: DirectionConvention = "from"

    @classmethod
    def for_variable(
        cls, role: str, name: str, unit: str, request: ReadContext, stated: DirectionConvention | None = None
    ) -> "UnitConversion":
        """`stated` is the convention of the file or its producer. The request notes what is done."""
        factor = variable_names.find_unit_factor(role, name, unit)
        given = request.options.directions if role == "dir" else None
        convention = request.prefer_option("--directions", given, stated) or "from"
        treatments = [f"× {factor:.4g}" if factor != 1 else "", _TREATMENTS.get(convention, "")]
        request.column_origins[role] = ColumnOrigin(name, unit, ", ".join(filter(None, treatments)))
        return cls(role, factor, convention)

    def __call__(self, values: Floats) -> Floats:
        values = np.where(is_sentinel(self.role, values, self.factor), np.nan, values) * self.factor
        return to_coming_from(values, self.convention)


def convention_from_standard_name(standard_name: str) -> DirectionConvention | None:
    return "to" if GOING_TO in standard_name else "from" if COMING_FROM in standard_name else None


def to_coming_from(degrees: Floats, convention: DirectionConvention) -> Floats:
    """What is no direction stays so, for the checks to find."""
    if convention == "from":
        return degrees
    turned = wrap_360(degrees + 180 if convention == "to" else 270 - degrees)
    return np.where(np.abs(degrees) <= 360, turned, degrees)


def derive_series_variables(values: Mapping[str, Floats]) -> dict[str, Floats]:
    """With the peak frequency as a period, and the wind's components as a speed and a direction."""
    found = dict(values)
    if (frequency := found.pop("fp", None)) is not None:
        found["tp"] = 1 / np.where(frequency > 0, frequency, np.nan)
    if "wind_east" in found:
        speed, direction = speed_and_direction(found.pop("wind_east"), found.pop("wind_north"))
        found = {"wind": speed, "wind_dir": direction} | found
    return found


def infer_convention_from_name(
    name: str, others: list[str], request: ReadContext
) -> DirectionConvention | None:
    """The Norwegian wave model's `thq` is going to, and so is the peak direction beside it."""
    if name.lower() not in ("thq", "pdir") or "thq" not in map(str.lower, others):
        return None
    if not request.options.directions:
        request.warn(f"{name} is taken as going to, as in NORA3; if it is not, pass --directions from")
    return "to"
