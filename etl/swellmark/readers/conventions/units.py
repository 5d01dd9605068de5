"""Convert a file's variables to SI units, and its directions to coming from, clockwise from north."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from swellmark.config.read_options import DirectionConvention
from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions.variable_names import find_unit_factor
from swellmark.readers.tables.numbers import is_sentinel
from swellmark_models.arrays import Floats
from swellmark_models.circular import speed_and_direction, wrap_360

# The parts of a CF standard name that give the convention.
GOING_TO = "_to_direction"
COMING_FROM = "_from_direction"
_TREATMENTS = {"to": "turned from going to", "cartesian": "turned from Cartesian"}


@dataclass(frozen=True)
class UnitConversion:
    """The conversion of one variable. Call it on the file's values."""

    role: str
    factor: float = 1.0
    convention: DirectionConvention = "from"
    """That of the file's values."""

    @classmethod
    def for_variable(
        cls, role: str, name: str, unit: str, context: ReadContext, stated: DirectionConvention | None = None
    ) -> "UnitConversion":
        """Build the conversion of the file's variable `name`, and record it in the context.

        `stated` is the convention of the file or its producer. For waves, --directions overrides it.
        """
        factor = find_unit_factor(role, name, unit)
        option = context.options.directions if role == "dir" else None
        convention = context.prefer_option("--directions", option, stated) or "from"
        treatments = []
        if factor != 1:
            treatments.append(f"× {factor:.4g}")
        if convention in _TREATMENTS:
            treatments.append(_TREATMENTS[convention])
        context.column_origins[role] = ColumnOrigin(name, unit, ", ".join(treatments))
        return cls(role, factor, convention)

    def __call__(self, values: Floats) -> Floats:
        """Convert the values, with NaN in place of codes for missing such as -999."""
        values = np.where(is_sentinel(self.role, values, self.factor), np.nan, values)
        return to_coming_from(values * self.factor, self.convention)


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
