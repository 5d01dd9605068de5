import numpy as np
import pytest

from swellmark_models.site_climate.sampling import describe_sampling
from swellmark_models.site_climate.windows import find_spans, summarise_waits
from tests.synthetic import storms, times

HOUR = 3600


def judge(time, is_workable, hours):
    return find_spans(describe_sampling(time), is_workable, hours * HOUR)


def summarise(spans):
    return summarise_waits(spans.wait_s, spans.is_cut_short, spans.duration_s)


@pytest.mark.parametrize("jitter", [0, 0.12])
@pytest.mark.parametrize(("step_hours", "hours"), [(1, 24), (3, 24), (3, 10), (0.5, 12), (1, 1), (6, 48)])
def test_the_starts_are_those_of_a_plain_count_over_complete_spans(step_hours, hours, jitter):
    random = np.random.default_rng(1)
    sea = storms(0.3, step_hours * HOUR)
    hs = np.where(random.random(sea["hs"].size) < 0.02, np.nan, sea["hs"])
    shifts_s = random.uniform(-jitter, jitter, hs.size) * min(step_hours, 1) * HOUR
    time = sea["time"] + shifts_s.astype("timedelta64[s]")
    is_known = ~np.isnan(hs)
    spans = judge(time[is_known], hs[is_known] < 2, hours)

    highest = np.lib.stride_tricks.sliding_window_view(hs, int(np.ceil(hours / step_hours))).max(axis=1)
    is_complete = ~np.isnan(highest)
    assert spans.time.tolist() == time[: highest.size][is_complete].tolist()
    assert spans.is_start.tolist() == (highest[is_complete] < 2).tolist()


def test_a_span_reaches_over_a_change_of_step():
    time = np.append(times("2001-01-01", 80, 3 * HOUR), times("2001-01-11", 240))
    is_workable = time != np.datetime64("2001-01-11T20")
    spans = judge(time, is_workable, 24)
    assert spans.time.size == time.size - 23
    assert spans.time[~spans.is_start][0] == np.datetime64("2001-01-10T21")


def test_a_stretch_that_is_too_coarse_counts_as_a_gap():
    time = np.append(times("2001-01-01", 30, 24 * HOUR), times("2001-01-31", 100))
    assert judge(time, np.ones(time.size, bool), 24).time.tolist() == time[30:-23].tolist()


def test_the_wait_runs_to_the_next_start_and_ends_with_the_last():
    is_workable = np.array([0, 1, 0, 1, 1, 1, 0, 0, 0], bool)
    spans = judge(times("2001-01-01", 9), is_workable, 2)
    assert spans.wait_s / HOUR == pytest.approx([3, 2, 1, 0, 0, np.nan, np.nan, np.nan], nan_ok=True)
    waits = summarise(spans)
    assert (waits.mean / HOUR, waits.median / HOUR, waits.p90 / HOUR) == pytest.approx((1.2, 1, 3))


def test_gaps_make_the_wait_neither_shorter_nor_longer():
    sea = storms(30, HOUR)
    is_workable = sea["hs"] < 2.2
    true_mean = summarise(judge(sea["time"], is_workable, 24)).mean
    kept = np.random.default_rng(0).random(is_workable.size) > 1 / 300
    spans = judge(sea["time"][kept], is_workable[kept], 24)
    assert summarise(spans).mean == pytest.approx(true_mean, rel=0.1)
    assert spans.wait_s[~spans.is_cut_short].mean() < 0.75 * true_mean  # as leaving those waits out gives


def test_no_wait_is_given_if_gaps_hide_most():
    sea = storms(3, HOUR)
    kept = np.arange(sea["hs"].size) % 60 > 0
    assert np.isnan(summarise(judge(sea["time"][kept], sea["hs"][kept] < 1, 24)).median)
