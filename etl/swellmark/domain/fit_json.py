"""Convert the fits of bias corrections to and from plain JSON, for files and for the database."""

import json
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from swellmark.util.errors import InputError
from swellmark_models.corrections.direction.fit import DIRECTION, DirectionFit
from swellmark_models.corrections.fit import FORMAT_VERSION, Fit

_ADDED_IN_FORMAT_2: dict[str, Any] = {"nested_score": True, "scores": {"__all__": {"tail", "why_lost"}}}
_DAMAGED = "it is damaged or incomplete, in {}; make it again with `swellmark fit`"
_NOT_A_FIT = "it is not a fit that swellmark saved; make one with `swellmark fit`"


ALL_VARIABLES = "all"


@dataclass(frozen=True)
class SavedFits:
    """What a fit's file holds: the fit of one variable, or that of each variable at a place."""

    variable: str
    """What was asked for: a variable's name, or `ALL_VARIABLES`."""
    fits: tuple[Fit, ...]
    not_fitted: dict[str, str] = field(default_factory=dict)
    """The variables that were left out, each with the reason."""


@cache
def _fit_adapter(is_direction: bool) -> TypeAdapter[Fit]:
    return TypeAdapter(DirectionFit if is_direction else Fit)


def fit_to_json(fit: Fit) -> dict[str, Any]:
    """Convert a fit to plain values, with the version of their format.

    A fit of an earlier format is written as it was read, so that an old release rebuilds to the same files.
    """
    later_fields = _ADDED_IN_FORMAT_2 if fit.format_version == 1 else None
    fields = _fit_adapter(isinstance(fit, DirectionFit)).dump_python(fit, mode="json", exclude=later_fields)
    return {"format_version": fit.format_version, **fields}


def fit_from_json(saved: Any) -> Fit:
    """Undo `fit_to_json`. Raise `InputError` for what is no fit, is damaged, or has a later format."""
    _check_format(saved)
    try:
        return _fit_adapter(saved.get("variable") == DIRECTION).validate_python(saved)
    except ValidationError as error:
        location = error.errors()[0]["loc"]
        raise InputError(_DAMAGED.format(location[0] if location else "the whole")) from None


def _check_format(saved: Any) -> None:
    if not isinstance(saved, dict) or not isinstance(saved.get("format_version"), int):
        raise InputError(_NOT_A_FIT)
    if saved["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"it has format {saved['format_version']}, from a later swellmark; upgrade to read it"
        )


def fits_to_json(saved: SavedFits) -> dict[str, Any]:
    """Convert a file's fits to plain values. One variable's fit stands alone, as `fit_to_json` has it."""
    if saved.variable != ALL_VARIABLES:
        return fit_to_json(saved.fits[0])
    return {
        "format_version": FORMAT_VERSION,
        "variable": ALL_VARIABLES,
        "fits": {fit.variable: fit_to_json(fit) for fit in saved.fits},
        "not_fitted": saved.not_fitted,
    }


def parse_fits(data: bytes) -> SavedFits:
    """Read the bytes of a fit's JSON file, or raise `InputError`. This undoes `fits_to_json`."""
    try:
        saved = json.loads(data, parse_constant=_reject_non_finite)
    except (ValueError, RecursionError):
        raise InputError(_NOT_A_FIT) from None
    _check_format(saved)
    if saved.get("variable") != ALL_VARIABLES:
        fit = fit_from_json(saved)
        return SavedFits(fit.variable, (fit,))

    by_variable, not_fitted = saved.get("fits"), saved.get("not_fitted")
    if not (by_variable and isinstance(by_variable, dict) and isinstance(not_fitted, dict)):
        raise InputError(_DAMAGED.format("fits"))
    fits = tuple(fit_from_json(fit) for fit in by_variable.values())
    if [fit.variable for fit in fits] != list(by_variable):
        raise InputError(_DAMAGED.format("fits"))
    return SavedFits(ALL_VARIABLES, fits, not_fitted)


def parse_fit(data: bytes) -> Fit:
    """Read the fit of one variable from the bytes of its JSON, or raise `InputError`."""
    saved = parse_fits(data)
    if saved.variable == ALL_VARIABLES:
        raise InputError(_NOT_A_FIT)
    return saved.fits[0]


def _reject_non_finite(constant: str) -> float:
    """Refuse NaN and Infinity, which Python's parser accepts though they are not JSON."""
    raise ValueError(constant)
