"""What an analysis of extremes gives."""

from dataclasses import dataclass, field

from swellmark_models.arrays import Floats
from swellmark_models.extremes.annual_maxima import AnnualMaximum, GevFit
from swellmark_models.extremes.levels import Refusal, ReturnLevel, StormTail
from swellmark_models.extremes.observed_time import ObservedTime
from swellmark_models.extremes.periods import PeriodLaw
from swellmark_models.extremes.tail_laws import Distribution
from swellmark_models.homogeneity import StepChange
from swellmark_models.pairing.pairs import PointSeries


@dataclass(frozen=True)
class LawLevels:
    """The levels under one law."""

    tail: StormTail
    levels: tuple[ReturnLevel, ...]


@dataclass(frozen=True)
class GroupLevels:
    """The levels of the storms that peak in one season, or that then come from one sector."""

    name: str
    storms: int
    levels: tuple[ReturnLevel, ...]
    period_laws: dict[str, PeriodLaw]


@dataclass(frozen=True)
class StabilityPoint:
    """What the generalised Pareto law gives at one threshold."""

    threshold: float
    storms: int
    shape: float
    shape_interval: tuple[float, float]
    level: ReturnLevel
    """For the longest period that the record allows, by observed time and without a correction's error."""


@dataclass(frozen=True)
class Extremes:
    """The return levels of a series. With a `refusal`, it holds only what was found before that."""

    levels: tuple[ReturnLevel, ...] = ()
    """Under the leading law, one for each period that was asked for."""
    refusal: Refusal | None = None
    record: PointSeries | None = None
    """The series in time order, without its gaps, repeated times and spikes."""
    observed: ObservedTime | None = None
    step_change: StepChange | None = None
    spikes: PointSeries | None = None
    """The records that were left out as spikes."""
    threshold: float | None = None
    peaks: PointSeries | None = None
    peak_rates: Floats | None = None
    """How many storms a year each peak stands for."""
    gpd_shape: float | None = None
    unadjusted: tuple[ReturnLevel, ...] = ()
    """The textbook levels: the rate is by `nominal_years`, and the interval is the plain profile."""
    laws: dict[Distribution, LawLevels] = field(default_factory=dict)
    period_laws: dict[str, PeriodLaw] = field(default_factory=dict)
    """By variable: `tp` and `tm`."""
    annual_maxima: tuple[AnnualMaximum, ...] = ()
    gev: GevFit | None = None
    seasons: tuple[GroupLevels, ...] = ()
    sectors: tuple[GroupLevels, ...] = ()
    stability: tuple[StabilityPoint, ...] = ()
