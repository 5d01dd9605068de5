"""A fitted correction with its evidence, and how it is applied. It is saved, so its names are fixed."""

from dataclasses import dataclass, replace

import numpy as np

from swellmark_models.arrays import Bools, Floats, calendar_years
from swellmark_models.corrections.methods import NONE, AnyTransferFunction
from swellmark_models.corrections.transfer_functions import envelope
from swellmark_models.corrections.uncertainty import IntervalEstimate, PredictionInterval
from swellmark_models.pairing.pairs import (
    CALM_WIND_M_S,
    DIRECTION_OF,
    SMALLEST_POSITIVE,
    ModelSample,
    PointSeries,
    is_lag,
    sample_hindcast,
)

_AT_ONCE = 100_000


@dataclass(frozen=True)
class MethodScore:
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
class QuantileAgreement:
    """The same quantiles of the pairs, on a Gumbel scale."""

    observed: tuple[float, ...]
    raw: tuple[float, ...]
    held_out: tuple[float, ...]


@dataclass(frozen=True)
class CorrectedSeries:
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
    law: AnyTransferFunction
    reason: str
    pairs: int
    scores: tuple[MethodScore, ...]
    """The first is that of the raw hindcast."""
    held_out: str | None = None
    highest: tuple[float, ...] = ()
    """The largest hindcast value in training: by direction if the law reads that, and otherwise one."""
    ratio: float | None = None
    """Mean corrected over mean raw value, on the pairs."""
    years: tuple[int, ...] = ()
    spread: PredictionInterval | None = None
    parameters: tuple[IntervalEstimate, ...] = ()
    quantiles: tuple[IntervalEstimate, ...] = ()
    intervals: str | None = None
    """How the intervals of the parameters were found."""
    direction_bias: float | None = None
    direction_scatter: float | None = None
    outliers: tuple[Outlier, ...] = ()
    warnings: tuple[str, ...] = ()
    step_hours: float | None = None
    period_kind: str | None = None
    agreement: QuantileAgreement | None = None

    def __post_init__(self) -> None:
        if self.variable not in DIRECTION_OF or self.method not in (one.method for one in self.scores):
            raise ValueError("its variable is unknown, or its method has no score")

    @property
    def score(self) -> MethodScore:
        return next(one for one in self.scores if one.method == self.method)

    @property
    def required_variables(self) -> list[str]:
        """The variables of the hindcast that it reads."""
        direction = [DIRECTION_OF[self.variable]] if self.law.uses_direction else []
        return [self.variable, *direction, *(name for name in self.law.context if not is_lag(name))]

    def correct_sample(self, states: ModelSample) -> Floats:
        if self.method == NONE:
            return states.value
        if self.variable == "wind":
            return np.maximum(
                self.law.apply(replace(states, value=np.maximum(states.value, CALM_WIND_M_S))),
                SMALLEST_POSITIVE,
            )
        return np.where(
            states.value == 0, SMALLEST_POSITIVE, np.maximum(self.law.apply(states), SMALLEST_POSITIVE)
        )  # zero is sea ice

    def correct_series(self, series: PointSeries) -> Floats:
        stretches = np.split(series.time, range(_AT_ONCE, series.time.size, _AT_ONCE))
        return np.concatenate(
            [
                self.correct_sample(sample_hindcast(series, self.variable, self.law.context, time, 0))
                for time in stretches
            ]
        )

    def apply(self, series: PointSeries, values: Floats | None = None) -> CorrectedSeries:
        """`values` are the corrected ones, if they are at hand."""
        values = self.correct_series(series) if values is None else values
        low, high = self.spread.bounds_around(values) if self.spread else (values * np.nan,) * 2
        # In single precision, as that is how hindcasts are stored.
        highest = envelope.look_up_envelope(
            self.highest or (np.inf,), series.column(DIRECTION_OF[self.variable])
        )
        beyond = series.column(self.variable).astype(np.float32) > highest.astype(np.float32)
        return CorrectedSeries(values, low, high, beyond, ~np.isin(calendar_years(series.time), self.years))
