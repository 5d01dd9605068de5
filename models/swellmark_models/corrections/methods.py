"""The correction methods: a name, how to fit it, and what it needs."""

from collections.abc import Callable
from dataclasses import dataclass

from swellmark_models.corrections.transfer_functions import quantile_map
from swellmark_models.corrections.transfer_functions.conditional import ConditionalRegression, fit_conditional
from swellmark_models.corrections.transfer_functions.power_law import (
    DirectionalOptions,
    PowerLaw,
    fit_directional,
    fit_power,
)
from swellmark_models.corrections.transfer_functions.quantile_map import QuantileMap, SectorMaps
from swellmark_models.corrections.transfer_functions.shift import Shift, Unchanged, fit_delta
from swellmark_models.pairing.pairs import Pairs
from swellmark_models.spatial.series import MonthlyMap

AnyTransferFunction = (
    Unchanged | Shift | PowerLaw | QuantileMap | SectorMaps | ConditionalRegression | MonthlyMap
)

AUTO = "auto"
NONE = "none"


@dataclass(frozen=True)
class CorrectionMethod:
    fit: Callable[[Pairs, DirectionalOptions], AnyTransferFunction]
    min_pairs: int = 0
    """For `auto` to try it. With fewer, it could win by luck and then overfit."""
    fallback: str = NONE
    """What stands in when it is asked for by name and cannot be fitted."""


def _without_shape(
    fit: Callable[[Pairs], AnyTransferFunction],
) -> Callable[[Pairs, DirectionalOptions], AnyTransferFunction]:
    return lambda pairs, shape: fit(pairs)


# Simplest first, as a tie goes to the simpler.
METHODS = {
    NONE: CorrectionMethod(lambda pairs, shape: Unchanged()),
    "delta": CorrectionMethod(_without_shape(fit_delta)),
    "power": CorrectionMethod(fit_power),
    "fdm": CorrectionMethod(_without_shape(quantile_map.fit_fdm), 500, "power"),
    "qm": CorrectionMethod(_without_shape(quantile_map.fit_qm), 500),
    "gqm": CorrectionMethod(_without_shape(quantile_map.fit_gqm)),
    "directional": CorrectionMethod(fit_directional, 1000, "power"),
    "directional-gqm": CorrectionMethod(_without_shape(quantile_map.fit_directional_gqm), 1000, "gqm"),
    "conditional": CorrectionMethod(_without_shape(fit_conditional), 1000, "gqm"),
}
