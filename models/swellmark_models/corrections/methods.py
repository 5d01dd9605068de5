"""The correction methods: a name, how to fit it, and what it needs."""

from collections.abc import Callable
from dataclasses import dataclass

from swellmark_models.corrections.transfer_functions import quantile_map
from swellmark_models.corrections.transfer_functions.conditional import Conditional, fit_conditional
from swellmark_models.corrections.transfer_functions.power_law import (
    PowerLaw,
    Shape,
    fit_directional,
    fit_power,
)
from swellmark_models.corrections.transfer_functions.quantile_map import QuantileMap, SectorMaps
from swellmark_models.corrections.transfer_functions.shift import Shift, Unchanged, fit_delta
from swellmark_models.pairing.pairs import Pairs
from swellmark_models.spatial.series import MonthlyMap

Law = Unchanged | Shift | PowerLaw | QuantileMap | SectorMaps | Conditional | MonthlyMap

AUTO = "auto"
NONE = "none"


@dataclass(frozen=True)
class Method:
    fit: Callable[[Pairs, Shape], Law]
    least_pairs: int = 0
    """For `auto` to try it. With fewer, it could win by luck and then overfit."""
    fallback: str = NONE
    """What stands in when it is asked for by name and cannot be fitted."""


def _without_shape(fit: Callable[[Pairs], Law]) -> Callable[[Pairs, Shape], Law]:
    return lambda pairs, shape: fit(pairs)


# Simplest first, as a tie goes to the simpler.
METHODS = {
    NONE: Method(lambda pairs, shape: Unchanged()),
    "delta": Method(_without_shape(fit_delta)),
    "power": Method(fit_power),
    "fdm": Method(_without_shape(quantile_map.fit_fdm), 500, "power"),
    "qm": Method(_without_shape(quantile_map.fit_qm), 500),
    "gqm": Method(_without_shape(quantile_map.fit_gqm)),
    "directional": Method(fit_directional, 1000, "power"),
    "directional-gqm": Method(_without_shape(quantile_map.fit_directional_gqm), 1000, "gqm"),
    "conditional": Method(_without_shape(fit_conditional), 1000, "gqm"),
}
