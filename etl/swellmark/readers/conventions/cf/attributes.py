"""Read the attributes of a NetCDF file and its variables."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import xarray as xr

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
MAX_TEXT_LENGTH = 2000
"""No more of an attribute is searched."""


def get_attribute(holder: "xr.Variable | xr.Dataset", name: str) -> str:
    """Return an attribute as text, or "" if there is none."""
    return str(holder.attrs.get(name, "")).strip()


def find_attributes(holder: "xr.Variable | xr.Dataset", name_pattern: str) -> Iterator[tuple[str, str]]:
    """Yield the name and the text of each attribute whose whole name matches, in any letter case."""
    for name in holder.attrs:
        if re.fullmatch(name_pattern, str(name), re.I) and (text := get_attribute(holder, name)):
            yield str(name), text[:MAX_TEXT_LENGTH]


def parse_numbers(attribute: object) -> list[float]:
    """Return the numbers in an attribute, which may be written as text."""
    if isinstance(attribute, str):
        return [float(number) for number in re.findall(NUMBER, attribute[:MAX_TEXT_LENGTH])]
    values = np.ravel(np.asarray(attribute))
    return values.astype(float).tolist() if values.dtype.kind in "fiu" else []


def list_coordinates(data: "xr.Dataset", name: str) -> list[str]:
    """List a variable's coordinates: those of its dimensions, and those that it names (CF, section 5)."""
    variable = data.variables[name]
    auxiliary = str(variable.encoding.get("coordinates") or get_attribute(variable, "coordinates")).split()
    return [
        other for other in dict.fromkeys([*map(str, variable.dims), *auxiliary]) if other in data.variables
    ]
