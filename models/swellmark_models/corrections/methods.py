"""The table of correction methods. A new method needs a row in `METHODS`, and a function that fits it."""

from collections.abc import Callable
from dataclasses import dataclass

from swellmark_models.corrections.direction.rotations import AnyRotation
from swellmark_models.corrections.transfer_functions.conditional import ConditionalRegression
from swellmark_models.corrections.transfer_functions.conditional_tail import (
    ConditionalWithTail,
    fit_conditional_with_tail,
)
from swellmark_models.corrections.transfer_functions.power_law import (
    DirectionalOptions,
    PowerLaw,
    fit_directional,
    fit_power,
)
from swellmark_models.corrections.transfer_functions.quantile_map import (
    QuantileMap,
    SectorMaps,
    fit_directional_gqm,
    fit_fdm,
    fit_gqm,
    fit_qm,
)
from swellmark_models.corrections.transfer_functions.shift import Shift, Unchanged, fit_delta
from swellmark_models.pairing.pairs import Pairs
from swellmark_models.spatial.series import MonthlyMap

# Every class that a saved fit can hold. Their field `form` tells them apart in JSON.
AnyTransferFunction = (
    Unchanged
    | Shift
    | PowerLaw
    | QuantileMap
    | SectorMaps
    | ConditionalRegression
    | ConditionalWithTail
    | MonthlyMap
    | AnyRotation
)
FitFunction = Callable[[Pairs, DirectionalOptions], AnyTransferFunction]

AUTO = "auto"
NONE = "none"


@dataclass(frozen=True)
class CorrectionMethod:
    """How to fit a method, and when."""

    fit: FitFunction
    """It raises DegenerateFitError if the pairs cannot support the method."""
    min_pairs: int = 0
    """How many pairs `auto` needs to try it. With fewer, it could win by luck and then overfit."""
    fallback: str = NONE
    """The method that stands in when this one is asked for by name and cannot be fitted."""


def _without_options(fit: Callable[[Pairs], AnyTransferFunction]) -> FitFunction:
    return lambda pairs, options: fit(pairs)


# Simplest first, as a tie goes to the simpler. A fallback must come before the methods that name it.
METHODS = {
    NONE: CorrectionMethod(lambda pairs, options: Unchanged()),
    "delta": CorrectionMethod(_without_options(fit_delta)),
    "power": CorrectionMethod(fit_power),
    "fdm": CorrectionMethod(_without_options(fit_fdm), min_pairs=500, fallback="power"),
    "qm": CorrectionMethod(_without_options(fit_qm), min_pairs=500),
    "gqm": CorrectionMethod(_without_options(fit_gqm)),
    "directional": CorrectionMethod(fit_directional, min_pairs=1000, fallback="power"),
    "directional-gqm": CorrectionMethod(
        _without_options(fit_directional_gqm), min_pairs=1000, fallback="gqm"
    ),
    "conditional": CorrectionMethod(
        _without_options(fit_conditional_with_tail), min_pairs=200, fallback="gqm"
    ),
}
