"""A fitted correction with its evidence, and how it is applied. It is saved, so its names are fixed."""

from dataclasses import dataclass, replace

import numpy as np

from swellmark_models.arrays import Bools, Floats, years
from swellmark_models.corrections.methods import NONE, Law
from swellmark_models.corrections.transfer_functions import envelope
from swellmark_models.corrections.uncertainty import Estimate, Spread
from swellmark_models.pairing.pairs import CALM, DIRECTION_OF, LEAST, Series, States, is_lag, states_at

_AT_ONCE = 100_000


@dataclass(frozen=True)
class Score:
    """On held-out data."""

    method: str
    rmse: float | None = None
    quantile_error: float | None = None
    rmse_buoys: float | None = None
    rmse_altimeters: float | None = None


@dataclass(frozen=True)
class Outlier:
    time: str
    model: float
    observed: float


@dataclass(frozen=True)
class Agreement:
    """The same quantiles of the pairs, on a Gumbel scale."""

    observed: tuple[float, ...]
    raw: tuple[float, ...]
    held_out: tuple[float, ...]


@dataclass(frozen=True)
class Corrected:
    value: Floats
    low: Floats
    high: Floats
    extrapolated: Bools
    """The hindcast's value is above any in training, from its direction."""
    unverified: Bools
    """No observation vouches for its year."""


@dataclass(frozen=True)
class Fit:
    variable: str
    method: str
    law: Law
    reason: str
    pairs: int
    scores: tuple[Score, ...]
    """The first is that of the raw hindcast."""
    held_out: str | None = None
    highest: tuple[float, ...] = ()
    """The largest hindcast value in training: by direction if the law reads that, and otherwise one."""
    ratio: float | None = None
    """Mean corrected over mean raw value, on the pairs."""
    years: tuple[int, ...] = ()
    spread: Spread | None = None
    parameters: tuple[Estimate, ...] = ()
    quantiles: tuple[Estimate, ...] = ()
    intervals: str | None = None
    """How the intervals of the parameters were found."""
    direction_bias: float | None = None
    direction_scatter: float | None = None
    outliers: tuple[Outlier, ...] = ()
    warnings: tuple[str, ...] = ()
    step_hours: float | None = None
    period_kind: str | None = None
    agreement: Agreement | None = None

    def __post_init__(self) -> None:
        if self.variable not in DIRECTION_OF or self.method not in (one.method for one in self.scores):
            raise ValueError("its variable is unknown, or its method has no score")

    @property
    def score(self) -> Score:
        return next(one for one in self.scores if one.method == self.method)

    @property
    def needs(self) -> list[str]:
        """The variables of the hindcast that it reads."""
        direction = [DIRECTION_OF[self.variable]] if self.law.uses_direction else []
        return [self.variable, *direction, *(name for name in self.law.context if not is_lag(name))]

    def correct(self, states: States) -> Floats:
        if self.method == NONE:
            return states.value
        if self.variable == "wind":
            return np.maximum(self.law.apply(replace(states, value=np.maximum(states.value, CALM))), LEAST)
        return np.where(
            states.value == 0, LEAST, np.maximum(self.law.apply(states), LEAST)
        )  # zero is sea ice

    def values(self, series: Series) -> Floats:
        stretches = np.split(series.time, range(_AT_ONCE, series.time.size, _AT_ONCE))
        return np.concatenate(
            [self.correct(states_at(series, self.variable, self.law.context, time, 0)) for time in stretches]
        )

    def apply(self, series: Series, values: Floats | None = None) -> Corrected:
        """`values` are the corrected ones, if they are at hand."""
        values = self.values(series) if values is None else values
        low, high = self.spread.around(values) if self.spread else (values * np.nan,) * 2
        # In single precision, as that is how hindcasts are stored.
        highest = envelope.nearest(self.highest or (np.inf,), series.column(DIRECTION_OF[self.variable]))
        beyond = series.column(self.variable).astype(np.float32) > highest.astype(np.float32)
        return Corrected(values, low, high, beyond, ~np.isin(years(series.time), self.years))
