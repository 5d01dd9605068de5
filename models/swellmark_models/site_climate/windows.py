"""Weather windows: when a job that needs some hours of calm can start, and how long one waits for that.

A record's *span* is that record and those that follow it, for the length of the job. The span is *complete*
if it has no gap, and the record is a *start* if the sea is within the limits throughout a complete span.
"""

from dataclasses import dataclass, replace

import numpy as np

from swellmark_models.arrays import HOUR_S, Bools, Floats, Ints, Times, to_seconds
from swellmark_models.site_climate.sampling import Sampling

MAX_STEP_HOURS = 6
"""Records further apart can miss a whole storm."""
MAX_UNKNOWN_SHARE = 0.02
"""The mean wait is not given if a larger share of the waits outlasts every stretch without a gap."""
MAX_CUT_SHORT_SHARE = 0.5
"""No wait is given if gaps cut a larger share of them short, as the long ones then rest on very few."""

_STEP_MARGIN = 1.15  # for jittered times
_MAX_SHORTFALL_S = HOUR_S / 2  # by which jitter may leave a span short


@dataclass(frozen=True)
class Spans:
    """The complete spans of a series. The arrays have a value for each."""

    time: Times
    """Of its first record."""
    duration_s: Floats
    """The time that this record stands for."""
    is_start: Bools
    wait_s: Floats
    """The time to the next start. It is NaN after the series' last start, if no gap comes first."""
    is_cut_short: Bools
    """Whether a gap comes before the next start, so that the wait is only known to exceed `wait_s`."""


@dataclass(frozen=True)
class Waits:
    """The statistics of the wait for a start, in seconds. NaN is one that the gaps hide."""

    mean: float
    median: float
    p90: float


def find_coarsest_step_s(window_s: float) -> float:
    """Return the longest time step that can judge a window: half of it, or up to one hourly sea state."""
    return min(max(window_s / 2, min(window_s, HOUR_S)), MAX_STEP_HOURS * HOUR_S)


def mark_coarse_records(sampling: Sampling, window_s: float) -> Bools:
    """Mark the records whose local step is too long to judge a window."""
    return sampling.step_s > _STEP_MARGIN * find_coarsest_step_s(window_s)


def bridge_short_gaps(sampling: Sampling, window_s: float) -> Sampling:
    """Close each gap that is no longer than the coarsest step that can judge a window.

    A wait lasts days, so a buoy that drops one record in fifty would otherwise cut every long one short.
    """
    to_next_s = np.append(np.diff(to_seconds(sampling.time)), np.inf)
    is_bridged = sampling.is_before_gap & (to_next_s <= _STEP_MARGIN * find_coarsest_step_s(window_s))
    duration_s = np.where(is_bridged, to_next_s, sampling.duration_s)
    return replace(sampling, duration_s=duration_s, is_before_gap=sampling.is_before_gap & ~is_bridged)


def find_spans(sampling: Sampling, is_workable: Bools, window_s: float) -> Spans:
    """Find the complete spans, which of them are starts, and the wait from each to the next start.

    A stretch whose step is too coarse counts as a gap.
    """
    seconds = to_seconds(sampling.time)
    shortfall_s = np.minimum(sampling.step_s / 2, _MAX_SHORTFALL_S)
    reach_s = np.maximum.accumulate(seconds + sampling.duration_s + shortfall_s)
    first = np.arange(seconds.size)
    last = np.maximum(np.searchsorted(reach_s, seconds + window_s, side="right"), first)
    is_within_series = last < seconds.size
    last = last.clip(max=seconds.size - 1)

    def count_in_span(is_marked: Bools) -> Floats:
        counts = np.append(0, np.cumsum(is_marked))
        return np.asarray(counts[last + 1] - counts[first])

    is_coarse = mark_coarse_records(sampling, window_s)
    ends_stretch = sampling.is_before_gap | is_coarse
    stretch: Ints = np.cumsum(ends_stretch) - ends_stretch
    is_complete = is_within_series & (stretch[last] == stretch) & (count_in_span(is_coarse) == 0)
    is_start = (count_in_span(~is_workable) == 0)[is_complete]
    wait_s, is_cut_short = _find_waits(seconds[is_complete], stretch[is_complete], is_start)
    return Spans(sampling.time[is_complete], sampling.duration_s[is_complete], is_start, wait_s, is_cut_short)


def _find_waits(seconds: Floats, stretch: Ints, is_start: Bools) -> tuple[Floats, Bools]:
    """Find the time from each span to the next start, or else to the last span before a gap."""
    is_last_of_stretch = np.diff(stretch, append=np.inf) != 0
    stops = np.flatnonzero(is_start | is_last_of_stretch)
    next_stop = stops[np.searchsorted(stops, np.arange(seconds.size))]
    is_cut_short = ~is_start[next_stop]
    wait_s = seconds[next_stop] - seconds
    wait_s[is_cut_short & (next_stop == seconds.size - 1)] = np.nan
    return wait_s, is_cut_short


def summarise_waits(wait_s: Floats, is_cut_short: Bools, weights: Floats) -> Waits:
    """Estimate the mean and percentiles of the wait, allowing for those that a gap cuts short.

    Long waits are the likeliest to meet a gap, so leaving those out would make the wait look short. The share
    that exceeds t is S(t) = Π (1 − dᵢ/nᵢ) over tᵢ ≤ t, where dᵢ waits end at tᵢ and nᵢ are known to last
    that long (Kaplan and Meier 1958). The mean is ∫S dt.
    """
    is_known = ~np.isnan(wait_s)
    if (
        not is_known.any()
        or np.average(is_cut_short[is_known], weights=weights[is_known]) > MAX_CUT_SHORT_SHARE
    ):
        return Waits(np.nan, np.nan, np.nan)
    lengths_s, group = np.unique(wait_s[is_known], return_inverse=True)
    ending = np.bincount(group, (weights * ~is_cut_short)[is_known])
    lasting = np.cumsum(np.bincount(group, weights[is_known])[::-1])[::-1]
    survival = np.cumprod(1 - ending / lasting)

    def find_percentile(percent: float) -> float:
        reached = lengths_s[survival <= 1 - percent / 100 + 1e-9]
        return float(reached[0]) if reached.size else np.nan

    mean = lengths_s[0] + survival[:-1] @ np.diff(lengths_s) if survival[-1] <= MAX_UNKNOWN_SHARE else np.nan
    return Waits(float(mean), find_percentile(50), find_percentile(90))
