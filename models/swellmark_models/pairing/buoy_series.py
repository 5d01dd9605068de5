"""Align a buoy's records with a hindcast's time steps, and check the buoy's clock."""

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
"""Whether a hindcast's values are instantaneous, or means over its time step; "auto" finds out."""

MIN_COVER = 0.75  # of a step, for its mean to count
MIN_MEAN_STEP_S = 12 * HOUR_S  # shorter steps are taken as means only if the user says so
SHIFT_HOURS = range(-14, 15)
# A clock is suspect if a shift leaves less than this share of the unexplained variance.
MAX_VARIANCE_AFTER_SHIFT = 0.8
_NEAR_NOON_S = 1.5 * HOUR_S
_MIN_COMPARED = 50
_MAX_COMPARED = 5000  # for each shift, which keeps the search quick
_UNKNOWN_CORRELATION = -1.0  # the worst possible, so that it loses every comparison


@dataclass(frozen=True)
class AlignedObservations:
    """A buoy's values of one variable, at the times at which they are compared with a hindcast."""

    time: Times
    value: Floats
    source: Ints
    """`BUOY` or `FILLED_GAP`, for each value."""
    other_variables: dict[str, Floats]
    are_means: bool = False
    """Whether the values are means over the hindcast's steps."""
    lead_s: float = 0
    """How long before its time stamp each mean starts."""

    def take(self, rows: Ints) -> "AlignedObservations":
        """Select some of the observations."""
        return replace(
            self,
            time=self.time[rows],
            value=self.value[rows],
            source=self.source[rows],
            other_variables={name: column[rows] for name, column in self.other_variables.items()},
        )

    def pair_with(self, model: ModelSample, variable: str) -> Pairs:
        """Pair the observations with the hindcast at the same times, where both values are positive.

        A zero height or period is a failed sensor or sea ice. A zero wind is a calm, and is kept.
        """
        observed = self.value
        if variable == "wind":
            model = replace(model, value=np.maximum(model.value, CALM_WIND_M_S))
            observed = np.maximum(observed, CALM_WIND_M_S)
        pairs = Pairs(model, observed, self.source, self.other_variables)
        return pairs.take((model.value > 0) & (observed > 0))


def align_to_hindcast(
    model: PointSeries, buoy: PointSeries, variable: str, averaging: Averaging, max_step_s: float
) -> AlignedObservations:
    """Reduce a buoy's series to single records, or to means over the hindcast's steps.

    With `averaging="auto"`, means are taken if the hindcast is coarse and correlates better with them. The
    hindcast is not interpolated across more than `max_step_s`.
    """
    buoy = _drop_missing(buoy, variable)
    if not buoy.time.size:
        return AlignedObservations(buoy.time, np.empty(0), np.empty(0, int), {})
    instants = _select_instants(model.timeline, buoy, variable)
    step_s = model.timeline.step_s
    could_be_means = step_s >= MIN_MEAN_STEP_S and buoy.timeline.step_s < step_s
    if averaging == "instant" or (averaging == "auto" and not could_be_means):
        return instants

    def correlate(observations: AlignedObservations) -> float:
        return _correlate_with_hindcast(model, variable, observations, max_step_s)

    # A step starts at its stamp. But noon may be the middle of a UTC day, or midnight in New Zealand.
    leads_s = [0.0]
    past_midnight_s = model.timeline.seconds[0] % DAY_S
    if step_s == DAY_S and abs(past_midnight_s - DAY_S / 2) <= _NEAR_NOON_S:
        leads_s.append(past_midnight_s)
    candidates = [_average_over_steps(model.timeline, buoy, variable, lead_s) for lead_s in leads_s]
    means = max(candidates, key=correlate)
    if averaging == "mean" or correlate(means) >= correlate(instants):
        return means
    return instants


def find_clock_shift(
    model: PointSeries, buoy: PointSeries, variable: str, aligned: AlignedObservations, max_step_s: float
) -> int:
    """Return the hours to add to the buoy's times for a much better agreement with the hindcast, or 0."""
    buoy = _drop_missing(buoy, variable)
    buoy = PointSeries(buoy.time, {variable: buoy.values[variable]})
    stride = 1 + aligned.time.size // _MAX_COMPARED
    time, value = aligned.time[::stride], aligned.value[::stride]
    seconds = to_seconds(time)
    paired = model.timeline.interpolation_at(seconds, max_step_s).covered

    def correlate_shifted(hours: int) -> float:
        shift_s = hours * HOUR_S
        if aligned.are_means:
            shifted = _average_over_steps(model.timeline, buoy, variable, aligned.lead_s + shift_s)
        else:
            still_paired = paired & model.timeline.interpolation_at(seconds + shift_s, max_step_s).covered
            # Every shift is scored on much the same records, or a lucky few would win.
            if still_paired.sum() < MIN_COVER * paired.sum():
                return _UNKNOWN_CORRELATION
            shifted_time = time[still_paired] + np.timedelta64(hours, "h")
            shifted = replace(aligned, time=shifted_time, value=value[still_paired])
        return _correlate_with_hindcast(model, variable, shifted, max_step_s)

    unshifted_correlation = correlate_shifted(0)
    if unshifted_correlation == _UNKNOWN_CORRELATION:
        return 0
    best_correlation, best_hours = max((correlate_shifted(hours), hours) for hours in SHIFT_HOURS)
    unexplained_before = 1 - max(unshifted_correlation, 0) ** 2
    unexplained_after = 1 - best_correlation**2
    if best_correlation > 0 and unexplained_after < MAX_VARIANCE_AFTER_SHIFT * unexplained_before - 1e-6:
        return best_hours
    return 0


def _correlate_with_hindcast(
    model: PointSeries, variable: str, observed: AlignedObservations, max_step_s: float
) -> float:
    """Return the correlation with the hindcast, or `_UNKNOWN_CORRELATION` if there is too little to tell."""
    interpolation = model.timeline.interpolation_at(to_seconds(observed.time), max_step_s)
    modelled = interpolation.linear(model.column(variable))
    known = ~np.isnan(modelled)
    if known.sum() < _MIN_COMPARED:
        return _UNKNOWN_CORRELATION
    coefficient = correlation(modelled[known], observed.value[known])
    return _UNKNOWN_CORRELATION if coefficient is None else coefficient


def _drop_missing(buoy: PointSeries, variable: str) -> PointSeries:
    """Keep only the records that have the variable."""
    rows = ~np.isnan(buoy.column(variable))
    values = {name: buoy.column(name)[rows].astype(float) for name in {*buoy.values, variable}}
    return PointSeries(buoy.time[rows], values)


def _select_instants(steps: Timeline, buoy: PointSeries, variable: str) -> AlignedObservations:
    """Select the buoy's records to compare with an instantaneous hindcast.

    Where the buoy is the denser, only its record at each step is kept: the hindcast says nothing new between.
    """
    records = buoy.timeline
    value = buoy.values[variable]
    # A single missing sample is the mean of its neighbours (Penalba et al. 2023, section 3.1).
    before_gap = np.flatnonzero(np.diff(records.seconds) == 2 * records.local_step_s[:-1])
    after_gap = before_gap + 1
    gap_time = buoy.time[before_gap] + (buoy.time[after_gap] - buoy.time[before_gap]) / 2
    time = np.insert(buoy.time, after_gap, gap_time)
    value = np.insert(value, after_gap, (value[before_gap] + value[after_gap]) / 2)
    source = np.insert(np.full(buoy.time.size, BUOY), after_gap, FILLED_GAP)
    buoy_step_s = np.insert(records.local_step_s, after_gap, records.local_step_s[before_gap])

    seconds = to_seconds(time)
    nearest_step = steps.nearest_index(seconds)
    offset_s = seconds - steps.seconds[nearest_step]
    reach_s = np.minimum(buoy_step_s, records.step_s) / 2
    is_at_step = (offset_s == 0) | ((offset_s >= -reach_s) & (offset_s < reach_s))
    buoy_is_sparser = buoy_step_s >= steps.local_step_s[nearest_step]
    keep = buoy_is_sparser | is_at_step
    other_variables = {
        name: np.insert(column, after_gap, np.nan)[keep]
        for name, column in buoy.values.items()
        if name != variable
    }
    return AlignedObservations(time[keep], value[keep], source[keep], other_variables)


def _average_over_steps(
    steps: Timeline, buoy: PointSeries, variable: str, lead_s: float
) -> AlignedObservations:
    """Average the buoy over each step that it covers well. A step starts `lead_s` before its stamp."""
    edges_s = np.stack([steps.seconds, steps.seconds + steps.local_step_s]) - lead_s
    starts, stops = np.searchsorted(buoy.timeline.seconds, edges_s)

    def sum_by_step(column: Floats) -> Floats:
        running_sum = np.append(0, np.cumsum(np.nan_to_num(column)))
        return np.asarray(running_sum[stops] - running_sum[starts])

    covered_s = sum_by_step(buoy.timeline.local_step_s)
    keep = (covered_s >= MIN_COVER * steps.local_step_s) & (stops > starts)

    def mean_by_step(name: str) -> Floats:
        column = buoy.values[name]
        count = sum_by_step(1.0 - np.isnan(column))[keep]
        count[count == 0] = np.nan
        if name in DIRECTION_OF.values():
            vectors = unit_vectors(column)
            vector_sum = (sum_by_step(vectors.real) + 1j * sum_by_step(vectors.imag))[keep]
            return np.where(np.isnan(count), np.nan, direction_of(vector_sum))
        return np.asarray(sum_by_step(column)[keep] / count)

    return AlignedObservations(
        time=steps.time[keep],
        value=mean_by_step(variable),
        source=np.full(keep.sum(), BUOY),
        other_variables={name: mean_by_step(name) for name in buoy.values if name != variable},
        are_means=True,
        lead_s=lead_s,
    )
