"""A hindcast's series, its sea states at chosen times, and their pairs with observations."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeVar, cast

import numpy as np

from swellmark_models.arrays import HOUR_S, Bools, Floats, Ints, Times, to_seconds
from swellmark_models.time_interpolation import Timeline

DIRECTION_OF = {"hs": "dir", "tp": "dir", "tm": "dir", "wind": "wind_dir"}
"""The variables that can be corrected, each with the direction that goes with it."""
LAG_HOURS = (-12, -6, -3, 3, 6)
"""A correction may also read the hindcast this long before and after, which absorbs errors of timing."""
CALM_WIND_M_S = 0.1
"""A weaker wind is taken as this."""
SMALLEST_POSITIVE = 0.001
"""What stands for zero wherever a logarithm or a positive result is needed."""

# Where a pair's observed value came from. A filled gap helps to fit, and is never counted or scored.
BUOY, FILLED_GAP, ALTIMETER = range(3)

_Derived = TypeVar("_Derived")


@dataclass(frozen=True)
class PointSeries:
    """The variables of a hindcast or a buoy at one place, by name and in time order. NaN is missing."""

    time: Times
    values: Mapping[str, Floats]

    @cached_property
    def timeline(self) -> Timeline:
        """The times with their step, for interpolation."""
        return Timeline(self.time)

    def column(self, name: str) -> Floats:
        """Return a variable's values, which are all NaN if the series lacks it."""
        return self.values[name] if name in self.values else np.full(self.time.size, np.nan)


@dataclass(frozen=True)
class ModelSample:
    """A hindcast's sea states at some times. NaN is missing.

    This is all that a correction may read when it is applied, so it holds nothing that was observed.
    """

    time: Times
    value: Floats
    """The variable that is to be corrected."""
    direction: Floats
    context: dict[str, Floats] = field(default_factory=dict)
    """The other variables by name, and the lags of this one, named as in `+3h` for three hours later."""

    def take(self, rows: Bools | Ints) -> "ModelSample":
        """Select some of the sea states."""
        context = _take_rows(self.context, rows)
        return ModelSample(self.time[rows], self.value[rows], self.direction[rows], context)

    def derive_once(self, compute: Callable[..., _Derived], *arguments: Hashable) -> _Derived:
        """Return `compute(self, *arguments)`, and keep it, as a bootstrap corrects one sample many times."""
        key = (compute, *arguments)
        if key not in self._derived:
            self._derived[key] = compute(self, *arguments)
        return cast(_Derived, self._derived[key])

    @cached_property
    def _derived(self) -> dict[Hashable, object]:
        return {}


class HindcastClimate(NamedTuple):
    """Sea states that stand for a whole hindcast, in the years without observations too."""

    sample: ModelSample
    weight: Floats
    """How many of the hindcast's time steps each sea state stands for."""


@dataclass(frozen=True)
class Pairs:
    """A hindcast's sea states beside observed values, in time order. Both values of a pair are positive."""

    model: ModelSample
    observed: Floats
    source: Ints
    """`BUOY`, `FILLED_GAP` or `ALTIMETER`, for each pair."""
    also_observed: dict[str, Floats] = field(default_factory=dict)
    """The buoy's other variables, which serve only for diagnostics."""
    weight: Floats | None = None
    """How much each pair counts in the fit and its scores, such as by its distance. None is equally."""
    climate: HindcastClimate | None = None
    """The hindcast that is to be corrected, if it is known beyond the pairs."""

    @property
    def size(self) -> int:
        """The number of pairs."""
        return self.observed.size

    def take(self, rows: Bools | Ints) -> "Pairs":
        """Select some of the pairs. If that is all of them, in their order, nothing is copied."""
        if _selects_all(rows, self.size):
            return self
        also_observed = _take_rows(self.also_observed, rows)
        weight = None if self.weight is None else self.weight[rows]
        model = self.model.take(rows)
        return Pairs(model, self.observed[rows], self.source[rows], also_observed, weight, self.climate)

    def without_filled_gaps(self) -> "Pairs":
        """Select the pairs that were really measured."""
        return self.take(self.source != FILLED_GAP)

    @classmethod
    def concatenate(cls, parts: Sequence["Pairs"]) -> "Pairs":
        """Join sets of pairs in time order. A variable that a part lacks is NaN there."""
        parts = [_NO_PAIRS, *parts]  # so that joining none gives arrays of the right types
        sizes = [part.size for part in parts]
        model = ModelSample(
            np.concatenate([part.model.time for part in parts]),
            np.concatenate([part.model.value for part in parts]),
            np.concatenate([part.model.direction for part in parts]),
            _concatenate_columns([part.model.context for part in parts], sizes),
        )
        unsorted = cls(
            model,
            np.concatenate([part.observed for part in parts]),
            np.concatenate([part.source for part in parts]),
            _concatenate_columns([part.also_observed for part in parts], sizes),
            _concatenate_weights(parts),
        )
        return unsorted.take(np.argsort(model.time, kind="stable"))


_NO_PAIRS = Pairs(
    ModelSample(np.empty(0, "datetime64[us]"), np.empty(0), np.empty(0)), np.empty(0), np.empty(0, int)
)


def _selects_all(rows: Bools | Ints, size: int) -> bool:
    if rows.size != size:
        return False
    return bool(rows.all() if rows.dtype == bool else np.array_equal(rows, np.arange(size)))


def _take_rows(columns: Mapping[str, Floats], rows: Bools | Ints) -> dict[str, Floats]:
    return {name: column[rows] for name, column in columns.items()}


def _concatenate_weights(parts: Sequence[Pairs]) -> Floats | None:
    if all(part.weight is None for part in parts):
        return None
    return np.concatenate([np.ones(part.size) if part.weight is None else part.weight for part in parts])


def _concatenate_columns(tables: Sequence[Mapping[str, Floats]], sizes: Sequence[int]) -> dict[str, Floats]:
    fillers = [np.full(size, np.nan) for size in sizes]
    columns = {}
    for name in sorted(set().union(*tables)):
        pieces = [table.get(name, filler) for table, filler in zip(tables, fillers, strict=True)]
        columns[name] = np.concatenate(pieces)
    return columns


def is_lag(name: str) -> bool:
    """Tell whether a name in `ModelSample.context` is a lag, such as `-3h`, and not another variable."""
    return name.startswith(("+", "-"))


def list_context_names(variable: str, available: Sequence[str], step_s: float) -> list[str]:
    """List the other variables and the lags that a correction of `variable` can read.

    No lag is shorter than the hindcast's step.
    """
    other_variables = [name for name in DIRECTION_OF if name in available and name != variable]
    step_hours = round(step_s / HOUR_S)
    lag_hours = {float(np.sign(lag)) * max(abs(lag), step_hours) for lag in LAG_HOURS}
    return other_variables + [f"{lag:+g}h" for lag in sorted(lag_hours)]


def sample_hindcast(
    series: PointSeries, variable: str, context: Sequence[str], time: Times, max_step_s: float
) -> ModelSample:
    """Interpolate a hindcast's variable, its direction and the names in `context` to some times.

    A value is NaN in a gap of the hindcast, and between records more than `max_step_s` apart.
    """
    timeline = series.timeline
    values = series.column(variable)
    seconds = to_seconds(time)
    interpolation = timeline.interpolation_at(seconds, max_step_s)
    year = time.astype("datetime64[Y]")
    year_start_s, year_stop_s = to_seconds(year), to_seconds(year + 1)

    def sample_context(name: str) -> Floats:
        if not is_lag(name):
            return interpolation.linear(series.column(name))
        lagged = timeline.interpolation_at(seconds + HOUR_S * float(name.removesuffix("h")), np.inf)
        # Not across New Year, so that a stored year's correction does not depend on which others are loaded.
        starts_in_year = timeline.seconds[lagged.before] >= year_start_s
        ends_in_year = timeline.seconds[lagged.after] < year_stop_s
        return np.where(starts_in_year & ends_in_year, lagged.linear(values), np.nan)

    return ModelSample(
        time=time,
        value=interpolation.linear(values),
        direction=interpolation.circular(series.column(DIRECTION_OF[variable])),
        context={name: sample_context(name) for name in context},
    )
