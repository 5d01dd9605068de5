"""Check that a hindcast's directions and a buoy's mean the same thing, and warn where they do not."""

import numpy as np

from swellmark_models.arrays import Floats
from swellmark_models.corrections.direction.pairs import find_other_convention, looks_like_radians
from swellmark_models.pairing.pairs import DIRECTION_OF, Pairs

_OPTION_VALUES = {"going-to": "to", "Cartesian": "cartesian"}


def check_paired_directions(pairs: Pairs, variable: str) -> list[str]:
    """Warn if the directions beside a variable's pairs look like radians, or follow two conventions."""
    name = DIRECTION_OF[variable]
    model = pairs.model.direction
    observed = pairs.also_observed.get(name, np.full(pairs.size, np.nan))
    warnings = check_direction_unit(model, name, "the hindcast")
    warnings += check_direction_unit(observed, name, "the observed series")
    if warnings or not (convention := find_other_convention(model, observed)):
        return warnings
    remedy = "convert the one that is to coming-from"
    if name == "dir":
        value = _OPTION_VALUES[convention]
        remedy = f"pass --model-directions {value} if it is the hindcast, or else --directions {value}"
    return [f"{name} seems to be {convention} in one series, and coming-from in the other; {remedy}"]


def check_direction_unit(direction: Floats, name: str, owner: str) -> list[str]:
    """Warn if directions look like radians. The warning calls them `name`, and their series `owner`."""
    if not looks_like_radians(direction):
        return []
    return [f"{name} of {owner} looks like radians, as it is never over 2π; convert it to degrees"]


def compare_direction_kinds(model: str | None, observed: str | None) -> list[str]:
    """Warn if a peak direction is paired with a mean one, or may be. A kind that is None is not known."""
    if model == observed or "peak" not in (model, observed):
        return []
    if model and observed:
        return [
            f"the hindcast's {model} direction is paired with an observed {observed} direction; they differ "
            f"in mixed seas, so the corrected dir estimates the {observed} direction"
        ]
    peak, other = ("hindcast's", "observed") if model else ("observed", "hindcast's")
    return [
        f"the {peak} direction is a peak direction, and the {other} direction may be a mean one; they differ "
        "in mixed seas, and the corrected dir estimates the kind that was observed"
    ]
