"""A fit as plain JSON, for files and for the database."""

import json
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from swellmark.util.errors import InputError
from swellmark_models.corrections.fit import Fit

FORMAT_VERSION = 1
_NOT_A_FIT = "it is not a fit that swellmark saved; make one with `swellmark fit`"


@cache
def _adapter() -> TypeAdapter[Fit]:
    return TypeAdapter(Fit)


def fit_to_json(fit: Fit) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, **_adapter().dump_python(fit, mode="json")}


def fit_from_json(saved: Any) -> Fit:
    if not isinstance(saved, dict) or not isinstance(saved.get("format_version"), int):
        raise InputError(_NOT_A_FIT)
    if saved["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"it has format {saved['format_version']}, from a later swellmark; upgrade to read it"
        )
    try:
        return _adapter().validate_python(saved)
    except ValidationError as error:
        first = error.errors()[0]
        place = first["loc"][0] if first["loc"] else "the whole"
        raise InputError(
            f"it is damaged or incomplete, in {place}; make it again with `swellmark fit`"
        ) from None


def parse_fit(data: bytes) -> Fit:
    def refuse(constant: str) -> float:
        raise ValueError(constant)

    try:
        return fit_from_json(json.loads(data, parse_constant=refuse))
    except (ValueError, RecursionError):
        raise InputError(_NOT_A_FIT) from None
