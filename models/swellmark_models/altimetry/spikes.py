"""Along-track spike tests: numbers 4 and 5 of Ribal and Young (2019), "Altimeter quality controls"."""

from dataclasses import dataclass
from itertools import compress, pairwise
from typing import cast

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints, Times, find_runs, to_seconds
from swellmark_models.regression import MAD_TO_SIGMA

MIN_BLOCK = 5  # fewer points give no usable median deviation
MIN_RAMP = 3  # fewer points cannot be told from a spike
MAX_RAMP_STEP = 0.5  # the share of its height that a ramp may climb in one record
_CLOSE_S = 3.5
_REGION_S = 120.0
_STRAGGLER_STEPS = 80  # of the resolution: 2 m, or 8 m/s


@dataclass(frozen=True)
class SpikeTest:
    resolution: float
    """The floor of the MAD, which is zero in calm or coarsely rounded data."""
    block_size: int = 25
    max_deviations: float = 3.0
    max_variation: float = 0.5
    max_gap_s: float = 5.0


def find_spikes(time: Times, values: Floats, test: SpikeTest) -> Bools:
    """Mark the spikes among finite values in time order.

    No block spans a gap in the track, and a last block under half the size joins the one before.
    """
    spikes = np.zeros(values.size, bool)
    for start, stop in zip(*find_runs(time, test.max_gap_s), strict=True):
        segment = values[start:stop]
        blocks = max(1, round(segment.size / test.block_size))
        edges = [*range(0, blocks * test.block_size, test.block_size), segment.size]
        suspect = [*_has_an_outlier(segment[: edges[-2]].reshape(-1, test.block_size), test), True]
        for first, last in compress(pairwise(edges), suspect):
            spikes[start + first : start + last] = _test_block(segment, first, last, test)
    kept = np.flatnonzero(~spikes)
    spikes[kept] = _stragglers(to_seconds(time[kept]), values[kept], test)
    return spikes


def _has_an_outlier(blocks: Floats, test: SpikeTest) -> Bools:
    """Of each row. Most have none, and need no closer look."""
    deviation = np.abs(blocks - _median(blocks)[:, None])
    return np.asarray(deviation.max(axis=1) > _limit(deviation, test))


def _limit(deviation: Floats, test: SpikeTest) -> Floats:
    return test.max_deviations * MAD_TO_SIGMA * np.maximum(_median(deviation), test.resolution)


def _stragglers(now: Floats, values: Floats, test: SpikeTest) -> Bools:
    """Our addition.

    At an ice edge a wild record survives when its neighbours fail, as nothing is left to test it.
    """

    def around(reach_s: float) -> tuple[Ints, Ints]:
        return np.searchsorted(now, now - reach_s), np.searchsorted(now, now + reach_s, side="right")

    found = np.zeros(values.size, bool)
    (close_from, close_to), (first, stop) = around(_CLOSE_S), around(_REGION_S)
    for row in np.flatnonzero((close_to - close_from < MIN_BLOCK) & (stop - first >= MIN_BLOCK)).tolist():
        nearest = values[
            max(first[row], row - test.block_size // 2) : min(stop[row], row + test.block_size // 2 + 1)
        ]
        found[row] = values[row] > 2 * _median(nearest) + _STRAGGLER_STEPS * test.resolution
    return found


def _test_block(segment: Floats, first: int, last: int, test: SpikeTest) -> Bools:
    spikes = _outliers(segment, first, last, test)
    if not spikes.any():
        return spikes
    for before, stop in pairwise([-1, *np.flatnonzero(spikes).tolist(), spikes.size]):
        start = before + 1
        spikes[start:stop] = _outliers(segment, first + start, first + stop, test)
        rest = segment[first + start : first + stop][~spikes[start:stop]]
        if rest.size > 1 and rest.std() > max(test.max_variation * rest.mean(), test.resolution):
            spikes[start:stop] = True
    return spikes


def _outliers(segment: Floats, first: int, last: int, test: SpikeTest) -> Bools:
    block = segment[first:last]
    if block.size < MIN_BLOCK:
        return np.zeros(block.size, bool)
    median = float(_median(block))
    deviation = np.abs(block - median)
    limit = float(_limit(deviation, test))
    outliers: Bools = deviation > limit
    for index in np.flatnonzero(outliers).tolist():
        outliers[index] = not _on_ramp(segment, first + index, median, limit, test.block_size)
    return outliers


def _on_ramp(segment: Floats, index: int, median: float, limit: float, reach: int) -> bool:
    """Whether the track climbs to this point over several records, as at a storm's edge, or jumps.

    The paper's test alone flags a front or a peak that fills less than half a block.
    """
    start = max(0, index - reach)
    excess = (segment[start : index + reach + 1] - median) * np.sign(segment[index] - median)
    index -= start
    ordinary = np.flatnonzero(excess <= limit)
    before = int(ordinary[ordinary < index].max(initial=-1))
    after = int(ordinary[ordinary > index].min(initial=excess.size))
    if after - before - 1 < MIN_RAMP:
        return False
    # A running median of three keeps a ramp's shape and removes a spike that rides on it.
    padded = np.pad(excess, 1, mode="reflect")
    smooth = np.median([padded[:-2], excess, padded[2:]], axis=0)
    ramp = smooth[max(before, 0) : after + 1]
    steepest = np.abs(np.diff(ramp)).max()
    gradual = steepest <= max(MAX_RAMP_STEP * ramp.max(), limit)
    return bool(gradual and abs(excess[index] - smooth[index]) <= max(steepest, limit))


def _median(values: Floats) -> Floats:
    """Along the last axis. Ten times quicker than numpy's on a block."""
    ordered, size = np.sort(values).T, values.shape[-1]
    return cast("Floats", (ordered[(size - 1) // 2] + ordered[size // 2]) / 2)
