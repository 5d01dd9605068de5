"""A fitted correction with its scores, and how it is applied.

`Fit` and all that it holds are saved as JSON, so the names of their fields must not change.
"""

from dataclasses import dataclass, replace

import numpy as np

from swellmark_models.arrays import Bools, Floats, calendar_years
from swellmark_models.corrections.direction.rotations import AnyRotation
from swellmark_models.corrections.methods import NONE, AnyTransferFunction
from swellmark_models.corrections.storm_peaks import UNFIT_TAIL, TailScore
from swellmark_models.corrections.transfer_functions.envelope import look_up_envelope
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

FORMAT_VERSION = 2
_BATCH_STEPS = 100_000  # corrected at a time, which bounds the memory


@dataclass(frozen=True)
class MethodScore:
    """A method's errors on held-out pairs, in the variable's unit. A score with no pairs is None."""

    method: str
    rmse: float | None = None
    quantile_error: float | None = None
    rmse_buoys: float | None = None
    rmse_altimeters: float | None = None
    tail: TailScore | None = None
    """The score at storm peaks. Periods have none."""
    why_lost: str | None = None
    """Why `auto` did not choose this method."""


@dataclass(frozen=True)
class Outlier:
    """A pair that was left out of the training. Its time is in ISO 8601."""

    time: str
    model: float
    observed: float


@dataclass(frozen=True)
class QuantileAgreement:
    """The points of a Q–Q plot: the same quantiles of each version of the pairs, on a Gumbel scale."""

    observed: tuple[float, ...]
    raw: tuple[float, ...]
    held_out: tuple[float, ...]


@dataclass(frozen=True)
class CorrectedSeries:
    """A corrected variable at each time of a series."""

    value: Floats
    low: Floats
    high: Floats
    """With `low`, the 95% interval for what a buoy would measure."""
    extrapolated: Bools
    """The hindcast's value is above any in training, from its direction."""
    unverified: Bools
    """No observation vouches for its year."""


@dataclass(frozen=True)
class Fit:
    """The correction of one variable at one place: its transfer function, scores and uncertainty."""

    variable: str
    method: str
    law: AnyTransferFunction
    """The transfer function."""
    reason: str
    """Why this method was chosen, for the user."""
    pairs: int
    """The number of measured pairs."""
    scores: tuple[MethodScore, ...]
    """Those of each method that was tried. The first is that of the raw hindcast."""
    held_out: str | None = None
    """What was left out in turn to score the methods, such as "years"."""
    highest: tuple[float, ...] = ()
    """The largest hindcast value in training: by sector if the correction reads the direction, else one."""
    ratio: float | None = None
    """The mean corrected value over the mean raw value, on the pairs."""
    years: tuple[int, ...] = ()
    """The years that observations vouch for."""
    spread: PredictionInterval | None = None
    parameters: tuple[IntervalEstimate, ...] = ()
    quantiles: tuple[IntervalEstimate, ...] = ()
    """Some quantiles of the corrected values, with their confidence intervals."""
    intervals: str | None = None
    """How the intervals of the parameters were found."""
    direction_bias: float | None = None
    """The hindcast's direction less the buoy's, in degrees clockwise."""
    direction_scatter: float | None = None
    outliers: tuple[Outlier, ...] = ()
    warnings: tuple[str, ...] = ()
    step_hours: float | None = None
    """The time step of the hindcast that it was fitted on."""
    period_kind: str | None = None
    """Which mean period that hindcast has, such as Tm02."""
    agreement: QuantileAgreement | None = None
    nested_score: MethodScore | None = None
    """The score of `auto` itself, with the method chosen again without each fold."""
    format_version: int = FORMAT_VERSION
    """That of the file or the row that it was read from, so that it is written back as it was."""

    def __post_init__(self) -> None:
        scored_methods = [score.method for score in self.scores]
        if self.method not in scored_methods or not self._suits_variable():
            raise ValueError("its variable is unknown, or its method has no score")

    def _suits_variable(self) -> bool:
        return self.variable in DIRECTION_OF and not isinstance(self.law, AnyRotation)

    @property
    def score(self) -> MethodScore:
        """The score to report: that of the chosen method, nested if `auto` chose it."""
        return self.nested_score or next(score for score in self.scores if score.method == self.method)

    @property
    def tail_warning(self) -> str | None:
        """The warning that the corrected storms are unfit for design, if there is one."""
        return next((warning for warning in self.warnings if UNFIT_TAIL in warning), None)

    @property
    def required_variables(self) -> list[str]:
        """The variables of the hindcast that the correction reads, starting with the corrected one."""
        direction = [DIRECTION_OF[self.variable]] if self.law.uses_direction else []
        other_variables = [name for name in self.law.context if not is_lag(name)]
        return [self.variable, *direction, *other_variables]

    def correct_sample(self, sample: ModelSample) -> Floats:
        """Correct some sea states. Unless the method is "none", the result is positive or NaN."""
        if self.method == NONE:
            return sample.value
        if self.variable == "wind":
            # Calms are raised to the floor that they had in training.
            sample = replace(sample, value=np.maximum(sample.value, CALM_WIND_M_S))
            return np.maximum(self.law.apply(sample), SMALLEST_POSITIVE)
        corrected = np.maximum(self.law.apply(sample), SMALLEST_POSITIVE)
        is_sea_ice = sample.value == 0
        return np.where(is_sea_ice, SMALLEST_POSITIVE, corrected)

    def correct_series(self, series: PointSeries) -> Floats:
        """Correct every value of a hindcast's series."""
        corrected = []
        for time in np.split(series.time, range(_BATCH_STEPS, series.time.size, _BATCH_STEPS)):
            sample = sample_hindcast(series, self.variable, self.law.context, time, max_step_s=0)
            corrected.append(self.correct_sample(sample))
        return np.concatenate(corrected)

    def apply(self, series: PointSeries, values: Floats | None = None) -> CorrectedSeries:
        """Correct a series, give each value its interval, and mark the values that are less certain.

        If the corrected values are already at hand, pass them as `values`.
        """
        if values is None:
            values = self.correct_series(series)
        if self.spread:
            low, high = self.spread.bounds_around(values)
        else:
            low = high = values * np.nan
        highest = look_up_envelope(self.highest or (np.inf,), series.column(DIRECTION_OF[self.variable]))
        # In single precision, as that is how hindcasts are stored.
        extrapolated = series.column(self.variable).astype(np.float32) > highest.astype(np.float32)
        unverified = ~np.isin(calendar_years(series.time), self.years)
        return CorrectedSeries(values, low, high, extrapolated, unverified)
