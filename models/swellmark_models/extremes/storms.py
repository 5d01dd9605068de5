"""Find the peaks of independent storms in a series, and the spikes that only look like them."""

import numpy as np

from swellmark_models.arrays import HOUR_S, Floats, Ints, Times, find_runs

STORM_PROBABILITY = 0.9
"""Where no threshold is known yet, storms are sought above this quantile of the heights."""

SPIKE_NEIGHBOUR_S = 3 * HOUR_S
SPIKE_RATIO = 0.6
"""No sea rises from this share of its peak and falls back to it between neighbouring records."""
_PEAKS_CHECKED = 30
_MAX_SPIKE_SHARE = 0.2


def select_records(time: Times, hs: Floats) -> Ints:
    """Return the rows that have a height, in time order. Of rows with the same time, the highest is kept."""
    rows = np.flatnonzero(np.isfinite(hs) & (hs >= 0) & ~np.isnat(time))
    if (time[rows[1:]] > time[rows[:-1]]).all():
        return rows
    rows = rows[np.lexsort((-hs[rows], time[rows]))]
    is_first = np.append(True, time[rows[1:]] != time[rows[:-1]])
    return np.asarray(rows[is_first])


def find_storm_peaks(time: Times, hs: Floats, threshold: float, separation_s: float) -> Ints:
    """Return the row of each storm's highest value, by runs declustering (Coles 2001, section 5.3.2).

    A new storm starts when more than `separation_s` has passed since the last height above the threshold.
    """
    rows = np.flatnonzero(hs > threshold)
    if not rows.size:
        return rows
    starts, stops = find_runs(time[rows], separation_s)
    storm = np.repeat(np.arange(starts.size), stops - starts)
    highest = np.flatnonzero(hs[rows] == np.maximum.reduceat(hs[rows], starts)[storm])
    return rows[highest[np.searchsorted(highest, starts)]]


def find_spikes(time: Times, hs: Floats, separation_s: float) -> Ints:
    """Return the rows of the largest peaks that stand far above the records on both sides of them.

    If many do, the series is of that kind and none is singled out.
    """
    peaks = find_storm_peaks(time, hs, float(np.quantile(hs, STORM_PROBABILITY)), separation_s)
    peaks = np.sort(peaks[np.argsort(hs[peaks])[-_PEAKS_CHECKED:]])
    peaks = peaks[(peaks > 0) & (peaks < hs.size - 1)]
    neighbours = peaks + np.array([[-1], [1]])
    is_near = np.abs(time[neighbours] - time[peaks]) <= np.timedelta64(int(SPIKE_NEIGHBOUR_S), "s")
    is_low = hs[neighbours] < SPIKE_RATIO * hs[peaks]
    spikes = peaks[(is_near & is_low).all(axis=0)]
    are_rare = spikes.size <= _MAX_SPIKE_SHARE * peaks.size
    return np.asarray(spikes if are_rare else [], int)
