"""Along-track spike tests: numbers 4 and 5 of Ribal and Young (2019), "Altimeter quality controls".

Test 4 flags a record if |x − median| > 3·1.4826·MAD in its block of 25, where MAD is the median absolute
deviation. Test 5 repeats that on the sub-blocks between flagged records, and flags a whole sub-block whose
std/mean is over 0.5. We add two rules: a storm's edge is spared, and an isolated wild record is flagged.
"""

import statistics
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import cast

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints, Times, find_runs, to_seconds
from swellmark_models.regression import MAD_TO_SIGMA

MIN_BLOCK = 5  # fewer points give no usable median deviation
MIN_RAMP = 3  # fewer points cannot be told from a spike
MAX_RAMP_STEP = 0.5  # the share of its height that a ramp may climb in one record
_ISOLATION_S = 3.5  # a record is isolated if fewer than MIN_BLOCK lie within this time of it
_SURROUNDINGS_S = 120.0  # it is then compared with the records within this time
_ISOLATED_MARGIN = 80  # times the resolution: 2 m, or 8 m/s


@dataclass(frozen=True)
class SpikeTest:
    """The thresholds of the spike tests."""

    resolution: float
    """The instrument's resolution. It is the floor of the MAD, which is zero in calm or rounded data."""
    block_size: int = 25
    max_deviations: float = 3.0
    """How many robust standard deviations a record may lie from its block's median."""
    max_variation: float = 0.5
    """The largest std/mean of a sub-block."""
    max_gap_s: float = 5.0
    """A longer gap in the track ends a block."""

    @property
    def limit_in_mads(self) -> float:
        """Test 4's limit, as a multiple of the median absolute deviation."""
        return self.max_deviations * MAD_TO_SIGMA


def find_spikes(time: Times, values: Floats, test: SpikeTest) -> Bools:
    """Mark the spikes among finite values in time order.

    No block spans a gap in the track, and a last block under half the size joins the one before.
    """
    spikes = np.zeros(values.size, bool)
    for start, stop in zip(*find_runs(time, test.max_gap_s), strict=True):
        segment = values[start:stop]
        block_count = max(1, round(segment.size / test.block_size))
        edges = [*range(0, block_count * test.block_size, test.block_size), segment.size]
        # Most blocks have no outlier, so those of full size are screened at once. The last is always tested.
        full_blocks = segment[: edges[-2]].reshape(-1, test.block_size)
        needs_testing = [*_has_outlier(full_blocks, test), True]
        segment_list = segment.tolist()
        for first, last in compress(pairwise(edges), needs_testing):
            for row in _test_block(segment_list, first, last, test):
                spikes[start + row] = True
    survivors = np.flatnonzero(~spikes)
    spikes[survivors] = _find_isolated_spikes(to_seconds(time[survivors]), values[survivors], test)
    return spikes


def _has_outlier(blocks: Floats, test: SpikeTest) -> Bools:
    """Mark the rows of `blocks` in which some record fails test 4."""
    deviation = np.abs(blocks - _median(blocks)[:, None])
    limit = test.limit_in_mads * np.maximum(_median(deviation), test.resolution)
    return np.asarray(deviation.max(axis=1) > limit)


def _find_isolated_spikes(seconds: Floats, values: Floats, test: SpikeTest) -> Bools:
    """Mark isolated records that are far over twice the median of their surroundings.

    This is not in the paper. At an ice edge a wild record survives when its neighbours fail, as nothing is
    left to test it against.
    """

    def find_rows_within(reach_s: float) -> tuple[Ints, Ints]:
        starts = np.searchsorted(seconds, seconds - reach_s)
        stops = np.searchsorted(seconds, seconds + reach_s, side="right")
        return starts, stops

    close_starts, close_stops = find_rows_within(_ISOLATION_S)
    starts, stops = find_rows_within(_SURROUNDINGS_S)
    is_isolated = close_stops - close_starts < MIN_BLOCK
    has_surroundings = stops - starts >= MIN_BLOCK
    half_block = test.block_size // 2
    spikes = np.zeros(values.size, bool)
    for row in np.flatnonzero(is_isolated & has_surroundings).tolist():
        surroundings = values[max(starts[row], row - half_block) : min(stops[row], row + half_block + 1)]
        spikes[row] = values[row] > 2 * _median(surroundings) + _ISOLATED_MARGIN * test.resolution
    return spikes


def _test_block(segment: list[float], first: int, last: int, test: SpikeTest) -> list[int]:
    """Apply tests 4 and 5 to the block `segment[first:last]`, and list its spikes' rows in the segment.

    It works on lists, which for so few values are several times quicker than arrays.
    """
    outliers = _find_outliers(segment, first, last, test)
    if not outliers:
        return []
    spikes = list(outliers)
    for previous_spike, stop in pairwise([first - 1, *outliers, last]):
        sub_block = range(previous_spike + 1, stop)
        further_outliers = _find_outliers(segment, sub_block.start, stop, test)
        remaining = [segment[row] for row in sub_block if row not in further_outliers]
        spikes += sub_block if _varies_too_much(remaining, test) else further_outliers
    return spikes


def _varies_too_much(values: list[float], test: SpikeTest) -> bool:
    """Apply test 5's limit on std/mean."""
    if len(values) <= 1:
        return False
    # The standard deviation is at most half the range, which settles nearly every case.
    if max(values) - min(values) <= test.max_variation * min(values):
        return False
    return bool(np.std(values) > max(test.max_variation * np.mean(values), test.resolution))


def _find_outliers(segment: list[float], first: int, last: int, test: SpikeTest) -> list[int]:
    """List the rows of `segment[first:last]` that fail test 4, sparing the records on a ramp."""
    block = segment[first:last]
    if len(block) < MIN_BLOCK:
        return []
    median = statistics.median(block)
    deviations = [abs(value - median) for value in block]
    limit = test.limit_in_mads * max(statistics.median(deviations), test.resolution)
    return [
        row
        for row, deviation in enumerate(deviations, first)
        if deviation > limit and not _is_on_ramp(segment, row, median, limit, test.block_size)
    ]


def _is_on_ramp(segment: list[float], index: int, median: float, limit: float, reach: int) -> bool:
    """Tell whether the track climbs to a record over several steps, as at a storm's edge, or jumps to it.

    The paper's test alone flags a front or a peak that fills less than half a block.
    """
    start = max(0, index - reach)
    sign = 1 if segment[index] > median else -1  # turns a trough into a peak
    excess = [sign * (value - median) for value in segment[start : index + reach + 1]]
    index -= start
    ordinary_before = next((row for row in reversed(range(index)) if excess[row] <= limit), -1)
    ordinary_after = next((row for row in range(index + 1, len(excess)) if excess[row] <= limit), len(excess))
    if ordinary_after - ordinary_before - 1 < MIN_RAMP:
        return False
    # A running median of three keeps a ramp's shape and removes a spike that rides on it.
    padded = [excess[1], *excess, excess[-2]]
    smoothed = _median(np.column_stack([padded[:-2], excess, padded[2:]]))
    ramp = smoothed[max(ordinary_before, 0) : ordinary_after + 1]
    steepest_step = np.abs(np.diff(ramp)).max()
    is_gradual = steepest_step <= max(MAX_RAMP_STEP * ramp.max(), limit)
    follows_ramp = abs(excess[index] - smoothed[index]) <= max(steepest_step, limit)
    return bool(is_gradual and follows_ramp)


def _median(values: Floats) -> Floats:
    """Return the median along the last axis. On a block it is ten times quicker than numpy's."""
    size = values.shape[-1]
    ordered = np.sort(values).T
    return cast("Floats", (ordered[(size - 1) // 2] + ordered[size // 2]) / 2)
