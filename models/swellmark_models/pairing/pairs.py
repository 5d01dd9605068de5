"""A hindcast's sea states, and their pairs with observations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints, Times, to_seconds
from swellmark_models.time_interpolation import HOUR_S, Timeline

DIRECTION_OF = {"hs": "dir", "tp": "dir", "tm": "dir", "wind": "wind_dir"}
LAG_HOURS = (-12, -6, -3, 3, 6)
CALM_WIND_M_S = 0.1
"""A weaker wind is taken as this."""
SMALLEST_POSITIVE = 0.001
"""What stands for zero wherever a logarithm or a positive result is needed."""

# Where a pair's observed value came from. A filled gap helps to fit, and is never counted or scored.
BUOY, FILLED_GAP, ALTIMETER = range(3)


@dataclass(frozen=True)
class PointSeries:
    """At one place, in time order."""

    time: Times
    values: Mapping[str, Floats]

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.time)

    def column(self, name: str) -> Floats:
        return self.values[name] if name in self.values else np.full(self.time.size, np.nan)


@dataclass(frozen=True)
class ModelSample:
    """All that a correction may know: none of it is observed. NaN is missing."""

    time: Times
    value: Floats
    direction: Floats
    context: dict[str, Floats] = field(default_factory=dict)
    """The other variables by name, and this one so many hours later, as in `+3h`."""

    def take(self, rows: Bools | Ints) -> "ModelSample":
        return ModelSample(self.time[rows], self.value[rows], self.direction[rows], _take(self.context, rows))


@dataclass(frozen=True)
class Pairs:
    """In time order, with both values positive."""

    model: ModelSample
    observed: Floats
    source: Ints
    also_observed: dict[str, Floats] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return self.observed.size

    def take(self, rows: Bools | Ints) -> "Pairs":
        others = _take(self.also_observed, rows)
        return Pairs(self.model.take(rows), self.observed[rows], self.source[rows], others)

    def without_filled_gaps(self) -> "Pairs":
        return self.take(self.source != FILLED_GAP)

    @classmethod
    def concatenate(cls, parts: Sequence["Pairs"]) -> "Pairs":
        parts = [_NO_PAIRS, *parts]

        def join(columns: Sequence[Mapping[str, Floats]]) -> dict[str, Floats]:
            filled = list(zip(columns, (np.full(one.size, np.nan) for one in parts), strict=True))
            names = sorted(set().union(*columns))
            return {name: np.concatenate([own.get(name, gap) for own, gap in filled]) for name in names}

        model = ModelSample(
            np.concatenate([one.model.time for one in parts]),
            np.concatenate([one.model.value for one in parts]),
            np.concatenate([one.model.direction for one in parts]),
            join([one.model.context for one in parts]),
        )
        observed = np.concatenate([one.observed for one in parts])
        source = np.concatenate([one.source for one in parts])
        whole = cls(model, observed, source, join([one.also_observed for one in parts]))
        return whole.take(np.argsort(model.time, kind="stable"))


_NO_PAIRS = Pairs(
    ModelSample(np.empty(0, "datetime64[us]"), np.empty(0), np.empty(0)), np.empty(0), np.empty(0, int)
)


def _take(columns: Mapping[str, Floats], rows: Bools | Ints) -> dict[str, Floats]:
    return {name: column[rows] for name, column in columns.items()}


def is_lag(name: str) -> bool:
    return name.startswith(("+", "-"))


def list_context_names(variable: str, available: Sequence[str], step_s: float) -> list[str]:
    """What a correction of this variable can draw on. No lag is shorter than the step."""
    hours = {float(np.sign(lag)) * max(abs(lag), round(step_s / HOUR_S)) for lag in LAG_HOURS}
    others = [name for name in DIRECTION_OF if name in available and name != variable]
    return others + [f"{lag:+g}h" for lag in sorted(hours)]


def sample_hindcast(
    series: PointSeries, variable: str, context: Sequence[str], time: Times, max_step_s: float
) -> ModelSample:
    now, known, year = to_seconds(time), series.timeline.seconds, time.astype("datetime64[Y]")
    new_year, next_year = to_seconds(year), to_seconds(year + 1)
    at, values = series.timeline.interpolation_at(now, max_step_s), series.column(variable)

    def look_up(name: str) -> Floats:
        if not is_lag(name):
            return at.linear(series.column(name))
        then = series.timeline.interpolation_at(now + HOUR_S * float(name.removesuffix("h")), np.inf)
        # Not across New Year, so that a stored year's correction does not depend on which others are loaded.
        same_year = (known[then.before] >= new_year) & (known[then.after] < next_year)
        return np.where(same_year, then.linear(values), np.nan)

    direction = at.circular(series.column(DIRECTION_OF[variable]))
    return ModelSample(time, at.linear(values), direction, {name: look_up(name) for name in context})
