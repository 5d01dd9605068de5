"""Bring a buoy's records to a hindcast's steps."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from swellmark_models.arrays import Floats, Ints, Times, to_seconds
from swellmark_models.circular import direction_of, unit_vectors
from swellmark_models.metrics import correlation
from swellmark_models.pairing.pairs import (
    BUOY,
    CALM_WIND_M_S,
    DIRECTION_OF,
    FILLED_GAP,
    ModelSample,
    Pairs,
    PointSeries,
)
from swellmark_models.time_interpolation import DAY_S, HOUR_S, Timeline

Averaging = Literal["auto", "instant", "mean"]

MIN_COVER = 0.75  # of a step, for its mean to count
MIN_MEAN_STEP_S = 12 * HOUR_S  # shorter steps are taken as means only if the user says so
SHIFT_HOURS = range(-14, 15)
SUSPECT_SHIFT = 0.8  # of the unexplained variance is all that a wrong clock leaves
_ENOUGH_TO_COMPARE = 50
_COMPARED = 5000


@dataclass(frozen=True)
class AlignedObservations:
    time: Times
    value: Floats
    source: Ints
    other_variables: dict[str, Floats]
    are_means: bool = False
    lead_s: float = 0
    """How long before its stamp each mean starts."""

    def take(self, rows: Ints) -> "AlignedObservations":
        others = {name: column[rows] for name, column in self.other_variables.items()}
        return replace(
            self,
            time=self.time[rows],
            value=self.value[rows],
            source=self.source[rows],
            other_variables=others,
        )

    def pair_with(self, model: ModelSample, variable: str) -> Pairs:
        """A zero height or period is a failed sensor or sea ice, but a zero wind is a calm."""
        observed = self.value
        if variable == "wind":
            model, observed = (
                replace(model, value=np.maximum(model.value, CALM_WIND_M_S)),
                np.maximum(observed, CALM_WIND_M_S),
            )
        return Pairs(model, observed, self.source, self.other_variables).take(
            (model.value > 0) & (observed > 0)
        )


def align_to_hindcast(
    model: PointSeries, buoy: PointSeries, variable: str, averaging: Averaging, max_step_s: float
) -> AlignedObservations:
    """`auto` takes a coarse hindcast's values as means over their step, if they agree better so."""
    buoy = _present(buoy, variable)
    if not buoy.time.size:
        return AlignedObservations(buoy.time, np.empty(0), np.empty(0, int), {})
    instants = _instants(model.timeline, buoy, variable)
    step_s = model.timeline.step_s
    could_be_means = step_s >= MIN_MEAN_STEP_S and buoy.timeline.step_s < step_s
    if averaging == "instant" or (averaging == "auto" and not could_be_means):
        return instants
    # A step starts at its stamp. But noon may be the middle of a UTC day, or midnight in New Zealand.
    past_midnight = model.timeline.seconds[0] % DAY_S
    leads = (
        [0.0, past_midnight] if step_s == DAY_S and abs(past_midnight - DAY_S / 2) <= 1.5 * HOUR_S else [0.0]
    )
    options = [_means(model.timeline, buoy, variable, lead) for lead in leads]
    means = max(options, key=lambda one: _agreement(model, variable, one, max_step_s))
    as_means, as_instants = (_agreement(model, variable, one, max_step_s) for one in (means, instants))
    return means if averaging == "mean" or as_means >= as_instants else instants


def find_clock_shift(
    model: PointSeries, buoy: PointSeries, variable: str, aligned: AlignedObservations, max_step_s: float
) -> int:
    """The hours to add to the buoy's times for a much better agreement, or 0."""
    buoy = _present(buoy, variable)
    buoy = PointSeries(buoy.time, {variable: buoy.values[variable]})
    some = slice(None, None, 1 + aligned.time.size // _COMPARED)

    now = to_seconds(aligned.time[some])
    paired = model.timeline.interpolation_at(now, max_step_s).covered

    def agreement(hours: int) -> float:
        """Only of much the same records, or a lucky few would win."""
        if aligned.are_means:
            return _agreement(
                model,
                variable,
                _means(model.timeline, buoy, variable, aligned.lead_s + hours * HOUR_S),
                max_step_s,
            )
        still = paired & model.timeline.interpolation_at(now + hours * HOUR_S, max_step_s).covered
        moved = replace(
            aligned,
            time=aligned.time[some][still] + np.timedelta64(hours, "h"),
            value=aligned.value[some][still],
        )
        return (
            _agreement(model, variable, moved, max_step_s) if still.sum() >= MIN_COVER * paired.sum() else -1
        )

    if (as_given := agreement(0)) == -1:
        return 0
    best, hours = max((agreement(hours), hours) for hours in SHIFT_HOURS)
    return hours if best > 0 and 1 - best**2 < SUSPECT_SHIFT * (1 - max(as_given, 0) ** 2) - 1e-6 else 0


def _agreement(model: PointSeries, variable: str, observed: AlignedObservations, max_step_s: float) -> float:
    """The correlation, or −1 if there is too little to tell."""
    values = model.timeline.interpolation_at(to_seconds(observed.time), max_step_s).linear(
        model.column(variable)
    )
    known = ~np.isnan(values)
    found = correlation(values[known], observed.value[known]) if known.sum() >= _ENOUGH_TO_COMPARE else None
    return -1 if found is None else found


def _present(buoy: PointSeries, variable: str) -> PointSeries:
    rows = ~np.isnan(buoy.column(variable))
    values = {name: buoy.column(name)[rows].astype(float) for name in {*buoy.values, variable}}
    return PointSeries(buoy.time[rows], values)


def _instants(steps: Timeline, buoy: PointSeries, variable: str) -> AlignedObservations:
    """Where the buoy is the denser, only its record at each step: the hindcast says nothing new between."""
    line, value = buoy.timeline, buoy.values[variable]
    # A single missing sample is the mean of its neighbours (Penalba et al. 2023, section 3.1).
    gaps = np.flatnonzero(np.diff(line.seconds) == 2 * line.local_step_s[:-1])
    time = np.insert(buoy.time, gaps + 1, buoy.time[gaps] + (buoy.time[gaps + 1] - buoy.time[gaps]) / 2)
    value = np.insert(value, gaps + 1, (value[gaps] + value[gaps + 1]) / 2)
    source = np.insert(np.full(buoy.time.size, BUOY), gaps + 1, FILLED_GAP)
    usual_s = np.insert(line.local_step_s, gaps + 1, line.local_step_s[gaps])

    now = to_seconds(time)
    step = steps.nearest_index(now)
    offset, reach = now - steps.seconds[step], np.minimum(usual_s, line.step_s) / 2
    keep = (usual_s >= steps.local_step_s[step]) | (offset == 0) | ((offset >= -reach) & (offset < reach))
    others = {
        name: np.insert(column, gaps + 1, np.nan)[keep]
        for name, column in buoy.values.items()
        if name != variable
    }
    return AlignedObservations(time[keep], value[keep], source[keep], others)


def _means(steps: Timeline, buoy: PointSeries, variable: str, lead_s: float) -> AlignedObservations:
    edges = np.stack([steps.seconds, steps.seconds + steps.local_step_s]) - lead_s
    first, stop = np.searchsorted(buoy.timeline.seconds, edges)

    def total(column: Floats) -> Floats:
        running = np.append(0, np.cumsum(np.nan_to_num(column)))
        return np.asarray(running[stop] - running[first])

    keep = (total(buoy.timeline.local_step_s) >= MIN_COVER * steps.local_step_s) & (stop > first)

    def mean(name: str) -> Floats:
        column = buoy.values[name]
        count = total(1.0 - np.isnan(column))[keep]
        count[count == 0] = np.nan
        if name in DIRECTION_OF.values():
            vectors = unit_vectors(column)
            summed = (total(vectors.real) + 1j * total(vectors.imag))[keep]
            return np.where(np.isnan(count), np.nan, direction_of(summed))
        return np.asarray(total(column)[keep] / count)

    others = {name: mean(name) for name in buoy.values if name != variable}
    return AlignedObservations(
        steps.time[keep], mean(variable), np.full(keep.sum(), BUOY), others, True, lead_s
    )
