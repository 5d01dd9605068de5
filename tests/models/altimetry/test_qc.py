import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swellmark_models.altimetry.qc import flag_pass, keep_provider_flags
from swellmark_models.altimetry.spikes import SpikeTest, find_spikes
from swellmark_models.flags import FlagReason
from tests.synthetic import times

TEST = SpikeTest(resolution=0.025)


def spikes_in(values, time=None):
    time = times("2020-01-01", len(values), 1) if time is None else time
    return np.flatnonzero(find_spikes(time, np.asarray(values, float), TEST)).tolist()


@given(st.integers(5, 120), st.data())
def test_one_spike_is_found_wherever_it_is(count, data):
    values = 2 + 0.05 * np.sin(np.arange(count))
    place = data.draw(st.integers(0, count - 1))
    values[place] += 3
    assert spikes_in(values) == [place]


def test_rounded_calm_data_has_no_spikes():
    assert spikes_in([0.5] * 20 + [0.6, 0.5, 0.4, 0.5, 0.5]) == []


@pytest.mark.parametrize("centre", range(40, 65, 3))
def test_a_storms_edge_and_its_peak_survive(centre):
    along = np.arange(100) - centre
    assert spikes_in(8.5 + 6.5 * np.tanh(along / 4)) == []
    assert spikes_in(3 + 12 * np.exp(-((along / 5) ** 2))) == []


def test_a_block_does_not_span_a_gap():
    values = [1.0] * 18 + [5.0] * 7
    gap = np.concatenate([times("2020-01-01", 18, 1), times("2020-01-01T00:05", 7, 1)])
    assert spikes_in(values, gap) == []
    assert spikes_in(values) == list(range(18, 25))


def test_a_wild_stretch_between_two_spikes_is_flagged_whole():
    calm = (1 + 0.5 * np.sin(np.arange(10) * 2.0)).tolist()
    assert spikes_in([*calm, 9, 0.4, 1.6, 0.4, 9, *calm]) == [10, 11, 12, 13, 14]


def test_flags_of_a_pass_and_their_reasons():
    values, given = np.array([2, 2, np.nan, 30.5, 2, 15, 2, 2]), np.array([1, 1, 4, 1, 4, 1, 1, 3])
    noisy, coastal = np.arange(8) == 6, np.isin(np.arange(8), [1, 2, 3, 7])
    flags, reasons = flag_pass(times("2020-01-01", 8, 1), values, given, 30, noisy, coastal, None)
    assert flags.tolist() == [1, 2, 9, 4, 4, 1, 4, 3]
    assert (
        " ".join(FlagReason(reason).name for reason in reasons)
        == "NONE NONE MISSING RANGE PRODUCER NONE NOISE MODE"
    )


def test_a_fill_value_that_the_provider_passed_is_bad():
    values, given = np.array([32.767, 3, 3, np.nan, 3, np.nan]), np.array([2, 3, 4, 1, 2, 4])
    assert keep_provider_flags(values, given, 30)[0].tolist() == [4, 3, 4, 9, 2, 4]


def test_a_wild_record_that_is_left_alone_at_an_ice_edge_is_a_spike():
    time = np.append(times("2020-01-01", 40, 1), times("2020-01-01T00:00:49", 1))
    assert spikes_in([1.5] * 40 + [18], time) == [40]
    assert spikes_in([1.5] * 40 + [3], time) == []
