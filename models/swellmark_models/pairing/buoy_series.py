"""Align a buoy's records with a hindcast's time steps, and check the buoy's clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from swellmark_models.arrays import DAY_S, HOUR_S, Bools, Floats, Ints, Times, to_seconds
from swellmark_models.metrics import correlation
from swellmark_models.pairing.pairs import (
    BUOY,
    CALM_WIND_M_S,
    DIRECTION_OF,
    FILLED_GAP,
    ModelSample,
    Pairs,
    PointSeries,
    list_context_names,
    sample_hindcast,
)
from swellmark_models.pairing.time_means import (
    MIN_COVER,
    SEA_STATE_S,
    StatedWindows,
    Window,
    WindowMeans,
    window_length_s,
    window_middle_s,
)
from swellmark_models.time_interpolation import Timeline

Averaging = Literal["auto", "instant", "mean"]
"""Whether a hindcast's values are instantaneous, or means over its time step; "auto" finds out."""

MIN_MEAN_STEP_S = 12 * HOUR_S  # shorter steps are taken as means only if the user or the file says so
MAX_MEAN_STEP_S = 31 * DAY_S
SHIFT_HOURS = range(-14, 15)
# A clock is suspect if a shift leaves less than this share of the unexplained variance.
MAX_VARIANCE_AFTER_SHIFT = 0.8
MAX_VARIANCE_AS_MEANS = 0.95  # likewise, for a buoy's values to be taken as means
_NOT_STATED = StatedWindows()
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
    step_window_s: Window | None = None
    """If the hindcast's values are means: their window, over which the buoy has been averaged too."""
    duration_s: float = 0
    """If the buoy's own values are means: their length, centred on `time`. The hindcast is averaged alike."""

    @property
    def are_means(self) -> bool:
        """Whether the values are means over the hindcast's steps."""
        return self.step_window_s is not None

    def list_context_names(self, variable: str, available: Sequence[str], step_s: float) -> list[str]:
        """List what a correction may read. A mean says nothing of lags that are shorter than itself."""
        return list_context_names(variable, available, max(step_s, self.duration_s))

    def sample_hindcast(
        self, model: PointSeries, variable: str, context: Sequence[str], max_step_s: float
    ) -> ModelSample:
        """Return a hindcast's sea states at these times, averaged as the observations are."""
        if not self.duration_s:
            return sample_hindcast(model, variable, context, self.time, max_step_s)
        steps = sample_hindcast(model, variable, context, model.time, max_step_s=0)
        means = self._make_windows(model)
        context_means = {name: means.linear(column) for name, column in steps.context.items()}
        return ModelSample(
            self.time, means.linear(steps.value), means.circular(steps.direction), context_means
        )

    def sample_values(self, model: PointSeries, variable: str, max_step_s: float) -> Floats:
        """Return only the variable's values of `sample_hindcast`, which is much quicker."""
        if self.duration_s:
            return self._make_windows(model).linear(model.column(variable))
        interpolation = model.timeline.interpolation_at(to_seconds(self.time), max_step_s)
        return interpolation.linear(model.column(variable))

    def _make_windows(self, model: PointSeries) -> WindowMeans:
        middle_s = to_seconds(self.time)
        return WindowMeans(model.timeline, middle_s - self.duration_s / 2, middle_s + self.duration_s / 2)

    def shift(self, seconds: float) -> "AlignedObservations":
        """Move the observations later in time."""
        return replace(self, time=_shift_times(self.time, seconds))

    def take(self, rows: Bools | Ints) -> "AlignedObservations":
        """Select some of the observations."""
        return replace(
            self,
            time=self.time[rows],
            value=self.value[rows],
            source=self.source[rows],
            other_variables={name: column[rows] for name, column in self.other_variables.items()},
        )

    def pair_with(self, model: ModelSample, variable: str, weight: Floats | None = None) -> Pairs:
        """Pair the observations with the hindcast at the same times, where both values are positive.

        A zero height or period is a failed sensor or sea ice. A zero wind is a calm, and is kept.
        """
        observed = self.value
        if variable == "wind":
            model = replace(model, value=np.maximum(model.value, CALM_WIND_M_S))
            observed = np.maximum(observed, CALM_WIND_M_S)
        pairs = Pairs(model, observed, self.source, self.other_variables, weight)
        return pairs.take((model.value > 0) & (observed > 0))


def align_to_hindcast(
    model: PointSeries,
    buoy: PointSeries,
    variable: str,
    averaging: Averaging,
    max_step_s: float,
    windows: StatedWindows = _NOT_STATED,
) -> AlignedObservations:
    """Bring a buoy's series to a hindcast's times, so that instants meet instants and means meet means.

    A window that a file states is used. Otherwise the coarser series is taken as means if its step is 12 h
    or more and it correlates better that way, unless `averaging` says what the hindcast's values are. The
    hindcast is not interpolated across more than `max_step_s`.
    """
    buoy = _drop_missing(buoy, variable)
    if not buoy.time.size:
        return AlignedObservations(buoy.time, np.empty(0), np.empty(0, int), {})
    if averaging == "instant":
        windows = windows._replace(model=None)
    if buoy_means := _find_buoy_means(model, buoy, variable, max_step_s, windows):
        return buoy_means

    buoy = _centre_stamps(buoy, windows.observed)
    if windows.model and _can_be_averaged_over(windows.model, buoy):
        return _average_over_steps(model.timeline, buoy, variable, windows.model)
    if windows.model:  # a short mean is the sea at its middle
        buoy = PointSeries(_shift_times(buoy.time, -window_middle_s(windows.model)), buoy.values)
        return _select_instants(model.timeline, buoy, variable)

    instants = _select_instants(model.timeline, buoy, variable)
    step_s = model.timeline.step_s
    could_be_means = step_s >= MIN_MEAN_STEP_S and buoy.timeline.step_s < step_s
    if averaging == "instant" or (averaging == "auto" and not could_be_means):
        return instants

    def correlate(observations: AlignedObservations) -> float:
        return _correlate_with_hindcast(model, variable, observations, max_step_s)

    # A step starts at its stamp. But noon may be the middle of a UTC day, or midnight in New Zealand.
    starts_s = [0.0]
    past_midnight_s = model.timeline.seconds[0] % DAY_S
    if step_s == DAY_S and abs(past_midnight_s - DAY_S / 2) <= _NEAR_NOON_S:
        starts_s.append(-past_midnight_s)
    candidates = [
        _average_over_steps(model.timeline, buoy, variable, (start_s, start_s + step_s))
        for start_s in starts_s
    ]
    means = max(candidates, key=correlate)
    if averaging == "mean" or correlate(means) >= correlate(instants):
        return means
    return instants


def _can_be_averaged_over(window: Window, buoy: PointSeries) -> bool:
    """Tell whether a hindcast's window needs the buoy's mean, or is short enough to pass for an instant."""
    return window_length_s(window) > min(SEA_STATE_S, buoy.timeline.step_s)


def _shift_times(time: Times, seconds: float) -> Times:
    return time + np.timedelta64(round(seconds), "s")


def _centre_stamps(buoy: PointSeries, window: Window | None) -> PointSeries:
    """Stamp a buoy's means at their middles. A single sea state keeps its stamp."""
    if window_length_s(window) <= SEA_STATE_S:
        return buoy
    return PointSeries(_shift_times(buoy.time, window_middle_s(window)), buoy.values)


def _find_buoy_means(
    model: PointSeries, buoy: PointSeries, variable: str, max_step_s: float, windows: StatedWindows
) -> AlignedObservations | None:
    """Return a buoy's records as means, if they are means over which the hindcast has to be averaged."""
    others = {name: column for name, column in buoy.values.items() if name != variable}
    records = AlignedObservations(buoy.time, buoy.values[variable], np.full(buoy.time.size, BUOY), others)

    def as_means(window: Window) -> AlignedObservations:
        # A hindcast's mean belongs to the window that holds its middle.
        centred = records.shift(window_middle_s(window) - window_middle_s(windows.model))
        return replace(centred, duration_s=window_length_s(window))

    def correlate(observations: AlignedObservations) -> float:
        return _correlate_with_hindcast(model, variable, observations, max_step_s)

    model_step_s = model.timeline.step_s
    if windows.observed:
        length_s = window_length_s(windows.observed)
        return as_means(windows.observed) if length_s > SEA_STATE_S and length_s >= model_step_s else None
    step_s = buoy.timeline.step_s
    if not (MIN_MEAN_STEP_S <= step_s <= MAX_MEAN_STEP_S and step_s > model_step_s):
        return None

    # A mean is stamped at its start, its middle or its end.
    candidates = [as_means((start_s, start_s + step_s)) for start_s in (0, -step_s / 2, -step_s)]
    means = max(candidates, key=correlate)
    # A wrong clock must not decide between means and instants, so each is judged at its best shift.
    best_of_means = max(correlate(means.shift(hours * HOUR_S)) for hours in SHIFT_HOURS)
    best_of_instants = max(correlate(records.shift(hours * HOUR_S)) for hours in SHIFT_HOURS)
    return means if _is_much_better(best_of_means, best_of_instants, MAX_VARIANCE_AS_MEANS) else None


def _is_much_better(new_correlation: float, old_correlation: float, max_variance_share: float) -> bool:
    """Tell whether a correlation leaves less than this share of another's unexplained variance."""
    unexplained_before = 1 - max(old_correlation, 0) ** 2
    unexplained_after = 1 - new_correlation**2
    return new_correlation > 0 and unexplained_after < max_variance_share * unexplained_before - 1e-6


def find_clock_shift(
    model: PointSeries,
    buoy: PointSeries,
    variable: str,
    aligned: AlignedObservations,
    max_step_s: float,
    windows: StatedWindows = _NOT_STATED,
) -> int:
    """Return the hours to add to the buoy's times for a much better agreement with the hindcast, or 0."""
    buoy = _drop_missing(buoy, variable)
    buoy = _centre_stamps(PointSeries(buoy.time, {variable: buoy.values[variable]}), windows.observed)
    compared = aligned.take(np.arange(0, aligned.time.size, 1 + aligned.time.size // _MAX_COMPARED))
    paired = ~np.isnan(compared.sample_values(model, variable, max_step_s))

    def correlate_shifted(hours: int) -> float:
        shift_s = hours * HOUR_S
        if aligned.step_window_s:
            start_s, end_s = aligned.step_window_s
            shifted = _average_over_steps(
                model.timeline, buoy, variable, (start_s - shift_s, end_s - shift_s)
            )
        else:
            shifted = compared.shift(shift_s)
            still_paired = paired & ~np.isnan(shifted.sample_values(model, variable, max_step_s))
            # Every shift is scored on much the same records, or a lucky few would win.
            if still_paired.sum() < MIN_COVER * paired.sum():
                return _UNKNOWN_CORRELATION
            shifted = shifted.take(still_paired)
        return _correlate_with_hindcast(model, variable, shifted, max_step_s)

    unshifted_correlation = correlate_shifted(0)
    if unshifted_correlation == _UNKNOWN_CORRELATION:
        return 0
    best_correlation, best_hours = max((correlate_shifted(hours), hours) for hours in SHIFT_HOURS)
    is_suspect = _is_much_better(best_correlation, unshifted_correlation, MAX_VARIANCE_AFTER_SHIFT)
    return best_hours if is_suspect else 0


def _correlate_with_hindcast(
    model: PointSeries, variable: str, observed: AlignedObservations, max_step_s: float
) -> float:
    """Return the correlation with the hindcast, or `_UNKNOWN_CORRELATION` if there is too little to tell."""
    modelled = observed.sample_values(model, variable, max_step_s)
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
    steps: Timeline, buoy: PointSeries, variable: str, window: Window
) -> AlignedObservations:
    """Average the buoy over the window of each step that it covers well."""
    start_s = steps.seconds + window[0]
    # A window of a whole step follows the step, which changes from month to month and between eras.
    fills_step = np.isclose(window_length_s(window), steps.step_s, rtol=0.05)
    length_s = steps.local_step_s if fills_step else window_length_s(window)
    means = WindowMeans(buoy.timeline, start_s, start_s + length_s)
    value = means.linear(buoy.values[variable])
    keep = ~np.isnan(value)

    def average_other(name: str) -> Floats:
        average = means.circular if name in DIRECTION_OF.values() else means.linear
        return average(buoy.values[name], min_cover=0)[keep]

    return AlignedObservations(
        time=steps.time[keep],
        value=value[keep],
        source=np.full(keep.sum(), BUOY),
        other_variables={name: average_other(name) for name in buoy.values if name != variable},
        step_window_s=window,
    )
