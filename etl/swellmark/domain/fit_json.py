"""Convert a bias correction's fit to and from plain JSON, for files and for the database."""

import json
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from swellmark.util.errors import InputError
from swellmark_models.corrections.fit import FORMAT_VERSION, Fit

_ADDED_IN_FORMAT_2: dict[str, Any] = {"nested_score": True, "scores": {"__all__": {"tail", "why_lost"}}}
_NOT_A_FIT = "it is not a fit that swellmark saved; make one with `swellmark fit`"


@cache
def _fit_adapter() -> TypeAdapter[Fit]:
    return TypeAdapter(Fit)


def fit_to_json(fit: Fit) -> dict[str, Any]:
    """Convert a fit to plain values, with the version of their format.

    A fit of an earlier format is written as it was read, so that an old release rebuilds to the same files.
    """
    later_fields = _ADDED_IN_FORMAT_2 if fit.format_version == 1 else None
    fields = _fit_adapter().dump_python(fit, mode="json", exclude=later_fields)
    return {"format_version": fit.format_version, **fields}


def fit_from_json(saved: Any) -> Fit:
    """Undo `fit_to_json`. Raise `InputError` for what is no fit, is damaged, or has a later format."""
    if not isinstance(saved, dict) or not isinstance(saved.get("format_version"), int):
        raise InputError(_NOT_A_FIT)
    if saved["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"it has format {saved['format_version']}, from a later swellmark; upgrade to read it"
        )
    try:
        return _fit_adapter().validate_python(saved)
    except ValidationError as error:
        location = error.errors()[0]["loc"]
        damaged_part = location[0] if location else "the whole"
        raise InputError(
            f"it is damaged or incomplete, in {damaged_part}; make it again with `swellmark fit`"
        ) from None


def parse_fit(data: bytes) -> Fit:
    """Read a fit from the bytes of its JSON file, or raise `InputError`."""
    try:
        return fit_from_json(json.loads(data, parse_constant=_reject_non_finite))
    except (ValueError, RecursionError):
        raise InputError(_NOT_A_FIT) from None


def _reject_non_finite(constant: str) -> float:
    """Refuse NaN and Infinity, which Python's parser accepts though they are not JSON."""
    raise ValueError(constant)
