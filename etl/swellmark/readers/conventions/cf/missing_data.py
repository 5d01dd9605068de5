"""Find the values that a NetCDF variable declares as missing (CF conventions, 2.5.1 and 8.1)."""

import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import netCDF4
import numpy as np

from swellmark.readers.conventions.cf.attributes import get_attribute, parse_numbers

if TYPE_CHECKING:
    import xarray as xr

# CF's attribute, and the ways in which producers misspell it and _FillValue.
_MISSING_VALUE_ATTRIBUTE = re.compile(
    r"missing(_?(data|val(ue)?s?))?|_?fill_?val(ue)?|no_?data(_?value)?", re.I
)
_MAX_UNPACKED_LIMIT = 100
_SINGLE_PRECISION = 1e-6


def declare_missing_values(packed: "xr.Variable", is_axis: bool) -> None:
    """List in `missing_value` all that stands for missing in a variable, so that xarray masks it.

    Without a _FillValue, what was never written holds the library's default fill. Bytes have no default.
    """
    dtype = packed.dtype
    if dtype.kind not in "fiu":
        return
    codes = []
    for name in list(packed.attrs):
        if name != "_FillValue" and _MISSING_VALUE_ATTRIBUTE.fullmatch(str(name)):
            codes += parse_numbers(packed.attrs.pop(name))
    if dtype.kind != "f":
        # A code that the integers cannot hold is meant for the unpacked values.
        limits = np.iinfo(dtype)
        scale, offset = _get_packing(packed.attrs)
        codes = [code if code.is_integer() else np.rint((code - offset) / scale) for code in codes]
        codes = [code for code in codes if limits.min <= code <= limits.max]
    typed_codes = [dtype.type(code) for code in codes]

    is_label = is_axis and " since " not in get_attribute(packed, "units")
    if dtype.itemsize > 1 and not is_label and not {"_FillValue", "_Unsigned"} & set(packed.attrs):
        typed_codes.append(dtype.type(netCDF4.default_fillvals[dtype.str[1:]]))
    if typed_codes:
        packed.attrs["missing_value"] = np.array(typed_codes, dtype)


def _get_packing(attributes: Mapping[Any, Any]) -> tuple[float, float]:
    """Return the scale factor and the offset."""
    scale = next(iter(parse_numbers(attributes.get("scale_factor"))), 1.0)
    offset = next(iter(parse_numbers(attributes.get("add_offset"))), 0.0)
    return scale or 1.0, offset


def find_valid_range(variable: "xr.Variable") -> tuple[float, float]:
    """Return the lowest and highest valid value of an unpacked variable, widened to allow for rounding."""
    stated = parse_numbers(variable.attrs.get("valid_range"))
    if len(stated) != 2:
        lowest = next(iter(parse_numbers(variable.attrs.get("valid_min"))), -math.inf)
        highest = next(iter(parse_numbers(variable.attrs.get("valid_max"))), math.inf)
        stated = [lowest, highest]
    if not stated[0] < stated[1] or "_Unsigned" in variable.encoding:
        return -math.inf, math.inf

    scale, offset = _get_packing(variable.encoding)
    if _is_range_packed(variable, stated, scale):
        stated = sorted(limit * scale + offset for limit in stated)
    is_integer = np.dtype(variable.encoding.get("dtype", float)).kind != "f"
    half_step = abs(scale) / 2 if is_integer else 0
    margins = [half_step + _SINGLE_PRECISION * abs(limit) for limit in stated]
    return stated[0] - margins[0], stated[1] + margins[1]


def _is_range_packed(variable: "xr.Variable", stated: list[float], scale: float) -> bool:
    """Tell whether a valid range is of the packed values, as CF asks, and not of the unpacked ones."""
    packed_type = np.dtype(variable.encoding.get("dtype", float))
    limits = [
        variable.attrs[name] for name in ("valid_range", "valid_min", "valid_max") if name in variable.attrs
    ]
    has_integer_limits = all(np.asarray(limit).dtype.kind in "iu" for limit in limits)
    if packed_type.kind == "f" or (packed_type.itemsize == 1 and has_integer_limits):
        return True
    # No producer packs into two bytes to use a hundred of their values.
    is_angle = get_attribute(variable, "units").lower().startswith("deg")
    largest = max((abs(limit) for limit in stated if math.isfinite(limit)), default=0)
    is_small = largest <= (360 if is_angle else _MAX_UNPACKED_LIMIT)
    return not is_small or (has_integer_limits and abs(scale) >= 1)
