"""A fitted correction of wave direction, and how it is applied.

`DirectionFit` and all that it holds are saved as JSON, so the names of their fields must not change.
"""

from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Floats, calendar_years
from swellmark_models.circular import wrap_360
from swellmark_models.corrections.direction.rotations import AnyRotation
from swellmark_models.corrections.fit import CorrectedSeries, Fit, MethodScore
from swellmark_models.corrections.transfer_functions.envelope import look_up_envelope
from swellmark_models.corrections.transfer_functions.shift import Unchanged
from swellmark_models.pairing.pairs import DIRECTION_OF, SMALLEST_POSITIVE, ModelSample, PointSeries

DIRECTION = "dir"
VARIABLES = (*DIRECTION_OF, DIRECTION)
"""All that can be corrected."""
_BATCH_STEPS = 50_000  # corrected at a time, which bounds the memory


@dataclass(frozen=True)
class DirectionScore(MethodScore):
    """A method's errors on held-out pairs, in degrees. An error is the shorter way round the circle."""

    mae: float | None = None
    """The mean absolute error, by which the methods are compared."""
    mae_storms: float | None = None
    """The same among the highest tenth of the hindcast's waves, if it has heights."""
    bias: float | None = None
    """The circular mean of the errors, clockwise."""


@dataclass(frozen=True)
class DirectionInterval:
    """The 95% interval for a buoy's direction, as turns from the corrected one, in degrees clockwise.

    Each end has a value for each sector of the raw direction, as an envelope has.
    """

    low: tuple[float, ...]
    high: tuple[float, ...]

    def __post_init__(self) -> None:
        if not self.low or len(self.low) != len(self.high):
            raise ValueError("its ends do not match")

    def bounds_around(self, corrected: Floats, raw: Floats) -> tuple[Floats, Floats]:
        """Return the two ends as directions. The interval runs clockwise from the first to the second."""
        low, high = (wrap_360(corrected + look_up_envelope(turns, raw)) for turns in (self.low, self.high))
        return low, high


@dataclass(frozen=True)
class DirectionFit(Fit):
    """The correction of wave direction at one place. Its `highest` are wave heights, by sector."""

    scores: tuple[DirectionScore, ...]
    nested_score: DirectionScore | None = None
    arc: DirectionInterval | None = None
    is_withheld: bool = False
    """Whether the methods were only scored, because nobody asked for this correction."""

    def _suits_variable(self) -> bool:
        return self.variable == DIRECTION and isinstance(self.law, AnyRotation | Unchanged)

    @property
    def score(self) -> DirectionScore:
        """The score to report: that of the chosen method, nested if `auto` chose it."""
        return self.nested_score or next(score for score in self.scores if score.method == self.method)

    def correct_sample(self, sample: ModelSample) -> Floats:
        """Correct the directions of some sea states."""
        return self.law.apply(sample)

    def correct_series(self, series: PointSeries) -> Floats:
        """Correct every direction of a hindcast's series."""
        direction = series.column(DIRECTION).astype(float)
        context = {name: series.column(name) for name in self.law.context}
        sample = ModelSample(series.time, direction, direction, context)
        batches = np.split(np.arange(direction.size), range(_BATCH_STEPS, direction.size, _BATCH_STEPS))
        return np.concatenate([self.correct_sample(sample.take(rows)) for rows in batches])

    def apply(self, series: PointSeries, values: Floats | None = None) -> CorrectedSeries:
        """Correct a series, give each direction its interval, and mark those that are less certain.

        A direction is extrapolated if the waves are higher than any that the fit saw from there. The view
        `store.hindcast_offered` does the same, and the two must be kept alike.
        """
        if values is None:
            values = self.correct_series(series)
        raw = series.column(DIRECTION)
        low, high = self.arc.bounds_around(values, raw) if self.arc else (values * np.nan, values * np.nan)
        height = np.fmax(series.column("hs"), SMALLEST_POSITIVE)
        highest = look_up_envelope(self.highest or (np.inf,), raw)
        extrapolated = ~np.isnan(raw) & (height.astype(np.float32) > highest.astype(np.float32))
        unverified = ~np.isin(calendar_years(series.time), self.years)
        return CorrectedSeries(values, low, high, extrapolated, unverified)
